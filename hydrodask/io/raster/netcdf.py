"""A raster in netCDF or Zarr."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from pyproj import CRS
from pyproj.exceptions import CRSError

from hydrodask.config.base import Source
from hydrodask.core.errors import InputError, some, suggestion
from hydrodask.core.grid import LONLAT, Window, parse_crs
from hydrodask.io.files import open_dataset
from hydrodask.io.raster.base import NAME_THE_CRS, RasterFile, ValueEncoding, checked_crs, north_up

if TYPE_CHECKING:
    import xarray as xr

SUFFIXES = (".nc", ".nc4", ".zarr")

_X = ("lon", "longitude", "x", "easting", "projection_x_coordinate")
_Y = ("lat", "latitude", "y", "northing", "projection_y_coordinate")
_USUAL_VARIABLES = ("lccs_class", "elevation", "elevation_m", "elevtn", "elv", "dem")
_AS_STORED = {"mask_and_scale": False, "decode_times": False, "decode_timedelta": False}


@dataclass(frozen=True)
class CfFile(RasterFile):
    variable: str
    y: str
    x: str

    def _stored(self, window: Window) -> np.ndarray:
        span = {self.y: slice(window.top, window.bottom), self.x: slice(window.left, window.right)}
        with open_dataset(self.path, **_AS_STORED) as dataset:
            values = dataset[self.variable].isel(span).load()
        return _unsigned(values.transpose(..., self.y, self.x).to_numpy(), values.attrs).reshape(
            window.shape
        )


def open_cf_file(path: str, source: Source) -> CfFile:
    with open_dataset(path, **_AS_STORED) as dataset:
        values = dataset[_variable(dataset, path, source.variable)]
        y, x = (str(_dimension(values, names)) for names in (_Y, _X))
        if more := [name for name, size in values.sizes.items() if size > 1 and name not in (y, x)]:
            cause = f"'{values.name}' holds {values.sizes[more[0]]} maps, along '{more[0]}'"
            raise InputError(path, cause, "Save the one that you want in a file of its own.")
        crs = checked_crs(source.crs or _crs(dataset, values, x, path), path)
        along_x, along_y = (_axis(values[name], crs, path) for name in (x, y))
        attributes = values.attrs
        marks = [attributes[key] for key in ("_FillValue", "missing_value") if key in attributes]
        nodata = _unsigned(np.hstack([[], *marks]).astype(values.dtype), attributes)
        return CfFile(
            path,
            north_up(path, crs, along_x, along_y, (values.sizes[y], values.sizes[x])),
            south_up=along_y[1] > 0,
            east_first=along_x[1] < 0,
            encoding=ValueEncoding(
                tuple(nodata.tolist()),
                float(attributes.get("scale_factor", 1)),
                float(attributes.get("add_offset", 0)),
            ),
            units=attributes.get("units"),
            variable=str(values.name),
            y=y,
            x=x,
        )


def _unsigned(values: np.ndarray, attributes: dict[str, Any]) -> np.ndarray:
    """Classic netCDF has no unsigned types, so it marks the signed ones that stand for them."""
    marked = values.dtype.kind == "i" and str(attributes.get("_Unsigned")).lower() == "true"
    return values.astype(f"u{values.itemsize}") if marked else values


def _dimension(values: "xr.DataArray", names: tuple[str, ...]) -> str | None:
    for name in values.dims:
        if name in values.coords:
            attributes = values[name].attrs
            said = (name, attributes.get("standard_name"), attributes.get("axis"))
            if any(str(word).lower() in names for word in said):
                return str(name)
    return None


def _variable(dataset: "xr.Dataset", path: str, wanted: str | None) -> str:
    maps = {
        str(name).lower(): str(name)
        for name, values in dataset.data_vars.items()
        if _dimension(values, _X) and _dimension(values, _Y)
    }
    if not maps:
        cause = "it has no variable along longitude and latitude, or x and y"
        raise InputError(path, cause, "Give a regular grid with its coordinates.")
    if wanted and wanted.lower() not in maps:
        raise InputError(path, f"it has no map '{wanted}'", suggestion(wanted, maps.values()))
    if wanted or len(maps) == 1:
        return maps[(wanted or next(iter(maps))).lower()]
    # Any other layer could share a file with an elevation, so only this one is safe to pick.
    if "lccs_class" in maps:
        return maps["lccs_class"]
    likely = next((maps[name] for name in _USUAL_VARIABLES if name in maps), min(maps.values()))
    remedy = f'Choose one: {{ path = "…", variable = "{likely}" }}.'
    raise InputError(path, f"it has several maps ({some(maps.values(), 12)})", remedy)


def _crs(dataset: "xr.Dataset", values: "xr.DataArray", x: str, path: str) -> str:
    names = (values.attrs.get("grid_mapping"), "spatial_ref", "crs")
    for attributes in (dataset[name].attrs for name in names if name in dataset.variables):
        try:
            return CRS.from_cf(attributes).to_wkt()
        except (CRSError, KeyError):
            continue
    if stated := values.attrs.get("crs") or dataset.attrs.get("crs"):
        return str(stated)
    if x.lower().startswith("lon") or str(values[x].attrs.get("units")).startswith("degree"):
        return LONLAT
    raise InputError(path, "it has no coordinate reference system (CRS)", NAME_THE_CRS)


def _axis(coordinate: "xr.DataArray", crs: str, path: str) -> tuple[float, float]:
    """The outer edge of the first cell, and the step to the next."""
    centres, geographic = coordinate.to_numpy().astype(float), parse_crs(crs).is_geographic
    if len(centres) < 2:
        raise InputError(path, f"it has one cell along '{coordinate.name}'", "Give a wider grid.")
    rounding = float(np.spacing(np.abs(coordinate.to_numpy()).max()))
    if geographic:
        centres = np.unwrap(centres, period=360)
    elif coordinate.attrs.get("units") == "km":
        per_km = 1e3 / parse_crs(crs).axis_info[0].unit_conversion_factor
        centres, rounding = centres * per_km, rounding * per_km
    count = np.arange(len(centres))
    step = (centres[-1] - centres[0]) / count[-1]
    if not np.abs(centres[0] + count * step - centres).max() < 2 * rounding + 0.05 * abs(step):
        cause = f"its cells are not evenly spaced along '{coordinate.name}'"
        raise InputError(path, cause, "Put it on a regular grid with gdalwarp.")
    # Coordinates in single precision or with few decimals hide a round step and origin.
    neat = 1 / round(1 / step) if abs(step) < 1 else round(step)
    first = round(2 * centres[0] / neat) * neat / 2
    if np.abs(first + count * neat - centres).max() <= rounding + 2e-3 * abs(step):
        return first - neat / 2, float(neat)
    return float(centres[0] - step / 2), float(step)
