"""From flow and head to capacity and energy."""

import math

import numpy as np

from hydrodask.core.jit import Record, inner_kernel
from hydrodask.hydro.duration import hazen

WATER_KN_M3 = 9.81
HOURS_PER_YEAR = 365.25 * 24
SECONDS_PER_YEAR = HOURS_PER_YEAR * 3600
FIRM_SHARE_OF_DAYS = 0.9  # firm power is that which is reached on this share of the days
# The paper's theoretical potential, unlike its plants, has a year of 365 days.
THEORETICAL_HOURS_PER_YEAR = 365 * 24


@inner_kernel
def capacity_mw(flow_m3s: float, head_m: float, efficiency: float) -> float:
    """Power in MW: ρ g Q H η, with ρ g = 9.81 kN/m³."""
    return WATER_KN_M3 * flow_m3s * head_m * efficiency / 1e3


@inner_kernel
def energy_gwh(mean_flow_m3s: float, net_head_m: float, efficiency: float) -> float:
    """Yearly energy in GWh: the mean power over 365.25 days."""
    return capacity_mw(mean_flow_m3s, net_head_m, efficiency) * HOURS_PER_YEAR / 1e3


def theoretical_kwh(mean_flow_m3s: np.ndarray, drop_m: np.ndarray) -> np.ndarray:
    """Theoretical potential in kWh/yr: 9.81 × fall × mean flow × 8,760 (Xu et al. 2023)."""
    return WATER_KN_M3 * np.maximum(drop_m, 0) * mean_flow_m3s * THEORETICAL_HOURS_PER_YEAR


@inner_kernel
def pipe_section_m2(design_flow_m3s: float, rates: Record) -> float:
    """A pipe's section in m²: the design flow, perhaps rounded up, over 3 m/s."""
    step = rates.pipe_flow_step_m3s
    sized_for_m3s = np.ceil(design_flow_m3s / step) * step if step > 0 else design_flow_m3s
    return sized_for_m3s / rates.pipe_velocity_m_s


@inner_kernel
def pipe_bore_m(section_m2: float) -> float:
    """The diameter of a circle of this section: 2 √(A / π)."""
    return 2 * math.sqrt(section_m2 / math.pi)


@inner_kernel
def friction_loss_m(flow_m3s: float, section_m2: float, pipe_m: float, rates: Record) -> float:
    """Head lost in a smooth pipe: 0.3164 Re^−0.25 (L / D) v² / (2 g) (Darcy–Weisbach, Blasius)."""
    length_m = rates.friction_length_km * 1e3 if rates.friction_length_km > 0 else pipe_m
    bore_m = pipe_bore_m(section_m2)
    velocity_m_s = flow_m3s / section_m2
    reynolds = velocity_m_s * bore_m / rates.water_viscosity_m2_s
    friction = rates.friction_coefficient / math.sqrt(math.sqrt(reynolds))
    return friction * length_m / bore_m * velocity_m_s**2 / (2 * rates.friction_gravity_m_s2)


@inner_kernel
def mean_net_head_m(head_m: float, design_loss_m: float, duration: np.ndarray) -> float:
    """The mean over all days of x × max(head − design loss × x ** 1.75, 0), x = flow ÷ design flow.

    Row k of `duration` holds the means of x and of x ** 2.75, counting only days up to a flow
    that rises with k; the last row counts every day. Days on which friction takes the whole head
    would add less than nothing, so the true mean is that of the best row.
    """
    first = len(duration) - 1 if design_loss_m <= head_m else 0
    best = 0.0
    for k in range(first, len(duration)):
        best = max(best, head_m * duration[k, 0] - design_loss_m * duration[k, 1])
    return best


def firm_mw(daily_mw: np.ndarray) -> float:
    """Firm power: that which is reached on 90 % of the days on record (Hazen's percentile)."""
    known_mw = daily_mw[~np.isnan(daily_mw)]
    return hazen(np.sort(known_mw), 100 * (1 - FIRM_SHARE_OF_DAYS)) if len(known_mw) else math.nan


def yearly_gwh(daily_mw: np.ndarray) -> float:
    """Yearly energy: the mean power of the days on record, over 365.25 days."""
    return float(daily_mw[~np.isnan(daily_mw)].mean()) * HOURS_PER_YEAR / 1e3
