"""Values and marks of a grid's cells, looked up by number as in an array that is never whole."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from hydrodask.core.grid import Window
from hydrodask.methods.rivers.network.routing.tiles import Tiling

CACHED_CELLS = 2**24  # of each raster


class TiledValues:
    """A raster that loads its tiles as they are needed, and keeps those last used."""

    def __init__(self, tiling: Tiling, load: Callable[[Window], np.ndarray], fill: Any) -> None:
        self._tiling, self._fill = tiling, fill
        self.tile = lru_cache(max(CACHED_CELLS // tiling.side**2, 4))(load)

    def __getitem__(self, numbers: Any) -> Any:
        tiling, (rows, cols) = self._tiling, divmod(numbers, self._tiling.grid.cols)
        if np.size(numbers):
            tile = tiling.tile_at(int(np.ravel(rows)[0]), int(np.ravel(cols)[0]))
            if np.all(tile.holds(rows, cols)):  # as it mostly does, which spares a sort
                return self.tile(tile)[rows - tile.top, cols - tile.left]
        values, rows, cols = np.full(np.size(numbers), self._fill), rows.ravel(), cols.ravel()
        for tile, here in tiling.by_tile(np.ravel(numbers)).items():
            values[here] = self.tile(tile)[rows[here] - tile.top, cols[here] - tile.left]
        return values.reshape(np.shape(numbers))

    def read(self, window: Window) -> np.ndarray:
        values, whole = np.full(window.shape, self._fill), self._tiling.grid.window
        for square in window.overlap(whole).squares(self._tiling.side):
            tile = square.overlap(whole)
            part = tile.overlap(window)
            values[part.inside(window)] = self.tile(tile)[part.inside(tile)]
        return values


class Marks:
    """A mask that holds the marked cells alone."""

    def __init__(self, cells: np.ndarray) -> None:
        self._sorted = np.sort(np.append(cells, np.iinfo(np.int64).max))

    def __getitem__(self, numbers: Any) -> Any:
        return self._sorted[self._sorted.searchsorted(numbers)] == numbers
