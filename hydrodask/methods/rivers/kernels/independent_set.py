"""The maximum-weight independent set of the conflict graph: the part that needs no solver.

Footprints mostly follow the river, and connected pieces of a tree overlap in a simple way: there
is nearly always a candidate whose rivals all overlap each other. Those can be settled exactly
(Frank 1975), which leaves a solver only the components that pipes make across the land.

The graph of rivals is in CSR form: v's rivals are `rivals[starts[v]:starts[v + 1]]`, in order.
"""

import numpy as np

from hydrodask.core.jit import inner_kernel, kernel


@kernel
def reduce_graph(starts: np.ndarray, rivals: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Set aside each candidate whose rivals all overlap, and return them in that order.

    At most one of those rivals can be built, and the candidate is built if none is. So its weight
    is certain, and each rival is worth only what it adds to that: `weights` is changed to this.
    A weight of 0 or less takes a candidate out.
    """
    count = len(weights)
    reduced, settled = np.empty(count, np.int64), 0
    marks = np.full(count, -1, np.int64)
    changed = np.ones(count, np.bool_)
    again = True
    while again:
        again = False
        for v in range(count):
            if (
                changed[v]
                and weights[v] > 0
                and _rivals_all_overlap(v, starts, rivals, weights, marks)
            ):
                weight, weights[v] = weights[v], 0.0
                reduced[settled] = v
                settled += 1
                for rival in rivals[starts[v] : starts[v + 1]]:
                    if weights[rival] > 0:
                        weights[rival] -= weight
                        changed[rival] = again = True
                        if weights[rival] <= 0:
                            for other in rivals[starts[rival] : starts[rival + 1]]:
                                changed[other] = True
            changed[v] = False
    return reduced[:settled]


@inner_kernel
def _rivals_all_overlap(
    v: int, starts: np.ndarray, rivals: np.ndarray, weights: np.ndarray, marks: np.ndarray
) -> bool:
    living = 0
    for rival in rivals[starts[v] : starts[v + 1]]:
        marks[rival] = v
        living += weights[rival] > 0
    for rival in rivals[starts[v] : starts[v + 1]]:
        if weights[rival] > 0:
            shared = 0
            for other in rivals[starts[rival] : starts[rival + 1]]:
                shared += marks[other] == v and weights[other] > 0
            if shared < living - 1:
                return False
    return True


@kernel
def add_where_free(
    order: np.ndarray, starts: np.ndarray, rivals: np.ndarray, chosen: np.ndarray
) -> None:
    """Choose each candidate in `order` that has no chosen rival."""
    for v in order:
        free = True
        for rival in rivals[starts[v] : starts[v + 1]]:
            free = free and not chosen[rival]
        if free:
            chosen[v] = True


@kernel
def cover_with_cliques(starts: np.ndarray, rivals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Cover every edge of the conflict graph with a maximal clique.

    They make tighter constraints than the groups that share a cell, and they depend on the graph
    alone, not on how blocks happened to cut it. Returns their starts and members.
    """
    covered = np.zeros(len(rivals), np.bool_)
    touching = np.zeros(len(starts) - 1, np.int64)  # how many of the group each candidate overlaps
    group_starts, members = [0], [0][:0]
    for v in range(len(starts) - 1):
        for edge in range(starts[v], starts[v + 1]):
            if covered[edge]:
                continue
            first = len(members)
            for place in range(starts[v] - 2, starts[v + 1]):
                # First the two ends of the edge, then any rival of v that overlaps all so far.
                new = rivals[edge] if place == starts[v] - 1 else v
                if place >= starts[v]:
                    new = rivals[place]
                if touching[new] == len(members) - first:
                    members.append(new)
                    for other in rivals[starts[new] : starts[new + 1]]:
                        touching[other] += 1
            size = len(members) - first
            for index in range(first, len(members)):
                touching[members[index]] = -size  # below zero marks a member
            for index in range(first, len(members)):
                for place in range(starts[members[index]], starts[members[index] + 1]):
                    covered[place] |= touching[rivals[place]] < 0
                    touching[rivals[place]] = min(touching[rivals[place]], 0)
            for index in range(first, len(members)):
                touching[members[index]] = 0
            group_starts.append(len(members))
    return np.array(group_starts), np.array(members)
