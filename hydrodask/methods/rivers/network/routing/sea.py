"""Tell the sea, where rivers end, from voids, which they cross."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from hydrodask.core.grid import Window
from hydrodask.engine.store.cache import CacheEntry
from hydrodask.engine.store.codec import load_arrays, save_arrays
from hydrodask.engine.store.rasters import StoredRaster
from hydrodask.methods.rivers.network.routing import regions
from hydrodask.methods.rivers.network.routing.tiles import (
    HALO,
    Arrays,
    Passes,
    Tiling,
    concatenated,
    grown,
    rim,
)

# A smaller hole in the DEM is a void. A larger one, or one that reaches the DEM's edge, is a sea.
MAX_VOID_KM2 = 100
# Many DEMs give the sea as zero. It is a level surface at least this many cells wide.
LEVEL_CELLS = 5
VOID_M = -1e30  # a void is a pit, which fills and spills


@dataclass(frozen=True)
class Surface:
    """A tile and its halo."""

    entry: CacheEntry
    tile: Window
    is_sea: np.ndarray  # for each label of a hole

    def read(self) -> np.ndarray:
        """Return the heights, with NaN for the sea and all beyond the DEM, and voids as pits."""
        stored = load_arrays(self.entry, self.tile.name)
        surface_m, holes = stored["elevation_m"], stored["holes"]
        held_m = np.nan_to_num(surface_m.ravel()[holes], nan=VOID_M)
        surface_m.ravel()[holes] = np.where(self.is_sea[stored["labels"]], np.nan, held_m)
        return surface_m


def find_seas(passes: Passes, terrain: StoredRaster) -> dict[Window, Surface]:
    """Return the surface of each tile that holds land or a void."""
    tiles = passes.tiling.tiles()
    entry, holes = passes.run("find the sea", _measure_holes, dict.fromkeys(tiles, (terrain,)))
    region, starts = regions.join(list(holes.values()))
    area_m2 = np.bincount(region, *concatenated(holes.values(), "area_m2"))
    is_sea = np.split((area_m2 > MAX_VOID_KM2 * 1e6)[region], starts[1:-1])
    return {
        tile: Surface(entry, tile, seas)
        for tile, seas in zip(tiles, is_sea, strict=True)
        if holes[tile]["has_land"] or not seas[1:].all()
    }


def _holes(terrain: StoredRaster, tile: Window) -> tuple[np.ndarray, np.ndarray, int]:
    """Read a tile and its halo, and label the regions of nodata and of level ground at 0 m."""
    window, wide = grown(tile, HALO), grown(tile, HALO + LEVEL_CELLS - 1)
    elevation_m, on_grid = terrain.read(wide), wide.overlap(terrain.grid.window).inside(wide)
    wet = np.zeros(wide.shape, bool)
    wet[on_grid] = np.isnan(elevation_m[on_grid])
    if (zero := elevation_m == 0).any():
        eroded = ndimage.minimum_filter(wet | zero, LEVEL_CELLS, mode="constant")
        wet |= ndimage.maximum_filter(eroded, LEVEL_CELLS, mode="constant")
    return elevation_m[window.inside(wide)], *regions.label(wet[window.inside(wide)])


def _measure_holes(
    entry: CacheEntry, tiling: Tiling, tile: Window, terrain: StoredRaster
) -> Arrays:
    """Store a tile with its halo. Measure the nodata in each hole, and see if there is land."""
    (elevation_m, labels, count), window = _holes(terrain, tile), grown(tile, HALO)
    area_m2 = regions.areas_m2(tiling, tile, labels, count, np.isnan(elevation_m)).astype(float)
    rows, cols = np.divmod(tiling.numbers(tile, rim(tile.shape)), tiling.grid.cols)
    on_edge = ~grown(tiling.grid.window, -1).holds(rows, cols)
    area_m2[labels[rows[on_edge] - window.top, cols[on_edge] - window.left]] = np.inf
    area_m2[0] = 0
    has_land = not labels[tile.inside(window)].all()
    if has_land or area_m2[1:].min() <= MAX_VOID_KM2 * 1e6:
        holes = np.flatnonzero(labels > 0)
        stored = {"holes": holes.astype(np.int32), "labels": labels.ravel()[holes]}
        save_arrays(entry, tile.name, elevation_m=elevation_m, **stored)
    return regions.contacts(tiling, tile, labels) | {
        "area_m2": area_m2,
        "has_land": np.array(has_land),
    }
