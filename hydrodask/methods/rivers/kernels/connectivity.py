"""The dendritic connectivity index (DCI) of Cote et al. 2009, for barriers that nothing passes.

A network is a forest of stretches of river. Each comes after its `parent`, the stretch that it
flows into (-1 at an outlet), and a barrier stands at a stretch's lower end.
"""

import numpy as np

from hydrodask.core.jit import kernel


@kernel
def connectivity(
    parent: np.ndarray, length: np.ndarray, barred: np.ndarray
) -> tuple[float, np.ndarray]:
    """Return the index (0 to 100), and how much a barrier on each stretch lowers it.

    In one basin it is the chance that two places on the river lie in one fragment. Basins are
    averaged by their length.
    """
    basin, above = length.copy(), length.copy()  # all upstream; and as far as the next barriers
    for stretch in range(len(parent) - 1, -1, -1):
        if parent[stretch] >= 0:
            basin[parent[stretch]] += basin[stretch]
            above[parent[stretch]] += 0.0 if barred[stretch] else above[stretch]
    fragment, loss = above.copy(), np.zeros(len(parent))
    index, total = 0.0, length.sum()
    for stretch in range(len(parent)):
        below = parent[stretch]
        if below >= 0:
            basin[stretch] = basin[below]
            rest = fragment[below]
            if not barred[stretch]:
                fragment[stretch], rest = rest, rest - above[stretch]
            if basin[stretch] > 0:
                loss[stretch] = 200 * above[stretch] * rest / basin[stretch] / total
        if basin[stretch] > 0:
            index += 100 * length[stretch] * fragment[stretch] / basin[stretch] / total
    return index, loss
