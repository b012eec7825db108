"""Measure every glacier's basin, by mapping the kernels over the partitions of the inventory.

Nothing here depends on runoff, costs or layers, so a change to those reuses all of it.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio
import shapely
from affine import Affine
from rasterio.features import shapes as traced

from hydrodask.config.glaciers import Glaciers
from hydrodask.config.study import Study
from hydrodask.core.errors import InputError
from hydrodask.core.outlines import in_lonlat
from hydrodask.engine.store.cache import CacheEntry
from hydrodask.engine.store.codec import load_table, save_frame
from hydrodask.engine.store.rasters import StoredRaster
from hydrodask.engine.terrain import store_terrain
from hydrodask.engine.workspace import Workspace
from hydrodask.io.remote import FetchError
from hydrodask.io.vector.vectors import Vectors
from hydrodask.methods.glaciers.inputs.load_inputs import GlacierInputs
from hydrodask.methods.glaciers.inputs.outlines import ID_COLUMNS, plain_ids
from hydrodask.methods.glaciers.inputs.thickness import Thickness
from hydrodask.methods.glaciers.kernels.walls import LIMITS
from hydrodask.methods.glaciers.stages import catchments, flags
from hydrodask.methods.glaciers.stages.basin import (
    Basin,
    GlacierSkipped,
    Ice,
    find_basin,
    in_cells,
    rasterise_glacier,
    upstream_azimuth,
)
from hydrodask.methods.glaciers.stages.flags import Flag
from hydrodask.methods.glaciers.stages.inventory import Inventory
from hydrodask.methods.glaciers.stages.local_grid import DemTiles, LocalGrid

_RULES = {"cell_m", "min_thickness_cover", "rotations_deg", "direction_m", "max_wall_m"}
_RULES |= {"max_height_m", "wall_step_m", "crest_step_m", "radii_km", "slope_percentile"}
_RULES |= {"thickness", "centre_lines"}

DAM_COLUMNS = (
    "rotation_deg",
    "crest_m",
    "height_m",
    "wall_m",
    "wall_area_m2",
    "volume_m3",
    "flooded_km2",
    "ice_thickness_m",
)
_NUMBERS = ("lon", "lat", "surface_m", "base_m", *DAM_COLUMNS, "catchment_km2", "slope_deg")
CATCHMENT_COLUMNS = ("centre_lon", "centre_lat", *catchments.COLUMNS)


def head_columns(rules: Glaciers, kind: str = "head") -> list[str]:
    return [f"{kind}_{radius_km:g}km_m" for radius_km in rules.radii_km]


@dataclass(frozen=True)
class Survey:
    """The inputs that a worker needs to measure glaciers, and the cache entry for its results."""

    entry: CacheEntry
    inventory: Inventory
    terrain: StoredRaster
    head_terrain: StoredRaster | None
    thickness: Thickness | None
    centre_lines: Vectors | None
    rules: Glaciers

    def __dask_tokenize__(self) -> str:
        return self.entry.url

    def read(self, partition: str, columns: list[str] | None = None) -> pd.DataFrame:
        return load_table(self.entry, f"{partition}.parquet", columns).to_pandas()

    def numbers(self) -> list[str]:
        return [*_NUMBERS, *head_columns(self.rules), *head_columns(self.rules, "distance")]

    def table(self, partitions: list[str]) -> pd.DataFrame:
        """Load the measurements of these partitions, indexed by id and without the shapes."""
        columns = ["id", "status", "wall_limit", "flags", *self.numbers()]
        return pd.concat([self.read(name, columns) for name in partitions]).set_index("id")

    def thickness_of(self, partition: str) -> Thickness | None:
        if self.thickness is None or self.thickness.whole:
            return self.thickness
        return replace(self.thickness, by_id=self.entry.task_result(f"files/{partition}"))


def survey_basins(
    work: Workspace, study: Study, inputs: GlacierInputs, inventory: Inventory, table: pd.DataFrame
) -> Survey:
    """Measure the basins of those partitions that the store lacks."""
    assert study.terrain
    rules, files = inputs.rules, inputs.identities
    with work.timed("prepare"):
        terrain = store_terrain(work, inputs.dem, [study.terrain.dem, files["dem"]])
        head_terrain = None
        if inputs.head_dem:
            head_terrain = store_terrain(work, inputs.head_dem, [rules.head_dem, files["head_dem"]])
    entry = work.store.entry(
        "glacier-basins",
        inventory=inventory.entry,
        terrain=[terrain.entry, head_terrain and head_terrain.entry],
        files=[files.get("thickness"), files.get("centre_lines")],
        rules=rules.model_dump(mode="json", include=_RULES),
    )
    # Each task looks up its own glaciers' thickness files, and is not sent those of all.
    thickness = inputs.thickness and inputs.thickness.only(())
    survey = Survey(entry, inventory, terrain, head_terrain, thickness, inputs.centre_lines, rules)
    if not entry.done:
        ids = table.groupby("partition")["id"].agg(list)
        if pending := entry.pending(ids.index):
            if inputs.thickness and not inputs.thickness.whole:
                for name in pending:
                    entry.mark_done(f"files/{name}", inputs.thickness.only(ids[name]).by_id)
            meta = pd.Series([], dtype="int64", name="glaciers")
            counts = inventory.frame(pending).map_partitions(survey_partition, survey, meta=meta)
            with work.timed("evaluate"):
                work.runner.compute("survey basins", counts)
        entry.finish()
    return survey


def survey_partition(glaciers: gpd.GeoDataFrame, survey: Survey) -> pd.Series:
    partition = glaciers["partition"].iloc[0]
    with surveyor(survey, glaciers) as measurer:
        rows = list(map(measurer.row, glaciers["id"], glaciers.geometry))
    types = {"id": "string", "status": "string", "wall_limit": "string", "flags": "int64"}
    types |= dict.fromkeys([*survey.numbers(), *CATCHMENT_COLUMNS], "float64")
    types |= dict.fromkeys(("catchment", "wall", "lake"), "object")
    table = pd.DataFrame({name: [row.get(name) for row in rows] for name in types}).astype(types)
    save_frame(survey.entry, f"{partition}.parquet", table)
    survey.entry.mark_done(partition, len(table))
    return pd.Series([len(table)], name="glaciers")


@contextmanager
def surveyor(survey: Survey, glaciers: gpd.GeoDataFrame) -> Iterator["Surveyor"]:
    """Open the terrain, thickness and centre lines for some glaciers of one partition."""
    dem = DemTiles(survey.terrain, survey.rules.cell_m)
    head_dem = DemTiles(survey.head_terrain, None) if survey.head_terrain else dem
    thickness = survey.thickness_of(glaciers["partition"].iloc[0])
    lines = _centre_lines(survey.centre_lines, glaciers) if survey.centre_lines else {}
    # Otherwise GDAL is set up anew for every file and lake, and lists the folder each time.
    with rasterio.Env(GDAL_DISABLE_READDIR_ON_OPEN="TRUE"):
        yield Surveyor(dem, head_dem, thickness, lines, survey.rules)


@dataclass(frozen=True)
class Surveyor:
    dem: DemTiles
    head_dem: DemTiles
    thickness: Thickness | None
    centre_lines: dict[str, shapely.Geometry]
    rules: Glaciers

    def basin(
        self, name: str, outline: shapely.Geometry | None
    ) -> tuple[LocalGrid, Ice, Basin, str]:
        """Find a glacier's working surface, ice, basin and status."""
        if outline is None or outline.is_empty:
            raise GlacierSkipped(flags.BROKEN_OUTLINE)
        surface = self.dem.around(*_centre(outline))
        cells = in_cells(outline, surface)
        try:
            thickness = self.thickness.of(name) if self.thickness else None
            ice = rasterise_glacier(cells, surface, thickness, self.rules)
            status = flags.NO_THICKNESS if ice.thickness_m is None else flags.OK
        except InputError as error:
            if isinstance(error, FetchError) or self.thickness is None or self.thickness.whole:
                raise
            ice = rasterise_glacier(cells, surface, None, self.rules)
            status = flags.UNREADABLE_THICKNESS
        line = in_cells(self.centre_lines[name], surface) if name in self.centre_lines else None
        azimuth = upstream_azimuth(ice, line, self.rules.direction_m / surface.grid.cell_width)
        return surface, ice, find_basin(ice, azimuth, surface, self.rules), status

    def row(self, name: str, outline: shapely.Geometry | None) -> dict[str, Any]:
        """Measure one glacier. If it must be skipped, the row's `status` says why."""
        try:
            surface, ice, basin, status = self.basin(name, outline)
        except GlacierSkipped as reason:
            return {"id": name, "status": reason.args[0], "flags": 0}
        cell_m, base_m = surface.grid.cell_width, float(basin.bed_m.flat[basin.terminus])
        lon, lat = map(float, surface.grid.lonlat(*ice.terminus))
        around, centre = surface, ice.terminus
        if self.head_dem is not self.dem:
            around = self.head_dem.around(lon, lat)
            centre = around.place(np.array(lon), np.array(lat))  # type: ignore[assignment]
        radii_m = np.array(self.rules.radii_km) * 1e3
        lowest_m, distances_m, nodata_m = around.lowest(*centre, radii_m)
        marks = ice.flags | basin.flags | Flag.HEAD_CIRCLE_CUT_OFF * (nodata_m <= radii_m[-1])
        covered = np.isfinite(lowest_m)
        row = {
            "id": name,
            "status": status,
            "lon": lon,
            "lat": lat,
            "surface_m": ice.surface_m,
            "base_m": base_m,
            "catchment_km2": np.count_nonzero(basin.catchment) * cell_m**2 / 1e6,
            "slope_deg": basin.slope_deg(cell_m, self.rules.slope_percentile),
        }
        for kind, values in (("head", base_m - lowest_m), ("distance", distances_m)):
            columns = head_columns(self.rules, kind)
            row |= zip(columns, np.where(covered, values, np.nan), strict=True)
        row |= catchments.packed(basin.catchment, basin.window)
        row["centre_lon"], row["centre_lat"] = _centre(outline)
        if status == flags.OK:
            row |= _dam(basin, cell_m)
            if self.thickness and self.thickness.is_borrowed(name):
                marks |= Flag.THICKNESS_OF_OTHER_RGI_VERSION
        if len(basin.lake):
            east_m, north_m = basin.wall_ends()
            ends = ice.terminus[1] + east_m / cell_m, ice.terminus[0] - north_m / cell_m
            shapes = np.array([shapely.linestrings(*ends), _lake_outline(basin)], object)
            row["wall"], row["lake"] = shapely.to_wkb(in_lonlat(shapes, surface.grid))
        return row | {"flags": int(marks)}


