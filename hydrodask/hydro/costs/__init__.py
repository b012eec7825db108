"""Cost models. Each item is one function, with its formula and source."""
