"""Fill a DEM by the passes between its basins, with no queue of cells (Cordonnier et al. 2019).

Each cell drains to a pit or to the shore. A basin fills to the highest pass on its lowest way out.
"""

import numpy as np

from hydrodask.core.jit import inner_kernel, kernel

PIT, SHORE, NO_HEIGHT = -1, -2, -3
RECENT_PASSES = 2**14  # a power of two


@kernel
def lowest_neighbours(surface: np.ndarray) -> np.ndarray:
    """Return each cell's lowest neighbour, or that it is a `PIT`, `SHORE` or has `NO_HEIGHT`.

    Of equal heights the first in row order counts as lower. The outermost cells must be NaN.
    """
    rows, cols = surface.shape
    down = np.full((rows, cols), NO_HEIGHT, np.int32)
    for row in range(1, rows - 1):
        above, here, below, out = surface[row - 1], surface[row], surface[row + 1], down[row]
        for col in range(cols - 2):
            heights = (
                *(above[col], above[col + 1], above[col + 2]),
                *(here[col], here[col + 1], here[col + 2]),
                *(below[col], below[col + 1], below[col + 2]),
            )
            step, lowest, total = 0, np.float32(np.inf), np.float32(0)
            for index in range(9):
                total += heights[index]
                if heights[index] < lowest:
                    step, lowest = (index // 3 - 1) * cols + index % 3 - 1, heights[index]
            found = row * cols + col + 1 + step if step else PIT
            if np.isnan(total):
                found = NO_HEIGHT if np.isnan(heights[4]) else SHORE
            out[col + 1] = found
    return down.ravel()


@kernel
def find_passes(surface: np.ndarray, basin: np.ndarray, cols: int) -> tuple[np.ndarray, np.ndarray]:
    """List the pairs of basins that touch, and how high the pass is. Basin -1 is left out.

    A pair may come several times, of which the lowest holds.
    """
    # Memory that is not reached is never mapped.
    pairs, heights = np.empty((4 * len(basin), 2), np.int32), np.empty(4 * len(basin), np.float32)
    recent, count = np.full(RECENT_PASSES, -1, np.int32), 0
    for cell in range(len(basin) - cols - 1):
        for beside in (cell + 1, cell + cols - 1, cell + cols, cell + cols + 1):
            one, other = min(basin[cell], basin[beside]), max(basin[cell], basin[beside])
            if one != other and one >= 0:
                height = max(surface[cell], surface[beside])
                slot = (one * 97 + other) & (RECENT_PASSES - 1)
                known = recent[slot]
                if known >= 0 and pairs[known, 0] == one and pairs[known, 1] == other:
                    heights[known] = min(heights[known], height)
                else:
                    pairs[count, 0], pairs[count, 1], heights[count] = one, other, height
                    recent[slot] = count
                    count += 1
    return pairs[:count], heights[:count]


def spill(
    pairs: np.ndarray, heights: np.ndarray, basins: int, outlets: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Fill basins until they drain to one of the first few, the `outlets`.

    Returns the level of each, the outlet that it drains to, and a mask of the passes that matter:
    a minimum spanning forest (Kruskal). A basin with no way out is infinitely high.
    """
    levels, used = np.full(basins, np.inf, np.float32), np.zeros(len(heights), bool)
    levels[:outlets] = -np.inf
    lake, outlet = np.arange(basins, dtype=np.int32), np.arange(basins, dtype=np.int32)
    _raise_water(pairs, heights, np.argsort(heights), lake, levels, outlet, used)
    return levels, outlet, used


@inner_kernel
def _lake_of(lake: np.ndarray, basin: int) -> int:
    while lake[basin] != basin:
        lake[basin] = lake[lake[basin]]
        basin = lake[basin]
    return basin


@inner_kernel
def _raise_water(
    pairs: np.ndarray,
    heights: np.ndarray,
    order: np.ndarray,
    lake: np.ndarray,
    levels: np.ndarray,
    outlet: np.ndarray,
    used: np.ndarray,
) -> None:
    """Flood the passes from the lowest up. Lakes merge, until they meet one that drains."""
    for index in order:
        one, other = _lake_of(lake, pairs[index, 0]), _lake_of(lake, pairs[index, 1])
        if levels[one] < np.inf:
            one, other = other, one
        if one != other and levels[one] == np.inf:
            used[index] = True
            if levels[other] == np.inf:
                lake[one] = other
            else:
                levels[one], outlet[one] = heights[index], outlet[other]
    for basin in range(len(lake)):
        own = _lake_of(lake, lake[basin])
        levels[basin], outlet[basin] = levels[own], outlet[own]
