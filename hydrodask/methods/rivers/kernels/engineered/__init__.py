"""The compiled parts of the `engineered` preset."""
