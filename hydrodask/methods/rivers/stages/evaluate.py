"""Find each site's candidates: the kernels, mapped over the partitions of the sites."""

from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from hydrodask.config.study import Study
from hydrodask.core.ragged import offsets, spans
from hydrodask.engine.store.cache import CacheEntry
from hydrodask.engine.store.codec import load_arrays, save_arrays
from hydrodask.engine.workspace import Workspace
from hydrodask.methods.rivers.design.base import DesignModel
from hydrodask.methods.rivers.design.block import Block, site_records
from hydrodask.methods.rivers.design.models import design_model
from hydrodask.methods.rivers.design.tile_pool import RasterStack
from hydrodask.methods.rivers.kernels.records import Outcome
from hydrodask.methods.rivers.kernels.search import SearchResult
from hydrodask.methods.rivers.stages.blocks import Blocks
from hydrodask.methods.rivers.stages.flow import StoredFlow
from hydrodask.methods.rivers.stages.landmarks import Landmarks
from hydrodask.methods.rivers.stages.prepare import Prepared
from hydrodask.methods.rivers.stages.sites import Sites

# Settings that act after the candidates are found.
_LATER_SETTINGS = {
    "selection",
    "selection_seconds",
    "profitable_usd_kwh",
    "wide_tunnel_m",
    "high_head_m",
    "unresolved_wall_cells",
    "unresolved_reservoir_cells",
    "sprawling_km2_per_gwh",
}


@dataclass(frozen=True)
class Candidates:
    """The stored candidates. They are numbered block by block, in the order of `counts`."""

    entry: CacheEntry
    sites: Sites
    landmarks: Landmarks

    def counts(self) -> dict[str, int]:
        return self.entry.manifest["counts"]

    def visitors(self) -> dict[str, list[str]]:
        """For each block, the other blocks that have a footprint reaching into it."""
        return self.entry.manifest["visitors"]

    def designs(self, block: str) -> dict[str, np.ndarray]:
        """Load each candidate's `designs` and `kind`, and each site's `outcome` and `exclusion`."""
        return load_arrays(self.entry, f"{block}.designs")

    def footprints(self, block: str) -> dict[str, np.ndarray]:
        """`runs`, and for each candidate its `run_count`, whether it `leaves` the block, and the
        `lcoe_usd_kwh`, `site_id` and `kind` that it is ranked by."""
        return load_arrays(self.entry, f"{block}.footprints")

    def touched(self, block: str) -> np.ndarray:
        """Find which landmarks each candidate's footprint touches."""
        stored = self.footprints(block)
        return self.landmarks.touched(stored["runs"], stored["run_count"])

    def leaving(self, block: str) -> dict[str, np.ndarray]:
        """Load the `runs` that reach outside a block, and the `owner` of each."""
        return load_arrays(self.entry, f"{block}.leaving")


@dataclass(frozen=True)
class Evaluation:
    """All that a worker needs to turn a block's sites into stored candidates."""

    entry: CacheEntry
    blocks: Blocks
    raster_stack: RasterStack
    flow: StoredFlow
    model: DesignModel

    def __dask_tokenize__(self) -> str:
        return self.entry.url


def cache_key(study: Study, prepared: Prepared) -> dict[str, Any]:
    """Return all that the candidates depend on."""
    return {
        "sites": prepared.sites.entry,
        "flow": prepared.flow.entry,
        "landscape": [raster and raster.entry for raster in vars(prepared.raster_stack).values()],
        "method": study.method.model_dump(exclude=_LATER_SETTINGS - design_model(study).seeks),
        "costs": study.costs,
    }


def evaluate_sites(work: Workspace, study: Study, prepared: Prepared) -> Candidates:
    entry = work.store.entry("candidates", **cache_key(study, prepared))
    if not entry.done:
        blocks = prepared.sites.blocks
        names = [name for name, count in blocks.site_counts().items() if count]
        if pending := entry.pending(names):
            job = Evaluation(
                entry, blocks, prepared.raster_stack, prepared.flow, design_model(study)
            )
            meta = pd.Series([], dtype="int64", name="candidates")
            counts = prepared.sites.frame(pending).map_partitions(evaluate, job, meta=meta)
            work.runner.compute("evaluate sites", counts)
        finish_candidates(entry, names)
    return Candidates(entry, prepared.sites, prepared.landmarks)


def finish_candidates(entry: CacheEntry, names: list[str]) -> None:
    counts: dict[str, int] = {}
    visitors: dict[str, list[str]] = {}
    for name in names:
        task_result = entry.task_result(name)
        counts[name] = task_result["candidates"]
        for visited in task_result["visits"]:
            visitors.setdefault(visited, []).append(name)
    entry.finish(counts=counts, visitors=visitors)


def evaluate(sites: gpd.GeoDataFrame, job: Evaluation) -> pd.Series:
    """Evaluate one partition into the store, and return its count of candidates."""
    name = job.blocks.name_at(sites["row"].iat[0], sites["col"].iat[0])
    network = job.blocks.network(name)
    flows = job.flow.of(network.reaches["number"])
    found = job.model.search(Block(job.raster_stack, network, site_records(sites)), flows)
    task_result = _save(job, name, sites["site_id"].to_numpy(), found)
    job.entry.mark_done(name, task_result)
    return pd.Series([task_result["candidates"]], name="candidates")


def _save(job: Evaluation, name: str, site_ids: np.ndarray, found: tuple[SearchResult, ...]) -> Any:
    feasible = [kind.designs[kind.designs["outcome"] == Outcome.FEASIBLE] for kind in found]
    designs = np.concatenate(feasible)
    kind = np.repeat(np.arange(len(found), dtype=np.int8), [len(part) for part in feasible])
    outcomes = {
        field: np.column_stack([part.designs[field][:, 0] for part in found])
        for field in ("outcome", "exclusion")
    }
    save_arrays(job.entry, f"{name}.designs", designs=designs, kind=kind, **outcomes)

    run_count = designs["stop_run"] - designs["first_run"]
    first_run = designs["first_run"] + offsets(np.array([len(part.runs) for part in found]))[kind]
    runs = np.concatenate([part.runs for part in found]).take(spans(first_run, run_count), axis=0)
    ranks = {"lcoe_usd_kwh": designs["lcoe_usd_kwh"], "site_id": site_ids[designs["site"]]}
    return save_footprints(job.entry, job.blocks, name, runs, run_count, kind=kind, **ranks)


def save_footprints(
    entry: CacheEntry,
    blocks: Blocks,
    name: str,
    runs: np.ndarray,
    run_count: np.ndarray,
    **ranks: np.ndarray,
) -> dict[str, Any]:
    """Store what selection needs of a block's candidates; return their count and the blocks met."""
    window = blocks.window(name)
    outside = np.flatnonzero(~window.holds(runs[:, 0], runs[:, 1]) | (runs[:, 2] >= window.right))
    owner = np.searchsorted(offsets(run_count), outside, "right") - 1
    leaves = np.bincount(owner, minlength=len(run_count)) > 0
    save_arrays(entry, f"{name}.leaving", runs=runs[outside], owner=owner)
    save_arrays(entry, f"{name}.footprints", runs=runs, run_count=run_count, leaves=leaves, **ranks)
    visits = _blocks_under(runs[outside], blocks) - {name}
    return {"candidates": len(run_count), "visits": sorted(visits)}


def _blocks_under(runs: np.ndarray, blocks: Blocks) -> set[str]:
    size = blocks.size
    return {
        blocks.name_at(row * size, col * size)
        for row, first, last in set(zip(*(runs // size).T.tolist(), strict=True))
        for col in range(first, last + 1)
    }
