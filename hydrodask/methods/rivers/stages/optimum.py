"""Select for the most energy, or surplus: first among profitable plants, then among the rest."""

import math
from functools import partial

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from hydrodask.config.method import Method
from hydrodask.engine.store.cache import CacheEntry
from hydrodask.engine.store.codec import load_arrays, save_arrays
from hydrodask.engine.workspace import Workspace
from hydrodask.methods.rivers.kernels.conflicts import Groups
from hydrodask.methods.rivers.stages.evaluate import Candidates
from hydrodask.methods.rivers.stages.independent_set import (
    adjacency,
    batches,
    max_weight_independent_set,
    membership,
)

CANDIDATES_PER_TASK = 20_000
# Of two sets with the same energy, the cheaper is to win: an LCOE counts for this share at most.
TIE_BREAK = 1e-7


def design_columns(work: Workspace, candidates: Candidates, *names: str) -> dict[str, np.ndarray]:
    """Read some fields of every candidate of the study."""
    blocks = [block for block, count in candidates.counts().items() if count]
    tasks = {block: partial(_columns, candidates, block, names) for block in blocks}
    parts = work.runner.map("read candidates", tasks).values()
    return {name: np.concatenate([[], *(part[name] for part in parts)]) for name in names}


def _columns(candidates: Candidates, block: str, names: tuple[str, ...]) -> dict[str, np.ndarray]:
    designs = candidates.designs(block)["designs"]
    return {name: designs[name].copy() for name in names}


def optimise(
    work: Workspace,
    entry: CacheEntry,
    method: Method,
    ranked: np.ndarray,
    groups: Groups,
    energy_gwh: np.ndarray,
    lcoe_usd_kwh: np.ndarray,
) -> tuple[np.ndarray, float]:
    """Choose the plants, and return them with the proven gap. `ranked` is from the cheapest.

    Workers see candidates in that order and in batches that follow from it, so the blocks have no
    say even between equally good sets.
    """
    shared = membership(groups, len(ranked)).tocsc()[:, ranked]
    tasks, numbers = {}, {}
    for index, batch in enumerate(batches(_connected(shared), CANDIDATES_PER_TASK)):
        name, numbers[str(index)] = str(index), ranked[batch]
        part = shared[:, batch]
        save_arrays(
            entry,
            f"{name}.problem",
            starts=part.indptr,
            groups=np.unique(part.indices, return_inverse=True)[1].astype(np.int32),
            energy_gwh=energy_gwh[numbers[name]],
            lcoe_usd_kwh=lcoe_usd_kwh[numbers[name]],
        )
        tasks[name] = partial(_solve_batch, entry, name, method)
    task_results = work.runner.build(entry, "optimise selection", tasks)
    kept = np.zeros(len(ranked), bool)
    for name in tasks:
        kept[numbers[name]] = load_arrays(entry, f"{name}.solution")["chosen"]
    gaps = []
    for stage in range(2):
        weight, slack = (
            math.fsum(r[stage][field] for r in task_results.values()) for field in (0, 1)
        )
        gaps.append(slack / (weight + slack) if slack else 0.0)
    return kept, max(gaps)


def _connected(shared: sparse.csc_array) -> np.ndarray:
    """Label the connected components, in order of their first candidates."""
    by_group = shared.tocsr()
    leaders = np.repeat(by_group.indices[by_group.indptr[:-1]], np.diff(by_group.indptr))
    links = sparse.coo_array((by_group.data, (leaders, by_group.indices)), (shared.shape[1],) * 2)
    return connected_components(links, directed=False)[1]


def _solve_batch(entry: CacheEntry, name: str, method: Method) -> list[tuple[float, float]]:
    problem = load_arrays(entry, f"{name}.problem")
    of_candidates = Groups(problem["starts"], problem["groups"])
    graph = adjacency(membership(of_candidates, problem["groups"].max(initial=0) + 1).T.tocsr())
    chosen, stages = best_plants(graph, problem["energy_gwh"], problem["lcoe_usd_kwh"], method)
    save_arrays(entry, f"{name}.solution", chosen=chosen)
    return stages


def best_plants(
    graph: sparse.csr_array, energy_gwh: np.ndarray, lcoe_usd_kwh: np.ndarray, method: Method
) -> tuple[np.ndarray, list[tuple[float, float]]]:
    """Choose the plants in two stages. Also return each stage's weight and optimality gap."""
    chosen, stages = np.zeros(len(energy_gwh), bool), []
    for threshold in (method.profitable_usd_kwh, method.feasible_usd_kwh):
        if method.selection == "max-surplus":
            weights = energy_gwh * (threshold - lcoe_usd_kwh)
        else:
            weights = energy_gwh * (1 - TIE_BREAK * lcoe_usd_kwh / threshold)
        weights[(lcoe_usd_kwh >= threshold) | chosen | (graph @ chosen)] = 0
        solution = max_weight_independent_set(graph, weights, method.selection_seconds)
        chosen |= solution.chosen
        stages.append((weights[solution.chosen].sum(), solution.slack))
    return chosen, stages
