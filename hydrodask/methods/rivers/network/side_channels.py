"""Keep a river's water from counting twice where it splits.

Many networks give both arms of a fork the whole area above it. The main arm keeps that area, and a
side channel only what drains into it on its way.
"""

import numpy as np
import pandas as pd

from hydrodask.core.errors import some

WHOLE_RIVER_SHARE = 0.9
LEAST_KM2 = 0.01
# Areas are inconsistent where those that flow into a reach add up to this many times its own.
MAX_INFLOW_RATIO = 1.3


def _inflow_km2(down: np.ndarray, area_km2: np.ndarray) -> np.ndarray:
    return np.bincount(down[down >= 0], area_km2[down >= 0], len(down))


def without_side_channels(table: pd.DataFrame, down: np.ndarray) -> pd.DataFrame:
    """Correct the areas and mean flows of reaches in depth-first order, and mark `side_channel`."""
    area_km2, last_upstream = table["area_km2"].to_numpy(), table["last_upstream"].to_numpy()
    inflow_km2, borrowed_km2 = _inflow_km2(down, area_km2), np.zeros(len(down))
    first, last = (
        table[f"{end}_row"].to_numpy(np.int64) * 2**32 + table[f"{end}_col"].to_numpy(np.int64)
        for end in ("first", "last")
    )
    # A side channel has no tributary, yet begins where a reach with tributaries does.
    fed, heads = np.flatnonzero(inflow_km2 > 0), np.flatnonzero((inflow_km2 == 0) & (first != last))
    starts, unique = np.unique(first[fed], return_index=True)
    found = pd.Index(starts).get_indexer(first[heads])
    forks = zip(fed[unique][found[found >= 0]], heads[found >= 0], strict=True)
    for main, head in sorted(forks, reverse=True):  # from upstream, as each corrects the next
        river_km2, channel, reach = inflow_km2[main], [], head
        if area_km2[head] < WHOLE_RIVER_SHARE * river_km2 or down[head] == main:
            continue
        while reach >= 0 and not reach <= main <= last_upstream[reach]:
            channel.append(reach)
            reach = down[reach]
        if reach < 0 or inflow_km2[reach] > area_km2[reach] + river_km2 / 2:
            borrowed_km2[channel] += river_km2
            if reach >= 0:
                inflow_km2[reach] -= river_km2
    if not (side := borrowed_km2 > 0).any():
        return table.assign(side_channel=side)
    share = np.ones(len(down))
    share[side] = np.maximum(area_km2 - borrowed_km2, LEAST_KM2)[side] / np.fmax(
        area_km2[side], LEAST_KM2
    )
    mean_m3s = table["mean_flow_m3s"] * share
    return table.assign(area_km2=area_km2 * share, mean_flow_m3s=mean_m3s, side_channel=side)


def side_channel_warnings(table: pd.DataFrame, name: str) -> list[str]:
    """Name the side channels, and the reaches whose areas still do not add up."""
    ids, area_km2, warnings = table["reach_id"], table["area_km2"].to_numpy(), []
    if len(side := ids[table["side_channel"]]):
        warnings.append(
            f"{len(side):,} reaches of {name} are side channels with the area of the whole river "
            f"({some(side)}). Its water is counted in the main channel alone."
        )
    if len(
        short := ids[_inflow_km2(table["down"].to_numpy(), area_km2) > MAX_INFLOW_RATIO * area_km2]
    ):
        warnings.append(
            f"{len(short):,} reaches of {name} drain much less than those that flow into them "
            f"({some(short)}). If side channels have the whole river's area, leave them out with "
            "`where`; if the areas are only local ones, name another area_column."
        )
    return warnings
