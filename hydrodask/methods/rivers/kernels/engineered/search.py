"""The best dams and diversions of each site, by branch and bound.

Every option is first ranked as if all went well: its cheapest wall holds, its storage is the best
that there could be, nobody lives there, and its waterway is the narrowest yet loses no head.
Options are then tried from the best bound down, until none that is left can win its size class.
"""

import math
from typing import NamedTuple

import numpy as np

from hydrodask.core.grid import CellSizes
from hydrodask.core.jit import Record, inner_kernel, private_kernel
from hydrodask.hydro.costs.common import lcoe_usd_kwh
from hydrodask.hydro.costs.engineered import river_diversion_usd
from hydrodask.hydro.power import energy_gwh
from hydrodask.methods.rivers.kernels import search
from hydrodask.methods.rivers.kernels.diversions import lay_pipe
from hydrodask.methods.rivers.kernels.engineered import records, sizing, walls
from hydrodask.methods.rivers.kernels.engineered.records import DIVERTED, NO_WALL
from hydrodask.methods.rivers.kernels.engineered.sizing import ANY_STORAGE, ANY_WATERWAY, EXACT
from hydrodask.methods.rivers.kernels.engineered.waterways import survey_route
from hydrodask.methods.rivers.kernels.paths import BlockNetwork, Flows, distance_m
from hydrodask.methods.rivers.kernels.records import Outcome
from hydrodask.methods.rivers.kernels.search import SearchResult
from hydrodask.methods.rivers.kernels.tiles import Rules, Tiles


class Scratch(NamedTuple):
    """What a search works with, besides its block."""

    diversions: bool  # which kind to search for
    heights_m: np.ndarray
    intake_levels: np.ndarray  # what a diversion may begin at: NO_WALL, and some of the heights
    dams: np.ndarray  # DAM, nodes × heights
    spare_dam: np.ndarray  # one DAM
    options: np.ndarray  # OPTION
    designs: np.ndarray  # DESIGN: a blank one, and the one in hand
    wall: np.ndarray  # one WALL
    route: np.ndarray  # one ROUTE
    no_bars: np.ndarray  # stands in for `Rules.bars_pipe`, as a tunnel passes under any land


class Context(NamedTuple):
    """The arguments that every step of a search takes."""

    network: BlockNetwork
    flows: Flows
    tiles: Tiles
    cell_sizes: CellSizes
    rules: Rules
    method: Record
    rates: Record
    scratch: Scratch


def new_scratch(nodes: int, heights_m: np.ndarray, intake_levels: np.ndarray) -> Scratch:
    """Allocate for the dams of a block with so many nodes; `_replace` it for the diversions."""
    return Scratch(
        False,
        heights_m,
        intake_levels,
        np.zeros((nodes, len(heights_m)), records.DAM),
        np.zeros(1, records.DAM),
        np.zeros(max(nodes * len(intake_levels), len(heights_m)), records.OPTION),
        np.zeros(2, records.DESIGN),
        np.zeros(1, records.WALL),
        np.zeros(1, records.ROUTE),
        np.zeros(256, bool),
    )


@inner_kernel
def search_sites(
    sites: np.ndarray,
    network: BlockNetwork,
    flows: Flows,
    tiles: Tiles,
    cell_sizes: CellSizes,
    rules: Rules,
    method: Record,
    rates: Record,
    scratch: Scratch,
    found: SearchResult,
) -> Outcome:
    """Search the sites from `found.progress` on. Returns FEASIBLE, or what is lacking."""
    context = Context(network, flows, tiles, cell_sizes, rules, method, rates, scratch)
    while found.progress[0] < len(sites):
        index = found.progress[0]
        site, best = sites[index], found.designs[index]
        count, outcome = list_options(site, len(best), context)
        if outcome.value >= 0:
            outcome = _try_options(site, count, best, outcome, found, context)
        if outcome.value < 0:
            return outcome
        _sort_by_rank(best, scratch.designs)
        used = found.progress[1]
        for design in best:
            design.site = index
            if design.rank > -np.inf:
                design.first_run = used
                written = write_footprint(design, site, found.runs, context)
                if written.value < 0:
                    return written
                used = design.stop_run
            else:
                design.outcome = outcome.value
        found.progress[0], found.progress[1] = index + 1, used
    return Outcome.FEASIBLE


