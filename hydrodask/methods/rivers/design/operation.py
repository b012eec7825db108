"""Run an engineered plant day by day on the flow at its intake."""

from typing import NamedTuple

import numpy as np

from hydrodask.core.constants import DAY_S
from hydrodask.core.jit import Record, kernel
from hydrodask.hydro import hydraulics, power, reservoir
from hydrodask.hydro.turbines import efficiency_at
from hydrodask.methods.rivers.kernels.engineered.records import CURVE_COLUMNS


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
    efficiencies: np.ndarray,
    method: np.void,
    rates: np.void,
    known_yield_m3s: float = 0.0,
) -> Operation:
    """Release the yield while there is water, and more only when the reservoir is full.

    `mean_m3s` is the river's natural mean flow, at which the DEM shows the tailwater.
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
    power_mw, turbined_m3s = _generate(plant, release, drawdown_m, mean_m3s, curve_of_units, rates)

    def on_all_days(values: np.ndarray) -> np.ndarray:
        if len(values) == len(known):
            return values
        whole = np.full(len(known), np.nan)
        whole[known] = values
        return whole

    daily = power_mw, inflow, release, turbined_m3s, stored * DAY_S, drawdown_m
    return Operation._make([*map(on_all_days, daily), target])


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
    efficiencies: np.ndarray,
    rates: Record,
) -> tuple[np.ndarray, np.ndarray]:
    """Return each day's mean power and turbined flow."""
    power_mw, turbined_m3s = np.empty(len(release_m3s)), np.empty(len(release_m3s))
    depth_m, last_m3s, rise_m = hydraulics.river_depth_m(mean_m3s, rates), 0.0, 0.0
    for day, flow_m3s in enumerate(release_m3s):
        load = min(flow_m3s / plant.design_flow_m3s, 1.0)
        head_m = plant.head_m - drawdown_m[day]
        if plant.pipe_km > 0:
            head_m -= (plant.head_m - plant.net_head_m) * load**2
        else:
            if flow_m3s != last_m3s:
                last_m3s = flow_m3s
                rise_m = depth_m * hydraulics.tailwater_rise(flow_m3s / mean_m3s, rates)
            head_m = (head_m - rise_m) * (1 - rates.dam_loss_share)
        efficiency = efficiency_at(efficiencies, load) * rates.generator_efficiency
        turbined_m3s[day] = load * plant.design_flow_m3s if efficiency > 0 and head_m > 0 else 0.0
        output_mw = power.capacity_mw(turbined_m3s[day], max(head_m, 0.0), efficiency)
        power_mw[day] = rates.availability * min(output_mw, plant.capacity_mw)
    return power_mw, turbined_m3s
