"""A routed DEM's flow paths: what lines are snapped to, and have their areas measured on."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from hydrodask.core.constants import TILE
from hydrodask.core.grid import Window
from hydrodask.engine.store.cache import CacheEntry
from hydrodask.engine.store.codec import load_arrays, save_arrays
from hydrodask.engine.store.rasters import StoredRaster
from hydrodask.hydro.directions import NO_LAND, links
from hydrodask.hydro.topology import (
    accumulate,
    depth_first,
    follow,
    largest_tributaries,
    on_loops,
    topological_order,
)
from hydrodask.methods.rivers.network.routing.accumulation import (
    DrainedTile,
    LinkedTile,
    next_cells,
)
from hydrodask.methods.rivers.network.routing.lookup import Marks, TiledValues
from hydrodask.methods.rivers.network.routing.tiles import Arrays, Passes, Tiling, grown

UPSTREAM_STRIDE = 32  # the steps for which cells are read at once
_NO_STOPS = np.zeros(0, bool)


class Drainage:
    """The D8 directions of a DEM, read from the store as they are needed.

    It is small until a task uses it. Cells are numbered row by row, and `elevation_m`, `area_km2`
    and all marks are indexed by those numbers. Only `with_areas` gives one that knows areas.
    """

    def __init__(
        self,
        terrain: StoredRaster,
        drained: dict[Window, DrainedTile],
        areas: CacheEntry | None = None,
    ) -> None:
        self.grid, self._terrain, self._areas = terrain.grid, terrain, areas
        self._tiles = {at: LinkedTile(own.entry, own.tiling, at) for at, own in drained.items()}
        self._tiling = next(iter(drained.values())).tiling

    @cached_property
    def elevation_m(self) -> TiledValues:
        return TiledValues(Tiling(self.grid, TILE), self._terrain.read, np.float32(np.nan))

    @cached_property
    def area_km2(self) -> TiledValues:
        areas = self._areas
        assert areas is not None
        return self._stored(lambda tile: load_arrays(areas, tile.name)["area_km2"], 0.0)

    @cached_property
    def edge(self) -> np.ndarray:
        """The land cells that border the DEM's frame, its nodata or the sea, in order."""
        return np.sort(np.concatenate([tile.coast() for tile in self._tiles.values()]))

    @cached_property
    def cut_off(self) -> Marks:
        """Marks the cells whose catchment touches the edge, and so may be larger than it seems."""
        return self.below(self.edge)

    @cached_property
    def _directions(self) -> TiledValues:
        tiles = self._tiles
        return self._stored(lambda tile: tiles[tile].directions(), np.uint8(NO_LAND))

    @cached_property
    def _links(self) -> TiledValues:
        """The next cell of each, numbered within its tile; -1 if it has none there."""
        directions = self._directions.tile
        return self._stored(lambda tile: links(directions(tile)).reshape(tile.shape), np.int32(-1))

    def _stored(self, load: Callable[[Window], np.ndarray], fill: Any) -> TiledValues:
        land = self._tiles

        def load_or_fill(tile: Window) -> np.ndarray:
            return load(tile) if tile in land else np.full(tile.shape, fill)

        return TiledValues(self._tiling, load_or_fill, fill)

    def below(self, cells: np.ndarray) -> Marks:
        """Mark these cells and every cell downstream of them."""
        tiling, reached = self._tiling, dict[Window, np.ndarray]()
        while len(cells):
            onward = []
            for tile, here in tiling.by_tile(cells).items():
                down, marked, ends = self._links.tile(tile).ravel(), np.zeros(tile.size, bool), []
                marked[reached.get(tile, [])] = True
                for cell in tiling.within(tile, cells[here]).tolist():
                    if not marked[cell]:
                        path = follow(down, cell, tile.size, marked)
                        ends += [] if marked[path[-1]] else [path[-1]]
                        marked[path] = True
                reached[tile], last = np.flatnonzero(marked), tiling.numbers(tile, np.array(ends))
                after = next_cells(self.grid, last, self._directions[last])
                onward.append(after[after != last])
            cells = np.concatenate(onward)
        return Marks(np.concatenate([cells, *(tiling.numbers(*own) for own in reached.items())]))

    def downstream(self, cell: int, most: int, stops: Marks | None = None) -> np.ndarray:
        """Follow the flow for at most `most` cells, or to the next that is marked in `stops`."""
        tiling, cell, left, parts = self._tiling, int(cell), int(most), list[np.ndarray]()
        while left > 0:
            tile = tiling.tile_at(*divmod(cell, self.grid.cols))
            start = int(tiling.within(tile, np.array(cell)))
            within = follow(self._links.tile(tile).ravel(), start, left, _NO_STOPS)
            path, first = tiling.numbers(tile, within), 0 if parts else 1
            if stops and len(met := np.flatnonzero(stops[path[first:]])):
                return np.concatenate([*parts, path[: first + met[0] + 1]])
            parts.append(path)
            direction = self._directions.tile(tile).ravel()[within[-1]]
            cell, left = int(next_cells(self.grid, path[-1], direction)), left - len(path)
            if cell == path[-1]:
                break
        return np.concatenate(parts)

    def upstream(self, cell: int, most: int) -> np.ndarray:
        """Follow the largest tributary upward for at most `most` cells."""
        parts, left = [np.array([cell], np.int64)], int(most) - 1
        while left > 0:
            row, col = divmod(int(parts[-1][-1]), self.grid.cols)
            steps = min(left, UPSTREAM_STRIDE)
            box = grown(Window(row, col, row + 1, col + 1), steps)
            down, area_km2 = links(self._directions.read(box)), self.area_km2.read(box).ravel()
            path = follow(largest_tributaries(down, area_km2), box.size // 2, steps + 1, _NO_STOPS)
            parts.append(self._tiling.numbers(box, path[1:]))
            left = left - steps if len(path) > steps else 0
        return np.concatenate(parts)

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
        on_line, across = Marks(cells), down.copy()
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

    def _caught_km2(self, cells: np.ndarray) -> np.ndarray:
        """Return the area whose water reaches each of these sorted cells before any other."""
        area_km2, on_line = np.empty(len(cells)), Marks(cells)
        met = np.full(len(cells), -1)
        for here in self._tiling.by_tile(cells).values():
            area_km2[here], at = self.area_km2[cells[here]], cells[here]
            while len(here):
                after = next_cells(self.grid, at, self._directions[at])
                arrived = (after != at) & on_line[after]
                met[here[arrived]] = np.searchsorted(cells, after[arrived])
                going = (after != at) & ~arrived
                here, at = here[going], after[going]
        return area_km2 - np.bincount(met[met >= 0], area_km2[met >= 0], len(cells))


def with_areas(
    passes: Passes, terrain: StoredRaster, drained: dict[Window, DrainedTile]
) -> Drainage:
    """Store the area that every cell drains, for snapping lines or measuring their areas."""
    arguments = {tile: (own,) for tile, own in drained.items()}
    return Drainage(terrain, drained, passes.run("add up areas", _store_areas, arguments)[0])


def _store_areas(entry: CacheEntry, tiling: Tiling, tile: Window, drained: DrainedTile) -> Arrays:
    save_arrays(entry, tile.name, area_km2=drained.area_km2())
    return {}
