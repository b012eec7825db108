"""The maximum-weight independent set of the conflict graph, with a proven optimality gap."""

import time
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, sparse
from scipy.sparse.csgraph import connected_components

from hydrodask.core.console import muted_stdout
from hydrodask.methods.rivers.kernels.conflicts import Groups
from hydrodask.methods.rivers.kernels.independent_set import (
    add_where_free,
    cover_with_cliques,
    reduce_graph,
)

# Components go to the solver together up to this many candidates: starting it costs more than most.
CANDIDATES_PER_SOLVE = 600


class IndependentSet(NamedTuple):
    chosen: np.ndarray
    slack: float  # no set can weigh more than this above it


def membership(groups: Groups, count: int) -> sparse.csr_array:
    """Return the incidence matrix of groups by candidates."""
    ones = np.ones(len(groups.members), bool)
    return sparse.csr_array((ones, groups.members, groups.starts), (len(groups.starts) - 1, count))


def adjacency(groups: sparse.csr_array) -> sparse.csr_array:
    """Return the conflict graph: which candidates share a group."""
    pairs = (groups.T @ groups).tocoo()
    apart = pairs.row != pairs.col
    return sparse.csr_array((pairs.data[apart], (pairs.row[apart], pairs.col[apart])), pairs.shape)


def among(graph: sparse.csr_array, candidates: np.ndarray) -> sparse.csr_array:
    return graph[candidates][:, candidates].sorted_indices()


def as_lists(graph: sparse.csr_array) -> tuple[np.ndarray, np.ndarray]:
    """Return a graph's CSR arrays in the one integer type that the kernels take."""
    return graph.indptr.astype(np.int64), graph.indices.astype(np.int64)


def no_overlap(graph: sparse.csr_array) -> optimize.LinearConstraint:
    cliques = membership(Groups(*cover_with_cliques(*as_lists(graph))), graph.shape[0])
    return optimize.LinearConstraint(cliques.astype(float), ub=1)


def solve(cost: np.ndarray, constraints: list[Any], seconds: float, gap: float) -> Any:
    """Minimise over yes-or-no choices, with HiGHS."""
    with muted_stdout:
        return optimize.milp(
            cost,
            integrality=np.ones(len(cost)),
            bounds=optimize.Bounds(0, 1),
            constraints=constraints,
            options={"time_limit": max(seconds, 0), "mip_rel_gap": gap},
        )


def max_weight_independent_set(
    graph: sparse.csr_array, weights: np.ndarray, seconds: float
) -> IndependentSet:
    """Choose the heaviest set with no conflict. It is never worse than a greedy pass in order."""
    deadline, lists = time.monotonic() + seconds, as_lists(graph)
    added = weights.astype(float)
    reduced = reduce_graph(*lists, added)

    chosen, slack = np.zeros(len(weights), bool), 0.0
    core = np.flatnonzero(added > 0)
    components = connected_components(among(graph, core), directed=False)[1]
    for batch in batches(components, CANDIDATES_PER_SOLVE):
        solution = _solve_components(
            among(graph, core[batch]), added[core[batch]], deadline - time.monotonic()
        )
        chosen[core[batch]], slack = solution.chosen, slack + solution.slack
    add_where_free(np.concatenate([reduced[::-1], np.flatnonzero(weights > 0)]), *lists, chosen)

    if slack:
        bound = weights[chosen].sum() + slack
        in_order = np.zeros(len(weights), bool)
        add_where_free(np.flatnonzero(weights > 0), *lists, in_order)
        part = connected_components(graph, directed=False)[1]
        better = np.bincount(part, weights * in_order) > np.bincount(part, weights * chosen)
        chosen = np.where(better[part], in_order, chosen)
        slack = max(bound - weights[chosen].sum(), 0)
    return IndependentSet(chosen, slack)


def _solve_components(
    graph: sparse.csr_array, weights: np.ndarray, seconds: float
) -> IndependentSet:
    scale = 1e4 / weights.max()  # the solver's tolerances are absolute
    result = solve(-weights * scale, [no_overlap(graph)], seconds, gap=0) if seconds > 0 else None
    if result is None or result.x is None:
        return IndependentSet(np.zeros(len(weights), bool), weights.sum())
    chosen = result.x > 0.5
    bound = min(-result.mip_dual_bound / scale, weights.sum())
    return IndependentSet(chosen, 0.0 if result.status == 0 else bound - weights[chosen].sum())


def batches(parts: np.ndarray, size: int) -> list[np.ndarray]:
    """Split indices into batches of about `size`, keeping each part whole."""
    if not len(parts):
        return []
    sizes = np.bincount(parts)
    batch = ((np.cumsum(sizes) - sizes) // size)[parts]
    order = np.argsort(batch, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(batch[order])) + 1)
