"""Find where rivers enter the DEM."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from hydrodask.core.errors import some
from hydrodask.core.grid import Window
from hydrodask.methods.rivers.network.drainage import Drainage
from hydrodask.methods.rivers.network.routing import regions
from hydrodask.methods.rivers.network.routing.tiles import grown

# A river enters where the edge is lowest for this far to either side, and this much below its top.
VALLEY_HALF_WIDTH_M = 2000
MIN_VALLEY_DEPTH_M = 5


def inflow_warnings(drainage: Drainage, ends: np.ndarray) -> list[str]:
    """Warn if rivers enter the DEM, so that the areas measured at the reaches' `ends` are low."""
    entries = entry_cells(drainage)
    if not len(entries) or not (short := drainage.below(entries)[ends].sum()):
        return []
    lon, lat = drainage.grid.lonlat(*drainage.cells(entries).T)
    places = some((f"({x:.2f}, {y:.2f})" for x, y in zip(lon, lat, strict=True)), 4)
    return [
        f"Rivers seem to enter across the DEM's edge near (lon, lat) {places}. What they drain "
        f"beyond it is not counted, so the flow of {short:,} of {len(ends):,} reaches is "
        "too low. Use a DEM that holds whole catchments, or rivers with drainage areas."
    ]


def entry_cells(drainage: Drainage) -> np.ndarray:
    """Find one cell in each valley that falls from the edge into the DEM, gentlest first."""
    edge = drainage.edge[~np.isnan(drainage.elevation_m[drainage.edge])]
    sizes, height_m = drainage.grid.cell_sizes(), drainage.elevation_m[edge]
    cell_m = np.array([sizes.height_m.mean(), sizes.width_m.mean()])
    half_width_m = max(VALLEY_HALF_WIDTH_M, 4 * cell_m.max())
    points = drainage.cells(edge) * cell_m
    tree, steps = KDTree(points), round(half_width_m / cell_m.mean())

    def first_well_inside(cells: np.ndarray) -> np.ndarray:
        for some_cells in (cells[:64], cells[64:]):  # it is mostly among the first
            places = drainage.cells(some_cells) * cell_m
            away_m = tree.query(places, distance_upper_bound=half_width_m / 3)[0]
            if len(inside := some_cells[away_m > half_width_m / 4]):
                break
        return inside[:1]

    falls_m, taken = {}, np.zeros(len(edge), bool)
    for low, across, depth_m in _valleys(tree, height_m, half_width_m):
        if taken[low]:
            continue
        # Noise may turn the first few cells outward, so try the whole valley floor as well.
        floor = _valley_floor(drainage, edge[low], height_m[low] + depth_m / 4, steps)
        tries = (drainage.downstream(edge[low], steps)[::-1], floor)
        for inner in (cell for cells in tries for cell in first_well_inside(cells)):
            fall_m = height_m[low] - drainage.elevation_m[inner]
            # From a pass, the ground falls about as steeply as it rises to the sides.
            gentle = -MIN_VALLEY_DEPTH_M < fall_m < depth_m / 2
            if gentle and len(drainage.downstream(inner, 3 * steps)) == 3 * steps:
                falls_m[inner], taken[across] = fall_m, True
                break
    return np.array(sorted(falls_m, key=falls_m.__getitem__), np.int64)


def _valleys(
    edge: KDTree, height_m: np.ndarray, half_width_m: float
) -> Iterator[tuple[int, np.ndarray, float]]:
    """Yield the lowest point, all points and the depth of each valley across a straight edge."""
    points = edge.data
    beside = edge.query(points, min(5, len(points)))[1].reshape(len(points), -1)
    for low in np.flatnonzero(height_m <= height_m[beside].min(axis=1)).tolist():
        across = np.array(edge.query_ball_point(points[low], half_width_m))
        rise_m = height_m[across] - height_m[low]
        if rise_m.min() < 0 or rise_m.max() < MIN_VALLEY_DEPTH_M:
            continue
        # An edge that winds follows a coast or a watershed, where the low points are passes.
        centred = points[across] - points[across].mean(axis=0)
        if np.linalg.eigvalsh(centred.T @ centred)[0] <= (len(across) - 1) * half_width_m**2 / 100:
            yield low, across, rise_m.max()


def _valley_floor(drainage: Drainage, cell: int, top_m: float, radius: int) -> np.ndarray:
    """List the cells below `top_m` that connect to `cell` within `radius` cells, lowest first."""
    row, col = divmod(int(cell), drainage.grid.cols)
    height_m = drainage.elevation_m.read(grown(Window(row, col, row + 1, col + 1), radius))
    floors = regions.label(height_m <= top_m)[0]
    rows, cols = np.nonzero(floors == floors[radius, radius])
    floor = cell + (rows - radius) * drainage.grid.cols + cols - radius
    return floor[np.argsort(height_m[rows, cols], kind="stable")]
