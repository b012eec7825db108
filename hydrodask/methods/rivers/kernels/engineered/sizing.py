"""Choose a plant's design flow, turbines and waterway, and price it.

`plant` comes with its `head_m` and `pipe_km`, its wall's costs, its storage and what it floods.
"""

import math

import numpy as np

from hydrodask.core.jit import Record, inner_kernel, private_kernel
from hydrodask.hydro import hydraulics, power
from hydrodask.hydro.costs import engineered as costs
from hydrodask.hydro.costs.common import add_surcharges, compensate, fish_passage_usd, lifetime_usd
from hydrodask.hydro.turbines import MAX_UNITS, pelton_from_m, turbine_type
from hydrodask.methods.rivers.kernels.engineered import waterways
from hydrodask.methods.rivers.kernels.engineered.records import (
    AT_DAM,
    BEST_CASE,
    DESIGN_DAYS,
    DIVERTED,
    FIRM,
    FIRM_LOST,
    LOST,
    LOWERED,
    STORAGE_YEARS,
    USEFUL,
)

# Beyond this share of the head, more flow through a waterway gives less power.
MAX_LOSS_SHARE = 1 / 3
# What a call assumes: nothing; the cheapest waterway, with no loss; the best storage as well.
EXACT, ANY_WATERWAY, ANY_STORAGE = range(3)


@inner_kernel
def surplus_usd_year(energy_gwh: float, firm_mw: float, yearly_usd: float, method: Record) -> float:
    """Yearly surplus: energy × (`profitable_usd_kwh` − LCOE) + firm power × its worth."""
    income_usd = energy_gwh * 1e6 * method.profitable_usd_kwh
    return income_usd + firm_mw * 1e3 * method.firm_usd_kw_year - yearly_usd


@inner_kernel
def rank(energy_gwh: float, firm_mw: float, yearly_usd: float, method: Record) -> float:
    """Order designs: by surplus where there is one, and below those by −LCOE. Higher is better.

    It never falls with more energy, more firm power or less cost, which is what makes bounds hold.
    """
    if not energy_gwh > 0:
        return -np.inf
    surplus_usd = surplus_usd_year(energy_gwh, firm_mw, yearly_usd, method)
    if surplus_usd > 0 and yearly_usd < energy_gwh * 1e6 * method.feasible_usd_kwh:
        return surplus_usd
    return -yearly_usd / (energy_gwh * 1e6)


@inner_kernel
def settle(plant: Record, site: Record, method: Record, rates: Record) -> float:
    """Set the LCOE, surplus and rank from the capital, energy and firm power. Returns the rank."""
    compensate(plant, site, rates)
    compensation_usd = plant.resettlement_usd + plant.land_usd
    yearly_usd = lifetime_usd(plant.capital_usd, compensation_usd, rates) / rates.annuity_years
    plant.surplus_usd_year = surplus_usd_year(plant.energy_gwh, plant.firm_mw, yearly_usd, method)
    plant.rank = rank(plant.energy_gwh, plant.firm_mw, yearly_usd, method)
    return plant.rank


@inner_kernel
def civil_factor(site: Record, rates: Record) -> float:
    return site.country_factor * rates.country_factor


@inner_kernel
def wall_costs(
    length_m: float,
    face_m2: float,
    face_m3: float,
    height_m: float,
    flood_m3s: float,
    rates: Record,
) -> tuple[float, float, float, bool]:
    """Price a wall in concrete and in fill, each with its spillway, and take the cheaper.

    Returns the wall's cost, the spillway's, the wall's volume, and whether it is of fill.
    """
    concrete_m3 = hydraulics.wall_volume_m3(
        length_m, face_m2, face_m3, rates.concrete_crest_m, rates.concrete_slopes, rates
    )
    fill_m3 = hydraulics.wall_volume_m3(
        length_m, face_m2, face_m3, rates.fill_crest_m, rates.fill_slopes, rates
    )
    concrete_usd = costs.wall_usd(concrete_m3, rates.concrete_usd_m3, rates)
    fill_usd = costs.wall_usd(fill_m3, rates.fill_usd_m3, rates)
    over_usd = costs.spillway_usd(flood_m3s, height_m, False, rates)
    beside_usd = costs.spillway_usd(flood_m3s, height_m, True, rates)
    if fill_usd + beside_usd < concrete_usd + over_usd:
        return fill_usd, beside_usd, fill_m3, True
    return concrete_usd, over_usd, concrete_m3, False


