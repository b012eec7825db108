"""Potential evaporation after Hargreaves."""

import numpy as np

from hydrodask.io.cf.axes import CLIMATOLOGY

SOLAR_MM_DAY = 15.392  # the solar constant ÷ π, as the water that it would evaporate


def radiation_mm_day(lat: np.ndarray) -> np.ndarray:
    """Return extraterrestrial radiation as mm/day of evaporation, months × latitudes."""
    angle = 2 * np.pi * np.arange(1, 366) / 365
    month = np.repeat(np.arange(12), CLIMATOLOGY.days)
    declination, nearness = (
        (np.bincount(month, daily) / CLIMATOLOGY.days)[:, None]
        for daily in (0.409 * np.sin(angle - 1.39), 1 + 0.033 * np.cos(angle))
    )
    phi = np.radians(lat)
    sunset = np.arccos(np.clip(-np.tan(phi) * np.tan(declination), -1, 1))
    height = sunset * np.sin(phi) * np.sin(declination)
    height += np.cos(phi) * np.cos(declination) * np.sin(sunset)
    return SOLAR_MM_DAY * nearness * height


def pet_mm_day(radiation: np.ndarray, temperature_c: np.ndarray, range_k: np.ndarray) -> np.ndarray:
    """Return Hargreaves' potential evaporation in mm/day: 0.0023 Ra (T + 17.8) √ΔT."""
    pet = 0.0023 * radiation * (temperature_c + 17.8) * np.sqrt(np.maximum(range_k, 0))
    return np.maximum(pet, 0)
