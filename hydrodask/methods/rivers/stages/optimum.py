"""Select for the most energy, or surplus: first among profitable plants, then among the rest."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from hydrodask.config.method import Method
from hydrodask.engine.store.cache import CacheEntry
from hydrodask.engine.store.codec import load_arrays, save_arrays
from hydrodask.engine.workspace import Workspace
from hydrodask.methods.rivers.design.base import DesignModel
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


class Worth(NamedTuple):
    """What selection weighs of each candidate."""

    energy_gwh: np.ndarray
    lcoe_usd_kwh: np.ndarray
    income_usd_kwh: np.ndarray  # from anything but energy, such as firm power

    def margin_usd_kwh(self, price_usd_kwh: float) -> np.ndarray:
        """Return the surplus of each kWh at this price."""
        return price_usd_kwh + self.income_usd_kwh - self.lcoe_usd_kwh


def read_worth(work: Workspace, candidates: Candidates, model: DesignModel) -> Worth:
    """Read the worth of every candidate of the study."""
    blocks = [block for block, count in candidates.counts().items() if count]
    tasks = {block: partial(_worth, candidates, block, model) for block in blocks}
    return Worth(
        *np.hstack([np.empty((3, 0)), *work.runner.map("read candidates", tasks).values()])
    )


def _worth(candidates: Candidates, block: str, model: DesignModel) -> np.ndarray:
    designs = candidates.designs(block)["designs"]
    income_usd_kwh = model.other_income_usd(designs) / (designs["energy_gwh"] * 1e6)
    return np.array([designs["energy_gwh"], designs["lcoe_usd_kwh"], income_usd_kwh])


def optimise(
    work: Workspace,
    entry: CacheEntry,
    method: Method,
    ranked: np.ndarray,
    groups: Groups,
    worth: Worth,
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
            worth=np.array([values[numbers[name]] for values in worth]),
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
    chosen, stages = best_plants(graph, Worth(*problem["worth"]), method)
    save_arrays(entry, f"{name}.solution", chosen=chosen)
    return stages


def best_plants(
    graph: sparse.csr_array, worth: Worth, method: Method
) -> tuple[np.ndarray, list[tuple[float, float]]]:
    """Choose the plants in two stages. Also return each stage's weight and optimality gap."""
    energy_gwh, lcoe_usd_kwh, _ = worth
    chosen, stages = np.zeros(len(energy_gwh), bool), []
    for threshold in (method.profitable_usd_kwh, method.feasible_usd_kwh):
        margin_usd_kwh = worth.margin_usd_kwh(threshold)
        if method.selection == "max-surplus":
            weights = energy_gwh * margin_usd_kwh
        else:
            weights = energy_gwh * (1 - TIE_BREAK * lcoe_usd_kwh / threshold)
        weights[(margin_usd_kwh <= 0) | chosen | (graph @ chosen)] = 0
        solution = max_weight_independent_set(graph, weights, method.selection_seconds)
        chosen |= solution.chosen
        stages.append((weights[solution.chosen].sum(), solution.slack))
    return chosen, stages
