"""The report of a river study, and the tables of its analyses."""

from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from hydrodask.config.study import Study
from hydrodask.core.errors import InputError
from hydrodask.core.wording import counted
from hydrodask.engine.output.manifest import OutputTransaction
from hydrodask.engine.output.tables import csv_bytes
from hydrodask.engine.publish import REPORT
from hydrodask.engine.workspace import Workspace
from hydrodask.methods.rivers import analysis
from hydrodask.methods.rivers.analysis import Analysis
from hydrodask.methods.rivers.analysis.base import energy, energy_unit, percent
from hydrodask.methods.rivers.design.models import design_model
from hydrodask.methods.rivers.report.engineered import cost_notice, design_blocks
from hydrodask.methods.rivers.report.flow_error import flow_headlines, flow_section
from hydrodask.methods.rivers.report.geopackage import GEOPACKAGE
from hydrodask.methods.rivers.report.plant_map import MAX_PLANTS, plant_map, plant_table
from hydrodask.methods.rivers.results import Results
from hydrodask.methods.rivers.stages.prepare import Prepared
from hydrodask.methods.rivers.stages.tables import Tables
from hydrodask.viz import page
from hydrodask.viz.charts import number
from hydrodask.viz.page import Headline, Notice, PageElement, ReportSection
from hydrodask.viz.table import table

ANALYSES = "analyses"
DERIVED = (ANALYSES, GEOPACKAGE)  # beside the report
MAX_ROWS = 5000  # of an analysis in the page

_TITLES = {
    "countries": "Countries",
    "continents": "Continents",
    "development_stage": "Development stage",
    "plant_mix": "Plant mix",
    "trend": "Yearly trend",
    "corrected_costs": "Corrected costs",
    "biomass": "Biomass",
    "threatened_species": "Threatened species",
    "hotspots": "Biodiversity hotspots",
    "pumped_storage": "Pumped storage",
}
_ALL = ("supply_curves", "funnel", *_TITLES)
REPORT_FILES = (REPORT, *(f"{ANALYSES}/{name}.csv" for name in _ALL if name != "countries"))
_PAPER_PLANTS = (
    " No reservoir regulates the flow here, and turbines are sized for floods, so capacities are "
    "high for the energy that they give."
)
_P_T = "profitable_to_generation"
_REGIONS = ("countries", "continents")
_LEFT_TO_CSV = ["hydro_generation_gwh", "full_feasible_gwh", "full_profitable_gwh"]
_RATIO = (
    "P/T is the profitable potential over the electricity generated today. "
    "Only the part of a country that the study covers adds to its potential."
)
_NO_RATIO = (
    "To compare with the electricity generated today (P/T), add layers.electricity_generation."
)
_LABELS = {
    "electricity_generation_gwh": "Generation, GWh/yr",
    _P_T: "P/T",
    "change_share": "Change",
    "left_share": "Of theoretical",
    "corrected_profitable_gwh": "Profitable if corrected, GWh/yr",
    "p10_capacity_mw": "Capacity 10 %, MW",
    "median_capacity_mw": "Capacity median, MW",
    "p90_capacity_mw": "Capacity 90 %, MW",
    "p10_mean_flow_m3s": "Flow 10 %, m³/s",
    "median_mean_flow_m3s": "Flow median, m³/s",
    "p90_mean_flow_m3s": "Flow 90 %, m³/s",
}
_LAYER_WORDS = {
    "gdp_per_capita": "GDP per capita",
    "seismic_pga": "seismic hazard",
    "countries": "country borders",
    "exclusions": "excluded areas such as parks",
}


def has_report(work: Workspace) -> bool:
    """Return whether the output folder holds a report and analyses that hydrodask wrote."""
    return bool(work.manifest.own_files(REPORT) and work.manifest.own_files(ANALYSES))


