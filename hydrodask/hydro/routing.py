"""Routing through a network of linear reservoirs."""

import numpy as np

from hydrodask.core.constants import DAY_S
from hydrodask.core.jit import kernel

# Nothing flows uphill, so a cell can take several steps before the next takes any. That saves
# most of the loads and stores.
DAYS_A_VISIT = 4


@kernel
def route(
    flow_m3s: np.ndarray,
    down: np.ndarray,
    rate_per_s: np.ndarray,
    inflow_m3s: np.ndarray,
    days: np.ndarray,
) -> np.ndarray:
    """Route monthly inflow in implicit daily steps, and return mean outflow as months × cells.

    Each cell is a linear reservoir that releases Q = k W, with Q in m³/s, the storage W in m³ and k
    in 1/s (Zhou et al. 2015). One step of Δt = 1 day, which is our choice of solver, is

        Q ← (Q + k Δt × inflow) ÷ (1 + k Δt)

    Each cell must come before the one that it drains into. `flow_m3s` holds the flow before the
    first day, and is updated to that of the last.
    """
    cells = len(down)
    kept = 1 / (1 + rate_per_s * DAY_S)
    # Unsigned, which spares a test for negative indices. An outlet pours into its own place,
    # which is emptied at once.
    target = np.empty(cells, np.uint32)
    for cell in range(cells):
        target[cell] = down[cell] if down[cell] >= 0 else cell
    means = np.zeros_like(inflow_m3s)
    arriving = np.zeros((cells, DAYS_A_VISIT))
    for month in range(len(days)):
        local, mean = inflow_m3s[month], means[month]
        for days_left in range(days[month], 0, -DAYS_A_VISIT):
            for cell in range(cells):
                flow, total, below = flow_m3s[cell], 0.0, target[cell]
                share, own = kept[cell], local[cell]
                for day in range(DAYS_A_VISIT):
                    if day < days_left:
                        flow = share * flow + (1 - share) * (arriving[cell, day] + own)
                        total += flow
                        arriving[below, day] += flow
                        arriving[cell, day] = 0
                flow_m3s[cell] = flow
                mean[cell] += total
        for cell in range(cells):
            mean[cell] /= days[month]
    return means
