"""Flow routed over a DEM of any size, tile by tile, to what the whole DEM at once would give."""
