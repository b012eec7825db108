"""Footprints as shapes in longitude and latitude."""

import numpy as np
import shapely
from affine import Affine
from rasterio import features

from hydrodask.core.grid import Grid
from hydrodask.core.ragged import spans


def reservoir_outline(runs: np.ndarray) -> shapely.Geometry:
    """The cells of a wall and its reservoir, with column and row for x and y."""
    rows, firsts, lasts = runs.T.astype(np.int64)
    top, left = rows.min(), firsts.min()
    wet = np.zeros((rows.max() - top + 1, lasts.max() - left + 1), np.uint8)
    wet.flat[spans((rows - top) * wet.shape[1] + firsts - left, lasts - firsts + 1)] = 1
    pieces = features.shapes(wet, wet, transform=Affine(1, 0, left - 0.5, 0, 1, top - 0.5))
    rings = (list(map(shapely.linearrings, piece["coordinates"])) for piece, _ in pieces)
    polygons = [shapely.polygons(shell, holes or None) for shell, *holes in rings]
    return shapely.multipolygons(polygons) if len(polygons) > 1 else polygons[0]


def in_lonlat(shapes: np.ndarray, grid: Grid) -> np.ndarray:
    """Shapes drawn in columns and rows. One that straddles the antimeridian runs past ±180°."""
    points, owner = shapely.get_coordinates(shapes, return_index=True)
    lon, lat = grid.lonlat(points[:, 1], points[:, 0])
    lon = lon - 360 * np.round((lon - lon[np.searchsorted(owner, owner)]) / 360)
    return shapely.set_coordinates(shapes.copy(), np.column_stack([lon, lat]))
