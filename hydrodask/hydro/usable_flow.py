"""The flow that must stay in the river, and what a plant can make of the rest."""

from typing import NamedTuple

import numpy as np

from hydrodask.hydro.duration import percentiles, turbine_durations

# Rows of a duration table. They matter only where friction takes a pipe's whole head on some days.
LEVELS = 64


class FlowRule(NamedTuple):
    environmental_flow: str
    design_percentile: float
    wet_days_only: bool


def reduce_series(
    flow_m3s: np.ndarray,
    days: np.ndarray,
    rule: FlowRule,
    levels: int = LEVELS,
    fixed_m3s: float = 0.0,
) -> tuple[np.ndarray, np.ndarray]:
    """Reduce each row of daily flow to its mean, design and turbined flow, and a duration table.

    Missing days (NaN) are left out. The last two flows are for a plant that takes all usable water.
    With `fixed_m3s` that is the design flow.
    """
    mean_m3s, counts = _mean(flow_m3s)
    if rule.environmental_flow in MONTHLY_RULES:
        ordered = np.sort(
            flow_m3s - environmental_flow_m3s(flow_m3s, days, rule.environmental_flow)
        )
        reserved_m3s = np.zeros(len(flow_m3s))
    else:
        ordered = np.sort(flow_m3s)  # NaN goes last
        reserved_m3s = _constant_m3s(rule.environmental_flow, ordered, counts, mean_m3s)
    design_m3s, durations = turbine_durations(
        ordered, counts, reserved_m3s, rule.design_percentile, rule.wet_days_only, levels, fixed_m3s
    )
    return np.column_stack([mean_m3s, design_m3s, design_m3s * durations[:, -1, 0]]), durations


def environmental_flow_m3s(flow_m3s: np.ndarray, days: np.ndarray, name: str) -> np.ndarray:
    """The flow left in the river by a rule. It broadcasts against `flow_m3s`, series × days."""
    mean_m3s, counts = _mean(flow_m3s)
    if name not in MONTHLY_RULES:
        return _constant_m3s(name, np.sort(flow_m3s), counts, mean_m3s)[:, None]
    months = days.astype("datetime64[M]").astype(int) % 12
    monthly_m3s = np.column_stack([_mean(flow_m3s[:, months == month])[0] for month in range(12)])
    return MONTHLY_RULES[name](mean_m3s[:, None], monthly_m3s)[:, months]


def mean_flow_m3s(flow_m3s: np.ndarray) -> np.ndarray:
    """Return each row's mean over the days that are not missing."""
    return _mean(flow_m3s)[0]


def _constant_m3s(
    name: str, ordered_m3s: np.ndarray, counts: np.ndarray, mean_m3s: np.ndarray
) -> np.ndarray:
    if name.startswith("q"):
        return percentiles(ordered_m3s, counts, float(name.removeprefix("q")))
    return mean_m3s * (0 if name == "none" else float(name.removeprefix("mean")) / 100)


def _tennant(annual: np.ndarray, monthly: np.ndarray) -> np.ndarray:
    return np.where(monthly <= annual, 0.2 * annual, 0.4 * annual)


def _tessmann(annual: np.ndarray, monthly: np.ndarray) -> np.ndarray:
    return np.select(
        [monthly <= 0.4 * annual, monthly > annual], [monthly, 0.4 * monthly], 0.4 * annual
    )


MONTHLY_RULES = {"tennant": _tennant, "tessmann": _tessmann}


def _mean(flow_m3s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each row's mean over the days that are not missing, and how many those are."""
    sums, counts = flow_m3s.sum(axis=1, dtype=float), np.full(len(flow_m3s), flow_m3s.shape[1])
    gaps = np.isnan(sums)  # few series have any, and skipping them is several times slower
    sums[gaps] = np.nansum(flow_m3s[gaps], axis=1, dtype=float)
    counts[gaps] -= np.isnan(flow_m3s[gaps]).sum(axis=1)
    with np.errstate(invalid="ignore"):
        return sums / counts, counts
