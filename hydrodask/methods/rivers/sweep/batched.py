"""Evaluate and select many variants of a study in one pass over the terrain.

A block's task reads its tiles, network and sites once, and floods no reservoir twice. It stores
each distinct footprint once, so which of them overlap is also worked out once. What is left for
each variant is its prices, and a greedy pass over its own candidates.
"""

from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from hydrodask.config.study import Study
from hydrodask.core.ragged import offsets, spans
from hydrodask.engine.store.cache import CacheEntry
from hydrodask.engine.store.codec import load_arrays, load_table, save_arrays
from hydrodask.engine.workspace import Workspace
from hydrodask.methods.rivers.design.base import KINDS, DesignModel
from hydrodask.methods.rivers.design.block import Block, site_records
from hydrodask.methods.rivers.design.models import design_model
from hydrodask.methods.rivers.design.tile_pool import RasterStack
from hydrodask.methods.rivers.kernels.conflicts import KEPT, greedy
from hydrodask.methods.rivers.kernels.paths import Flows
from hydrodask.methods.rivers.kernels.records import DESIGN, SITE, Outcome
from hydrodask.methods.rivers.stages.evaluate import (
    Candidates,
    cache_key,
    finish_candidates,
    save_footprints,
)
from hydrodask.methods.rivers.stages.flow import StoredFlow
from hydrodask.methods.rivers.stages.prepare import Prepared
from hydrodask.methods.rivers.stages.select import ConflictGraph, select_in_blocks
from hydrodask.methods.rivers.stages.sites import Sites
from hydrodask.methods.rivers.stages.tables import own_theoretical_kwh

ENTRY_KIND = "sweep"


@dataclass(frozen=True)
class _SweepJob:
    entry: CacheEntry
    sites: Sites
    raster_stack: RasterStack
    flows: list[StoredFlow]
    variants: list[tuple[int, DesignModel]]  # with the place of each one's flow in `flows`


@dataclass(frozen=True)
class Batch:
    """Evaluated variants. `footprints` holds each design that any variant offers, once."""

    footprints: Candidates
    conflict_graph: ConflictGraph
    theoretical_gwh: float
    touched: np.ndarray  # the landmarks of each footprint

    def plants(self, variant: int) -> tuple[int, np.ndarray, np.ndarray, np.ndarray]:
        """Return a variant's count of candidates, and its plants' designs, kinds and landmarks."""
        counts, entry, every = self.footprints.counts(), self.footprints.entry, self.conflict_graph
        numbers, lcoe = [np.empty(0, int)], [np.empty(0)]
        for name, first in zip(counts, offsets(np.array([*counts.values()], int)), strict=False):
            stored = load_arrays(entry, f"{name}.{variant}")
            numbers.append(first + stored["footprint"])
            lcoe.append(stored["designs"]["lcoe_usd_kwh"].copy())
        number = np.concatenate(numbers)
        own = every._replace(
            lcoe_usd_kwh=np.concatenate(lcoe),
            site_id=every.site_id[number],
            kind=every.kind[number],
        )
        order = number[own.ranked(np.ones(len(number), bool))]
        kept = greedy(order, every.groups, np.zeros(len(every.kind), bool)) == KEPT
        # Read again, so that the candidates of a continent are never all in memory.
        designs = [
            load_arrays(entry, f"{name}.{variant}")["designs"].compress(kept[here])
            for name, here in zip(counts, numbers[1:], strict=True)
        ]
        built = kept[number]
        return len(number), _joined(designs), own.kind[built], self.touched[number[built]]


