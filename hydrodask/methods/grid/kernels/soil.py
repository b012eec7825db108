"""The monthly soil bucket of the Global Water Availability Model. Depths are in mm."""

import math

import numpy as np

from hydrodask.core.jit import inner_kernel, kernel


@inner_kernel
def soil_month(
    stored: float, capacity: float, precipitation: float, pet: float
) -> tuple[float, float, float]:
    """Step the bucket one month, and return its storage, evaporation and runoff in mm.

    With storage S, capacity Sm, x = S ÷ Sm and precipitation P, as in the Xanthos model:

        E = PET (5x − 2x²) ÷ 3, at least PET ÷ 10 and at most S + P
        S ← S (1 − exp(−x)) ÷ (1 − exp(−1)) + P − E, at most Sm

    The rest runs off. A bucket that overflows, and open water (Sm = 0), evaporate at the PET.
    """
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
    """Run the buckets, and return runoff as months × cells. `stored` is updated in place."""
    runoff = np.empty_like(precipitation)
    for month in range(len(runoff)):
        for cell in range(len(stored)):
            stored[cell], _, runoff[month, cell] = soil_month(
                stored[cell], capacity[cell], precipitation[month, cell], pet[month, cell]
            )
    return runoff
