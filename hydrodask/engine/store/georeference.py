"""Coordinates and a CF grid mapping beside a stored raster, by which other programs place it."""

import warnings
from typing import Any

import numpy as np

from hydrodask.core.grid import Grid, parse_crs
from hydrodask.engine.store.arrays import Array
from hydrodask.engine.store.folder import Folder

GRID_MAPPING = "spatial_ref"


def write_georeference(group: Folder, grid: Grid) -> dict[str, Any]:
    """Write `x`, `y` and the grid mapping into a Zarr group. Return a raster's attributes."""
    crs = parse_crs(grid.crs).to_2d()
    axes = {said.get("axis"): said for said in crs.cs_to_cf()}
    x, _ = grid.centres(0, np.arange(grid.cols))
    _, y = grid.centres(np.arange(grid.rows), 0)
    for name, centres in (("x", x), ("y", y)):
        axis = Array(group / name, (name,), centres.shape, centres.shape, "f8", np.nan)
        axis.write((0,), centres)
        axis.finish([(0,)], **axes.get(name.upper(), {}))
    transform = " ".join(map(repr, map(float, grid.affine().to_gdal())))
    mapping = Array(group / GRID_MAPPING, (), (), (), "i4")
    with warnings.catch_warnings():  # CF lacks a parameter of the Swiss grids; `crs_wkt` has all
        warnings.filterwarnings("ignore", ".* lost in conversion to CF")
        described = crs.to_cf()
    mapping.finish([], **described, GeoTransform=transform)
    # GDAL's Zarr driver looks for `_CRS`.
    return {
        "grid_mapping": GRID_MAPPING,
        "coordinates": GRID_MAPPING,
        "_CRS": {"wkt": crs.to_wkt()},
    }
