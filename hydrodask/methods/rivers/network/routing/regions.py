"""Connected regions of cells, labelled in each tile and joined across tiles."""

import itertools

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.csgraph import connected_components

from hydrodask.core.grid import Window
from hydrodask.core.ragged import offsets
from hydrodask.methods.rivers.network.routing.tiles import HALO, Arrays, Tiling, grown

_EIGHT_WAYS = np.ones((3, 3), bool)


def label(mask: np.ndarray) -> tuple[np.ndarray, int]:
    """Number the regions of a mask from 1, and count them. Other cells get 0."""
    if mask.any():
        return ndimage.label(mask, _EIGHT_WAYS)
    return np.zeros(mask.shape, np.int32), 0


def contacts(tiling: Tiling, tile: Window, labels: np.ndarray) -> Arrays:
    """Pick one cell of each region that a tile and its halo share with a neighbour and its halo.

    Both pick the same cell, as both look at the shared cells alone.
    """
    window, cells = grown(tile, HALO), [np.empty(0, np.int64)]
    for down, right in itertools.product((-tiling.side, 0, tiling.side), repeat=2):
        row, col = tile.top + down, tile.left + right
        if (down or right) and 0 <= row < tiling.grid.rows and 0 <= col < tiling.grid.cols:
            shared = window.overlap(grown(tiling.tile_at(row, col), HALO))
            shared = shared.overlap(tiling.grid.window)
            if not labels[shared.inside(window)].any():
                continue
            parts, first = np.unique(label(labels[shared.inside(window)] > 0)[0], return_index=True)
            cells.append(tiling.numbers(shared, first[parts > 0]))
    numbers = np.concatenate(cells)
    return {"contacts": numbers, "labels": labels.ravel()[tiling.within(window, numbers)]}


def join(tiles: list[Arrays]) -> tuple[np.ndarray, np.ndarray]:
    """Return the whole region of each label, tile after tile; and where each tile's labels start.

    A tile has its `contacts`, and an `area_m2` for each label, from 0.
    """
    starts = offsets(np.array([len(tile["area_m2"]) for tile in tiles]))
    cells = np.concatenate([tile["contacts"] for tile in tiles])
    nodes = np.concatenate([tile["labels"] + starts[n] for n, tile in enumerate(tiles)])
    _, first, same = np.unique(cells, return_index=True, return_inverse=True)
    graph = sparse.coo_matrix((np.ones(len(nodes)), (nodes, nodes[first[same]])), (starts[-1],) * 2)
    return connected_components(graph, directed=False)[1], starts


def areas_m2(
    tiling: Tiling, tile: Window, labels: np.ndarray, count: int, counted: np.ndarray
) -> np.ndarray:
    """Add up, by label, the tile's own cells among `counted`. The arrays include its halo."""
    own = tile.inside(grown(tile, HALO))
    # Sixteenths are added exactly, so the order of the cells does not matter.
    row_m2 = np.ceil(tiling.row_values(tile, tiling.grid.cell_sizes().area_m2) * 16) / 16
    cell_m2 = np.repeat(row_m2, np.count_nonzero(counted[own], axis=1))
    return np.bincount(labels[own][counted[own]], cell_m2, count + 1)
