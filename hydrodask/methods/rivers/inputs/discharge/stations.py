"""A table of stations, expanded to one gauge for each row."""

import numpy as np

from hydrodask.config.discharge import Gauge, Stations
from hydrodask.core.errors import InputError, some
from hydrodask.core.grid import LONLAT, Grid, project
from hydrodask.io.files import find_files
from hydrodask.io.gauges.reader import read_records
from hydrodask.io.table.table_files import SUFFIXES
from hydrodask.io.table.tables import Table, read_table
from hydrodask.io.units import area_units_in, unit_factor

COLUMNS = {
    "id_column": (
        *("gauge_id", "station_id", "station_number", "station_no", "site_no", "grdc_no"),
        *("id", "station", "gauge", "code", "name"),
    ),
    "lon_column": ("lon", "longitude", "long", "gauge_lon", "dec_long_va", "x", "easting"),
    "lat_column": ("lat", "latitude", "gauge_lat", "dec_lat_va", "y", "northing"),
    "area_column": (
        *("area_km2", "drainage_area_km2", "catchment_area_km2", "area_gages2"),
        *("area", "drainage_area", "catchment_area", "drain_area_va"),
    ),
}
AREA_UNITS = {"drain_area_va": "mi2"}  # of the USGS
MAX_DISTANCE_M = 50_000  # beyond the DEM, so that a country's table serves for one basin


def station_gauges(stations: Stations, grid: Grid) -> tuple[dict[str, Gauge], list[str], list[str]]:
    """Return the gauges near the DEM by their ids, the table's files, and warnings."""
    if len(files := find_files(stations.path, SUFFIXES)) > 1:
        raise InputError(stations.path, "it names several tables of stations", "Name one file.")
    table = read_table(files[0], stations.layer)
    if stations.where:
        table = table.only(table.matching(stations.where))
    if table.cells.empty:
        raise InputError(table.file, "no station is in it, or fits `where`", "List one or more.")
    id_column, lon_column, lat_column, area_column = (_column(table, stations, k) for k in COLUMNS)
    ids = table.cells[id_column]
    if (wrong := ((ids == "") | ids.duplicated()).to_numpy()).any():
        raise table.wrong(id_column, wrong, "is empty or comes twice", "Give each its own id.")
    lon, lat = _positions(table, lon_column, lat_column, stations.crs)
    near = _near(lon, lat, grid)
    if not near.any():
        cause = f"none of its stations lies within {MAX_DISTANCE_M / 1e3:g} km of the DEM"
        raise InputError(table.file, cause, "Check its lon_column, lat_column and crs.")
    units = stations.units or area_units_in(area_column) or AREA_UNITS.get(area_column, "km2")
    area_km2 = table.numbers(area_column) * unit_factor(units, "km2", table.file)
    if (wrong := near & ~(area_km2 > 0)).any():
        remedy = "Give the station's drainage area, or leave it out with `where`."
        raise table.wrong(area_column, wrong, "is not an area", remedy)

    own_column = table.column("column")
    gauges = {}
    for row in np.flatnonzero(near):
        station, series = ids.iloc[row], stations.series
        own = {"lon": float(lon[row]), "lat": float(lat[row]), "area_km2": float(area_km2[row])}
        if "{id}" in series.path:
            series = series.model_copy(update={"path": series.path.replace("{id}", station)})
        elif own_column and not series.variable:
            series = series.model_copy(update={"variable": table.cells[own_column].iloc[row]})
        else:
            series = series.model_copy(update={"station": station})
        gauges[station] = series.model_copy(update=own)
    far = (
        f"{(~near).sum():,} of the {len(near):,} stations in {table.file} lie more than "
        f"{MAX_DISTANCE_M / 1e3:g} km beyond the DEM, and are left out: {some(ids[~near])}."
    )
    return gauges, files, [far] * (not near.all())


def no_station_has_flow(stations: Stations, first_id: str, first: Gauge) -> InputError:
    """Return the error for a `series` that has none of the stations, with the first one's cause."""
    cause = f"no station of {stations.path} has a flow in it"
    try:
        read_records(first)
    except InputError as error:
        cause += f" (for {first_id}, {error.args[1]})"
    remedy = "Check discharge.stations.series, and that id_column holds the ids which it uses."
    return InputError(stations.series.path, cause, remedy)


def _column(table: Table, stations: Stations, key: str) -> str:
    given = getattr(stations, key)
    if (found := table.column(*([given] if given else COLUMNS[key]))) is None:
        cause = f"it has no column '{given or COLUMNS[key][0]}'"
        remedy = f"Set discharge.stations.{key} to one of: {some(table.cells.columns, 20)}."
        raise InputError(table.file, cause, remedy)
    return found


def _positions(
    table: Table, lon_column: str, lat_column: str, crs: str | None
) -> tuple[np.ndarray, np.ndarray]:
    lon, lat = project(table.numbers(lon_column), table.numbers(lat_column), crs or LONLAT, LONLAT)
    remedy = "Give degrees, or the table's crs; or leave the station out with `where`."
    for column, degrees, most in ((lon_column, lon, 360), (lat_column, lat, 90)):
        if (wrong := ~(np.abs(degrees) <= most)).any():
            raise table.wrong(column, wrong, "is not a position", remedy)
    return lon, lat


def _near(lon: np.ndarray, lat: np.ndarray, grid: Grid) -> np.ndarray:
    (rows, cols), sizes = grid.cells_at(lon, lat, LONLAT), grid.cell_sizes()
    row, col = np.clip(rows, 0, grid.rows - 1), np.clip(cols, 0, grid.cols - 1)
    beyond_m = np.hypot((rows - row) * sizes.height_m[row], (cols - col) * sizes.width_m[row])
    return beyond_m <= MAX_DISTANCE_M
