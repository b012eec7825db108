"""The mean elevation of each reach's own catchment, by which gauges are judged to be alike.

The catchment is taken to be the land nearer to the reach than to any other. That needs no flow
directions, so it works with given river lines, on a DEM of any size.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from hydrodask.core.grid import Window
from hydrodask.engine.store.rasters import StoredRaster
from hydrodask.engine.workspace import Workspace
from hydrodask.hydro.interpolation import own_parts
from hydrodask.methods.rivers.inputs.discharge.series import ELEVATION, ReachNetwork
from hydrodask.methods.rivers.network.reaches import Reaches

SAMPLE_SPACING_M = 500
MAX_DISTANCE_M = 10_000  # land further from every reach is taken to drain elsewhere
ALONG_REACH = np.array([0.1, 0.3, 0.5, 0.7, 0.9])


@dataclass(frozen=True)
class _Network:
    table: pd.DataFrame
    reaches: Reaches

    def cells(self, numbers: ArrayLike) -> list[np.ndarray]:
        return self.reaches.cells(numbers)


def with_elevations(work: Workspace, reaches: Reaches, terrain: StoredRaster) -> ReachNetwork:
    """Return the reaches with the column `ELEVATION`."""
    elevation_m = _elevations_m(work, reaches, terrain)
    return _Network(reaches.table.assign(**{ELEVATION: elevation_m}), reaches)


def _elevations_m(work: Workspace, reaches: Reaches, terrain: StoredRaster) -> np.ndarray:
    table, sizes = reaches.table, terrain.grid.cell_sizes()
    ends = table[["first_row", "first_col", "last_row", "last_col"]].to_numpy(float)
    ends = ends.reshape(-1, 2, 2)
    own_km2 = own_parts(table["down"].to_numpy(), table["area_km2"].to_numpy())
    radius_m = np.clip(1e3 * np.sqrt(own_km2), 2 * SAMPLE_SPACING_M, MAX_DISTANCE_M)
    low, high = ends.min(axis=1), ends.max(axis=1)
    tasks, members = {}, {}
    for patch in terrain.patches():
        row = (patch.top + patch.bottom) // 2
        cell_m = np.array([sizes.height_m[row], sizes.width_m[row]])
        margin = MAX_DISTANCE_M / cell_m
        near = np.flatnonzero(((high >= patch[:2] - margin) & (low <= patch[2:] + margin)).all(1))
        if len(near):
            members[patch.name] = near
            tasks[patch.name] = partial(_sample, terrain, patch, cell_m, ends[near], radius_m[near])
    sums, found = np.zeros((len(table), 2)), work.runner.map("measure elevations", tasks)
    for name, near in members.items():
        sums[near] += found[name]
    if not (sampled := sums[:, 1] > 0).any():
        return np.zeros(len(table))
    middles = ends.mean(axis=1)
    elevation_m = sums[:, 0] / np.maximum(sums[:, 1], 1)
    elevation_m[~sampled] = elevation_m[sampled][
        KDTree(middles[sampled]).query(middles[~sampled])[1]
    ]
    return elevation_m


def _sample(
    terrain: StoredRaster, patch: Window, cell_m: np.ndarray, ends: np.ndarray, radius_m: np.ndarray
) -> np.ndarray:
    """Return the sum and the count of a patch's sampled heights, for each of some reaches."""
    step = np.maximum(SAMPLE_SPACING_M // cell_m, 1).astype(int)
    height_m = terrain.read(patch)[:: step[0], :: step[1]]
    land = ~np.isnan(height_m)
    points = ends[:, :1] + ALONG_REACH[:, None] * (ends[:, 1:] - ends[:, :1])
    distance_m, point = KDTree(points.reshape(-1, 2) * cell_m).query(
        (np.argwhere(land) * step + patch[:2]) * cell_m
    )
    reach = point // len(ALONG_REACH)
    within = distance_m <= radius_m[reach]
    sums = (np.bincount(reach, values, len(ends)) for values in (height_m[land] * within, within))
    return np.column_stack(list(sums))
