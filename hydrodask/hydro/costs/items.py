"""The cost items in US dollars, and the levelised cost of energy.

`rates` is the record of a preset (`Costs.rates`). `plant` is a `kernels.records.DESIGN`.
"""

import math

from hydrodask.core.jit import Record, inner_kernel
from hydrodask.hydro.power import pipe_bore_m


@inner_kernel
def turbine_usd(capacity_mw: float, rates: Record) -> float:
    usd_2005 = rates.turbine_usd_2005 * capacity_mw**rates.turbine_exponent
    return rates.turbine_factor * usd_2005 * rates.cpi_2020 / rates.cpi_2005


@inner_kernel
def power_station_usd(design_flow_m3s: float, rates: Record) -> float:
    flow = min(design_flow_m3s, rates.station_max_m3s)
    if flow < rates.station_large_from_m3s:
        nok = rates.station_small_nok + rates.station_small_nok_per_m3s * flow
    else:
        nok = rates.station_large_nok + rates.station_large_nok_per_m3s * flow
        nok += rates.station_large_nok_per_m3s_squared * flow**2
    return rates.power_station_factor * nok * rates.usd_per_nok


@inner_kernel
def electrical_usd(capacity_mw: float, rates: Record) -> float:
    nok = rates.electrical_nok * capacity_mw**rates.electrical_exponent
    return rates.electrical_factor * nok * rates.usd_per_nok


@inner_kernel
def miscellaneous_usd(capacity_mw: float, design_flow_m3s: float, rates: Record) -> float:
    log_flow = math.log(design_flow_m3s) / math.log(rates.miscellaneous_log_base)
    nok_per_mw = rates.miscellaneous_nok_per_mw + rates.miscellaneous_nok_per_mw_log * log_flow
    return rates.miscellaneous_factor * capacity_mw * max(nok_per_mw, 0.0) * rates.usd_per_nok


@inner_kernel
def fish_passage_usd(capacity_mw: float, rates: Record) -> float:
    size = (rates.fish_passage_units_per_mw * capacity_mw) ** rates.fish_passage_exponent
    usd_2002 = rates.fish_passage_usd_2002 * size
    return rates.fish_passage_factor * usd_2002 * rates.cpi_2020 / rates.cpi_2002


@inner_kernel
def power_line_usd(grid_km: float, rates: Record) -> float:
    return rates.power_line_factor * rates.power_line_nok_per_km * grid_km * rates.usd_per_nok


@inner_kernel
def dam_usd(height_m: float, wall_m: float, rates: Record) -> float:
    nok = rates.dam_nok * height_m**rates.dam_exponent * wall_m
    return rates.dam_factor * nok * rates.usd_per_nok


@inner_kernel
def tunnel_usd(section_m2: float, pipe_m: float, head_m: float, rates: Record) -> float:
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
    bore_nok = rates.penstock_nok_per_m_bore * pipe_bore_m(section_m2)
    if rates.penstock_bore_times_head:
        bore_nok *= head_m
    nok = bore_nok + rates.penstock_nok_per_m_head * head_m
    return rates.penstock_factor * nok * rates.usd_per_nok


@inner_kernel
def resettlement_usd(people: float, gdp_per_capita: float, rates: Record) -> float:
    inflation = rates.cpi_2020 / rates.cpi_2010 if rates.gdp_in_usd_2010 else 1.0
    usd = rates.resettlement_gdp_multiple * gdp_per_capita * inflation * people
    return rates.resettlement_factor * usd


@inner_kernel
def land_usd(forest_ha: float, farm_ha: float, grass_ha: float, rates: Record) -> float:
    usd = rates.forest_usd_ha * forest_ha + rates.farm_usd_ha * farm_ha
    return rates.land_factor * (usd + rates.grass_usd_ha * grass_ha)


@inner_kernel
def add_up_capital(plant: Record, pga_m_s2: float, soft_rock: bool, rates: Record) -> None:
    """Set the surcharges and the capital from the plant's other items."""
    works = plant.turbine_usd + plant.power_station_usd + plant.electrical_usd
    works += plant.miscellaneous_usd + plant.fish_passage_usd + plant.power_line_usd
    works += plant.dam_usd + plant.tunnel_usd + plant.penstock_usd
    shaken = pga_m_s2 > rates.seismic_above_m_s2
    plant.seismic_usd = rates.seismic_factor * rates.seismic_share * works if shaken else 0.0
    plant.soft_rock_usd = rates.soft_rock_factor * rates.soft_rock_share * works * soft_rock
    built = works + plant.seismic_usd + plant.soft_rock_usd
    plant.owner_usd = rates.owner_factor * rates.owner_share * built
    plant.capital_usd = built + plant.owner_usd


@inner_kernel
def lcoe_usd_kwh(
    capital_usd: float, compensation_usd: float, energy_gwh: float, rates: Record
) -> float:
    """Compensation is for people and land. Unlike capital, it costs nothing to operate."""
    if not energy_gwh > 0:
        return math.inf
    lifetime_usd = capital_usd * (1 + rates.operation_share * rates.annuity_years)
    return (lifetime_usd + compensation_usd) / (energy_gwh * 1e6 * rates.annuity_years)
