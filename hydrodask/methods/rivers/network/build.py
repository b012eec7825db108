"""Turn a study's river lines into reaches that follow the DEM's valleys."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from hydrodask.core.errors import InputError, some
from hydrodask.engine.store.cache import CacheEntry
from hydrodask.engine.store.rasters import StoredRaster
from hydrodask.engine.workspace import Workspace
from hydrodask.methods.rivers.inputs.river_lines import RiverLines
from hydrodask.methods.rivers.network.area_check import check_areas
from hydrodask.methods.rivers.network.drainage import Drainage, with_areas
from hydrodask.methods.rivers.network.inflows import inflow_warnings
from hydrodask.methods.rivers.network.join import join_paths
from hydrodask.methods.rivers.network.levelling import levelled_terrain, store_levelled
from hydrodask.methods.rivers.network.reaches import Reaches, store_paths
from hydrodask.methods.rivers.network.rises import should_snap
from hydrodask.methods.rivers.network.routing.given import store_directions
from hydrodask.methods.rivers.network.routing.route import open_passes, route
from hydrodask.methods.rivers.network.side_channels import side_channel_warnings
from hydrodask.methods.rivers.network.snap import snap_paths

# The terrain is levelled along rivers that were routed.
ReachesAndTerrain = tuple[Reaches, StoredRaster]


def fit_network(
    work: Workspace, lines: RiverLines, reaches: Reaches, terrain: StoredRaster, cache_key: Any
) -> ReachesAndTerrain:
    """Give traced lines what they lack: links, a place in the valleys, and drainage areas."""
    assert lines.routing is not None
    if "next_id" not in lines.columns:
        entry = work.store.entry("joined", reaches=reaches.entry, terrain=terrain.entry)
        if not entry.done:
            task = partial(_join, reaches.entry, terrain, lines.name, entry)
            entry.finish(**work.runner.build(entry, "join rivers", {"whole": task})["whole"])
        work.warn(*entry.manifest["warnings"])
        reaches = Reaches(entry)
    if has_areas := "area_km2" in lines.columns:
        check_areas(work, lines, reaches, terrain)
    snap = should_snap(work, lines, reaches, terrain) if lines.snap is None else lines.snap
    if has_areas and not snap:
        return reaches, terrain
    entry = work.store.entry(
        "routed", reaches=reaches.entry, terrain=terrain.entry, snap=snap, cache_key=cache_key
    )
    if not entry.done:
        given = store_directions(work, lines.routing, terrain, cache_key)
        passes = open_passes(work, terrain, given)
        drained, closed = route(passes, terrain, given, lines.routing.name)
        drainage = with_areas(passes, terrain, drained)
        task = partial(_fit, reaches.entry, terrain, lines.name, snap, has_areas, entry, drainage)
        label = "snap rivers" if snap else "measure catchments"
        found = work.runner.build(entry, label, {"whole": task})["whole"]
        # Closed basins add to no area that the lines give themselves.
        found["warnings"] += given.warnings if given else [] if has_areas else closed
        found["warnings"] += store_levelled(passes, terrain, entry) if snap else []
        entry.finish(**found)
        passes.discard()
    work.warn(*entry.manifest["warnings"])
    return Reaches(entry), levelled_terrain(entry, terrain.grid) if snap else terrain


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
