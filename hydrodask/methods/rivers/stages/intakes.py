"""Where plants take their water."""

import numpy as np
import pandas as pd

from hydrodask.methods.rivers.network.reaches import SITES_PER_REACH, Reaches


def intake_reaches(reaches: Reaches, plants: pd.DataFrame) -> np.ndarray:
    """Return the number of the reach whose water each plant takes."""
    sites = plants["intake_site_id"].fillna(plants["site_id"]).to_numpy(np.int64)
    return pd.Index(reaches.table["reach_id"]).get_indexer(sites // SITES_PER_REACH)
