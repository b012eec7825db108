"""Lists of dams (NID, Global Dam Watch, GRanD, GOODD or any points) and of power plants (WRI)."""

import os
import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import shapely

from hydrodask.config.base import Features
from hydrodask.core.constants import FOOT_M
from hydrodask.core.errors import InputError, some, suggestion
from hydrodask.core.grid import LONLAT, project
from hydrodask.io.files import find_files
from hydrodask.io.table.tables import Table, read_source
from hydrodask.io.units import UNITS, plain
from hydrodask.io.vector.vectors import SUFFIXES, open_vectors

SQUARE_MILE_KM2 = (5280 * FOOT_M / 1e3) ** 2
TALLEST_DAM_M = 400  # a quarter more than any that stands
WIDEST_DAM_DEGREES = 0.2  # with all its dikes
_TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".parquet")

_LON = ("longitude", "lon", "long", "lng", "long_dd", "long_riv", "longitud", "x")
_LAT = ("latitude", "lat", "lat_dd", "lat_riv", "latitud", "y")
_NID_ID = ("nid_id", "nidid")
_USES = ("purposes", "purpose_ids", "primary_purpose", "primary_purpose_id", "main_use")
_NOT_STANDING = "planned|proposed|removed|destroyed|replaced|subsumed"
_HEIGHTS = (
    *("nid_height_(ft)", "nid_height", "dam_hgt_m", "dam_height_m", "dam_height_(m)", "height_m"),
    *("height_(m)", "dam_height_(ft)", "height_ft", "height_(ft)", "dam_height", "height"),
)
_POWERED = dict.fromkeys(("true", "yes", "y", "1", "1.0"), True)
_POWERED |= dict.fromkeys(("false", "no", "n", "0", "0.0"), False)


@dataclass(frozen=True)
class Points:
    """Dams or plants with a `lon` and `lat`. Rows with no position are counted in `unplaced`."""

    rows: pd.DataFrame
    files: list[str]
    unplaced: int
    not_standing: int = 0  # planned or removed, and left out


def read_dams(source: Features) -> Points:
    """Read a row a structure: `dam_id`, `name`, `source`, `height_m`, `drainage_km2`, `powered`.

    What the list does not say is missing. A dike has the id of its main dam.
    """
    frames, not_standing = [], 0
    for table, lon, lat in _located(source):
        columns = {
            "dam_id": _ids(table, lon, lat),
            "name": _text(table, "dam_name", "name"),
            "source": os.path.basename(table.file.partition("?")[0]),
            "lon": lon,
            "lat": lat,
            "height_m": _height_m(table, source),
            "drainage_km2": _drainage_km2(table),
            "powered": _powered(table),
        }
        standing = np.isnan(_positive(table, table.column("rem_year")))
        standing &= ~_text(table, "timeline").str.contains(_NOT_STANDING, case=False).to_numpy(bool)
        not_standing += int((~standing).sum())
        frames.append(pd.DataFrame(columns)[standing])
    return replace(_points(frames, source), not_standing=not_standing)


def read_power_plants(source: Features) -> Points:
    """Read a row for each hydropower plant: `name`, `capacity_mw`, `generation_gwh`."""
    frames = []
    for table, lon, lat in _located(source):
        years = [name for name in table.cells if re.fullmatch(r"(?i)generation.gwh.\d{4}", name)]
        generation = pd.DataFrame({name: table.numbers(name) for name in years}, range(len(lon)))
        columns = {
            "name": _text(table, "name"),
            "lon": lon,
            "lat": lat,
            "capacity_mw": _positive(table, table.column("capacity_mw")),
            "generation_gwh": generation.mean(axis=1).to_numpy(float),
        }
        fuel = _text(table, "primary_fuel").str.lower()
        frames.append(pd.DataFrame(columns)[fuel.isin(["hydro", ""])])
    return _points(frames, source)


def _points(frames: list[pd.DataFrame], source: Features) -> Points:
    rows = pd.concat(frames, ignore_index=True)
    placed = rows[["lon", "lat"]].notna().all(axis=1)
    return Points(rows[placed].reset_index(drop=True), _files(source), int((~placed).sum()))


def _files(source: Features) -> list[str]:
    return find_files(source.path, SUFFIXES + _TABLES)


def _located(source: Features) -> list[tuple[Table, np.ndarray, np.ndarray]]:
    """Read the rows of each file that pass the filter, with their longitudes and latitudes."""
    return [
        (_from_table if path.partition("?")[0].lower().endswith(_TABLES) else _from_vectors)(
            source.model_copy(update={"path": path})
        )
        for path in _files(source)
    ]


def _from_vectors(source: Features) -> tuple[Table, np.ndarray, np.ndarray]:
    features = open_vectors(source, LONLAT).near((-180, -90, 180, 90))
    if (shapely.get_dimensions(features.geometry.to_numpy()) > 0).any():
        remedy = "Give the layer of points, not that of reservoirs."
        raise InputError(source.path, "it holds lines or areas", remedy)
    points = shapely.centroid(features.geometry.to_numpy())
    cells = pd.DataFrame(features.drop(columns="geometry")).astype("string").fillna("")
    cells = cells.apply(lambda column: column.str.strip()).set_axis(range(1, len(cells) + 1))
    lon = shapely.get_x(points)
    return Table(source.path, cells, ","), lon - 360 * (lon > 180), shapely.get_y(points)


