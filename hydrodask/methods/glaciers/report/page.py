"""The report of a glacier study."""

import math
from typing import Any

import pandas as pd

from hydrodask.config.glaciers import Glaciers
from hydrodask.methods.glaciers.report.relief import ReliefChart
from hydrodask.methods.glaciers.results import GlacierResults
from hydrodask.methods.glaciers.stages.appraisal import COST_ITEMS
from hydrodask.methods.glaciers.stages.totals import ALL
from hydrodask.viz import charts, page
from hydrodask.viz.charts import number
from hydrodask.viz.figure import Chart
from hydrodask.viz.page import Headline, Notice, PageElement
from hydrodask.viz.table import table

OPEN_PICTURES = 6
_VOLUME = "million m³"
_LISTED = ["id", "name", "status", "volume_m3", "height_m", "wall_m", "head_m", "energy_gwh"]
_LISTED += ["lcoe_usd_kwh", "ice_free_year", "suitability", "killer"]
_TOTALS = ["glaciers", "volume_m3", "stored_share", "energy_gwh", "suitable_glaciers"]
_TOTALS += ["suitable_gwh", "suitable_lcoe_usd_kwh"]
_LABELS = {
    "volume_m3": f"Storage, {_VOLUME}",
    "height_m": "Dam height, m",
    "ice_free_year": "Ice-free",
    "stored_share": "Storage ÷ inflow",
    "region": "RGI region",
    "suitable_consumption_share": "Of consumption",
    "suitable_renewable_output_share": "Of renewables",
    "suitable_electricity_generation_share": "Of generation",
}


def glacier_report(
    results: GlacierResults, rules: Glaciers, reliefs: dict[str, dict[str, Any]]
) -> bytes:
    """Render the report of a glacier study.

    Args:
        results: The study's tables and summary.
        rules: Its [glaciers] settings.
        reliefs: What `draw_reliefs` returned.

    Returns:
        The content of `report.html`.
    """
    summary = results.summary
    ranked = results.glaciers.sort_values("energy_gwh", ascending=False, kind="stable")
    return page.render(
        summary["name"],
        subtitle="Water storage and hydropower in basins that the ice is leaving",
        headlines=_headlines(summary, rules),
        notices=[_caution(results), *page.warnings(summary)],
        sections={
            "Walls and lakes": _pictures(results, reliefs),
            "Cost and suitability": _curves(results, rules),
            "Years and scenarios": _years(results),
            "Regions and countries": _places(results),
            "Glaciers": [
                _table(ranked[_LISTED]),
                page.note("glaciers.csv has every column, and the flags."),
            ],
            "Settings and inputs": page.settings_and_inputs(summary),
        },
    )


def _headlines(summary: dict[str, Any], rules: Glaciers) -> list[Headline]:
    storage = f"± {number(summary['volume_uncertainty_m3'] / 1e6)}"
    if summary["stored_share"] is not None:
        storage += f"; {summary['stored_share']:.0%} of a year's inflow"
    energy = f"± {number(summary['energy_uncertainty_gwh'])}"
    suitable = f"{summary['suitable_glaciers']:,} of {summary['scored_glaciers']:,} scored sites"
    suitable += f" reach {rules.suitable_from:g}"
    if (mean := summary["suitable_lcoe_usd_kwh"]) is not None:
        suitable += (
            f". They cost {number(mean)} USD/kWh on average, and up to "
            f"{number(summary['suitable_max_lcoe_usd_kwh'])}"
        )
    return [
        Headline(
            "Glaciers", f"{summary['glaciers']:,}", "", f"{summary['reservoirs']:,} with a lake"
        ),
        Headline("Storage", number(summary["volume_m3"] / 1e6), _VOLUME, storage),
        Headline("Energy", number(summary["energy_gwh"]), "GWh/yr", energy),
        Headline(
            "Suitable energy",
            number(summary["suitable_gwh"]),
            "GWh/yr",
            suitable,
        ),
    ]


def _caution(results: GlacierResults) -> Notice:
    lines = [
        "After Farinotti et al. (2019). Every site is judged alone, with all its runoff turbined. "
        "The bed under the ice is modelled, and the ± are that paper's shares."
    ]
    listed = results.glaciers["not_assessed"].unique()
    if lacking := sorted({name for names in listed for name in names.split(", ") if name}):
        names = ", ".join(lacking).replace("_", " ")
        lines.append(f"Scores are upper bounds. Not assessed at some or all sites: {names}.")
    assumed = {
        "grid_distance_assumed": "the distance to a power line is assumed",
        "seismic_hazard_unknown": "earthquake proofing is not priced",
        "ice_free_year_estimated": "the ice-free year is a rough estimate from the ice's thickness",
    }
    for flag, text in assumed.items():
        if count := results.glaciers["flags"].str.contains(flag).sum():
            lines.append(f"At {count:,} of {len(results.glaciers):,} sites {text}.")
    return Notice("A screening estimate", lines)