@private_kernel
def _try_options(
    site: Record, count: int, best: np.ndarray, outcome: Outcome, found: SearchResult, at: Context
) -> Outcome:
    """Put the best design of each size class into `best`. Returns why there is none, if so."""
    options, design = at.scratch.options, at.scratch.designs[1]
    for place in range(len(best)):
        best[place] = at.scratch.designs[0]
        best[place].rank, best[place].lcoe_usd_kwh = -np.inf, np.inf
    too_dear, first, exclusion = -at.method.feasible_usd_kwh, True, 0
    while True:
        left, top = 0, 0
        for place in range(count):
            if options[place].bound > max(best[options[place].size_class].rank, too_dear):
                options[left] = options[place]
                top = left if options[left].bound > options[top].bound else top
                left += 1
        if not left:
            break
        count, option = left, options[top]
        to_beat = max(best[option.size_class].rank, too_dear)
        result = try_option(option, site, to_beat, found.runs, found.progress[1], at)
        if result.value < 0:
            return result
        if result == Outcome.FEASIBLE:
            best[option.size_class] = design
        elif first:
            outcome, exclusion = result, design.exclusion
        option.bound, first = -np.inf, False
    for design in best:
        design.exclusion = exclusion
    return outcome


@private_kernel
def _sort_by_rank(designs: np.ndarray, spare: np.ndarray) -> None:
    for last in range(1, len(designs)):
        for place in range(last, 0, -1):
            if designs[place].rank > designs[place - 1].rank:
                spare[1] = designs[place]
                designs[place] = designs[place - 1]
                designs[place - 1] = spare[1]


@inner_kernel
def list_options(site: Record, classes: int, at: Context) -> tuple[int, Outcome]:
    """Fill `scratch.options` for a site. Returns how many, and what to say if none is cheap enough.

    Options that have no wall, or one that is too dear by itself, get a bound of −∞.
    """
    network, method, scratch = at.network, at.method, at.scratch
    node = network.nodes[site.node]
    outcome = search.flow_outcome(node, at.flows.flow[node.reach], method)
    if outcome != Outcome.FEASIBLE:
        return 0, outcome
    if not scratch.diversions:
        if not at.flows.flow[node.reach].design_m3s > 0:
            return 0, Outcome.NO_USABLE_FLOW
        heights_m = scratch.heights_m
        for level in range(len(heights_m)):
            size_class = _size_class(heights_m[level], heights_m[0], heights_m[-1], classes)
            if not _add_option(level, site.node, level, size_class, site, at):
                return 0, Outcome.NEEDS_TILE
        lowest = scratch.dams[site.node, 0]
        no_wall = lowest.least_usd == np.inf
        return len(heights_m), _as_outcome(lowest.outcome) if no_wall else Outcome.TOO_EXPENSIVE
    if at.flows.flow[node.reach].mean_m3s >= method.max_diversion_flow_m3s:
        return 0, Outcome.RIVER_TOO_LARGE
    count, outcome = 0, Outcome.NO_INTAKE
    for index in range(site.node + 1, len(network.nodes)):
        intake = network.nodes[index]
        if network.reaches[intake.reach].number > network.reaches[node.reach].last_upstream:
            break
        fall_m = intake.elevation_m - node.elevation_m
        km = distance_m(at.cell_sizes, node.row, node.col, intake.row, intake.col) / 1e3
        in_reach = 0 < fall_m <= at.rates.max_head_m and 0 < km <= method.max_pipe_km
        if not (in_reach and at.flows.flow[intake.reach].mean_m3s < method.max_diversion_flow_m3s):
            continue
        outcome = Outcome.NO_USABLE_FLOW
        if at.flows.tables[at.flows.series_index[intake.reach]].design_flows[DIVERTED, 0] > 0:
            size_class = _size_class(km, method.site_spacing_km, method.max_pipe_km, classes)
            for level in scratch.intake_levels:
                if level == NO_WALL or fall_m + scratch.heights_m[level] <= at.rates.max_head_m:
                    if not _add_option(count, index, level, size_class, site, at):
                        return 0, Outcome.NEEDS_TILE
                    count += 1
    return count, Outcome.TOO_EXPENSIVE if count else outcome


@private_kernel
def _size_class(size: float, least: float, most: float, classes: int) -> int:
    """Cut the range from `least` to `most` into classes of equal ratio, and find that of `size`."""
    if size <= least or most <= least:
        return 0
    return min(int(classes * math.log(size / least) / math.log(most / least)), classes - 1)


_STOPS_DAM = (
    *(Outcome.EXCLUDED, Outcome.WALL_TOO_LONG, Outcome.WALL_OFF_DEM, Outcome.RIVER_ALONG_WALL),
    *(Outcome.LEAKS, Outcome.RESERVOIR_OFF_DEM, Outcome.RESERVOIR_TOO_LARGE),
    *(Outcome.DISPLACES_TOO_MANY, Outcome.RAISES_LAKE),
)


@private_kernel
def _as_outcome(value: int) -> Outcome:
    for outcome in _STOPS_DAM:
        if outcome.value == value:
            return outcome
    return Outcome.FEASIBLE


