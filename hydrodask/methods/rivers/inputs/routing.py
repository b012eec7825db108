"""The inputs of flow routing: a DEM, or given D8 directions."""

import math
from dataclasses import dataclass

import numpy as np

from hydrodask.config.terrain import Terrain
from hydrodask.core.errors import InputError
from hydrodask.core.grid import Grid, Window, same_crs
from hydrodask.io.raster.rasters import ALIGNED_WITHIN_CELLS, Raster, edges_on, open_raster
from hydrodask.io.raster.resampling import values_on
from hydrodask.methods.rivers.inputs.d8 import D8_NODATA, no_codes

BYTES_PER_CELL = 0.5  # on the client, which joins the tiles
# Kilometres of channel in a km², times the root of the km² at which channels begin.
CHANNEL_DENSITY = 0.9


@dataclass(frozen=True)
class Routing:
    dem_name: str
    grid: Grid
    directions: Raster | None  # None: from the DEM
    coding: str | None = None

    @property
    def files(self) -> list[str]:
        return self.directions.files if self.directions else []

    @property
    def name(self) -> str:
        return self.directions.name if self.directions else self.dem_name

    @property
    def memory_bytes(self) -> int:
        return round(self.grid.window.size * BYTES_PER_CELL)

    def read_codes(self, window: Window) -> np.ndarray:
        """Read the given directions on the DEM's cells, as unsigned bytes."""
        assert self.directions is not None
        codes = np.nan_to_num(values_on(self.directions, self.grid, window), nan=D8_NODATA)
        if (wrong := (codes < -128) | (codes > 255) | (codes % 1 != 0)).any():
            raise no_codes(self.name, np.unique(codes[wrong]))
        return np.ascontiguousarray(codes + 256 * (codes < 0), np.uint8)  # signed bytes


@dataclass(frozen=True)
class DerivedRivers:
    """The settings for deriving rivers from the DEM, for a study that gives no lines."""

    routing: Routing
    min_drainage_km2: float
    land_km2: float  # at most
    has_ids = False

    @property
    def name(self) -> str:
        return self.routing.name

    @property
    def files(self) -> list[str]:
        return self.routing.files

    @property
    def warnings(self) -> list[str]:
        return []

    @property
    def peak_memory_bytes(self) -> int:
        return self.routing.memory_bytes

    def describe(self) -> dict[str, str]:
        origin = "terrain.flow_directions" if self.routing.directions else "the DEM"
        return {"layout": f"derived from {origin}, from {self.min_drainage_km2:g} km²"}

    def expected_sites(self, spacing_km: float) -> int:
        channel_km = CHANNEL_DENSITY * self.land_km2 / math.sqrt(self.min_drainage_km2)
        return round(channel_km / spacing_km)


def open_routing(terrain: Terrain, dem: Raster) -> Routing:
    if terrain.flow_directions is None:
        return Routing(dem.name, dem.grid, None)
    directions = open_raster(terrain.flow_directions)
    theirs, ours = directions.grid, dem.grid
    edges = edges_on(theirs, ours)
    counts = edges[2:] - edges[:2] - theirs.window.shape
    astray = np.abs([*(edges - edges.round()), *counts]).max()
    if not same_crs(theirs.crs, ours.crs) or astray > ALIGNED_WITHIN_CELLS:
        remedy = "Use the elevation and directions of one product, or leave the directions out."
        raise InputError(directions.name, f"its cells are not those of {dem.name}", remedy)
    return Routing(dem.name, ours, directions, terrain.flow_directions.coding)


def derived_rivers(terrain: Terrain, dem: Raster) -> DerivedRivers:
    routing = open_routing(terrain, dem)
    row_m2 = dem.grid.cell_sizes().area_m2
    land_m2 = sum(row_m2[w.top : w.bottom].sum() * w.shape[1] for w in dem.windows(128))
    return DerivedRivers(routing, terrain.min_drainage_km2, land_m2 / 1e6)
