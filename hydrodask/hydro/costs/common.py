"""Cost items that every model shares, and the levelised cost of energy (LCOE).

`rates` is the record of a preset (`Costs.rates`). Results are in its US dollars, those of 2020.
"""

import math

import numpy as np

from hydrodask.core.jit import Record, inner_kernel


@inner_kernel
def fish_passage_usd(capacity_mw: float, rates: Record) -> float:
    """Fish passage: a (n P)^0.56 USD of 2002, with P in MW (Hall et al. 2003)."""
    size = (rates.fish_passage_units_per_mw * capacity_mw) ** rates.fish_passage_exponent
    usd_2002 = rates.fish_passage_usd_2002 * size
    return rates.fish_passage_factor * usd_2002 * rates.cpi_2020 / rates.cpi_2002


@inner_kernel
def line_nok_per_km(capacity_mw: float, km: float, classes: np.ndarray, largest: float) -> float:
    """Price of the lowest voltage that carries the power that far (NVE 2010, pp. 139–143).

    Each row of `classes` has the most MW, the most MW × km, and NOK per km.
    """
    for k in range(len(classes)):
        if max(1.0, min(classes[k, 0], classes[k, 1] / km)) > capacity_mw:
            return classes[k, 2]
    return largest


@inner_kernel
def resettlement_usd(people: float, gdp_per_capita: float, rates: Record) -> float:
    """Resettlement: 5 × GDP per capita for each person (Xu et al. 2023)."""
    inflation = rates.cpi_2020 / rates.cpi_2010 if rates.gdp_in_usd_2010 else 1.0
    usd = rates.resettlement_gdp_multiple * gdp_per_capita * inflation * people
    return rates.resettlement_factor * usd


@inner_kernel
def land_usd(forest_ha: float, farm_ha: float, grass_ha: float, rates: Record) -> float:
    """Flooded land: each kind's hectares at its price (Xu et al. 2023)."""
    usd = rates.forest_usd_ha * forest_ha + rates.farm_usd_ha * farm_ha
    return rates.land_factor * (usd + rates.grass_usd_ha * grass_ha)


@inner_kernel
def add_surcharges(
    plant: Record, works_usd: float, pga_m_s2: float, soft_rock: bool, rates: Record
) -> float:
    """Set the surcharges for earthquakes and soft rock, each 5 % of the works (Xu et al. 2023).

    Returns the works with both.
    """
    shaken = pga_m_s2 > rates.seismic_above_m_s2
    plant.seismic_usd = rates.seismic_factor * rates.seismic_share * works_usd if shaken else 0.0
    share = rates.soft_rock_factor * rates.soft_rock_share
    plant.soft_rock_usd = share * works_usd * soft_rock
    return works_usd + plant.seismic_usd + plant.soft_rock_usd


@inner_kernel
def lifetime_usd(capital_usd: float, compensation_usd: float, rates: Record) -> float:
    """Present cost: C (1 + 0.02 F) + compensation, where F is the sum of the discount factors.

    Compensation is for people and land. Unlike the capital C, it costs nothing to operate.
    """
    return capital_usd * (1 + rates.operation_share * rates.annuity_years) + compensation_usd


@inner_kernel
def lcoe_usd_kwh(
    capital_usd: float, compensation_usd: float, energy_gwh: float, rates: Record
) -> float:
    """LCOE in USD/kWh: `lifetime_usd` ÷ (yearly energy × F) (Xu et al. 2023)."""
    if not energy_gwh > 0:
        return math.inf
    discounted_kwh = energy_gwh * 1e6 * rates.annuity_years
    return lifetime_usd(capital_usd, compensation_usd, rates) / discounted_kwh


@inner_kernel
def compensate(plant: Record, site: Record, rates: Record) -> None:
    """Price the people and land that a plant takes, and set its LCOE."""
    plant.resettlement_usd = resettlement_usd(plant.displaced_people, site.gdp_per_capita, rates)
    plant.land_usd = land_usd(plant.forest_ha, plant.farm_ha, plant.grass_ha, rates)
    plant.lcoe_usd_kwh = lcoe_usd_kwh(
        plant.capital_usd, plant.resettlement_usd + plant.land_usd, plant.energy_gwh, rates
    )
