"""Walls in any of eight directions, and the reservoirs behind them.

A wall follows a digital line whose cells touch along their edges. Water, which also passes between
corners, can therefore cross it at no angle.
"""

import math

import numpy as np

from hydrodask.core.grid import CellSizes
from hydrodask.core.jit import Record, inner_kernel, private_kernel
from hydrodask.hydro.hydraulics import river_width_m
from hydrodask.hydro.power import SECONDS_PER_YEAR
from hydrodask.methods.rivers.kernels import flood
from hydrodask.methods.rivers.kernels.engineered.records import WALL_DIRECTIONS
from hydrodask.methods.rivers.kernels.engineered.sizing import wall_costs
from hydrodask.methods.rivers.kernels.paths import BlockNetwork
from hydrodask.methods.rivers.kernels.records import Outcome
from hydrodask.methods.rivers.kernels.tiles import LAKE_WIDTH_STEP_M, Rules, Tiles, locate

DIRECTIONS = len(WALL_DIRECTIONS)
_SINES = np.sin(np.pi * np.arange(DIRECTIONS) / DIRECTIONS)
_COSINES = np.cos(np.pi * np.arange(DIRECTIONS) / DIRECTIONS)
_LINE_SCALE = 2**20


@private_kernel
def start_wall(
    wall: Record, node: Record, axis: int, network: BlockNetwork, cell_sizes: CellSizes
) -> bool:
    """Begin a wall of one cell. Returns False if the river does not cross its line."""
    width_m, height_m = cell_sizes.width_m[node.row], cell_sizes.height_m[node.row]
    wall.a = round(_LINE_SCALE * _SINES[axis] * width_m / height_m)
    wall.b = round(_LINE_SCALE * _COSINES[axis])
    wall.half = (abs(wall.a) + abs(wall.b)) // 2
    wall.step_m = 1 / (abs(_COSINES[axis]) / width_m + _SINES[axis] / height_m)
    wall.row, wall.col, wall.axis, wall.base_m = node.row, node.col, axis, node.elevation_m
    wall.before = wall.after = 0
    wall.sum_m = wall.sum_m2 = 0.0
    for end in range(2):
        wall.ends[end, 0], wall.ends[end, 1] = node.row, node.col
    seed, outlet = _river_off_line(wall, node, network, -1), _river_off_line(wall, node, network, 1)
    if seed < 0 or outlet < 0:
        return False
    wall.seed_row, wall.seed_col = network.cells[seed, 0], network.cells[seed, 1]
    wall.outlet_row, wall.outlet_col = network.cells[outlet, 0], network.cells[outlet, 1]
    return _side(wall, wall.seed_row, wall.seed_col) != _side(
        wall, wall.outlet_row, wall.outlet_col
    )


@private_kernel
def _side(wall: Record, row: int, col: int) -> int:
    """Return 0 for a cell on the wall's line, and −1 or 1 for one beside it."""
    offset = wall.a * (col - wall.col) + wall.b * (row - wall.row) + wall.half
    return -1 if offset < 0 else int(offset >= abs(wall.a) + abs(wall.b))


@private_kernel
def _next_cell(wall: Record, row: int, col: int, way: int) -> tuple[int, int]:
    """Step along the line, northwards or eastwards if `way` is 1."""
    beside = col + (way if wall.b >= 0 else -way)
    return (row, beside) if _side(wall, row, beside) == 0 else (row - way, col)


@private_kernel
def _river_off_line(wall: Record, node: Record, network: BlockNetwork, step: int) -> int:
    """Find the first river cell off the line, upstream (−1) or down (1), or return −1.

    It looks no further than the next reach, which every block holds.
    """
    reach, cell, crossed = network.reaches[node.reach], node.cell, False
    while _side(wall, network.cells[cell, 0], network.cells[cell, 1]) == 0:
        cell += step
        if not reach.first <= cell < reach.stop:
            following = reach.down if step > 0 else reach.main_up
            if following < 0 or crossed:
                return -1
            reach, crossed = network.reaches[following], True
            cell = reach.first if step > 0 else reach.stop - 1
    return cell


