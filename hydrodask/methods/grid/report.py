"""The report of a grid study."""

import math
from typing import Any

import numpy as np
import pandas as pd
from scipy import ndimage

from hydrodask.methods.grid.stages.assessment import GridAssessment
from hydrodask.methods.grid.stages.potentials import POTENTIALS
from hydrodask.methods.grid.stages.tables import GENERATED, LARGE_MW, RANGE, WORLD
from hydrodask.viz import charts, page
from hydrodask.viz.figure import Chart
from hydrodask.viz.page import Headline, Notice, PageElement
from hydrodask.viz.table import table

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
_LABELS = {
    RANGE[0]: "Technical by lowest elevation, TWh/yr",
    RANGE[1]: "Technical by mean elevation, TWh/yr",
    GENERATED: "Generated today, TWh/yr",
}
_WATER = {
    "climate": "Flow is modelled from monthly climate, with no snow, reservoirs or calibration.",
    "snow": "Flow is modelled from monthly climate and snow, with no reservoirs or calibration.",
    "runoff": "Flow is the study's runoff, routed with no reservoirs or withdrawals.",
    "discharge": "Flow is the study's own, and runoff is what it gains from cell to cell.",
}


def report_page(
    summary: dict[str, Any], done: GridAssessment, tables: dict[str, pd.DataFrame]
) -> bytes:
    """Render the report of a grid study.

    Args:
        summary: The content of `summary.json`.
        done: The cells' water, plants and potentials.
        tables: What `tabulate` returned.

    Returns:
        The content of `report.html`.
    """
    cutoff = f"{summary['cutoff_usd_kwh']:g} USD/kWh"
    meanings = {
        "gross": "all runoff, falling without loss",
        "technical": "a plant in every cell with a drop",
        "economic": f"plants at {cutoff} or less",
        "exploitable": "economic, and in no excluded cell",
    }
    if "protected" in summary["missing_layers"]:
        meanings["exploitable"] += "; protected areas not counted"
    if RANGE[0] in summary:
        low, high = (charts.number(summary[name]) for name in RANGE)
        meanings["technical"] += f"; {low} to {high}, by how the drop is measured"
    limits = [
        _WATER["snow" if done.inputs.forcing.snow else summary["water_source"]],
        "Costs are those of United States sites, in dollars of 2002.",
        "Plants that already exist are not subtracted.",
        "A cell's head comes from coarse elevations. Trust sums over regions, never one cell.",
    ]
    if summary["period"] == "climatology":
        limits.append("A climatology has no wet and dry years, so too little water is spilled.")
    grid = done.inputs.network.grid
    return page.render(
        summary["name"],
        subtitle=f"Hydropower potential of {summary['cells']:,} cells of "
        f"{grid.lon_step:.3g}° × {grid.lat_step:.3g}°; {summary['period']}",
        headlines=[
            Headline(
                name.capitalize(), charts.number(summary[f"{name}_twh"]), "TWh/yr", meanings[name]
            )
            for name in reversed(POTENTIALS)
        ],
        notices=[
            Notice("A regional estimate, not a list of sites", limits),
            Notice("Technical potential is a range", summary["notes"]),
            *page.warnings(summary),
        ],
        sections={
            "Maps": _maps(done),
            "Supply curves": _supply(done, tables["countries"]),
            "Countries": _ranking(tables["countries"], tables["continents"]),
            "Sensitivity": _sensitivity(tables["sensitivity"], summary["cutoff_usd_kwh"]),
            f"Cells over {LARGE_MW:,} MW": _large(done, tables["large_cells"]),
            "Settings and inputs": page.settings_and_inputs(summary),
        },
    )


def _map(done: GridAssessment, values: np.ndarray, dot_cells: int = 1, **options: Any) -> Chart:
    """Map one value for each cell, with positive cells widened to `dot_cells` to be visible."""
    network, inside = done.inputs.network, done.inputs.in_bbox
    rows, cols = network.rows[inside], network.cols[inside]
    spread = network.on_grid(np.where(inside, values, np.nan), np.float32)
    spread = spread[rows.min() : rows.max() + 1, cols.min() : cols.max() + 1][::-1]
    if dot_cells > 1:
        dots = ndimage.maximum_filter(np.nan_to_num(spread), dot_cells)
        spread = np.where(dots > 0, dots, spread)
    middle = math.radians(network.grid.lat[[rows.min(), rows.max()]].mean())
    aspect = math.cos(middle) * network.grid.lon_step / network.grid.lat_step
    return charts.RasterChart(spread, aspect=aspect, **options)


