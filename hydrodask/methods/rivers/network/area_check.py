"""Compare a network's drainage areas with those of the DEM, to catch wrong units."""

import math
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from hydrodask.core.constants import TILE
from hydrodask.core.errors import InputError
from hydrodask.core.grid import Grid, Window
from hydrodask.engine.store.cache import CacheEntry
from hydrodask.engine.store.rasters import StoredRaster
from hydrodask.engine.workspace import Workspace
from hydrodask.hydro.topology import accumulate
from hydrodask.io.raster.rasters import cut
from hydrodask.io.units import UNITS
from hydrodask.methods.rivers.inputs.river_lines import RiverLines
from hydrodask.methods.rivers.network.drainage import Drainage, with_areas
from hydrodask.methods.rivers.network.reaches import Reaches
from hydrodask.methods.rivers.network.routing.route import open_passes, route

SAMPLE_SIDE, SAMPLE_CELL_M = 1280, 90  # finer cells are merged, or few catchments would fit
MIN_REACHES, MIN_KM2 = 5, 2.0
# Areas are in another unit if this share of them is within this factor of the DEM's in that unit.
AGREEING_SHARE, SAME_AREA_RATIO = 0.6, 1.25
DOUBTFUL_RATIO = 2
USUAL_KM2_PER_KM = (0.2, 30)  # the land that a kilometre of river adds, in published networks
SMALLEST_MERIT_KM2 = 20  # its channels begin at 25 km²


def check_areas(
    work: Workspace, lines: RiverLines, reaches: Reaches, terrain: StoredRaster
) -> None:
    """Refuse areas that are plainly in other units, and warn of those that do not fit the DEM."""
    if _as_published(lines, reaches.table, terrain):
        return
    entry = work.store.entry("areas", reaches=reaches.entry, terrain=terrain.entry)
    if not entry.done:
        entry.finish(**_compare(work, reaches, terrain, lines.name, entry))
    ratios, whole = np.array(entry.manifest["ratios"]), np.array(entry.manifest["whole"], bool)
    if not len(ratios):
        return
    column, ratio = lines.columns["area_km2"], np.median(ratios)
    cause = "gives {:,.3g} times the drainage areas that the DEM does"
    for units, km2 in UNITS["km2"].items() if len(ratios) >= MIN_REACHES else ():
        misfit = np.abs(np.log(ratios * km2 / lines.pieces[0].to_km2))
        if np.mean(misfit < np.log(SAME_AREA_RATIO)) >= AGREEING_SHARE:
            if km2 == lines.pieces[0].to_km2:
                return
            cause = f"{column} {cause.format(ratio)}, as it would if it were in {units}"
            remedy = f'Say so: {{ path = "…", area_units = "{units}" }}.'
            if not lines.area_units:
                raise InputError(lines.name, cause, remedy)
            work.warn(f"{lines.name}: {cause}, not {lines.area_units}. {remedy}")
            return
    if whole.any():
        ratio = np.median(ratios[whole])
        if not 1 / DOUBTFUL_RATIO < ratio < DOUBTFUL_RATIO:
            work.warn(
                f"{lines.name}: {column} {cause.format(ratio)}, and flows may be as far out. "
                "Check area_column and area_units."
            )


def _as_published(lines: RiverLines, table: pd.DataFrame, terrain: StoredRaster) -> bool:
    """Spare the routing where the units are known, and the areas suit the lengths of the lines."""
    known = lines.area_units or (
        lines.layout == "MERIT-Basins"
        and lines.columns["area_km2"].lower() == "uparea"
        and table["area_km2"].min() >= SMALLEST_MERIT_KM2
    )
    fed = table[table["main_up"] >= 0]
    if known and len(table) < MIN_REACHES:
        return True
    if not known or fed.empty:
        return False
    down, area_km2 = table["down"].to_numpy(), table["area_km2"].to_numpy()
    own_km2 = area_km2 - np.bincount(down[down >= 0], area_km2[down >= 0], len(down))
    length_km = (fed["stop"] - fed["first"]) * terrain.grid.cell_sizes().height_m.mean() / 1e3
    return USUAL_KM2_PER_KM[0] < np.median(own_km2[fed.index] / length_km) < USUAL_KM2_PER_KM[1]


