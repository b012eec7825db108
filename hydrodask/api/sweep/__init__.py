"""One study under many settings, with the work on the terrain done once."""
