"""Layers as their producers publish them."""

import geopandas as gpd
import numpy as np
import pytest
import shapely
import xarray as xr

from hydrodask import InputError
from hydrodask.config.base import Features, Source
from hydrodask.config.layers import Countries, CountryTable
from hydrodask.config.loading import make_study
from hydrodask.core.grid import Grid
from hydrodask.io.layers.areas import open_areas
from hydrodask.io.layers.countries import (
    match_countries,
    open_borders,
    read_by_country,
    read_generation_gwh,
)
from hydrodask.io.layers.load_layers import open_layers
from hydrodask.io.raster.rasters import open_raster
from hydrodask.methods.rivers.inputs.coverage import StudyArea, survey
from tests.cases import write_raster

GRID = Grid("EPSG:32632", 500_000, 5_200_000, 50, 50, 200, 200)


@pytest.fixture
def layers(tmp_path):
    return lambda **given: open_layers(make_study({"layers": given}, str(tmp_path / "study.toml")))


def stripes(path, classes, dtype="u1"):
    """Writes a column of cells for each class, and returns their grid."""
    grid = Grid(GRID.crs, GRID.west, GRID.north, 10_000 / len(classes), 50, 200, len(classes))
    write_raster(path, np.tile(np.array(classes).astype(dtype), (200, 1)), grid)
    return grid


def surveyed(layers, folder, bbox=None, dem=None):
    write_raster(folder / "dem.tif", np.ones((200, 200), "f4") if dem is None else dem, GRID)
    return survey(layers, StudyArea(open_raster(Source(path=str(folder / "dem.tif"))), bbox))


@pytest.mark.parametrize(
    ("legend", "classes", "dtype", "cci"),
    [
        (None, [11, 61, 190, 0], "i1", [11, 61, 190, 0]),
        ("esa-worldcover", [10, 30, 40, 50, 95], "u1", [50, 130, 10, 190, 170]),
        ("IGBP", [1, 10, 12, 13, 255], "u1", [70, 130, 10, 190, 0]),
        ({"311": "Forest", "211": 20, "0": "water"}, [311, 211, 0], "i2", [50, 20, 210]),
        ("legend.csv", [311, 211, -9999], "i2", [50, 10, 0]),
    ],
)
def test_legends(layers, tmp_path, legend, classes, dtype, cci):
    grid = stripes(tmp_path / "cover.tif", classes, dtype)
    (tmp_path / "legend.csv").write_text("class;label;counts as\n311;Laubwald;forest\n211;Acker;10")
    cover = layers(land_cover={"path": "cover.tif", "legend": legend}).land_cover
    assert cover.on(grid, grid.window)[0].tolist() == cci


def test_esa_cci_as_netcdf(layers, tmp_path):
    coords = {"time": [np.datetime64("2020-01-01", "ns")], "lat": [47.5, 46.5], "lon": [8.5, 9.5]}
    classes = xr.DataArray(np.uint8([[[11, 190], [0, 220]]]).view("i1"), coords)
    dataset = xr.Dataset({"lccs_class": classes, "processed_flag": classes * 0})
    dataset.to_netcdf(tmp_path / "cci.nc")
    cover = layers(land_cover={"path": "cci.nc", "variable": "lccs_class"}).land_cover
    grid = cover.raster.grid
    assert cover.on(grid, grid.window).tolist() == [[11, 190], [0, 220]]


def test_a_legend_is_never_guessed_silently(layers, tmp_path):
    stripes(tmp_path / "a.tif", [1, 10, 17])
    with pytest.raises(InputError, match=r'a\.tif: its classes 1, 17 .*legend = "modis-igbp"'):
        surveyed(layers(land_cover="a.tif"), tmp_path)
    stripes(tmp_path / "b.tif", [10, 30, 50])
    assert "WorldCover" in surveyed(layers(land_cover="b.tif"), tmp_path)["layers.land_cover"][1][0]
    stripes(tmp_path / "ESA_WorldCover_10m.tif", [10, 30, 50])
    assert layers(land_cover="ESA_*.tif").land_cover.legend == "esa-worldcover"
    with pytest.raises(InputError, match="Did you mean 'forest'"):
        layers(land_cover={"path": "a.tif", "legend": {"1": "forrest"}})


