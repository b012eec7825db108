"""Put each dam on a reach."""

from functools import partial

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from hydrodask.config.retrofit import Retrofit
from hydrodask.core.grid import LONLAT
from hydrodask.engine.workspace import Workspace
from hydrodask.methods.rivers.stages.blocks import Blocks
from hydrodask.methods.rivers.stages.nearest import gap_m, in_space_m, river_cells
from hydrodask.methods.rivers.stages.prepare import Prepared

_PAIR = {"dam": "i8", "number": "i8", "row": "i8", "col": "i8", "snap_m": "f8"}


def match_reaches(
    work: Workspace, prepared: Prepared, dams: pd.DataFrame, rules: Retrofit
) -> pd.DataFrame:
    """Put dams on reaches: return each one's reach `number`, `row`, `col` and distance.

    A dam with a drainage area takes the nearest reach that drains about as much, so that a pond
    beside a great river does not get that river's flow. Any other takes the nearest within a
    shorter distance.
    """
    blocks, area_km2 = prepared.sites.blocks, dams["drainage_km2"].to_numpy()
    radius_m = 1e3 * np.where(np.isnan(area_km2), rules.snap_km, rules.snap_by_area_km)
    cells = blocks.grid.cells_at(dams["lon"], dams["lat"], LONLAT)
    places, tasks = in_space_m(dams["lon"], dams["lat"]), {}
    for name in blocks.site_counts():
        if len(near := np.flatnonzero(gap_m(blocks, name, *cells) <= radius_m)):
            tasks[name] = partial(_reaches_near, blocks, name, near, places[near], radius_m[near])
    found = work.runner.map("match dams to rivers", tasks).values()
    pairs = pd.concat([pd.DataFrame(columns=list(_PAIR)).astype(_PAIR), *found], ignore_index=True)

    reaches = prepared.reaches.table.iloc[pairs["number"]]
    pairs["reach_id"] = reaches["reach_id"].to_numpy()
    ratio = reaches["area_km2"].to_numpy() / area_km2[pairs["dam"]]
    pairs = pairs[~(np.maximum(ratio, 1 / ratio) > rules.max_area_ratio)]
    nearest = pairs.sort_values(["snap_m", "reach_id", "row", "col"]).drop_duplicates("dam")
    return nearest.set_index("dam").sort_index()


def _reaches_near(
    blocks: Blocks, name: str, dams: np.ndarray, places: np.ndarray, radius_m: np.ndarray
) -> pd.DataFrame:
    """Find, for each dam, the nearest cell in this block of each reach that passes near."""
    network = blocks.network(name)
    cells = river_cells(blocks, name, network)
    river = in_space_m(*blocks.grid.lonlat(cells["row"], cells["col"]))
    within = KDTree(river).query_ball_point(places, radius_m)
    dam = np.repeat(np.arange(len(dams)), [len(found) for found in within])
    cell = np.concatenate(within).astype(int)
    columns = {
        "dam": dams[dam],
        "number": network.reaches["number"][cells["reach"][cell]],
        "row": cells["row"][cell],
        "col": cells["col"][cell],
        "snap_m": np.linalg.norm(river[cell] - places[dam], axis=1),
    }
    pairs = pd.DataFrame(columns).astype(_PAIR).sort_values(["snap_m", "row", "col"])
    return pairs.drop_duplicates(["dam", "number"])
