"""Derive a river network from a DEM, or from the flow directions that a study gives."""

from functools import partial
from typing import Any

from hydrodask.config.terrain import Terrain
from hydrodask.engine.store.cache import CacheEntry, digest
from hydrodask.engine.store.rasters import StoredRaster
from hydrodask.engine.workspace import Workspace
from hydrodask.methods.rivers.inputs.routing import DerivedRivers
from hydrodask.methods.rivers.network import keeping
from hydrodask.methods.rivers.network.drainage import Drainage
from hydrodask.methods.rivers.network.inflows import inflow_warnings
from hydrodask.methods.rivers.network.levelling import levelled_terrain, store_levelled
from hydrodask.methods.rivers.network.reaches import Reaches
from hydrodask.methods.rivers.network.routing.channels import store_reaches
from hydrodask.methods.rivers.network.routing.given import GivenDirections, store_directions
from hydrodask.methods.rivers.network.routing.route import open_passes, route
from hydrodask.methods.rivers.network.routing.tiles import Passes


def derive_network(
    work: Workspace, given: Terrain, rivers: DerivedRivers, terrain: StoredRaster, files: Any
) -> tuple[Reaches, StoredRaster]:
    """Derive the rivers and level the terrain along them, unless the folder holds that already.

    `files` are the identities of the flow directions' files.
    """
    directions = store_directions(work, rivers.routing, terrain, [given.flow_directions, files])
    heights = keeping.heights_digest(work, terrain)
    codes = directions and [directions.coding, directions.content]
    origin = digest([heights, codes, float(rivers.min_drainage_km2)])
    passes = open_passes(work, terrain, directions)
    entry = keeping.kept_network(work, origin)
    if not entry and not (directions and directions.coding != "esri"):
        entry = keeping.released_network(work, given, files, heights, origin)
    if not entry:
        entry = work.store.entry("routed", origin=origin, side=passes.tiling.side)
        warnings = _derive(passes, rivers, terrain, directions, entry)
        entry.finish(origin=origin, left_out=0, warnings=warnings)
        passes.discard()
    work.warn(*(directions.warnings if directions else ()), *entry.manifest["warnings"])
    return Reaches(entry), levelled_terrain(entry, terrain.grid)


def _derive(
    passes: Passes,
    rivers: DerivedRivers,
    terrain: StoredRaster,
    directions: GivenDirections | None,
    entry: CacheEntry,
) -> list[str]:
    drained, closed = route(passes, terrain, directions, rivers.name, rivers.min_drainage_km2)
    ends = store_reaches(passes, drained, rivers.min_drainage_km2, rivers.name, entry)
    task = partial(inflow_warnings, Drainage(terrain, drained), ends)
    inflows = passes.work.runner.build(entry, "find inflows", {"inflows": task})["inflows"]
    return [*inflows, *closed, *store_levelled(passes, terrain, entry)]
