"""Write a pandas object as Parquet, and a GeoPandas one as a GeoPackage."""

import hashlib
import io
import tempfile
import warnings
from pathlib import Path

import dask
import geopandas as gpd
import pandas as pd
import pyogrio

from hydrodask.core.errors import InputError, some
from hydrodask.core.grid import LONLAT
from hydrodask.engine.store.folder import Folder

# For a Series with no name, and for its index: by the key of the study that it is given for.
_VALUES = {"discharge": "discharge", "glaciers.runoff": "runoff", "costs": "factor"}
_INDEX = {"discharge": "reach_id", "glaciers.runoff": "id", "glaciers.lowest_elevation": "id"}


class TableCopy:
    """A frame or series, with its index as columns and with types that a file can hold."""

    def __init__(self, key: str, given: pd.DataFrame | pd.Series) -> None:
        frame = _as_frame(key, given.compute() if dask.is_dask_collection(given) else given)
        if frame.shape[1] == 1 and not isinstance(frame, gpd.GeoDataFrame):
            remedy = "Give it an index of dates, ids or countries, or a column of them."
            raise InputError(key, "it has values, but nothing says what each is of", remedy)
        if key == "discharge.stations" and isinstance(frame, gpd.GeoDataFrame):
            frame = _with_positions(key, frame)
        self._frame, self._shapes = frame, isinstance(frame, gpd.GeoDataFrame)
        self.name = f"{key}.{'gpkg' if self._shapes else 'parquet'}"
        stream = io.BytesIO()
        frame.to_parquet(stream, index=False)
        self._parquet = stream.getvalue()

    def content_hash(self) -> str:
        return hashlib.sha256(self._parquet).hexdigest()

    def write(self, folder: Folder) -> None:
        folder.write(self.name, self._geopackage() if self._shapes else self._parquet)

    def _geopackage(self) -> bytes:
        # GDAL would take a column `fid` or `geom` for one of its own.
        options = {"FID": "hydrodask_fid", "GEOMETRY_NAME": "hydrodask_geometry"}
        with tempfile.TemporaryDirectory(prefix="hydrodask-") as folder, warnings.catch_warnings():
            warnings.filterwarnings("ignore", "'crs' was not provided")  # the reader says so
            file = Path(folder, "features.gpkg")
            pyogrio.write_dataframe(self._frame, file, layer_options=options)
            return file.read_bytes()


def _as_frame(key: str, given: pd.DataFrame | pd.Series) -> pd.DataFrame:
    def usual(names: dict[str, str], otherwise: str) -> str:
        return next((name for start, name in names.items() if key.startswith(start)), otherwise)

    labelled = given.index.dtype.kind not in "iu"
    if isinstance(given, gpd.GeoSeries):
        given = gpd.GeoDataFrame(geometry=given)
    elif isinstance(given, pd.Series):
        # pandas also makes a RangeIndex of ids that happen to count up, as from 1.
        numbered = isinstance(given.index, pd.RangeIndex) and given.index.start == 0
        labelled = not numbered or key.endswith(".legend")
        given = given.to_frame(usual(_VALUES, "value") if given.name is None else str(given.name))
    if given.columns.nlevels > 1:
        raise InputError(key, "its columns have several levels", "Give each column one name.")
    shapes = getattr(given, "active_geometry_name", None)
    if isinstance(given, gpd.GeoDataFrame) and shapes not in given:
        raise InputError(key, "it has no active geometry column", "Name it with `set_geometry`.")
    frame, index = pd.DataFrame(given).rename(columns=str), given.index
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if labelled and not shapes and index.names == [None]:
        dated = index.inferred_type in ("datetime64", "datetime", "date")
        dated |= bool(index[:1].astype(str).str.match(r"\d{4}-\d\d").any())
        index = index.rename("date" if dated else usual(_INDEX, "country"))
    frame = frame.reset_index(drop=True)
    for level, name in reversed(list(enumerate(index.names))):
        if name is not None and str(name) not in frame:
            frame.insert(0, str(name), index.get_level_values(level))
    if (twice := frame.columns.astype(str).str.lower().duplicated()).any():
        cause = f"it has several columns named {some(frame.columns[twice])}"
        raise InputError(key, cause, "Rename or drop one. Capitals make no difference.")
    columns = {name: _storable(values) for name, values in frame.items() if name != shapes}
    frame = pd.DataFrame({name: v for name, v in columns.items() if v.dtype != "geometry"})
    if not shapes:
        return frame
    frame = frame.drop(columns="geometry", errors="ignore").reindex(range(len(given)))
    return gpd.GeoDataFrame(frame, geometry=given.geometry.array)


def _storable(values: pd.Series) -> pd.Series:
    if isinstance(values.dtype, pd.CategoricalDtype):
        values = values.astype(object)
    if isinstance(values.dtype, pd.PeriodDtype):
        return values.dt.to_timestamp()
    values = values.infer_objects()
    return (
        values.astype("string")
        if values.dtype.kind in "Om" and values.dtype != "geometry"
        else values
    )


def _with_positions(key: str, stations: gpd.GeoDataFrame) -> pd.DataFrame:
    """Return a table whose `lon` and `lat` are those of the points."""
    if stations.crs is None or not (stations.geom_type == "Point").all():
        raise InputError(key, "it does not hold points with a CRS", "Give each station a point.")
    points = stations.geometry.to_crs(LONLAT)
    others = [name for name in stations if name.lower() not in ("lon", "lat", "geometry")]
    return pd.DataFrame(stations[others]).assign(lon=points.x, lat=points.y)
