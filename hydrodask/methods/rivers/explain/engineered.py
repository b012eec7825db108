"""The panels that explain an engineered plant: its size, its waterway and its reservoir."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from hydrodask.core.ragged import spans
from hydrodask.engine.store.rasters import StoredRaster
from hydrodask.methods.rivers.design.base import Trial
from hydrodask.methods.rivers.design.engineered import EngineeredModel
from hydrodask.methods.rivers.design.operation import Operation
from hydrodask.methods.rivers.explain.place import Place
from hydrodask.methods.rivers.explain.relief import (
    DAM,
    EARTH,
    GROUND,
    MUTED,
    PIPE,
    WALL,
    WATER,
    note,
)
from hydrodask.methods.rivers.kernels.engineered.records import DESIGN_DAYS
from hydrodask.methods.rivers.postprocess.years import MIN_RECORDED_SHARE
from hydrodask.methods.rivers.stages.prepare import Prepared
from hydrodask.viz.charts import number

DRY, WET = "#c2571a", "#1668a8"


def draw_panels(
    axes: np.ndarray,
    model: EngineeredModel,
    prepared: Prepared,
    place: Place,
    dam: Trial | None,
    diversion: Trial | None,
) -> None:
    """Fill four panels. The reservoir is that of the better design that has one."""
    size, section, curve, years = axes.ravel()
    terrain, series = prepared.raster_stack.elevation_m, prepared.flow.series
    shown = [trial for trial in (dam, diversion) if trial]
    _sizes(size, shown)
    _long_section(section, model, terrain, place, diversion)
    stored = [trial for trial in shown if trial.whole and trial.design["active_storage_m3"] > 0]
    curve.set_title("Level, area and volume")
    years.set_title("Level and output in a dry and a wet year")
    if not stored:
        note(curve, "No design here has a reservoir to operate.")
        note(years, "")
        return
    trial = max(stored, key=lambda trial: trial.design["rank"])
    _storage_curve(curve, terrain, trial)
    reach = place.network.nodes[trial.design["intake"]]["reach"]
    (river_m3s,) = series.daily(place.network.reaches["number"][[reach]])
    _years(years, trial, model.operate(trial.design, river_m3s, series.days), series.days)


def _sizes(axes: Axes, trials: list[Trial]) -> None:
    axes.set_title("Why this design flow")
    if not trials:
        note(axes, "No design could be priced.")
        return
    by_surplus = any(trial.design["surplus_usd_year"] > 0 for trial in trials)
    for trial in trials:
        assert trial.sizes is not None
        possible, colour = trial.sizes["energy_gwh"] > 0, DAM if trial.kind == "dam" else PIPE
        sizes, days = trial.sizes[possible], DESIGN_DAYS[possible]
        values = sizes["surplus_usd_year"] / 1e6 if by_surplus else sizes["lcoe_usd_kwh"]
        chosen = sizes["design_flow_m3s"] == trial.design["design_flow_m3s"]
        rule = "most surplus" if trial.design["surplus_usd_year"] > 0 else "least LCOE"
        label = (
            f"{trial.kind}: {rule} at {number(trial.design['design_flow_m3s'])} m³/s, "
            f"{number(trial.design['capacity_mw'])} MW"
        )
        axes.plot(days, values, "o-", ms=4, color=colour, label=label)
        axes.plot(days[chosen], values[chosen], "o", ms=12, mfc="none", mec="black")
    y_label = "surplus, million USD a year" if by_surplus else "LCOE, USD/kWh"
    axes.set(xlabel="days a year on which the design flow is reached", ylabel=y_label)
    axes.legend()


def _long_section(
    axes: Axes, model: EngineeredModel, terrain: StoredRaster, place: Place, diversion: Trial | None
) -> None:
    """Draw the ground on the straight line, the highest beside it, and the waterway."""
    axes.set_title("The waterway")
    if not diversion:
        note(axes, "No diversion could be priced.")
        return
    design, house = diversion.design, place.node
    intake, sizes = place.network.nodes[design["intake"]], terrain.grid.cell_sizes()
    cell_m = np.array([sizes.height_m[house["row"]], sizes.width_m[house["row"]]])
    start, end = (np.array([node["row"], node["col"]]) for node in (intake, house))
    shares, length_km = np.linspace(0, 1, 200), design["pipe_km"]
    across = ((end - start) * cell_m)[::-1] * (1, -1) / length_km / cell_m  # cells for each km
    offsets_km = np.linspace(-1, 1, 17)[:, None, None] * model.costs.corridor_km
    cells = np.rint(start + np.outer(shares, end - start) + offsets_km * across).astype(int)
    ground_m = terrain.values_at(*cells.reshape(-1, 2).T).reshape(len(offsets_km), -1)
    km, on_line_m, highest_m = (
        shares * length_km,
        ground_m[len(ground_m) // 2],
        np.fmax.reduce(ground_m),
    )
    floor_m = house["elevation_m"] - 0.1 * design["head_m"]
    label = f"highest ground within {model.costs.corridor_km:g} km"
    axes.fill_between(km, floor_m, highest_m, color=GROUND, alpha=0.4, lw=0, label=label)
    axes.fill_between(
        km, floor_m, on_line_m, color=GROUND, lw=0, label="ground on the straight line"
    )
    axes.plot(km, on_line_m, color=EARTH, lw=0.8)
    grade_m = (
        house["elevation_m"] + design["head_m"] - shares * (design["head_m"] - design["net_head_m"])
    )
    axes.plot(km, grade_m, "--", color=DAM, lw=1, label="hydraulic grade line")
    if design["tunnel_km"]:
        name, level_m = "tunnel", np.fmin(np.fmin(intake["elevation_m"], grade_m), highest_m)
    else:
        name, level_m = "pipe", np.fmin(grade_m, on_line_m)
    path = np.append(km, length_km), np.append(level_m, house["elevation_m"])
    axes.plot(*path, color=PIPE, lw=2.2, label=f"{name}, {design['bore_m']:.1f} m wide")
    if design["dam_height_m"]:
        axes.vlines(0, intake["elevation_m"], grade_m[0], color=WALL, lw=5, label="dam")
    axes.set_title(
        f"The waterway: {design['head_m']:,.0f} m of head, {design['net_head_m']:,.0f} m net"
    )
    axes.set(xlabel="km from the intake", ylabel="elevation, m", ylim=(floor_m, None))
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=2, columnspacing=1)


def _storage_curve(axes: Axes, terrain: StoredRaster, trial: Trial) -> None:
    assert trial.wall is not None
    assert trial.runs is not None
    design, crest_m = trial.design, trial.wall.crest_m
    rows, firsts, lasts = trial.runs[design["wall_cells"] : design["reservoir_runs"]].T
    rows, cols = np.repeat(rows, lasts - firsts + 1), spans(firsts, lasts - firsts + 1)
    bed_m, area_m2 = terrain.values_at(rows, cols), terrain.grid.cell_sizes().area_m2[rows]
    levels_m = np.linspace(bed_m.min(), crest_m, 60)
    volume_hm3 = [np.maximum(level_m - bed_m, 0) @ area_m2 / 1e6 for level_m in levels_m]
    area_km2 = [area_m2[bed_m < level_m].sum() / 1e6 for level_m in levels_m]
    label = f"active storage: {number(design['active_storage_m3'] / 1e6)} million m³"
    axes.axhspan(crest_m - design["drawdown_m"], crest_m, color=WATER, alpha=0.2, lw=0, label=label)
    axes.plot(volume_hm3, levels_m, color=DAM, label="volume")
    axes.plot([], [], "--", color=MUTED, label="area")
    axes.set(xlabel="volume, million m³", ylabel="level, m", xlim=(0, None))
    axes.set_title(f"The {trial.kind}'s reservoir")
    axes.legend(loc="lower right")
    top = axes.twiny()
    top.plot(area_km2, levels_m, "--", color=MUTED)
    top.set(xlabel="area, km²", xlim=(0, None))


def _years(axes: Axes, trial: Trial, run: Operation, days: np.ndarray) -> None:
    assert trial.wall is not None
    dates = pd.DatetimeIndex(days)
    by_year = pd.Series(run.usable_m3s, dates).groupby(dates.year)
    inflows = by_year.mean()[by_year.count() >= MIN_RECORDED_SHARE * 365]
    if inflows.empty:
        note(axes, "The record has no whole year.")
        return
    output = axes.twinx()
    for name, year, colour in (
        ("driest", inflows.idxmin(), DRY),
        ("wettest", inflows.idxmax(), WET),
    ):
        here = dates.year == year
        level_m = trial.wall.crest_m - run.drawdown_m[here]
        axes.plot(dates.day_of_year[here], level_m, color=colour, label=f"{name}: {year}")
        output.fill_between(
            dates.day_of_year[here], run.power_mw[here], color=colour, alpha=0.2, lw=0
        )
    axes.set(xlabel="day of the year", ylabel="level, m (lines)", xlim=(1, 366))
    output.set(ylabel="output, MW (areas)", ylim=(0, 1.05 * trial.design["capacity_mw"]))
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=2)
