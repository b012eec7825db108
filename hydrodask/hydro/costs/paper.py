"""The cost items of Xu et al. (2023), in US dollars of 2020.

The formulas are those of the `paper` preset, whose record is `rates`. P is capacity in MW, Q design
flow in m³/s and h gross head in m. Those in NOK of 2010 go back to NVE (2010), by way of Gernaat et
al. (2017).
"""

import math

from hydrodask.core.jit import Record, inner_kernel
from hydrodask.hydro.costs.common import add_surcharges
from hydrodask.hydro.power import pipe_bore_m


@inner_kernel
def turbine_usd(capacity_mw: float, rates: Record) -> float:
    """Turbines: 1.943e6 P^0.7634 USD of 2005."""
    usd_2005 = rates.turbine_usd_2005 * capacity_mw**rates.turbine_exponent
    return rates.turbine_factor * usd_2005 * rates.cpi_2020 / rates.cpi_2005


@inner_kernel
def power_station_usd(design_flow_m3s: float, rates: Record) -> float:
    """Powerhouse: 1.7 + 0.4948 Q million NOK; from 50 m³/s, −6.95 + 0.67 Q − 0.0006 Q²."""
    flow = min(design_flow_m3s, rates.station_max_m3s)
    if flow < rates.station_large_from_m3s:
        nok = rates.station_small_nok + rates.station_small_nok_per_m3s * flow
    else:
        nok = rates.station_large_nok + rates.station_large_nok_per_m3s * flow
        nok += rates.station_large_nok_per_m3s_squared * flow**2
    return rates.power_station_factor * nok * rates.usd_per_nok


@inner_kernel
def electrical_usd(capacity_mw: float, rates: Record) -> float:
    """Electrical equipment: 3.9142e6 P^0.6622 NOK."""
    nok = rates.electrical_nok * capacity_mw**rates.electrical_exponent
    return rates.electrical_factor * nok * rates.usd_per_nok


@inner_kernel
def miscellaneous_usd(capacity_mw: float, design_flow_m3s: float, rates: Record) -> float:
    """Other equipment: 1000 P × max(309.89 − 38.795 log₁₀ Q, 0) NOK."""
    log_flow = math.log(design_flow_m3s) / math.log(rates.miscellaneous_log_base)
    nok_per_mw = rates.miscellaneous_nok_per_mw + rates.miscellaneous_nok_per_mw_log * log_flow
    return rates.miscellaneous_factor * capacity_mw * max(nok_per_mw, 0.0) * rates.usd_per_nok


@inner_kernel
def power_line_usd(grid_km: float, rates: Record) -> float:
    """Power line: 2 million NOK per km to the grid."""
    return rates.power_line_factor * rates.power_line_nok_per_km * grid_km * rates.usd_per_nok


@inner_kernel
def dam_usd(height_m: float, wall_m: float, rates: Record) -> float:
    """Concrete dam: 720 h^1.8 NOK per metre of crest (NVE 2010, p. 62)."""
    nok = rates.dam_nok * height_m**rates.dam_exponent * wall_m
    return rates.dam_factor * nok * rates.usd_per_nok


@inner_kernel
def tunnel_usd(section_m2: float, pipe_m: float, head_m: float, rates: Record) -> float:
    """Tunnel: 219.99 A + 13,658 m max(L − h, 0) NOK (after NVE 2010, p. 67).

    A is the section in m², L the length in m, and m = 0.9671 − 0.0039 K + 0.0054 K² with K in km.
    """
    km = pipe_m / 1e3
    stretch = rates.tunnel_length_constant + rates.tunnel_length_per_km * km
    stretch += rates.tunnel_length_per_km_squared * km**2
    priced_m = stretch * max(pipe_m - head_m, 0.0)
    section = rates.tunnel_section_price * section_m2
    if rates.tunnel_section_per_m:
        section *= priced_m
    if not rates.tunnel_section_in_usd:
        section *= rates.usd_per_nok
    return rates.tunnel_factor * (section + rates.tunnel_nok_per_m * priced_m * rates.usd_per_nok)


@inner_kernel
def penstock_usd(section_m2: float, head_m: float, rates: Record) -> float:
    """Penstock: 1000 (6 D + 9.4 h) NOK, with the bore D in m (after NVE 2010, p. 94)."""
    bore_nok = rates.penstock_nok_per_m_bore * pipe_bore_m(section_m2)
    if rates.penstock_bore_times_head:
        bore_nok *= head_m
    nok = bore_nok + rates.penstock_nok_per_m_head * head_m
    return rates.penstock_factor * nok * rates.usd_per_nok


@inner_kernel
def add_up_capital(plant: Record, pga_m_s2: float, soft_rock: bool, rates: Record) -> None:
    """Set the surcharges, the owner's 20 % and the capital from a plant's other items."""
    works = plant.turbine_usd + plant.power_station_usd + plant.electrical_usd
    works += plant.miscellaneous_usd + plant.fish_passage_usd + plant.power_line_usd
    works += plant.dam_usd + plant.tunnel_usd + plant.penstock_usd
    built = add_surcharges(plant, works, pga_m_s2, soft_rock, rates)
    plant.owner_usd = rates.owner_factor * rates.owner_share * built
    plant.capital_usd = built + plant.owner_usd
