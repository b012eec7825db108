"""Warp a raster, find the cells inside an outline, and find the lowest terrain within circles.

GDAL's warp and rasteriser are several times slower: see benchmarks/glacier_kernels.py.
"""

import math

import numpy as np

from hydrodask.core.jit import inner_kernel, kernel

# Cells between the points that are projected exactly. Between them a straight line is off by
# about a centimetre.
NODE_CELLS = 16
# Source cells to a target cell below which no smoothing is needed; GDAL's threshold.
_SMOOTH_FROM = 1 / 0.95


@kernel
def warp(source: np.ndarray, nodes: np.ndarray, target: np.ndarray) -> None:
    """Resample `source` into `target` bilinearly. As in GDAL, a finer source is smoothed.

    `nodes[:, i, j]` is the row and column in `source` of target cell (i, j) × NODE_CELLS. A cell
    whose centre lies on nodata is NaN. Other nodata is left out of the mean.
    """
    for i in range(nodes.shape[1] - 1):
        for j in range(nodes.shape[2] - 1):
            y, x = nodes[0, i : i + 2, j : j + 2], nodes[1, i : i + 2, j : j + 2]
            radius_y, radius_x = _footprint_radius(y), _footprint_radius(x)
            top, left = i * NODE_CELLS, j * NODE_CELLS
            for row in range(top, min(top + NODE_CELLS, target.shape[0])):
                for col in range(left, min(left + NODE_CELLS, target.shape[1])):
                    down, right = (row - top) / NODE_CELLS, (col - left) / NODE_CELLS
                    at_y, at_x = bilinear(y, down, right), bilinear(x, down, right)
                    target[row, col] = _tent_mean(source, at_y, at_x, radius_y, radius_x)


@inner_kernel
def _footprint_radius(corners: np.ndarray) -> float:
    step = math.hypot(corners[1, 0] - corners[0, 0], corners[0, 1] - corners[0, 0]) / NODE_CELLS
    return step if step > _SMOOTH_FROM else 1.0


@inner_kernel
def bilinear(corners: np.ndarray, down: float, right: float) -> float:
    """Interpolate between an array's four corners, at fractions of the way down and right."""
    upper = corners[0, 0] + right * (np.float64(corners[0, -1]) - np.float64(corners[0, 0]))
    lower = corners[-1, 0] + right * (np.float64(corners[-1, -1]) - np.float64(corners[-1, 0]))
    return upper + down * (lower - upper)


@inner_kernel
def _tent_mean(source: np.ndarray, y: float, x: float, radius_y: float, radius_x: float) -> float:
    rows, cols = source.shape
    if not (-0.5 <= y < rows - 0.5 and -0.5 <= x < cols - 0.5):
        return math.nan
    if math.isnan(source[int(y + 0.5), int(x + 0.5)]):
        return math.nan
    total = weights = 0.0
    per_row, per_col = 1 / radius_y, 1 / radius_x
    first, stop = max(math.ceil(x - radius_x), 0), min(int(x + radius_x) + 1, cols)
    for row in range(max(math.ceil(y - radius_y), 0), min(int(y + radius_y) + 1, rows)):
        across = 1 - abs(row - y) * per_row
        for col in range(first, stop):
            value = source[row, col]
            if not math.isnan(value):
                weight = across * (1 - abs(col - x) * per_col)
                total += weight * value
                weights += weight
    return total / weights


@kernel
def mark_inside(points: np.ndarray, ring: np.ndarray, inside: np.ndarray) -> None:
    """Set the cells whose centre is inside closed rings of (column, row) points."""
    rows, cols = inside.shape
    for k in range(len(points) - 1):
        if ring[k] == ring[k + 1]:
            x0, y0, x1, y1 = points[k, 0], points[k, 1], points[k + 1, 0], points[k + 1, 1]
            for row in range(max(math.ceil(min(y0, y1)), 0), min(math.ceil(max(y0, y1)), rows)):
                col = max(math.ceil(x0 + (row - y0) * (x1 - x0) / (y1 - y0)), 0)
                if col < cols:
                    inside[row, col] ^= True
    for row in range(rows):
        for col in range(1, cols):
            inside[row, col] ^= inside[row, col - 1]


@kernel
def lower_within(
    tile: np.ndarray, y: float, x: float, radii: np.ndarray, lowest: np.ndarray, voids: np.ndarray
) -> None:
    """Bring a tile into the search for the lowest cell within each radius of row `y`, column `x`.

    `lowest[k]` is the elevation and squared distance of the best so far; land below the sea
    counts as 0, and the nearest wins a tie. `voids[0]` is the squared distance to nodata.
    """
    limits = radii * radii * (1 + 1e-12)
    for row in range(tile.shape[0]):
        dy2 = (row - y) ** 2
        for k in range(len(radii)):
            if dy2 > limits[k]:
                continue
            # The ring between this circle and the one before, on either side of the centre.
            outer = math.sqrt(limits[k] - dy2)
            inner = math.sqrt(limits[k - 1] - dy2) if k and dy2 <= limits[k - 1] else 0.0
            best_m, best_d2, void_d2 = lowest[k, 0], lowest[k, 1], voids[0]
            for west, east in ((x - outer, x - inner), (x + inner, x + outer)):
                first, last = max(math.ceil(west), 0), min(math.floor(east), tile.shape[1] - 1)
                for col in range(first, last + 1):
                    elevation_m = tile[row, col]
                    if not elevation_m > best_m:
                        d2 = dy2 + (col - x) ** 2
                        if math.isnan(elevation_m):
                            void_d2 = min(void_d2, d2)
                        elif max(elevation_m, 0.0) < best_m or d2 < best_d2:
                            best_m, best_d2 = max(elevation_m, 0.0), d2
            lowest[k, 0], lowest[k, 1], voids[0] = best_m, best_d2, void_d2
    for k in range(1, len(radii)):
        if (lowest[k - 1, 0], lowest[k - 1, 1]) < (lowest[k, 0], lowest[k, 1]):
            lowest[k, 0], lowest[k, 1] = lowest[k - 1, 0], lowest[k - 1, 1]
