"""Rasters: any format or mosaic, read window by window and resampled."""
