"""Link river lines that name no next reach: they join where they touch, and flow downhill."""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.spatial import KDTree

from hydrodask.engine.store.rasters import StoredRaster
from hydrodask.hydro.topology import depth_first
from hydrodask.methods.rivers.inputs.river_files import NO_REACH
from hydrodask.methods.rivers.kernels.paths import trace

MAX_GAP_M = 100  # or two cells, if that is more


def join_paths(drawn: pd.DataFrame, terrain: StoredRaster, spare_id: int) -> pd.DataFrame:
    """Link the lines into a network, splitting any that another joins midway.

    The upper parts of a split line take new ids from `spare_id` on.
    """
    parts = _orient_downstream(_split(drawn.assign(line=np.arange(len(drawn)))), terrain)
    parts = _orient_downstream(_split(_bridge_gaps(parts, terrain)), terrain)
    down, line, ids = (parts[name].to_numpy().copy() for name in ("down", "line", "reach_id"))
    upper = (down >= 0) & (line[down] == line)
    # Going by its distance from the outlet, a line's lowest part comes first.
    order = np.argsort(depth_first(down)[0])
    renamed = order[pd.Index(line[order]).duplicated()]
    ids[renamed] = spare_id + np.arange(len(renamed))

    amounts = parts[["area_km2", "mean_flow_m3s"]].to_numpy().copy()
    joining = np.zeros_like(amounts)
    np.add.at(joining, down[~upper & (down >= 0)], amounts[~upper & (down >= 0)])
    for part in order[upper[order]]:
        amounts[part] = np.maximum(amounts[down[part]] - joining[down[part]], 0)
    return parts.drop(columns=["line", "down", "basin"]).assign(
        reach_id=ids,
        next_id=np.where(down >= 0, ids[down], NO_REACH),
        area_km2=amounts[:, 0],
        mean_flow_m3s=amounts[:, 1],
    )


def _ends(reach_paths: pd.DataFrame) -> np.ndarray:
    return np.array([cells[[0, -1]] for cells in reach_paths["cells"]])


def _split(reach_paths: pd.DataFrame) -> pd.DataFrame:
    """Cut each line at the cells where another one ends."""
    ends = set(map(tuple, _ends(reach_paths).reshape(-1, 2).tolist()))
    rows, paths = [], []
    for row, cells in enumerate(reach_paths["cells"]):
        cuts = [i for i, cell in enumerate(cells[1:-1].tolist(), 1) if tuple(cell) in ends]
        for first, last in zip([0, *cuts], [*cuts, len(cells) - 1], strict=True):
            rows.append(row)
            paths.append(cells[first : last + 1])
    return reach_paths.iloc[rows].reset_index(drop=True).assign(cells=paths)


def _orient_downstream(parts: pd.DataFrame, terrain: StoredRaster) -> pd.DataFrame:
    """Point each part downstream, and add its `basin` and the row `down` of the next part."""
    cells, nodes = np.unique(_ends(parts).reshape(-1, 2), axis=0, return_inverse=True)
    nodes, lengths = nodes.reshape(-1, 2), parts["cells"].map(len).to_numpy()
    shortest = pd.Series(lengths).groupby(list(np.sort(nodes).T)).min()
    pairs = tuple(shortest.index.get_level_values(end) for end in (0, 1))
    graph = sparse.csr_matrix((shortest.to_numpy(float), pairs), (len(cells),) * 2)
    basin = connected_components(graph, directed=False)[1]
    outlets = _outlets(parts, nodes, basin, _heights_m(parts, nodes, cells, terrain))
    distance = dijkstra(graph, directed=False, indices=outlets, min_only=True)

    backwards = distance[nodes[:, 0]] < distance[nodes[:, 1]]
    top, bottom = np.where(backwards[:, None], nodes[:, ::-1], nodes).T
    # Where a river braids, the flow takes the shortest way.
    leaving = np.full(len(cells), -1)
    by_length = np.argsort(-(distance[bottom] + lengths), kind="stable")
    by_length = by_length[distance[top[by_length]] > distance[bottom[by_length]]]
    leaving[top[by_length]] = by_length
    steps = np.where(backwards, -1, 1)
    paths = [path[::step] for path, step in zip(parts["cells"], steps, strict=True)]
    return parts.assign(cells=paths, down=leaving[bottom], basin=basin[top])


def _heights_m(
    parts: pd.DataFrame, nodes: np.ndarray, cells: np.ndarray, terrain: StoredRaster
) -> np.ndarray:
    """Read each node's elevation. On nodata, such as the sea, take the nearest along its line."""
    height_m = terrain.values_at(*cells.T)
    for part, end in np.argwhere(np.isnan(height_m[nodes])):
        along_m = terrain.values_at(*parts["cells"].iloc[part][:: -1 if end else 1].T)
        height_m[nodes[part, end]] = along_m[np.isnan(along_m).argmin()]
    return height_m


def _outlets(
    parts: pd.DataFrame, nodes: np.ndarray, basin: np.ndarray, height_m: np.ndarray
) -> np.ndarray:
    """Pick each basin's outlet: its lowest node, on its largest reach if the areas are known."""
    area_km2 = np.repeat(np.nan_to_num(parts["area_km2"].to_numpy()), 2)
    largest_km2 = np.zeros(len(basin))
    np.maximum.at(largest_km2, nodes.ravel(), area_km2)
    # On a level, prefer a loose end, and then one at which a line was drawn to stop.
    meeting, starting = np.bincount(nodes.ravel()), np.bincount(nodes[:, 0], minlength=len(basin))
    order = np.lexsort((starting, meeting, height_m, -largest_km2, basin))
    return order[np.unique(basin[order], return_index=True)[1]]


def _bridge_gaps(parts: pd.DataFrame, terrain: StoredRaster) -> pd.DataFrame:
    """Lead each outlet that just misses a line of another basin on to that line."""
    sizes, paths = terrain.grid.cell_sizes(), list(parts["cells"])
    radius = max(2.3, MAX_GAP_M / sizes.height_m.mean())
    cells = np.concatenate(paths)
    basins = np.repeat(parts["basin"].to_numpy(), list(map(len, paths)))
    tree = KDTree(cells)
    for part in np.flatnonzero(parts["down"] < 0):
        end = paths[part][-1]
        near = np.array(tree.query_ball_point(end, radius, return_sorted=True))
        if len(near := near[basins[near] != parts["basin"].iloc[part]]):
            target = cells[near[np.hypot(*(cells[near] - end).T).argmin()]]
            bridge = trace(np.array([end, target], np.int32), np.array([0, 2]))[0]
            paths[part] = np.vstack([paths[part], bridge[1:]])
    return parts.assign(cells=paths)