def _from_table(source: Features) -> tuple[Table, np.ndarray, np.ndarray]:
    table = read_source(source)
    if source.where:
        table = table.only(table.matching(source.where))
    x, y = table.column(*_LON), table.column(*_LAT)
    if x is None or y is None:
        cause = f"it has no longitude and latitude among its columns ({some(table.cells)})"
        raise InputError(table.file, cause, "Name them 'lon' and 'lat'.")
    lon, lat = project(table.numbers(x), table.numbers(y), source.crs or LONLAT, LONLAT)
    for column, off_earth in ((y, np.abs(lat) > 90), (x, np.abs(lon) > 360)):
        if (wrong := off_earth & np.isfinite(table.numbers(column))).any():
            remedy = 'Correct it, or name its CRS: { path = "…", crs = "EPSG:32632" }.'
            raise table.wrong(column, wrong, "is not in degrees", remedy)
    nowhere = ((lon == 0) & (lat == 0)) | ~np.isfinite(lon + lat)
    return table, np.where(nowhere, np.nan, lon - 360 * (lon > 180)), lat


def _column(table: Table, *names: str) -> str | None:
    """Find a column, also in camel case: the NID's GeoPackage has `nidHeight`."""
    return table.column(*(spelt for name in names for spelt in (name, name.replace("_", ""))))


def _text(table: Table, *names: str) -> pd.Series:
    column = _column(table, *names)
    values = table.cells[column].tolist() if column else [""] * len(table.cells)
    return pd.Series(values, dtype="string")


def _ids(table: Table, lon: np.ndarray, lat: np.ndarray) -> pd.Series:
    """Return each dam's id, or its row number where the id is empty or shared by distant dams."""
    given = _text(table, *_NID_ID, "gdw_id", "grand_id", "dam_id", "id")
    useless = given.isin(["", "0"])  # a GIS fills a new column of ids with 0
    if not table.column(*_NID_ID):
        places = pd.DataFrame({"lon": lon, "lat": lat}).groupby(given)
        spread = places.transform("max") - places.transform("min")
        useless |= (spread > WIDEST_DAM_DEGREES).any(axis=1)
    return given.mask(
        useless, pd.Series([f"row {row}" for row in table.cells.index], dtype="string")
    )


def _positive(table: Table, column: str | None) -> np.ndarray:
    """Read a column, with NaN for the 0 or -99 that lists write for an unknown value."""
    values = table.numbers(column) if column else np.full(len(table.cells), np.nan)
    return np.where(values > 0, values, np.nan)


def _height_m(table: Table, source: Features) -> np.ndarray:
    column = table.column(source.variable) if source.variable else _column(table, *_HEIGHTS)
    if column is None:
        if source.variable:
            cause = f"it has no column '{source.variable}'"
            raise InputError(table.file, cause, suggestion(source.variable, table.cells))
        if alike := [name for name in table.cells if re.search("(?i)height|hgt", name)]:
            remedy = f'Name it: {{ path = "…", variable = "{alike[0]}", units = "m" or "ft" }}.'
            raise InputError(table.file, f"is '{alike[0]}' the height of the dams", remedy)
        return _positive(table, None)
    units = plain(source.units or (re.findall(r"[A-Za-z]+", column) or [""])[-1])
    if units not in UNITS["m"] and not source.units and table.column(*_NID_ID):
        units = "ft"
    if units not in UNITS["m"]:
        remedy = 'Give "m" or "ft" in the study: { path = "…", units = "m" }.'
        raise InputError(table.file, f"the units of '{column}' are not known", remedy)
    height_m = _positive(table, column) * UNITS["m"][units]
    if (wrong := height_m > TALLEST_DAM_M).any():
        remedy = "Correct it or its units, or leave it out with `where`."
        raise table.wrong(column, wrong, f"is over {TALLEST_DAM_M} m", remedy)
    return height_m


def _drainage_km2(table: Table) -> np.ndarray:
    if table.column(*_NID_ID):
        column = _column(table, "drainage_area_(sq_miles)", "drainage_area")
        return _positive(table, column) * SQUARE_MILE_KM2
    return _positive(table, table.column("catch_skm", "drainage_km2", "drainage_area_km2"))


def _powered(table: Table) -> pd.Series:
    """Return whether any of a dam's uses is power; missing if the list gives it no use."""
    if column := table.column("powered"):
        text = _text(table, column).str.lower()
        if (wrong := ~text.isin([*_POWERED, ""]).to_numpy()).any():
            raise table.wrong(column, wrong, "is neither yes nor no", "Correct it.")
        return text.map(_POWERED).astype("boolean")
    uses = [_text(table, name).str.lower() for name in _USES]
    words = uses[0].str.cat(uses[1:], sep=" ")
    # Older copies of the NID have a letter for each purpose.
    lettered = uses[0].str.fullmatch("[cdfghinoprst]+") & uses[0].str.contains("h")
    secondary = _text(table, "use_elec").str.lower().isin(["main", "major", "sec"])
    rated = _positive(table, table.column("power_mw", "capacity_mw")) > 0
    powered = (words.str.contains("hydro") | lettered | secondary | rated).astype("boolean")
    known = words.str.replace("unknown", "").str.contains("[a-z]")
    return powered.where(powered | known)
