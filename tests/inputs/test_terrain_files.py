"""DEMs and river lines as people have them."""

import shutil

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from affine import Affine

import hydrodask
from hydrodask import InputError
from hydrodask.config.terrain import DemSource, Terrain
from hydrodask.core.grid import Grid, Window
from hydrodask.io.files import identify
from hydrodask.io.raster.dem import open_dem
from hydrodask.io.raster.rasters import Raster, open_raster
from hydrodask.methods.rivers.inputs.river_lines import open_rivers
from tests import cases
from tests.inputs.terrain_forms import DEM_FORMS, RIVER_FORMS, dataset, tiff

GRID = Grid("EPSG:4326", -116.5 - 1 / 2400, 51 + 1 / 2400, 1 / 1200, 1 / 1200, 30, 40)
HEIGHTS = np.random.default_rng(0).integers(-50, 4000, (30, 40)).astype("f4")
HEIGHTS[3, 4], HEIGHTS[5, 6] = np.nan, 0


def dem_at(given, **keys):
    return open_dem(DemSource.model_validate({"path": str(given)} | keys if keys else given))


def whole(dem):
    return dem.read(dem.grid.window)


def rivers_at(given, box):
    west, south, east, north = box
    grid = Grid(
        "EPSG:4326",
        west,
        north,
        0.01,
        0.01,
        round(100 * (north - south)),
        round(100 * (east - west)),
    )
    return open_rivers(Terrain(dem="dem.tif", rivers=given), Raster("dem.tif", grid, ()))


@pytest.mark.parametrize("form", DEM_FORMS)
def test_every_form_gives_the_same_cells(tmp_path, form):
    dem = dem_at(DEM_FORMS[form](tmp_path, HEIGHTS, GRID))
    assert dem.grid.bounds() == pytest.approx(GRID.bounds(), abs=1e-10)
    np.testing.assert_allclose(whole(dem), HEIGHTS, atol=1e-9)
    part = Window(2, 17, 21, 33)
    np.testing.assert_allclose(dem.within(part).read(part), HEIGHTS[2:21, 17:33], atol=1e-9)
    assert not dem.warnings


def test_tiles_meet_across_the_antimeridian_and_may_be_missing(tmp_path):
    for west, north in [(179, 1), (-180, 1), (-180, 0)]:
        tiff(
            tmp_path / f"{west}_{north}.tif",
            np.full((4, 2), west + north, "i2"),
            Affine(0.5, 0, west, 0, -0.25, north),
        )
    dem = dem_at(tmp_path)
    assert dem.grid.bounds() == (179, -1, 181, 1)
    np.testing.assert_equal(whole(dem)[::4, ::2], [[180, -179], [np.nan, -180]])
    assert dem.describe()["resolution"] == "1800 × 900″"
    assert whole(dem_at(tmp_path, bbox=[179.5, 0, -179.5, 0.5])).tolist() == [[180, -179]] * 2


def test_packed_numbers_may_hit_a_usual_nodata_value(tmp_path):
    raw = np.array([[-9999, -32768, 0]], "i2")
    path = tiff(tmp_path / "a.tif", raw, GRID.affine(), scales=[0.1], offsets=[3000])
    np.testing.assert_allclose(whole(dem_at(path)), [[2000.1, np.nan, 3000]])


def test_class_codes_in_signed_bytes_stay_positive(tmp_path):
    codes = dataset(np.full((30, 40), 210 - 256, "i1"), GRID, _Unsigned="true")
    codes.rename(z="lccs_class").assign(flag=codes.z).to_netcdf(tmp_path / "cover.nc")
    assert (whole(open_raster(DemSource(path=str(tmp_path / "cover.nc")))) == 210).all()


def test_feet_are_taken_from_a_vertical_crs_and_doubted_in_a_horizontal_one(tmp_path):
    place = Affine(100, 0, 6.5e6, 0, -100, 2e6)
    stated = dem_at(tiff(tmp_path / "a.tif", HEIGHTS, place, "EPSG:2227+6360"))
    np.testing.assert_allclose(whole(stated), HEIGHTS * 1200 / 3937, rtol=1e-6)
    assert stated.grid.cell_sizes().width_m[0] == pytest.approx(30.48, rel=1e-5)
    assert (
        "may be feet" in dem_at(tiff(tmp_path / "b.tif", HEIGHTS, place, "EPSG:2227")).warnings[0]
    )


