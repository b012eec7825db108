"""A queue of cells from which the lowest comes first; of equals, the first in row order.

An entry is one integer: the elevation's bits, made to sort as the number does, then the cell.
"""

import numpy as np

from hydrodask.core.jit import inner_kernel

CELL_MASK = 2**32 - 1


def ranks(elevation_m: np.ndarray) -> np.ndarray:
    """Integers that sort as these float32 elevations do, one for each cell."""
    bits = (elevation_m.ravel() + np.float32(0)).view(np.int32)  # adding 0 turns -0 into 0
    return bits ^ ((bits >> 31) & 0x7FFFFFFF)


@inner_kernel
def push(heap: np.ndarray, size: int, rank: int, cell: int) -> int:
    """Returns the new size."""
    entry, place = (np.int64(rank) << 32) | cell, size
    while place and heap[(place - 1) >> 1] > entry:
        heap[place] = heap[(place - 1) >> 1]
        place = (place - 1) >> 1
    heap[place] = entry
    return size + 1


@inner_kernel
def drop_first(heap: np.ndarray, size: int) -> int:
    """Returns the new size."""
    size -= 1
    entry, place, child = heap[size], 0, 1
    while child < size:
        child += heap[child + 1] < heap[child]
        if heap[child] >= entry:
            break
        heap[place] = heap[child]
        place, child = child, 2 * child + 1
    heap[place] = entry
    return size
