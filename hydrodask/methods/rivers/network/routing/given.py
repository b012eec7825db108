"""Flow directions that a study gives, read patch by patch."""

import hashlib
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from hydrodask.core.grid import Window
from hydrodask.engine.store.cache import digest
from hydrodask.engine.store.rasters import PATCH, StoredRaster
from hydrodask.engine.workspace import Workspace
from hydrodask.hydro.directions import NO_LAND, OUTLET, STEPS
from hydrodask.hydro.flood import NEIGHBOURS
from hydrodask.io.raster.rasters import cut
from hydrodask.methods.rivers.inputs.d8 import (
    CODED_STEPS,
    CODINGS,
    D8_NODATA,
    choose_coding,
    slope_sums,
)
from hydrodask.methods.rivers.inputs.routing import Routing
from hydrodask.methods.rivers.network.routing.tiles import Tiling, grown


@dataclass(frozen=True)
class GivenTile:
    codes: StoredRaster
    coding: str
    tile: Window

    def read(self) -> np.ndarray:
        """Return the directions of the tile. In a ring of cells around it, they only tell land."""
        meaning = np.full(256, OUTLET, np.uint8)
        meaning[list(CODINGS[self.coding].codes)] = list(map(NEIGHBOURS.index, CODED_STEPS))
        meaning[D8_NODATA] = NO_LAND
        directions = meaning[self.codes.read(grown(self.tile, 1))]
        own, (rows, cols) = directions[1:-1, 1:-1], self.tile.shape
        for code, (row, col) in enumerate(STEPS[:OUTLET] + 1):
            own[(own == code) & (directions[row:, col:][:rows, :cols] == NO_LAND)] = OUTLET
        return directions


@dataclass(frozen=True)
class GivenDirections:
    codes: StoredRaster
    coding: str
    content: str  # a hash of the codes
    warnings: list[str]

    def tiles(self, tiling: Tiling) -> dict[Window, GivenTile]:
        return {tile: GivenTile(self.codes, self.coding, tile) for tile in tiling.tiles()}


def store_directions(
    work: Workspace, routing: Routing, terrain: StoredRaster, cache_key: Any
) -> GivenDirections | None:
    """Copy the study's directions into the store, if it has any, and find their coding."""
    if routing.directions is None:
        return None
    entry = work.store.entry("directions", terrain=terrain.entry, cache_key=cache_key)
    codes = StoredRaster.at(entry / "codes", terrain.grid, "u1", D8_NODATA)
    if not entry.done:
        tasks = {
            patch.name: partial(_copy, routing, terrain, codes, patch)
            for patch in Tiling(terrain.grid, PATCH).tiles()
        }
        found = list(work.runner.build(entry, "read directions", tasks).values())
        codes.finish([tile for patch in found for tile in patch["tiles"]])
        held = np.unique([code for patch in found for code in patch["held"]])
        coding, warnings = choose_coding(
            held,
            lambda coding: np.sum([patch["slopes"][coding] for patch in found], axis=0),
            routing.coding,
            routing.directions.name,
        )
        content = digest([patch["sha256"] for patch in found])
        entry.finish(coding=coding, content=content, warnings=warnings)
    return GivenDirections(codes, **entry.manifest)


def _copy(
    routing: Routing, terrain: StoredRaster, codes: StoredRaster, patch: Window
) -> dict[str, Any]:
    d8, elevation_m, grid = routing.read_codes(patch), terrain.read(patch), cut(routing.grid, patch)
    held = np.flatnonzero(np.bincount(d8.ravel()))
    slopes = {
        name: slope_sums(d8, elevation_m, grid, coding.codes)
        for name, coding in CODINGS.items()
        if coding.allows(held)
    }
    found = {"tiles": codes.write(patch, d8), "held": held.tolist(), "slopes": slopes}
    return found | {"sha256": hashlib.sha256(d8.data).hexdigest()}
