"""The compiled parts of the grid method: arrays in, arrays out."""
