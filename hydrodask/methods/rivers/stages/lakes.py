"""Find the lakes in a DEM. SRTM and Copernicus show water as exactly level."""

import math
from functools import partial

import numpy as np
from scipy import ndimage

from hydrodask.core.grid import Window
from hydrodask.engine.store.rasters import StoredRaster
from hydrodask.engine.workspace import Workspace
from hydrodask.methods.rivers.kernels.tiles import LAKE_WIDTH_STEP_M

MARGIN_M, MAX_MARGIN_CELLS = 10_000, 512  # a patch sees this far beyond its edge
# A plain in whole metres is level too, and so is each step of a wide river. But those fall away
# along a whole side. A lake's shore is lower for half its width at most, or for this share.
MAX_OUTLET_WIDTHS, MAX_LOWER_SHORE_SHARE = 0.5, 0.05
_AROUND = np.ones((3, 3), bool)


def store_lakes(work: Workspace, terrain: StoredRaster, min_km2: float) -> StoredRaster:
    """Store, for each cell of a lake of `min_km2` or more, the lake's width."""
    entry = work.store.entry("lakes", terrain=terrain.entry, min_km2=min_km2)
    stored = StoredRaster.at(entry / "lake_width", terrain.grid, "u1")
    if not entry.done:
        tasks = {
            patch.name: partial(_store_patch, terrain, stored, patch, min_km2)
            for patch in terrain.patches()
        }
        written = work.runner.build(entry, "find lakes", tasks).values()
        stored.finish([tile for tiles in written for tile in tiles])
        entry.finish()
    return stored


def _store_patch(
    terrain: StoredRaster, stored: StoredRaster, patch: Window, min_km2: float
) -> list[tuple[int, int]]:
    sizes, row = terrain.grid.cell_sizes(), (patch.top + patch.bottom) // 2
    cell_m = sizes.height_m[row], sizes.width_m[row]
    margin = min(math.ceil(MARGIN_M / min(cell_m)), MAX_MARGIN_CELLS)
    window = Window(*(np.add(patch, np.array([-1, -1, 1, 1]) * margin).tolist()))
    widths_m = lake_widths_m(terrain.read(window), cell_m, min_km2)[patch.inside(window)]
    return stored.write(patch, np.ceil(widths_m / LAKE_WIDTH_STEP_M).clip(max=255).astype("u1"))


def lake_widths_m(
    elevation_m: np.ndarray, cell_m: tuple[float, float], min_km2: float
) -> np.ndarray:
    """Give each cell of a lake the diameter of the largest circle in that lake, and others 0.

    Arms that are under three cells wide are left out.
    """
    across = (elevation_m[:, 1:-1] == elevation_m[:, :-2]) & (
        elevation_m[:, 1:-1] == elevation_m[:, 2:]
    )
    middle = elevation_m[:, 1:-1]
    down = (middle[1:-1] == middle[:-2]) & (middle[1:-1] == middle[2:])
    level = np.pad(across[:-2] & across[1:-1] & across[2:] & down, 1)  # as all eight neighbours
    labels, _ = ndimage.label(level)
    widths_m, least_cells = np.zeros(elevation_m.shape, "f4"), min_km2 * 1e6 / math.prod(cell_m)
    for label, (rows, cols) in enumerate(ndimage.find_objects(labels), 1):
        if (rows.stop - rows.start + 2) * (cols.stop - cols.start + 2) < least_cells:
            continue
        box = tuple(slice(max(part.start - 2, 0), part.stop + 2) for part in (rows, cols))
        water = ndimage.binary_dilation(labels[box] == label, _AROUND)
        if water.sum() < least_cells:
            continue
        width_m = 2 * ndimage.distance_transform_edt(np.pad(water, 1), cell_m).max()
        shore_m = elevation_m[box][ndimage.binary_dilation(water) & ~water]
        lower = (shore_m < elevation_m[box][water][0]).sum()
        outlet_cells = MAX_OUTLET_WIDTHS * width_m / np.mean(cell_m)
        if lower <= max(outlet_cells, MAX_LOWER_SHORE_SHARE * len(shore_m)):
            widths_m[box][water] = width_m
    return widths_m
