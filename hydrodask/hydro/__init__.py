"""Energy, cost items and LCOE: each formula once, compiled, for kernels and Python alike."""
