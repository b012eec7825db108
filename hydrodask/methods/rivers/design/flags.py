"""Flags: what an engineer would question in a plant that the method admits."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hydrodask.config.method import Method

NEAR_DAM_KM = 1.0
SLOT_SHARE = 2 / 3  # of a wall's wet face
# What a footprint touches, as bits; and the flags of each sum of them.
ON_LEVEL_WATER, NEAR_DAM = 1, 2
_TOUCHED = ("", "on level water", "near an existing dam", "on level water; near an existing dam")


def flags(designs: np.ndarray, is_dam: np.ndarray, method: Method) -> pd.Series:
    """Name what an engineer would question in each design, joined by semicolons."""
    unresolved = (designs["wall_cells"] <= method.unresolved_wall_cells) | (
        designs["reservoir_cells"] <= method.unresolved_reservoir_cells
    )
    if "face_m2" in (designs.dtype.names or ()):
        # In a slot that was carved into the DEM, a long wall may be high at one cell only.
        full_m2 = designs["wall_m"] * designs["dam_height_m"]
        cells = method.unresolved_wall_cells / SLOT_SHARE
        unresolved |= designs["face_m2"] * designs["wall_cells"] < cells * full_m2
    raised = {
        "wide tunnel": designs["bore_m"] > method.wide_tunnel_m,
        "high head": designs["head_m"] > method.high_head_m,
        "below the DEM's resolution": is_dam & unresolved,
        "sprawling reservoir": (
            designs["flooded_km2"] > method.sprawling_km2_per_gwh * designs["energy_gwh"]
        ),
    }
    # Each combination is put into words once.
    combination = np.column_stack(list(raised.values())) @ 2 ** np.arange(len(raised))
    words = [
        "; ".join(name for bit, name in enumerate(raised) if number >> bit & 1)
        for number in range(2 ** len(raised))
    ]
    return pd.Series(np.array(words, object)[combination], dtype="string")


def with_landmarks(flagged: ArrayLike, touched: np.ndarray) -> pd.Series:
    """Add to the flags of designs those of what their footprints have `touched`."""
    joined = np.array(flagged, object)
    rows = np.flatnonzero(touched)
    joined[rows] = ["; ".join(filter(None, (joined[row], _TOUCHED[touched[row]]))) for row in rows]
    return pd.Series(joined, dtype="string")
