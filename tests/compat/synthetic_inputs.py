"""The smallest synthetic study of each method that still fills every result table.

All lie in the open South Pacific. Only `pin_release.py` writes them: tests read the archives.
"""

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio
import shapely
import xarray as xr
from rasterio.transform import from_origin
from scipy.ndimage import gaussian_filter

RIVER_STUDY = """\
name = "Pinned rivers (synthetic)"

[terrain]
dem = "dem.tif"
min_drainage_km2 = 8

[[discharge.gauges]]
path = "gauge.csv"
area_km2 = 100

[layers]
population = "population.tif"
gdp_per_capita = 4200
land_cover = "land_cover.tif"
power_lines = "power_lines.geojson"
countries = "borders.geojson"
electricity_generation = "electricity.csv"
hydro_generation = "hydro.csv"
biomass = "biomass.tif"
threatened_species = "species.tif"
species_richness = "species.tif"
range_size_rarity = "species.tif"
pumped_storage = "borders.geojson"

[[exclusions]]
name = "park"
path = "park.geojson"

[method]
site_spacing_km = 2

[retrofit]
dams = "dams.csv"
power_plants = "power_plants.csv"
draws = 20
"""
GLACIER_STUDY = """\
name = "Pinned glaciers (synthetic)"

[terrain]
dem = "surface.tif"

[glaciers]
outlines = "outlines.geojson"
thickness = "thickness.tif"
runoff = { path = "runoff.csv", area_km2 = 10 }
consumption = "electricity.csv"
renewable_output = "hydro.csv"
first_year = 2020
last_year = 2030
max_height_m = 100

[layers]
countries = "borders.geojson"
"""
GRID_STUDY = """\
name = "Pinned grid (synthetic)"

[grid]
network = "network.nc"
elevation = "elevation.nc"
land = "land.nc"
countries = "countries.csv"
climate = "climate.nc"
protected = "protected.nc"
"""


def write_rivers(folder):
    """A bare DEM of a valley that runs south, and a tributary from either side."""
    random, cell, size = np.random.default_rng(1), 1 / 1200, 200
    row, col = np.indices((size, size))
    aside = np.abs(col - 100 - 6 * np.sin(row / 14))
    across = np.minimum(np.abs(row - 60 + 0.2 * aside), np.abs(row - 140 + 0.2 * aside))
    sides_m = np.minimum(40 * aside, 9 * aside + 35 * across)
    rough_m = 60 * gaussian_filter(random.normal(size=row.shape), 2)
    dem_m = 300 + 4 * (size - row) + sides_m + rough_m
    _raster(folder / "dem.tif", dem_m.astype("i2"), "EPSG:4326", -130, -29, cell)
    layers = {
        "population": random.integers(0, 9, (20, 20)).astype("f4"),
        "land_cover": random.choice([50, 70, 130, 30], (20, 20)).astype("u1"),
        "biomass": random.integers(20, 150, (20, 20)).astype("f4"),
        "species": random.integers(0, 8, (20, 20)).astype("f4"),
    }
    for name, values in layers.items():
        _raster(folder / f"{name}.tif", values, "EPSG:4326", -130, -29, 10 * cell)

    days = pd.date_range("2001-01-01", "2012-12-31", name="date")
    season = np.exp(0.8 * np.cos(2 * np.pi * days.day_of_year.to_numpy() / 365.25))
    flow = 14 * season * random.lognormal(0, 0.15, 12)[days.year - 2001]
    pd.Series(flow.round(1), days, name="discharge_m3s").to_csv(folder / "gauge.csv")

    _countries(folder, "EPSG:4326", -130, -29.17, -129.93, -129.83, -29)
    line = shapely.LineString([(-130, -29.1), (-129.83, -29.12)])
    _shapes(folder / "power_lines.geojson", [line], "EPSG:4326")
    _shapes(folder / "park.geojson", [shapely.box(-130, -29.06, -129.96, -29)], "EPSG:4326")
    rows = np.array([90, 120, 170])
    place = {"lon": -130 + cell * (100.5 + 6 * np.sin(rows / 14)), "lat": -29 - cell * (rows + 0.5)}
    dams = pd.DataFrame({"name": ["Upper", "Middle", "Lower"], "height_m": [40, None, 25]} | place)
    dams.round(5).to_csv(folder / "dams.csv", index=False)
    plants = dams.drop(columns="height_m").tail(1).assign(capacity_mw=3)
    plants.round(5).to_csv(folder / "power_plants.csv", index=False)
    (folder / "designs.csv").write_text(
        "kind,head_m,wall_m,pipe_km\ndam,60,300,\ndiversion,200,,4\n"
    )
    (folder / "study.toml").write_text(RIVER_STUDY)


