"""The cheapest dams of each site."""

from typing import NamedTuple

import numpy as np

from hydrodask.core.grid import CellSizes
from hydrodask.core.jit import Record, inner_kernel
from hydrodask.hydro.costs.common import compensate
from hydrodask.hydro.costs.plant import price_wall, size_dam
from hydrodask.hydro.power import SECONDS_PER_YEAR
from hydrodask.methods.rivers.kernels import search
from hydrodask.methods.rivers.kernels.flood import BASIN, MEASURED, copy_measures, flood, recall
from hydrodask.methods.rivers.kernels.paths import BlockNetwork, Flows, first_cell_off_line
from hydrodask.methods.rivers.kernels.records import DESIGN, EAST_WEST, Outcome
from hydrodask.methods.rivers.kernels.search import SearchResult
from hydrodask.methods.rivers.kernels.tiles import Rules, Tiles, locate


class DamTrials(NamedTuple):
    """Scratch space for one site's dams. Design 2 × i + axis has the i-th height."""

    heights_m: np.ndarray
    basins: np.ndarray
    designs: np.ndarray
    bounds: np.ndarray
    # Sites × designs: the floods of earlier searches, whose runs are still in `found.runs`.
    # It has no rows if nothing is to be remembered.
    floods: np.ndarray


def dam_trials(heights_m: np.ndarray, remembered_sites: int = 0) -> DamTrials:
    count = 2 * len(heights_m)
    basins, designs = np.zeros(count, BASIN), np.zeros(count, DESIGN)
    floods = np.zeros((remembered_sites, count), MEASURED)
    return DamTrials(heights_m, basins, designs, np.zeros(count), floods)


@inner_kernel
def search_dams(
    sites: np.ndarray,
    network: BlockNetwork,
    flows: Flows,
    tiles: Tiles,
    cell_sizes: CellSizes,
    rules: Rules,
    method: Record,
    rates: Record,
    trials: DamTrials,
    found: SearchResult,
) -> Outcome:
    """Search the sites from `found.progress` on. Returns FEASIBLE, or what is lacking."""
    remembers = len(trials.floods) > 0
    while found.progress[0] < len(sites):
        index = found.progress[0]
        site, best_designs = sites[index], found.designs[index]
        node = network.nodes[site.node]
        flow = flows.flow[node.reach]

        outcome = search.flow_outcome(node, flow, method)
        if outcome == Outcome.FEASIBLE and not flow.turbined_m3s > 0:
            outcome = Outcome.NO_USABLE_FLOW
        if outcome == Outcome.FEASIBLE:
            outcome = lay_out(site, network, flow, tiles, cell_sizes, method, rates, trials)
        if outcome == Outcome.NEEDS_TILE:
            return outcome
        search.clear(best_designs, index, outcome)

        free_run, first = found.progress[1], True
        while outcome == Outcome.TOO_EXPENSIVE:
            tried = search.pop_cheapest(trials.bounds, search.price_to_beat(best_designs, method))
            if tried < 0:
                break
            trial, basin = trials.designs[tried], trials.basins[tried]
            trial.site, trial.first_run = index, free_run
            if not (remembers and recall(trials.floods[index, tried], basin, trial)):
                result = flood(basin, tiles, cell_sizes.area_m2, rules, found.runs, trial)
                if result == Outcome.NEEDS_TILE or result == Outcome.NEEDS_ROOM:
                    return result
                trial.outcome = result.value
                if remembers:
                    copy_measures(trial, trials.floods[index, tried])
                    if result == Outcome.FEASIBLE:
                        free_run = found.progress[1] = trial.stop_run
            compensate(trial, site, rates)
            if search.record_trial(best_designs, trial, first, method):
                free_run = max(free_run, trial.stop_run)
            first = False
        search.finish_site(found, best_designs)
    return Outcome.FEASIBLE


