"""The report's account of how far the flow can be trusted."""

import os
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from hydrodask.core.errors import without_secrets
from hydrodask.methods.rivers.analysis.base import percent
from hydrodask.methods.rivers.stages.prepare import Prepared
from hydrodask.viz import page
from hydrodask.viz.page import Headline, PageElement
from hydrodask.viz.point_charts import AgreementChart, PointMap
from hydrodask.viz.table import table

MAX_REACHES = 2000  # the largest are drawn
_LABELS = {
    "area_km2": "Area, km²",
    "observed_m3s": "Observed, m³/s",
    "estimated_m3s": "Estimated, m³/s",
    "mean_share": "Error of the mean",
    "duration_curve_share": "Error of the duration curve",
}


def flow_headlines(summary: dict[str, Any]) -> Iterator[Headline]:
    if error := summary.get("flow_error"):
        detail = (
            f"Of the mean, at {error['gauges']:,} gauges left out in turn; "
            f"{percent(error['duration_curve'])} of the duration curve"
        )
        yield Headline("Typical error of the flow", f"{100 * error['mean']:.0f}", "%", detail)


def flow_section(summary: dict[str, Any], prepared: Prepared) -> dict[str, list[PageElement]]:
    if not (typical := summary.get("flow_error")):
        return {}
    errors = pd.DataFrame(prepared.flow.series.gauge_errors)
    names = short_names(errors["gauge"].tolist())
    finding = (
        f"Each of {typical['gauges']:,} gauges was left out in turn, and its flow estimated from "
        f"the others. The median error is {percent(typical['mean'])} for the mean flow, and "
        f"{percent(typical['duration_curve'])} for the flow-duration curve. The mean is within "
        f"20\N{NBSP}% at {percent(typical['share_within_20_percent'])} of them. Energy is "
        "proportional to flow, so expect as much error at a plant on an ungauged river."
    )
    limits = page.note(
        "The error of a duration curve is the area between it and the observed one, as a share of "
        "the mean flow. Rivers that are unlike every gauged one, or regulated, may be further out."
    )
    plot = AgreementChart(
        errors["observed_m3s"],
        errors["estimated_m3s"],
        names,
        title="Mean flow at each gauge, when it is left out",
        x_label="Observed, m³/s",
        y_label="Estimated, m³/s",
    )
    places = PointMap(
        errors["lon"],
        errors["lat"],
        100 * errors["mean_error"],
        names,
        limit=50,
        lines=_rivers(prepared),
        title="Where the estimate is too low or too high",
        x_label="Error of the mean flow, %",
    )
    shares = {"mean_error": "mean_share", "duration_curve_error": "duration_curve_share"}
    listed = errors.assign(gauge=names).drop(columns=["lon", "lat"]).rename(columns=shares)
    listed = listed.astype({"area_km2": float})
    rows = page.folded("Table", [table(listed, labels=_LABELS)])
    return {"Error of the flow": [finding, plot, places, limits, rows]}


def short_names(names: list[str]) -> list[str]:
    """Drop the folder that gauges share. A name may end in a heading: `q.csv (Aare, m3/s)`."""
    paths = [name.rpartition(" (")[0] or name for name in names]
    folder = os.path.dirname(os.path.commonprefix(paths))  # noqa: RUF071 (some are URLs)
    return [without_secrets(name).removeprefix(folder).lstrip("/\\") for name in names]


def _rivers(prepared: Prepared) -> np.ndarray:
    """Return the ends of the largest reaches, as reaches × 2 × (lon, lat)."""
    grid = prepared.raster_stack.elevation_m.grid
    largest = prepared.reaches.table.nlargest(MAX_REACHES, "area_km2")
    ends = [grid.lonlat(largest[f"{end}_row"], largest[f"{end}_col"]) for end in ("first", "last")]
    return np.transpose(ends, (2, 0, 1))
