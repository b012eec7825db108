"""Ordering, accumulating and walking a river network.

A network is one array, `down`, which gives the next node (a reach or a cell) downstream of each.
It is negative at an outlet.
"""

import numpy as np

from hydrodask.core.jit import kernel


@kernel
def topological_order(down: np.ndarray) -> np.ndarray:
    """List the nodes, each before the one that it drains into. Nodes on a loop are left out."""
    waiting = np.zeros(len(down), np.int32)
    for below in down:
        if below >= 0:
            waiting[below] += 1
    order, ordered = np.empty(len(down), np.int32), 0
    for source in range(len(down)):
        node = source
        while node >= 0 and waiting[node] == 0:
            waiting[node], order[ordered] = -1, node
            ordered += 1
            node = down[node]
            if node >= 0:
                waiting[node] -= 1
    return order[:ordered]


def on_loops(down: np.ndarray) -> np.ndarray:
    """List the nodes that lie on a loop, but not those that only drain into one."""
    return np.flatnonzero(np.bincount(topological_order(down), minlength=len(down)) == 0)


@kernel
def accumulate(down: np.ndarray, values: np.ndarray, order: np.ndarray) -> np.ndarray:
    """Add to each node's value, or row of values, those of all nodes upstream of it.

    `order` lists each node before the one that it drains into. An outlet may also name itself.
    """
    total = values.copy()
    for node in order:
        if down[node] >= 0 and down[node] != node:
            total[down[node]] += total[node]
    return total


@kernel
def outlets_of(down: np.ndarray) -> np.ndarray:
    """Return the outlet that each node drains to. One on or above a loop gets a node of that."""
    outlet = np.empty(len(down), np.uint32)  # unsigned, which spares a test for negative indices
    for node in range(len(down)):
        outlet[node] = node if down[node] < 0 else down[node]
    # Each sweep at least halves every way. With no branch to mispredict, that beats walking them.
    for _ in range(16):
        for node in range(len(down)):
            outlet[node] = outlet[outlet[node]]
        moved = 0
        for node in range(len(down) - 1, -1, -1):
            moved |= outlet[node] ^ outlet[outlet[node]]
            outlet[node] = outlet[outlet[node]]
        if not moved:
            break
    return outlet.view(np.int32)


@kernel
def follow(links: np.ndarray, start: int, most: int, stops: np.ndarray) -> np.ndarray:
    """Return the path from `start` along `links`, of at most `most` nodes.

    It ends at an outlet, or at the next node that is true in `stops`, which may be empty.
    """
    path, node = [start], start
    while len(path) < most and links[node] >= 0 and links[node] != node:
        node = links[node]
        path.append(node)
        if len(stops) and stops[node]:
            break
    return np.array(path)


def largest_tributaries(down: np.ndarray, size: np.ndarray) -> np.ndarray:
    """Return the largest node that drains into each, or the first of equals; -1 for none.

    No `size` may be negative.
    """
    largest = np.zeros(len(down) + 1, size.dtype)  # outlets write to the spare last place
    np.maximum.at(largest, down, size)
    main = np.flatnonzero(size == largest[down])[::-1]
    above = np.full(len(down) + 1, -1, np.int32)
    above[down[main]] = main
    return above[:-1]


def split_into_reaches(down: np.ndarray, is_channel: np.ndarray) -> list[np.ndarray]:
    """Return the paths of cells from each channel head or confluence to the next, by first cell."""
    flowing = np.flatnonzero(is_channel & (down >= 0))
    flowing = flowing[down[flowing] != flowing]
    fed, inflows = np.unique(down[flowing], return_counts=True)
    starts, is_start = np.setdiff1d(flowing, fed[inflows == 1]), np.zeros(len(down), bool)
    is_start[starts] = True
    return [follow(down, start, len(down), is_start) for start in starts]


@kernel
def depth_first(down: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Number the reaches from the outlets up, and count those at or above each.

    Reach a is then upstream of b if number[b] < a's number < number[b] + count[b].
    A reach on or above a loop is numbered -1.
    """
    order = topological_order(down)
    count = accumulate(down, np.ones(len(down), np.int32), order)
    number = np.full(len(down), -1, np.int32)
    free = np.zeros(len(down), np.int32)  # the next number to give out above each reach
    free_outlet = 0
    for reach in order[::-1]:
        below = down[reach]
        if below < 0:
            number[reach] = free_outlet
            free_outlet += count[reach]
        elif number[below] >= 0:
            number[reach] = free[below]
            free[below] += count[reach]
        free[reach] = number[reach] + 1
    return number, count


@kernel
def neighbourhood(
    own: np.ndarray,
    near: np.ndarray,
    down: np.ndarray,
    main_up: np.ndarray,
    last_upstream: np.ndarray,
    straight: np.ndarray,
) -> list[int]:
    """List the reaches that sites on the `own` reaches can need. All are depth-first numbers.

    Those are the `near` reaches upstream, which may hold an intake; the river from there down,
    however far it strays; and the reaches above and below as far as the first that is not
    `straight` along a row or column, where a dam looks for the first cell off its wall's line.
    `own` and `near` must be sorted.
    """
    needed = set(own)
    lowest, next_own = -1, 0
    for reach in near:
        while next_own < len(own) and own[next_own] <= reach:
            if lowest < 0 or own[next_own] > last_upstream[lowest]:
                lowest = own[next_own]
            next_own += 1
        if lowest >= 0 and reach <= last_upstream[lowest]:
            while reach != lowest:
                needed.add(reach)
                reach = down[reach]
                if reach in needed:  # what is below it was added on its own turn
                    break
    for start in own:
        for following in (down, main_up):
            reach = following[start]
            while reach >= 0:
                needed.add(reach)
                reach = following[reach] if straight[reach] else -1
    for reach in list(needed):  # a dam at an intake looks upstream too
        if main_up[reach] >= 0:
            needed.add(main_up[reach])
    return list(needed)
