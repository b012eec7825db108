"""A monthly snowpack that melts by degree-days. Depths are in mm of water."""

import numpy as np


def snow_share(temperature_c: np.ndarray, snow_below_c: float, rain_above_c: float) -> np.ndarray:
    """Return the share of precipitation that is snow, which falls linearly between two limits."""
    return np.clip((rain_above_c - temperature_c) / (rain_above_c - snow_below_c), 0, 1)


def potential_melt_mm_day(temperature_c: np.ndarray, mm_per_degree_day: float) -> np.ndarray:
    return mm_per_degree_day * np.maximum(temperature_c, 0)


def rain_and_melt(
    pack: np.ndarray, precipitation: np.ndarray, snowfall: np.ndarray, potential_melt: np.ndarray
) -> np.ndarray:
    """Return the water that reaches the soil, as months × cells. `pack` is updated in place."""
    water = np.maximum(precipitation - snowfall, 0)
    for month in range(len(water)):
        pack += snowfall[month]
        melt = np.minimum(pack, potential_melt[month])
        pack -= melt
        water[month] += melt
    return water
