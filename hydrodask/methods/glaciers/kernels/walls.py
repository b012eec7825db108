"""Raise one straight wall at the terminus until it is too large or its lake leaks."""

import math

import numpy as np

from hydrodask.core.jit import Record, inner_kernel, kernel
from hydrodask.hydro.flood import CELL_MASK, pop, push
from hydrodask.methods.glaciers.kernels.surfaces import bilinear

# What stopped a wall from rising further.
LIMITS = ("height", "length", "leak", "edge of the DEM")
HEIGHT, LENGTH, LEAK, NODATA = range(4)
NEEDS_ROOM = -1  # not a result: the lake reached the window's edge
TOLERANCE_M = 1e-6

WALL = np.dtype(
    [
        *((name, "f8") for name in ("crest_m", "height_m", "length_m", "area_m2", "volume_m3")),
        ("left_m", "f8"),  # where its ends are, from the terminus, looking upstream
        ("right_m", "f8"),
        ("lake_cells", "i8"),
        ("limit", "i8"),
    ]
)


@kernel
def raise_wall(
    bed_m: np.ndarray,
    ranks: np.ndarray,
    terminus: int,
    azimuth: float,
    cell_m: float,
    limits: tuple[float, float, float, float],
    wall: Record,
    lake: np.ndarray,
) -> None:
    """Fill `wall` with the highest crest that works, and `lake` with the cells under its water.

    `azimuth` points upstream, in radians clockwise from north. A higher lake holds every lower
    one, so one sweep from the lowest cell up serves all crests.
    """
    max_wall_m, max_height_m, wall_step_m, crest_step_m = limits
    rows, cols = bed_m.shape
    flat, row0, col0 = bed_m.ravel(), terminus // cols, terminus % cols
    east, north, base_m = math.sin(azimuth), math.cos(azimuth), np.float64(flat[terminus])
    middle = int(max_wall_m / wall_step_m + TOLERANCE_M)
    samples = np.empty(2 * middle + 1)
    for k in range(len(samples)):
        along = (k - middle) * wall_step_m / cell_m
        samples[k] = _sample(bed_m, row0 + along * east, col0 + along * north)

    heap, seen = np.empty(len(flat), np.int64), np.zeros(len(flat), np.bool_)
    seen[terminus], size = True, push(heap, 0, ranks[terminus], terminus)
    first = last = middle
    count, floor_sum_m, leftmost_m, rightmost_m = 0, 0.0, 0.0, 0.0
    wall.crest_m, wall.limit = base_m, HEIGHT
    for step in range(1, int((max_height_m + TOLERANCE_M) / crest_step_m) + 1):
        crest_m = base_m + step * crest_step_m
        while first > 0 and samples[first - 1] < crest_m:
            first -= 1
        while last < 2 * middle and samples[last + 1] < crest_m:
            last += 1
        height_m = area_m2 = 0.0
        for k in range(first, last + 1):
            height_m = max(height_m, crest_m - samples[k])
            area_m2 += wall_step_m * (crest_m - samples[k])
        length_m = wall_step_m * (last - first + 1)
        if length_m > max_wall_m + TOLERANCE_M:
            wall.limit = LENGTH
            return
        if height_m > max_height_m + TOLERANCE_M:
            return
        left_m, right_m = (first - middle) * wall_step_m, (last - middle) * wall_step_m
        margin_m = 2 * cell_m + TOLERANCE_M

        while size and flat[heap[0] & CELL_MASK] < crest_m:
            cell, size = pop(heap, size)
            row, col = cell // cols, cell % cols
            lake[count] = cell
            count += 1
            floor_sum_m += flat[cell] - base_m
            if ((col - col0) * east - (row - row0) * north) * cell_m < cell_m - TOLERANCE_M:
                along_m = ((col - col0) * north + (row - row0) * east) * cell_m
                leftmost_m, rightmost_m = min(leftmost_m, along_m), max(rightmost_m, along_m)
                if leftmost_m < left_m - margin_m or rightmost_m > right_m + margin_m:
                    wall.limit = LEAK
                    return
            if row == 0 or col == 0 or row == rows - 1 or col == cols - 1:
                wall.limit = NEEDS_ROOM
                return
            for r, c in ((row - 1, col), (row, col - 1), (row, col + 1), (row + 1, col)):
                beside = r * cols + c
                if math.isnan(flat[beside]):
                    wall.limit = NODATA
                    return
                upstream_m = ((c - col0) * east - (r - row0) * north) * cell_m
                if not seen[beside] and upstream_m >= -TOLERANCE_M:
                    seen[beside] = True
                    size = push(heap, size, ranks[beside], beside)

        wall.crest_m, wall.height_m, wall.length_m = crest_m, height_m, length_m
        wall.area_m2, wall.left_m, wall.right_m, wall.lake_cells = area_m2, left_m, right_m, count
        wall.volume_m3 = cell_m**2 * (count * (crest_m - base_m) - floor_sum_m)


@inner_kernel
def _sample(values: np.ndarray, y: float, x: float) -> float:
    """Interpolate the bed at a fractional row and column, or return NaN beyond it."""
    row, col = math.floor(y + 1e-9), math.floor(x + 1e-9)
    if not (0 <= row < values.shape[0] - 1 and 0 <= col < values.shape[1] - 1):
        return math.nan
    # A corner with no weight is not read, since it may be nodata.
    down, right = y - row, x - col
    below, beside = row + (down > 1e-9), col + (right > 1e-9)
    return bilinear(values[row : below + 1, col : beside + 1], down, right)