@private_kernel
def raise_wall(wall: Record, height_m: float, tiles: Tiles, max_wall_m: float) -> Outcome:
    """Lengthen a wall until both ends meet ground as high as its crest."""
    wall.crest_m = wall.base_m + height_m
    for end in range(2):
        while True:
            if (wall.before + 1 + wall.after) * wall.step_m > max_wall_m:
                return Outcome.WALL_TOO_LONG
            row, col = _next_cell(wall, wall.ends[end, 0], wall.ends[end, 1], 2 * end - 1)
            cell = locate(tiles, row, col)
            if cell < 0:
                return Outcome.NEEDS_TILE
            ground_m = tiles.elevation_m[np.uint64(cell)]
            if ground_m >= wall.crest_m:
                break
            if np.isnan(ground_m):
                return Outcome.WALL_OFF_DEM
            wall.ends[end, 0], wall.ends[end, 1] = row, col
            wall.before, wall.after = wall.before + 1 - end, wall.after + end
            wall.sum_m += ground_m - wall.base_m
            wall.sum_m2 += (ground_m - wall.base_m) ** 2
    return Outcome.FEASIBLE


@inner_kernel
def cross_section(wall: Record) -> tuple[float, float, float]:
    """Return a wall's length, and the integrals of depth and of its square along it."""
    cells, height_m = wall.before + 1 + wall.after, wall.crest_m - wall.base_m
    depths_m = cells * height_m - wall.sum_m
    squares_m2 = cells * height_m**2 - 2 * height_m * wall.sum_m + wall.sum_m2
    return cells * wall.step_m, depths_m * wall.step_m, squares_m2 * wall.step_m


@private_kernel
def survey_walls(
    dams: np.ndarray,
    heights_m: np.ndarray,
    wall: Record,
    node: Record,
    flood_m3s: float,
    network: BlockNetwork,
    tiles: Tiles,
    cell_sizes: CellSizes,
    method: Record,
    rates: Record,
) -> bool:
    """Price the wall of each height and direction at a node, once. False if a tile is needed."""
    if dams[0].surveyed:
        return True
    for dam in dams:
        dam.outcome, dam.least_usd = Outcome.RIVER_ALONG_WALL.value, np.inf
    for axis in range(DIRECTIONS):
        crosses = start_wall(wall, node, axis, network, cell_sizes)
        outcome = Outcome.FEASIBLE if crosses else Outcome.RIVER_ALONG_WALL
        for level in range(len(dams)):
            dam, height_m = dams[level], heights_m[level]
            if outcome == Outcome.FEASIBLE:  # a higher wall shares a lower one's failure
                outcome = raise_wall(wall, height_m, tiles, method.max_wall_m)
            if outcome == Outcome.NEEDS_TILE:
                return False
            dam.outcome, dam.walls_usd[axis] = min(dam.outcome, outcome.value), np.inf
            if outcome == Outcome.FEASIBLE:
                length_m, face_m2, face_m3 = cross_section(wall)
                priced = wall_costs(length_m, face_m2, face_m3, height_m, flood_m3s, rates)
                dam.walls_usd[axis] = priced[0] + priced[1]
                dam.least_usd = min(dam.least_usd, dam.walls_usd[axis])
    dams[0].surveyed = True
    return True


@inner_kernel
def cheapest_wall(dam: Record) -> int:
    """Return the direction of the cheapest wall that is not known to leak, or −1."""
    cheapest, least_usd = -1, math.inf
    for axis in range(DIRECTIONS):
        if dam.walls_usd[axis] < least_usd:
            cheapest, least_usd = axis, dam.walls_usd[axis]
    return cheapest


