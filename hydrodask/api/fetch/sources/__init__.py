"""One module for each service. `command.SOURCES` lists what is fetched."""
