"""Depression filling and D8 flow directions.

Cells are numbered row by row, and the outermost ones must be nodata (NaN).
"""

import math

import numpy as np

from hydrodask.core.jit import inner_kernel, kernel

NEIGHBOURS = ((-1, -1), (-1, 0), (-1, 1), (0, -1), (0, 1), (1, -1), (1, 0), (1, 1))
# A heap's entry is one integer, which is faster than a pair: the cell's rank, then the cell.
CELL_MASK = 2**32 - 1


def ranks(elevation: np.ndarray) -> np.ndarray:
    """Return a 32-bit integer for each cell that sorts as its elevation does."""
    if elevation.dtype != np.float32:
        return np.unique(elevation.ravel(), return_inverse=True)[1].astype(np.int32)
    bits = (elevation.ravel() + np.float32(0)).view(np.int32)  # adding 0 turns -0 into 0
    return bits ^ ((bits >> 31) & 0x7FFFFFFF)


@inner_kernel
def push(heap: np.ndarray, size: int, rank: int, cell: int) -> int:
    """Add a cell to a binary heap, and return its new size. Ties go to the first in row order."""
    entry, place = (np.int64(rank) << 32) | cell, size
    while place and heap[(place - 1) >> 1] > entry:
        heap[place] = heap[(place - 1) >> 1]
        place = (place - 1) >> 1
    heap[place] = entry
    return size + 1


@inner_kernel
def pop(heap: np.ndarray, size: int) -> tuple[int, int]:
    """Take the lowest cell from a binary heap, and return it with the heap's new size."""
    lowest, size = heap[0] & CELL_MASK, size - 1
    entry, place, child = heap[size], 0, 1
    while child < size:
        child += heap[child + 1] < heap[child]
        if heap[child] >= entry:
            break
        heap[place] = heap[child]
        place, child = child, 2 * child + 1
    heap[place] = entry
    return lowest, size


@kernel
def priority_flood(
    elevation: np.ndarray, rank: np.ndarray, outlets: np.ndarray, epsilon: float
) -> tuple[np.ndarray, np.ndarray]:
    """Fill depressions from the outlets up (Priority-Flood; Barnes, Lehman & Mulla 2014).

    A filled cell lies `epsilon` above the one that it drains to; with 0, lakes are flat. Returns
    each cell's filled elevation, and the neighbour from which the flood reached it.
    """
    cols, filled = elevation.shape[1], elevation.ravel().copy()
    came_from = np.full(len(filled), -1, np.int32)
    heap, size = np.empty(len(filled), np.int64), 0
    for cell in outlets:
        came_from[cell], size = cell, push(heap, size, rank[cell], cell)
    # The cells of a flat wait in a plain queue, so that it drains by the shortest way out.
    flat, head, tail = np.empty(len(filled), np.int32), 0, 0
    # Rising terrain needs no filling, so slopes are climbed at once. Only a cell that overlooks
    # unvisited terrain waits in the heap.
    slopes, climbed, found = np.empty(len(filled), np.int32), 0, 0
    while size or head < tail or climbed < found:
        climbing, on_flat = False, head < tail
        if on_flat and epsilon:  # a tilted flat rises, so it must wait for any lower cell
            lowest = heap[0] & CELL_MASK if size else flat[head]
            on_flat = climbed == found and filled[flat[head]] <= filled[lowest]
        if on_flat:
            cell = flat[head]
            head += 1
        elif climbed < found:
            cell, climbing = slopes[climbed], True
            climbed += 1
        else:
            cell, size = pop(heap, size)
        level, overlooks = filled[cell] + epsilon, False
        for down, right in NEIGHBOURS:
            beside = cell + down * cols + right
            if came_from[beside] >= 0 or math.isnan(filled[beside]):
                continue
            if filled[beside] > level:
                came_from[beside], slopes[found] = cell, beside
                found += 1
            elif climbing:
                overlooks = True
            else:
                came_from[beside], filled[beside], flat[tail] = cell, level, beside
                tail += 1
        if overlooks:
            size = push(heap, size, rank[cell], cell)
    return filled, came_from


@inner_kernel
def d8_receiver(filled: np.ndarray, came_from: np.ndarray, cell: int, cols: int) -> int:
    """Return the neighbour of steepest descent or, on a flat, the one that the flood came from."""
    receiver, steepest = came_from[cell], 0.0
    for down, right in NEIGHBOURS:
        beside = cell + down * cols + right
        slope = (filled[cell] - filled[beside]) * (math.sqrt(0.5) if down and right else 1.0)
        if slope > steepest:
            receiver, steepest = beside, slope
    return receiver
