"""Open and check a grid study's inputs."""
