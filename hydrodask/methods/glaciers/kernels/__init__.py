"""The compiled parts of the glacier method: arrays in, arrays out."""
