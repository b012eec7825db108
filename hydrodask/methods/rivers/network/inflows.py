"""Find where rivers enter the DEM."""

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from hydrodask.core.errors import some
from hydrodask.methods.rivers.network.drainage import Drainage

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

    def well_inside(cells: np.ndarray) -> np.ndarray:
        return cells[tree.query(drainage.cells(cells) * cell_m)[0] > half_width_m / 4]

    beside = tree.query(points, min(5, len(edge)))[1].reshape(len(edge), -1)
    falls_m, taken = {}, np.zeros(len(edge), bool)
    for low in np.flatnonzero(height_m <= height_m[beside].min(axis=1)):
        across = tree.query_ball_point(points[low], half_width_m)
        depth_m = height_m[across].max() - height_m[low]
        if height_m[across].min() < height_m[low] or depth_m < MIN_VALLEY_DEPTH_M or taken[low]:
            continue
        # An edge that winds follows a coast or a watershed, where the low points are passes.
        if np.linalg.eigvalsh(np.cov(points[across].T))[0] > (half_width_m / 10) ** 2:
            continue
        # Noise may turn the first few cells outward, so try the whole valley floor as well.
        floor = _valley_floor(drainage, edge[low], height_m[low] + depth_m / 4, steps)
        tries = (drainage.downstream(edge[low], steps)[::-1], floor)
        for inner in (cell for cells in tries for cell in well_inside(cells)[:1]):
            fall_m = height_m[low] - drainage.elevation_m[inner]
            stays = len(drainage.downstream(inner, 3 * steps)) == 3 * steps
            # From a pass, the ground falls about as steeply as it rises to the sides.
            if stays and -MIN_VALLEY_DEPTH_M < fall_m < depth_m / 2:
                falls_m[inner], taken[across] = fall_m, True
                break
    return np.array(sorted(falls_m, key=falls_m.__getitem__), np.int64)


def _valley_floor(drainage: Drainage, cell: int, top_m: float, radius: int) -> np.ndarray:
    """List the cells below `top_m` that connect to `cell` within `radius` cells, lowest first."""
    around = drainage.around(*divmod(cell, drainage.grid.cols), radius, radius)
    floors = ndimage.label(drainage.elevation_m[around] <= top_m, np.ones((3, 3)))[0]
    floor = around[floors == floors[around == cell]]
    return floor[np.argsort(drainage.elevation_m[floor], kind="stable")]
