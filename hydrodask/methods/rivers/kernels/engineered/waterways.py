"""The waterway of a diversion: what the terrain allows, and the cost and loss of each bore."""

import math

import numpy as np

from hydrodask.core.constants import TILE
from hydrodask.core.grid import CellSizes
from hydrodask.core.jit import Record, inner_kernel, private_kernel
from hydrodask.hydro.costs import engineered as costs
from hydrodask.hydro.hydraulics import conduits, friction_slope
from hydrodask.hydro.power import pipe_bore_m
from hydrodask.methods.rivers.kernels.paths import along, distance_m
from hydrodask.methods.rivers.kernels.tiles import Rules, Tiles, locate

SAMPLE_M = 250  # the terrain is read this far apart, along the route and across it


@private_kernel
def survey_route(
    route: Record,
    intake: Record,
    node: Record,
    tiles: Tiles,
    cell_sizes: CellSizes,
    rules: Rules,
    rates: Record,
) -> bool:
    """Fill `route` from the terrain beside the straight line. Returns False if a tile is needed.

    A tunnel needs ground at the intake's level within the corridor. A pipe needs ground under its
    hydraulic grade line, and may stray only as far as a triangle of its extra length reaches.
    """
    length_m = distance_m(cell_sizes, node.row, node.col, intake.row, intake.col)
    width_m, height_m = cell_sizes.width_m[node.row], cell_sizes.height_m[node.row]
    rows, cols = node.row - intake.row, node.col - intake.col
    # One sample's step across the route, in rows and columns.
    across_rows = SAMPLE_M * cols * width_m / length_m / height_m
    across_cols = -SAMPLE_M * rows * height_m / length_m / width_m
    last_row, last_col = (tiles.slots.shape[0] - 2) * TILE, (tiles.slots.shape[1] - 2) * TILE
    samples, spread = int(length_m / SAMPLE_M) + 1, math.sqrt(rates.pipe_detour**2 - 1)
    loss_m = intake.elevation_m - node.elevation_m
    exposed, pressure_m = 0, 0.0
    for sample in range(samples):
        share = (sample + 0.5) / samples
        stray_m = spread * length_m * min(share, 1 - share)
        highest_m, lowest_m = -np.inf, np.inf
        grade_m = intake.elevation_m + rates.trench_depth_m - share * loss_m
        for turn in range(2 * int(rates.corridor_km * 1e3 / SAMPLE_M) + 1):
            offset = (turn + 1) // 2 * (1 if turn % 2 else -1)
            for_pipe = abs(offset) * SAMPLE_M <= stray_m
            if highest_m >= intake.elevation_m and (lowest_m <= grade_m or not for_pipe):
                break
            row = math.floor(intake.row + share * rows + offset * across_rows + 0.5)
            col = math.floor(intake.col + share * cols + offset * across_cols + 0.5)
            cell = locate(tiles, min(max(row, -1), last_row), min(max(col, -1), last_col))
            if cell < 0:
                return False
            ground_m = tiles.elevation_m[np.uint64(cell)]
            if ground_m > highest_m:
                highest_m = ground_m
            if for_pipe and ground_m < lowest_m:
                lowest_m = ground_m
        if lowest_m > grade_m and np.isfinite(lowest_m):
            loss_m = (intake.elevation_m + rates.trench_depth_m - lowest_m) / share
        if highest_m < intake.elevation_m:
            exposed += 1
            pressure_m += intake.elevation_m - max(highest_m, node.elevation_m)
    route.pipe_loss_m, route.covered_share = loss_m, 1 - exposed / samples
    route.exposed_head_m = pressure_m / max(exposed, 1)
    return _bar_pipe(route, intake, node, tiles, rules)


@private_kernel
def _bar_pipe(route: Record, intake: Record, node: Record, tiles: Tiles, rules: Rules) -> bool:
    """Rule out a pipe whose straight line crosses farmland or a town."""
    steps = max(abs(node.row - intake.row), abs(node.col - intake.col))
    for step in range(steps + 1 if len(tiles.land_class) and route.pipe_loss_m > 0 else 0):
        row, col = (
            along(intake.row, node.row, step, steps),
            along(intake.col, node.col, step, steps),
        )
        cell = locate(tiles, row, col)
        if cell < 0:
            return False
        if rules.bars_pipe[tiles.land_class[cell]]:
            route.pipe_loss_m = -1.0
            break
    return True


