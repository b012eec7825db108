"""The cells that drain into a glacier or its lake, and how steep they are."""

import math

import numpy as np

from hydrodask.core.jit import inner_kernel, kernel
from hydrodask.methods.glaciers.kernels.heap import CELL_MASK, drop_first, push

_NEIGHBOURS = ((-1, -1), (-1, 0), (-1, 1), (0, -1), (0, 1), (1, -1), (1, 0), (1, 1))


@kernel
def add_upstream(bed_m: np.ndarray, ranks: np.ndarray, inside: np.ndarray) -> bool:
    """Add to `inside` all that drains into it. Returns whether that comes next to nodata.

    On the filled bed a cell drains to its steepest neighbour (D8), or on a flat the way that the
    flood came. The outermost cells must be nodata.
    """
    cols, member = bed_m.shape[1], inside.ravel()
    filled_m, came_from = _fill(bed_m, ranks)
    waiting, count = np.empty(len(member), np.int32), 0
    for cell in range(len(member)):
        if member[cell]:
            waiting[count] = cell
            count += 1
    at_nodata = False
    while count:
        count -= 1
        cell = waiting[count]
        for down, right in _NEIGHBOURS:
            beside = cell + down * cols + right
            if member[beside] or filled_m[beside] < filled_m[cell]:
                continue
            if math.isnan(filled_m[beside]):
                at_nodata = True
            elif _receiver(filled_m, came_from, beside, cols) == cell:
                member[beside], waiting[count] = True, beside
                count += 1
    return at_nodata


@inner_kernel
def _receiver(filled_m: np.ndarray, came_from: np.ndarray, cell: int, cols: int) -> int:
    receiver, steepest = came_from[cell], 0.0
    for down, right in _NEIGHBOURS:
        beside = cell + down * cols + right
        slope = (filled_m[cell] - filled_m[beside]) * (math.sqrt(0.5) if down and right else 1.0)
        if slope > steepest:
            receiver, steepest = beside, slope
    return receiver


@kernel
def _fill(bed_m: np.ndarray, ranks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Flood from the nodata inwards, lowest cell first. Returns the level, and whence it came.

    Ground that rises from a settled cell needs no filling. So slopes are climbed at once, and only
    a cell that overlooks unsettled ground waits its turn in the heap.
    """
    rows, cols = bed_m.shape
    filled_m, came_from = bed_m.ravel().copy(), np.full(rows * cols, -1, np.int32)
    heap, size = np.empty(rows * cols, np.int64), 0
    for row in range(1, rows - 1):
        for cell in range(row * cols + 1, (row + 1) * cols - 1):
            if not math.isnan(filled_m[cell]) and _beside_nodata(filled_m, cell, cols):
                came_from[cell] = cell
                size = push(heap, size, ranks[cell], cell)

    # Flooded cells wait in a plain queue, so flats drain by the shortest way out.
    flooded, head, tail = np.empty(rows * cols, np.int32), 0, 0
    slopes, climbed, found = np.empty(rows * cols, np.int32), 0, 0
    while size or head < tail or climbed < found:
        climbing = False
        if head < tail:
            cell = flooded[head]
            head += 1
        elif climbed < found:
            cell, climbing = slopes[climbed], True
            climbed += 1
        else:
            cell = heap[0] & CELL_MASK
            size = drop_first(heap, size)
        level_m, overlooks = filled_m[cell], False
        for down, right in _NEIGHBOURS:
            beside = cell + down * cols + right
            if came_from[beside] >= 0 or math.isnan(filled_m[beside]):
                continue
            if filled_m[beside] > level_m:
                came_from[beside], slopes[found] = cell, beside
                found += 1
            elif climbing:
                overlooks = True
            else:
                came_from[beside], filled_m[beside], flooded[tail] = cell, level_m, beside
                tail += 1
        if overlooks:
            size = push(heap, size, ranks[cell], cell)
    return filled_m, came_from


@inner_kernel
def _beside_nodata(values: np.ndarray, cell: int, cols: int) -> bool:
    total = 0.0
    for down, right in _NEIGHBOURS:
        total += values[cell + down * cols + right]
    return math.isnan(total)


@kernel
def gradients(bed_m: np.ndarray, cells: np.ndarray, cell_m: float) -> np.ndarray:
    """Rise over run by central differences; one-sided beside nodata. No cell is outermost."""
    flat, result = bed_m.ravel(), np.empty(len(cells))
    for k, cell in enumerate(cells):
        result[k] = math.hypot(_rise_m(flat, cell, 1), _rise_m(flat, cell, bed_m.shape[1])) / cell_m
    return result


@inner_kernel
def _rise_m(flat: np.ndarray, cell: int, stride: int) -> float:
    before, after = flat[cell] - flat[cell - stride], flat[cell + stride] - flat[cell]
    if math.isnan(before):
        return 0.0 if math.isnan(after) else after
    return before if math.isnan(after) else (before + after) / 2
