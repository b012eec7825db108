"""Flags: what an engineer would question in a plant that the method admits."""

import numpy as np
import pandas as pd

from hydrodask.config.method import Method


def flags(designs: np.ndarray, is_dam: np.ndarray, method: Method) -> pd.Series:
    """Name what an engineer would question in each design, joined by semicolons."""
    unresolved = (designs["wall_cells"] <= method.unresolved_wall_cells) | (
        designs["reservoir_cells"] <= method.unresolved_reservoir_cells
    )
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
