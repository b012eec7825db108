"""Balance and route a grid's water, and sum its potentials."""
