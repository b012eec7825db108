"""Each year's energy from plants as designed, and its linear trend."""

import numpy as np
import pandas as pd

from hydrodask.methods.rivers.design.base import DesignModel
from hydrodask.methods.rivers.stages.series import StoredSeries

# A year with fewer of its days on record is left out: the gap may be the wet season.
MIN_RECORDED_SHARE = 0.95
MIN_YEARS = 3  # for a trend


def calendar_years(days: np.ndarray) -> np.ndarray:
    return np.unique(pd.DatetimeIndex(days).year)


def yearly_gwh(
    model: DesignModel, series: StoredSeries, intake_reaches: np.ndarray, plants: pd.DataFrame
) -> np.ndarray:
    """Return energy by plant and calendar year. A missing day counts as the year's mean day."""
    daily_mw = model.power_mw(series.daily(intake_reaches), series.days, plants)
    years, firsts = np.unique(pd.DatetimeIndex(series.days).year, return_index=True)
    length = np.array([pd.Timestamp(year, 12, 31).day_of_year for year in years])
    known = np.isfinite(daily_mw)
    recorded = np.add.reduceat(known, firsts, axis=1, dtype=np.int16)
    mean_mw = np.add.reduceat(np.where(known, daily_mw, 0), firsts, axis=1) / np.maximum(
        recorded, 1
    )
    return np.where(recorded >= MIN_RECORDED_SHARE * length, mean_mw * length * 24 / 1e3, np.nan)


def linear_trend(years: np.ndarray, energy_gwh: np.ndarray) -> np.ndarray:
    """Fit the least-squares slope of each row, in GWh/yr a year, over the years that it has."""
    known = np.isfinite(energy_gwh)
    count = known.sum(axis=-1, keepdims=True)
    with np.errstate(invalid="ignore", divide="ignore"):
        apart = known * (years - (known * years).sum(axis=-1, keepdims=True) / count)
        slope = np.nansum(apart * energy_gwh, axis=-1) / (apart**2).sum(axis=-1)
    return np.where(count[..., 0] >= MIN_YEARS, slope, np.nan)
