"""The land cells of a grid as a river network, in the order in which water passes them."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from hydrodask.core.errors import InputError, some
from hydrodask.hydro.topology import depth_first, on_loops
from hydrodask.io.cf.axes import LonLatGrid

# Few enough for a task to hold every month of a long series, and for a day to stay in the cache.
BLOCK_CELLS = 4096

# Rows north and columns east.
D8 = {1: (0, 1), 2: (-1, 1), 4: (-1, 0), 8: (-1, -1), 16: (0, -1), 32: (1, -1), 64: (1, 0)}
D8 |= {128: (1, 1), 0: (0, 0)}


@dataclass(frozen=True)
class CellNetwork:
    """The land cells, listed group by group and each before the one that it drains into."""

    grid: LonLatGrid
    rows: np.ndarray
    cols: np.ndarray
    down: np.ndarray  # -1 at an outlet
    groups: list[list[slice]]  # the blocks of cells of each; no river leaves a group

    def __len__(self) -> int:
        return len(self.down)

    @property
    def blocks(self) -> list[slice]:
        return [block for group in self.groups for block in group]

    @property
    def lat(self) -> np.ndarray:
        return self.grid.lat[self.rows]

    @property
    def lon(self) -> np.ndarray:
        return (self.grid.lon[self.cols] + 180) % 360 - 180

    def on_grid(self, values: np.ndarray, dtype: type = np.float64) -> np.ndarray:
        """Spread the last axis, of cells, over rows and columns, with NaN off the land."""
        spread: np.ndarray = np.full((*values.shape[:-1], *self.grid.shape), np.nan, dtype)
        spread[..., self.rows, self.cols] = values
        return spread


def link_cells(
    grid: LonLatGrid, rows: np.ndarray, cols: np.ndarray, direction: np.ndarray, file: str
) -> CellNetwork:
    """Link the cells by their D8 codes, and order them in groups of whole basins."""
    down = _downstream(grid, rows, cols, np.nan_to_num(direction), file)
    if len(loop := on_loops(down)):
        place = f"lon {grid.lon[cols[loop[0]]]:g}, lat {grid.lat[rows[loop[0]]]:g}"
        remedy = "Mend flow_direction there; 0 makes a cell an outlet."
        raise InputError(file, f"the water runs in a loop through {place}", remedy)
    number, count = depth_first(down)
    outlets = np.sort(number[down < 0])
    group = outlets[np.searchsorted(outlets, number, "right") - 1] // BLOCK_CELLS
    # Small streams first: neighbours in this order seldom wait for each other's result.
    order = np.lexsort((count, group))
    place_of = np.argsort(order).astype(np.int32)
    edges = [0, *(np.flatnonzero(np.diff(group[order])) + 1), len(order)]
    groups = []
    for start, stop in pairwise(edges):
        cuts = np.linspace(start, stop, max((stop - start) // BLOCK_CELLS, 1) + 1).astype(int)
        groups.append([slice(*pair) for pair in pairwise(cuts.tolist())])
    down = np.where(down < 0, -1, place_of[down])[order].astype(np.int32)
    return CellNetwork(grid, rows[order], cols[order], down, groups)


def _downstream(
    grid: LonLatGrid, rows: np.ndarray, cols: np.ndarray, direction: np.ndarray, file: str
) -> np.ndarray:
    if unknown := [f"{code:g}" for code in np.unique(direction) if code not in D8]:
        remedy = "Use 1 for east, 2 south-east, 4 south … 128 north-east, and 0 for an outlet."
        raise InputError(file, f"flow_direction has the codes {some(unknown)}", remedy)
    moves = np.zeros((max(D8) + 1, 2), int)
    moves[list(D8)] = list(D8.values())
    north, east = moves[direction.astype(int)].T
    height, width = grid.shape
    cell_at = np.full((height + 1, width + 1), -1, np.int32)  # the spare ones are off either edge
    cell_at[rows, cols] = np.arange(len(rows))
    down = cell_at[rows + north, (cols + east) % width if grid.wraps else cols + east]
    return np.where(direction == 0, -1, down).astype(np.int32)
