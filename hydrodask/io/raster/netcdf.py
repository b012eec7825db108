"""A raster in netCDF or Zarr."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from hydrodask.config.base import Source
from hydrodask.core.errors import InputError, some
from hydrodask.core.grid import LONLAT, Window, parse_crs
from hydrodask.core.text import choose_name, find_name
from hydrodask.io.cf.variable import FileVariable, gridded_variables, horizontal_axes, stated_crs
from hydrodask.io.files import open_dataset
from hydrodask.io.raster.base import NAME_THE_CRS, RasterFile, ValueEncoding, checked_crs, north_up

if TYPE_CHECKING:
    import xarray as xr

# An attribute of the axes that we write, since centres give these two only to within rounding.
EDGE_AND_STEP = "hydrodask_edge_and_step"
_USUAL_VARIABLES = ("elevation", "elevation_m", "elevtn", "elv", "dem")


@dataclass(frozen=True)
class CfFile(RasterFile):
    variable: FileVariable
    unsigned: bool  # classic netCDF has no unsigned types, so it marks signed ones as such

    def _stored(self, window: Window) -> np.ndarray:
        box = slice(window.top, window.bottom), slice(window.left, window.right)
        values = self.variable.read(box, mask_and_scale=False)[..., 0]
        return values.astype(f"u{values.itemsize}") if self.unsigned else values


def open_cf_file(path: str, source: Source) -> CfFile:
    """Describe the one map of a netCDF file or Zarr store that `source` asks for."""
    with open_dataset(path, mask_and_scale=False) as dataset:
        values = dataset[_variable(gridded_variables(dataset), path, source.variable)]
        y_axis, x_axis = horizontal_axes(dataset, values)
        y, x = str(y_axis.dims[0]), str(x_axis.dims[0])
        if more := [name for name, size in values.sizes.items() if size > 1 and name not in (y, x)]:
            cause = f"'{values.name}' holds {values.sizes[more[0]]} maps, along '{more[0]}'"
            raise InputError(path, cause, "Save the one that you want in a file of its own.")
        named_lon = str(x_axis.name).lower().startswith("lon")
        in_degrees = named_lon or str(x_axis.attrs.get("units")).startswith("degree")
        in_degrees |= x_axis.attrs.get("standard_name") == "longitude"
        if not (crs := source.crs or stated_crs(dataset, values) or LONLAT * in_degrees):
            raise InputError(path, "it has no coordinate reference system (CRS)", NAME_THE_CRS)
        along_x, along_y = (_axis(axis, checked_crs(crs, path), path) for axis in (x_axis, y_axis))
        attributes = values.attrs
        marks = [attributes[key] for key in ("_FillValue", "missing_value") if key in attributes]
        unsigned = values.dtype.kind == "i" and str(attributes.get("_Unsigned")).lower() == "true"
        nodata = np.hstack([[], *marks]).astype(values.dtype)
        nodata = nodata.astype(f"u{nodata.itemsize}") if unsigned else nodata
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
            variable=FileVariable(path, str(values.name), (y, x)),
            unsigned=unsigned,
        )


def _variable(maps: list[str], path: str, named: str | None) -> str:
    if not maps:
        cause = "it has no variable along longitude and latitude, or x and y"
        raise InputError(path, cause, "Give a regular grid with its coordinates.")
    # Any other layer could share a file with an elevation, so only land cover is safe to pick.
    if (found := choose_name(path, "map", maps, named, "lccs_class")) or len(maps) == 1:
        return found or maps[0]
    likely = find_name(maps, *_USUAL_VARIABLES) or min(maps)
    remedy = f'Choose one: {{ path = "…", variable = "{likely}" }}.'
    raise InputError(path, f"it has several maps ({some(maps, 12)})", remedy)


def _axis(coordinate: "xr.DataArray", crs: str, path: str) -> tuple[float, float]:
    """Return the outer edge of an axis's first cell, and the step to the next."""
    centres, geographic = coordinate.to_numpy().astype(float), parse_crs(crs).is_geographic
    if len(centres) < 2:
        raise InputError(path, f"it has one cell along '{coordinate.name}'", "Give a wider grid.")
    edge, step = coordinate.attrs.get(EDGE_AND_STEP, (np.nan, np.nan))
    if np.abs(edge + (np.arange(len(centres)) + 0.5) * step - centres).max() < 1e-3 * abs(step):
        return float(edge), float(step)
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
