"""The river network as stretches between the places where a barrier stands, or could."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
import shapely

from hydrodask.core.grid import WGS84, Grid
from hydrodask.engine.workspace import Workspace
from hydrodask.io.layers.areas import box_around, containing_shape
from hydrodask.io.vector.vectors import Vectors
from hydrodask.methods.rivers.kernels.connectivity import connectivity
from hydrodask.methods.rivers.kernels.paths import BlockNetwork, distances_along_m
from hydrodask.methods.rivers.network.reaches import Reaches
from hydrodask.methods.rivers.postprocess.river_effects import REGULATED_FROM, degree_of_regulation
from hydrodask.methods.rivers.stages.blocks import Blocks

SNAP_M = 1000  # an existing dam given as a point stands on the nearest river within this


@dataclass(frozen=True)
class RiverTree:
    parent: np.ndarray
    length_m: np.ndarray
    existing: np.ndarray  # whether an existing dam stands at a stretch's lower end
    stretch_above: pd.Series  # by site id
    reach: np.ndarray  # the number of each stretch's reach

    def barred(self, stretches: np.ndarray) -> np.ndarray:
        barred = self.existing.copy()
        barred[stretches] = True
        return barred

    def regulated_km(
        self, stretches: np.ndarray, storage_m3: np.ndarray, mean_m3s: np.ndarray
    ) -> np.ndarray:
        """Measure how far each reservoir would regulate its river if it were the only one.

        Each stands at the lower end of one of `stretches`. `mean_m3s` is by reach.
        """
        km, plants, below = (
            np.zeros(len(stretches)),
            np.arange(len(stretches)),
            self.parent[stretches],
        )
        while len(plants):
            degree = degree_of_regulation(storage_m3[plants], mean_m3s[self.reach[below]])
            regulated = (below >= 0) & (degree >= REGULATED_FROM)
            plants, below = plants[regulated], below[regulated]
            km[plants] += self.length_m[below] / 1e3
            below = self.parent[below]
        return km

    def connectivity(self, stretches: np.ndarray) -> tuple[float, np.ndarray]:
        """Compute the connectivity index with new barriers at the lower ends of these stretches."""
        return connectivity(self.parent, self.length_m, self.barred(stretches))


def river_tree(work: Workspace, blocks: Blocks, reaches: Reaches, dams: list[Vectors]) -> RiverTree:
    """Cut the network into stretches. `blocks` must cover all of it, so have no `bbox`."""
    tasks = {name: partial(_marks, blocks, name, dams) for name in blocks.site_counts()}
    marks = pd.concat(work.runner.map("measure rivers", tasks).values(), ignore_index=True)
    return tree_of(marks, reaches.table["down"].to_numpy())


def tree_of(marks: pd.DataFrame, down: np.ndarray) -> RiverTree:
    """Build the tree from marks, each the lower end of a stretch: `along_m` down reach `number`.

    Every reach has a mark at its own lower end.
    """
    places = marks.groupby(["number", -marks["along_m"]])
    stretches = places.agg(along_m=("along_m", "first"), existing=("existing", "any"))
    number = stretches.index.get_level_values("number").to_numpy()
    along_m = stretches["along_m"].to_numpy()
    lowest, highest = np.diff(number, prepend=-1) != 0, np.diff(number, append=-1) != 0
    parent = np.arange(len(number)) - 1
    parent[lowest] = np.append(np.flatnonzero(highest), -1)[down]
    length_m = along_m - np.where(highest, 0, np.roll(along_m, -1))
    at_site = marks["site_id"] >= 0
    above = pd.Series(places.ngroup()[at_site].to_numpy(), marks["site_id"][at_site].to_numpy())
    return RiverTree(parent, length_m, stretches["existing"].to_numpy(copy=True), above, number)


def _marks(blocks: Blocks, name: str, dams: list[Vectors]) -> pd.DataFrame:
    network, own = blocks.network(name), blocks.own(name)
    nodes = network.nodes[own["nodes"]]
    ends = network.reaches["stop"][own["reaches"]] - 1
    barriers = np.concatenate([ends[:0], *(_dam_cells(d, network, blocks.grid) for d in dams)])
    barriers = barriers[blocks.window(name).holds(*network.cells[barriers].T)]
    cells = np.concatenate([nodes["cell"], ends, barriers])
    along_m = distances_along_m(network.reaches, network.cells, blocks.grid.cell_sizes())
    return pd.DataFrame(
        {
            "number": network.reaches["number"][
                np.searchsorted(network.reaches["stop"], cells, "right")
            ],
            "along_m": along_m[cells],
            "site_id": np.append(nodes["site_id"], np.full(len(cells) - len(nodes), -1)),
            "existing": np.arange(len(cells)) >= len(nodes) + len(ends),
        }
    )


def _dam_cells(dams: Vectors, network: BlockNetwork, grid: Grid) -> np.ndarray:
    """Find the river cell nearest each point or line, and those where a river leaves a polygon."""
    lon, lat = grid.lonlat(*network.cells.T)
    shapes = dams.near(box_around(lon, lat), SNAP_M).geometry.dropna().to_numpy()
    is_area = shapely.get_dimensions(shapes) == 2
    wet = containing_shape(shapes[is_area], lon, lat) >= 0
    leaving = wet[:-1] & ~wet[1:]
    leaving[network.reaches["stop"][:-1] - 1] = False  # the next cell is another reach's
    cells = np.flatnonzero(leaving).tolist()
    for x, y in shapely.get_coordinates(shapely.centroid(shapes[~is_area])):
        near = np.flatnonzero(np.abs(lat - y) < 2 * SNAP_M / 111e3)
        metres = WGS84.inv([x] * len(near), [y] * len(near), list(lon[near]), list(lat[near]))[2]
        if min(metres, default=np.inf) <= SNAP_M:
            cells.append(near[np.argmin(metres)])
    return np.array(cells, np.int32)
