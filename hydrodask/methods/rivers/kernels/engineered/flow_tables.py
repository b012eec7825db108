"""Reduce a daily series to a FLOW_TABLE: what each design flow, turbine and storage makes of it.

The reservoirs are simulated day by day. Their releases are then counted into narrow bins of flow,
so that each design flow and turbine takes a pass over the bins and not over the days.
"""

import numpy as np

from hydrodask.core.jit import Record, kernel, private_kernel
from hydrodask.hydro.duration import hazen
from hydrodask.hydro.hydraulics import tailwater_rise
from hydrodask.hydro.power import FIRM_SHARE_OF_DAYS, HOURS_PER_YEAR
from hydrodask.hydro.reservoir import step, typical_drawdown, yields_by_capacity
from hydrodask.hydro.turbines import MAX_UNITS, best_load, efficiency_at, operating_point
from hydrodask.methods.rivers.kernels.engineered.records import (
    AT_DAM,
    BEST_CASE,
    DESIGN_DAYS,
    FIRM,
    FIRM_LOST,
    LOST,
    LOWERED,
    STORAGE_YEARS,
    USEFUL,
)

DAYS_PER_YEAR = HOURS_PER_YEAR / 24
# The leading bits of a float32 number its bin: 32 bins for each doubling, from 2⁻¹² of the mean.
_SHIFT, _FIRST_BIN, BINS = 18, (127 - 12) * 32, 24 * 32
_DAYS, _FLOW, _DRAWDOWN = range(3)  # what is summed in a bin
LEVEL_BINS = 64


@kernel
def design_flows(ordered: np.ndarray) -> np.ndarray:
    """Return the flows that a sorted series reaches on each of DESIGN_DAYS a year."""
    flows = np.empty(len(DESIGN_DAYS))
    for point, days in enumerate(DESIGN_DAYS):
        flows[point] = hazen(ordered, 100 * (1 - days / DAYS_PER_YEAR))
    return flows


@kernel
def tabulate(
    table: Record,
    water: int,
    flow: np.ndarray,
    reserved: float,
    efficiencies: np.ndarray,
    reliability: float,
    rates: Record,
) -> None:
    """Fill one half of a table whose design flows are set.

    Args:
        water: AT_DAM or DIVERTED.
        flow: The flow that the plant may use, as a multiple of the river's mean, with no gaps.
        reserved: How much of it must never stop, in the same measure.
        efficiencies: From `efficiency_tables`.
    """
    capacities, storages = STORAGE_YEARS * DAYS_PER_YEAR, BEST_CASE if table.stores else 1
    targets = yields_by_capacity(flow, capacities, reliability) if storages > 1 else capacities * 0
    bins, levels = np.empty((BINS, 3)), np.empty(LEVEL_BINS + 1)
    best_loads = np.empty(efficiencies.shape[:2])
    for turbine, more in np.ndindex(best_loads.shape):
        best_loads[turbine, more] = best_load(efficiencies[turbine, more])
    for row in range(storages):
        table.yields[water, row] = targets[row]
        at_most_target = _count_releases(flow, capacities[row], targets[row], bins, levels)
        scarce_days = (1 - FIRM_SHARE_OF_DAYS) * len(flow)
        used = bins[: _means_of_used(bins)]
        firm_flow = _flow_at_rank(used, scarce_days)
        firm_at_target = at_most_target >= scarce_days > (1 - reliability) * len(flow)
        table.firm_flows[water, row] = targets[row] if firm_at_target else firm_flow
        table.firm_drawdowns[water, row] = _drawdown_at_rank(levels, scarce_days)
        if row == 0:
            _choose_units(table, water, used, efficiencies, rates.unit_gain_share)
        _sum_bins(table, water, row, used, len(flow), reserved, efficiencies, best_loads, rates)
    _fill_other_rows(table, water, storages)


@private_kernel
def _count_releases(
    flow: np.ndarray, capacity: float, target: float, bins: np.ndarray, levels: np.ndarray
) -> int:
    """Count a reservoir's days by release and by level. Returns how many have no spill."""
    bins[:], levels[:] = 0, 0
    stored, per_capacity = capacity, 1 / capacity if capacity > 0 else 0.0
    steady_days, steady_drawdown, short_days = 0, 0.0, 0
    for inflow in flow:
        release, stored = step(stored, inflow, target, capacity)
        if 0 < stored < capacity:
            empty = 1 - stored * per_capacity
            steady_days, steady_drawdown = (
                steady_days + 1,
                steady_drawdown + typical_drawdown(empty),
            )
            levels[np.uint64(empty * LEVEL_BINS)] += 1
        else:
            short = release < target
            _add_days(bins, release, 1, np.float64(short))
            short_days += short
    _add_days(bins, target, steady_days, steady_drawdown)
    levels[LEVEL_BINS] += short_days
    return steady_days + short_days


