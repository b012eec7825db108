"""Vector files, read a box at a time."""

import codecs
import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from hydrodask.config.base import Source
from hydrodask.core.errors import InputError, some, suggestion
from hydrodask.core.grid import (
    LONLAT,
    WGS84,
    Bounds,
    Grid,
    parse_crs,
    project,
    project_bounds,
    same_crs,
)
from hydrodask.core.text import choose_name
from hydrodask.io.files import REFETCH, find_files
from hydrodask.io.raster.base import checked_crs
from hydrodask.io.vector.archives import Member, gdal_path, members
from hydrodask.io.vector.where import matches

SUFFIXES = (".shp", ".gpkg", ".geojson", ".json", ".fgb", ".gml", ".kml", ".zip", ".gdb")
METRES_PER_DEGREE = 110_500  # of latitude, at least
# Edges are cut to this length before they change projection, as straight lines then bend.
EDGE_M = 1000
# The WDPA comes as polygons and points, and its shapefiles in three parts.
_WDPA_LAYER = re.compile("(wdpa|wdoecm).*(poly|point)", re.IGNORECASE)
MAX_ROWS_FILTERED = 500_000  # on opening, to see whether a filter keeps any


@dataclass(frozen=True)
class VectorFile:
    path: str
    layer: str | None
    crs: str
    columns: tuple[str, ...]
    count: int
    bounds: Bounds
    member: Member = ()

    def read(self, **options: Any) -> gpd.GeoDataFrame:
        with _readable(self.path):
            local = gdal_path(self.path, self.member)
            read = partial(pyogrio.read_dataframe, local, self.layer, force_2d=True, **options)
            try:
                return read()
            except UnicodeDecodeError:
                frame = read(encoding="ISO-8859-1")  # in which any bytes are text
            for name in frame.select_dtypes(["object", "string"]):
                frame[name] = frame[name].map(_mended)
            return frame.rename(columns=_mended)

    def column(self, *usual: str, named: str | None = None) -> str | None:
        """Return the column that the study `named`, or the first `usual` one that the file has."""
        return choose_name(self.path, "column", self.columns, named, *usual)


@dataclass(frozen=True)
class Vectors:
    """The features of one or more files that a `where` filter picks."""

    name: str
    parts: tuple[VectorFile, ...]
    where: str | None = None

    @property
    def files(self) -> list[str]:
        return list(dict.fromkeys(part.path for part in self.parts))

    def filter_warnings(self, key: str) -> list[str]:
        """Warn if `where` keeps no feature at all, and show what its columns do hold."""
        if not self.where or sum(part.count for part in self.parts) > MAX_ROWS_FILTERED:
            return []
        frames = []
        for part in self.parts:
            named = [name for name in part.columns if name.lower() in self.where.lower()]
            frames.append(part.read(columns=named or None, read_geometry=False))
            if matches(frames[-1], self.where, part.path).any():
                return []
        rows = pd.concat(frames)
        held = "; ".join(f"{name} holds {some(rows[name].dropna().unique(), 8)}" for name in rows)
        return [f"{key} does nothing: no feature of {self.name} has {self.where} ({held})."]

    def near(self, box: Bounds, margin_m: float = 0.0) -> gpd.GeoDataFrame:
        """Read the features within `margin_m` of a lon/lat box, repaired and in lon/lat."""
        frames = [self._read(part, widened(box, margin_m)) for part in self.parts]
        return pd.concat(frames, ignore_index=True)

    def _read(self, part: VectorFile, box: Bounds) -> gpd.GeoDataFrame:
        if parse_crs(part.crs).is_geographic:
            boxes = wrapped_boxes(box)
        else:
            # Far from home a projection breaks down, so keep to where the file has features.
            boxes = shared_boxes(box, widened(project_bounds(part.bounds, part.crs, LONLAT), 1e4))
            boxes = [project_bounds(shared, LONLAT, part.crs) for shared in boxes]
        frames = [
            part.read(bbox=bbox, fid_as_index=True) for bbox in boxes if overlap(bbox, part.bounds)
        ]
        frame = pd.concat(frames) if frames else part.read(max_features=1).iloc[:0]
        frame = frame[~frame.index.duplicated()].sort_index()
        if self.where and len(frame):
            frame = frame[matches(frame, self.where, part.path)]
        shapes = reprojected(repaired(frame.geometry.to_numpy()), part.crs, LONLAT)
        return frame.set_geometry(gpd.array.from_shapely(shapes, crs=LONLAT))


