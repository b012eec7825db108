"""Glacier outlines: RGI 5, 6 or 7, or any file of polygons."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from hydrodask.config.glaciers import Outlines
from hydrodask.core.errors import InputError
from hydrodask.core.grid import LONLAT, WGS84
from hydrodask.io.remote import name_of
from hydrodask.io.vector.vectors import VectorFile, Vectors, open_vectors, repaired, reprojected
from hydrodask.io.vector.where import matches

ID_COLUMNS = ("rgi_id", "rgiid", "glacier_id", "id", "sgi-id", "sgi_id", "glimsid", "glims_id")
RGI_ID = re.compile(r"RGI\d\d-\d\d\.\d{5}|RGI2000-v\d\.\d-[GC]-\d\d-\d{5}", re.IGNORECASE)
_PART = r"_d\d\d$"  # how OGGM names the pieces of a glacier that it has divided


@dataclass(frozen=True)
class OutlineFiles:
    vectors: Vectors
    id_column: str | None

    @property
    def files(self) -> list[str]:
        return self.vectors.files

    def slabs(self, size: int) -> dict[str, "OutlineBatch"]:
        parts, where = self.vectors.parts, self.vectors.where
        return {
            f"{number}_{start}": OutlineBatch(
                part, where, self.id_column, len(parts) > 1, start, size
            )
            for number, part in enumerate(parts)
            for start in range(0, part.count, size)
        }


@dataclass(frozen=True)
class OutlineBatch:
    """A range of features in one file of outlines."""

    file: VectorFile
    where: str | None
    id_column: str | None
    among_others: bool
    start: int
    size: int

    def read(self) -> pd.DataFrame:
        """Read a row for each feature. `outline` is WKB in lon/lat, or None if beyond repair."""
        given = self.file.read(skip_features=self.start, max_features=self.size, on_invalid="fix")
        given.index = pd.RangeIndex(self.start + 1, self.start + 1 + len(given))
        if self.where and len(given):
            given = given[matches(given, self.where, self.file.path)]

        def text(*names: str) -> pd.Series:
            column = self.file.column(*names)
            values = given[column] if column else pd.Series(None, given.index, object)
            if pd.api.types.is_float_dtype(values) and (values.dropna() % 1 == 0).all():
                values = values.astype("Int64")
            return values.astype("string").str.strip().replace("", None)

        def number(values: pd.Series) -> pd.Series:
            return pd.to_numeric(values, errors="coerce").astype(float)

        prefix = f"{name_of(self.file.path).partition('.')[0]}-" * self.among_others
        numbered = pd.Series([f"{prefix}{row}" for row in given.index], given.index, "string")
        ids = plain_ids(text(*[self.id_column] if self.id_column else ID_COLUMNS).fillna(numbered))
        shapes, mended = _polygons(given.geometry.to_numpy(), self.file.crs)
        # RGI 5 packs form, terminus type, surging and divides into the four digits of GlacType.
        packed = text("glactype").str.zfill(4)
        surge = number(text("surging", "surge_type").fillna(packed.str[2]))
        year = number(text("src_date", "bgndate", "year_acq", "year").str[:4])
        area_km2 = number(text("area_km2", "area")).to_numpy()
        table = {
            "id": ids,
            "name": text("glac_name", "name").str.replace(r"[\x00-\x1f\x7f-\x9f]", "", regex=True),
            "region": number(text("o1region").fillna(ids.map(rgi_number).astype("string").str[:2])),
            "basin": text("basin"),
            "area_km2": _areas_km2(area_km2, shapes),
            "outline_year": year.where(year.between(1800, 2200)),
            "surging": surge.isin((1, 2, 3)).astype(float).where(surge.between(0, 3)),
            "tidewater": number(text("termtype", "term_type").fillna(packed.str[1])) == 1,
            "repaired": mended,
            **dict(zip(("west", "south", "east", "north"), shapely.bounds(shapes).T, strict=True)),
            "outline": shapely.to_wkb(shapes),
        }
        return pd.DataFrame(table).reset_index(drop=True)


def open_outlines(source: Outlines) -> OutlineFiles:
    vectors = open_vectors(source)
    for part in vectors.parts:
        part.column(named=source.id_column)
    if not any(part.count for part in vectors.parts):
        raise InputError(source.path, "it holds no outline", "Give a file of glacier polygons.")
    return OutlineFiles(vectors, source.id_column)


def plain_ids(ids: pd.Series) -> pd.Series:
    return ids.astype("string").str.strip().str.replace(_PART, "", regex=True)


def rgi_number(text: str) -> str | None:
    """Extract the region and number, as in 11.00897, from text that holds an RGI id."""
    found = RGI_ID.search(text)
    return f"{found[0][-8:-6]}.{found[0][-5:]}" if found else None


def _polygons(shapes: np.ndarray, crs: str) -> tuple[np.ndarray, np.ndarray]:
    """Return each shape as a valid lon/lat polygon (or None), and mark the repaired ones."""
    points, owner = shapely.get_coordinates(shapes, return_index=True)
    shapes = shapes.copy()
    shapes[owner[~np.isfinite(points).all(1)]] = None
    mended = ~shapely.is_valid(shapes)
    shapes = reprojected(repaired(shapes), crs, LONLAT)
    for index in np.flatnonzero(shapely.get_type_id(shapes) == 7):  # a collection
        parts = shapely.get_parts(shapes[index])
        shapes[index] = shapely.union_all(parts[shapely.get_dimensions(parts) == 2])
    west, south, east, north = shapely.bounds(shapes).T
    with np.errstate(invalid="ignore"):
        sound = (shapely.area(shapes) > 0) & (south >= -90) & (north <= 90) & (east - west <= 360)
        for index in np.flatnonzero(sound & (east - west > 180)):  # across the antimeridian
            turned = shapely.transform(shapes[index], lambda xy: xy + (xy < 0) * (360, 0))
            shapes[index] = shapely.make_valid(turned, method="structure", keep_collapsed=False)
    shapes[~sound] = None
    return shapes, mended & sound


def _areas_km2(stated_km2: np.ndarray, shapes: np.ndarray) -> np.ndarray:
    """Return the inventory's areas, or measured ones where those are missing or implausible."""
    _, south, _, north = shapely.bounds(shapes).T
    lat = np.radians((south + north) / 2)
    km2_per_degree2 = np.radians(WGS84.b / 1e3) ** 2 * np.cos(lat)
    measured_km2 = shapely.area(shapes) * km2_per_degree2 / (1 - WGS84.es * np.sin(lat) ** 2) ** 2
    ratio = stated_km2 / measured_km2
    return np.where(
        ((ratio > 0.1) & (ratio < 10)) | np.isnan(measured_km2), stated_km2, measured_km2
    )
