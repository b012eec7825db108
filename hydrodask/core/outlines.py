"""Footprints as shapes in longitude and latitude."""

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components

from hydrodask.core.grid import Grid
from hydrodask.core.ragged import offsets, spans


def outlines(runs: np.ndarray, run_count: np.ndarray) -> np.ndarray:
    """Outline many sets of cells at once, with column and row for x and y.

    The polygons are those of GDAL's polygonize, which must be called for each set by itself.

    Args:
        runs: Row, first column and last column. Runs may overlap.
        run_count: How many of them each set has, at least one.
    """
    if not len(run_count):
        return np.empty(0, object)
    # All sets lie in one tall picture, whose cells and corners are numbered row after row.
    rows, firsts, lasts = runs.T.astype(np.int64)
    height, width = rows.max() + 2, lasts.max() + 2
    row_start = (np.repeat(np.arange(len(run_count)), run_count) * height + rows) * width
    starts, stops = _merged(row_start + firsts, row_start + lasts + 1)

    piece = label_runs(starts, stops, width)
    corners, ring, piece_of_ring = _rings(starts, stops, width, piece)
    row, col = np.divmod(corners, width)
    rings = shapely.linearrings(col - 0.5, row % height - 0.5, indices=ring)
    by_piece = np.argsort(piece_of_ring, kind="stable")  # a shell comes before its holes
    polygons = shapely.polygons(rings[by_piece], indices=piece_of_ring[by_piece])

    owner = starts[_first_of_each(piece)] // (height * width)
    shapes, several = polygons[_first_of_each(owner)], np.bincount(owner)[owner] > 1
    if several.any():
        shapely.multipolygons(polygons[several], indices=owner[several], out=shapes)
    return shapes


def label_runs(starts: np.ndarray, stops: np.ndarray, width: int) -> np.ndarray:
    """Label the pieces that runs of cells form where they share a side, in order of first runs.

    Cells are numbered row after row. The runs must be in order, and must not touch along a row.
    """
    above = np.searchsorted(stops, starts - width, "right")
    count = np.searchsorted(starts, stops - width) - above
    return _components(offsets(count), spans(above, count))


def _merged(starts: np.ndarray, stops: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Sort intervals, and join those that overlap or touch."""
    starts, stops = np.sort(starts), np.sort(stops)
    gap = starts[1:] > stops[:-1]
    return starts[np.append(True, gap)], stops[np.append(gap, True)]


def _rings(
    starts: np.ndarray, stops: np.ndarray, width: int, piece: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the corners of all rings in order, the ring of each, and the piece of each ring.

    Each run has two upright sides. A ring goes down the left ones and up the right ones.
    """
    tops = np.column_stack([starts, stops]).ravel()
    sides = len(tops)
    side = np.arange(sides)
    is_left = side % 2 == 0
    ends = np.concatenate([tops, tops + width])
    # Along each line between two rows, the sides' ends are joined in pairs. Where cells meet at a
    # corner, a ring keeps two pieces apart, but crosses within one, so as not to touch itself.
    order = np.argsort(2 * ends + np.tile(is_left, 2), kind="stable")
    tied = np.flatnonzero(np.diff(ends[order]) == 0)
    tied = tied[piece[order[tied] % sides // 2] == piece[order[tied + 1] % sides // 2]]
    order[tied], order[tied + 1] = order[tied + 1], order[tied]
    joined = np.empty_like(order)
    joined[order[::2]], joined[order[1::2]] = order[1::2], order[::2]

    way = np.column_stack([side + sides * ~is_left, side + sides * is_left])  # from and to
    following = joined[way[:, 1]] % sides
    ring = _components(np.arange(sides + 1), following)
    first = _first_of_each(ring)
    # A search from one more node, which leads to the first side of each ring, follows them all.
    links = _graph(np.append(np.arange(sides + 1), sides + len(first)), np.append(following, first))
    walk = breadth_first_order(links, sides, return_predecessors=False)[1:]
    walk = walk[np.argsort(ring[walk], kind="stable")]
    turns = (ends[joined] != ends)[way[walk]]
    return ends[way[walk]][turns], np.repeat(ring[walk], turns.sum(axis=1)), piece[first // 2]


def _graph(starts: np.ndarray, targets: np.ndarray) -> sparse.csr_matrix:
    nodes = len(starts) - 1
    return sparse.csr_matrix((np.ones(len(targets)), targets, starts), (nodes, nodes))


def _components(starts: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Label the connected parts of a graph, in the order of their first nodes."""
    return connected_components(_graph(starts, targets), directed=False)[1]


def _first_of_each(labels: np.ndarray) -> np.ndarray:
    """Return where each label first stands, of labels that count up as they appear."""
    return np.flatnonzero(np.diff(np.maximum.accumulate(labels), prepend=-1))


def in_lonlat(shapes: np.ndarray, grid: Grid) -> np.ndarray:
    """Shapes drawn in columns and rows. One that straddles the antimeridian runs past ±180°."""
    points, owner = shapely.get_coordinates(shapes, return_index=True)
    lon, lat = grid.lonlat(points[:, 1], points[:, 0])
    lon = lon - 360 * np.round((lon - lon[np.searchsorted(owner, owner)]) / 360)
    return shapely.set_coordinates(shapes.copy(), np.column_stack([lon, lat]))
