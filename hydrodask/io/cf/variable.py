"""The one reader of netCDF and Zarr variables: find a variable's axes and CRS, and read it."""

import re
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from pyproj import CRS
from pyproj.exceptions import CRSError

from hydrodask.core.errors import InputError, some
from hydrodask.core.text import choose_name, find_name
from hydrodask.io.files import open_dataset

if TYPE_CHECKING:
    import xarray as xr

# For files that lack the CF attributes: the usual names of the geographic and the projected axis.
_AXIS_NAMES = {
    "latitude": (("lat", "latitude"), "Y", ("y", "northing", "projection_y_coordinate")),
    "longitude": (("lon", "longitude", "long"), "X", ("x", "easting", "projection_x_coordinate")),
}


def find_axis(dataset: "xr.Dataset", values: "xr.DataArray", axis: str) -> "xr.DataArray | None":
    """Return the coordinate of `values` along "latitude" or "longitude", be it projected or not."""
    geographic, letter, projected = _AXIS_NAMES[axis]
    along = [n for n, v in dataset.variables.items() if v.ndim == 1 and v.dims[0] in values.dims]
    # Beside a grid mapping, latitudes and longitudes only label the axes of the projection.
    names = projected + geographic if _grid_mappings(dataset, values) else geographic + projected
    if (name := find_name(along, *names)) is None:
        import cf_xarray  # noqa: F401  (slow to import; it registers the accessor)

        cf = dataset[along].set_coords(along).cf
        found = cf.coordinates.get(axis, []) + cf.axes.get(letter, [])
        name = next(iter(found + cf.standard_names.get(projected[-1], [])), None)
    return dataset[name] if name else None


def horizontal_axes(dataset: "xr.Dataset", values: "xr.DataArray") -> list["xr.DataArray"]:
    """Return the y and x coordinates of a variable on a rectilinear grid; else an empty list."""
    axes = [a for axis in _AXIS_NAMES if (a := find_axis(dataset, values, axis)) is not None]
    return axes if len({axis.dims for axis in axes}) == 2 else []


def gridded_variables(dataset: "xr.Dataset") -> list[str]:
    """Return the names of the variables that lie on a rectilinear grid."""
    return [
        str(n) for n, v in dataset.data_vars.items() if v.ndim > 1 and horizontal_axes(dataset, v)
    ]


def _grid_mappings(dataset: "xr.Dataset", values: "xr.DataArray") -> list[dict[str, Any]]:
    names = (values.attrs.get("grid_mapping"), "spatial_ref", "crs", *map(str, dataset.variables))
    found = [dataset.variables[name].attrs for name in names if name in dataset.variables]
    return [said for said in found if {"grid_mapping_name", "crs_wkt", "spatial_ref"} & set(said)]


def stated_crs(dataset: "xr.Dataset", values: "xr.DataArray") -> str | None:
    """Return the CRS of a variable's grid mapping, or that of an attribute `crs`."""
    for attributes in _grid_mappings(dataset, values):
        try:
            return CRS.from_cf(attributes).to_wkt()
        except (CRSError, KeyError):
            continue
    return str(values.attrs.get("crs") or dataset.attrs.get("crs") or "") or None


def choose_variable(
    dataset: "xr.Dataset", named: str | None, usual: tuple[str, ...], path: str
) -> str:
    """Return the variable that the study names, else a usual one, else the only array."""
    if found := choose_name(path, "variable", dataset.data_vars, named, *usual):
        return found
    arrays = [str(name) for name, values in dataset.data_vars.items() if values.ndim > 1]
    if len(arrays := [name for name in arrays if not re.search("bnds|bounds", name)]) != 1:
        cause = f"it is not clear which of its variables ({some(dataset.data_vars, 12)}) to use"
        raise InputError(path, cause, 'Name it in the study: variable = "…".')
    return arrays[0]


@dataclass(frozen=True)
class FileVariable:
    """A variable of one file, and the names of its dimensions. Small to pickle."""

    path: str
    name: str
    places: tuple[str, ...]  # y and x, or the reaches
    time: str | None = None

    def read(self, where: tuple[Any, ...], steps: Any = None, **options: Any) -> np.ndarray:
        """Read places × steps. `where` has a slice or an array of indices for each of `places`."""
        wanted = dict(zip(self.places, where, strict=True))
        wanted |= {self.time: steps} if self.time else {}
        # Reading a span and picking from it is far quicker than asking for scattered indices.
        scattered = {name: at for name, at in wanted.items() if isinstance(at, np.ndarray)}
        spans = {name: span(at) for name, at in scattered.items()}
        with open_dataset(self.path, **options) as dataset:
            values = dataset[self.name].variable.isel(wanted | spans).load()
        picks = {name: at - at.min() for name, at in scattered.items() if (np.diff(at) != 1).any()}
        ordered = values.isel(picks).transpose(..., *wanted).to_numpy()
        versions = ordered.reshape(-1, *ordered.shape[-len(wanted) :])  # of ERA5's `expver`
        merged = versions[0] if len(versions) == 1 else np.fmax.reduce(versions)
        return merged if self.time else merged[..., None]


def span(indices: np.ndarray) -> slice:
    """Return the smallest slice that holds all the indices."""
    return slice(int(indices.min()), int(indices.max()) + 1)
