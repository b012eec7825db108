"""Resample a layer to the DEM's cells or to points. benchmarks/resampling.py compares GDAL."""

import numpy as np
from rasterio.warp import Resampling, reproject
from scipy import sparse

from hydrodask.core.grid import Grid, Window, project_bounds, same_crs
from hydrodask.io.raster.rasters import Raster

# The most cells of a layer to read at once.
MAX_CELLS = 2**24


def values_at(layer: Raster, x: np.ndarray, y: np.ndarray, crs: str) -> np.ndarray:
    """Return the value of the layer's cell that holds each point; NaN off the layer."""
    rows, cols = layer.grid.cells_at(x, y, crs)
    values = np.full(rows.shape, np.nan, np.float32)
    inside = layer.grid.window.holds(rows, cols)
    values[inside] = _gather(layer, rows[inside], cols[inside])
    return values


def _gather(layer: Raster, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
    if not len(rows):
        return np.empty(0, np.float32)
    window = around(rows, cols)
    if window.size <= MAX_CELLS:
        return layer.read(window)[rows - window.top, cols - window.left]
    along = rows if window.shape[0] > window.shape[1] else cols
    values, first = np.empty(len(rows), np.float32), along <= (along.min() + along.max()) // 2
    for half in (first, ~first):
        values[half] = _gather(layer, rows[half], cols[half])
    return values


def values_on(layer: Raster, grid: Grid, window: Window) -> np.ndarray:
    """Return, for each cell of a window, the value of the layer's cell that holds its centre."""
    x, y = grid.centres(np.arange(window.top, window.bottom), np.arange(window.left, window.right))
    if same_crs(layer.grid.crs, grid.crs):
        rows, cols = layer.grid.cells_at(x, y, grid.crs)
        source = around(rows, cols)
        if source.size <= MAX_CELLS:
            return layer.read(source)[rows - source.top][:, cols - source.left]
    x, y = np.meshgrid(x, y)
    return values_at(layer, x, y, grid.crs)


def counts_on(layer: Raster, grid: Grid, window: Window, per_km2: float = 0.0) -> np.ndarray:
    """Share each cell's count among the cells of `grid` that it overlaps, by area.

    With `per_km2`, the values are densities: counts on that area.
    """
    counts = np.zeros(window.shape, np.float32)
    west, south, east, north = project_bounds(grid.bounds(window), grid.crs, layer.grid.crs)
    for shift in (0, -360, 360) if layer.grid.geographic else (0,):
        source = _covering(layer.grid, west + shift, south, east + shift, north)
        band = max(MAX_CELLS // max(source.shape[1], 1), 1)
        for top in range(source.top, source.bottom if source.size else 0, band):
            part = source.overlap(source._replace(top=top, bottom=top + band))
            values = np.fmax(layer.read(part), 0)  # nodata is negative where its tag was lost
            if per_km2:
                values *= (
                    layer.grid.cell_sizes().area_m2[part.top : part.bottom, None] / 1e6 / per_km2
                )
            counts += _shared_out(values, layer.grid, part, shift, grid, window)
    return counts


def _shared_out(
    counts: np.ndarray, origin: Grid, source: Window, shift: int, grid: Grid, window: Window
) -> np.ndarray:
    if same_crs(origin.crs, grid.crs):
        (x, y), (source_x, source_y) = _edges(grid, window), _edges(origin, source)
        return _overlaps(-y, -source_y) @ (_overlaps(x, source_x - shift) @ counts.T).T
    shared = np.zeros(window.shape, np.float32)
    reproject(
        counts,
        shared,
        src_transform=origin.affine(source),
        src_crs=origin.crs,
        dst_transform=grid.affine(window),
        dst_crs=grid.crs,
        resampling=Resampling.sum,
    )
    return shared


def _edges(grid: Grid, window: Window) -> tuple[np.ndarray, np.ndarray]:
    rows, cols = np.arange(window.top, window.bottom + 1), np.arange(window.left, window.right + 1)
    return grid.centres(rows - 0.5, cols - 0.5)


def _overlaps(edges: np.ndarray, source_edges: np.ndarray) -> sparse.csr_array:
    """Return the share of each source interval (column) that lies in each interval (row)."""
    cuts = np.union1d(edges, source_edges)
    cuts = cuts[
        (cuts >= max(edges[0], source_edges[0])) & (cuts <= min(edges[-1], source_edges[-1]))
    ]
    lengths, source_length = np.diff(cuts), source_edges[1] - source_edges[0]
    # Edges that differ by rounding alone must not put a sliver of a village next door.
    real = lengths > 1e-6 * min(source_length, edges[1] - edges[0])
    middles = (cuts[:-1] + lengths / 2)[real]
    places = np.searchsorted(edges, middles) - 1, np.searchsorted(source_edges, middles) - 1
    shape = len(edges) - 1, len(source_edges) - 1
    return sparse.csr_array(((lengths[real] / source_length).astype("f4"), places), shape)


def _covering(grid: Grid, west: float, south: float, east: float, north: float) -> Window:
    top, bottom = (grid.north - north) / grid.cell_height, (grid.north - south) / grid.cell_height
    left, right = (west - grid.west) / grid.cell_width, (east - grid.west) / grid.cell_width
    edges = np.clip(np.floor([top - 1, left - 1, bottom + 2, right + 2]), -1, 2**30)
    return Window(*edges.astype(int).tolist()).overlap(grid.window)


def around(rows: np.ndarray, cols: np.ndarray) -> Window:
    return Window(int(rows.min()), int(cols.min()), int(rows.max()) + 1, int(cols.max()) + 1)
