"""Size and price a whole dam or diversion by the rules of Xu et al. (2023).

`site` is any record with `grid_km`, `pga_m_s2`, `soft_rock` and `gdp_per_capita`.
"""

import numpy as np

from hydrodask.core.jit import Record, inner_kernel
from hydrodask.hydro import power
from hydrodask.hydro.costs import paper
from hydrodask.hydro.costs.common import compensate, fish_passage_usd

COST_ITEMS = (
    "turbine",
    "power_station",
    "electrical",
    "miscellaneous",
    "fish_passage",
    "power_line",
    "dam",
    "tunnel",
    "penstock",
    "seismic",
    "soft_rock",
    "owner",
    "resettlement",
    "land",
)
COST_COLUMNS = (*(f"{item}_usd" for item in COST_ITEMS), "capital_usd")
OUTPUT_COLUMNS = ("design_flow_m3s", "capacity_mw", "energy_gwh", "lcoe_usd_kwh")
SHAPE_COLUMNS = ("wall_m", "volume_m3", "flooded_km2", "pipe_km", "bore_m")
TAKEN_COLUMNS = ("displaced_people", "forest_ha", "farm_ha", "grass_ha")

PLANT = np.dtype(
    [
        (name, "f8")
        for name in ("head_m", *OUTPUT_COLUMNS, *SHAPE_COLUMNS, *TAKEN_COLUMNS, *COST_COLUMNS)
    ]
)


@inner_kernel
def equip(plant: Record, efficiency: float, site: Record, rates: Record) -> None:
    """Price what every plant needs, given its `head_m` and `design_flow_m3s`."""
    capacity_mw = power.capacity_mw(plant.design_flow_m3s, plant.head_m, efficiency)
    plant.capacity_mw = capacity_mw
    plant.turbine_usd = paper.turbine_usd(capacity_mw, rates)
    plant.power_station_usd = paper.power_station_usd(plant.design_flow_m3s, rates)
    plant.electrical_usd = paper.electrical_usd(capacity_mw, rates)
    plant.miscellaneous_usd = paper.miscellaneous_usd(capacity_mw, plant.design_flow_m3s, rates)
    plant.fish_passage_usd = fish_passage_usd(capacity_mw, rates)
    plant.power_line_usd = paper.power_line_usd(site.grid_km, rates)


@inner_kernel
def size_dam(
    plant: Record, height_m: float, flow: Record, site: Record, method: Record, rates: Record
) -> None:
    """Size a dam's plant and price all but its wall, which `price_wall` adds."""
    plant.head_m = height_m
    plant.design_flow_m3s = method.dam_flow_share * flow.design_m3s
    turbined_m3s = method.dam_flow_share * flow.turbined_m3s
    plant.energy_gwh = power.energy_gwh(turbined_m3s, height_m, method.dam_efficiency)
    equip(plant, method.dam_efficiency, site, rates)


@inner_kernel
def price_wall(plant: Record, wall_m: float, site: Record, rates: Record) -> None:
    """Price a sized dam's wall, and set its capital and LCOE."""
    plant.wall_m = wall_m
    plant.dam_usd = paper.dam_usd(plant.head_m, wall_m, rates)
    paper.add_up_capital(plant, site.pga_m_s2, site.soft_rock, rates)
    compensate(plant, site, rates)


@inner_kernel
def price_diversion(
    plant: Record,
    head_m: float,
    pipe_m: float,
    flow: Record,
    duration: np.ndarray,
    site: Record,
    method: Record,
    rates: Record,
) -> None:
    """Size and price a diversion. `flow` and `duration` are those of its intake."""
    design_m3s = method.diversion_flow_share * flow.design_m3s
    section_m2 = power.pipe_section_m2(design_m3s, rates)
    loss_m = power.friction_loss_m(design_m3s, section_m2, pipe_m, rates)
    net_head_m = power.mean_net_head_m(head_m, loss_m, duration)
    plant.head_m = head_m
    plant.design_flow_m3s = design_m3s
    plant.pipe_km = pipe_m / 1e3
    plant.bore_m = power.pipe_bore_m(section_m2)
    plant.energy_gwh = power.energy_gwh(design_m3s, net_head_m, method.diversion_efficiency)
    equip(plant, method.diversion_efficiency, site, rates)
    plant.tunnel_usd = paper.tunnel_usd(section_m2, pipe_m, head_m, rates)
    plant.penstock_usd = paper.penstock_usd(section_m2, head_m, rates)
    paper.add_up_capital(plant, site.pga_m_s2, site.soft_rock, rates)
    compensate(plant, site, rates)
