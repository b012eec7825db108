"""D8 directions on a filled DEM: the steepest descent, and the cheapest way across a flat.

A direction is an index into `NEIGHBOURS`, or one of the codes below. Every rule here looks at a
cell's neighbours alone, and breaks ties in their order, so a tile gets what the whole DEM would.
"""

import numpy as np

from hydrodask.core.jit import inner_kernel, kernel
from hydrodask.hydro.flood import NEIGHBOURS, pop, push

OUTLET, FLAT, NO_LAND = 8, 9, 255
STEPS = np.zeros((256, 2), np.int64)  # the rows and columns by which each code moves
STEPS[:OUTLET] = NEIGHBOURS
FAR = 2**31 - 1  # the distance of a cell from which no way off its flat is known
# A flat drains off the DEM only if it has no other way out, or the edge would tap rivers that pass.
OFF_THE_DEM = FAR // 2
STRAIGHT, DIAGONAL = 5, 7  # lengths of steps, in whole numbers so that their sums are exact
# Crossing a cell costs 1 + this ÷ (1 + the metres by which it was filled). So a river keeps to the
# floor of a filled valley, and crosses a level lake by the shortest way.
SHALLOW_COST = 127


@kernel
def steepest_descent(filled: np.ndarray, width_m: np.ndarray, height_m: np.ndarray) -> np.ndarray:
    """Return the directions of all but the outermost cells, which get `NO_LAND`.

    A cell with no lower neighbour is an `OUTLET` if one of them has no height, and else `FLAT`.
    """
    rows, cols = filled.shape
    directions = np.full((rows, cols), NO_LAND, np.uint8)
    for row in range(1, rows - 1):
        above, here, below, out = filled[row - 1], filled[row], filled[row + 1], directions[row]
        diagonal_m = np.hypot(width_m[row], height_m[row])
        across, along = (
            np.float32(diagonal_m / width_m[row]),
            np.float32(diagonal_m / height_m[row]),
        )
        for col in range(cols - 2):
            own = here[col + 1]
            slopes = (
                own - above[col],
                (own - above[col + 1]) * along,
                own - above[col + 2],
                (own - here[col]) * across,
                (own - here[col + 2]) * across,
                own - below[col],
                (own - below[col + 1]) * along,
                own - below[col + 2],
            )
            best, steepest, total = FLAT, np.float32(0), np.float32(0)
            for index in range(8):
                total += slopes[index]
                if slopes[index] > steepest:
                    best, steepest = index, slopes[index]
            if best == FLAT and np.isnan(total):
                best = NO_LAND if np.isnan(own) else OUTLET
            out[col + 1] = best
    return directions


def crossing_costs(depth_m: np.ndarray) -> np.ndarray:
    """Return the cost of crossing cells that were filled by this much. A void costs least."""
    return (1 + np.nan_to_num(SHALLOW_COST / (1 + depth_m))).astype(np.uint8)


@inner_kernel
def find_exits(
    filled: np.ndarray,
    directions: np.ndarray,
    flats: np.ndarray,
    cols: int,
    exits: np.ndarray,
    distance: np.ndarray,
) -> None:
    """Give each of `flats` the direction of a neighbour as high that drains, if it has one.

    Its distance is then 0, or `OFF_THE_DEM` if only an outlet drains it.
    """
    for place, cell in enumerate(flats):
        for index in (7, 5, 2, 0, 6, 4, 3, 1):  # the last wins, so straight steps come last
            beside = cell + STEPS[index, 0] * cols + STEPS[index, 1]
            if directions[beside] <= OUTLET and filled[beside] == filled[cell]:
                way = OFF_THE_DEM if directions[beside] == OUTLET else 0
                if way <= distance[cell]:
                    exits[place], distance[cell] = index, way


@kernel
def spread(distance: np.ndarray, cost: np.ndarray, sources: np.ndarray, cols: int) -> None:
    """Lower the distances of flat cells to what they are by way of `sources` (Dijkstra).

    Other cells have a `cost` of 0. Two flat cells that touch are equally high.
    """
    # A cell is queued once by each neighbour at most. Memory that is not reached is never mapped.
    heap, size = np.empty(9 * len(cost), np.int64), 0
    for source in sources:
        size = push(heap, size, distance[source], source)
    while size:
        queued_at = heap[0] >> 32
        cell, size = pop(heap, size)
        if queued_at > distance[cell]:
            continue
        for down, right in NEIGHBOURS:
            beside = cell + down * cols + right
            further = queued_at + cost[beside] * (DIAGONAL if down and right else STRAIGHT)
            if cost[beside] and further < distance[beside]:
                distance[beside] = further
                size = push(heap, size, distance[beside], beside)


@inner_kernel
def cross_flats(
    directions: np.ndarray, distance: np.ndarray, cost: np.ndarray, flats: np.ndarray, cols: int
) -> None:
    """Point each of `flats` at the neighbour by which its way off the flat is cheapest."""
    for cell in flats:
        least, best = FAR, OUTLET
        for index in range(8):
            down, right = STEPS[index, 0], STEPS[index, 1]
            step = cost[cell] * (DIAGONAL if down and right else STRAIGHT)
            way = distance[cell + down * cols + right] + step
            if way < least:
                least, best = way, index
        directions[cell] = best


@kernel
def links(directions: np.ndarray) -> np.ndarray:
    """Return the next cell of each, numbered row by row; -1 if it has none in this array."""
    rows, cols = directions.shape
    down = np.full(rows * cols, -1, np.int32)
    for row in range(rows):
        for col in range(cols):
            code = directions[row, col]
            if code < OUTLET:
                to_row, to_col = row + STEPS[code, 0], col + STEPS[code, 1]
                if 0 <= to_row < rows and 0 <= to_col < cols:
                    down[row * cols + col] = to_row * cols + to_col
    return down


@kernel
def cell_order(down: np.ndarray) -> np.ndarray:
    """List cells as `topological_order` does, in half the time, given their `links`.

    It goes breadth first and takes no branch on a cell's count of inflows, which is at most eight.
    """
    waiting = np.zeros(len(down) + 1, np.uint8)  # outlets write to the spare last place
    for below in down:
        waiting[below] += 1
    order, done, ordered = np.empty(len(down) + 1, np.int32), 0, 0
    for cell in range(len(down)):
        order[ordered] = cell
        ordered += waiting[cell] == 0
    while done < ordered:
        below = down[order[done]]
        done += 1
        if below >= 0:
            waiting[below] -= 1
            order[ordered] = below
            ordered += waiting[below] == 0
    return order[:ordered]
