"""Each cell's gross, technical, economic and exploitable potential."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hydrodask.config.grid import GridMethod
from hydrodask.hydro.costs.hall import price_plants
from hydrodask.hydro.power import THEORETICAL_HOURS_PER_YEAR, theoretical_kwh
from hydrodask.methods.grid.inputs.load_inputs import GridInputs
from hydrodask.methods.grid.stages.water import Water

POTENTIALS = ("gross", "technical", "economic", "exploitable")
WATER_N_M3 = 9800.0  # the paper's figure for plants; the river method's paper has 9,810
JOULES_PER_GWH = 3.6e12


@dataclass(frozen=True)
class Plants:
    """The plant of each cell. Where there is no energy, costs are NaN and the LCOE infinite."""

    design_flow_m3s: np.ndarray
    capacity_mw: np.ndarray
    energy_gwh: np.ndarray
    turbine: np.ndarray
    capital_usd: np.ndarray
    operation_usd: np.ndarray
    lcoe_usd_kwh: np.ndarray
    protected: np.ndarray
    urban: np.ndarray

    @property
    def permitted_gwh(self) -> np.ndarray:
        return np.where(self.protected | self.urban, 0, self.energy_gwh)


def design_plants(method: GridMethod, inputs: GridInputs, water: Water) -> Plants:
    """Size and price a run-of-river plant in every cell (Zhou et al. 2015).

        capacity in W = η γ h Q, and energy in J/yr = η γ h V

    η is the efficiency, γ = 9,800 N/m³, h the head in m, Q the design flow in m³/s, and V the water
    in m³/yr that flows at or below Q.
    """
    # A factor on every month's flow scales the design flow and the usable water alike.
    design_flow_m3s = method.flow_factor * water.design_flow_m3s[method.design_exceedance]
    usable_m3 = method.flow_factor * water.usable_m3[method.design_exceedance]
    joules_per_m3 = method.efficiency * WATER_N_M3 * inputs.head_m
    capacity_mw = joules_per_m3 * design_flow_m3s / 1e6
    energy_gwh = joules_per_m3 * usable_m3 / JOULES_PER_GWH
    built = energy_gwh > 0
    priced = np.full((4, len(built)), np.nan)
    with np.errstate(over="ignore"):  # a dry river's last trickle costs as good as infinity
        priced[:, built] = price_plants(
            capacity_mw[built], inputs.head_m[built], energy_gwh[built], method.costs
        )
    turbine, capital_usd, operation_usd, lcoe_usd_kwh = priced
    return Plants(
        design_flow_m3s,
        capacity_mw,
        energy_gwh,
        turbine,
        capital_usd,
        operation_usd,
        np.where(built, lcoe_usd_kwh, np.inf),
        protected=inputs.protected_share > method.max_protected_share,
        urban=inputs.builtup_share > method.max_builtup_share,
    )


def gross_gwh(method: GridMethod, inputs: GridInputs, water: Water) -> np.ndarray:
    """Compute gross potential in GWh/yr: ρ g × own runoff × fall (Zhou et al. 2015).

    ρ g is 9,810 N/m³ and the runoff is in m³/yr. The fall, in m, is from the cell to the lowest
    cell of its country, or to the sea.
    """
    fall_m = inputs.elevation_m
    if method.gross_reference == "country":
        lowest_m = pd.Series(fall_m).groupby(inputs.country_id).transform("min").to_numpy()
        fall_m = fall_m - np.where(inputs.country_id == 0, 0, lowest_m)
    steady_m3s = water.runoff_m3 / (THEORETICAL_HOURS_PER_YEAR * 3600)
    return theoretical_kwh(steady_m3s, np.nan_to_num(fall_m)) / 1e6


def potentials_gwh(
    method: GridMethod, inputs: GridInputs, water: Water, plants: Plants
) -> dict[str, np.ndarray]:
    """Compute the four potentials of every cell, by name."""
    cheap = plants.lcoe_usd_kwh <= method.cutoff_usd_kwh
    return {
        "gross": gross_gwh(method, inputs, water),
        "technical": plants.energy_gwh,
        "economic": np.where(cheap, plants.energy_gwh, 0),
        "exploitable": np.where(cheap, plants.permitted_gwh, 0),
    }