@private_kernel
def price_wall(plant: Record, face_m2: float, face_m3: float, site: Record, rates: Record) -> None:
    """Price the wall, spillway and river diversion of a plant's `wall_m` and `dam_height_m`."""
    height_m, flood_m3s = plant.dam_height_m, plant.design_flood_m3s
    wall_usd, spillway_usd, plant.dam_volume_m3, plant.fill = wall_costs(
        plant.wall_m, face_m2, face_m3, height_m, flood_m3s, rates
    )
    civil, plant.face_m2 = civil_factor(site, rates), face_m2
    plant.dam_usd, plant.spillway_usd = civil * wall_usd, civil * spillway_usd
    plant.river_diversion_usd = civil * costs.river_diversion_usd(flood_m3s, height_m, rates)


@private_kernel
def _equip(plant: Record, site: Record, rates: Record) -> None:
    """Price all that follows from the design flow, head and units, and no waterway yet.

    Machines are priced for the gross head, so the choice of bore does not change them.
    """
    flow_m3s, civil = plant.design_flow_m3s, civil_factor(site, rates)
    rated_mw = power.capacity_mw(flow_m3s, plant.head_m, rates.rating_efficiency)
    fewest = math.ceil(rated_mw / rates.max_unit_mw[plant.turbine])
    plant.units = min(max(plant.units, fewest), MAX_UNITS)
    usd = costs.equipment_usd(rated_mw, plant.head_m, plant.units, rates)
    turbine_share = 1 - rates.electrical_share - rates.miscellaneous_share
    plant.turbine_usd = rates.turbine_factor * turbine_share * usd
    plant.electrical_usd = rates.electrical_factor * rates.electrical_share * usd
    plant.miscellaneous_usd = rates.miscellaneous_factor * rates.miscellaneous_share * usd
    plant.power_station_usd = civil * rates.power_station_factor * rates.powerhouse_share * usd
    plant.intake_usd = civil * costs.intake_usd(flow_m3s, rates)
    plant.fish_passage_usd = plant.tunnel_usd = plant.penstock_usd = 0.0
    if plant.dam_height_m > 0:
        plant.fish_passage_usd = fish_passage_usd(rated_mw, rates)
    else:
        plant.intake_usd *= rates.weir_factor
    plant.power_line_usd = costs.power_line_usd(rated_mw, site.grid_km, rates)
    plant.road_usd = civil * costs.road_usd(rated_mw, plant.pipe_km, rates)
    plant.interest_share = costs.interest_share(rated_mw, rates)


@private_kernel
def _add_up(plant: Record, site: Record, rates: Record) -> float:
    """Set the surcharges, contingency, owner's cost, interest and capital. Returns the works."""
    works = plant.turbine_usd + plant.electrical_usd + plant.miscellaneous_usd
    works += plant.power_station_usd + plant.intake_usd + plant.fish_passage_usd
    works += plant.power_line_usd + plant.road_usd + plant.tunnel_usd + plant.penstock_usd
    works += plant.dam_usd + plant.spillway_usd + plant.river_diversion_usd
    direct = add_surcharges(plant, works, site.pga_m_s2, site.soft_rock, rates)
    plant.contingency_usd = rates.contingency_factor * rates.contingency_share * direct
    plant.owner_usd = rates.owner_factor * rates.owner_share * (direct + plant.contingency_usd)
    overnight = direct + plant.contingency_usd + plant.owner_usd
    plant.interest_usd = plant.interest_share * overnight
    plant.capital_usd = overnight + plant.interest_usd
    return works


@private_kernel
def _storage_row(plant: Record, mean_m3s: float) -> tuple[int, float]:
    """Return the row of STORAGE_YEARS below a plant's storage, and the next row's weight."""
    years, row = plant.active_storage_m3 / (mean_m3s * power.SECONDS_PER_YEAR), 0
    while row < BEST_CASE - 2 and STORAGE_YEARS[row + 1] <= years:
        row += 1
    return row, min((years - STORAGE_YEARS[row]) / (STORAGE_YEARS[row + 1] - STORAGE_YEARS[row]), 1)


@private_kernel
def _between(values: np.ndarray, row: int, weight: float) -> float:
    return (1 - weight) * values[row] + weight * values[row + 1]