def write_glaciers(folder):
    """Two valleys that run south, each with a glacier over a hollow."""
    crs, west, north, cell = "EPSG:32709", 420_000, 4_950_000, 50
    south_km, east_km = (np.indices((200, 120)) + 0.5) * cell / 1e3
    aside_km = np.abs(east_km % 3 - 1.5)
    surface_m = 2800 - 130 * south_km + 500 * aside_km**1.5
    inside = 1 - ((south_km - 3) / 2) ** 2 - (aside_km / 0.5) ** 2
    thickness_m = np.where(east_km < 3, 220, 150) * np.sqrt(inside.clip(0))
    _raster(folder / "surface.tif", surface_m.astype("i2"), crs, west, north, cell)
    _raster(folder / "thickness.tif", thickness_m.astype("i2"), crs, west, north, cell)
    angle = np.linspace(0, 2 * np.pi, 24, endpoint=False)
    outlines = [
        shapely.Polygon(np.c_[west + at + 500 * np.sin(angle), north - 3e3 + 2e3 * np.cos(angle)])
        for at in (1500, 4500)
    ]
    names = {"id": ["G-1", "G-2"], "name": ["West Glacier", "East Glacier"], "year": 2010}
    _shapes(folder / "outlines.geojson", outlines, crs, **names)
    _countries(folder, crs, west, north - 10e3, west + 3e3, west + 6e3, north)
    runoff = pd.MultiIndex.from_product(
        [["low", "high"], ["model A", "model B"], range(2020, 2031), range(1, 13)],
        names=["scenario", "gcm", "year", "month"],
    ).to_frame(index=False)
    season = 1 + 0.9 * np.cos(2 * np.pi * (runoff["month"] - 1) / 12)
    noise = np.random.default_rng(2).normal(1, 0.05, len(runoff))
    runoff["runoff_1e6_m3"] = (3 * season * noise).round(2)
    runoff.to_csv(folder / "runoff.csv", index=False)
    (folder / "study.toml").write_text(GLACIER_STUDY)


def write_grid(folder):
    """An island whose water runs to its middle row, and then east to the sea."""
    row, col = np.indices((11, 16))
    land = (row > 0) & (row < 10) & (col > 0) & (col < 15)
    coords = {
        "lat": ("lat", -45 + 0.5 * (np.arange(11) + 0.5), {"units": "degrees_north"}),
        "lon": ("lon", -150 + 0.5 * (np.arange(16) + 0.5), {"units": "degrees_east"}),
    }

    def write(name, **variables):
        dataset = xr.Dataset(coords=coords, attrs={"comment": "synthetic"})
        for variable, (values, units) in variables.items():
            on_land = np.where(land, values, np.nan).astype("f4")
            dimensions = ("month", "lat", "lon")[-on_land.ndim :]
            dataset[variable] = dimensions, on_land, {"units": units}
        if "month" in dataset.dims:
            dataset.coords["month"] = np.arange(1, 13)
        dataset.to_netcdf(folder / f"{name}.nc", engine="netcdf4")

    bed_m = 130 * (15 - col) + 120 * np.abs(row - 5)
    direction = np.select([row < 5, row > 5], [64, 4], 1)
    write(
        "network", flow_direction=(direction, "1"), flow_distance=(6e4, "m"), velocity=(1, "m s-1")
    )
    write("elevation", elevation_mean=(bed_m + 150, "m"), elevation_min=(bed_m, "m"))
    write(
        "land",
        max_soil_moisture=(150, "mm"),
        water_body=(0, "1"),
        builtup_fraction=(0.3 * (col == 12), "1"),
        country_id=(1 + (col > 7), "1"),
    )
    write("protected", protected_share=(0.5 * (col == 3), "1"))
    summer = np.cos(2 * np.pi * np.arange(12) / 12)[:, None, None]
    write(
        "climate",
        precipitation=((7 - 0.2 * col) * (1 - 0.4 * summer), "mm day-1"),
        temperature=(18 - 0.005 * bed_m + 5 * summer, "degC"),
        temperature_range=(9 + summer, "K"),
    )
    countries = "country_id,name,continent\n1,Westland,Western half\n2,Eastland,Eastern half\n"
    (folder / "countries.csv").write_text(countries)
    (folder / "study.toml").write_text(GRID_STUDY)


def _countries(folder, crs, west, south, border, east, north):
    halves = [shapely.box(west, south, border, north), shapely.box(border, south, east, north)]
    names = {"name": ["Westland", "Eastland"], "continent": ["Western half", "Eastern half"]}
    _shapes(folder / "borders.geojson", halves, crs, **names)
    (folder / "electricity.csv").write_text("country,energy_gwh\nWestland,2400\nEastland,900\n")
    (folder / "hydro.csv").write_text("country,energy_gwh\nWestland,300\nEastland,20\n")


def _shapes(path, geometry, crs, **columns):
    gpd.GeoDataFrame(geometry=geometry, crs=crs).assign(**columns).to_crs(4326).to_file(path)


def _raster(path, values, crs, west, north, cell):
    rows, cols = values.shape
    layout = {"crs": crs, "transform": from_origin(west, north, cell, cell), "dtype": values.dtype}
    with rasterio.open(path, "w", "GTiff", cols, rows, 1, **layout) as file:
        file.write(values, 1)
