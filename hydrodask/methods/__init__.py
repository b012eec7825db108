"""The three methods. None imports another."""
