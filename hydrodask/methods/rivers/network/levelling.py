"""Dig and fill a DEM along its rivers until none rises, in tasks of a bounded size.

A *stem* runs from a source down to an outlet, or to where it joins a larger river. Each is levelled
by itself, and then raised where it lies below the river that it joins.
"""

from functools import partial
from typing import Any

import numpy as np

from hydrodask.core.grid import Grid, Window
from hydrodask.core.ragged import offsets
from hydrodask.engine.store.cache import CacheEntry
from hydrodask.engine.store.codec import load_arrays, save_arrays
from hydrodask.engine.store.rasters import PATCH, StoredRaster
from hydrodask.hydro.profiles import never_rising
from hydrodask.hydro.topology import outlets_of
from hydrodask.methods.rivers.network.reaches import Reaches
from hydrodask.methods.rivers.network.routing.tiles import Passes, Tiling, groups

CELLS_PER_TASK = 2**19
NOTABLE_LEVELLING_M = 30


def levelled_terrain(entry: CacheEntry, grid: Grid) -> StoredRaster:
    return StoredRaster.at(entry / "elevation_m", grid, "f4", np.nan)


def _warnings(grid: Grid, change_m: float, row: int, col: int) -> list[str]:
    """Warn if the largest change, which is at this cell, is large."""
    if change_m <= NOTABLE_LEVELLING_M:
        return []
    lon, lat = grid.lonlat(row, col)
    return [
        f"Rivers are led through barriers and out of hollows, by as much as {change_m:.0f} m "
        f"at (lon, lat) ({lon:.3f}, {lat:.3f}). If that is a closed basin and no fault of the DEM, "
        "the flow below it is too high."
    ]


def store_levelled(passes: Passes, terrain: StoredRaster, entry: CacheEntry) -> list[str]:
    """Store the DEM beside the reaches of `entry`, levelled along them. Warn if it changed much."""
    table, runner = Reaches(entry).table, passes.work.runner
    down, rows = table["down"].to_numpy(), np.arange(len(table))
    stem = outlets_of(np.where(table["main_up"].to_numpy()[down] == rows, down, np.int32(-1)))
    before = np.cumsum(np.bincount(stem, table["stop"] - table["first"])).astype(np.int64)
    members, profiles = groups(before[stem] // CELLS_PER_TASK), passes.entry(["profiles", entry])
    tasks = {
        str(group): partial(_level_stems, entry, terrain, own, stem[own], profiles, str(group))
        for group, own in members.items()
    }
    touched = runner.build(profiles, "level rivers", tasks)

    top_m = np.empty(len(table), np.float32)
    for group, own in members.items():
        top_m[own] = load_arrays(profiles, str(group))["top_m"]
    save_arrays(profiles, "floors", floor_m=_floors_m(down, top_m))
    parts: dict[str, list[str]] = {}
    for group_name, patches in touched.items():
        for patch_name in patches:
            parts.setdefault(patch_name, []).append(f"{group_name}_{patch_name}")
    levelled = levelled_terrain(entry, terrain.grid)
    writes = {
        patch.name: partial(_write, terrain, levelled, patch, profiles, parts.get(patch.name, []))
        for patch in terrain.patches()
    }
    found = runner.build(entry, "level terrain", writes).values()
    levelled.finish([tile for patch in found for tile in patch["tiles"]])
    return _warnings(terrain.grid, *max(patch["largest"] for patch in found))


def _floors_m(down: np.ndarray, top_m: np.ndarray) -> np.ndarray:
    """Return the highest level below each reach. Each must come after the one that it joins."""
    tops_m, floors_m = np.nan_to_num(top_m, nan=-np.inf).tolist(), list[float]()
    for below in down.tolist():
        floors_m.append(max(tops_m[below], floors_m[below]) if below >= 0 else -np.inf)
    return np.array(floors_m, np.float32)


def _level_stems(
    network: CacheEntry,
    terrain: StoredRaster,
    rows: np.ndarray,
    stem: np.ndarray,
    profiles: CacheEntry,
    name: str,
) -> list[str]:
    """Store the levels of some whole stems by patch, and list those patches."""
    reaches, order = Reaches(network), np.lexsort((-rows, stem))
    joins = reaches.table["down"].to_numpy()[rows[order]] >= 0
    paths = zip(reaches.cells(rows[order]), joins, strict=True)
    own = [cells[:-1] if joining else cells for cells, joining in paths]
    cells, starts = np.concatenate(own), offsets(np.array(list(map(len, own))))
    height_m = terrain.values_at(*cells.T)
    level_m = np.empty_like(height_m)
    for members in groups(stem[order]).values():
        along = slice(starts[members[0]], starts[members[-1] + 1])
        level_m[along] = never_rising(height_m[along])
        known = np.flatnonzero(~np.isnan(height_m[along])) + along.start
        if len(known) and not joins[members[-1]]:  # an outlet keeps its height
            level_m[along] = np.maximum(level_m[along], height_m[known[-1]])
            level_m[known[-1]] = height_m[known[-1]]
    save_arrays(profiles, name, top_m=level_m[starts[:-1]][np.argsort(order)])

    patches, names = Tiling(terrain.grid, PATCH), []
    reach = np.repeat(rows[order].astype(np.int32), np.diff(starts))
    for patch, here in patches.by_tile(cells @ np.array([terrain.grid.cols, 1])).items():
        names.append(patch.name)
        part = {"cells": cells[here], "level_m": level_m[here], "reach": reach[here]}
        save_arrays(profiles, f"{name}_{patch.name}", **part)
    return names


def _write(
    terrain: StoredRaster,
    levelled: StoredRaster,
    patch: Window,
    profiles: CacheEntry,
    parts: list[str],
) -> dict[str, Any]:
    elevation_m, largest = terrain.read(patch), [0.0, 0, 0]
    if parts:
        stored = [load_arrays(profiles, name) for name in parts]
        cells, level_m, reach = (np.concatenate([p[key] for p in stored]) for key in stored[0])
        level_m = np.maximum(level_m, load_arrays(profiles, "floors")["floor_m"][reach])
        at = tuple((cells - patch[:2]).T)
        before_m = elevation_m[at]
        # Snapped reaches may share cells, and a void stays one.
        elevation_m[at] = np.where(np.isnan(before_m), np.nan, np.inf)
        with np.errstate(invalid="ignore"):
            np.minimum.at(elevation_m, at, level_m)
        change_m = np.nan_to_num(np.abs(elevation_m[at] - before_m))
        largest = [float(change_m.max()), *max(cells[change_m == change_m.max()].tolist())]
    return {"tiles": levelled.write(patch, elevation_m), "largest": largest}
