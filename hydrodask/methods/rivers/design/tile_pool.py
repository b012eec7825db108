"""Tiles of the stored terrain and layers, loaded into memory as kernels ask for them."""

import threading
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hydrodask.core.constants import TILE
from hydrodask.engine.store.rasters import StoredRaster
from hydrodask.methods.rivers.kernels.tiles import NOT_LOADED, Tiles

TILE_CELLS = TILE * TILE
# A tile with every layer takes 2.9 MB. The pool grows past this only for one site that needs more.
USUAL_TILES = 64
_NODATA_SLOT = 0

_spare = threading.local()


@dataclass(frozen=True)
class RasterStack:
    """The stored rasters that footprints are measured on."""

    elevation_m: StoredRaster
    people: StoredRaster | None = None
    land_class: StoredRaster | None = None
    exclusion: StoredRaster | None = None
    lake_width: StoredRaster | None = None


class TilePool:
    """A cache of loaded tiles. Use one at a time in a thread: the next reuses its memory."""

    def __init__(self, raster_stack: RasterStack) -> None:
        self._rasters = {name: raster for name, raster in vars(raster_stack).items() if raster}
        self._has_terrain = raster_stack.elevation_m.array.written()
        self._slots = np.empty(np.add(self._has_terrain.shape, 2), np.int64)
        self._capacity = USUAL_TILES
        self.tiles = self._allocate(_reused)
        self.tiles.elevation_m[:TILE_CELLS] = np.nan
        for name in self._rasters.keys() - {"elevation_m"}:
            getattr(self.tiles, name)[:TILE_CELLS] = 0
        self._empty()
        self._site: object = None

    def load_wanted(self, site: object) -> None:
        """Load the tile that a kernel asked for while at work on `site`."""
        if self._used == self._capacity:
            if site != self._site:
                self._site = site
                self._empty()
            else:
                self._grow()
        index = (int(self.tiles.wanted[0]) // TILE, int(self.tiles.wanted[1]) // TILE)
        place = slice(self._used * TILE_CELLS, (self._used + 1) * TILE_CELLS)
        for name, raster in self._rasters.items():
            raster.array.read(index, getattr(self.tiles, name)[place])
        self._slots[index[0] + 1, index[1] + 1] = self._used
        self._used += 1

    def _empty(self) -> None:
        self._slots[:] = _NODATA_SLOT
        self._slots[1:-1, 1:-1] = NOT_LOADED
        self._used = 1

    def _grow(self) -> None:
        old = self.tiles
        self._capacity += self._capacity // 2
        self.tiles = self._allocate(lambda name, size, dtype: np.zeros(size, dtype))
        for before, after in zip(old[1:], self.tiles[1:], strict=True):
            after[: len(before)] = before

    def _allocate(self, memory: Callable[[str, int, str], np.ndarray]) -> Tiles:
        def pool(name: str, dtype: str) -> np.ndarray:
            needed = name in self._rasters or name == "flooded"
            return (
                memory(name, self._capacity * TILE_CELLS, dtype) if needed else np.empty(0, dtype)
            )

        return Tiles(
            self._slots,
            np.zeros(2, np.int64),
            pool("elevation_m", "f4"),
            pool("flooded", "?"),
            pool("people", "f4"),
            pool("land_class", "u1"),
            pool("exclusion", "u1"),
            pool("lake_width", "u1"),
        )


def _reused(name: str, size: int, dtype: str) -> np.ndarray:
    if len(getattr(_spare, name, ())) != size:
        setattr(_spare, name, np.zeros(size, dtype))
    return getattr(_spare, name)
