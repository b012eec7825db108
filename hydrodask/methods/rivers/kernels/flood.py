"""Fill the valley behind a wall, a row's run of cells at a time.

A footprint is a list of runs: row, first column, last column.
"""

import numpy as np

from hydrodask.core.jit import Record, inner_kernel
from hydrodask.methods.rivers.kernels.records import DESIGN, EAST_WEST, Outcome
from hydrodask.methods.rivers.kernels.tiles import Rules, Tiles, locate

HECTARE_M2 = 1e4

# One dam, for `flood`. The wall spans `before` and `after` cells beside the site, along `axis`.
BASIN = np.dtype(
    [
        ("crest_m", "f8"),
        ("max_volume_m3", "f8"),
        ("max_people", "f8"),
        ("widest_river", "f8"),  # level water wider than this, in the steps of `Tiles`, is a lake
        *((name, "i8") for name in ("row", "col", "axis", "before", "after")),
        *((name, "i8") for name in ("seed_row", "seed_col", "outlet_row", "outlet_col")),
    ]
)

# What `flood` writes into a design. It depends on the ground alone, not on flow or costs.
_AMOUNTS = ("volume_m3", "flooded_km2", "displaced_people", "forest_ha", "farm_ha", "grass_ha")
_COUNTS = ("wall_cells", "reservoir_cells", "first_run", "stop_run", "outcome", "exclusion")
MEASURED = np.dtype([(name, DESIGN[name]) for name in _AMOUNTS + _COUNTS], align=True)


@inner_kernel
def copy_measures(source: Record, target: Record) -> None:
    target.volume_m3, target.flooded_km2 = source.volume_m3, source.flooded_km2
    target.displaced_people, target.forest_ha = source.displaced_people, source.forest_ha
    target.farm_ha, target.grass_ha = source.farm_ha, source.grass_ha
    target.wall_cells, target.reservoir_cells = source.wall_cells, source.reservoir_cells
    target.first_run, target.stop_run = source.first_run, source.stop_run
    target.outcome, target.exclusion = source.outcome, source.exclusion


@inner_kernel
def recall(measured: Record, basin: Record, design: Record) -> bool:
    """Reuse a cached flood if it is still valid under the current limits, and say whether it was.

    A dam that breaks two rules may be refused for the other one than a new flood would meet first.
    """
    if measured.wall_cells == 0:
        return False
    now = _within_limits(measured, basin)
    cut_short = measured.outcome == Outcome.RESERVOIR_TOO_LARGE
    cut_short |= measured.outcome == Outcome.DISPLACES_TOO_MANY
    if cut_short and now == Outcome.FEASIBLE:
        return False
    copy_measures(measured, design)
    if now != Outcome.FEASIBLE:
        design.outcome = now.value
    return True


@inner_kernel
def flood(
    basin: Record,
    tiles: Tiles,
    area_m2: np.ndarray,
    rules: Rules,
    runs: np.ndarray,
    design: Record,
) -> Outcome:
    """Measure a dam's wall and reservoir into `design`, and write their runs from its `first_run`.

    It stops at the first rule that the dam breaks.
    """
    start_flood(basin, design)
    outcome = _build_wall(basin, tiles, area_m2, rules, runs, design)
    if outcome == Outcome.FEASIBLE:
        outcome = fill(basin, tiles, area_m2, rules, runs, design)
    end_flood(tiles, runs, design)
    return outcome


@inner_kernel
def start_flood(basin: Record, design: Record) -> None:
    """Reset what a flood measures."""
    design.volume_m3 = design.flooded_km2 = design.displaced_people = 0.0
    design.forest_ha = design.farm_ha = design.grass_ha = 0.0
    design.reservoir_cells = design.exclusion = 0
    design.wall_cells = basin.before + 1 + basin.after
    design.stop_run = design.first_run


@inner_kernel
def end_flood(tiles: Tiles, runs: np.ndarray, design: Record) -> None:
    """Clear the marks that a flood left on its cells."""
    for run in range(design.first_run, design.stop_run):
        for col in range(runs[run, 1], runs[run, 2] + 1):
            tiles.flooded[np.uint64(locate(tiles, int(np.int64(runs[run, 0])), col))] = False


@inner_kernel
def _build_wall(
    basin: Record,
    tiles: Tiles,
    area_m2: np.ndarray,
    rules: Rules,
    runs: np.ndarray,
    design: Record,
) -> Outcome:
    if basin.axis == EAST_WEST:
        top, bottom = basin.row, basin.row
        left, right = basin.col - basin.before, basin.col + basin.after
    else:
        top, bottom = basin.row - basin.before, basin.row + basin.after
        left, right = basin.col, basin.col
    for row in range(top, bottom + 1):
        for col in range(left, right + 1):
            if locate(tiles, row, col) < 0:
                return Outcome.NEEDS_TILE
        outcome = take(row, left, right, False, basin, tiles, area_m2, rules, runs, design)
        if outcome != Outcome.FEASIBLE:
            return outcome
    return Outcome.FEASIBLE