@inner_kernel
def buried_pipe(plant: Record, velocity_m_s: float, rates: Record) -> tuple[float, float, float]:
    """Return the cost, loss and bore of a buried pipe. One too wide costs infinitely much."""
    bore_m = pipe_bore_m(plant.design_flow_m3s / velocity_m_s)
    if bore_m > rates.max_pipe_bore_m:
        return np.inf, 0.0, bore_m
    length_m = rates.pipe_detour * plant.pipe_km * 1e3
    usd_m = costs.steel_usd_m(bore_m, plant.dam_height_m, plant.head_m, rates)
    usd_m += costs.trench_usd_m(bore_m, rates)
    loss_m = length_m * friction_slope(velocity_m_s, bore_m, rates.steel_friction)
    return usd_m * length_m, loss_m, bore_m


@inner_kernel
def tunnel(
    plant: Record, length_m: float, velocity_m_s: float, soft_rock: bool, rates: Record
) -> tuple[float, float, float, float]:
    """Return the cost, loss, bore and number of lined tunnels."""
    section_m2 = max(plant.design_flow_m3s / velocity_m_s, rates.min_tunnel_m2)
    count, bore_m = conduits(section_m2, rates.max_tunnel_bore_m)
    usd_m = costs.excavation_usd_m(bore_m, rates) + costs.lining_usd_m(bore_m, soft_rock, rates)
    slope = friction_slope(plant.design_flow_m3s / section_m2, bore_m, rates.tunnel_friction)
    return count * usd_m * length_m, slope * length_m, bore_m, count


@inner_kernel
def steel_works(
    plant: Record, exposed_m: float, exposed_head_m: float, velocity_m_s: float, rates: Record
) -> tuple[float, float, float, float]:
    """Price a tunnel's steel-lined shaft, and the pressure pipe where it lacks cover.

    Returns the cost of steel and trench, that of the shaft's excavation, the loss and the bore.
    """
    count, bore_m = conduits(plant.design_flow_m3s / velocity_m_s, rates.max_steel_bore_m)
    usd = plant.head_m * costs.steel_usd_m(bore_m, 0.0, plant.head_m, rates)
    if exposed_m > 0:
        max_head_m = min(plant.dam_height_m + 2 * exposed_head_m, plant.head_m)
        steel_usd_m = costs.steel_usd_m(bore_m, plant.dam_height_m, max_head_m, rates)
        usd += exposed_m * (steel_usd_m + costs.trench_usd_m(bore_m, rates))
    shaft_usd = plant.head_m * costs.excavation_usd_m(bore_m, rates)
    slope = friction_slope(velocity_m_s, bore_m, rates.steel_friction)
    return count * usd, count * shaft_usd, slope * (plant.head_m + exposed_m), bore_m


@inner_kernel
def least_waterway_usd(plant: Record, soft_rock: bool, rates: Record) -> float:
    """Return a cost that no waterway of this flow, head and length is below, on any terrain.

    It is that of the narrowest bore, with whichever cover is cheapest and no pressure outside it.
    """
    fastest_m_s, length_m = rates.velocities_m_s[len(rates.velocities_m_s) - 1], plant.pipe_km * 1e3
    steel_usd, shaft_usd, _, bore_m = steel_works(plant, 0.0, 0.0, fastest_m_s, rates)
    exposed_usd = length_m * (
        costs.steel_usd_m(bore_m, 0.0, 0.0, rates) + costs.trench_usd_m(bore_m, rates)
    )
    covered_usd = tunnel(plant, length_m, fastest_m_s, soft_rock, rates)[0]
    usd = steel_usd + shaft_usd + min(covered_usd, exposed_usd)
    return min(usd, buried_pipe(plant, fastest_m_s, rates)[0])
