"""Tell lines that were made from the DEM from those that were not, by how many run uphill."""

from functools import partial

import numpy as np

from hydrodask.core.errors import some
from hydrodask.core.ragged import offsets
from hydrodask.engine.store.cache import CacheEntry
from hydrodask.engine.store.codec import load_arrays
from hydrodask.engine.store.rasters import StoredRaster
from hydrodask.engine.workspace import Workspace
from hydrodask.methods.rivers.inputs.river_lines import RiverLines
from hydrodask.methods.rivers.network.reaches import Reaches

# Lines are from another source than the DEM if more than this share of them climb more than this.
MAX_RISING_SHARE = 0.05
MAX_RISE_M = 2
MAX_BUNDLES_CHECKED = 16  # a larger network is judged by a sample


def should_snap(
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
