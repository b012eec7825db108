"""The cheapest diversions of each site."""

from typing import NamedTuple

import numpy as np

from hydrodask.core.grid import CellSizes
from hydrodask.core.jit import Record, inner_kernel
from hydrodask.hydro.costs.plant import price_diversion
from hydrodask.methods.rivers.kernels import search
from hydrodask.methods.rivers.kernels.paths import BlockNetwork, Flows, along, distance_m
from hydrodask.methods.rivers.kernels.records import DESIGN, Outcome
from hydrodask.methods.rivers.kernels.search import SearchResult
from hydrodask.methods.rivers.kernels.tiles import Rules, Tiles, locate


class DiversionTrials(NamedTuple):
    """Scratch space for one site's diversions, one for each intake."""

    designs: np.ndarray
    bounds: np.ndarray


def diversion_trials(network: BlockNetwork) -> DiversionTrials:
    return DiversionTrials(np.zeros(len(network.nodes), DESIGN), np.zeros(len(network.nodes)))


@inner_kernel
def search_diversions(
    sites: np.ndarray,
    network: BlockNetwork,
    flows: Flows,
    tiles: Tiles,
    cell_sizes: CellSizes,
    rules: Rules,
    method: Record,
    rates: Record,
    trials: DiversionTrials,
    found: SearchResult,
) -> Outcome:
    """Search the sites from `found.progress` on. Returns FEASIBLE, or what is lacking."""
    while found.progress[0] < len(sites):
        index = found.progress[0]
        site, best_designs = sites[index], found.designs[index]
        count, outcome = price_intakes(site, network, flows, cell_sizes, method, rates, trials)
        search.clear(best_designs, index, outcome)

        free_run, first = found.progress[1], True
        while True:
            tried = search.pop_cheapest(
                trials.bounds[:count], search.price_to_beat(best_designs, method)
            )
            if tried < 0:
                break
            trial = trials.designs[tried]
            trial.site, trial.first_run = index, free_run
            result = lay_pipe(network.nodes[site.node], network, tiles, rules, found.runs, trial)
            if result == Outcome.NEEDS_TILE or result == Outcome.NEEDS_ROOM:
                return result
            trial.outcome = result.value
            if search.record_trial(best_designs, trial, first, method):
                free_run = trial.stop_run
            first = False
        search.finish_site(found, best_designs)
    return Outcome.FEASIBLE


@inner_kernel
def price_intakes(
    site: Record,
    network: BlockNetwork,
    flows: Flows,
    cell_sizes: CellSizes,
    method: Record,
    rates: Record,
    trials: DiversionTrials,
) -> tuple[int, Outcome]:
    """Price a design for each intake. Returns how many, and what to say if none is cheap enough."""
    node = network.nodes[site.node]
    outcome = search.flow_outcome(node, flows.flow[node.reach], method)
    if outcome != Outcome.FEASIBLE:
        return 0, outcome
    if flows.flow[node.reach].mean_m3s >= method.max_diversion_flow_m3s:
        return 0, Outcome.RIVER_TOO_LARGE

    count, outcome = 0, Outcome.NO_INTAKE
    last_upstream = network.reaches[node.reach].last_upstream
    for index in range(site.node + 1, len(network.nodes)):
        intake = network.nodes[index]
        if network.reaches[intake.reach].number > last_upstream:
            break
        head_m = intake.elevation_m - node.elevation_m
        pipe_m = distance_m(cell_sizes, node.row, node.col, intake.row, intake.col)
        flow = flows.flow[intake.reach]
        in_reach = head_m > 0 and pipe_m <= method.max_pipe_km * 1e3
        if not (in_reach and flow.mean_m3s < method.max_diversion_flow_m3s):
            continue
        outcome = Outcome.NO_USABLE_FLOW
        if flow.design_m3s > 0:
            design, duration = (
                trials.designs[count],
                flows.tables[flows.series_index[intake.reach]],
            )
            price_diversion(design, head_m, pipe_m, flow, duration, site, method, rates)
            design.intake = index
            trials.bounds[count] = design.lcoe_usd_kwh
            count += 1
    return count, Outcome.TOO_EXPENSIVE if count else outcome


@inner_kernel
def lay_pipe(
    node: Record,
    network: BlockNetwork,
    tiles: Tiles,
    rules: Rules,
    runs: np.ndarray,
    design: Record,
) -> Outcome:
    """Write the runs of the bypassed river and of the pipe. Where the two meet, cells repeat."""
    design.stop_run, design.exclusion = design.first_run, 0
    intake = network.nodes[design.intake]
    reach, cell = network.reaches[intake.reach], intake.cell
    while cell != node.cell:
        # As int64, or `_cross` would be compiled a second time.
        row, col = int(np.int64(network.cells[cell, 0])), int(np.int64(network.cells[cell, 1]))
        outcome = _cross(row, col, tiles, rules, runs, design)
        if outcome != Outcome.FEASIBLE:
            return outcome
        cell += 1
        if cell == reach.stop:
            reach = network.reaches[reach.down]
            cell = reach.first

    steps = max(abs(node.row - intake.row), abs(node.col - intake.col))
    for step in range(1, steps + 1):
        row = along(intake.row, node.row, step, steps)
        col = along(intake.col, node.col, step, steps)
        outcome = _cross(row, col, tiles, rules, runs, design)
        if outcome != Outcome.FEASIBLE:
            return outcome
    return Outcome.FEASIBLE


@inner_kernel
def _cross(
    row: int, col: int, tiles: Tiles, rules: Rules, runs: np.ndarray, design: Record
) -> Outcome:
    if len(tiles.exclusion) or len(tiles.land_class):
        cell = locate(tiles, row, col)
        if cell < 0:
            return Outcome.NEEDS_TILE
        if len(tiles.exclusion) and rules.excludes[tiles.exclusion[cell]]:
            design.exclusion = tiles.exclusion[cell]
            return Outcome.EXCLUDED
        if len(tiles.land_class) and rules.bars_pipe[tiles.land_class[cell]]:
            return Outcome.FARM_OR_CITY

    last = design.stop_run - 1
    same_row = last >= design.first_run and runs[last, 0] == row
    if same_row and runs[last, 1] - 1 <= col <= runs[last, 2] + 1:
        runs[last, 1], runs[last, 2] = min(runs[last, 1], col), max(runs[last, 2], col)
    elif design.stop_run == len(runs):
        return Outcome.NEEDS_ROOM
    else:
        runs[last + 1, 0], runs[last + 1, 1], runs[last + 1, 2] = row, col, col
        design.stop_run += 1
    return Outcome.FEASIBLE