def test_a_vrt_changes_with_its_sources(tmp_path):
    path = DEM_FORMS["vrt"](tmp_path, HEIGHTS, GRID)
    before = identify([path])
    tiff(tmp_path / "parts/dem.tif", HEIGHTS.astype("f8"), GRID.affine())
    assert identify([path]) != before


def halved(form):
    def save(folder):
        path = folder / DEM_FORMS[form](folder, HEIGHTS, GRID)
        path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])

    return save


def beside_it(values, transform):
    def save(folder):
        tiff(folder / "n35w120_dir.tif", HEIGHTS, GRID.affine())
        tiff(folder / "n35w120_elv.tif", values, transform)

    return save


@pytest.mark.parametrize(
    ("save", "cause"),
    [
        (lambda at: tiff(at / "a.tif", HEIGHTS, GRID.affine(), None), "no coordinate reference"),
        (lambda at: tiff(at / "a.tif", HEIGHTS, Affine(9, 0, 5e5, 0, -9, 5e6)), "not the degrees"),
        (lambda at: tiff(at / "a.tif", HEIGHTS, Affine(1, 1, 0, 1, -1, 0)), "rotated"),
        (lambda at: tiff(at / "a.tif", HEIGHTS, GRID.affine(), units=["K"]), "unit of length"),
        (lambda at: (at / "dem.hgt").write_bytes(bytes(2 * 1201**2)), "give it back its name"),
        (lambda at: (at / "N37W120.hgt").write_bytes(bytes(2000)), "1201 or 3601"),
        (
            lambda at: dataset(HEIGHTS, GRID).assign(b=lambda d: d.z).to_netcdf(at / "a.nc"),
            "several maps",
        ),
        (
            lambda at: dataset(HEIGHTS, GRID).drop_isel(lon=[9]).to_netcdf(at / "a.nc"),
            "evenly spaced",
        ),
        (halved("south-up"), "cut short"),
        (halved("netcdf"), "cut short"),
        (halved("netcdf4"), "cut short"),
        (beside_it(HEIGHTS + 5, GRID.affine()), "with other values"),
        (beside_it(HEIGHTS, GRID.affine(Window(0, 40.5, 30, 80.5))), "do not line up"),
    ],
)
def test_a_dem_that_could_be_misread_is_refused(tmp_path, save, cause):
    save(tmp_path)
    with pytest.raises(InputError, match=f"(?i)^{tmp_path}.*{cause}"):
        dem_at(tmp_path)


def test_heights_beyond_those_of_any_land_are_reported(run, tmp_path):
    case = cases.v_valley()
    case.dem[0, 0], case.dem[1, 0] = 14_000, -4000
    warnings = " ".join(run(case.write(tmp_path)).summary["warnings"])
    assert "reaches 14,000 m" in warnings
    assert "down to -4,000 m" in warnings


@pytest.mark.parametrize("form", RIVER_FORMS)
def test_every_form_gives_the_same_network(client, tmp_path, form):
    case = cases.rough_country(3)
    settings = {
        "terrain.rivers": RIVER_FORMS[form](tmp_path, case.lines()),
        "method.site_spacing_km": 0.1,
    }
    sites = hydrodask.prepare(case.write(tmp_path), settings=settings, scheduler=client)
    sites = sites.compute(scheduler="sync").sort_values("site_id")
    found = {
        (
            reach["drainage_km2"].iloc[0],
            *np.ravel(case.grid.cells_at(*reach.iloc[-1][["lon", "lat"]], "EPSG:4326")),
        )
        for _, reach in sites.groupby("reach_id")
    }
    assert len(found) == len(case.reaches) > 5
    by_area = {reach.area_km2: reach.cells for reach in case.reaches}
    assert all((row, col) in by_area[area][-3:-1] for area, row, col in found)


def test_gaps_in_a_clipped_line_are_bridged_and_rows_with_no_line_dropped(tmp_path):
    parts = [[(5, 0), (4, 0)], [(0, 0), (1, 0)], [(3, 0), (2, 0)]]
    shapes = [shapely.MultiLineString(parts), None, shapely.Point(1, 1)]
    gpd.GeoDataFrame({"COMID": [1, 2, 3]}, geometry=shapes, crs=4326).to_file(tmp_path / "a.gpkg")
    lines = rivers_at(str(tmp_path / "a.gpkg"), (0, 0, 5, 1)).pieces[0].read()
    assert lines["mended"].tolist() == [True]
    assert lines["geometry"].iloc[0].length == 5


