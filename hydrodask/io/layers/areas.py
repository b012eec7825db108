"""Areas, such as exclusions: a raster's non-zero cells, or shapes with a buffer."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from rasterio.features import rasterize

from hydrodask.config.base import Features, Source
from hydrodask.core.errors import InputError
from hydrodask.core.grid import Grid, Window
from hydrodask.io.files import find_files
from hydrodask.io.raster import rasters
from hydrodask.io.raster.resampling import values_at, values_on
from hydrodask.io.remote import name_of
from hydrodask.io.vector import vectors

# The WDPA gives an area that has no outline as a point, with its size in km² in this column.
REPORTED_AREA = "REP_AREA"
FEW_FEATURES = 5000  # so few that a mix of points and polygons can be searched for points


@dataclass(frozen=True)
class Areas:
    source: rasters.Raster | vectors.Vectors
    buffer_km: float = 0.0
    point_radius_m: float = 0.0  # of the largest point that stands for an area

    @property
    def files(self) -> list[str]:
        return self.source.files

    def cells(self, grid: Grid, window: Window) -> np.ndarray:
        """Mark the cells of a window whose centres lie in the areas."""
        if isinstance(self.source, rasters.Raster):
            return np.nan_to_num(values_on(self.source, grid, window)) != 0
        box = grid.lonlat_bounds(window)
        shapes = vectors.on_grid(self._shapes(self.source, box), grid, box)
        if not len(shapes):
            return np.zeros(window.shape, bool)
        return rasterize(shapes, window.shape, transform=grid.affine(window), dtype="uint8") > 0

    def hold(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        if isinstance(self.source, rasters.Raster):
            return np.nan_to_num(values_at(self.source, lon, lat, vectors.LONLAT)) != 0
        return containing_shape(self._shapes(self.source, box_around(lon, lat)), lon, lat) >= 0

    def _shapes(self, source: vectors.Vectors, box: vectors.Bounds) -> np.ndarray:
        features = source.near(box, self.buffer_km * 1e3 + self.point_radius_m)
        shapes, row = shapely.get_parts(features.geometry.to_numpy(), return_index=True)
        shapes, row = (values[~shapely.is_empty(shapes)] for values in (shapes, row))
        width_m = np.full(len(shapes), self.buffer_km * 1e3)
        if any(part.column(REPORTED_AREA) for part in source.parts):
            points = shapely.get_dimensions(shapes) == 0
            width_m += points * _radius_m(_reported_km2(features)[row] / np.bincount(row)[row])
            shapes, width_m = (values[~points | (width_m > 0)] for values in (shapes, width_m))
        if (widened := width_m > 0).any():
            shapes[widened] = vectors.buffered(shapes[widened], width_m[widened])
        _require_polygons(shapes, source.name)
        return shapes


def open_areas(features: Features, buffer_km: float = 0.0) -> Areas:
    source = open_raster_or_vectors(features)
    if isinstance(source, rasters.Raster):
        if features.where or buffer_km:
            cause = "'where' and 'buffer_km' work on vector files only, and this is a raster"
            raise InputError(features.path, cause, "Remove them, or give the areas as polygons.")
        return Areas(source)
    largest_km2 = 0.0
    for part in source.parts:
        sample = part.read(columns=[], max_features=100).geometry.dropna().to_numpy()
        if column := part.column(REPORTED_AREA):
            if (shapely.get_dimensions(sample) == 0).any() or part.count <= FEW_FEATURES:
                reported = part.read(columns=[column])
                points = reported[shapely.get_dimensions(reported.geometry.to_numpy()) == 0]
                largest_km2 = _reported_km2(points).max(initial=largest_km2)
        elif not (buffer_km or features.where):
            _require_polygons(sample, source.name)
    return Areas(source, buffer_km, float(_radius_m(largest_km2)))


def open_raster_or_vectors(source: Source) -> rasters.Raster | vectors.Vectors:
    """Open a raster or vector source."""
    whole = source.path.rstrip("/").lower().endswith(".gdb")
    paths = [source.path] if whole else find_files(source.path, rasters.SUFFIXES + vectors.SUFFIXES)
    if name_of(paths[0]).lower().endswith(rasters.SUFFIXES):
        return rasters.open_raster(source)
    return vectors.open_vectors(source)


def _reported_km2(features: pd.DataFrame) -> np.ndarray:
    columns = [column for column in features if column.upper() == REPORTED_AREA]
    reported = [pd.to_numeric(features[column], errors="coerce") for column in columns]
    return np.fmax.reduce(np.array(reported, float), initial=0)


def _radius_m(area_km2: np.ndarray | float) -> np.ndarray:
    return np.sqrt(area_km2 / np.pi) * 1e3


def _require_polygons(shapes: np.ndarray, name: str) -> None:
    if (shapely.get_dimensions(shapes) < 2).any():
        cause = "it holds points or lines, which cover no area"
        raise InputError(name, cause, "Give them a width with buffer_km.")


def box_around(lon: np.ndarray, lat: np.ndarray) -> vectors.Bounds:
    lon = lon - 360 * np.round((lon - lon[0]) / 360)
    return lon.min(), lat.min(), lon.max(), lat.max()


def containing_shape(shapes: np.ndarray, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """Return the index of the first lon/lat shape that holds each point, or -1."""
    first = np.full(len(lon), len(shapes))
    for shift in (0, 360):
        # The points make the tree, so that each large polygon is prepared once.
        shape, point = shapely.STRtree(shapely.points(lon + shift, lat)).query(shapes, "intersects")
        np.minimum.at(first, point, shape)
    return np.where(first < len(shapes), first, -1)
