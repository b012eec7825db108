"""The Zarr store: what has been worked out, and from which inputs."""
