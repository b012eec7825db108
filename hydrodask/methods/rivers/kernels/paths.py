"""Lines of cells: distances along them, sites on them, and ways up and down a river."""

import math
from typing import NamedTuple

import numpy as np

from hydrodask.core.grid import CellSizes
from hydrodask.core.jit import Record, inner_kernel, kernel
from hydrodask.methods.rivers.kernels.records import REACH, RIVER_NODE


class BlockNetwork(NamedTuple):
    reaches: np.ndarray  # REACH
    cells: np.ndarray  # row and column
    nodes: np.ndarray  # RIVER_NODE


NO_NETWORK = BlockNetwork(np.empty(0, REACH), np.empty((0, 2), np.int32), np.empty(0, RIVER_NODE))


class Flows(NamedTuple):
    """The flow of each reach of a network."""

    flow: np.ndarray  # FLOW
    series_index: np.ndarray  # which of `tables` has the shape of its flow
    tables: np.ndarray  # by series: what the design model reduced it to


@inner_kernel
def distance_m(cell_sizes: CellSizes, row: int, col: int, other_row: int, other_col: int) -> float:
    """Return the distance between two cell centres: the geodesic to 1e-5, up to 25 km."""
    width_m = (cell_sizes.width_m[row] + cell_sizes.width_m[other_row]) / 2
    height_m = (cell_sizes.height_m[row] + cell_sizes.height_m[other_row]) / 2
    return math.sqrt(((other_col - col) * width_m) ** 2 + ((other_row - row) * height_m) ** 2)


@inner_kernel
def along(start: int, end: int, step: int, steps: int) -> int:
    """Return the row or column at `step` of `steps` along a straight line; halves round up."""
    return start + (2 * (end - start) * step + steps) // (2 * steps)


@kernel
def trace(vertices: np.ndarray, starts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Join each line's vertex cells, `vertices[starts[i]:starts[i + 1]]`, into an unbroken path."""
    steps = np.zeros(len(vertices), np.int64)
    for line in range(len(starts) - 1):
        for v in range(starts[line] + 1, starts[line + 1]):
            steps[v] = max(
                abs(vertices[v, 0] - vertices[v - 1, 0]), abs(vertices[v, 1] - vertices[v - 1, 1])
            )
    cells = np.empty((steps.sum() + len(starts), 2), np.int32)
    firsts = np.zeros(len(starts), np.int64)
    count = 0
    for line in range(len(starts) - 1):
        for v in range(starts[line], starts[line + 1]):
            if v == starts[line]:
                cells[count, 0], cells[count, 1] = vertices[v, 0], vertices[v, 1]
                count += 1
            for step in range(1, steps[v] + 1):
                cells[count, 0] = along(vertices[v - 1, 0], vertices[v, 0], step, steps[v])
                cells[count, 1] = along(vertices[v - 1, 1], vertices[v, 1], step, steps[v])
                count += 1
        firsts[line + 1] = count
    return cells[:count], firsts


@kernel
def distances_along_m(reaches: np.ndarray, cells: np.ndarray, cell_sizes: CellSizes) -> np.ndarray:
    """Return each cell's distance from the upstream end of its reach."""
    along_m = np.zeros(len(cells))
    for reach in reaches:
        for c in range(reach.first + 1, reach.stop):
            step_m = distance_m(
                cell_sizes, cells[c - 1, 0], cells[c - 1, 1], cells[c, 0], cells[c, 1]
            )
            along_m[c] = along_m[c - 1] + step_m
    return along_m


@kernel
def site_numbers(
    reaches: np.ndarray, along_m: np.ndarray, spacing_m: float, first_share: float
) -> np.ndarray:
    """Number the cells that are sites, from 0 on each reach. Other cells get -1."""
    numbers = np.full(len(along_m), -1, np.int64)
    for reach in reaches:
        k = 0
        for c in range(reach.first, reach.stop - 1):  # the last cell belongs to the next reach
            # A micrometre's grace, for distances that are whole numbers of cells.
            while along_m[c] + 1e-6 >= (k + first_share) * spacing_m:
                if numbers[c] < 0:
                    numbers[c] = k
                k += 1
    return numbers


@inner_kernel
def first_cell_off_line(network: BlockNetwork, node: Record, axis: int, step: int) -> int:
    """Find the first river cell off the node's row (axis 0) or column (axis 1), or -1.

    `step` is 1 to go downstream, or -1 to go upstream by the larger branches.
    """
    reach, cell = network.reaches[node.reach], node.cell
    line = network.cells[cell, axis]
    while network.cells[cell, axis] == line:
        cell += step
        if not reach.first <= cell < reach.stop:
            following = reach.down if step > 0 else reach.main_up
            if following < 0:
                return -1
            reach = network.reaches[following]
            cell = reach.first if step > 0 else reach.stop - 1
    return cell
