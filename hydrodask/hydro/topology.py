"""A river network as a forest of reaches, each pointing at the next one downstream."""

import numpy as np

from hydrodask.core.jit import kernel


@kernel
def depth_first(down: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Number the reaches from the outlets up, and count those at or above each.

    Reach a is then upstream of b if number[b] < a's number < number[b] + count[b].
    A reach on or above a loop is numbered -1.
    """
    waiting = np.zeros(len(down), np.int32)
    for below in down:
        if below >= 0:
            waiting[below] += 1
    count = np.ones(len(down), np.int32)
    order = np.empty(len(down), np.int32)  # each reach before the one that it flows into
    ordered = 0
    for source in range(len(down)):
        reach = source
        while reach >= 0 and waiting[reach] == 0:
            waiting[reach] = -1
            order[ordered] = reach
            ordered += 1
            below = down[reach]
            if below >= 0:
                count[below] += count[reach]
                waiting[below] -= 1
            reach = below

    number = np.full(len(down), -1, np.int32)
    free = np.zeros(len(down), np.int32)  # the next number to give out above each reach
    free_outlet = 0
    for reach in order[:ordered][::-1]:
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
    """The reaches that the sites on the `own` ones can need. All are depth-first numbers.

    Those are the `near` reaches upstream, which may hold an intake; the river from there down,
    however far it strays; and the reaches above and below as far as the first that is not
    `straight` along a row or column, where a dam looks for the first cell off its wall's line.
    `own` and `near` are sorted.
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
    return list(needed)
