"""Bring the DEM into the store."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from hydrodask.core.errors import InputError
from hydrodask.core.grid import Window
from hydrodask.engine.store.rasters import PATCH, StoredRaster
from hydrodask.engine.workspace import Workspace
from hydrodask.io.raster.base import HIGHEST_LAND_M, LOWEST_LAND_M
from hydrodask.io.raster.dem import Dem
from hydrodask.io.raster.fill import Rim, merged, rims

MAX_COPIES = 4


def store_terrain(work: Workspace, dem: Dem, cache_key: Any) -> StoredRaster:
    """Copy the DEM into the store. `cache_key` holds its settings and its files' identities."""
    cell_m = float(dem.grid.cell_sizes().height_m.mean())
    fills: list[Rim] = []
    for _ in range(MAX_COPIES):  # one fill may hide another, as only the extremes are judged
        stored, manifest = _copy(work, dem, cache_key, [rim.height_m for rim in fills], cell_m)
        found = [Rim(*rim) for rim in manifest["rims"]]
        taken, plain = fills, [rim for rim in found if rim.is_fill(cell_m)]
        if dem.nodata is not None or not plain:
            break
        fills = fills + plain
    work.warn(*_fill_warnings(dem, taken, [rim for rim in found if rim in plain or rim.is_suspect]))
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


def _fill_warnings(dem: Dem, taken: list[Rim], suspects: list[Rim]) -> Iterator[str]:
    def listed(found: list[Rim]) -> str:
        return ", ".join(dem.as_stored(rim.height_m) for rim in found)

    if taken:
        yield (
            f"{dem.name} has cells of {listed(taken)} that cliffs set off from the land, as around "
            f"a clip or a void. They are taken as nodata. Confirm that with nodata = "
            f"[{listed(taken)}] beside its path, or keep them as terrain with nodata = []."
        )
    if blurred := [rim for rim in taken if rim.is_blurred]:
        yield (
            f"Resampling has mixed {listed(blurred)} into the cells of {dem.name} beside it, so "
            "heads along that edge are wrong. Resample the original with that value as its nodata."
        )
    if suspects:
        stated = [f"{value:.10g}" for value in dem.nodata or ()]
        nodata = ", ".join([*stated, listed(taken + suspects)])
        yield (
            f"{dem.name} has cells of {listed(suspects)} that cliffs set off from the land. They "
            f"are kept. If they stand for nodata, set nodata = [{nodata}] beside its path."
        )


def _copy(
    work: Workspace, dem: Dem, cache_key: Any, fills_m: list[float], cell_m: float
) -> tuple[StoredRaster, dict[str, Any]]:
    entry = work.store.entry("terrain", cache_key=[cache_key, fills_m] if fills_m else cache_key)
    stored = StoredRaster.at(entry / "elevation_m", dem.grid, "f4", np.nan)
    if not entry.done:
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
        entry.finish(range_m=[min(extremes_m), max(extremes_m)], rims=merged(found))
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
    found = [] if dem.nodata == () else rims(values, range_m, cell_m)
    return {"tiles": tiles, "range_m": range_m, "rims": found}