def _compare(
    work: Workspace, reaches: Reaches, terrain: StoredRaster, name: str, entry: CacheEntry
) -> dict[str, Any]:
    """Route one window of the DEM, and divide each reach's area there by the measured one.

    A catchment is `whole` if it does not touch the window's edge.
    """
    window, step, rows = _choose_sample(reaches.table, terrain.grid)
    passing, fine = work.store.entry("routing", sample=entry), cut(terrain.grid, window)
    shape = (math.ceil(size / step) for size in window.shape)
    width, height = fine.cell_width * step, fine.cell_height * step
    coarse = Grid(fine.crs, fine.west, fine.north, width, height, *shape)
    sample = StoredRaster.at(passing / "elevation_m", coarse, "f4", np.nan)
    tasks = {"sample": partial(_store_lowest, terrain, window, step, sample)}
    found: dict[str, Any] = {"ratios": [], "whole": []}
    if len(rows) and (written := work.runner.build(passing, "sample terrain", tasks)["sample"]):
        sample.finish(written)
        passes = open_passes(work, sample, None)
        drainage = with_areas(passes, sample, route(passes, sample, None, name)[0])
        task = partial(_measure, reaches.entry, rows, window, step, drainage)
        found = work.runner.map("check areas", {"sample": task})["sample"]
        passes.discard()
    work.store.discard(passing.name)
    return found


def _choose_sample(table: pd.DataFrame, grid: Grid) -> tuple[Window, int, np.ndarray]:
    """Return a window amid the reaches, how many cells to merge, and the reaches to measure."""
    down = table["down"].to_numpy()
    places = table[["last_row", "last_col"]].to_numpy()
    middle = places[np.abs(places - np.median(places, axis=0)).sum(axis=1).argmin()]
    most = max(round(SAMPLE_CELL_M / grid.cell_sizes().height_m.mean()), 1)
    step = min(most, math.ceil(max(grid.window.shape) / SAMPLE_SIDE))
    side = SAMPLE_SIDE * step
    spare = np.maximum(np.subtract(grid.window.shape, side), 0)
    top, left = np.clip(middle - side // 2, 0, spare).tolist()
    window = Window(top, left, top + side, left + side).overlap(grid.window)
    inside = window.holds(table["top"], table["left"]) & window.holds(
        table["bottom"], table["right"]
    )
    outside = accumulate(down, ~np.asarray(inside), np.arange(len(down))[::-1])
    return window, step, np.flatnonzero(~outside)


def _measure(
    traced: CacheEntry, rows: np.ndarray, window: Window, step: int, drainage: Drainage
) -> dict[str, Any]:
    reaches = Reaches(traced)
    table, down = reaches.table, reaches.table["down"].to_numpy()
    paths = [_without_repeats((cells - window[:2]) // step) for cells in reaches.cells(rows)]
    sample = pd.DataFrame({"reach_id": rows, "next_id": down[rows], "cells": paths})
    measured_km2, given_km2 = drainage.catchments_km2(sample), table["area_km2"].to_numpy()[rows]
    whole = np.array([not drainage.cut_off[drainage.numbers(cells[:-1])].any() for cells in paths])
    kept = (measured_km2 >= MIN_KM2) & (given_km2 > 0)
    return {
        "ratios": (given_km2[kept] / measured_km2[kept]).tolist(),
        "whole": whole[kept].tolist(),
    }


def _store_lowest(
    terrain: StoredRaster, window: Window, step: int, sample: StoredRaster
) -> list[tuple[int, int]]:
    """Store the lowest of each `step` × `step` cells, which keeps valleys open."""
    strips, rows = [], step * math.ceil(TILE / step)
    for top in range(window.top, window.bottom, rows):
        strip = terrain.read(window._replace(top=top, bottom=min(top + rows, window.bottom)))
        for axis in (1, 0):
            strip = np.fmin.reduceat(strip, np.arange(0, strip.shape[axis], step), axis)
        strips.append(strip)
    return sample.write(sample.grid.window, np.concatenate(strips))


def _without_repeats(cells: np.ndarray) -> np.ndarray:
    return cells[np.r_[True, np.diff(cells, axis=0).any(axis=1)]]
