"""Price designs whose shape is given, by the rules of Xu et al. (2023)."""

import numpy as np

from hydrodask.core.jit import Record, inner_kernel
from hydrodask.hydro.costs.plant import price_diversion, price_wall, size_dam


@inner_kernel
def price_designs(
    designs: np.ndarray,
    flow: Record,
    duration: np.ndarray,
    site: Record,
    method: Record,
    rates: Record,
) -> None:
    """Price designs at one site from their `head_m`, and their `pipe_km` or `wall_m`."""
    for design in designs:
        if design.pipe_km > 0:
            pipe_m = design.pipe_km * 1e3
            price_diversion(design, design.head_m, pipe_m, flow, duration, site, method, rates)
        else:
            size_dam(design, design.head_m, flow, site, method, rates)
            price_wall(design, design.wall_m, site, rates)
