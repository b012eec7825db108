"""The report of a grid study."""

import math
from typing import Any

import numpy as np
import pandas as pd
from scipy import ndimage

from hydrodask.methods.grid.stages.assessment import GridAssessment
from hydrodask.methods.grid.stages.potentials import POTENTIALS
from hydrodask.methods.grid.stages.tables import LARGE_MW, WORLD
from hydrodask.viz import charts
from hydrodask.viz.page import (
    Figure,
    Notice,
    Section,
    folded,
    note,
    page,
    settings_and_inputs,
    table,
    warnings,
)

LEADERS = 10  # countries with a bar and a curve
MAP_DECADES = 4
COST_COLOURS = ("#d5d9de", "#41b0c2", "#101f5c", "#b5589c", "#d9730d")
_PARAMETERS = {
    "design_exceedance": ("Design flow", "Q{:g}"),
    "cost_factor": ("Costs", "×{:g}"),
    "efficiency": ("Efficiency", "{:g}"),
    "flow_factor": ("Flow", "×{:g}"),
    "fixed_charge_rate": ("Charge rate", "{:g}"),
    "max_protected_share": ("Protected share", "{:.0%}"),
}
_WATER = {
    "climate": "Flow is modelled from monthly climate, with no snow, reservoirs or calibration.",
    "runoff": "Flow is the study's runoff, routed with no reservoirs or withdrawals.",
    "discharge": "Flow is the study's own, and runoff is what it gains from cell to cell.",
}


def report_page(
    summary: dict[str, Any], done: GridAssessment, tables: dict[str, pd.DataFrame]
) -> bytes:
    cutoff = f"{summary['cutoff_usd_kwh']:g} USD/kWh"
    meanings = {
        "gross": "all runoff, falling without loss",
        "technical": "a plant in every cell with a drop",
        "economic": f"plants at {cutoff} or less",
        "exploitable": "economic, and in no excluded cell",
    }
    limits = [
        _WATER[summary["water_source"]],
        "Costs are those of United States sites, in dollars of 2002.",
        "Plants that already exist are not subtracted.",
        "A cell's head comes from coarse elevations. Trust sums over regions, never one cell.",
    ]
    if summary["period"] == "climatology":
        limits.append("A climatology has no wet and dry years, so too little water is spilled.")
    grid = done.inputs.network.grid
    return page(
        summary["name"],
        subtitle=f"Hydropower potential of {summary['cells']:,} cells of "
        f"{grid.lon_step:.3g}° × {grid.lat_step:.3g}°; {summary['period']}",
        figures=[
            Figure(
                name.capitalize(), charts.number(summary[f"{name}_twh"]), "TWh/yr", meanings[name]
            )
            for name in reversed(POTENTIALS)
        ],
        notices=[Notice("A regional estimate, not a list of sites", limits), *warnings(summary)],
        sections=[
            Section("Maps", _maps(done)),
            Section("Supply curves", _supply(done, tables["countries"])),
            Section("Countries", _ranking(tables["countries"], tables["continents"])),
            Section("Sensitivity", _sensitivity(tables["sensitivity"], summary["cutoff_usd_kwh"])),
            Section(f"Cells over {LARGE_MW:,} MW", _large(done, tables["large_cells"])),
            settings_and_inputs(summary),
        ],
    )


def _map(
    done: GridAssessment, values: np.ndarray, dot_cells: int = 1, **options: Any
) -> charts.Chart:
    network, inside = done.inputs.network, done.inputs.in_bbox
    rows, cols = network.rows[inside], network.cols[inside]
    spread = network.on_grid(np.where(inside, values, np.nan), np.float32)
    spread = spread[rows.min() : rows.max() + 1, cols.min() : cols.max() + 1][::-1]
    if dot_cells > 1:
        dots = ndimage.maximum_filter(np.nan_to_num(spread), dot_cells)
        spread = np.where(dots > 0, dots, spread)
    middle = math.radians(network.grid.lat[[rows.min(), rows.max()]].mean())
    aspect = math.cos(middle) * network.grid.lon_step / network.grid.lat_step
    return charts.raster(spread, aspect=aspect, **options)


def _maps(done: GridAssessment) -> list[Any]:
    # Cut off where every map reaches, so that all four have one scale.
    peaks = [gwh[done.inputs.in_bbox].max() for gwh in done.potentials_gwh.values()]
    high = min((peak for peak in peaks if peak > 0), default=1.0)
    low, label = high / 10**MAP_DECADES, "GWh/yr in a cell"
    maps = [
        _map(done, gwh.clip(low, high), title=name.capitalize(), label=label, log=True)
        for name, gwh in done.potentials_gwh.items()
    ]
    where = "Gross potential is shown where the water arises, and the others where it falls."
    return [*maps, note(f"{where} The ends of the scale stand for all beyond them.")]


