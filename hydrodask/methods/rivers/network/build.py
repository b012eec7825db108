"""Turn a study's river lines into reaches that follow the DEM's valleys."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from hydrodask.core.errors import InputError, some
from hydrodask.core.ragged import offsets
from hydrodask.engine.store.cache import CacheEntry
from hydrodask.engine.store.codec import load_arrays
from hydrodask.engine.store.rasters import StoredRaster
from hydrodask.engine.workspace import Workspace
from hydrodask.methods.rivers.inputs.river_lines import RiverLines
from hydrodask.methods.rivers.inputs.routing import Routing
from hydrodask.methods.rivers.network.area_check import check_areas
from hydrodask.methods.rivers.network.derive import open_passes, route
from hydrodask.methods.rivers.network.drainage import Drainage, WholeDrainage, drain
from hydrodask.methods.rivers.network.inflows import inflow_warnings
from hydrodask.methods.rivers.network.join import join_paths
from hydrodask.methods.rivers.network.levelling import (
    levelled_terrain,
    levelling_warnings,
    store_levelled,
)
from hydrodask.methods.rivers.network.reaches import Reaches, store_paths
from hydrodask.methods.rivers.network.routing.given import store_directions
from hydrodask.methods.rivers.network.side_channels import side_channel_warnings
from hydrodask.methods.rivers.network.snap import snap_paths
from hydrodask.methods.rivers.network.tiled_drainage import with_areas

# Lines are from another source than the DEM if more than this share of them climb more than this.
MAX_RISING_SHARE = 0.05
MAX_RISE_M = 2
MAX_BUNDLES_CHECKED = 16  # a larger network is judged by a sample

# The terrain is levelled along rivers that were routed.
ReachesAndTerrain = tuple[Reaches, StoredRaster]


def fit_network(
    work: Workspace, lines: RiverLines, reaches: Reaches, terrain: StoredRaster, cache_key: Any
) -> ReachesAndTerrain:
    """Give traced lines what they lack: links, a place in the valleys, and drainage areas."""
    assert lines.routing is not None
    if "next_id" not in lines.columns:
        entry = work.store.entry("joined", reaches=reaches.entry, terrain=terrain.entry)
        task = partial(_join, reaches.entry, terrain, lines.name, entry)
        reaches = _build(work, entry, "join rivers", task)
    if has_areas := "area_km2" in lines.columns:
        check_areas(work, lines, reaches, terrain)
    snap = _should_snap(work, lines, reaches, terrain) if lines.snap is None else lines.snap
    if has_areas and not snap:
        return reaches, terrain
    entry = work.store.entry(
        "routed", reaches=reaches.entry, terrain=terrain.entry, snap=snap, cache_key=cache_key
    )
    label = "snap rivers" if snap else "measure catchments"
    fit = partial(_fit, reaches.entry, terrain, lines.name, snap, has_areas, entry)
    if not (lines.routing.fits_in_memory or entry.done):
        given = store_directions(work, lines.routing, terrain, cache_key)
        passes = open_passes(work, terrain, given)
        drained, closed = route(passes, terrain, given, lines.routing.name)
        task = partial(fit, with_areas(passes, terrain, drained))
        found = work.runner.build(entry, label, {"whole": task})["whole"]
        found["warnings"] += given.warnings if given else [] if has_areas else closed
        found["warnings"] += store_levelled(passes, terrain, entry) if snap else []
        entry.finish(**found)
        passes.discard()
    reaches = _build(work, entry, label, partial(_fit_in_memory, fit, terrain, lines.routing))
    return reaches, levelled_terrain(entry, terrain.grid) if snap else terrain


def _build(work: Workspace, entry: CacheEntry, label: str, task: partial) -> Reaches:
    if not entry.done:
        entry.finish(**work.runner.build(entry, label, {"whole": task})["whole"])
    work.warn(*entry.manifest["warnings"])
    return Reaches(entry)


def _store_levelled(
    entry: CacheEntry, drainage: WholeDrainage, reach_paths: pd.DataFrame
) -> list[str]:
    """Store the DEM levelled along the rivers, and return a warning if it changed much."""
    levelled_m, stored = drainage.levelled(reach_paths), levelled_terrain(entry, drainage.grid)
    stored.finish(stored.write(drainage.grid.window, levelled_m))
    cells = np.concatenate(list(reach_paths["cells"]))
    numbers = drainage.numbers(cells)
    change_m = np.nan_to_num(np.abs(levelled_m.ravel()[numbers] - drainage.elevation_m[numbers]))
    return levelling_warnings(drainage.grid, change_m.max(), *cells[change_m.argmax()])


def _join(
    traced: CacheEntry, terrain: StoredRaster, name: str, entry: CacheEntry
) -> dict[str, Any]:
    drawn = Reaches(traced)
    reach_paths = join_paths(drawn.reach_paths(), terrain, traced.manifest["highest_id"] + 1)
    store_paths(reach_paths, terrain.grid, name, entry)
    return {
        "left_out": drawn.left_out,
        "warnings": side_channel_warnings(Reaches(entry).table, name),
    }


def _fit_in_memory(fit: partial, terrain: StoredRaster, routing: Routing) -> dict[str, Any]:
    drainage = drain(terrain, routing)
    found = fit(drainage)
    return found | {"warnings": [*drainage.warnings, *found["warnings"]]}


def _fit(
    traced: CacheEntry,
    terrain: StoredRaster,
    name: str,
    snap: bool,
    has_areas: bool,
    entry: CacheEntry,
    drainage: Drainage,
) -> dict[str, Any]:
    """Snap the traced lines, or measure their areas, or both; and store them."""
    warnings = []
    reach_paths = drawn = Reaches(traced).reach_paths(downhill_on=terrain)
    if not has_areas:
        reach_paths = drawn.assign(area_km2=drainage.catchments_km2(drawn))
    if snap:
        reach_paths = snap_paths(drainage, reach_paths, has_areas)
        if reach_paths.empty:
            remedy = "Check both files' CRS and that areas are in km², or leave terrain.rivers out."
            raise InputError(name, "none of its reaches lies near a river of the DEM", remedy)
        if isinstance(drainage, WholeDrainage):  # or tasks level it afterwards
            warnings += _store_levelled(entry, drainage, reach_paths)
        warnings.append(
            f"{len(reach_paths):,} reaches of {name} are moved on to the DEM's flow paths."
        )
        if len(lost := np.setdiff1d(drawn["reach_id"], reach_paths["reach_id"])):
            warnings.append(
                f"{len(lost):,} of {len(drawn):,} reaches could not be placed, as the DEM has no "
                f"river of their size near them, and are left out: {some(lost, 20)}."
            )
    if not has_areas:
        if snap:
            reach_paths = reach_paths.assign(area_km2=drainage.catchments_km2(reach_paths))
        ends = np.array([cells[-2:][0] for cells in reach_paths["cells"]])
        warnings += inflow_warnings(drainage, drainage.numbers(ends))
        warnings += _gap_warnings(drainage, reach_paths, name)
    store_paths(reach_paths, terrain.grid, name, entry)
    left_out = Reaches(traced).left_out + len(drawn) - len(reach_paths)
    return {"left_out": left_out, "warnings": warnings}


def _gap_warnings(drainage: Drainage, reach_paths: pd.DataFrame, name: str) -> list[str]:
    is_outlet = ~reach_paths["next_id"].isin(reach_paths["reach_id"])
    broken = reach_paths["cells"][is_outlet & (drainage.next_across_gaps(reach_paths) >= 0)]
    if broken.empty:
        return []
    lon, lat = drainage.grid.lonlat(*np.transpose([cells[-1] for cells in broken]))
    places = some((f"({x:.3f}, {y:.3f})" for x, y in zip(lon, lat, strict=True)), 4)
    return [
        f"The lines of {name} have {len(broken):,} gap(s), at (lon, lat) {places}. The water "
        "follows the DEM across, but no site or diversion does."
    ]


def _should_snap(
    work: Workspace, lines: RiverLines, reaches: Reaches, terrain: StoredRaster
) -> bool:
    """Decide whether so many lines run uphill that they must be snapped."""
    entry = work.store.entry("rises", reaches=reaches.entry, terrain=terrain.entry)
    if not entry.done:
        bundles = list(reaches.table.groupby(["piece", "bundle"]).indices.items())
        tasks, checked = {}, 0
        for (piece, bundle), rows in bundles[:: -(-len(bundles) // MAX_BUNDLES_CHECKED)]:
            members = reaches.table.iloc[rows].sort_values("first")
            columns = (
                members[name].to_numpy() for name in ("reach_id", "stop", "backwards", "isolated")
            )
            name = f"{piece}_{bundle}"
            tasks[name] = partial(_rising, reaches.entry, name, terrain, *columns)
            checked += len(rows)
        found = work.runner.map("check rivers", tasks).values()
        entry.finish(checked=checked, rising=sorted(id for ids in found for id in ids))
    checked, rising = entry.manifest["checked"], entry.manifest["rising"]
    if len(rising) > MAX_RISING_SHARE * checked:
        return True
    if rising:
        work.warn(
            f"{len(rising):,} of {checked:,} reaches checked in {lines.name} rise downstream by "
            f"more than {MAX_RISE_M} m ({some(rising)}). They are used as drawn, unless "
            "terrain.snap_rivers = true."
        )
    return False


def _rising(
    traced: CacheEntry,
    bundle: str,
    terrain: StoredRaster,
    ids: np.ndarray,
    stops: np.ndarray,
    backwards: np.ndarray,
    isolated: np.ndarray,
) -> list[int]:
    """List the ids of a bundle's reaches that run uphill. The arrays are in stored order."""
    height_m = terrain.values_at(*load_arrays(traced, f"cells/{bundle}")["cells"].T).astype(float)
    counts = np.diff(stops, prepend=0)
    # Each line is set far below the last, so that one running minimum serves them all.
    drop_m = 1e5 * np.repeat(np.arange(len(stops)), counts)
    as_drawn_m = height_m - drop_m - np.fmin.accumulate(height_m - drop_m)
    backward_m = height_m + drop_m - np.fmin.accumulate((height_m + drop_m)[::-1])[::-1]
    as_drawn, backward = (
        np.fmax.reduceat(climb_m, offsets(counts)[:-1]) > MAX_RISE_M
        for climb_m in (as_drawn_m, backward_m)
    )
    rises = np.where(isolated, as_drawn & backward, np.where(backwards, backward, as_drawn))
    return ids[rises].tolist()
