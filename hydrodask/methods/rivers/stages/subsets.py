"""Store some of a study's sites, or some of its candidates, for the next stage to read."""

import hashlib
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from hydrodask.core.ragged import offsets, spans
from hydrodask.engine.store.cache import CacheEntry
from hydrodask.engine.store.codec import load_table, read_stored, save_arrays
from hydrodask.engine.store.geoparquet import save_geoparquet
from hydrodask.engine.workspace import Workspace
from hydrodask.methods.rivers.stages.blocks import Blocks
from hydrodask.methods.rivers.stages.evaluate import Candidates, finish_candidates, save_footprints
from hydrodask.methods.rivers.stages.sites import Sites

Masks = dict[str, np.ndarray]  # for each block, which of its rows to keep


@dataclass(frozen=True)
class _SomeBlocks(Blocks):
    """The blocks that keep a site. Their rivers are whole, so any node may still be an intake."""

    kept: CacheEntry

    def site_counts(self) -> dict[str, int]:
        return self.kept.manifest["sites"]


def some_sites(work: Workspace, sites: Sites, masks: Masks) -> Sites:
    if all(mask.all() for mask in masks.values()):
        return sites
    entry = work.store.entry("sites", of=sites.entry, kept=_hashed(masks))
    if not entry.done:
        tasks = {
            name: partial(_keep_sites, sites.entry, entry, name, mask)
            for name, mask in masks.items()
            if mask.any()
        }
        entry.finish(sites=work.runner.build(entry, "keep sites", tasks))
    blocks = sites.blocks
    return Sites(entry, _SomeBlocks(blocks.entry, blocks.grid, blocks.size, entry))


def some_candidates(work: Workspace, candidates: Candidates, masks: Masks) -> Candidates:
    if all(mask.all() for mask in masks.values()):
        return candidates
    entry = work.store.entry("candidates", of=candidates.entry, kept=_hashed(masks))
    if not entry.done:
        tasks = {
            name: partial(_keep_candidates, candidates, entry, name, mask)
            for name, mask in masks.items()
        }
        work.runner.build(entry, "keep candidates", tasks)
        finish_candidates(entry, list(masks))
    return replace(candidates, entry=entry)


def _hashed(masks: Masks) -> str:
    return hashlib.sha256(b"".join(mask.tobytes() for mask in masks.values())).hexdigest()


def _keep_sites(source: CacheEntry, entry: CacheEntry, name: str, mask: np.ndarray) -> int:
    sites, reaches = f"sites/{name}.parquet", f"reaches/{name}.parquet"
    save_geoparquet(entry, sites, load_table(source, sites).filter(mask))
    entry.write(reaches, read_stored(source, reaches))
    return int(mask.sum())


def _keep_candidates(
    candidates: Candidates, entry: CacheEntry, name: str, mask: np.ndarray
) -> dict[str, Any]:
    stored, footprints = candidates.designs(name), candidates.footprints(name)
    kept = {key: stored[key][mask] for key in ("designs", "kind")}
    save_arrays(entry, f"{name}.designs", **(stored | kept))
    run_count = footprints["run_count"][mask]
    runs = footprints["runs"][spans(offsets(footprints["run_count"])[:-1][mask], run_count)]
    ranks = {key: footprints[key][mask] for key in ("kind", "lcoe_usd_kwh", "site_id")}
    return save_footprints(entry, candidates.sites.blocks, name, runs, run_count, **ranks)
