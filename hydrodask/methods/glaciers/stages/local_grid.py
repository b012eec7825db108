"""Read rasters on a glacier's working grid, whose cells are squares of true metres."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from hydrodask.core.constants import TILE
from hydrodask.core.grid import LONLAT, Grid, Window, parse_crs, project
from hydrodask.engine.store.rasters import StoredRaster
from hydrodask.methods.glaciers.kernels.surfaces import NODE_CELLS, lower_within, warp

WARPED_CELL_M = 50.0
WARPED_TILE = 256
# A source this large is warped in halves, so a fine raster needs no more memory than a coarse one.
MAX_SOURCE_CELLS = 2**23
CACHE_BYTES = 2**26  # for stored tiles, and as much again for warped ones

WindowReader = Callable[[Window], np.ndarray]


def warped(read: WindowReader, source: Grid, target: Grid, window: Window) -> np.ndarray:
    """Warp a raster to a window of `target`. A cell's value does not depend on the window."""
    top, left = (edge // NODE_CELLS * NODE_CELLS for edge in window[:2])
    rows = np.arange(top, window.bottom + NODE_CELLS, NODE_CELLS)
    cols = np.arange(left, window.right + NODE_CELLS, NODE_CELLS)
    x, y = target.centres(*np.meshgrid(rows, cols, indexing="ij"))
    nodes = np.array(place_on(source, *project(x, y, target.crs, source.crs)))
    whole = Window(top, left, int(rows[-1]), int(cols[-1]))
    values = np.full(whole.shape, np.nan, np.float32)
    if np.isfinite(nodes).all():
        _warp_nodes(read, source, nodes, values)
    return values[window.inside(whole)]


def _warp_nodes(read: WindowReader, source: Grid, nodes: np.ndarray, values: np.ndarray) -> None:
    # Across the seam of a grid that spans the globe, the two sides are read one after the other.
    if source.geographic and np.ptp(nodes[1]) * source.cell_width > 180:
        globe_cols = 360 / source.cell_width
        eastern = nodes[1] > nodes[1].min() + globe_cols / 2
        for cols in (nodes[1] - globe_cols * eastern, nodes[1] + globe_cols * ~eastern):
            side = np.full_like(values, np.nan)
            _warp_part(read, source, np.array([nodes[0], cols]), side)
            np.copyto(values, side, where=np.isnan(values))
    else:
        _warp_part(read, source, nodes, values)


def _warp_part(read: WindowReader, source: Grid, nodes: np.ndarray, values: np.ndarray) -> None:
    low, high = nodes.min((1, 2)), nodes.max((1, 2))
    reach = (high - low) / (min(nodes.shape[1:]) - 1) / NODE_CELLS + 2
    edges = np.clip([*(low - reach), *(high + reach + 1)], -1, 2**30).astype(int).tolist()
    part = Window(*edges).overlap(source.window)
    if part.size > MAX_SOURCE_CELLS and max(nodes.shape[1:]) > 2:
        axis = int(nodes.shape[2] > nodes.shape[1])
        half = nodes.shape[axis + 1] // 2
        spans = (range(half + 1), range(half, nodes.shape[axis + 1]))
        for span, piece in zip(spans, np.split(values, [half * NODE_CELLS], axis), strict=True):
            _warp_part(read, source, nodes.take(span, axis + 1), piece)
    elif part.size:
        result = np.empty(values.shape, np.float32)
        warp(read(part), nodes - np.reshape(part[:2], (2, 1, 1)), result)
        values[...] = result


def place_on(grid: Grid, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Convert coordinates to fractional rows and columns, which are whole at a cell's centre."""
    rows = (grid.north - y) / grid.cell_height - 0.5
    return rows, (grid.near_x(x) - grid.west) / grid.cell_width - 0.5


@lru_cache(maxsize=8)
def is_square_metric(grid: Grid) -> bool:
    """Tell whether the grid's cells are squares of true metres. Web Mercator's are not."""
    if grid.geographic or parse_crs(grid.crs).axis_info[0].unit_conversion_factor != 1:
        return False
    sides_m = np.array([grid.cell_sizes().width_m, grid.cell_sizes().height_m])
    return bool(np.allclose(sides_m, grid.cell_width, rtol=1e-6))


def utm_grid(lon: float, lat: float, cell_m: float) -> Grid:
    """Make an unbounded grid in a place's UTM zone, with corners on multiples of `cell_m`."""
    zone = int((lon + 180) // 6) % 60 + 1
    return Grid(f"EPSG:{(32600 if lat >= 0 else 32700) + zone}", 0, 0, cell_m, cell_m, 0, 0)


class DemTiles:
    """A stored DEM with a cache of its tiles, most of which neighbouring glaciers share."""

    def __init__(self, stored: StoredRaster, cell_m: float | None) -> None:
        own = LocalGrid(stored.grid, TILE, _cached(lambda _, square: stored.read(square), TILE))
        # The caches do not refer back to this object, so their tiles are freed as soon as it is.
        self._warped_tile = _cached(partial(warped, own.read, stored.grid), WARPED_TILE)
        self._own, self._cell_m = own, cell_m

    def around(self, lon: float, lat: float) -> "LocalGrid":
        """Return the surface on the working grid of a glacier at this place."""
        if self._cell_m is None and is_square_metric(self._own.grid):
            return self._own
        grid = utm_grid(lon, lat, self._cell_m or WARPED_CELL_M)
        return LocalGrid(grid, WARPED_TILE, self._warped_tile)


TileReader = Callable[[Grid, Window], np.ndarray]


def _cached(tile: TileReader, side: int) -> TileReader:
    return lru_cache(maxsize=CACHE_BYTES // (4 * side**2))(tile)


@dataclass(frozen=True)
class LocalGrid:
    """The surface on a glacier's working grid. It is NaN beyond the DEM."""

    grid: Grid
    side: int
    tile: TileReader

    def read(self, window: Window) -> np.ndarray:
        values = np.empty(window.shape, np.float32)
        for square in window.squares(self.side):
            part = square.overlap(window)
            values[part.inside(window)] = self.tile(self.grid, square)[part.inside(square)]
        return values

    def place(self, lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return place_on(self.grid, *project(lon, lat, LONLAT, self.grid.crs))

    def lowest(
        self, row: float, col: float, radii_m: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, float]:
        """Find the lowest elevation within each radius, its distance, and that to nodata, in m."""
        cell_m = self.grid.cell_width
        radii, reach = radii_m / cell_m, int(radii_m[-1] / cell_m) + 2
        lowest, voids = np.full((len(radii), 2), np.inf), np.full(1, np.inf)
        box = Window(int(row) - reach, int(col) - reach, int(row) + reach, int(col) + reach)
        for square in box.squares(self.side):
            down = max(square.top - row, row - square.bottom, 0)
            if down**2 + max(square.left - col, col - square.right, 0) ** 2 <= reach**2:
                y, x = float(row - square.top), float(col - square.left)
                lower_within(self.tile(self.grid, square), y, x, radii, lowest, voids)
        return lowest[:, 0], np.sqrt(lowest[:, 1]) * cell_m, float(np.sqrt(voids[0]) * cell_m)