def _curve(done: GridAssessment, energy_gwh: np.ndarray, chosen: Any = True) -> tuple[Any, Any]:
    lcoe, highest = done.plants.lcoe_usd_kwh, max(0.2, done.method.cutoff_usd_kwh)
    cells = np.flatnonzero(done.inputs.in_bbox & chosen & (energy_gwh > 0) & (lcoe <= highest))
    cells = cells[np.argsort(lcoe[cells])]
    return np.cumsum(energy_gwh[cells]) / 1e3, lcoe[cells]


def _supply(done: GridAssessment, countries: pd.DataFrame) -> list[Any]:
    def chart(title: str, curves: dict[str, Any]) -> charts.Chart:
        axes = {"x_label": "Energy at this cost or less, TWh/yr", "y_label": "USD/kWh"}
        levels = {"cut-off": done.method.cutoff_usd_kwh}
        return charts.lines(curves, title=title, steps=True, levels=levels, **axes)  # type: ignore[arg-type]

    permitted_gwh = done.plants.permitted_gwh
    whole = {"Economic": done.plants.energy_gwh, "Exploitable": permitted_gwh}
    figures = [chart("All cells", {name: _curve(done, gwh) for name, gwh in whole.items()})]
    leaders = countries.dropna(subset="rank").head(LEADERS)
    for first in range(0, len(leaders), 5):  # more could not be told apart
        shown = leaders.iloc[first : first + 5]
        curves = {
            name: _curve(done, permitted_gwh, done.inputs.country_id == number)
            for name, number in zip(shown["country"], shown["country_id"], strict=True)
        }
        figures.append(chart(f"Exploitable: countries {first + 1} to {first + len(shown)}", curves))
    return figures


def _ranking(countries: pd.DataFrame, continents: pd.DataFrame) -> list[Any]:
    def chart(title: str, labels: pd.Series, sums: pd.DataFrame) -> charts.Chart:
        series = {name.capitalize(): sums[f"{name}_twh"] for name in ("exploitable", "technical")}
        return charts.bars(labels, series, title=title, x_label="TWh/yr")

    leaders = countries.head(LEADERS)
    return [
        chart("The leading countries", leaders["country"], leaders),
        chart("Continents", continents["continent"], continents),
        table(countries.drop(columns="country_id"), digits={"rank": 0}),
        folded("By continent", [table(continents)]),
    ]


def _sensitivity(cases: pd.DataFrame, cutoff_usd_kwh: float) -> list[Any]:
    cases = cases[cases["cutoff_usd_kwh"] == cutoff_usd_kwh].dropna(subset="change_pct")
    plots = []
    for _, own in cases.groupby("country_id", sort=False, dropna=False):
        worse, better = (own[own["case"] == case] for case in ("pessimistic", "optimistic"))
        labels = []
        for name, low, high in zip(
            worse["parameter"], worse["value"], better["value"], strict=True
        ):
            label, form = _PARAMETERS[name]
            labels.append(f"{label}: {form.format(low)}, {form.format(high)}")
        plots.append(
            charts.tornado(
                labels,
                worse["change_pct"],
                better["change_pct"],
                0.0,
                title=own["region"].iloc[0].replace(WORLD, "All cells"),
                x_label="Change in exploitable potential, %",
                names=("pessimistic", "optimistic"),
            )
        )
    if not plots:
        return ["Nothing is exploitable at this cut-off, so there is no change to show."]
    return [f"One parameter is changed at a time, at {cutoff_usd_kwh:g} USD/kWh.", *plots]


def _large(done: GridAssessment, cells: pd.DataFrame) -> list[Any]:
    listed = table(cells, digits={"lon": 2, "lat": 2})
    if cells.empty:
        return [listed]
    large = done.plants.capacity_mw > LARGE_MW
    shown = _map(
        done,
        np.where(large, done.plants.lcoe_usd_kwh, 0),
        dot_cells=1 + np.ptp(done.inputs.network.cols[done.inputs.in_bbox]) // 240,
        title="Their cost of energy",
        label="USD/kWh; the palest grey is other land",
        colours=COST_COLOURS,
    )
    return [shown, listed]
