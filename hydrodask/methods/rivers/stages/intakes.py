"""Where plants take their water."""

import numpy as np
import pandas as pd

from hydrodask.methods.rivers.network.reaches import SITES_PER_REACH, Reaches


def intake_sites(plants: pd.DataFrame) -> np.ndarray:
    """Return the id of the site at which each plant takes its water."""
    return plants["intake_site_id"].fillna(plants["site_id"]).to_numpy(np.int64)


def reaches_of(reaches: Reaches, site_ids: np.ndarray) -> np.ndarray:
    """Return the number of the reach that each site is on."""
    return pd.Index(reaches.table["reach_id"]).get_indexer(site_ids // SITES_PER_REACH)


def intake_reaches(reaches: Reaches, plants: pd.DataFrame) -> np.ndarray:
    """Return the number of the reach whose water each plant takes."""
    return reaches_of(reaches, intake_sites(plants))