@pytest.mark.parametrize(
    ("change", "keys", "cause"),
    [
        (lambda lines: lines, {"area_column": "uparia"}, "Did you mean 'uparea'"),
        (lambda lines: lines.drop(columns="COMID"), {}, "id_column"),
        (lambda lines: lines.assign(uparea=-1), {}, "uparea is empty, negative"),
        (lambda lines: lines.assign(COMID="a"), {}, "more than once: a"),
        (lambda lines: lines.set_geometry(lines.envelope), {}, "not lines"),
        (lambda lines: lines.set_geometry(lines.translate(5)), {}, "inside the DEM"),
    ],
)
def test_rivers_that_could_be_misread_are_refused(tmp_path, change, keys, cause):
    change(cases.rough_country(0).lines()).to_file(tmp_path / "a.gpkg")
    with pytest.raises(InputError, match=f"a.gpkg: .*{cause}"):
        rivers_at({"path": str(tmp_path / "a.gpkg")} | keys, (10, 45, 11, 46))


def test_real_dems(shared, tmp_path):
    for name, shape, lowest, highest in [
        ("formats/N30E079.hgt.zip", (1201, 1201), 130, 7805),
        ("swiss/sitter-appenzell/dem.tif", (476, 524), 437, 2500),
        ("swiss/rhone-gletsch/dem.tif", (580, 320), 1375, 3624),
    ]:
        values = whole(dem_at(shared / "data" / name))
        assert values.shape == shape
        assert [values.min(), values.max()] == pytest.approx([lowest, highest], abs=1)
    raw, merged = (dem_at(shared / "data/sierra-nevada" / name) for name in ("srtm", "dem.tif"))
    assert raw.grid.bounds() == pytest.approx(merged.grid.bounds())
    assert np.median(np.abs(whole(raw) - whole(merged))) == 0
    # An archive may be renamed, since the tile inside keeps its name.
    renamed = shutil.copy(shared / "data/formats/N30E079.hgt.zip", tmp_path / "garhwal.zip")
    assert dem_at(renamed).grid.centres(1200, 0) == pytest.approx((79, 30))


def test_real_rivers(shared):
    folder = shared / "data/formats/hydrorivers"
    ebro = rivers_at(str(folder / "Ebro_rivers.shp"), (-5, 40, 3, 44))
    lines = ebro.pieces[0].read()
    assert (ebro.layout, len(lines), (lines["next_id"] == 0).sum()) == ("HydroRIVERS", 5021, 8)
    assert lines.iloc[0][["reach_id", "area_km2", "mean_flow_m3s"]].tolist() == [
        20543793,
        8.8,
        0.219,
    ]
    pastaza = {"path": str(folder / "pastaza_damaged_clip.gpkg")}
    with pytest.raises(InputError, match=r"HYRIV_ID is empty.* 723 of 6,935 rows"):
        rivers_at(pastaza, (-79, -3, -75, 0))
    kept = rivers_at(pastaza | {"where": "HYRIV_ID > 0"}, (-79, -3, -75, 0)).pieces[0].read()
    assert len(kept) == 6935 - 723
    bow = shared / "data/bow"
    rivers = open_rivers(Terrain(dem="a", rivers=bow / "rivers.shp"), dem_at(bow / "dem.tif"))
    assert rivers.expected_sites(4.5) == pytest.approx(109, abs=3)


@pytest.fixture(scope="module")
def bow(client, shared, tmp_path_factory):
    folder = shared / "data/bow"
    results = hydrodask.run(
        folder / "study.toml", output=tmp_path_factory.mktemp("bow"), scheduler=client
    )
    dem = dem_at(folder / "dem.tif")
    return results.plants, whole(dem), dem.grid, gpd.read_file(folder / "rivers.shp")


@pytest.mark.parametrize(
    ("dem_form", "river_form"), list(zip(DEM_FORMS, RIVER_FORMS, strict=False))
)
def test_the_bow_has_the_same_plants_in_every_form(
    bow, run, shared, tmp_path, dem_form, river_form
):
    plants, dem, grid, lines = bow
    settings = {
        "terrain.dem": DEM_FORMS[dem_form](tmp_path, dem, grid),
        "terrain.rivers": RIVER_FORMS[river_form](tmp_path, lines),
    }
    found = run(shared / "data/bow/study.toml", settings).plants
    columns = ["lcoe_usd_kwh", "lon", "lat", "kind", "head_m", "energy_gwh", "volume_m3"]
    tables = (
        table[columns].sort_values(columns[0], ignore_index=True) for table in (found, plants)
    )
    pd.testing.assert_frame_equal(*tables, rtol=1e-9)
