"""Daily operation of a reservoir: release a steady target, and more only when it is full.

Volumes are in days of 1 m³/s, so that they add to flows. A reservoir starts full. Records have
their missing days left out.
"""

import numpy as np

from hydrodask.core.jit import inner_kernel, kernel

# The storage curve gives the active volume at this many even steps of level, besides the lowest.
CURVE_STEPS = 4
TARGETS_AT_ONCE = 16  # side by side in the processor's vector registers
YIELD_PASSES = 4  # each narrows the yield down 17 times
BISECTIONS = 11


@inner_kernel
def step(stored: float, inflow: float, target: float, capacity: float) -> tuple[float, float]:
    """Return a day's release and the volume left. `inflow` is net of evaporation."""
    water = max(stored + inflow, 0.0)
    left = min(max(water - target, 0.0), capacity)
    return water - left, left


@inner_kernel
def count_shortfalls(
    inflow: np.ndarray,
    capacities: np.ndarray,
    targets: np.ndarray,
    evaporation: tuple[float, float],
    stored: np.ndarray,
    shortfalls: np.ndarray,
) -> None:
    """Count the days on which each of several reservoirs on one inflow misses its target.

    A day's evaporation is `evaporation[0] + evaporation[1] × stored`. `stored` is scratch.
    """
    kept = 1 - evaporation[1]
    for i in range(len(stored)):
        stored[i], shortfalls[i] = capacities[i], 0
    for day in range(len(inflow)):
        net = inflow[day] - evaporation[0]
        for i in range(len(stored)):
            spare = stored[i] * kept + net - targets[i]
            shortfalls[i] += 1.0 if spare < 0 else 0.0
            spare = spare if spare > 0 else 0.0
            stored[i] = spare if spare < capacities[i] else capacities[i]


@inner_kernel
def allowed_shortfalls(days: int, reliability: float) -> int:
    """The most days on which the target may be missed."""
    return int((1 - reliability) * days + 1e-9)


@inner_kernel
def greatest_yield(inflow: np.ndarray, capacity: float, reliability: float) -> float:
    """An upper bound of the yield: all the water, spread over the days that must be met."""
    days = len(inflow) - allowed_shortfalls(len(inflow), reliability)
    total = capacity
    for flow in inflow:
        total += flow
    return total / days


@kernel
def reservoir_yield(
    inflow: np.ndarray, capacity: float, reliability: float, evaporation: tuple[float, float]
) -> float:
    """The greatest steady release that is met on the share `reliability` of the days."""
    capacities, targets = np.full(TARGETS_AT_ONCE, capacity), np.empty(TARGETS_AT_ONCE)
    stored, shortfalls = np.empty(TARGETS_AT_ONCE), np.empty(TARGETS_AT_ONCE)
    allowed = allowed_shortfalls(len(inflow), reliability)
    low, span = 0.0, greatest_yield(inflow, capacity, reliability) + max(-evaporation[0], 0.0)
    for _ in range(YIELD_PASSES):
        span /= TARGETS_AT_ONCE + 1
        for i in range(TARGETS_AT_ONCE):
            targets[i] = low + (i + 1) * span
        count_shortfalls(inflow, capacities, targets, evaporation, stored, shortfalls)
        for i in range(TARGETS_AT_ONCE):
            if shortfalls[i] <= allowed:
                low = targets[i]
    return low


@kernel
def operate(
    inflow: np.ndarray, capacity: float, target: float, evaporation: tuple[float, float]
) -> tuple[np.ndarray, np.ndarray]:
    """Return each day's release, and the volume at its end. See `count_shortfalls`."""
    releases, volumes, stored = np.empty(len(inflow)), np.empty(len(inflow)), capacity
    for day in range(len(inflow)):
        net = inflow[day] - evaporation[0] - evaporation[1] * stored
        releases[day], stored = step(stored, net, target, capacity)
        volumes[day] = stored
    return releases, volumes


@inner_kernel
def typical_drawdown(empty_share: float) -> float:
    """Fall of the level as a share of its range, x (3 + x) / 4, with the share x of the water gone.

    It stands in for a storage curve that is not known, and is close to that of the top third of a
    V-shaped valley.
    """
    return empty_share * (3 + empty_share) / 4


def typical_storage_curve() -> np.ndarray:
    """The share of the active volume below each step of level, by `typical_drawdown`."""
    drawdown = np.linspace(1, 0, CURVE_STEPS + 1)
    return 1 - (np.sqrt(9 + 16 * drawdown) - 3) / 2


@kernel
def yields_by_capacity(
    inflow: np.ndarray, capacities: np.ndarray, reliability: float
) -> np.ndarray:
    """Find the yield of several capacities side by side, by bisection, with no evaporation."""
    lows, spans = np.zeros(len(capacities)), np.empty(len(capacities))
    targets, stored, shortfalls = np.empty_like(lows), np.empty_like(lows), np.empty_like(lows)
    allowed = allowed_shortfalls(len(inflow), reliability)
    for i in range(len(capacities)):
        spans[i] = greatest_yield(inflow, capacities[i], reliability)
    for _ in range(BISECTIONS):
        for i in range(len(capacities)):
            spans[i] /= 2
            targets[i] = lows[i] + spans[i]
        count_shortfalls(inflow, capacities, targets, (0.0, 0.0), stored, shortfalls)
        for i in range(len(capacities)):
            if shortfalls[i] <= allowed:
                lows[i] = targets[i]
    return lows