def test_densities_and_counts(layers, tmp_path):
    world = Grid("EPSG:4326", 8.5, 47.5, 1 / 120, 1 / 120, 120, 120)
    write_raster(tmp_path / "che_pd_2020.tif", np.full((120, 120), 40, "f4"), world)
    with pytest.raises(InputError, match="suggests a density"):
        layers(population="che_pd_2020.tif")
    people = layers(population={"path": "che_pd_2020.tif", "units": "persons per km²"}).population
    assert people.on(GRID, GRID.window).sum() == pytest.approx(40 * 100, rel=2e-3)
    counts = layers(population={"path": "che_pd_2020.tif", "units": "people"}).population
    assert counts.on(world, world.window).sum() == 40 * 120**2


def test_share_of_the_study_area(layers, tmp_path):
    stripes(tmp_path / "people.tif", [3, 3, 0, -99_999], "f4")
    opened = layers(population="people.tif")
    share, (warning,) = surveyed(opened, tmp_path)["layers.population"]
    assert (share, "covers only 75%" in warning) == (0.75, True)
    assert surveyed(opened, tmp_path, (9, 46, 9.05, 48))["layers.population"] == (1, [])
    coast = np.where(np.arange(200) < 150, np.ones((200, 1), "f4"), np.nan)
    assert surveyed(opened, tmp_path, dem=coast)["layers.population"] == (1, [])


def test_wdpa_points_and_invalid_polygons(tmp_path):
    def write(layer, shapes, areas_km2):
        columns = {"IUCN_CAT": ["II", "III", "II"][: len(shapes)], "REP_AREA": areas_km2}
        frame = gpd.GeoDataFrame(columns, geometry=shapes, crs=GRID.crs).to_crs(4326)
        frame.to_file(tmp_path / "wdpa.gpkg", layer=layer)

    bow_tie = np.array([(0, 0), (2000, 2000), (2000, 0), (0, 2000)]) + np.array([507e3, 5191e3])
    write("WDPA_poly_Jan2024", [shapely.Polygon(bow_tie)], [99.0])
    points = shapely.points([(499e3, 5195e3), (505e3, 5195e3), (505e3, 5198e3)])
    write("WDPA_point_Jan2024", points, [4 * np.pi, 9, 0])
    areas = open_areas(Features(path=str(tmp_path / "wdpa.gpkg"), where="IUCN_CAT = 'II'"))
    # A circle of 2 km whose centre lies 1 km off the grid, and two triangles.
    segment_km2 = 4 * np.pi / 3 - np.sqrt(3)
    assert areas.cells(GRID, GRID.window).sum() / 400 == pytest.approx(segment_km2 + 2, rel=0.02)


def test_tables_by_country(tmp_path):
    names = {"NAME": ["Côte d'Ivoire", "Chad", "Peru"], "ISO_A3": ["CIV", "TCD", "-99"]}
    gpd.GeoDataFrame(names, geometry=[shapely.box(0, 0, 1, 1)] * 3, crs=4326).to_file(
        path := tmp_path / "countries.gpkg"
    )
    borders = open_borders(Countries(path=str(path)))
    assert borders.table()["iso3"].fillna("").tolist() == ["TCD", "CIV", ""]

    def matched(text, read=read_by_country, **options):
        (tmp_path / "t.csv").write_text(text)
        return match_countries(read(CountryTable(path=str(tmp_path / "t.csv"), **options)), borders)

    plain = "country;gdp\nCOTE D IVOIRE;1,5\nTCD;2\n"
    assert matched(plain) == ({"Côte d'Ivoire": 1.5, "Chad": 2}, ["Peru"])
    wide = (
        "Data Source,WDI\n\nCountry Name,Country Code,2019,2020,2021\nTchad,TCD,1,2,\nPeru,PER,3,,"
    )
    assert matched(wide).values == {"Chad": 1, "Peru": 3}
    assert matched(wide, year=2020).values == {"Chad": 2}
    long = (
        "Entity,Code,Year,Electricity from hydro (TWh),Electricity from gas (TWh)\nPeru,,2020,3,4"
    )
    assert matched(long, read_generation_gwh).values == {"Peru": 7000}
    for text, options, message in (
        (wide, {"year": 2021}, "from 2019 to 2020"),
        (long, {}, "which of its figures"),
        (plain, {"read": read_generation_gwh}, "which units"),
        ("country,gdp\nAtlantis,1\n", {}, "match none"),
        ("country,gdp\nPeru,1\nPeru,2\n", {}, "line 3.*comes twice"),
    ):
        with pytest.raises(InputError, match=message):
            matched(text, **options)


