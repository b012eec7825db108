"""Rasters on the DEM's grid, stored as tiles."""

from dataclasses import asdict, dataclass

import numpy as np

from hydrodask.core.constants import TILE
from hydrodask.core.grid import Grid, Window
from hydrodask.engine.store.arrays import Array
from hydrodask.engine.store.folder import Folder
from hydrodask.engine.store.georeference import write_georeference

# One task brings this square of cells into the store: whole tiles, so no two write the same one.
PATCH = 4 * TILE


@dataclass(frozen=True)
class StoredRaster:
    grid: Grid
    array: Array

    @classmethod
    def at(cls, folder: Folder, grid: Grid, dtype: str, fill: float = 0) -> "StoredRaster":
        shape = (grid.rows, grid.cols)
        return cls(grid, Array(folder, ("y", "x"), shape, (TILE, TILE), dtype, fill))

    @property
    def entry(self) -> str:
        """The name of the cache entry that holds it, for the cache keys of those made from it."""
        return self.array.folder.path.split("/")[-2]

    def write(self, window: Window, values: np.ndarray) -> list[tuple[int, int]]:
        """Write the tiles of a window that hold anything, and return their indices."""
        written = []
        for tile in window.squares(TILE):
            part = values[tile.overlap(window).inside(window)]
            if not (np.isnan(part) if np.isnan(self.array.fill) else part == self.array.fill).all():
                written.append(_index(tile))
                self.array.write(_index(tile), part)
        return written

    def finish(self, written: list[tuple[int, int]]) -> None:
        group = Folder(self.array.folder.url.rpartition("/")[0])
        self.array.finish(written, grid=asdict(self.grid), **write_georeference(group, self.grid))

    def patches(self) -> list[Window]:
        """List the squares of `PATCH` cells a side in which any tile is stored."""
        corners = np.unique(np.argwhere(self.array.written()) * TILE // PATCH * PATCH, axis=0)
        squares = (Window(top, left, top + PATCH, left + PATCH) for top, left in corners.tolist())
        return [square.overlap(self.grid.window) for square in squares]

    def read(self, window: Window) -> np.ndarray:
        """Read a window. Cells beyond the grid get the fill value."""
        values = np.full(window.shape, self.array.fill, self.array.dtype)
        if (inside := window.overlap(self.grid.window)).size:
            for tile in inside.squares(TILE):
                part = tile.overlap(inside)
                values[part.inside(window)] = self.array.read(_index(tile))[part.inside(tile)]
        return values

    def values_at(self, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
        values = np.full(len(rows), self.array.fill, self.array.dtype)
        across = self.array.written().shape[1]
        tiles = np.where(
            self.grid.window.holds(rows, cols), rows // TILE * across + cols // TILE, -1
        )
        for tile in np.unique(tiles[tiles >= 0]):
            here = tiles == tile
            chunk = self.array.read(divmod(int(tile), across))
            values[here] = chunk[rows[here] % TILE, cols[here] % TILE]
        return values


def _index(tile: Window) -> tuple[int, int]:
    return tile.top // TILE, tile.left // TILE
