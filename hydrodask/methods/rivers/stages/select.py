"""Choose the plants: greedily within each block, then one stitching pass over the whole study.

A block sees every footprint that touches its cells, so it knows every conflict on them. It settles
the candidates whose outcome cannot depend on another block. The stitch settles the rest, from the
groups of rivals that the blocks found: footprints never leave the workers. A study that asks for
the optimum gets it from the same groups.
"""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from hydrodask.config.study import Study
from hydrodask.core.ragged import offsets
from hydrodask.engine.store.cache import CacheEntry
from hydrodask.engine.store.codec import load_arrays, save_arrays
from hydrodask.engine.workspace import Workspace
from hydrodask.methods.rivers.design.models import design_model
from hydrodask.methods.rivers.kernels.conflicts import (
    KEPT,
    UNDECIDED,
    Groups,
    among_only,
    cheapest_blockers,
    conflict_groups,
    greedy,
)
from hydrodask.methods.rivers.stages.evaluate import Candidates
from hydrodask.methods.rivers.stages.optimum import optimise, read_worth

# A block takes little longer than Dask takes to hand out a task, so many go several to a task.
ENOUGH_TASKS, MAX_BLOCKS_PER_TASK = 200, 32

_GOAL = {"selection", "selection_seconds", "profitable_usd_kwh"}
_RANKED_BY = ("lcoe_usd_kwh", "site_id", "kind")


class ConflictGraph(NamedTuple):
    """Every candidate of the study, as its own block left it, and the groups that share a cell."""

    lcoe_usd_kwh: np.ndarray
    site_id: np.ndarray
    kind: np.ndarray
    status: np.ndarray
    groups: Groups

    def ranked(self, chosen: np.ndarray) -> np.ndarray:
        """Return the numbers of the `chosen` candidates, from the cheapest."""
        numbers = np.flatnonzero(chosen)
        keys = self.kind[numbers], self.site_id[numbers], self.lcoe_usd_kwh[numbers]
        return numbers[np.lexsort(keys)]


@dataclass(frozen=True)
class Selection:
    entry: CacheEntry
    candidates: Candidates

    @property
    def figures(self) -> dict[str, Any]:
        """What the summary says of how the plants were chosen."""
        return self.entry.manifest

    def decisions(self) -> dict[str, np.ndarray]:
        """For each candidate: is it `kept`, and the `rival_site_id` and `rival_kind` of the
        cheapest plant that it overlaps (-1 for none)."""
        return load_arrays(self.entry, "decisions")


def select_plants(work: Workspace, study: Study, candidates: Candidates) -> Selection:
    method = study.method
    goal = {} if method.selection == "greedy" else method.model_dump(include=_GOAL)
    entry = work.store.entry("selection", candidates=candidates.entry, goal=goal)
    if not entry.done:
        conflict_graph = select_in_blocks(work, candidates)
        kept, figures = stitch(conflict_graph), dict[str, Any]()
        if goal:
            worth = read_worth(work, candidates, design_model(study))
            profitable = worth.margin_usd_kwh(method.profitable_usd_kwh) > 0
            figures["greedy_feasible_gwh"] = math.fsum(worth.energy_gwh[kept])
            figures["greedy_profitable_gwh"] = math.fsum(worth.energy_gwh[kept & profitable])
            ranked = conflict_graph.ranked(np.ones(len(kept), bool))
            kept, figures["selection_gap"] = optimise(
                work, entry, method, ranked, conflict_graph.groups, worth
            )
        save_decisions(entry, conflict_graph, kept)
        entry.finish(**figures)
    selection = Selection(entry, candidates)
    if gap := selection.figures.get("selection_gap"):
        work.warn(
            f"The selection ran out of time, and the best could be {gap:.2%} better. "
            "Raise method.selection_seconds."
        )
    return selection


