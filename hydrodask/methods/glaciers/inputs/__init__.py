"""Open and check a glacier study's inputs."""
