"""Bring the DEM into the store."""

from functools import partial
from typing import Any

import numpy as np

from hydrodask.core.errors import InputError
from hydrodask.core.grid import Window
from hydrodask.engine.store.rasters import PATCH, StoredRaster
from hydrodask.engine.workspace import Workspace
from hydrodask.io.raster.base import LOWEST_LAND_M
from hydrodask.io.raster.rasters import Raster

HIGHEST_LAND_M = 9000


def store_terrain(work: Workspace, dem: Raster, cache_key: Any) -> StoredRaster:
    """Copy the DEM into the store. `cache_key` holds its settings and its files' identities."""
    entry = work.store.entry("terrain", cache_key=cache_key)
    stored = StoredRaster.at(entry / "elevation_m", dem.grid, "f4", np.nan)
    if not entry.done:
        tasks = {
            patch.name: partial(_copy_patch, dem.within(patch), stored, patch)
            for patch in dem.windows(PATCH)
        }
        task_results = list(filter(None, work.runner.build(entry, "read terrain", tasks).values()))
        if not task_results:
            raise InputError(dem.name, "every cell is nodata", "Check the file's nodata value.")
        stored.finish([tile for task_result in task_results for tile in task_result["tiles"]])
        extremes_m = [value for task_result in task_results for value in task_result["range_m"]]
        entry.finish(range_m=[min(extremes_m), max(extremes_m)])
    lowest_m, highest_m = entry.manifest["range_m"]
    if highest_m > HIGHEST_LAND_M:
        work.warn(
            f"{dem.name} reaches {highest_m:,.0f} m, higher than any land. If those are feet, "
            'say units = "ft"; if that value means nodata, tag it in the file.'
        )
    if lowest_m < LOWEST_LAND_M:
        work.warn(
            f"{dem.name} goes down to {lowest_m:,.0f} m, lower than any land. "
            "Set the sea floor, or whatever that value stands for, to nodata."
        )
    return stored


def _copy_patch(dem: Raster, stored: StoredRaster, patch: Window) -> dict[str, Any] | None:
    values = dem.read(patch)
    if not (tiles := stored.write(patch, values)):
        return None
    return {"tiles": tiles, "range_m": [float(np.nanmin(values)), float(np.nanmax(values))]}