@inner_kernel
def try_flow(
    plant: Record,
    point: int,
    assumed: int,
    to_beat: float,
    mean_m3s: float,
    table: Record,
    route: Record,
    site: Record,
    method: Record,
    rates: Record,
) -> float:
    """Design the plant for one of DESIGN_DAYS, and return its rank; −∞ if it has none.

    With `assumed` other than EXACT, or if it cannot exceed `to_beat`, the result is an upper bound.
    """
    water, head_m = DIVERTED if plant.pipe_km > 0 else AT_DAM, plant.head_m
    design = np.float64(table.design_flows[water, point])
    row, weight = (BEST_CASE - 1, 1.0) if assumed == ANY_STORAGE else _storage_row(plant, mean_m3s)
    steady = _between(table.yields[water], row, weight) * (plant.active_storage_m3 > 0)
    if not design > 0 or (design < steady and point > 0):  # the turbines must take the yield
        return -np.inf
    plant.design_flow_m3s, plant.yield_m3s = design * mean_m3s, min(steady, design) * mean_m3s
    plant.spill_m3s = np.nan  # only a simulation tells
    plant.turbine = turbine_type(head_m, pelton_from_m(plant.design_flow_m3s, rates), rates)
    plant.units = int(table.units[water, point, plant.turbine])
    _equip(plant, site, rates)

    # Mean and firm power with no head lost, and what each metre lost at the design flow takes.
    means = table.means[water, point, plant.turbine]
    efficiency = rates.generator_efficiency * rates.availability
    if water == AT_DAM:
        efficiency *= 1 - rates.dam_loss_share
    gwh_per_m = power.energy_gwh(mean_m3s, 1.0, efficiency)
    energy_gwh = head_m * _between(means[:, USEFUL], row, weight)
    energy_gwh -= plant.drawdown_m * _between(means[:, LOWERED], row, weight)
    energy_gwh *= gwh_per_m
    lost_gwh = gwh_per_m * _between(means[:, LOST], row, weight)
    mw_per_m = power.capacity_mw(mean_m3s, _between(means[:, FIRM], row, weight), efficiency)
    firm_drawdown_m = plant.drawdown_m * _between(table.firm_drawdowns[water], row, weight)
    firm_mw = mw_per_m * (head_m - firm_drawdown_m)

    if water == AT_DAM:
        depth_m = hydraulics.river_depth_m(mean_m3s, rates)
        loss_m = 0.0 if assumed else depth_m * hydraulics.tailwater_rise(design, rates)
        smallest = point == len(DESIGN_DAYS) - 1
        if loss_m >= head_m or (loss_m > MAX_LOSS_SHARE * head_m and not smallest):
            return -np.inf
        plant.energy_gwh, plant.firm_mw = energy_gwh - depth_m * lost_gwh, firm_mw
        plant.net_head_m = (head_m - loss_m) * (1 - rates.dam_loss_share)
        count, bore_m = hydraulics.conduits(
            plant.design_flow_m3s / rates.penstock_velocity_m_s, rates.max_steel_bore_m
        )
        steel_usd = count * head_m * costs.steel_usd_m(bore_m, 0.0, head_m, rates)
        plant.penstock_usd, plant.steel_bore_m = civil_factor(site, rates) * steel_usd, bore_m
    else:
        plant.energy_gwh, plant.firm_mw = energy_gwh, firm_mw
        least_usd = waterways.least_waterway_usd(plant, site.soft_rock, rates)
        plant.tunnel_usd = civil_factor(site, rates) * least_usd
        works_usd = _add_up(plant, site, rates)
        bound = settle(plant, site, method, rates)
        if assumed or bound <= to_beat:
            return bound
        firm_lost = _between(means[:, FIRM_LOST], row, weight)
        losses = lost_gwh, power.capacity_mw(mean_m3s, firm_lost, efficiency)
        if not _choose_waterway(plant, works_usd, losses, route, site, method, rates):
            return -np.inf
    full_load = rates.full_load_efficiency[plant.turbine] * rates.generator_efficiency
    plant.capacity_mw = power.capacity_mw(plant.design_flow_m3s, plant.net_head_m, full_load)
    _add_up(plant, site, rates)
    return settle(plant, site, method, rates)


