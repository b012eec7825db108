"""Open and check a river study's inputs."""
