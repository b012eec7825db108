"""Long profiles of rivers."""

import numpy as np

from hydrodask.core.jit import inner_kernel
from hydrodask.hydro.flood import CELL_MASK, pop, push, ranks


def never_rising(height_m: np.ndarray) -> np.ndarray:
    """Return the profile that never rises and takes the least digging and filling together.

    That is isotonic regression by absolute errors; of equal ways it digs. `height_m` runs
    downstream. A NaN gets the level of the next height below it, if there is one.
    """
    known = np.flatnonzero(~np.isnan(height_m))
    upstream_m = height_m[known[::-1]].astype(np.float32)
    best = np.empty(len(known), np.int64)
    _best_tops(~ranks(upstream_m), np.empty(len(known) + 2, np.int64), best)
    level_m = np.append(np.minimum.accumulate(upstream_m[best[::-1]]), np.float32(np.nan))
    return level_m[np.searchsorted(known, np.arange(len(height_m)))]


@inner_kernel
def _best_tops(depth: np.ndarray, heap: np.ndarray, best: np.ndarray) -> None:
    """Find the cell whose height each would take if the river began there. Cells run upstream.

    The heap holds the heights at which the least cost of the river so far changes its slope.
    """
    size = 0
    for cell in range(len(depth)):
        size = push(heap, size, depth[cell], cell)
        if depth[heap[0] & CELL_MASK] < depth[cell]:
            size = push(heap, pop(heap, size)[1], depth[cell], cell)
        best[cell] = heap[0] & CELL_MASK