@private_kernel
def _add_days(bins: np.ndarray, flow: float, days: int, drawdown: float) -> None:
    place = (int(np.float32(flow).view(np.int32)) >> _SHIFT) - _FIRST_BIN
    at = np.uint64(min(max(place, 0), BINS - 1))
    bins[at, _DAYS] += days
    bins[at, _FLOW] += days * flow
    bins[at, _DRAWDOWN] += drawdown


@private_kernel
def _means_of_used(bins: np.ndarray) -> int:
    """Move the bins that hold any day to the front, with means for sums, and count them."""
    count = 0
    for at in range(len(bins)):
        days = bins[at, _DAYS]
        if days:
            bins[count, _DAYS] = days
            bins[count, _FLOW] = bins[at, _FLOW] / days
            bins[count, _DRAWDOWN] = bins[at, _DRAWDOWN] / days
            count += 1
    return count


@private_kernel
def _flow_at_rank(bins: np.ndarray, days: float) -> float:
    """Return the flow that so many days do not exceed."""
    for at in range(len(bins)):
        days -= bins[at, _DAYS]
        if days <= 0:
            return bins[at, _FLOW]
    return 0.0


@private_kernel
def _drawdown_at_rank(levels: np.ndarray, days: float) -> float:
    """Return the drawdown that is exceeded on so many days."""
    for at in range(LEVEL_BINS, -1, -1):
        if days <= levels[at]:
            return typical_drawdown(min((at + 1 - days / levels[at]) / LEVEL_BINS, 1.0))
        days -= levels[at]
    return 0.0


@kernel
def _choose_units(
    table: Record, water: int, bins: np.ndarray, efficiencies: np.ndarray, gain_share: float
) -> None:
    """Take the fewest units to which more add little energy, on the unregulated river."""
    useful = np.empty(MAX_UNITS)
    for point in range(table.units.shape[1]):
        design = table.design_flows[water, point]
        for turbine in range(len(efficiencies) if design > 0 else 0):
            most, fewest = 0.0, 0
            for more in range(MAX_UNITS):
                useful[more] = 0.0
                for at in range(len(bins)):
                    load = min(bins[at, _FLOW] / design, 1.0)
                    efficiency = efficiency_at(efficiencies[turbine, more], load)
                    useful[more] += bins[at, _DAYS] * load * efficiency
                most = max(most, useful[more])
            while useful[fewest] * (1 + gain_share) < most:
                fewest += 1
            table.units[water, point, turbine] = fewest + 1


@kernel
def _sum_bins(
    table: Record,
    water: int,
    row: int,
    bins: np.ndarray,
    days: int,
    reserved: float,
    efficiencies: np.ndarray,
    best_loads: np.ndarray,
    rates: Record,
) -> None:
    rises = np.zeros(len(bins))
    for at in range(len(bins) if water == AT_DAM else 0):
        rises[at] = tailwater_rise(bins[at, _FLOW], rates)
    for point in range(table.units.shape[1]):
        design = np.float64(table.design_flows[water, point])
        for turbine in range(len(efficiencies) if design > 0 else 0):
            more = int(table.units[water, point, turbine]) - 1
            curve, best = efficiencies[turbine, more], best_loads[turbine, more]
            useful = lowered = lost = 0.0
            per_design = 1 / design
            storage_days = STORAGE_YEARS[row] * DAYS_PER_YEAR * per_design
            least = reserved * per_design
            for at in range(len(bins)):
                load = min(bins[at, _FLOW] * per_design, 1.0)
                running, taken = operating_point(curve, load, best, storage_days, least)
                share = bins[at, _DAYS] * taken * efficiency_at(curve, running)
                useful += share
                lowered += share * bins[at, _DRAWDOWN]
                lost += share * (rises[at] if water == AT_DAM else running * running)
            means, scale = table.means[water, point, turbine, row], design / days
            means[USEFUL], means[LOWERED] = useful * scale, lowered * scale
            means[LOST] = lost * scale
            load = min(table.firm_flows[water, row] * per_design, 1.0)
            running, taken = operating_point(curve, load, best, storage_days, least)
            means[FIRM] = design * taken * efficiency_at(curve, running)
            means[FIRM_LOST] = means[FIRM] * running * running


@private_kernel
def _fill_other_rows(table: Record, water: int, simulated: int) -> None:
    """Repeat the last simulated row, and make the best case: the most flow, and no lost head."""
    for row in range(simulated, BEST_CASE):
        table.yields[water, row] = table.yields[water, row - 1]
        table.firm_flows[water, row] = table.firm_flows[water, row - 1]
        table.firm_drawdowns[water, row] = table.firm_drawdowns[water, row - 1]
    for point in range(table.units.shape[1]):
        for turbine in range(table.units.shape[2]):
            means = table.means[water, point, turbine]
            for row in range(BEST_CASE):
                for column in range(means.shape[1] if row >= simulated else 0):
                    means[row, column] = means[row - 1, column]
                means[BEST_CASE, USEFUL] = max(means[BEST_CASE, USEFUL], means[row, USEFUL])
                means[BEST_CASE, FIRM] = max(means[BEST_CASE, FIRM], means[row, FIRM])
