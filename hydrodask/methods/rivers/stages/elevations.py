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
from hydrodask.core.jit import inner_kernel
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
    points = (ends[:, :1] + ALONG_REACH[:, None] * (ends[:, 1:] - ends[:, :1])).reshape(-1, 2)
    squared_m2, nearest = np.full(height_m.shape, np.inf), np.zeros(height_m.shape, np.int64)
    _find_nearest((points - patch[:2]) / step, step * cell_m, radius_m.max(), squared_m2, nearest)
    reach = nearest // len(ALONG_REACH)
    within = (squared_m2 <= radius_m[reach] ** 2) & ~np.isnan(height_m)
    sums = (np.bincount(reach[within], values, len(ends)) for values in (height_m[within], None))
    return np.column_stack(list(sums))


@inner_kernel
def _find_nearest(
    points: np.ndarray,
    cell_m: np.ndarray,
    most_m: float,
    squared_m2: np.ndarray,
    nearest: np.ndarray,
) -> None:
    """Find each cell's nearest point within `most_m`. On a grid, a k-d tree is far slower."""
    rows, cols = most_m / cell_m[0], most_m / cell_m[1]
    for point in range(len(points)):
        y, x = points[point, 0], points[point, 1]
        left, right = max(int(x - cols), 0), min(int(x + cols) + 1, nearest.shape[1])
        for row in range(max(int(y - rows), 0), min(int(y + rows) + 1, nearest.shape[0])):
            for col in range(left, right):
                away_m2 = ((row - y) * cell_m[0]) ** 2 + ((col - x) * cell_m[1]) ** 2
                if away_m2 < squared_m2[row, col]:
                    squared_m2[row, col], nearest[row, col] = away_m2, point
