"""One DEM and one river network, saved in each of the ways that lose nothing."""

import zipfile
from dataclasses import replace

import numpy as np
import rasterio
import rasterio.shutil
import shapely
import xarray as xr
from affine import Affine
from pyproj import CRS

from hydrodask.core.grid import Window


def tiff(path, values, transform, crs="EPSG:4326", nodata=None, driver="GTiff", **attributes):
    path.parent.mkdir(parents=True, exist_ok=True)
    layout = {"crs": crs, "transform": transform, "dtype": values.dtype, "nodata": nodata}
    with rasterio.open(path, "w", driver, *values.shape[::-1], 1, **layout) as file:
        file.write(values, 1)
        for name, value in attributes.items():
            setattr(file, name, value)
    return str(path)


def tiles(folder, dem, grid):
    """Four that overlap by three cells, one of them in longitudes from 0 to 360°."""
    rows, cols = grid.rows // 2, grid.cols // 2
    for top, left in [(0, 0), (0, cols), (rows, 0), (rows, cols)]:
        part = Window(top, left, top + rows + 3, left + cols + 3).overlap(grid.window)
        turned = replace(grid, west=grid.west + 360 * (top == left == 0))
        values = dem[part.inside(grid.window)]
        tiff(folder / f"tiles/{top}_{left}.TIF", values, turned.affine(part))
    (folder / "tiles/0_0.TIF.txt").write_text("not a tile")
    return str(folder / "tiles")


def vrt(folder, dem, grid):
    tiff(folder / "parts/dem.tif", dem, grid.affine())
    rasterio.shutil.copy(folder / "parts/dem.tif", folder / "dem.vrt", driver="VRT")
    return str(folder / "dem.vrt")


def zipped(folder, dem, grid):
    with zipfile.ZipFile(folder / "dem.zip", "w") as archive:
        archive.write(tiff(folder / "a.tif", dem, grid.affine()), "inner/a.tif")
    return str(folder / "dem.zip")


def south_up(folder, dem, grid):
    west, south, _, _ = grid.bounds()
    transform = Affine(grid.cell_width, 0, west, 0, grid.cell_height, south)
    return tiff(folder / "dem.tif", dem[::-1], transform)


def dataset(dem, grid, precision="f8", **attributes):
    lon, lat = grid.centres(np.arange(grid.rows), np.arange(grid.cols))
    coordinates = {"lat": lat.astype(precision), "lon": lon.astype(precision)}
    return xr.Dataset({"z": (("lat", "lon"), dem, attributes)}, coordinates)


def netcdf(folder, dem, grid):
    """Classic, south-up, longitude first, with one time, and coordinates in single precision."""
    turned = dataset(dem, grid, "f4").sortby("lat").transpose().expand_dims(time=[0])
    turned.to_netcdf(folder / "dem.nc", format="NETCDF3_CLASSIC")
    return str(folder / "dem.nc")


def netcdf4(folder, dem, grid):
    """In feet, from 0 to 360°, along x and y with a grid mapping."""
    feet = dataset(dem.astype(float) / 0.3048, grid, units="feet", grid_mapping="wgs")
    feet = feet.assign_coords(lon=feet.lon % 360).rename(lon="x", lat="y")
    feet["wgs"] = xr.DataArray(0, attrs=CRS(4326).to_cf())
    feet.to_netcdf(folder / "dem.nc", encoding={"z": {"_FillValue": -1e20}})
    return str(folder / "dem.nc")


def zarr(folder, dem, grid):
    dataset(dem, grid).to_zarr(folder / "dem.zarr", zarr_format=2)
    return str(folder / "dem.zarr")


def _plain(change=lambda dem: dem, key=None, turn=0, **options):
    def save(folder, dem, grid):
        transform = replace(grid, west=grid.west + turn).affine()
        return {"path": tiff(folder / "dem.tif", change(dem), transform, **options)} | (key or {})

    return save


def _with(nodata):
    return lambda dem: np.nan_to_num(dem, nan=nodata)


DEM_FORMS = {
    "tiles": tiles,
    "glob": lambda *given: tiles(*given) + "/*",
    "vrt": vrt,
    "zip": zipped,
    "south-up": south_up,
    "netcdf": netcdf,
    "netcdf4": netcdf4,
    "zarr": zarr,
    "cog": _plain(driver="COG"),
    "0-360": _plain(turn=360),
    "feet by the study": _plain(lambda dem: dem.astype(float) / 0.3048, {"units": "ft"}),
    "feet by the file": _plain(lambda dem: dem.astype(float) / 0.3048, units=["ft"]),
    "packed": _plain(lambda dem: dem.astype(float) * 4 - 400, scales=[0.25], offsets=[100]),
    "tagged": _plain(_with(-0.5), nodata=-0.5),
    "untagged -9999": _plain(_with(-9999)),
    "untagged -32768": _plain(_with(-32768)),
    "crs by the study": _plain(key={"crs": "EPSG:4326"}, crs=None),
}

IDS = ["COMID", "NextDownID"]


def _lines(change, name="lines.gpkg", **keys):
    def save(folder, lines):
        change(lines[[*IDS, "uparea", "geometry"]].copy()).to_file(folder / name)
        return {"path": str(folder / name)} | keys

    return save


def _turned(lines, every):
    chosen = np.arange(len(lines)) % every == 0
    return lines.set_geometry(lines.geometry.where(~chosen, lines.geometry.reverse()))


def _in_two_parts(line):
    points = shapely.get_coordinates(line)
    middle = len(points) // 2
    halves = [points[middle:], points[: middle + 1][::-1]] if len(points) > 2 else [points]
    return shapely.MultiLineString(halves)


def _hydrorivers(lines):
    names = {"COMID": "HYRIV_ID", "NextDownID": "NEXT_DOWN", "uparea": "UPLAND_SKM"}
    return _turned(lines, 1).astype(dict.fromkeys(IDS, float)).rename(columns=names)


def _regions(folder, lines):
    (folder / "regions").mkdir()
    for half in (0, 1):
        lines.iloc[half::2].to_file(folder / f"regions/{half}.shp")
        (folder / f"regions/{half}.prj").unlink()
    return str(folder / "regions")


RIVER_FORMS = {
    "hydrorivers": _lines(_hydrorivers, "rivers.shp"),
    "projected": _lines(lambda lines: lines.to_crs(lines.estimate_utm_crs())),
    "lower case, shuffled": _lines(
        lambda a: a.rename(columns=str.lower).sample(frac=1, random_state=0)
    ),
    "drawn either way": _lines(lambda lines: _turned(lines, 2), "rivers.geojson"),
    "multi-part": _lines(lambda lines: lines.set_geometry(lines.geometry.map(_in_two_parts))),
    "regions with no .prj": _regions,
    "zipped": _lines(lambda lines: lines, "rivers.shp.zip"),
    "named columns": _lines(
        lambda lines: lines.rename(columns={"COMID": "a", "NextDownID": "b", "uparea": "c"}),
        id_column="A",
        next_id_column="b",
        area_column="c",
    ),
    "text ids": _lines(lambda a: a.assign(**{name: "R" + a[name].astype(str) for name in IDS})),
    "no downstream ids": _lines(lambda lines: _turned(lines, 3).drop(columns="NextDownID")),
    "no ids": _lines(lambda lines: _turned(lines, 2).drop(columns=IDS)),
}
