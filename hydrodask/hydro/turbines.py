"""Which turbine suits a head and a flow, and how efficient a plant of several units is."""

import numpy as np

from hydrodask.core.jit import Record, inner_kernel

TURBINES = ("kaplan", "francis", "pelton")
KAPLAN, FRANCIS, PELTON = range(len(TURBINES))
MAX_UNITS = 4
LOAD_STEPS = 400  # of an efficiency table, from no flow to the design flow


@inner_kernel
def pelton_from_m(design_flow_m3s: float, rates: Record) -> float:
    """Head from which a Pelton turbine is used: 50 Q^0.53 m, between 40 and 700 m."""
    head_m = rates.pelton_m * design_flow_m3s**rates.pelton_exponent
    return min(max(head_m, rates.kaplan_up_to_m), rates.francis_up_to_m)


@inner_kernel
def turbine_type(head_m: float, pelton_head_m: float, rates: Record) -> int:
    """Return the index in `TURBINES` for a gross head. `pelton_head_m` is from `pelton_from_m`."""
    if head_m < rates.kaplan_up_to_m:
        return KAPLAN
    return PELTON if head_m >= pelton_head_m else FRANCIS


def efficiency_tables(unit_curves: np.ndarray, least_loads: np.ndarray) -> np.ndarray:
    """Tabulate a plant's efficiency by turbine type, number of units less one, and load.

    The running units share the flow equally, and as many run as gives the most power. Where they
    cannot take all the flow the rest is spilled, which lowers the efficiency.

    Args:
        unit_curves: For each type, one unit's efficiency at evenly spaced loads up to 1.
        least_loads: For each type, the share of its design flow below which a unit stops.
    """
    load = np.arange(1, LOAD_STEPS + 1) / LOAD_STEPS
    tables = np.zeros((len(unit_curves), MAX_UNITS, LOAD_STEPS + 1))
    for table, curve, least in zip(tables, unit_curves, least_loads, strict=True):
        known_loads = np.arange(1, len(curve) + 1) / len(curve)
        for units, row in enumerate(table[:, 1:], 1):
            for running in range(1, units + 1):
                offered = load * units / running
                taken = np.minimum(offered, 1)
                efficiency = np.interp(taken, known_loads, curve) * (taken >= least - 1e-12)
                np.maximum(row, efficiency * taken / offered, out=row)
    return tables


@inner_kernel
def efficiency_at(table: np.ndarray, load: float) -> float:
    """Look up one row of `efficiency_tables` at a share of the design flow, from 0 to 1."""
    return table[np.uint64(load * LOAD_STEPS + 0.5)]


@inner_kernel
def best_load(table: np.ndarray) -> float:
    """The least share of the design flow at which a row of `efficiency_tables` is at its best."""
    best = 0
    for at in range(len(table)):
        best = at if table[at] > table[best] + 1e-9 else best
    return best / LOAD_STEPS


@inner_kernel
def operating_point(
    table: np.ndarray, load: float, best: float, storage_days: float, reserved: float
) -> tuple[float, float]:
    """Return the load at which turbines run to pass a day's mean `load`, and the mean they take.

    Below the `best` load they run harder for part of the day, if that gives more energy, and as
    far as the reservoir can hold the water meanwhile. While they stand, the `reserved` flow is
    spilled. Flows are shares of the design flow, and the storage is in days of it.
    """
    spare = load - reserved
    if load >= best or storage_days <= 0 or spare <= 0:
        return load, load
    time_share = max(spare / (best - reserved), 1 - storage_days / spare)
    running = reserved + spare / time_share
    if time_share * running * efficiency_at(table, running) > load * efficiency_at(table, load):
        return running, time_share * running
    return load, load