@inner_kernel
def fill(
    basin: Record,
    tiles: Tiles,
    area_m2: np.ndarray,
    rules: Rules,
    runs: np.ndarray,
    design: Record,
) -> Outcome:
    """Flood from the seed, once the wall's cells are taken."""
    # The runs found so far are the queue. Breadth first finds a leak round the wall early.
    next_side = 2 * design.stop_run
    row, col, last = basin.seed_row, basin.seed_col, basin.seed_col
    while True:
        while col <= last:
            cell = locate(tiles, row, col)
            if cell < 0:
                return Outcome.NEEDS_TILE
            at = np.uint64(cell)
            if not (tiles.elevation_m[at] >= basin.crest_m or tiles.flooded[at]):
                if np.isnan(tiles.elevation_m[at]):
                    return Outcome.RESERVOIR_OFF_DEM
                left, outcome = _shore(row, col, -1, basin.crest_m, tiles)
                if outcome != Outcome.FEASIBLE:
                    return outcome
                col, outcome = _shore(row, col, 1, basin.crest_m, tiles)
                if outcome != Outcome.FEASIBLE:
                    return outcome
                if row == basin.outlet_row and left <= basin.outlet_col <= col:
                    return Outcome.LEAKS
                outcome = take(row, left, col, True, basin, tiles, area_m2, rules, runs, design)
                if outcome != Outcome.FEASIBLE:
                    return outcome
            col += 1
        run = next_side >> 1
        if run == design.stop_run:
            return Outcome.FEASIBLE
        row = runs[run, 0] + (1 if next_side & 1 else -1)
        col, last = runs[run, 1] - 1, runs[run, 2] + 1  # water also passes between corners
        next_side += 1


@inner_kernel
def _shore(row: int, col: int, step: int, crest_m: float, tiles: Tiles) -> tuple[int, Outcome]:
    """Walk along a row from a wet cell, and return the last wet column."""
    while True:
        cell = locate(tiles, row, col + step)
        if cell < 0:
            return col, Outcome.NEEDS_TILE
        at = np.uint64(cell)
        if tiles.elevation_m[at] >= crest_m or tiles.flooded[at]:
            return col, Outcome.FEASIBLE
        if np.isnan(tiles.elevation_m[at]):
            return col, Outcome.RESERVOIR_OFF_DEM
        col += step


@inner_kernel
def take(
    row: int,
    left: int,
    right: int,
    wet: bool,
    basin: Record,
    tiles: Tiles,
    area_m2: np.ndarray,
    rules: Rules,
    runs: np.ndarray,
    design: Record,
) -> Outcome:
    """Add one run, whose tiles are loaded, to the footprint."""
    if design.stop_run == len(runs):
        return Outcome.NEEDS_ROOM
    runs[design.stop_run, 0], runs[design.stop_run, 1], runs[design.stop_run, 2] = row, left, right
    design.stop_run += 1

    depth_m = people = forest = farm = grass = 0.0
    for col in range(left, right + 1):
        at = np.uint64(locate(tiles, row, col))
        tiles.flooded[at] = True
        depth_m += basin.crest_m - tiles.elevation_m[at]
        if len(tiles.exclusion) and rules.excludes[tiles.exclusion[at]]:
            design.exclusion = tiles.exclusion[at]
            return Outcome.EXCLUDED
        if len(tiles.people):
            people += tiles.people[at]
        if len(tiles.land_class):
            forest += rules.land_shares[tiles.land_class[at], 0]
            farm += rules.land_shares[tiles.land_class[at], 1]
            grass += rules.land_shares[tiles.land_class[at], 2]

    for col in range(left, right + 1 if wet and len(tiles.lake_width) else left):
        if tiles.lake_width[np.uint64(locate(tiles, row, col))] > basin.widest_river:
            return Outcome.RAISES_LAKE
    design.displaced_people += people
    design.forest_ha += forest * area_m2[row] / HECTARE_M2
    design.farm_ha += farm * area_m2[row] / HECTARE_M2
    design.grass_ha += grass * area_m2[row] / HECTARE_M2
    if wet:
        design.reservoir_cells += right - left + 1
        design.flooded_km2 += (right - left + 1) * area_m2[row] / 1e6
        design.volume_m3 += depth_m * area_m2[row]
    return _within_limits(design, basin)


@inner_kernel
def _within_limits(design: Record, basin: Record) -> Outcome:
    if design.volume_m3 > basin.max_volume_m3:
        return Outcome.RESERVOIR_TOO_LARGE
    if design.displaced_people >= basin.max_people and design.displaced_people > 0:
        return Outcome.DISPLACES_TOO_MANY
    return Outcome.FEASIBLE
