"""Write an xarray object as Zarr, a chunk at a time."""

import hashlib
import json
import warnings
from collections.abc import Callable
from typing import Any

import dask
import dask.array
import numpy as np
import rioxarray  # noqa: F401  (it registers the accessor)
import xarray as xr
from rioxarray.exceptions import RioXarrayError

from hydrodask.core.errors import InputError
from hydrodask.core.grid import LONLAT, Bounds, project_bounds
from hydrodask.engine.store.folder import Folder
from hydrodask.engine.store.rasters import PATCH
from hydrodask.io.raster.netcdf import EDGE_AND_STEP

CHUNK_BYTES = 2**25
# Around a box that a map is cut to: more than any resampling reaches.
MARGIN_SHARE, MARGIN_CELLS = 0.05, 16

Compute = Callable[[str, list[Any]], list[Any]]  # a label and Dask's delayed values, to results


def _in_this_process(label: str, delayed: list[Any]) -> list[Any]:
    return list(dask.compute(*delayed, scheduler="synchronous"))


class ArrayCopy:
    """A DataArray or Dataset, in chunks. A Dask-backed one is computed only by `on_workers`.

    Of a map that is not in memory, only the part around the lon/lat `box` is read.
    """

    def __init__(
        self,
        key: str,
        given: xr.DataArray | xr.Dataset,
        box: Callable[[], Bounds | None],
        on_workers: Compute | None,
    ) -> None:
        self.name, self._key = f"{key}.zarr", key
        if isinstance(given, xr.DataArray):
            unnamed = given.name is None or given.name in given.coords
            given = given.to_dataset(name=key.rpartition(".")[2] if unnamed else str(given.name))
        if empty := [name for name, size in given.sizes.items() if not size]:
            remedy = "If `sel` cut it, give the slice in the axis's own order, and in its CRS."
            raise InputError(key, f"it is empty along '{empty[0]}'", remedy)
        dataset = _georeferenced(given.copy())
        lazy = any(variable.chunks for variable in dataset.variables.values())
        self._compute = on_workers if lazy and on_workers else _in_this_process
        if not all(values.variable._in_memory for values in dataset.data_vars.values()):
            dataset = _around(dataset, box)
        self._dataset = _storable(_with_exact_axes(dataset))

    def content_hash(self) -> str:
        """Hash the values themselves: Dask's name for an array may outlive a change to its file."""
        variables = sorted(self._dataset.variables.items())
        blocks = [block for _, v in variables if v.chunks for block in v.data.to_delayed().flat]
        hashes = self._compute(f"hash {self._key}", list(map(dask.delayed(_hash), blocks)))
        hashes += [_hash(v.to_numpy()) for _, v in variables if not v.chunks]
        layout = [(name, v.dims, v.shape, v.chunks, v.attrs) for name, v in variables]
        text = json.dumps([hashes, layout, self._dataset.attrs], sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()

    def write(self, folder: Folder) -> None:
        with warnings.catch_warnings(action="ignore"):  # of types that other programs may not read
            chunks = self._dataset.to_zarr(
                f"{folder.url}/{self.name}",
                mode="w",
                compute=False,
                consolidated=False,
                zarr_format=3,
            )
        self._compute(f"copy {self._key}", [chunks])


def _hash(values: np.ndarray) -> str:
    values = np.asarray(values)
    if values.dtype.kind in "OT":
        return hashlib.sha256(repr(values.tolist()).encode()).hexdigest()
    data = np.ascontiguousarray(values).reshape(-1).view(np.uint8)
    return values.dtype.str + hashlib.sha256(data.data).hexdigest()


def _georeferenced(dataset: xr.Dataset) -> xr.Dataset:
    """State the CRS and nodata that rioxarray finds, where the reader of files looks for them."""
    for name in list(dataset.data_vars):
        values = dataset[name]
        if values.ndim < 2 or values.dtype.kind not in "iuf":
            continue
        try:
            crs, nodata, mapping = values.rio.crs, _nodata(values), values.rio.grid_mapping
        except (RioXarrayError, ValueError):
            continue  # the reader says what is wrong
        attrs = dataset.variables[name].attrs
        if nodata is None:
            attrs.pop("_FillValue", None)
        if nodata is not None and not np.isnan(nodata):
            attrs["_FillValue"] = nodata
        if crs:
            if mapping not in dataset.variables:
                dataset.coords[mapping] = (), 0, {"crs_wkt": crs.to_wkt()}
            attrs["grid_mapping"] = mapping
    return dataset


def _nodata(values: xr.DataArray) -> Any:
    try:
        return values.rio.nodata
    except OverflowError:  # left from a map of another type, as by `dem.copy(data=directions)`
        return None


def _axes(dataset: xr.Dataset) -> tuple[str, str] | None:
    try:
        x, y = str(dataset.rio.x_dim), str(dataset.rio.y_dim)
        return (x, y) if dataset.rio.crs and {x, y} <= set(dataset.indexes) else None
    except (RioXarrayError, ValueError):
        return None


def _around(dataset: xr.Dataset, box: Callable[[], Bounds | None]) -> xr.Dataset:
    """Cut a map to a box and a margin. Keep the whole of an axis where that is not simple."""
    if not (axes := _axes(dataset)) or not (lonlat := box()):
        return dataset
    if not -180 <= lonlat[0] < lonlat[2] <= 180:
        return dataset
    west, south, east, north = project_bounds(lonlat, LONLAT, dataset.rio.crs.to_wkt())
    if not np.isfinite([west, south, east, north]).all():
        return dataset
    for axis, low, high in zip(axes, (west, south), (east, north), strict=True):
        centres = dataset[axis].to_numpy()
        if dataset[axis].attrs.get("units") == "km":
            continue
        if len(centres) < 2 or (dataset.rio.crs.is_geographic and abs(centres).max() > 180):
            continue
        margin = MARGIN_SHARE * (high - low) + MARGIN_CELLS * abs(centres[1] - centres[0])
        # A map that lies elsewhere keeps its nearest cells, so that the reader can tell of that.
        beyond = np.maximum(np.maximum(low - centres, centres - high), 0)
        near = np.flatnonzero(beyond <= beyond.min() + margin)
        dataset = dataset.isel({axis: slice(near[0], near[-1] + 1)})
    return dataset


def _with_exact_axes(dataset: xr.Dataset) -> xr.Dataset:
    """Keep the transform of the file that a map came from, if its coordinates still follow that."""
    if not (axes := _axes(dataset)) or dataset.rio.grid_mapping not in dataset.variables:
        return dataset
    stated = str(dataset[dataset.rio.grid_mapping].attrs.get("GeoTransform", "")).split()
    if len(stated) != 6 or dataset[axes[0]].attrs.get("units") == "km":
        return dataset
    west, width, _, north, _, height = map(float, stated)
    for axis, edge, step in zip(axes, (west, north), (width, height), strict=True):
        cells = (dataset[axis].to_numpy() - edge) / (step or np.nan) - 0.5
        first = np.round(cells[:1])
        if len(cells) and np.allclose(cells, first + np.arange(len(cells)), 0, 1e-4):
            dataset.variables[axis].attrs[EDGE_AND_STEP] = [edge + first[0] * step, step]
    return dataset


def _storable(dataset: xr.Dataset) -> xr.Dataset:
    """Drop the encoding of the file that the values came from, and chunk them evenly."""
    stored = {}
    for name, variable in dataset.variables.items():
        kept = {key: variable.encoding[key] for key in ("bounds",) if key in variable.encoding}
        variable = variable.to_base_variable().copy(deep=False)
        variable.attrs, variable.encoding = _as_json(variable.attrs | kept), {}
        if variable.dtype.kind == "b":
            variable = variable.astype("u1")
        if name in dataset.indexes or not variable.size or variable.dtype.kind not in "iuf":
            variable = variable.compute()
        elif variable.ndim or variable.chunks:
            variable = variable.chunk(dict(zip(variable.dims, _chunks(variable), strict=True)))
        stored[str(name)] = variable
    coords = {str(name): stored.pop(str(name)) for name in dataset.coords}
    return xr.Dataset(stored, coords, _as_json(dataset.attrs))


def _chunks(variable: xr.Variable) -> list[int]:
    if sum(size > 1 for size in variable.shape) == 2 and "time" not in variable.dims:
        return [PATCH] * variable.ndim
    sizes = dask.array.core.normalize_chunks(
        "auto", variable.shape, CHUNK_BYTES, variable.dtype, variable.chunks
    )
    return [max(along) for along in sizes]


def _as_json(attrs: dict[Any, Any]) -> dict[str, Any]:
    def plain(value: Any) -> Any:
        return value.tolist() if isinstance(value, np.generic | np.ndarray) else str(value)

    return {str(key): json.loads(json.dumps(v, default=plain)) for key, v in attrs.items()}