def _maps(done: GridAssessment) -> list[PageElement]:
    # Cut off where every map reaches, so that all four have one scale.
    peaks = [gwh[done.inputs.in_bbox].max() for gwh in done.potentials_gwh.values()]
    high = min((peak for peak in peaks if peak > 0), default=1.0)
    low, label = high / 10**MAP_DECADES, "GWh/yr in a cell"
    maps = [
        _map(done, gwh.clip(low, high), title=name.capitalize(), x_label=label, log=True)
        for name, gwh in done.potentials_gwh.items()
    ]
    where = "Gross potential is shown where the water arises, and the others where it falls."
    return [*maps, page.note(f"{where} The ends of the scale stand for all beyond them.")]


def _supply(done: GridAssessment, countries: pd.DataFrame) -> list[PageElement]:
    cutoff, permitted_gwh = done.method.cutoff_usd_kwh, done.plants.permitted_gwh

    def plants(energy_gwh: np.ndarray, chosen: Any = True) -> tuple[Any, Any]:
        cells = done.inputs.in_bbox & chosen & (energy_gwh > 0)
        return energy_gwh[cells] / 1e3, done.plants.lcoe_usd_kwh[cells]

    def chart(title: str, curves: dict[str, Any]) -> Chart:
        levels = {"cut-off": cutoff}
        return charts.supply_chart(curves, "TWh/yr", max(0.2, cutoff), title=title, levels=levels)

    whole = {"Economic": plants(done.plants.energy_gwh), "Exploitable": plants(permitted_gwh)}
    figures: list[PageElement] = [chart("All cells", whole)]
    leaders = countries.dropna(subset="rank").head(LEADERS)
    for first in range(0, len(leaders), 5):  # more could not be told apart
        shown = leaders.iloc[first : first + 5]
        curves = {
            name: plants(permitted_gwh, done.inputs.country_id == number)
            for name, number in zip(shown["country"], shown["country_id"], strict=True)
        }
        figures.append(chart(f"Exploitable: countries {first + 1} to {first + len(shown)}", curves))
    return figures


def _ranking(countries: pd.DataFrame, continents: pd.DataFrame) -> list[PageElement]:
    def chart(title: str, labels: pd.Series, sums: pd.DataFrame) -> Chart:
        series = {name.capitalize(): sums[f"{name}_twh"] for name in ("exploitable", "technical")}
        return charts.BarChart(labels, series, title=title, x_label="TWh/yr")

    leaders = countries.head(LEADERS)
    return [
        chart("The leading countries", leaders["country"], leaders),
        chart("Continents", continents["continent"], continents),
        table(countries.drop(columns="country_id"), labels=_LABELS, digits={"rank": 0}),
        page.folded("By continent", [table(continents, labels=_LABELS)]),
    ]


def _case_label(parameter: str, *values: float) -> str:
    label, form = _PARAMETERS[parameter]
    return f"{label}: {', '.join(map(form.format, values))}"


def _sensitivity(cases: pd.DataFrame, cutoff_usd_kwh: float) -> list[PageElement]:
    cases = cases[cases["cutoff_usd_kwh"] == cutoff_usd_kwh].dropna(subset="change_pct")
    plots = []
    for _, own in cases.groupby("country_id", sort=False, dropna=False):
        worse, better = (own[own["case"] == case] for case in ("pessimistic", "optimistic"))
        labels = map(_case_label, worse["parameter"], worse["value"], better["value"])
        plots.append(
            charts.TornadoChart(
                list(labels),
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


def _large(done: GridAssessment, cells: pd.DataFrame) -> list[PageElement]:
    listed = table(cells, digits={"lon": 2, "lat": 2})
    if cells.empty:
        return [listed]
    large = done.plants.capacity_mw > LARGE_MW
    shown = _map(
        done,
        np.where(large, done.plants.lcoe_usd_kwh, 0),
        dot_cells=1 + np.ptp(done.inputs.network.cols[done.inputs.in_bbox]) // 240,
        title="Their cost of energy",
        x_label="USD/kWh; the palest grey is other land",
        colours=COST_COLOURS,
    )
    return [shown, listed]
