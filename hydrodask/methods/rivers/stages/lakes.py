"""Find the lakes in a DEM. SRTM and Copernicus show water as exactly level."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import ndimage

from hydrodask.core.grid import Window
from hydrodask.core.outlines import label_runs
from hydrodask.core.ragged import spans
from hydrodask.engine.store.rasters import StoredRaster
from hydrodask.engine.workspace import Workspace
from hydrodask.methods.rivers.kernels.tiles import LAKE_WIDTH_STEP_M

MARGIN_M, MAX_MARGIN_CELLS = 10_000, 512  # a patch sees this far beyond its edge
# A plain in whole metres is level too, and so is each step of a wide river. But those fall away
# along a whole side. A lake's shore is lower for half its width at most, or for this share.
MAX_OUTLET_WIDTHS, MAX_LOWER_SHORE_SHARE = 0.5, 0.05
ROWS_AT_ONCE = 64  # so few that they stay in the processor's cache

Box = tuple[slice, slice]


def store_lakes(
    work: Workspace, terrain: StoredRaster, min_km2: float, measured: bool
) -> StoredRaster:
    """Store, for each cell of a lake of `min_km2` or more, the lake's width: see `lakes_in`."""
    entry = work.store.entry("lakes", terrain=terrain.entry, min_km2=min_km2, measured=measured)
    stored = StoredRaster.at(entry / "lake_width", terrain.grid, "u1")
    if not entry.done:
        tasks = {
            patch.name: partial(_store_patch, terrain, stored, patch, min_km2, measured)
            for patch in terrain.patches()
        }
        written = work.runner.build(entry, "find lakes", tasks).values()
        stored.finish([tile for tiles in written for tile in tiles])
        entry.finish()
    return stored


def _store_patch(
    terrain: StoredRaster, stored: StoredRaster, patch: Window, min_km2: float, measured: bool
) -> list[tuple[int, int]]:
    sizes, row = terrain.grid.cell_sizes(), (patch.top + patch.bottom) // 2
    cell_m = sizes.height_m[row], sizes.width_m[row]
    margin = min(math.ceil(MARGIN_M / min(cell_m)), MAX_MARGIN_CELLS)
    window = Window(*(np.add(patch, np.array([-1, -1, 1, 1]) * margin).tolist()))
    steps = np.zeros(window.shape, "u1")
    for box, water, width_m in lakes_in(terrain.read(window), cell_m, min_km2, measured):
        steps[box][water] = min(np.ceil(np.float32(width_m) / LAKE_WIDTH_STEP_M), 255)
    return stored.write(patch, steps[patch.inside(window)])


def lakes_in(
    elevation_m: np.ndarray, cell_m: tuple[float, float], min_km2: float, measured: bool = True
) -> Iterator[tuple[Box, np.ndarray, float]]:
    """Yield each lake's box, its mask in that box, and the diameter of the largest circle in it.

    Arms that are under three cells wide are left out. Unless lakes are `measured`, which takes
    longer, one may be wider than is said.
    """
    least_cells = min_km2 * 1e6 / math.prod(cell_m)
    for box, level in _level_surfaces(elevation_m, least_cells):
        water = _grown_all_round(level)
        if water.sum() < least_cells:
            continue
        shore = (_grown(water) | _grown(water.T).T) & ~water
        # Low ground counts from three cells wide: a conditioned DEM may have a river carved along
        # the shore, or right through the lake.
        low = elevation_m[box] < elevation_m[box][water][0]
        lower = (shore & _grown_all_round(~_grown_all_round(~low))).sum()
        # The width at which so much lower shore is an outlet. Most plains are too small for it.
        least_m = lower / MAX_OUTLET_WIDTHS * np.mean(cell_m)
        least_m *= lower > MAX_LOWER_SHORE_SHARE * shore.sum()
        if least_m > 2 * math.sqrt(water.sum() * math.prod(cell_m) / math.pi) + math.hypot(*cell_m):
            continue
        width_m = 4 * min(cell_m)  # of three cells by three
        if measured or width_m < least_m:
            width_m = 2 * ndimage.distance_transform_edt(np.pad(water, 1), cell_m).max()
        if width_m >= least_m:
            yield box, water, width_m


def _level_surfaces(
    elevation_m: np.ndarray, least_cells: float
) -> Iterator[tuple[Box, np.ndarray]]:
    """Yield each large set of adjoining cells that equal all their neighbours: its box and mask.

    Few cells are level, so they are joined as runs along the rows.
    """
    (rows, cols), strips = elevation_m.shape, [np.empty(0, int)]
    for top in range(0, rows - 2, ROWS_AT_ONCE):
        strips.append(top * cols + _ends_of_runs(elevation_m[top : top + ROWS_AT_ONCE + 2]))
    start, stop = np.concatenate(strips).reshape(-1, 2).T
    labels = label_runs(start, stop, cols)
    # With its neighbours, the first level cell of a lake makes nine, and any other adds three.
    for label in np.flatnonzero(3 * np.bincount(labels, stop - start) + 6 >= least_cells):
        own = np.flatnonzero(labels == label)
        row, col = np.divmod(spans(start[own], stop[own] - start[own]), cols)
        top, left = max(row[0] - 4, 0), max(col.min() - 4, 0)
        box = np.s_[top : row[-1] + 5, left : col.max() + 5]
        mask = np.zeros(elevation_m[box].shape, bool)
        mask[row - top, col - left] = True
        yield box, mask


def _ends_of_runs(elevation_m: np.ndarray) -> np.ndarray:
    """List the cells at which runs of level cells start and stop, numbered row by row."""
    cols, height_m = elevation_m.shape[1], elevation_m.ravel()
    same = height_m[1:] == height_m[:-1]
    across = same[1:] & same[:-1]
    across[cols - 2 :: cols] = across[cols - 1 :: cols] = False  # these wrap around
    pairs = across[cols:] & across[:-cols] & (height_m[cols + 2 :] == height_m[2:-cols])
    level = np.concatenate([[False], pairs[cols:] & pairs[:-cols], [False]])
    return np.flatnonzero(level[1:] != level[:-1]) + cols + 1


def _grown_all_round(mask: np.ndarray) -> np.ndarray:
    return _grown(_grown(mask).T).T


def _grown(mask: np.ndarray) -> np.ndarray:
    """Add the cells above and below those of a mask."""
    grown = mask.copy("K")
    grown[1:] |= mask[:-1]
    grown[:-1] |= mask[1:]
    return grown
