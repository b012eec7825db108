"""What plants do to the river: how far they regulate it, and where they leave it little water."""

from functools import partial

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from hydrodask.core.grid import LONLAT
from hydrodask.core.outlines import in_lonlat
from hydrodask.core.ragged import spans
from hydrodask.engine.store.cache import CacheEntry
from hydrodask.engine.store.codec import load_arrays, save_arrays
from hydrodask.engine.workspace import Workspace
from hydrodask.hydro.power import SECONDS_PER_YEAR
from hydrodask.hydro.topology import accumulate
from hydrodask.methods.rivers.kernels.paths import distances_along_m
from hydrodask.methods.rivers.stages.blocks import Blocks
from hydrodask.methods.rivers.stages.flow import StoredFlow
from hydrodask.methods.rivers.stages.intakes import intake_sites, reaches_of
from hydrodask.methods.rivers.stages.prepare import Prepared

# From this degree of regulation a river counts as regulated (Lehner et al. 2011, from memory).
REGULATED_FROM = 0.02
# For all plants, and for the profitable ones alone.
_PREFIXES = ("", "profitable_")
_EFFECTS = [
    prefix + name for prefix in _PREFIXES for name in ("degree_of_regulation", "bypassed_km")
]


def degree_of_regulation(storage_m3: np.ndarray, mean_flow_m3s: np.ndarray) -> np.ndarray:
    """Active storage upstream ÷ the yearly flow. It is NaN where there is no flow."""
    return storage_m3 / np.where(mean_flow_m3s > 0, mean_flow_m3s * SECONDS_PER_YEAR, np.nan)


def river_effects(work: Workspace, prepared: Prepared, plants: pd.DataFrame) -> gpd.GeoDataFrame:
    """List the affected river as stretches: reaches, cut at each dam, intake and powerhouse."""
    # Storage and a count of open diversions change at sites, and are carried downstream.
    diverts = (plants["kind"] == "diversion").to_numpy(float)
    at_intake = np.column_stack([plants["active_storage_m3"], diverts])
    changes = np.vstack([at_intake, at_intake * (0, -1)])
    changes = np.hstack(
        [changes, changes * np.tile(plants["profitable"].to_numpy(bool), 2)[:, None]]
    )
    by_site = (
        pd.DataFrame(changes).groupby(np.append(intake_sites(plants), plants["site_id"])).sum()
    )
    sites, changes, blocks = (
        by_site.index.to_numpy(np.int64),
        by_site.to_numpy(),
        prepared.sites.blocks,
    )
    key = pd.util.hash_pandas_object(by_site).tolist()
    entry = work.store.entry(
        "river_effects", blocks=blocks.entry, flow=prepared.flow.entry, sites=key
    )
    if not entry.done:
        down = prepared.reaches.table["down"].to_numpy()
        own = np.zeros((len(down), changes.shape[1]))
        np.add.at(own, reaches_of(prepared.reaches, sites), changes)
        leaving, entering = (
            accumulate(down, own, np.arange(len(down))[::-1].copy()),
            np.zeros_like(own),
        )
        np.add.at(entering, down[down >= 0], leaving[down >= 0])
        reached = np.flatnonzero(entering.any(axis=1))
        save_arrays(
            entry,
            "changes",
            sites=sites,
            changes=changes,
            reaches=reached,
            entering=entering[reached],
        )
        tasks = {
            batch: partial(_store_stretches, entry, blocks, prepared.flow, names)
            for batch, names in blocks.batches().items()
        }
        entry.finish(parts=list(work.runner.build(entry, "measure rivers", tasks)))
    parts = [load_arrays(entry, name) for name in entry.manifest["parts"]]
    joined = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    points, counts = joined.pop("points"), joined.pop("counts")
    lines = np.empty(len(counts), object)
    if len(counts):
        lines = shapely.linestrings(
            points[:, ::-1], indices=np.repeat(np.arange(len(counts)), counts)
        )
    table = gpd.GeoDataFrame(joined, geometry=in_lonlat(lines, blocks.grid), crs=LONLAT)
    return table.sort_values(["reach_id", "from_km"], ignore_index=True)


def _store_stretches(entry: CacheEntry, blocks: Blocks, flow: StoredFlow, names: list[str]) -> None:
    given = load_arrays(entry, "changes")
    parts = [_stretches(blocks, flow, name, given) for name in names]
    save_arrays(
        entry, names[0], **{key: np.concatenate([p[key] for p in parts]) for key in parts[0]}
    )


def _stretches(
    blocks: Blocks, flow: StoredFlow, name: str, given: dict[str, np.ndarray]
) -> dict[str, np.ndarray]:
    network, own = blocks.network(name), blocks.own(name)["reaches"]
    site = pd.Index(given["sites"]).get_indexer(network.nodes["site_id"])
    site[~np.isin(network.nodes["reach"], own)] = -1
    inflow = pd.Index(given["reaches"]).get_indexer(network.reaches["number"][own])
    entering = np.vstack([given["entering"], np.zeros((1, len(_EFFECTS)))])[inflow]

    # A stretch begins at each reach's first cell, and at each site where something changes.
    starts = np.append(network.reaches["first"][own], network.nodes["cell"][site >= 0])
    changes = (
        pd.DataFrame(np.vstack([entering, given["changes"][site[site >= 0]]])).groupby(starts).sum()
    )
    first = changes.index.to_numpy(np.int64)
    reach = np.searchsorted(network.reaches["stop"], first, "right")
    state = changes.groupby(reach).cumsum().to_numpy(copy=True)
    last = np.minimum(np.append(first[1:], len(network.cells)), network.reaches["stop"][reach] - 1)
    kept = state.any(axis=1) & (last > first)
    first, last, reach, state = first[kept], last[kept], reach[kept], state[kept]

    along_km = distances_along_m(network.reaches, network.cells, blocks.grid.cell_sizes()) / 1e3
    length_km = along_km[last] - along_km[first]
    mean_m3s = flow.means_m3s(network.reaches["number"][reach])
    state[:, 0::2] = degree_of_regulation(state[:, 0::2], mean_m3s[:, None])
    state[:, 1::2] = (state[:, 1::2] > 0) * length_km[:, None]
    return {
        "reach_id": network.reaches["reach_id"][reach],
        "from_km": along_km[first],
        "length_km": length_km,
        **dict(zip(_EFFECTS, np.ascontiguousarray(state.T), strict=True)),
        "points": network.cells[spans(first, last - first + 1)],
        "counts": last - first + 1,
    }
