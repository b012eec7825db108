"""The error of the flow at each gauge, when that gauge is left out."""

from collections.abc import Sequence
from typing import Any, TypedDict

import numpy as np

from hydrodask.hydro.quantile_mapping import quantiles
from hydrodask.io.gauges.reader import GaugeRecord

MIN_GAUGES = 5
CLOSE = 0.2


class GaugeError(TypedDict):
    gauge: str
    lon: float
    lat: float
    area_km2: float | None
    observed_m3s: float
    estimated_m3s: float
    mean_error: float  # estimated ÷ observed − 1
    duration_curve_error: float


def gauge_error(record: GaugeRecord, observed: np.ndarray, estimated: np.ndarray) -> GaugeError:
    """Compare two series with no gaps. The observed one must have some flow."""
    assert record.position is not None
    observed_m3s, estimated_m3s = (float(flow.mean(dtype=float)) for flow in (observed, estimated))
    return GaugeError(
        gauge=record.name,
        lon=float(record.position[0]),
        lat=float(record.position[1]),
        area_km2=record.area_km2,
        observed_m3s=observed_m3s,
        estimated_m3s=estimated_m3s,
        mean_error=estimated_m3s / observed_m3s - 1,
        duration_curve_error=duration_curve_error(observed, estimated),
    )


def duration_curve_error(observed: np.ndarray, estimated: np.ndarray) -> float:
    """Return the area between two flow-duration curves, over the area under the observed one."""
    between = np.abs(quantiles(estimated, np.linspace(0, 1, len(observed))) - np.sort(observed))
    return float(between.sum(dtype=float) / observed.sum(dtype=float))


def typical_errors(errors: Sequence[GaugeError]) -> dict[str, Any]:
    """Return the summary's `flow_error`: medians over the gauges, as shares of the mean flow."""
    of_mean = np.abs([error["mean_error"] for error in errors])
    return {
        "gauges": len(errors),
        "mean": float(np.median(of_mean)),
        "duration_curve": float(np.median([error["duration_curve_error"] for error in errors])),
        "bias": float(np.median([error["mean_error"] for error in errors])),
        "share_within_20_percent": float((of_mean <= CLOSE).mean()),
    }
