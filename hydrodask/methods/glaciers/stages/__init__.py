"""Measure each basin, then size, price and score its plant."""
