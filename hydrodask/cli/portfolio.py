"""The `hydrodask portfolio` command."""

from typing import Annotated, Any

import typer

import hydrodask
from hydrodask.cli.options import ProfitableOnly, StudyFile
from hydrodask.cli.show import NOT_COUNTED, say, show_table

Limit = Annotated[float | None, typer.Option(metavar="X", help="A limit on the plants' total.")]
_FIGURES = {
    "energy_gwh": ("GWh/yr", ",.0f"),
    "plants": ("plants", ",.0f"),
    "lcoe_usd_kwh": ("USD/kWh", ".3f"),
    "capital_usd": ("bn USD", ",.2f"),
    "displaced_people": ("people", ",.0f"),
    "flooded_km2": ("km²", ",.1f"),
    "forest_ha": ("forest", ",.0f"),
    "connectivity_index": ("DCI", ".1f"),
}
# In a table of their own, as a terminal has no room for more columns.
_RIVER_FIGURES = {
    "energy_gwh": "GWh/yr",
    "bypassed_km": "bypassed km",
    "regulated_km": "regulated km",
}


def portfolio(
    study: StudyFile,
    target_gwh: Annotated[
        float | None, typer.Option(metavar="X", help="Meet this yearly energy at the least cost.")
    ] = None,
    max_capital_usd: Limit = None,
    max_displaced_people: Limit = None,
    max_flooded_km2: Limit = None,
    max_forest_ha: Limit = None,
    max_bypassed_km: Limit = None,
    max_regulated_km: Limit = None,
    include: Annotated[
        list[str] | None, typer.Option(metavar="SITE[:KIND]", help="A plant that must be built.")
    ] = None,
    exclude: Annotated[
        list[str] | None, typer.Option(metavar="SITE[:KIND]", help="A plant that must not be.")
    ] = None,
    profitable_only: ProfitableOnly = False,
    frontier: Annotated[
        list[str] | None,
        typer.Option(
            metavar="MEASURE",
            help="Trace energy against capital, people, flooded, forest, connectivity, "
            "bypassed or regulated.",
        ),
    ] = None,
    points: Annotated[int, typer.Option(metavar="N", help="Points on each frontier.")] = 9,
    **options: Any,
) -> None:
    """Choose the best set of plants under a target or limits, and trace trade-offs."""
    result = hydrodask.portfolio(
        study,
        target_gwh=target_gwh,
        max_capital_usd=max_capital_usd,
        max_displaced_people=max_displaced_people,
        max_flooded_km2=max_flooded_km2,
        max_forest_ha=max_forest_ha,
        max_bypassed_km=max_bypassed_km,
        max_regulated_km=max_regulated_km,
        include=include or (),
        exclude=exclude or (),
        profitable_only=profitable_only,
        frontier=frontier or (),
        points=points,
        **options,
    )
    summary = result.summary
    for measure, curve in result.frontier.groupby("measure", sort=False):
        _show(f"Energy against {measure}", curve.to_dict("records"), summary["not_counted"])
    _show("Portfolio", [summary], summary["not_counted"])
    if (firm_mw := summary.get("firm_mw")) is not None:
        say(f"As a cascade: {summary['cascade_gwh']:,.0f} GWh/yr, and {firm_mw:,.1f} MW firm.")
    say("Forest is in hectares, and DCI is river connectivity from 0 to 100.")
    say("Its plants are in portfolio.csv, and report.html has a section on it.")


def _show(title: str, sets: list[Any], not_counted: list[str]) -> None:
    headings = ["proof", *(heading for heading, _ in _FIGURES.values())]
    show_table(title, headings, (_row(figures, not_counted) for figures in sets))
    if "bypassed_km" in sets[0]:
        rows = ([f"{figures[name]:,.0f}" for name in _RIVER_FIGURES] for figures in sets)
        show_table("The river that is changed", list(_RIVER_FIGURES.values()), rows)


def _row(figures: Any, not_counted: list[str]) -> list[str]:
    gap, figures = figures["gap"], figures | {"capital_usd": figures["capital_usd"] / 1e9}
    proof = "exact" if figures["exact"] else f"{gap:.2%}" if gap >= 0 else "none"
    return [
        proof,
        *(
            NOT_COUNTED if name in not_counted else format(figures[name], style)
            for name, (_, style) in _FIGURES.items()
        ),
    ]