@private_kernel
def _choose_waterway(
    plant: Record,
    works_usd: float,
    losses: tuple[float, float],
    route: Record,
    site: Record,
    method: Record,
    rates: Record,
) -> bool:
    """Replace the plant's lossless stand-in waterway by the best real one, if there is any.

    `losses` are the GWh/yr and the firm MW that each metre of friction at the design flow takes.
    """
    civil, velocities = civil_factor(site, rates), rates.velocities_m_s
    # Every surcharge is a share of the works, so each dollar of waterway costs the same a year.
    yearly_per_usd = lifetime_usd(plant.capital_usd / works_usd, 0.0, rates) / rates.annuity_years
    others_usd = (works_usd - plant.tunnel_usd) * yearly_per_usd
    others_usd += (plant.resettlement_usd + plant.land_usd) / rates.annuity_years
    max_loss_m = min(MAX_LOSS_SHARE * plant.head_m, plant.head_m - plant.drawdown_m)

    def ranked(usd: float, loss_m: float) -> float:
        if loss_m > max_loss_m:
            return -np.inf
        energy_gwh = plant.energy_gwh - losses[0] * loss_m
        firm_mw = max(plant.firm_mw - losses[1] * loss_m, 0.0)
        return rank(energy_gwh, firm_mw, others_usd + civil * usd * yearly_per_usd, method)

    covered_m = route.covered_share * plant.pipe_km * 1e3
    exposed_m, pressure_m = plant.pipe_km * 1e3 - covered_m, route.exposed_head_m
    best, in_rock, in_steel = -np.inf, -1, -1
    for k in range(len(velocities)):
        usd, loss_m, _ = waterways.buried_pipe(plant, velocities[k], rates)
        if loss_m <= route.pipe_loss_m and ranked(usd, loss_m) > best:
            best, in_steel = ranked(usd, loss_m), k
        usd, shaft_usd, route.steel_loss_m[k], _ = waterways.steel_works(
            plant, exposed_m, pressure_m, velocities[k], rates
        )
        route.steel_usd[k] = usd + shaft_usd
    for i in range(len(velocities)):
        usd, loss_m, _, _ = waterways.tunnel(plant, covered_m, velocities[i], site.soft_rock, rates)
        for k in range(len(velocities)):
            value = ranked(usd + route.steel_usd[k], loss_m + route.steel_loss_m[k])
            if value > best:
                best, in_rock, in_steel = value, i, k
    if in_steel < 0:
        return False

    if in_rock < 0:
        steel_usd, loss_m, plant.bore_m = waterways.buried_pipe(plant, velocities[in_steel], rates)
        rock_usd, plant.steel_bore_m, plant.conduits, plant.tunnel_km = 0.0, plant.bore_m, 1, 0.0
    else:
        rock_usd, loss_m, plant.bore_m, count = waterways.tunnel(
            plant, covered_m, velocities[in_rock], site.soft_rock, rates
        )
        steel_usd, shaft_usd, steel_loss_m, plant.steel_bore_m = waterways.steel_works(
            plant, exposed_m, pressure_m, velocities[in_steel], rates
        )
        rock_usd, loss_m = rock_usd + shaft_usd, loss_m + steel_loss_m
        plant.conduits, plant.tunnel_km = int(count), covered_m / 1e3
        if not covered_m:
            plant.bore_m = plant.steel_bore_m
    plant.tunnel_usd, plant.penstock_usd = civil * rock_usd, civil * steel_usd
    plant.net_head_m = plant.head_m - loss_m
    plant.energy_gwh -= losses[0] * loss_m
    plant.firm_mw = max(plant.firm_mw - losses[1] * loss_m, 0.0)
    return True


@private_kernel
def size_plant(
    plant: Record,
    assumed: int,
    to_beat: float,
    mean_m3s: float,
    table: Record,
    route: Record,
    site: Record,
    method: Record,
    rates: Record,
) -> float:
    """Give the plant the best of the design flows, and return its rank.

    That is −∞ if none exceeds `to_beat`. With `assumed` other than EXACT it is an upper bound.
    """
    best, chosen = to_beat, -1
    for point in range(len(DESIGN_DAYS)):
        value = try_flow(plant, point, assumed, best, mean_m3s, table, route, site, method, rates)
        if value > best:
            best, chosen = value, point
    if chosen < 0:
        plant.energy_gwh = plant.firm_mw = plant.capacity_mw = 0.0
        plant.lcoe_usd_kwh, plant.rank = math.inf, -math.inf
        return -np.inf
    if assumed:
        return best
    return try_flow(plant, chosen, assumed, -np.inf, mean_m3s, table, route, site, method, rates)


@inner_kernel
def price_designs(
    designs: np.ndarray,
    mean_m3s: float,
    table: Record,
    route: Record,
    site: Record,
    method: Record,
    rates: Record,
) -> None:
    """Size and price designs with no terrain: the valley is a parabola, and any waterway fits."""
    route.pipe_loss_m, route.covered_share = np.inf, 1.0
    for plant in designs:
        plant.design_flood_m3s = table.flood * mean_m3s if plant.wall_m > 0 else 0.0
        if plant.wall_m > 0:
            face_m2, face_m3 = hydraulics.parabolic_face(plant.wall_m, plant.dam_height_m)
            price_wall(plant, face_m2, face_m3, site, rates)
        size_plant(plant, EXACT, -np.inf, mean_m3s, table, route, site, method, rates)
