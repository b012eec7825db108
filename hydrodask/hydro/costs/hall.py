"""The cost curves of Hall et al. (2003), in US dollars of 2002."""

from typing import NamedTuple

import numpy as np

from hydrodask.config.grid import CostCurve, GridCosts
from hydrodask.core.constants import FOOT_M

TURBINES = ("low_head", "kaplan", "francis", "pelton")
_CAPITAL = (
    *("licensing", "construction", "fish_and_wildlife", "recreation", "heritage"),
    *("water_quality", "fish_passage", "generator"),
)
_OPERATION = ("fixed_operation", "variable_operation")


class HallCosts(NamedTuple):
    turbine: np.ndarray  # its place in TURBINES
    capital_usd: np.ndarray
    operation_usd: np.ndarray  # each year
    lcoe_usd_kwh: np.ndarray


def item_usd(
    curve: CostCurve, capacity_mw: np.ndarray, head_m: np.ndarray, costs: GridCosts
) -> np.ndarray:
    """Cost of one item: a N^b P^c H^d US dollars of 2002, times the study's factor.

    N is the generator's speed in rpm, P the capacity in MW and H the head in feet. The
    coefficients a to d are those of Hall et al. (2003), in the preset hall.toml.
    """
    usd = costs.factor * curve.usd * costs.generator_rpm**curve.speed_exponent
    return usd * capacity_mw**curve.capacity_exponent * (head_m / FOOT_M) ** curve.head_exponent


def price_plants(
    capacity_mw: np.ndarray, head_m: np.ndarray, energy_gwh: np.ndarray, costs: GridCosts
) -> HallCosts:
    """Choose each plant's turbine by its head, and price the plant as in Zhou et al. (2015).

        LCOE in USD/kWh = (fixed charge rate × capital + yearly operation) ÷ yearly energy

    Capacity, head and energy must all be above zero.
    """

    def usd(item: str) -> np.ndarray:
        return item_usd(getattr(costs, item), capacity_mw, head_m, costs)

    turbine = np.digitize(head_m, [costs.kaplan_from_m, costs.francis_from_m, costs.pelton_from_m])
    capital_usd = sum(map(usd, _CAPITAL), np.choose(turbine, [usd(name) for name in TURBINES]))
    operation_usd = np.sum([usd(name) for name in _OPERATION], axis=0)
    lcoe_usd_kwh = (costs.fixed_charge_rate * capital_usd + operation_usd) / (energy_gwh * 1e6)
    return HallCosts(turbine, capital_usd, operation_usd, lcoe_usd_kwh)
