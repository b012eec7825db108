"""Bring the DEM into the store."""

from functools import partial
from typing import Any

import numpy as np

from hydrodask.core.errors import InputError
from hydrodask.core.grid import Window
from hydrodask.engine.store.rasters import PATCH, StoredRaster
from hydrodask.engine.workspace import Workspace
from hydrodask.io.raster.base import HIGHEST_LAND_M, LOWEST_LAND_M
from hydrodask.io.raster.dem import Dem
from hydrodask.io.raster.fill import Rim, fills, may_be_land, rims


def store_terrain(work: Workspace, dem: Dem, cache_key: Any) -> StoredRaster:
    """Copy the DEM into the store. `cache_key` holds its settings and its files' identities."""
    stored, manifest = _copy(work, dem, cache_key, [])
    for height_m in filter(may_be_land, manifest["fills_m"]):
        work.warn(
            f"{dem.name} has cells of {height_m:,g} m that cliffs set off from the land. If they "
            f"stand for nodata, set nodata = [{height_m / dem.factor:g}] beside its path."
        )
    if fills_m := [height_m for height_m in manifest["fills_m"] if not may_be_land(height_m)]:
        stored, manifest = _copy(work, dem, [cache_key, fills_m], fills_m)
        listed = ", ".join(f"{height_m / dem.factor:g}" for height_m in fills_m)
        work.warn(
            f"{dem.name} has cells of {listed} that cliffs set off from the land, as around a clip "
            f"or a void. They are taken as nodata. Confirm that with nodata = [{listed}] beside "
            "its path, or keep them as terrain with nodata = []."
        )
    lowest_m, highest_m = manifest["range_m"]
    if highest_m > HIGHEST_LAND_M:
        work.warn(
            f"{dem.name} reaches {highest_m:,.0f} m, higher than any land. If those are feet, "
            'say units = "ft"; if that value means nodata, give it as nodata.'
        )
    if lowest_m < LOWEST_LAND_M:
        work.warn(
            f"{dem.name} goes down to {lowest_m:,.0f} m, lower than any land. "
            "Set the sea floor, or whatever that value stands for, to nodata."
        )
    return stored


def _copy(
    work: Workspace, dem: Dem, cache_key: Any, fills_m: list[float]
) -> tuple[StoredRaster, dict[str, Any]]:
    entry = work.store.entry("terrain", cache_key=cache_key)
    stored = StoredRaster.at(entry / "elevation_m", dem.grid, "f4", np.nan)
    if not entry.done:
        cell_m = float(dem.grid.cell_sizes().height_m.mean())
        tasks = {
            patch.name: partial(_copy_patch, dem.within(patch), stored, patch, fills_m, cell_m)
            for patch in dem.windows(PATCH)
        }
        task_results = list(filter(None, work.runner.build(entry, "read terrain", tasks).values()))
        if not task_results:
            raise InputError(dem.name, "every cell is nodata", "Check the file's nodata value.")
        stored.finish([tile for task_result in task_results for tile in task_result["tiles"]])
        extremes_m = [value for task_result in task_results for value in task_result["range_m"]]
        found = (Rim(*rim) for task_result in task_results for rim in task_result["rims"])
        entry.finish(range_m=[min(extremes_m), max(extremes_m)], fills_m=fills(found, cell_m))
    return stored, entry.manifest


def _copy_patch(
    dem: Dem, stored: StoredRaster, patch: Window, fills_m: list[float], cell_m: float
) -> dict[str, Any] | None:
    values = dem.read(patch)
    for height_m in fills_m:
        values[values == height_m] = np.nan
    if not (tiles := stored.write(patch, values)):
        return None
    range_m = [float(np.nanmin(values)), float(np.nanmax(values))]
    found = rims(values, range_m, cell_m) if dem.seek_fill else []
    return {"tiles": tiles, "range_m": range_m, "rims": found}
