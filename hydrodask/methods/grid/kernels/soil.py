"""The monthly soil bucket of the Global Water Availability Model. Depths are in mm."""

import math

import numpy as np

from hydrodask.core.jit import inner_kernel, kernel


@inner_kernel
def soil_month(
    stored: float, capacity: float, precipitation: float, pet: float
) -> tuple[float, float, float]:
    """Storage at the month's end, evaporation and runoff. Open water has no capacity."""
    water = stored + precipitation
    if capacity <= 0:
        return 0.0, min(water, pet), max(water - pet, 0.0)
    if water - pet >= capacity:
        return capacity, pet, water - pet - capacity
    wetness = stored / capacity
    evaporation = min(water, pet * min(max((5 * wetness - 2 * wetness**2) / 3, 0.1), 1.0))
    held = stored * (1 - math.exp(-wetness)) / (1 - math.exp(-1.0))
    left = min(capacity, held + precipitation - evaporation)
    if left <= 0:
        return 0.0, water, 0.0
    return left, evaporation, max(water - evaporation - left, 0.0)


@kernel
def soil_runoff(
    stored: np.ndarray, capacity: np.ndarray, precipitation: np.ndarray, pet: np.ndarray
) -> np.ndarray:
    """Runoff as months × cells. `stored` is carried from the first month's start to the end."""
    runoff = np.empty_like(precipitation)
    for month in range(len(runoff)):
        for cell in range(len(stored)):
            stored[cell], _, runoff[month, cell] = soil_month(
                stored[cell], capacity[cell], precipitation[month, cell], pet[month, cell]
            )
    return runoff