def write_report(
    work: Workspace,
    study: Study,
    prepared: Prepared,
    tables: Tables,
    results: Results,
    sections: Sequence[ReportSection] = (),
) -> None:
    """Write `report.html`, and a CSV file for each analysis that the study has the layers for.

    Args:
        work: The open workspace.
        study: The study.
        prepared: Its rasters and rivers, for the map.
        tables: Its stored tables, for the plants' outlines.
        results: Its published results.
        sections: Further sections, which follow the map.
    """
    done, remedies = {}, {}
    engineered = design_model(study).simulates
    for name in (name for name in _ALL if not (engineered and name == "corrected_costs")):
        try:
            done[name] = getattr(analysis, name)(results)
        except InputError as error:
            remedies[name] = error.args[2].replace(", and run it again", "")
    transaction = OutputTransaction(work.manifest)
    for name in done.keys() - {"countries"}:  # that one is countries.csv
        transaction.file(f"{ANALYSES}/{name}.csv", csv_bytes(done[name].table))
    listed = pd.DataFrame(results.plants.iloc[:MAX_PLANTS])
    if engineered:
        costs, sections = cost_notice(results), [*sections, ("Designs", design_blocks(results))]
    else:
        costs = Notice("Costs are uncertain", done["corrected_costs"].finding)
        listed = listed.assign(corrected_lcoe_usd_kwh=results.measures["corrected_lcoe_usd_kwh"])
    summary = results.summary
    scenario = {"unused": "Unused", "full": "Full"}[study.method.scenario]
    subtitle = f"{scenario} hydropower potential"
    if not any(area.existing for area in study.exclusions):
        subtitle = "Hydropower potential. Built plants were not subtracted: no exclusion marks them"
    html = page.render(
        study.name,
        subtitle=subtitle,
        headlines=[*_headlines(summary), *flow_headlines(summary)],
        notices=list(_notices(results, costs)),
        sections={
            "Map": [
                plant_map(work, study, prepared, tables, listed, results.river_effects),
                *_cut(results),
            ],
            **dict(sections),
            "Supply curve": _supply(results, done["supply_curves"]),
            "What limits the potential": _funnel(done["funnel"]),
            **flow_section(summary, prepared),
            "Plants": _plants(results, listed),
            "Analyses": list(_analyses(done, remedies)),
            "Settings and inputs": page.settings_and_inputs(summary),
        },
        scripts=["card.js", "map.js"],
    )
    transaction.file(REPORT, html)
    transaction.commit(remove=[ANALYSES])


def _headlines(summary: dict[str, Any]) -> list[Headline]:
    size, unit = energy_unit(summary["feasible_gwh"])
    figures = []
    for name in ("profitable", "feasible"):
        detail = (
            f"{counted(summary[f'{name}_plants'], 'plant')} under "
            f"{summary['settings']['method'][f'{name}_usd_kwh']:g}\N{NBSP}USD/kWh, "
            f"with {number(summary[f'{name}_mw'])}\N{NBSP}MW"
        )
        if name == "profitable" and summary["settings"]["method"].get("firm_usd_kw_year"):
            detail += ", or paid for by their firm power" * (f"{name}_firm_mw" in summary)
        if (greedy_gwh := summary.get(f"greedy_{name}_gwh")) is not None:
            detail += f". Greedy selection: {number(greedy_gwh / size)}\N{NBSP}{unit}"
        value = number(summary[f"{name}_gwh"] / size)
        figures.append(Headline(f"{name.capitalize()} potential", value, unit, detail))
    people = f"and displace {summary['profitable_displaced_people']:,.0f} people"
    if "population" in summary["missing_layers"]:
        people = "The people who live there were not counted"
    theoretical = number(summary["theoretical_gwh"] / size)
    searched = f"The fall of all the rivers, searched at {counted(summary['sites'], 'site')}"
    flooded = number(summary["profitable_flooded_km2"])
    return [
        *figures,
        Headline("Theoretical potential", theoretical, unit, searched),
        Headline("Profitable plants would flood", flooded, "km²", people),
    ]


def _notices(results: Results, costs: Notice) -> Iterator[Notice]:
    summary = results.summary
    screening = (
        "These figures come from a terrain model and generic cost formulas, after Xu et al. (2023, "
        "Nature Water). They show where to look, and replace no survey, design or consultation."
    )
    if flow := summary["flow_source"].rstrip("."):
        screening += f" Their basis: {flow}."
    yield Notice("This is a screening estimate", screening)
    yield costs
    if summary["feasible_plants"]:
        yield _flagged(results)
    if missing := summary["missing_layers"]:
        names = ", ".join(_LAYER_WORDS.get(name, name.replace("_", " ")) for name in missing)
        text = f"Not given: {names}. A missing layer costs nothing and excludes nothing"
        text += "." if missing == ["countries"] else ", so the potential is likely overstated."
        yield Notice("Missing layers", text, warning=True)
    if (gap := summary.get("selection_gap")) is not None:
        proven = f"within {100 * gap:.2g}\N{NBSP}% of the best" if gap else "to be the best"
        text = (
            f"The plants were chosen together (“{summary['settings']['method']['selection']}”), "
            f"and the choice is proven {proven}."
        )
        if "greedy_profitable_gwh" in summary:
            text += (
                " Greedy selection, cheapest first, gives "
                f"{energy(summary['greedy_profitable_gwh'])} of profitable energy."
            )
        yield Notice("Selection", text)
    yield from page.warnings(summary)