@private_kernel
def _add_option(place: int, intake: int, level: int, size: int, site: Record, at: Context) -> bool:
    """List an option with its bound. Returns False if a tile is needed.

    The bound ignores what other sites have found out about the dam, so that the order of trials,
    and with it the reason given for a failure, does not depend on the block.
    """
    scratch, node = at.scratch, at.network.nodes[intake]
    option, design = scratch.options[place], _lay_out(intake, level, site, at)
    option.intake, option.level, option.size_class, option.bound = intake, level, size, -np.inf
    if level != NO_WALL:
        dams, flood_m3s = scratch.dams[intake], design.design_flood_m3s
        terrain = at.network, at.tiles, at.cell_sizes, at.method, at.rates
        if not walls.survey_walls(
            dams, scratch.heights_m, scratch.wall[0], node, flood_m3s, *terrain
        ):
            return False
        if dams[level].least_usd == np.inf:
            return True
        usd = dams[level].least_usd + river_diversion_usd(flood_m3s, design.dam_height_m, at.rates)
        design.dam_usd = sizing.civil_factor(site, at.rates) * usd
        if _wall_alone_is_too_dear(design, at):
            return True
    option.bound = _size(ANY_WATERWAY if level == NO_WALL else ANY_STORAGE, -np.inf, site, at)
    option.bound += 1e-9 * abs(option.bound) if np.isfinite(option.bound) else 0.0  # rounding
    return True


@private_kernel
def _wall_alone_is_too_dear(design: Record, at: Context) -> bool:
    """Rule out most high walls on small rivers, far sooner than sizing a plant would."""
    reach = at.network.nodes[design.intake].reach
    water = DIVERTED if design.pipe_km > 0 else records.AT_DAM
    means = at.flows.tables[at.flows.series_index[reach]].means[water]
    useful = 0.0
    for point in range(means.shape[0]):
        for turbine in range(means.shape[1]):
            useful = max(useful, means[point, turbine, records.BEST_CASE, records.USEFUL])
    most_gwh = energy_gwh(useful * at.flows.flow[reach].mean_m3s, design.head_m, 1.0)
    return lcoe_usd_kwh(design.dam_usd, 0.0, most_gwh, at.rates) > at.method.feasible_usd_kwh


@private_kernel
def _lay_out(intake: int, level: int, site: Record, at: Context) -> Record:
    """Start the design in hand afresh, with its head and length."""
    designs, source, node = (
        at.scratch.designs,
        at.network.nodes[intake],
        at.network.nodes[site.node],
    )
    designs[1] = designs[0]
    design = designs[1]
    design.intake, design.level = intake, level
    if level != NO_WALL:
        table = at.flows.tables[at.flows.series_index[source.reach]]
        design.design_flood_m3s = table.flood * at.flows.flow[source.reach].mean_m3s
        design.dam_height_m = at.scratch.heights_m[level]
    design.head_m = source.elevation_m - node.elevation_m + design.dam_height_m
    design.pipe_km = distance_m(at.cell_sizes, node.row, node.col, source.row, source.col) / 1e3
    return design


@private_kernel
def _size(assumed: int, to_beat: float, site: Record, at: Context) -> float:
    design = at.scratch.designs[1]
    reach = at.network.nodes[design.intake].reach
    water = at.flows.flow[reach].mean_m3s, at.flows.tables[at.flows.series_index[reach]]
    route = at.scratch.route[0]
    return sizing.size_plant(design, assumed, to_beat, *water, route, site, at.method, at.rates)


@inner_kernel
def try_option(
    option: Record, site: Record, to_beat: float, runs: np.ndarray, free_run: int, at: Context
) -> Outcome:
    """Work an option out into `scratch.designs[1]`. It is TOO_EXPENSIVE unless it beats a rank."""
    design = _lay_out(option.intake, option.level, site, at)
    intake, node = at.network.nodes[option.intake], at.network.nodes[site.node]
    if option.level != NO_WALL:
        dam = at.scratch.dams[option.intake, option.level]
        if not dam.flooded and dam.least_usd < np.inf:
            outcome = _flood(dam, design, runs, free_run, at)
            if outcome.value < 0:
                return outcome
            dam.outcome, dam.flooded = outcome.value, True
        _take_dam(design, dam, at)
        if dam.flooded:
            sizing.price_wall(design, dam.face_m2, dam.face_m3, site, at.rates)
        if dam.outcome != Outcome.FEASIBLE:
            return _as_outcome(dam.outcome)
    if at.scratch.diversions:
        if option.level != NO_WALL and _size(ANY_WATERWAY, to_beat, site, at) == -np.inf:
            return Outcome.TOO_EXPENSIVE
        route = at.scratch.route[0]
        if not survey_route(route, intake, node, at.tiles, at.cell_sizes, at.rules, at.rates):
            return Outcome.NEEDS_TILE
    if not _size(EXACT, to_beat, site, at) > to_beat:
        return Outcome.TOO_EXPENSIVE
    if at.scratch.diversions and len(at.tiles.exclusion):
        design.first_run = free_run
        return _lay_waterway(design, node, runs, at)
    return Outcome.FEASIBLE


