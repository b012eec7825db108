"""One valid file, in several CF spellings, is read alike as a raster, as runoff and by the grid."""

import numpy as np
import pytest
import xarray as xr

from hydrodask.config.base import Source
from hydrodask.config.discharge import Modelled
from hydrodask.core.grid import LONLAT
from hydrodask.io.cf import multifile
from hydrodask.io.raster.rasters import open_raster
from hydrodask.io.raster.resampling import values_at
from hydrodask.methods.grid.inputs.fields import GridFiles
from hydrodask.methods.rivers.inputs.discharge.model_grid import find_axes, model_grid

LAT, LON = np.array([45.5, 46.5, 47.5]), np.array([7.5, 8.5, 9.5, 10.5])
RUNOFF = np.arange(36.0).reshape(3, 3, 4)
DEGREES = {"units": "degrees_north"}, {"units": "degrees_east"}
# The names of the dimensions, those of their coordinates, and the attributes of those.
AXES = {
    "names": (("lat", "lon"), ("lat", "lon"), ({}, {})),
    "capitals": (("Latitude", "Long"), ("Latitude", "Long"), ({}, {})),
    "units": (("j", "i"), ("j", "i"), DEGREES),
    "other units": (("j", "i"), ("j", "i"), ({"units": "degreeN"}, {"units": "degree_E"})),
    "standard names": (
        ("j", "i"),
        ("j", "i"),
        ({"standard_name": "latitude"}, {"standard_name": "longitude"}),
    ),
    "axis": (("j", "i"), ("j", "i"), [{"axis": a, "units": "degrees"} for a in "YX"]),
    "auxiliary": (("row", "col"), ("phi", "lam"), DEGREES),
}
# Each is January to March 2000.
TIMES = {
    "days": ([0, 31, 60], {"units": "days since 2000-01-01"}, None),
    "hours": ([0.0, 744, 1440], {"units": "hr since 2000-1-1 0:00:00 0:00"}, None),
    "months": ([12, 13, 14], {"units": "months since 1999-01"}, None),
    "noleap": ([365, 396, 424], {"units": "d since 1999-01-01", "calendar": "NOLEAP"}, None),
    "360 days": ([0, 30, 60], {"units": "days since 2000-01-01", "calendar": "360_day"}, None),
    "year 1": ([730121, 730152, 730181], {"units": "days since 1-1-1"}, None),
    "ends": ([31, 60, 91], {"units": "days since 2000-01-01"}, [[0, 31], [31, 60], [60, 91]]),
    "empty bounds": ([0, 31, 60], {"units": "days since 2000-01-01"}, np.full((3, 2), np.nan)),
}


@pytest.mark.parametrize(
    ("axes", "times"), [(axes, "days") for axes in AXES] + [("names", times) for times in TIMES]
)
def test_all_three_uses_read_the_same(tmp_path, axes, times):
    (dims, names, attrs), (steps, said, bounds) = AXES[axes], TIMES[times]
    coords = {n: c for n, *c in zip(names, dims, (LAT, LON), attrs, strict=True)}
    coords = {name: tuple(axis) for name, axis in coords.items()} | {"when": ("when", steps, said)}
    dataset = xr.Dataset({"runoff": (("when", *dims), RUNOFF, {"units": "mm/day"})}, coords)
    if bounds is not None:
        dataset["edges"] = ("when", "two"), bounds
        dataset["when"].attrs["bounds"] = "edges"
    path, first = str(tmp_path / "all.nc"), str(tmp_path / "first.nc")
    dataset.transpose(dims[1], ...).to_netcdf(path)
    dataset.isel(when=[0]).to_netcdf(first)
    rows, cols = np.indices((3, 4)).reshape(2, -1)
    expected = RUNOFF[:, rows, cols]

    raster = open_raster(Source(path=first))
    np.testing.assert_array_equal(values_at(raster, LON[cols], LAT[rows], LONLAT), expected[0])

    source = Modelled(path=path)
    headers = [multifile.read_header(path, source, ("runoff",), find_axes)]
    variable, dates = multifile.concatenate(headers)
    cells = model_grid(headers, source).cells_at(LON[cols], LAT[rows])
    read = variable.read(slice(None), lambda _: (slice(None), slice(None)))
    np.testing.assert_array_equal(read.reshape(12, 3)[cells].T, expected)
    np.testing.assert_array_equal(dates, np.arange("2000-01", "2000-04", dtype="M8[M]"))

    field = GridFiles(path, {}, {}).need("runoff")
    assert field.months().numbers.tolist() == [24000, 24001, 24002]
    np.testing.assert_array_equal(field.read(field.grid, rows, cols, field.months()), expected)