def evaluate_batch(work: Workspace, variants: list[tuple[Study, Prepared]]) -> Batch:
    """Evaluate variants whose prepared inputs differ in nothing but the flow rule."""
    entry = work.store.entry(ENTRY_KIND, variants=[cache_key(*variant) for variant in variants])
    sites, raster_stack = variants[0][1].sites, variants[0][1].raster_stack
    flows = {prepared.flow.entry.name: prepared.flow for _, prepared in variants}
    models = [
        (list(flows).index(prepared.flow.entry.name), design_model(study))
        for study, prepared in variants
    ]
    job = _SweepJob(entry, sites, raster_stack, list(flows.values()), models)
    counts = sites.blocks.site_counts()
    with work.timed("evaluate"):
        tasks = {name: partial(_evaluate_block, job, name) for name in counts}
        task_results = work.runner.build(entry, "evaluate all values", tasks)
        if not entry.done:
            finish_candidates(entry, [name for name, count in counts.items() if count])
    footprints = Candidates(entry, sites, variants[0][1].landmarks)
    with work.timed("select"):
        conflict_graph = select_in_blocks(work, footprints)
    kwh = sum(task_result["theoretical_kwh"] for task_result in task_results.values())
    flagging = {name: partial(footprints.touched, name) for name in footprints.counts()}
    touched = np.concatenate([np.empty(0, np.uint8), *work.runner.map("flag", flagging).values()])
    return Batch(footprints, conflict_graph, kwh / 1e6, touched)


def _evaluate_block(job: _SweepJob, name: str) -> dict[str, Any]:
    network, own = job.sites.blocks.network(name), job.sites.blocks.own(name)

    @cache
    def flows(place: int) -> Flows:
        return job.flows[place].of(network.reaches["number"])

    task_result = {"theoretical_kwh": int(own_theoretical_kwh(flows(0).flow, own).sum())}
    if not len(own["nodes"]):
        return task_result

    columns = ["site_id", *(SITE.names or ())]
    sites = load_table(job.sites.entry, f"sites/{name}.parquet", columns)
    block = Block(job.raster_stack, network, site_records(sites), remember=True)
    footprints = _FootprintIndex(
        np.unique(np.concatenate([model.heights_m for _, model in job.variants]))
    )
    for variant, (place, model) in enumerate(job.variants):
        found = model.search(block, flows(place))
        dams, diversions = (_feasible(kind.designs.ravel()) for kind in found)
        numbers = (
            footprints.add(0, dams, found[0].runs),
            footprints.add(1, diversions, found[1].runs),
        )
        save_arrays(
            job.entry,
            f"{name}.{variant}",
            footprint=np.concatenate(numbers),
            designs=_joined([dams, diversions]),
        )
    return task_result | save_footprints(
        job.entry,
        job.sites.blocks,
        name,
        np.concatenate(footprints.runs),
        np.concatenate(footprints.run_counts),
        lcoe_usd_kwh=np.zeros(len(footprints.keys)),  # each variant has its own
        site_id=sites["site_id"].to_numpy()[footprints.keys >> 32],
        kind=(footprints.keys & 1).astype(np.int8),
    )


def _feasible(designs: np.ndarray) -> np.ndarray:
    return designs.compress(designs["outcome"] == Outcome.FEASIBLE)


def _joined(parts: list[np.ndarray]) -> np.ndarray:
    """Concatenate designs as bytes, since NumPy would copy records field by field."""
    return np.concatenate([np.empty(0, np.uint8), *(p.view(np.uint8) for p in parts)]).view(DESIGN)


class _FootprintIndex:
    """The distinct footprints of one block, numbered as they come."""

    def __init__(self, heights_m: np.ndarray) -> None:
        self._heights_m = heights_m
        self.keys = np.empty(0, np.int64)  # the site from bit 32, the shape, and the kind in bit 0
        self.runs: list[np.ndarray] = []
        self.run_counts: list[np.ndarray] = []

    def add(self, kind: int, designs: np.ndarray, runs: np.ndarray) -> np.ndarray:
        """Add the designs' footprints, and return the number of each."""
        shape = designs["intake"].astype(np.int64)
        if KINDS[kind] == "dam":
            shape = 2 * np.searchsorted(self._heights_m, designs["head_m"]) + designs["axis"]
        keys = designs["site"].astype(np.int64) << 32 | shape << 1 | kind
        numbers = pd.Index(self.keys).get_indexer(keys)
        new = numbers < 0
        numbers[new] = len(self.keys) + np.arange(new.sum())
        self.keys = np.concatenate([self.keys, keys[new]])
        first, stop = designs["first_run"][new], designs["stop_run"][new]
        self.runs.append(runs.take(spans(first, stop - first), axis=0))
        self.run_counts.append(stop - first)
        return numbers
