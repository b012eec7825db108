"""The glacier method's geometry, written the slow and obvious way."""

import numpy as np
from scipy import ndimage


def wall(bed, terminus, azimuth, c, max_wall=800, max_height=280):
    """Crest, height, length, area and volume of the last crest that works, and its lake."""
    bed = bed.astype(float)
    rows, cols = np.indices(bed.shape)
    east, north = (cols - terminus[1]) * c, (terminus[0] - rows) * c
    s = east * np.sin(azimuth) + north * np.cos(azimuth)
    w = east * np.cos(azimuth) - north * np.sin(azimuth)
    along = np.arange(-max_wall, max_wall + 1, 5)
    line = terminus[0] + along * np.sin(azimuth) / c, terminus[1] + along * np.cos(azimuth) / c
    samples = ndimage.map_coordinates(bed, line, order=1, cval=np.nan)
    by_nodata = ndimage.binary_dilation(np.isnan(bed))
    best = (bed[terminus], 0, 0, 0, 0), np.zeros(bed.shape, bool)
    for z in bed[terminus] + np.arange(5, max_height + 1, 5):
        runs = ndimage.label(samples < z)[0]
        run = runs == runs[len(along) // 2]
        lakes = ndimage.label((bed < z) & (s >= -1e-6))[0]
        lake = lakes == lakes[terminus]
        beyond = (w < along[run][0] - 2 * c - 1e-6) | (w > along[run][-1] + 2 * c + 1e-6)
        depths = z - samples[run]
        too_large = 5 * run.sum() > max_wall or depths.max() > max_height + 1e-6
        if too_large or (lake & (by_nodata | ((s < c - 1e-6) & beyond))).any():
            break
        volume = c**2 * (z - bed[lake]).sum()
        best = (z, depths.max(), 5 * run.sum(), 5 * depths.sum(), volume), lake
    return best


def filled(bed):
    """Depressions filled, by lowering a flood until nothing changes."""
    outlet = ndimage.binary_dilation(np.isnan(bed), np.ones((3, 3)))
    level = np.where(outlet, np.nan_to_num(bed, nan=np.inf), np.inf)
    while True:
        lowered = np.where(outlet, level, np.maximum(bed, ndimage.minimum_filter(level, 3)))
        if (lowered == level).all():
            return np.where(np.isnan(bed), np.nan, level)
        level = lowered


def receivers(surface):
    """The steepest lower neighbour of each cell that has one."""
    found = {}
    for row, col in np.argwhere(np.isfinite(surface)):
        slopes = {
            (row + r, col + c): (surface[row, col] - surface[row + r, col + c]) / np.hypot(r, c)
            for r in (-1, 0, 1)
            for c in (-1, 0, 1)
            if (r or c) and surface[row + r, col + c] < surface[row, col]
        }
        if slopes:
            found[row, col] = max(slopes, key=slopes.get)
    return found
