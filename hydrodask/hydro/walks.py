"""Walks over a grid on which each cell points at one neighbour."""

import numpy as np

from hydrodask.core.jit import kernel


@kernel
def follow(links: np.ndarray, start: int, most: int, stops: np.ndarray) -> np.ndarray:
    """At most `most` cells from `start` on, to the first of the `stops` after it or the last link.

    `stops` may be empty.
    """
    count, cell = 1, start
    while count < most and links[cell] >= 0 and links[cell] != cell:
        cell = links[cell]
        count += 1
        if len(stops) and stops[cell]:
            break
    path = np.empty(count, np.int64)
    path[0] = start
    for step in range(1, count):
        path[step] = links[path[step - 1]]
    return path
