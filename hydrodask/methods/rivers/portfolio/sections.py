"""A portfolio and its frontiers, as sections of the report."""

from typing import Any

import pandas as pd

from hydrodask.methods.rivers.portfolio.frontiers import CONNECTIVITY
from hydrodask.methods.rivers.portfolio.problem import EXACT_WITHIN, MEASURES
from hydrodask.viz import charts
from hydrodask.viz.figure import Chart
from hydrodask.viz.page import ReportSection, folded, note
from hydrodask.viz.table import table

_AXES = {
    "capital": "Capital, USD",
    "people": "People displaced",
    "flooded": "Flooded area, km²",
    "forest": "Flooded forest, ha",
    "bypassed": "River left with its environmental flow, km",
    "regulated": "Regulated river, km (each reservoir counted alone)",
    CONNECTIVITY: "River connectivity index (100: no barriers)",
}
_LIMITED = {
    "capital_usd": "USD of capital",
    "displaced_people": "people displaced",
    "flooded_km2": "km² flooded",
    "forest_ha": "ha of forest flooded",
    "bypassed_km": "km of river bypassed",
    "regulated_km": "km of river regulated, with each reservoir counted alone",
}


def portfolio_section(figures: dict[str, Any], frontier: pd.DataFrame) -> ReportSection:
    """Describe a portfolio, and chart its frontiers, for the report.

    Args:
        figures: The portfolio's totals, its request and its optimality gap.
        frontier: The points of the frontiers; empty if none was asked for.

    Returns:
        The section's title and blocks.
    """
    target_gwh, limits = figures["request"]["target_gwh"], figures["request"]["limits"]
    goal = f"least cost for {target_gwh:,.0f} GWh/yr" if target_gwh else "most energy"
    within = " and ".join(
        f"at most {limit:,.12g} {_LIMITED[column]}" for column, limit in limits.items()
    )
    proof = "the best" if figures["exact"] else f"within {figures['gap']:.2%} of the best"
    absent = dict.fromkeys(figures["not_counted"], "not counted")
    blocks: list[Any] = [
        f"The set of plants with the {goal}{f', for {within}' if within else ''}, proven {proof}. "
        "It is in portfolio.csv; the rest of this page shows the study's own selection.",
        table(pd.DataFrame([figures | absent])[list(frontier.columns.drop("measure"))]),
    ]
    curves = dict(list(frontier.groupby("measure", sort=False)))
    blocks += [_chart(str(measure), points) for measure, points in curves.items()]
    if curves:
        blocks += [
            note(
                f"An exact point is proven to within {EXACT_WITHIN:.2%} of the most energy for its "
                "limit. The others are sets that can be built, though better ones may exist."
            ),
            folded("The points of the frontiers", [table(frontier.assign(**absent))]),
        ]
    return "Portfolio", blocks


def _chart(measure: str, points: pd.DataFrame) -> Chart:
    exact, x = points["exact"].sum(), points[MEASURES.get(measure, "connectivity_index")]
    return charts.LineChart(
        {"most energy": (x, points["energy_gwh"])},
        title=f"Energy against {measure}: {exact} of {len(points)} points exact",
        x_label=_AXES[measure],
        y_label="Energy, GWh/yr",
        points=True,
    )
