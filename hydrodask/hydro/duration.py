"""Reduce a sorted flow series to the few numbers that a plant's energy depends on."""

import math

import numpy as np

from hydrodask.core.jit import inner_kernel, kernel


@inner_kernel
def hazen(ordered: np.ndarray, percent: float) -> float:
    """A percentile of sorted values, as NumPy's method "hazen"."""
    place = min(max(len(ordered) * percent / 100 - 0.5, 0.0), len(ordered) - 1.0)
    below = int(place)
    low, high = np.float64(ordered[below]), np.float64(ordered[min(below + 1, len(ordered) - 1)])
    return low + (high - low) * (place - below)


@kernel
def percentiles(ordered: np.ndarray, days: np.ndarray, percent: float) -> np.ndarray:
    """Return a Hazen percentile of each sorted row's first `days` values."""
    values = np.full(len(ordered), np.nan)
    for row in range(len(ordered)):
        if days[row]:
            values[row] = hazen(ordered[row, : days[row]], percent)
    return values


@kernel
def turbine_durations(
    ordered_m3s: np.ndarray,
    days: np.ndarray,
    reserved_m3s: np.ndarray,
    percent: float,
    wet_days_only: bool,
    levels: int,
    fixed_m3s: float,
) -> tuple[np.ndarray, np.ndarray]:
    """Return each sorted row's design flow, and its duration table for `mean_net_head_m`.

    The usable flow is what exceeds `reserved_m3s`. Row k of a table counts the days with at most
    (k + 1) / levels of the design flow.
    """
    design_m3s = np.zeros(len(ordered_m3s))
    durations = np.zeros((len(ordered_m3s), levels, 2))
    scratch = np.empty((2, ordered_m3s.shape[1]))
    for row in range(len(ordered_m3s)):
        flow, usable, dry = ordered_m3s[row], scratch[0, : days[row]], 0
        for day in range(len(usable)):
            usable[day] = max(flow[day] - reserved_m3s[row], 0.0)
            dry += usable[day] == 0
        if dry < len(usable):
            design_m3s[row] = fixed_m3s or hazen(usable[dry:] if wet_days_only else usable, percent)
        if design_m3s[row] > 0:
            _tabulate(usable[dry:], design_m3s[row], len(usable), scratch[1], durations[row])
    return design_m3s, durations


@inner_kernel
def _tabulate(
    usable: np.ndarray, design: float, days: int, powers: np.ndarray, duration: np.ndarray
) -> None:
    """Fill one duration table. `usable` is overwritten by each day's share of the design flow."""
    per_design = 1 / design
    for day in range(len(usable)):  # on its own, this loop runs on many days at once
        share = usable[day] = min(usable[day] * per_design, 1.0)
        root = math.sqrt(share)
        powers[day] = share * share * root * math.sqrt(root)
    day, linear, cubic = 0, 0.0, 0.0
    for level in range(len(duration)):
        top = (level + 1) / len(duration)
        while day < len(usable) and usable[day] <= top:
            linear += usable[day]
            cubic += powers[day]
            day += 1
        duration[level, 0], duration[level, 1] = linear / days, cubic / days
