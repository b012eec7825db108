"""The cost items of the `engineered` preset in US dollars of 2020, before any country factor.

`rates` is the preset's record. config/presets/engineered.toml gives each coefficient's source.
"""

import math

from hydrodask.core.jit import Record, inner_kernel
from hydrodask.hydro.costs.common import line_nok_per_km
from hydrodask.hydro.hydraulics import steel_kg_m

REFERENCE_HEAD_M = 100
REFERENCE_DAM_M3 = 1e6
REFERENCE_HEIGHT_M = 10


@inner_kernel
def equipment_usd(rated_mw: float, head_m: float, units: float, rates: Record) -> float:
    """Turbines, generators and controls: 1.1948e6 P^0.7634 (H/100)^−0.3 USD of 2008 for two units.

    With n units the same curve holds for each pair, which makes it (n/2)^(1 − 0.7634) times that.
    """
    pairs = units / rates.equipment_units
    logarithm = rates.equipment_exponent * math.log(rated_mw / pairs)
    logarithm += rates.equipment_head_exponent * math.log(head_m / REFERENCE_HEAD_M)
    usd_2008 = rates.equipment_usd_2008 * pairs * math.exp(logarithm)
    return usd_2008 * rates.cpi_2020 / rates.cpi_2008


@inner_kernel
def intake_usd(design_flow_m3s: float, rates: Record) -> float:
    """An intake: 1.1666 + 0.392 Q million NOK (NVE 2010)."""
    nok = rates.intake_nok + rates.intake_nok_per_m3s * design_flow_m3s
    return rates.intake_factor * nok * rates.usd_per_nok


@inner_kernel
def excavation_usd_m(bore_m: float, rates: Record) -> float:
    """A metre of blasted tunnel or shaft: 13,658 + 219.99 A NOK (NVE 2010, p. 67)."""
    nok = rates.tunnel_nok_per_m + rates.tunnel_nok_per_m3 * math.pi / 4 * bore_m**2
    return rates.tunnel_factor * nok * rates.usd_per_nok


@inner_kernel
def lining_usd_m(bore_m: float, soft_rock: bool, rates: Record) -> float:
    """A metre of concrete lining: π D max(0.25, D/14) m³ at 900 USD, twice that in soft rock.

    Soft rock is lined throughout, whatever `lined_share` is.
    """
    thickness_m = max(rates.lining_least_m, rates.lining_bore_share * bore_m)
    share = rates.soft_rock_lining_factor if soft_rock else rates.lined_share
    return rates.tunnel_factor * share * math.pi * bore_m * thickness_m * rates.lining_usd_m3


@inner_kernel
def steel_usd_m(bore_m: float, min_head_m: float, max_head_m: float, rates: Record) -> float:
    """A metre of steel pipe or shaft lining in place: its mean mass at 6 USD/kg."""
    kg_m = steel_kg_m(bore_m, min_head_m, max_head_m, rates)
    return rates.penstock_factor * kg_m * rates.steel_usd_kg


@inner_kernel
def trench_usd_m(bore_m: float, rates: Record) -> float:
    """A metre of trench for a buried pipe: 150 (1 + D) USD."""
    return rates.penstock_factor * rates.trench_usd_m * (1 + bore_m)


@inner_kernel
def wall_usd(volume_m3: float, usd_m3: float, rates: Record) -> float:
    """A wall: its volume V at `usd_m3`, times (V / 10⁶ m³)^−0.18 if it is smaller than that."""
    size = min(max(volume_m3, rates.least_dam_volume_m3) / REFERENCE_DAM_M3, 1.0)
    return rates.dam_factor * volume_m3 * usd_m3 * size**rates.dam_volume_exponent


@inner_kernel
def spillway_usd(flood_m3s: float, height_m: float, fill: bool, rates: Record) -> float:
    """A spillway: 5,000 USD per m³/s of design flood × (h / 10 m)^0.5; twice that for fill."""
    usd_m3s = rates.spillway_usd_m3s * (rates.fill_spillway_factor if fill else 1.0)
    return rates.spillway_factor * usd_m3s * flood_m3s * math.sqrt(height_m / REFERENCE_HEIGHT_M)


@inner_kernel
def river_diversion_usd(flood_m3s: float, height_m: float, rates: Record) -> float:
    """Leading the river past the works: 2,000 USD per m³/s of design flood × (h / 10 m)^0.5."""
    usd = rates.river_diversion_usd_m3s * flood_m3s * math.sqrt(height_m / REFERENCE_HEIGHT_M)
    return rates.river_diversion_factor * usd


@inner_kernel
def power_line_usd(rated_mw: float, grid_km: float, rates: Record) -> float:
    """A line of the lowest voltage that carries the power that far (NVE 2010, pp. 139–143)."""
    nok_km = line_nok_per_km(rated_mw, grid_km, rates.line_classes, rates.power_line_nok_per_km)
    return rates.power_line_factor * nok_km * grid_km * rates.usd_per_nok


@inner_kernel
def road_usd(rated_mw: float, waterway_km: float, rates: Record) -> float:
    """Access roads: 2 km and a quarter of the waterway, at 1,000 NOK/m, or 2,000 above 10 MW."""
    large = rated_mw > rates.large_road_from_mw
    nok_m = rates.large_road_nok_per_m if large else rates.small_road_nok_per_m
    road_km = rates.road_km + rates.road_km_per_waterway_km * waterway_km
    return rates.road_factor * nok_m * road_km * 1e3 * rates.usd_per_nok


@inner_kernel
def interest_share(rated_mw: float, rates: Record) -> float:
    """Interest on even spending over T years, as a share: ((1 + r)^T − 1) / (T ln(1 + r)) − 1.

    T is 1.5 P^0.25 years, from 1 to 10.
    """
    years = rates.building_years * math.sqrt(math.sqrt(rated_mw))
    growth = min(max(years, 1.0), rates.max_building_years) * rates.continuous_rate
    return rates.interest_factor * (math.expm1(growth) / growth - 1) if growth > 0 else 0.0