@private_kernel
def flood_dam(
    dam: Record,
    height_m: float,
    wall: Record,
    node: Record,
    mean_m3s: float,
    network: BlockNetwork,
    tiles: Tiles,
    cell_sizes: CellSizes,
    rules: Rules,
    method: Record,
    rates: Record,
    runs: np.ndarray,
) -> Outcome:
    """Flood behind the cheapest wall that holds water, writing its runs from `dam.first_run`."""
    wall.max_volume_m3 = method.max_storage_years * mean_m3s * SECONDS_PER_YEAR
    wall.max_people = method.max_displaced_people
    wall.widest_river = (
        method.lake_river_widths * river_width_m(mean_m3s, rates) / LAKE_WIDTH_STEP_M
    )
    while True:
        dam.axis = cheapest_wall(dam)
        start_wall(wall, node, dam.axis, network, cell_sizes)
        outcome = raise_wall(wall, height_m, tiles, np.inf)
        if outcome == Outcome.FEASIBLE:
            dam.wall_m, dam.face_m2, dam.face_m3 = cross_section(wall)
            # A second flood is for the footprint alone, and needs no storage curve.
            drawdown_m = 0.0 if dam.flooded else method.active_storage_share * height_m
            outcome = _flood(dam, wall, drawdown_m, tiles, cell_sizes.area_m2, rules, runs)
        if outcome != Outcome.LEAKS:
            return outcome
        price_usd, dam.walls_usd[dam.axis] = dam.walls_usd[dam.axis], np.inf
        if cheapest_wall(dam) < 0:
            dam.walls_usd[dam.axis] = price_usd  # the last one stays, so that it can be shown
            return outcome


@private_kernel
def _flood(
    dam: Record,
    wall: Record,
    drawdown_m: float,
    tiles: Tiles,
    area_m2: np.ndarray,
    rules: Rules,
    runs: np.ndarray,
) -> Outcome:
    flood.start_flood(wall, dam)
    outlet = locate(tiles, wall.outlet_row, wall.outlet_col)
    if outlet < 0 or locate(tiles, wall.row, wall.col) < 0:
        return Outcome.NEEDS_TILE
    # A river that lies above the crest below the wall could neither show a leak nor take the water.
    outcome = Outcome.LEAKS if tiles.elevation_m[outlet] >= wall.crest_m else Outcome.FEASIBLE
    row, col = wall.ends[0, 0], wall.ends[0, 1]
    for _ in range(dam.wall_cells):
        if outcome == Outcome.FEASIBLE:
            outcome = flood.take(row, col, col, False, wall, tiles, area_m2, rules, runs, dam)
            row, col = _next_cell(wall, row, col, 1)
    first_wet = dam.stop_run
    if outcome == Outcome.FEASIBLE:
        outcome = flood.fill(wall, tiles, area_m2, rules, runs, dam)
    flood.end_flood(tiles, runs, dam)
    if outcome == Outcome.FEASIBLE:
        _storage_curve(
            dam, wall.crest_m, drawdown_m, runs[first_wet : dam.stop_run], tiles, area_m2
        )
    return outcome


@private_kernel
def _storage_curve(
    dam: Record,
    crest_m: float,
    drawdown_m: float,
    wet: np.ndarray,
    tiles: Tiles,
    area_m2: np.ndarray,
) -> None:
    """Measure the volume between the lowest operating level and each quarter of the way up."""
    lowest_m, quarter_m = crest_m - drawdown_m, drawdown_m / 4
    dam.storage_25_m3 = dam.storage_50_m3 = dam.storage_75_m3 = dam.active_storage_m3 = 0.0
    for run in range(len(wet) if drawdown_m > 0 else 0):
        row, first_m, second_m, third_m, fourth_m = wet[run, 0], 0.0, 0.0, 0.0, 0.0
        for col in range(wet[run, 1], wet[run, 2] + 1):
            bed_m = max(tiles.elevation_m[np.uint64(locate(tiles, row, col))] - lowest_m, 0.0)
            first_m += max(quarter_m - bed_m, 0.0)
            second_m += max(2 * quarter_m - bed_m, 0.0)
            third_m += max(3 * quarter_m - bed_m, 0.0)
            fourth_m += drawdown_m - bed_m
        dam.storage_25_m3 += first_m * area_m2[row]
        dam.storage_50_m3 += second_m * area_m2[row]
        dam.storage_75_m3 += third_m * area_m2[row]
        dam.active_storage_m3 += fourth_m * area_m2[row]