def test_real_countries(shared):
    def table(name, **options):
        return CountryTable(path=str(shared / "data/countries" / name), **options)

    def world(found):
        return found.rows.set_index("name").loc["World", "value"]

    path = shared / "data/countries/ne_110m_admin_0_countries.geojson"
    borders = open_borders(Countries(path=str(path)))
    countries = borders.table().set_index("name")
    assert (len(countries), countries.loc["Norway"].tolist()) == (177, ["NOR", "Europe"])
    assert borders.country_at(np.array([85.3]), np.array([27.7])).tolist() == ["Nepal"]
    gdp = read_by_country(table("API_NY.GDP.PCAP.CD_DS2_en_csv_v2.csv"))
    values, unmatched = match_countries(gdp, borders)
    assert (gdp.year, round(values["France"]), round(values["Nepal"])) == (2016, 36_857, 729)
    assert ("Taiwan" in unmatched, "Kosovo" in values, "World" in values) == (True, True, False)
    demand = read_generation_gwh(table("electricity-demand.csv", year=2020))
    hydro = read_generation_gwh(table("electricity-prod-source-stacked.csv", year=2020), hydro=True)
    assert (world(demand), world(hydro)) == pytest.approx((26_255_640, 4_341_100))
    by_source = read_generation_gwh(table("electricity-prod-source-stacked.csv", year=2020))
    assert world(by_source) == pytest.approx(world(demand), rel=0.01)


@pytest.mark.parametrize(
    ("file", "legend", "cells"),
    [
        ("formats/ESA_CCI_2018_clip.tif", None, {11: 78_692, 61: 2, 190: 37_321, 201: 3}),
        ("bow/landcover_modis_igbp.tif", "modis-igbp", {70: 46_660, 130: 95_905, 190: 14}),
        ("bow/landcover_nalcms.tif", "nalcms", {10: 2_411_531, 190: 904_412, 220: 207_155}),
    ],
)
def test_real_land_cover(layers, shared, file, legend, cells):
    cover = layers(land_cover={"path": str(shared / "data" / file), "legend": legend}).land_cover
    grid = cover.raster.grid
    counts = sum(
        np.bincount(cover.on(grid, window).ravel(), minlength=256)
        for window in cover.raster.windows(2048)
    )
    assert {number: counts[number] for number in cells} == cells


def test_real_areas(shared):
    def km2(file, grid, **options):
        areas = open_areas(Features(path=str(shared / "data" / file), **options))
        return areas.cells(grid, grid.window).sum(axis=1) @ grid.cell_sizes().area_m2 / 1e6

    sierra = Grid("EPSG:4326", -120.5, 38.3, 1 / 600, 1 / 600, 780, 900)
    assert km2("sierra-nevada/yosemite_park.gpkg", sierra) == pytest.approx(3019, rel=0.005)
    lakes = gpd.read_file(shared / "data/sierra-nevada/lakes.gpkg")
    reservoirs_km2 = lakes.query("DESCRIPTIO == 'Reservoir'").area.sum() / 1e6
    found_km2 = km2("sierra-nevada/lakes.gpkg", sierra, where="descriptio = 'Reservoir'")
    assert (len(lakes), found_km2) == (230, pytest.approx(reservoirs_km2, rel=0.03))
    for name, area_km2 in (("sitter-appenzell", 74.44), ("rhone-gletsch", 39.41)):
        grid = open_raster(Source(path=str(shared / "data/swiss" / name / "dem.tif"))).grid
        assert km2(f"swiss/{name}/outline.shp", grid) == pytest.approx(area_km2, rel=0.002)
