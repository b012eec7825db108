"""Find the network that a folder already holds for a DEM, so that its ids stay valid.

Cache keys change with our code and with a file's path and dates. A derived network is therefore
known by its *origin*: a hash of the DEM's heights and place, and of the settings.
"""

import hashlib
import json
from functools import partial
from typing import Any

import numpy as np

from hydrodask.config.terrain import Terrain
from hydrodask.core.grid import Grid, Window
from hydrodask.engine.store.cache import CacheEntry, digest
from hydrodask.engine.store.rasters import StoredRaster
from hydrodask.engine.workspace import Workspace

# Release 15ba51c noted no origin. It named an entry by this version, and by what it was made from.
_FIRST_VERSION = "0.1.0"


def heights_digest(work: Workspace, terrain: StoredRaster) -> str:
    """Hash a DEM's heights and place. Stored networks are found by this, so it must not change."""
    entry = work.store.entry("digest", terrain=terrain.entry)
    if not entry.done:
        tasks = {patch.name: partial(_hash, terrain, patch) for patch in terrain.patches()}
        place = [f"{edge:.6f}" for edge in terrain.grid.lonlat_bounds()]
        hashes = work.runner.build(entry, "hash terrain", tasks)
        entry.finish(digest=digest([terrain.grid.window.shape, place, hashes]))
    return entry.manifest["digest"]


def kept_network(work: Workspace, origin: str) -> CacheEntry | None:
    for entry in work.store.finished("routed"):
        if entry.manifest.get("origin") == origin:
            return work.store.keep(entry)
    return None


def released_network(
    work: Workspace, given: Terrain, direction_files: Any, heights: str, origin: str
) -> CacheEntry | None:
    """Find a network that release 15ba51c derived from the same heights, and note its origin."""
    directions = given.flow_directions
    source = directions and directions.model_dump(mode="json", exclude={"coding"})
    recipe = [given.min_drainage_km2, [source, direction_files]]
    networks = {entry.name: entry for entry in work.store.finished("routed")}
    for old in work.store.finished("terrain"):
        name = f"routed-{digest([{'terrain': old.name, 'recipe': recipe}, _FIRST_VERSION])}"
        if name in networks and heights_digest(work, _stored_terrain(old)) == heights:
            networks[name].finish(**networks[name].manifest | {"origin": origin})
            return work.store.keep(networks[name])
    return None


def _stored_terrain(entry: CacheEntry) -> StoredRaster:
    grid = json.loads(entry.read("elevation_m/zarr.json"))["attributes"]["grid"]
    return StoredRaster.at(entry / "elevation_m", Grid(**grid), "f4", np.nan)


def _hash(terrain: StoredRaster, patch: Window) -> str:
    elevation_m = terrain.read(patch)
    elevation_m[np.isnan(elevation_m)] = np.inf  # NaN has many patterns of bits
    return hashlib.sha256(elevation_m.data).hexdigest()
