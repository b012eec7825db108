"""The drainage of a DEM that was routed in tiles, read from the store as it is needed."""

from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from hydrodask.core.constants import TILE
from hydrodask.core.grid import Window
from hydrodask.engine.store.cache import CacheEntry
from hydrodask.engine.store.codec import load_arrays, save_arrays
from hydrodask.engine.store.rasters import StoredRaster
from hydrodask.hydro.directions import NO_LAND, links
from hydrodask.hydro.topology import follow
from hydrodask.methods.rivers.network.drainage import NO_STOPS, Drainage, main_upstream
from hydrodask.methods.rivers.network.routing.accumulation import DrainedTile, next_cells
from hydrodask.methods.rivers.network.routing.tiles import Passes, Tiling, groups, grown

CACHED_CELLS = 2**24  # of each raster
STRIDE = 32  # the steps of a walk for which cells are read at once


class _Values:
    """A raster that is indexed by the numbers of cells, and keeps the tiles last used."""

    def __init__(self, tiling: Tiling, load: Callable[[Window], np.ndarray], fill: Any) -> None:
        self._tiling, self._fill = tiling, fill
        self._load = lru_cache(max(CACHED_CELLS // tiling.side**2, 4))(load)

    def __getitem__(self, numbers: Any) -> Any:
        tiling, wanted = self._tiling, np.ravel(numbers)
        rows, cols = np.divmod(wanted, tiling.grid.cols)
        values, index = np.full(len(wanted), self._fill), tiling.index(wanted)
        in_one = len(index) and (index == index[0]).all()  # as most are, which spares a sort
        for here in [slice(None)] if in_one else groups(index).values():
            tile = tiling.tile_at(int(rows[here][0]), int(cols[here][0]))
            values[here] = self._load(tile)[rows[here] - tile.top, cols[here] - tile.left]
        return values.reshape(np.shape(numbers))[()]

    def read(self, window: Window) -> np.ndarray:
        values, grid = np.full(window.shape, self._fill), self._tiling.grid
        for square in window.overlap(grid.window).squares(self._tiling.side):
            tile = square.overlap(grid.window)
            part = tile.overlap(window)
            values[part.inside(window)] = self._load(tile)[part.inside(tile)]
        return values


class _Marks:
    """A mask of a grid that holds the marked cells alone."""

    def __init__(self, cells: np.ndarray) -> None:
        self._sorted, self._added = np.sort(np.append(cells, 2**62)), set[int]()

    def __getitem__(self, numbers: Any) -> Any:
        found = np.ravel(self._sorted[np.searchsorted(self._sorted, numbers)] == numbers)
        if self._added:
            found = found | np.fromiter(
                map(self._added.__contains__, np.ravel(numbers).tolist()), bool
            )
        return found.reshape(np.shape(numbers))[()]

    def __setitem__(self, numbers: Any, marked: bool) -> None:
        change = self._added.update if marked else self._added.difference_update
        change(np.ravel(numbers).tolist())


class TiledDrainage(Drainage):
    """A handle that is small until a task uses it. Without `areas` it has no `area_km2`."""

    def __init__(
        self, terrain: StoredRaster, drained: dict[Window, DrainedTile], areas: CacheEntry | None
    ) -> None:
        first = next(iter(drained.values()))
        self.grid, self._terrain, self._tiles = terrain.grid, terrain, set(drained)
        self._tiling, self._entry, self._areas = first.tiling, first.entry, areas

    def _stored(self, entry: CacheEntry, key: str, fill: Any) -> _Values:
        def load(tile: Window) -> np.ndarray:
            if tile in self._tiles:
                return load_arrays(entry, tile.name)[key]
            return np.full(tile.shape, fill)

        return _Values(self._tiling, load, fill)

    @cached_property
    def _directions(self) -> _Values:
        return self._stored(self._entry, "directions", np.uint8(NO_LAND))

    @cached_property
    def elevation_m(self) -> _Values:
        return _Values(Tiling(self.grid, TILE), self._terrain.read, np.float32(np.nan))

    @cached_property
    def area_km2(self) -> _Values:
        assert self._areas is not None
        return self._stored(self._areas, "area_km2", 0.0)

    @cached_property
    def edge(self) -> np.ndarray:
        coasts = [load_arrays(self._entry, f"coast/{tile.name}")["cells"] for tile in self._tiles]
        return np.sort(np.concatenate(coasts))

    def mask(self, cells: np.ndarray) -> _Marks:
        return _Marks(cells)

    def below(self, cells: np.ndarray) -> _Marks:
        marked = _Marks(cells)
        for cell in cells[np.argsort(self._tiling.index(cells), kind="stable")]:
            marked[self.downstream(cell, self.grid.window.size, marked)] = True
        return marked

    def downstream(self, cell: int, most: int, stops: Any = NO_STOPS) -> np.ndarray:
        return self._walk(lambda box: links(self._directions.read(box)), cell, most, stops)

    def upstream(self, cell: int, most: int) -> np.ndarray:
        def main_up(box: Window) -> np.ndarray:
            return main_upstream(links(self._directions.read(box)), self.area_km2.read(box).ravel())

        return self._walk(main_up, cell, most, NO_STOPS)

    def _walk(
        self, links_in: Callable[[Window], np.ndarray], cell: int, most: int, stops: Any
    ) -> np.ndarray:
        parts, left = [np.array([cell], np.int64)], int(most) - 1
        while left > 0:
            row, col = divmod(int(parts[-1][-1]), self.grid.cols)
            steps = min(left, STRIDE)
            box = grown(Window(row, col, row + 1, col + 1), steps)
            path = follow(links_in(box), box.size // 2, steps + 1, NO_STOPS)[1:]
            path, left = self._tiling.numbers(box, path), left - steps
            if stops is not NO_STOPS and len(met := np.flatnonzero(stops[path])):
                path, left = path[: met[0] + 1], 0
            parts.append(path)
            if len(path) < steps:
                break
        return np.concatenate(parts)

    def _caught_km2(self, cells: np.ndarray) -> np.ndarray:
        """Take from what each cell drains all that has passed another of them on its way."""
        area_km2, on_line = np.empty(len(cells)), _Marks(cells)
        met = np.full(len(cells), -1)
        for here in groups(self._tiling.index(cells)).values():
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
) -> TiledDrainage:
    """Store the area that every cell drains, for snapping lines or measuring their areas."""
    arguments = {tile: (own,) for tile, own in drained.items()}
    return TiledDrainage(terrain, drained, passes.run("add up areas", _store_areas, arguments)[0])


def _store_areas(entry: CacheEntry, tiling: Tiling, tile: Window, drained: DrainedTile) -> None:
    area_km2 = drained.area_km2(links(drained.directions()))
    save_arrays(entry, tile.name, area_km2=area_km2.reshape(tile.shape))