@inner_kernel
def size_regardless(site: Record, at: Context) -> Outcome:
    """Size the design in hand, although a rule has stopped its dam."""
    design, route = at.scratch.designs[1], at.scratch.route[0]
    if at.scratch.diversions:
        ends = at.network.nodes[design.intake], at.network.nodes[site.node]
        if not survey_route(route, *ends, at.tiles, at.cell_sizes, at.rules, at.rates):
            return Outcome.NEEDS_TILE
    _size(EXACT, -np.inf, site, at)
    return Outcome.FEASIBLE


@private_kernel
def _flood(dam: Record, design: Record, runs: np.ndarray, first_run: int, at: Context) -> Outcome:
    node = at.network.nodes[design.intake]
    dam.first_run, mean_m3s = first_run, at.flows.flow[node.reach].mean_m3s
    terrain = at.network, at.tiles, at.cell_sizes, at.rules, at.method, at.rates
    wall = at.scratch.wall[0]
    return walls.flood_dam(dam, design.dam_height_m, wall, node, mean_m3s, *terrain, runs)


@private_kernel
def _take_dam(design: Record, dam: Record, at: Context) -> None:
    design.volume_m3, design.flooded_km2 = dam.volume_m3, dam.flooded_km2
    design.displaced_people, design.forest_ha = dam.displaced_people, dam.forest_ha
    design.farm_ha, design.grass_ha = dam.farm_ha, dam.grass_ha
    design.wall_cells, design.reservoir_cells = dam.wall_cells, dam.reservoir_cells
    design.wall_m, design.axis, design.exclusion = dam.wall_m, dam.axis, dam.exclusion
    table = at.flows.tables[at.flows.series_index[at.network.nodes[design.intake].reach]]
    if dam.outcome == Outcome.FEASIBLE and dam.active_storage_m3 > 0 and table.stores:
        design.storage_25_m3, design.storage_50_m3 = dam.storage_25_m3, dam.storage_50_m3
        design.storage_75_m3, design.active_storage_m3 = dam.storage_75_m3, dam.active_storage_m3
        design.drawdown_m = at.method.active_storage_share * design.dam_height_m


@private_kernel
def _lay_waterway(design: Record, node: Record, runs: np.ndarray, at: Context) -> Outcome:
    rules = Rules(at.rules.excludes, at.rules.land_shares, at.scratch.no_bars)
    return lay_pipe(node, at.network, at.tiles, rules, runs, design)


@inner_kernel
def write_footprint(design: Record, site: Record, runs: np.ndarray, at: Context) -> Outcome:
    """Write a design's runs from its `first_run`: wall and reservoir, then river and waterway."""
    first_run, outcome = design.first_run, Outcome.FEASIBLE
    design.stop_run = first_run
    if design.level != NO_WALL:
        # On a copy: a flood that stops for a tile or for room leaves its measures unfinished.
        at.scratch.spare_dam[0] = at.scratch.dams[design.intake, design.level]
        outcome = _flood(at.scratch.spare_dam[0], design, runs, first_run, at)
        design.stop_run = at.scratch.spare_dam[0].stop_run
    design.reservoir_runs = design.stop_run - first_run
    if design.pipe_km > 0 and outcome == Outcome.FEASIBLE:
        design.first_run = design.stop_run
        outcome = _lay_waterway(design, at.network.nodes[site.node], runs, at)
        design.first_run, design.bypassed_km = first_run, _bypassed_km(design.intake, site.node, at)
    return outcome


@private_kernel
def _bypassed_km(intake: int, node: int, at: Context) -> float:
    """Measure the river from an intake down to a node."""
    network, cells = at.network, at.network.cells
    reach, cell, length_m = (
        network.reaches[network.nodes[intake].reach],
        network.nodes[intake].cell,
        0.0,
    )
    while cell != network.nodes[node].cell:
        before, cell = cell, cell + 1
        if cell == reach.stop:
            reach = network.reaches[reach.down]
            cell = reach.first
        ends = cells[before, 0], cells[before, 1], cells[cell, 0], cells[cell, 1]
        length_m += distance_m(at.cell_sizes, *ends)
    return length_m / 1e3
