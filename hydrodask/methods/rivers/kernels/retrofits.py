"""Turbines for a dam that already stands."""

import numpy as np

from hydrodask.core.jit import Record, inner_kernel
from hydrodask.hydro.costs.plant import price_wall, size_dam


@inner_kernel
def price_retrofits(
    heights_m: np.ndarray,
    flow: Record,
    site: Record,
    method: Record,
    rates: Record,
    plants: np.ndarray,
) -> None:
    """One plant for each height, with no wall to build and no land to flood."""
    for index in range(len(heights_m)):
        size_dam(plants[index], heights_m[index], flow, site, method, rates)
        price_wall(plants[index], 0.0, site, rates)