def _pictures(results: GlacierResults, reliefs: dict[str, dict[str, Any]]) -> list[PageElement]:
    if not reliefs:
        return ["No site has a reservoir: either no wall holds water, or the bed is not known."]
    pictures: list[PageElement] = []
    for site in (
        results.glaciers.set_index("id").loc[list(reliefs)].fillna({"name": ""}).itertuples()
    ):
        captions = [
            f"Wall {site.height_m:,.0f} m high and {site.wall_m:,.0f} m long; "
            f"lake of {number(site.volume_m3 / 1e6)} {_VOLUME}",
            f"{number(site.energy_gwh)} GWh/yr at {number(site.lcoe_usd_kwh)} USD/kWh; suitability "
            + ("–" if math.isnan(site.suitability) else f"{site.suitability:.0f}")
            + (f" ({site.killer.replace('_', ' ')})" if site.killer else ""),
        ]
        title = f"{site.name} ({site.Index})" if site.name else f"Glacier {site.Index}"
        pictures.append(ReliefChart(reliefs[site.Index], captions, title=title))
    blocks: list[PageElement] = [
        "The ground once the ice has gone, with north at the top. The wall is red, the lake is "
        "darker where it is deeper, and the white line is the glacier's edge today.",
        *pictures[:OPEN_PICTURES],
    ]
    if rest := pictures[OPEN_PICTURES:]:
        blocks.append(page.folded(f"{len(rest):,} more, by energy", rest))
    if (count := results.summary["reservoirs"]) > len(pictures):
        text = f"These {len(pictures)} have the most energy. glacier_reservoirs.parquet has all"
        blocks.append(page.note(f"{text} {count:,}."))
    return blocks


def _curves(results: GlacierResults, rules: Glaciers) -> list[PageElement]:
    whole, priced = results.curves[results.curves["scope"] == ALL], results.glaciers
    scored, ranked = (whole[whole["curve"] == name] for name in ("suitability", "rank"))
    lcoe = priced["lcoe_usd_kwh"].dropna()
    dear, cheap = rules.lcoe_usd_kwh_scale
    # A few tiny sites cost hundreds of times the rest, and would flatten the curve.
    ceiling = max([4 * dear, *lcoe.nsmallest(3)])
    energy = "Cumulative energy, GWh/yr"
    priced = priced[priced["lcoe_usd_kwh"] <= ceiling]
    capital = priced[[f"{item}_usd" for item in COST_ITEMS]].sum().sort_values(ascending=False)
    if "seismic_pga" in results.summary["missing_layers"]:
        capital = capital.rename({"seismic_usd": "seismic (not counted)"})
    blocks: list[PageElement] = [
        charts.supply_chart(
            {"LCOE": (priced["energy_gwh"], priced["lcoe_usd_kwh"])},
            "GWh/yr",
            title="Cost curve",
            levels={"economic score 0": dear, "economic score 100": cheap},
        ),
        charts.LineChart(
            {"Suitability": (scored["energy_gwh"], scored["value"])},
            title="Suitability curve",
            x_label=energy,
            y_label="Score",
            steps=True,
            levels={"suitable": rules.suitable_from, "best": rules.best_above},
        ),
        charts.LineChart(
            {"Energy": ([0, *ranked["glaciers"]], [0, *ranked["energy_gwh"]])},
            title="Energy of the largest sites",
            x_label="Sites, from the largest",
            y_label=energy,
        ),
        charts.BarChart(
            [name.removesuffix("_usd").replace("_", " ") for name in capital.index],
            {"Capital": capital / 1e6},
            title="Capital of the sites on the cost curve",
            x_label="Million USD",
        ),
    ]
    if len(priced) < len(lcoe):
        blocks.append(
            page.note(f"Sites above {number(ceiling)} USD/kWh are left off the cost curve.")
        )
    return blocks


def _years(results: GlacierResults) -> list[PageElement]:
    scenarios = dict(list(results.years[results.years["scope"] == ALL].groupby("scenario")))

    def chart(column: str, scale: float, title: str, unit: str) -> Chart:
        series = {name: (rows["year"], rows[column] * scale) for name, rows in scenarios.items()}
        return charts.LineChart(
            series, title=title, x_label="Year", y_label=unit, x_from_zero=False
        )

    steady = all(rows["energy_gwh"].nunique() <= 1 for rows in scenarios.values())
    return [
        chart("energy_gwh", 1, "Energy of all sites", "GWh/yr"),
        chart("ice_free_volume_m3", 1e-6, "Storage that is free of ice", _VOLUME.capitalize()),
        page.note(
            f"Runoff was given as: {results.summary['runoff_route']}. "
            + (
                "It is the same in every year."
                if steady
                else "Each line is the mean of the models."
            )
        ),
    ]


def _places(results: GlacierResults) -> list[PageElement]:
    regions, countries = results.regions, results.countries
    blocks: list[PageElement] = []
    if regions["region"].notna().any():
        blocks += [page.heading("By region"), _table(regions[["region", *_TOTALS]])]
    if countries["country"].notna().any():
        shares = [name for name in countries if name.startswith("suitable") and "_share" in name]
        blocks += [page.heading("By country"), _table(countries[["country", *_TOTALS, *shares]])]
    else:
        blocks.append("Totals by country need layers.countries.")
    return [*blocks, page.heading("The largest suitable sites"), _table(results.largest)]


def _table(frame: pd.DataFrame) -> PageElement:
    """Render a table of glaciers or totals, without the columns that are wholly blank."""
    frame = pd.DataFrame(frame).assign(volume_m3=frame["volume_m3"] / 1e6)
    if "ice_free_year" in frame:  # as text, so that it is not grouped in thousands
        frame["ice_free_year"] = frame["ice_free_year"].round().astype("Int64").astype("string")
    said = [name for name in frame if frame[name].astype("string").fillna("").ne("").any()]
    return table(frame[said], labels=_LABELS, digits={"suitability": 0, "height_m": 0, "head_m": 0})
