"""What river lines are snapped to, and have their areas measured on: a DEM's flow paths.

A DEM that fits in memory is routed by pyflwdir, which keeps the plants of such studies as they have
been. It is imported where it is used, as it is slow to load and seldom needed.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import ndimage

from hydrodask.core.errors import InputError
from hydrodask.core.grid import Grid, Window
from hydrodask.engine.store.rasters import StoredRaster
from hydrodask.hydro.topology import accumulate, depth_first, follow, on_loops, topological_order
from hydrodask.methods.rivers.inputs.d8 import D8_NODATA
from hydrodask.methods.rivers.inputs.routing import Routing
from hydrodask.methods.rivers.network.routing.sea import MAX_VOID_KM2

NO_STOPS = np.zeros(0, bool)
_EIGHT_WAYS = np.ones((3, 3), bool)


class Drainage(ABC):
    """The D8 flow directions of a DEM. Cells are numbered row by row.

    `elevation_m`, `area_km2` and every mask are indexed by those numbers, as arrays are.
    """

    grid: Grid
    elevation_m: Any
    area_km2: Any
    edge: Any  # the land cells that border the DEM's frame, its nodata or the sea, in order

    @abstractmethod
    def mask(self, cells: np.ndarray) -> Any:
        """Mark these cells."""

    @abstractmethod
    def below(self, cells: np.ndarray) -> Any:
        """Mark these cells and every cell downstream of them."""

    @abstractmethod
    def downstream(self, cell: int, most: int, stops: Any = NO_STOPS) -> np.ndarray:
        """Follow the flow for at most `most` cells, or to the next that is marked in `stops`."""

    @abstractmethod
    def upstream(self, cell: int, most: int) -> np.ndarray:
        """Follow the largest tributary upward for at most `most` cells."""

    @abstractmethod
    def _caught_km2(self, cells: np.ndarray) -> np.ndarray:
        """Return the area whose water reaches each of these sorted cells before any other."""

    @cached_property
    def cut_off(self) -> Any:
        """Mark the cells whose catchment touches the edge, and so may be larger than it seems."""
        return self.below(self.edge)

    def around(self, row: int, col: int, rows: int, cols: int) -> np.ndarray:
        """Return the cells of a box that extends `rows` and `cols` to each side of a cell."""
        box = Window(row - rows, col - cols, row + rows + 1, col + cols + 1)
        top, left, bottom, right = box.overlap(self.grid.window)
        return np.add.outer(np.arange(top, bottom) * self.grid.cols, np.arange(left, right))

    def numbers(self, cells: np.ndarray) -> np.ndarray:
        return cells[:, 0].astype(np.int64) * self.grid.cols + cells[:, 1]

    def cells(self, numbers: np.ndarray) -> np.ndarray:
        return np.column_stack(np.divmod(numbers, self.grid.cols)).astype(np.int32)

    def catchments_km2(self, reach_paths: pd.DataFrame) -> np.ndarray:
        """Measure each reach's drainage area, assuming that water stays in the first it meets.

        From the end of a line that leads nowhere, it runs on over the DEM to the next line.
        """
        cells, owner = self._owners(reach_paths)
        caught_km2 = self._caught_km2(cells)
        down = self.next_across_gaps(reach_paths)
        return accumulate(down, np.bincount(owner, caught_km2, len(down)), topological_order(down))

    def next_across_gaps(self, reach_paths: pd.DataFrame) -> np.ndarray:
        """Return the row of each reach's next one; for an outlet, of the one its water reaches."""
        down = pd.Index(reach_paths["reach_id"]).get_indexer(reach_paths["next_id"])
        cells, owner = self._owners(reach_paths)
        on_line, across = self.mask(cells), down.copy()
        number, count = depth_first(down)
        for outlet in np.flatnonzero(down < 0):
            cell = self.numbers(reach_paths["cells"].iloc[outlet][-1:])[0]
            while len(path := self.downstream(cell, self.grid.window.size, on_line)) > 1:
                if not on_line[cell := path[-1]]:
                    break
                met = owner[np.searchsorted(cells, cell)]
                if not 0 <= number[met] - number[outlet] < count[outlet]:  # not of its own basin
                    across[outlet] = met
                    break
        looping = on_loops(across)
        across[looping] = down[looping]
        return across

    def _owners(self, reach_paths: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        """List the cells of the reaches in order, and whose each is. A last cell is the next's."""
        paths = [self.numbers(cells[:-1]) for cells in reach_paths["cells"]]
        cells, first = np.unique(np.concatenate(paths), return_index=True)
        return cells, np.repeat(np.arange(len(paths)), list(map(len, paths)))[first]


@dataclass(frozen=True)
class WholeDrainage(Drainage):
    """The drainage of a DEM that fits in memory, as pyflwdir finds it."""

    grid: Grid
    elevation_m: np.ndarray
    down: np.ndarray  # the next cell; an outlet names itself, and a cell with no data -1
    order: np.ndarray  # every cell after the one that it drains to
    warnings: tuple[str, ...] = ()

    @cached_property
    def area_km2(self) -> np.ndarray:
        return accumulate(self.down, self._cell_km2(), self.order[::-1])

    @cached_property
    def main_up(self) -> np.ndarray:
        return main_upstream(self.down, self.area_km2)

    @cached_property
    def edge(self) -> np.ndarray:
        land = (self.down >= 0).reshape(self.grid.window.shape)
        inner = np.zeros_like(land)
        inner[1:-1, 1:-1] = land[:-2, 1:-1] & land[2:, 1:-1] & land[1:-1, :-2] & land[1:-1, 2:]
        return np.flatnonzero(land & ~inner)

    def below(self, cells: np.ndarray) -> np.ndarray:
        return accumulate(self.down, self.mask(cells), self.order[::-1])

    def mask(self, cells: np.ndarray) -> np.ndarray:
        chosen = np.zeros(len(self.down), bool)
        chosen[cells] = True
        return chosen

    def downstream(self, cell: int, most: int, stops: np.ndarray = NO_STOPS) -> np.ndarray:
        return follow(self.down, int(cell), int(most), stops)

    def upstream(self, cell: int, most: int) -> np.ndarray:
        return follow(self.main_up, int(cell), int(most), NO_STOPS)

    def _caught_km2(self, cells: np.ndarray) -> np.ndarray:
        links = self.down.copy()
        links[cells] = cells
        return accumulate(links, self._cell_km2(), self.order[::-1])[cells]

    def levelled(self, reach_paths: pd.DataFrame) -> np.ndarray:
        """Return the DEM, dug and filled as little as will stop these rivers from rising."""
        from pyflwdir.dem import adjust_elevation

        on_river = self.mask(self.numbers(np.concatenate(list(reach_paths["cells"]))))
        # Step over voids: each cell points at the next one that has a height.
        links, void = self.down.copy(), np.isnan(self.elevation_m)
        for cell in np.flatnonzero(~void & (links >= 0) & void[links]):
            beyond = links[cell]
            while void[beyond] and self.down[beyond] != beyond:
                beyond = self.down[beyond]
            links[cell] = cell if void[beyond] else beyond
        order = self.order[(on_river & ~void)[self.order]]
        return adjust_elevation(links, order, self.elevation_m).reshape(self.grid.window.shape)

    def _cell_km2(self) -> np.ndarray:
        return np.repeat((self.grid.cell_sizes().area_m2 / 1e6).astype(np.float32), self.grid.cols)


def main_upstream(down: np.ndarray, area_km2: np.ndarray) -> np.ndarray:
    """Return the neighbour that drains the largest area into each cell; -1 for none."""
    from pyflwdir import core

    return core.main_upstream(down, area_km2)


def drain(terrain: StoredRaster, routing: Routing) -> WholeDrainage:
    """Read the study's flow directions, or else derive them from the filled DEM."""
    return drain_heights(terrain.read(terrain.grid.window), routing)


def drain_heights(elevation_m: np.ndarray, routing: Routing) -> WholeDrainage:
    import pyflwdir

    grid, warnings = routing.grid, list[str]()
    if routing.directions:
        d8, warnings = routing.read_d8(elevation_m)
    else:
        d8 = pyflwdir.fill_depressions(_for_routing(elevation_m, grid), nodata=np.nan)[1]
    name = routing.name
    try:
        flow = pyflwdir.from_array(d8, "d8", check_ftype=False)
    except ValueError as error:
        cause = "no cell of the DEM drains to an outlet"
        raise InputError(name, cause, "Check that it covers land in the study's area.") from error
    if looping := np.count_nonzero(d8 != D8_NODATA) - len(flow.idxs_seq):
        cause = f"{looping:,} of its cells drain into a loop"
        raise InputError(name, cause, "Check their coding, and that they are of this DEM.")
    return WholeDrainage(grid, elevation_m.ravel(), flow.idxs_ds, flow.idxs_seq, tuple(warnings))


def _for_routing(elevation_m: np.ndarray, grid: Grid) -> np.ndarray:
    """Prepare a DEM for filling: voids become pits, which spill, and the sea becomes nodata."""
    surface_m = elevation_m.copy()
    outside = np.isnan(surface_m)
    if outside.any():
        holes, count = ndimage.label(outside, _EIGHT_WAYS)
        sizes = np.bincount(holes[outside], minlength=count + 1)
        is_void = (sizes > 0) & (sizes * grid.cell_sizes().area_m2.mean() <= MAX_VOID_KM2 * 1e6)
        is_void[_frame(holes)] = False
        surface_m[is_void[holes]] = np.nanmin(elevation_m)
        outside = np.isnan(surface_m)
    # Many DEMs give the sea as zero. It is a level surface that reaches out of the DEM.
    if (zero := surface_m == 0).any():
        level = ndimage.binary_opening(zero | outside, np.ones((5, 5), bool))
        waters, count = ndimage.label(level)
        is_sea = np.zeros(count + 1, bool)
        is_sea[_frame(waters)] = is_sea[waters[outside]] = True
        is_sea[0] = False
        surface_m[is_sea[waters]] = np.nan
    return surface_m


def _frame(values: np.ndarray) -> np.ndarray:
    return np.concatenate([values[0], values[-1], values[:, 0], values[:, -1]])