def _centre(outline: shapely.Geometry) -> tuple[float, float]:
    """Return the middle of an outline's bounds, which decides its UTM zone."""
    west, south, east, north = outline.bounds
    return (west + east) / 2, (south + north) / 2


def _dam(basin: Basin, cell_m: float) -> dict[str, Any]:
    wall, under = basin.wall, basin.lake if len(basin.lake) else [basin.terminus]
    return {
        "rotation_deg": basin.rotation_deg,
        "crest_m": wall["crest_m"],
        "height_m": wall["height_m"],
        "wall_m": wall["length_m"],
        "wall_area_m2": wall["area_m2"],
        "volume_m3": wall["volume_m3"],
        "flooded_km2": len(basin.lake) * cell_m**2 / 1e6,
        "ice_thickness_m": basin.thickness_m.flat[under].max(),
        "wall_limit": None if math.isnan(basin.rotation_deg) else LIMITS[wall["limit"]],
    }


def _lake_outline(basin: Basin) -> shapely.Geometry:
    """Trace the lake's outline, with the working grid's column and row as x and y."""
    cut, window = catchments.trimmed(basin.lake_cells(), basin.window)
    corner = Affine.translation(window.left - 0.5, window.top - 0.5)
    (lake, _), *_ = traced(cut.astype(np.uint8), cut, transform=corner)  # it is in one piece
    shore, *islands = map(np.array, lake["coordinates"])
    return shapely.Polygon(shore, islands)


def _centre_lines(source: Vectors, glaciers: gpd.GeoDataFrame) -> dict[str, shapely.Geometry]:
    """Match each glacier to the longest line with its id, or else with its middle on the ice."""
    if not np.isfinite(glaciers.total_bounds).all():
        return {}
    near = source.near(tuple(glaciers.total_bounds))
    near = near.set_geometry(near.line_merge()).explode()
    near = near[(near.geom_type == "LineString") & ~near.is_empty]
    near = near.iloc[np.argsort(shapely.length(near.geometry.to_numpy()), kind="stable")]
    lines = near.geometry.to_numpy()
    middles = shapely.line_interpolate_point(lines, 0.5, normalized=True)
    line, holder = shapely.STRtree(glaciers.geometry.to_numpy()).query(middles, "intersects")
    found = dict(zip(glaciers["id"].to_numpy()[holder], lines[line], strict=True))
    if column := source.parts[0].column("rgi_g_id", *ID_COLUMNS[:3]):
        found |= zip(plain_ids(near[column]), lines, strict=True)
    return found