@inner_kernel
def lay_out(
    site: Record,
    network: BlockNetwork,
    flow: Record,
    tiles: Tiles,
    cell_sizes: CellSizes,
    method: Record,
    rates: Record,
    trials: DamTrials,
) -> Outcome:
    """Raise the wall of every design, and price it before land and resettlement.

    Returns what to say of the site if no design is cheap enough to flood: TOO_EXPENSIVE if any
    wall can be built, else what stopped the lowest.
    """
    node = network.nodes[site.node]
    for axis in range(2):
        if not raise_walls(node, axis, network, tiles, cell_sizes, method.max_wall_m, trials):
            return Outcome.NEEDS_TILE

    any_wall = False
    for index in range(len(trials.designs)):
        design, basin = trials.designs[index], trials.basins[index]
        trials.bounds[index] = np.inf
        if design.outcome != Outcome.FEASIBLE:
            continue
        any_wall = True
        basin.max_volume_m3 = method.max_storage_years * flow.mean_m3s * SECONDS_PER_YEAR
        basin.max_people = method.max_displaced_people
        wall_m = design.wall_m
        if index % 2 and trials.designs[index - 1].outcome == Outcome.FEASIBLE:
            trials.designs[index] = trials.designs[index - 1]  # the same plant, behind another wall
            design.axis = index % 2
        else:
            design.displaced_people = design.forest_ha = design.farm_ha = design.grass_ha = 0.0
            size_dam(design, trials.heights_m[index // 2], flow, site, method, rates)
        price_wall(design, wall_m, site, rates)
        trials.bounds[index] = design.lcoe_usd_kwh
    if any_wall:
        return Outcome.TOO_EXPENSIVE
    for outcome in (Outcome.WALL_TOO_LONG, Outcome.WALL_OFF_DEM):
        if trials.designs[0].outcome == outcome or trials.designs[1].outcome == outcome:
            return outcome
    return Outcome.RIVER_ALONG_WALL


@inner_kernel
def raise_walls(
    node: Record,
    axis: int,
    network: BlockNetwork,
    tiles: Tiles,
    cell_sizes: CellSizes,
    max_wall_m: float,
    trials: DamTrials,
) -> bool:
    """Set the basin, wall and outcome of each height on one axis. False if a tile is needed."""
    row_step, col_step = (0, 1) if axis == EAST_WEST else (1, 0)
    cell_m = cell_sizes.width_m[node.row] if axis == EAST_WEST else cell_sizes.height_m[node.row]
    seed = first_cell_off_line(network, node, axis, -1)
    outlet = first_cell_off_line(network, node, axis, 1)
    outcome = Outcome.FEASIBLE if seed >= 0 and outlet >= 0 else Outcome.RIVER_ALONG_WALL
    before = after = 0
    for level in range(len(trials.heights_m)):
        crest_m = node.elevation_m + trials.heights_m[level]
        # A higher wall holds the lower one, so it carries on from there and shares its failure.
        for side in (-1, 1):
            while outcome == Outcome.FEASIBLE:
                if (before + 1 + after) * cell_m > max_wall_m:
                    outcome = Outcome.WALL_TOO_LONG
                    break
                out = side * ((before if side < 0 else after) + 1)
                cell = locate(tiles, node.row + out * row_step, node.col + out * col_step)
                if cell < 0:
                    return False
                if tiles.elevation_m[cell] >= crest_m:
                    break
                if np.isnan(tiles.elevation_m[cell]):
                    outcome = Outcome.WALL_OFF_DEM
                before += side < 0
                after += side > 0

        design, basin = trials.designs[2 * level + axis], trials.basins[2 * level + axis]
        design.outcome, design.axis = outcome.value, axis
        if outcome == Outcome.FEASIBLE:
            design.wall_m = (before + 1 + after) * cell_m
            basin.crest_m, basin.row, basin.col = crest_m, node.row, node.col
            basin.axis, basin.before, basin.after = axis, before, after
            basin.seed_row, basin.seed_col = network.cells[seed, 0], network.cells[seed, 1]
            basin.outlet_row, basin.outlet_col = network.cells[outlet, 0], network.cells[outlet, 1]
    return True
