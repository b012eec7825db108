"""Price designs whose shape is given, by the rules of Xu et al. (2023)."""

import numpy as np

from hydrodask.core.jit import Record, inner_kernel
from hydrodask.hydro.costs.plant import price_diversion, price_wall, size_dam
from hydrodask.methods.rivers.kernels.paths import Flows


@inner_kernel
def price_designs(
    designs: np.ndarray,
    flows: Flows,
    reaches: np.ndarray,
    sites: np.ndarray,
    method: Record,
    rates: Record,
) -> None:
    """Price designs from their `head_m`, and `pipe_km` or `wall_m`. Each has a reach and a site."""
    for index, design in enumerate(designs):
        flow, site = flows.flow[reaches[index]], sites[index]
        duration = flows.tables[flows.series_index[reaches[index]]]
        if design.pipe_km > 0:
            pipe_m = design.pipe_km * 1e3
            price_diversion(design, design.head_m, pipe_m, flow, duration, site, method, rates)
        else:
            size_dam(design, design.head_m, flow, site, method, rates)
            price_wall(design, design.wall_m, site, rates)
