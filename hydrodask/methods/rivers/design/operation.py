"""Run an engineered plant day by day on the flow at its intake."""

from typing import NamedTuple

import numpy as np

from hydrodask.core.constants import DAY_S
from hydrodask.core.jit import Record, kernel
from hydrodask.hydro import hydraulics, power, reservoir
from hydrodask.hydro.turbines import best_load, efficiency_at, operating_point
from hydrodask.methods.rivers.kernels.engineered.records import CURVE_COLUMNS

MAX_STARTING_SHARE = 0.05


class Operation(NamedTuple):
    """A plant's days. All are NaN on a day with no record."""

    power_mw: np.ndarray
    usable_m3s: np.ndarray  # the inflow, less any environmental flow that passes first
    release_m3s: np.ndarray  # through the turbines or the spillway
    turbined_m3s: np.ndarray
    stored_m3: np.ndarray  # of the active storage, at the day's end
    drawdown_m: np.ndarray
    yield_m3s: float


def operate(
    plant: np.void,
    usable_m3s: np.ndarray,
    mean_m3s: float,
    reserved_m3s: float,
    efficiencies: np.ndarray,
    method: np.void,
    rates: np.void,
    known_yield_m3s: float = 0.0,
) -> Operation:
    """Release the yield while there is water, and more only when the reservoir is full.

    `mean_m3s` is the river's natural mean flow, at which the DEM shows the tailwater.
    `reserved_m3s` is as much of the release as must go on when the turbines stand.
    """
    known = ~np.isnan(usable_m3s)
    inflow = usable_m3s[known].astype(float, copy=False)
    curve = np.array([0.0, *(plant[name] for name in CURVE_COLUMNS)]) / DAY_S
    capacity, target = curve[-1], 0.0
    release, stored, drawdown_m = inflow, np.zeros(len(inflow)), np.zeros(len(inflow))
    if capacity > 0 and len(inflow):
        evaporation = _evaporation(curve, plant["drawdown_m"], method["net_evaporation_mm"])
        target = known_yield_m3s or reservoir.reservoir_yield(
            inflow, capacity, method["yield_reliability"], evaporation
        )
        target = min(target, plant["design_flow_m3s"])
        release, stored = reservoir.operate(inflow, capacity, target, evaporation)
        drawdown_m = np.interp(stored, curve, np.linspace(plant["drawdown_m"], 0, len(curve)))
    curve_of_units = efficiencies[plant["turbine"], plant["units"] - 1]
    power_mw, turbined_m3s = _generate(
        plant, release, drawdown_m, mean_m3s, reserved_m3s, curve_of_units, rates
    )

    def on_all_days(values: np.ndarray) -> np.ndarray:
        if len(values) == len(known):
            return values
        whole = np.full(len(known), np.nan)
        whole[known] = values
        return whole

    daily = power_mw, inflow, release, turbined_m3s, stored * DAY_S, drawdown_m
    return Operation._make([*map(on_all_days, daily), target])


def without_deficits(inflow_m3s: np.ndarray) -> np.ndarray:
    """Take any flow below 0 from the days that follow, so that no water is made.

    A reservoir may hold back a flood on the day before the record downstream shows it.
    """
    if not (inflow_m3s < 0).any():
        return inflow_m3s
    arrived = np.maximum.accumulate(np.append(0, np.nancumsum(inflow_m3s)))
    return np.where(np.isnan(inflow_m3s), np.nan, np.diff(arrived))


def short_record_warnings(storage_m3: np.ndarray, mean_m3s: np.ndarray, days: int) -> list[str]:
    """Warn if the water that reservoirs start with is much beside all that the record brings."""
    shares = storage_m3 / (mean_m3s * days * DAY_S)
    if not (count := (shares > MAX_STARTING_SHARE).sum()):
        return []
    return [
        f"Reservoirs start full, and {count:,} of them hold{'s' if count == 1 else ''} up to "
        f"{shares.max():.0%} of all the water that the record's {days:,} days bring. Their energy "
        "may be too high by that much. Give a longer record."
    ]


def _evaporation(curve: np.ndarray, drawdown_m: float, mm_year: float) -> tuple[float, float]:
    """Return the loss when empty, and what each unit of volume adds: the area grows evenly."""
    if not drawdown_m:
        return 0.0, 0.0
    areas = np.diff(curve) / (drawdown_m / (len(curve) - 1))
    m_day = mm_year / 1e3 * DAY_S / power.SECONDS_PER_YEAR
    return m_day * areas[0], m_day * (areas[-1] - areas[0]) / curve[-1]


@kernel
def _generate(
    plant: Record,
    release_m3s: np.ndarray,
    drawdown_m: np.ndarray,
    mean_m3s: float,
    reserved_m3s: float,
    efficiencies: np.ndarray,
    rates: Record,
) -> tuple[np.ndarray, np.ndarray]:
    """Return each day's mean power and turbined flow."""
    power_mw, turbined_m3s = np.empty(len(release_m3s)), np.empty(len(release_m3s))
    depth_m = hydraulics.river_depth_m(mean_m3s, rates)
    best, reserved = best_load(efficiencies), reserved_m3s / plant.design_flow_m3s
    storage_days = plant.active_storage_m3 / DAY_S / plant.design_flow_m3s
    kept_share = 1.0 if plant.pipe_km > 0 else 1 - rates.dam_loss_share
    last_m3s = taken = loss_m = efficiency = -1.0
    for day, flow_m3s in enumerate(release_m3s):
        if flow_m3s != last_m3s:  # on most days a reservoir releases the same
            last_m3s, load = flow_m3s, min(flow_m3s / plant.design_flow_m3s, 1.0)
            running, taken = operating_point(efficiencies, load, best, storage_days, reserved)
            efficiency = efficiency_at(efficiencies, running) * rates.generator_efficiency
            if plant.pipe_km > 0:
                loss_m = (plant.head_m - plant.net_head_m) * running**2
            else:
                loss_m = depth_m * hydraulics.tailwater_rise(flow_m3s / mean_m3s, rates)
        head_m = (plant.head_m - drawdown_m[day] - loss_m) * kept_share
        turbined_m3s[day] = taken * plant.design_flow_m3s if efficiency > 0 and head_m > 0 else 0.0
        output_mw = power.capacity_mw(turbined_m3s[day], max(head_m, 0.0), efficiency)
        power_mw[day] = rates.availability * min(output_mw, plant.capacity_mw)
    return power_mw, turbined_m3s
