"""Constants that several layers share. Kernels import them, so an edit here compiles all anew."""

DAY_S = 86_400
FOOT_M = 0.3048

# Rasters are stored, and loaded for kernels, in square tiles of this many cells a side.
TILE_BITS = 9
TILE = 1 << TILE_BITS