def select_in_blocks(work: Workspace, candidates: Candidates) -> ConflictGraph:
    entry = work.store.entry("conflicts", candidates=candidates.entry)
    counts, visitors = candidates.counts(), candidates.visitors()
    firsts = dict(zip(counts, offsets(np.array(list(counts.values()), int)).tolist(), strict=False))
    blocks = []
    for name in [*filter(counts.get, counts), *(name for name in visitors if not counts.get(name))]:
        own = firsts[name] if counts.get(name) else None
        blocks.append((name, own, {visitor: firsts[visitor] for visitor in visitors.get(name, [])}))
    step = min(len(blocks) // ENOUGH_TASKS + 1, MAX_BLOCKS_PER_TASK)
    tasks = {
        str(i): partial(_select_in_each, entry, str(i), candidates, blocks[i : i + step])
        for i in range(0, len(blocks), step)
    }
    if not entry.done:
        work.runner.build(entry, "select in blocks", tasks)
        entry.finish()
    whole = _joined(entry.each(partial(load_arrays, entry), tasks))
    groups = Groups(offsets(whole.pop("sizes")), whole.pop("members"))
    return ConflictGraph(**whole, groups=groups)


def _nothing() -> dict[str, np.ndarray]:
    types = {"lcoe_usd_kwh": "f8", "site_id": "i8", "kind": "i1", "status": "i1"}
    return {
        key: np.empty(0, dtype) for key, dtype in (types | {"sizes": "i4", "members": "i4"}).items()
    }


def _joined(parts: list[dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
    return {
        key: np.concatenate([none, *(p[key] for p in parts)]) for key, none in _nothing().items()
    }


def _select_in_each(
    entry: CacheEntry, unit: str, candidates: Candidates, blocks: list[Any]
) -> None:
    save_arrays(entry, unit, **_joined([_select_in_block(candidates, *block) for block in blocks]))


def _select_in_block(
    candidates: Candidates, name: str, first: int | None, visitors: dict[str, int]
) -> dict[str, np.ndarray]:
    """Find a block's conflicts. `first` numbers its first candidate, and `visitors` others'."""
    result = _nothing()
    runs, owners = [], []
    if first is not None:
        own = candidates.footprints(name)
        runs.append(own["runs"])
        owners.append(
            np.arange(first, first + len(own["kind"]), dtype="i4").repeat(own["run_count"])
        )
    for visitor, visitor_first in visitors.items():
        leaving = candidates.leaving(visitor)
        runs.append(leaving["runs"])
        owners.append(visitor_first + leaving["owner"].astype("i4"))
    window = candidates.sites.blocks.window(name)
    starts, members = conflict_groups(np.concatenate(runs), np.concatenate(owners), *window)
    result |= {"sizes": np.diff(starts).astype("i4"), "members": members.copy()}
    if first is not None:
        result |= {key: own[key] for key in _RANKED_BY}
        result["status"] = settle_own(own, Groups(starts, members - first))
    return result


def settle_own(own: dict[str, np.ndarray], groups: Groups) -> np.ndarray:
    """Decide a block's own candidates. Members of `groups` outside their range are visitors.

    One is unsure if it leaves the block, or meets a visitor: either may have a cheaper rival.
    """
    count = len(own["kind"])
    visiting = (groups.members < 0) | (groups.members >= count)
    visitors_before = offsets(visiting)[groups.starts]
    unsure = own["leaves"].copy()
    visited = np.repeat(np.diff(visitors_before) > 0, np.diff(groups.starts))
    unsure[groups.members[visited & ~visiting]] = True
    order = np.lexsort([own[key] for key in reversed(_RANKED_BY)])
    return greedy(order, Groups(groups.starts - visitors_before, groups.members[~visiting]), unsure)


def stitch(conflict_graph: ConflictGraph) -> np.ndarray:
    """Decide the candidates that blocks left undecided, and return which are plants."""
    undecided = conflict_graph.status == UNDECIDED
    groups = Groups(*among_only(conflict_graph.groups, undecided))
    settled = greedy(conflict_graph.ranked(undecided), groups, np.zeros(len(undecided), bool))
    return (conflict_graph.status == KEPT) | (settled == KEPT)


def save_decisions(entry: CacheEntry, conflict_graph: ConflictGraph, kept: np.ndarray) -> None:
    rivals = cheapest_blockers(conflict_graph.ranked(kept), conflict_graph.groups, len(kept))
    save_arrays(
        entry,
        "decisions",
        kept=kept,
        rival_site_id=np.where(rivals >= 0, conflict_graph.site_id[rivals], -1),
        rival_kind=np.where(rivals >= 0, conflict_graph.kind[rivals], -1).astype(np.int8),
    )