def _mended(text: Any) -> Any:
    """Decode what was read as Latin-1. A shapefile cuts long text, at times within a character."""
    if not isinstance(text, str):
        return text
    try:
        return codecs.getincrementaldecoder("utf-8")().decode(text.encode("latin-1"))
    except UnicodeError:  # it was no UTF-8, whatever the file says
        return text


def open_vectors(source: Source, default_crs: str | None = None) -> Vectors:
    geodatabase = source.path.rstrip("/").lower().endswith(".gdb") and os.path.isdir(source.path)
    paths = [source.path] if geodatabase else find_files(source.path, SUFFIXES)
    parts = tuple(
        _describe(path, member, layer, source.crs, default_crs)
        for path in paths
        for member, layer in _layers(path, source.layer)
    )
    where = getattr(source, "where", None)
    for part in parts if where else ():
        matches(part.read(max_features=100, read_geometry=False), str(where), part.path)
    return Vectors(source.path, parts, where)


@contextmanager
def _readable(path: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # GDAL's notes on what it mended
            yield
    except (DataSourceError, DataLayerError, shapely.errors.GEOSException) as error:
        cause = f"it cannot be read as a vector file ({str(error).partition(';')[0]})"
        raise InputError(path, cause, REFETCH) from error
    except UnicodeDecodeError as error:
        remedy = "Save it again as UTF-8, or name a shapefile's encoding in its .cpg file."
        raise InputError(path, f"its text is not {error.encoding}", remedy) from error


def _layers(path: str, wanted: str | None) -> list[tuple[Member, str]]:
    """Choose the layers of a file or archive: the one `wanted`, the only one, or the WDPA's."""
    with _readable(path):
        found = [
            (member, name)
            for member in members(path)
            for name, kind in pyogrio.list_layers(gdal_path(path, member))
            if kind
        ]
    names = list(dict.fromkeys(name for _, name in found))
    if not names:
        raise InputError(path, "it holds no geometry", "Give a file of points, lines or areas.")
    if wanted is None and len(names) > 1 and not all(map(_WDPA_LAYER.match, names)):
        remedy = f'Choose one: {{ path = "…", layer = "{names[0]}" }}.'
        raise InputError(path, f"it has several layers ({', '.join(names)})", remedy)
    if wanted is not None and wanted not in names:
        raise InputError(path, f"it has no layer '{wanted}'", suggestion(wanted, names))
    found = [(member, name) for member, name in found if wanted in (None, name)]
    # An archive may hold the same data in two formats.
    formats = [member[-1].rpartition(".")[2].lower() if member else "" for member, _ in found]
    return [layer for layer, kind in zip(found, formats, strict=True) if kind == formats[0]]


def _describe(
    path: str, member: Member, layer: str, crs: str | None, default_crs: str | None
) -> VectorFile:
    local = gdal_path(path, member)
    with _readable(path):
        info = pyogrio.read_info(local, layer, force_feature_count=True, force_total_bounds=True)
    bounds = info["total_bounds"] or (0.0, 0.0, 0.0, 0.0)
    in_degrees = max(map(abs, bounds[::2])) <= 360 and max(map(abs, bounds[1::2])) <= 90.001
    crs = crs or info["crs"] or (default_crs if in_degrees else None)
    if crs is None or (parse_crs(checked_crs(crs, path)).is_geographic and not in_degrees):
        cause = "it has no CRS" if crs is None else "its coordinates are not the degrees of its CRS"
        raise InputError(path, cause, 'Name it in the study: { path = "…", crs = "EPSG:32632" }.')
    return VectorFile(path, layer, crs, tuple(info["fields"]), info["features"], bounds, member)


def overlap(one: Bounds, other: Bounds) -> bool:
    return one[0] <= other[2] and other[0] <= one[2] and one[1] <= other[3] and other[1] <= one[3]


def wrapped_boxes(box: Bounds) -> list[Bounds]:
    """Return a lon/lat box, and its copies 360° to the west and to the east."""
    return [(box[0] + shift, box[1], box[2] + shift, box[3]) for shift in (0, -360, 360)]


def shared_boxes(box: Bounds, other: Bounds) -> list[Bounds]:
    """Return the parts of `box` that lie in `other`, in any convention of longitude."""
    return [
        (max(box[0], near[0]), max(box[1], near[1]), min(box[2], near[2]), min(box[3], near[3]))
        for near in wrapped_boxes(other)
        if overlap(box, near)
    ]


def widened(box: Bounds, margin_m: float) -> Bounds:
    """Return a lon/lat box that holds everything within `margin_m` of `box`."""
    degrees = margin_m / METRES_PER_DEGREE
    south, north = max(box[1] - degrees, -90), min(box[3] + degrees, 90)
    across = min(degrees / max(np.cos(np.radians(max(-south, north))), 1e-9), 180)
    return box[0] - across, south, box[2] + across, north


def repaired(shapes: np.ndarray) -> np.ndarray:
    shapes = shapes.copy()
    broken = ~shapely.is_valid(shapes) & ~shapely.is_missing(shapes)
    shapes[broken] = shapely.make_valid(shapes[broken], method="structure", keep_collapsed=False)
    return shapes


def reprojected(shapes: np.ndarray, source: str, target: str) -> np.ndarray:
    if same_crs(source, target):
        return shapes
    edge = EDGE_M / METRES_PER_DEGREE if parse_crs(source).is_geographic else EDGE_M
    return shapely.transform(
        shapely.segmentize(shapes, edge),
        lambda x, y: project(x, y, source, target),
        interleaved=False,
    )


def on_grid(shapes: np.ndarray, grid: Grid, box: Bounds) -> np.ndarray:
    """Clip lon/lat shapes to a lon/lat box, and project them to the grid's CRS."""
    west, south, east, north = widened(box, EDGE_M)
    pieces = []
    for shift in (0, -360, 360):
        cut = shapely.clip_by_rect(shapes, west + shift, south, east + shift, north)
        cut = cut[~shapely.is_empty(cut) & ~shapely.is_missing(cut)]
        pieces.append(shapely.transform(cut, lambda xy, shift=shift: xy - (shift, 0)))
    return reprojected(np.concatenate(pieces), LONLAT, grid.crs)


def buffered(shapes: np.ndarray, distance_m: float | np.ndarray) -> np.ndarray:
    """Widen lon/lat shapes by a ground distance, each on an equidistant plane around itself."""
    centres = shapely.get_coordinates(shapely.centroid(shapely.envelope(shapes)))
    planar = shapely.segmentize(shapes, 10 * EDGE_M / METRES_PER_DEGREE)
    points, owner = shapely.get_coordinates(planar, return_index=True)
    azimuth, _, metres = WGS84.inv(*centres[owner].T.tolist(), *points.T.tolist())
    offsets = np.multiply(metres, [np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))])
    wide = shapely.buffer(shapely.set_coordinates(planar, offsets.T), distance_m, quad_segs=32)

    offsets, owner = shapely.get_coordinates(wide, return_index=True)
    azimuth = np.degrees(np.arctan2(*offsets.T))
    lon, lat, _ = WGS84.fwd(centres[owner, 0], centres[owner, 1], azimuth, np.hypot(*offsets.T))
    lon = lon - 360 * np.round((lon - centres[owner, 0]) / 360)
    return shapely.set_coordinates(wide, np.column_stack([lon, lat]))
