"""Route the flow over a stored DEM, from filling it to linking its tiles."""

from collections.abc import Mapping

from hydrodask.core.grid import Window
from hydrodask.engine.store.rasters import StoredRaster
from hydrodask.engine.workspace import Workspace
from hydrodask.methods.rivers.network.routing import tiles
from hydrodask.methods.rivers.network.routing.accumulation import (
    DirectedTile,
    DrainedTile,
    drain_tiles,
)
from hydrodask.methods.rivers.network.routing.descent import descend
from hydrodask.methods.rivers.network.routing.given import GivenDirections
from hydrodask.methods.rivers.network.routing.tiles import Passes, Tiling

NO_CHANNELS_KM2 = 1e9  # more than any river drains


def open_passes(work: Workspace, terrain: StoredRaster, given: GivenDirections | None) -> Passes:
    cache_key = [terrain.entry, given and given.codes.entry]
    return Passes(work, Tiling(terrain.grid, tiles.SIDE), cache_key)


def route(
    passes: Passes,
    terrain: StoredRaster,
    given: GivenDirections | None,
    name: str,
    channel_km2: float = NO_CHANNELS_KM2,
) -> tuple[dict[Window, DrainedTile], list[str]]:
    """Route every tile by the given directions, or else by the DEM's; and warn of closed basins.

    The tiles' `streams` hold every cell that drains `channel_km2` or more.
    """
    directed: Mapping[Window, DirectedTile]
    directed, warnings = (given.tiles(passes.tiling), []) if given else descend(passes, terrain)
    return drain_tiles(passes, directed, name, channel_km2), warnings
