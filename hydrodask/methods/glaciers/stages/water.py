"""Compute each site's inflow from runoff, and its design flow from inflow and storage."""

import numpy as np
import pandas as pd

from hydrodask.config.glaciers import Glaciers
from hydrodask.methods.glaciers.inputs.runoff import MONTH_SECONDS, YEAR_SECONDS, GlacierRunoff
from hydrodask.methods.glaciers.inputs.series import plain_basins

# January to December in the north: the modelled regime of the Rhone's glaciers, rounded.
DEFAULT_SHARES = np.array([0, 0, 0, 0.02, 0.11, 0.22, 0.25, 0.22, 0.13, 0.05, 0, 0])


def runoff_keys(sites: pd.DataFrame, runoff: GlacierRunoff, rules: Glaciers) -> pd.Series:
    """Find the row of the runoff table that each site takes."""
    if runoff.keyed_by == "glacier":
        return sites["id"]
    named = getattr(rules.runoff, "basin", None)
    only_basin = not named and len(runoff.mean) == 1 and sites["basin"].isna().all()
    if runoff.keyed_by is None or only_basin:
        return pd.Series(runoff.mean.index[0], sites.index, "string")
    return plain_basins(pd.Series(named, sites.index) if named else sites["basin"])


def runoff_m(sites: pd.DataFrame, keys: pd.Series, runoff: GlacierRunoff) -> np.ndarray:
    """Return each site's runoff depth in m/yr, or NaN where the table has none for it."""
    mean = runoff.mean.reindex(keys).to_numpy(float)
    return mean / (sites["area_km2"].to_numpy(float) * 1e6) if runoff.per_glacier_m3 else mean


def monthly_shares(
    lat: np.ndarray, keys: pd.Series, runoff: GlacierRunoff, rules: Glaciers
) -> np.ndarray:
    """Split each site's year into months by the runoff's regime, the study's or the default."""
    shares = np.where(lat[:, None] < 0, np.roll(DEFAULT_SHARES, 6), DEFAULT_SHARES)
    if rules.monthly_shares:
        shares[:] = rules.monthly_shares
    if runoff.shares is not None:
        own = runoff.shares.reindex(keys).to_numpy(float)
        shares = np.where(np.isnan(own), shares, own)
    return shares / shares.sum(1, keepdims=True)


def design_flow_m3s(monthly_m3: np.ndarray, volume_m3: np.ndarray, large: float) -> np.ndarray:
    """Find the least flow in m³/s that turbines all inflow (Farinotti et al. 2019).

        Q = max(mean flow, max over k of (W_k − V) ÷ T_k)

    W_k is the inflow in m³ of the k wettest months, T_k their length in s, and V the storage in m³.
    A reservoir that holds the share `large` of a year's inflow needs only the mean flow.
    `monthly_m3` is sites × months.
    """
    order = np.argsort(-monthly_m3 / MONTH_SECONDS, axis=1)
    brought_m3 = np.take_along_axis(monthly_m3, order, 1).cumsum(1)
    needed_m3s = ((brought_m3 - volume_m3[:, None]) / MONTH_SECONDS[order].cumsum(1)).max(1)
    mean_m3s = brought_m3[:, -1] / YEAR_SECONDS
    is_large = (volume_m3 > 0) & (volume_m3 >= large * brought_m3[:, -1])
    return np.where(is_large, mean_m3s, np.maximum(mean_m3s, needed_m3s))