def _flagged(results: Results) -> Notice:
    """Return the notice of how much energy comes from designs that are flagged as doubtful."""
    summary, plants = results.summary, results.plants
    potential = "profitable" if summary["profitable_plants"] else "feasible"
    if not (flagged := summary[f"{potential}_flagged_share"]):
        text = "Flags mark designs that an engineer would doubt, such as a very wide tunnel."
        return Notice(f"None of the {potential} energy is flagged", text)
    flags = plants["flags"][plants["profitable"]] if potential == "profitable" else plants["flags"]
    by_flag: dict[str, float] = {}
    for joined, energy_gwh in plants["energy_gwh"][flags.index].groupby(flags).sum().items():
        for flag in filter(None, joined.split("; ")):
            by_flag[flag] = by_flag.get(flag, 0) + energy_gwh / summary[f"{potential}_gwh"]
    shares = (f"{f} ({percent(by_flag[f])})" for f in sorted(by_flag, key=lambda f: -by_flag[f]))
    text = (
        f"The method admits these designs, but an engineer would doubt them: {', '.join(shares)}."
    )
    return Notice(f"{percent(flagged)} of the {potential} energy is flagged", text, warning=True)


def _cut(results: Results) -> list[PageElement]:
    """Return a note that the page shows only the cheapest plants, if it does."""
    if len(results.plants) <= MAX_PLANTS:
        return []
    text = f"Shown are the cheapest {MAX_PLANTS:,} of {len(results.plants):,} plants."
    return [page.note(f"{text} The totals and analyses count them all, and plants.csv lists them.")]


def _supply(results: Results, by_country: Analysis) -> list[PageElement]:
    terms = page.note(
        "The levelised cost of energy (LCOE) spreads a plant's costs over the energy of its "
        "lifetime, in US dollars of 2020." + _PAPER_PLANTS * ("turbine" not in results.plants)
    )
    text, by_kind = [by_country.finding, terms], analysis.supply_curves(results, by="kind").figure
    if (results.countries["feasible_plants"] > 0).sum() > 1:
        return [*text, by_kind, by_country.figure]
    return [page.beside(by_kind, text)]


def _funnel(funnel: Analysis) -> list[PageElement]:
    how = page.note(
        "The three potentials are computed; the steps between are an attribution. Each reach's "
        "usable energy is shared among its sites, and a site with no candidate counts under what "
        "stopped it. “Left unused” is what remains where plants could stand: candidates overlap, "
        "none takes every metre of fall, and a diversion leaves water in the river."
    )
    numbers = page.folded("Table", [table(funnel.table, labels=_LABELS)])
    return [page.beside(funnel.figure, [funnel.finding, how]), numbers]


def _plants(results: Results, listed: pd.DataFrame) -> list[PageElement]:
    if listed.empty:
        return ["No plant is feasible. sites.parquet says what stopped each site."]
    how = "From the cheapest. Click a heading to sort, or a row to see the plant on the map."
    return [
        how,
        plant_table(listed, "population" not in results.summary["missing_layers"]),
        *_cut(results),
    ]


def _analyses(done: dict[str, Analysis], remedies: dict[str, str]) -> Iterator[PageElement]:
    others: list[list[PageElement]] = []
    for name in filter(done.__contains__, _TITLES):
        found, title = done[name], page.heading(_TITLES[name])
        shown = found.table.drop(columns=_LEFT_TO_CSV if name in _REGIONS else [], errors="ignore")
        rows = [table(shown.head(MAX_ROWS), labels=_LABELS, digits={_P_T: 3})]
        if len(shown) > MAX_ROWS:
            rows.append(page.note(f"The first {MAX_ROWS:,} rows of {ANALYSES}/{name}.csv."))
        if name == "continents" and len(shown) == 1:
            continue  # it would only repeat the totals
        if name in _REGIONS:
            ratio = _RATIO if _P_T in shown else _NO_RATIO
            yield page.beside(found.figure, [title, found.finding, page.note(ratio)])
            yield from rows
        else:
            others.append([title, found.finding, found.figure, page.folded("Table", rows)])
    yield page.cards(others)
    if remedies:
        yield page.heading("Analyses that need another layer")
        yield page.pairs((_TITLES[name], remedy) for name, remedy in remedies.items())
