"""Size and price a glacier's plant for each head, and keep the cheapest."""

import math

import numpy as np

from hydrodask.core.jit import Record, inner_kernel, kernel
from hydrodask.hydro import power
from hydrodask.hydro.costs import paper
from hydrodask.hydro.costs.common import lcoe_usd_kwh, line_nok_per_km
from hydrodask.hydro.costs.plant import equip

SITE = np.dtype(
    [
        (name, "f8")
        for name in ("inflow_m3", "design_flow_m3s", "height_m", "wall_m", "grid_km", "pga_m_s2")
    ]
)


@kernel
def choose_plants(
    sites: np.ndarray,
    heads_m: np.ndarray,
    distances_m: np.ndarray,
    efficiency: float,
    line_classes: np.ndarray,
    rates: Record,
    plants: np.ndarray,
) -> np.ndarray:
    """Fill `plants`, and return which option each is; -1 for none. `rates` is used as scratch."""
    chosen = np.full(len(sites), -1)
    largest_nok_per_km = rates.power_line_nok_per_km
    for i in range(len(sites)):
        site, plant, cheapest = sites[i], plants[i], math.inf
        options = heads_m.shape[1]
        # The extra turn prices the winner again, so that it is what stays in the record.
        for turn in range(options + 1):
            k = turn if turn < options else chosen[i]
            if k >= 0 and heads_m[i, k] > 0 and site.inflow_m3 > 0:
                capacity_mw = power.capacity_mw(site.design_flow_m3s, heads_m[i, k], efficiency)
                rates.power_line_nok_per_km = line_nok_per_km(
                    capacity_mw, site.grid_km, line_classes, largest_nok_per_km
                )
                _price(plant, heads_m[i, k], distances_m[i, k], efficiency, site, rates)
                if plant.lcoe_usd_kwh < cheapest:
                    chosen[i], cheapest = k, plant.lcoe_usd_kwh
    return chosen


@inner_kernel
def _price(
    plant: Record, head_m: float, distance_m: float, efficiency: float, site: Record, rates: Record
) -> None:
    plant.head_m, plant.design_flow_m3s = head_m, site.design_flow_m3s
    plant.pipe_km = (distance_m + head_m) / 1e3
    plant.energy_gwh = site.inflow_m3 * gwh_per_m3(head_m, efficiency)
    equip(plant, efficiency, site, rates)
    # This fit, like the power station's, holds only up to a flow.
    fitted_m3s = min(site.design_flow_m3s, rates.station_max_m3s)
    plant.miscellaneous_usd = paper.miscellaneous_usd(plant.capacity_mw, fitted_m3s, rates)
    section_m2 = power.pipe_section_m2(site.design_flow_m3s, rates)
    plant.dam_usd = paper.dam_usd(site.height_m, site.wall_m, rates)
    plant.tunnel_usd = paper.tunnel_usd(section_m2, distance_m + head_m, head_m, rates)
    plant.penstock_usd = paper.penstock_usd(section_m2, head_m, rates)
    paper.add_up_capital(plant, site.pga_m_s2, False, rates)
    plant.lcoe_usd_kwh = lcoe_usd_kwh(plant.capital_usd, 0.0, plant.energy_gwh, rates)


@inner_kernel
def gwh_per_m3(head_m: float, efficiency: float) -> float:
    return power.capacity_mw(1.0, head_m, efficiency) / 3.6e6
