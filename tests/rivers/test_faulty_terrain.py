"""DEMs, directions and networks that would give wrong figures if taken at their word."""

from dataclasses import replace

import numpy as np
import pyflwdir
import pytest
import rasterio

import hydrodask
from hydrodask.config.base import Source
from hydrodask.config.loading import make_study
from hydrodask.engine.dry_run import dry_run
from hydrodask.engine.terrain import store_terrain
from hydrodask.hydro.directions import STEPS
from hydrodask.io.raster.dem import open_dem
from hydrodask.io.raster.fill import merged, rims
from hydrodask.io.raster.rasters import open_raster
from hydrodask.io.units import area_units_in
from hydrodask.methods.rivers.inputs.d8 import CODED_STEPS, CODINGS
from hydrodask.methods.rivers.inputs.routing import Routing
from hydrodask.methods.rivers.network import area_check
from hydrodask.methods.rivers.network.routing.given import store_directions
from hydrodask.methods.rivers.network.routing.tiles import Tiling
from tests.cases import Case, Reach, rough_country, v_valley, write_raster
from tests.rivers.routed import on_flow_paths, stored

VALLEY = v_valley(rows=60)


def found_fills(dem):
    found = merged(rims(dem, (np.nanmin(dem), np.nanmax(dem)), 20))
    return [rim.height_m for rim in found if rim.is_fill(20) or rim.is_suspect]


def terrain_warnings(folder, dem, scale=1.0, **keys):
    with rasterio.open(write_raster(folder / "dem.tif", dem, VALLEY.grid), "r+") as file:
        file.scales = [scale]
    study = make_study({"terrain": {"dem": {"path": "dem.tif", **keys}}}, str(folder / "s.toml"))
    return dry_run(study, lambda work: store_terrain(work, open_dem(study.terrain.dem), 0))


def test_one_void_and_a_fill_behind_another(tmp_path):
    dem = VALLEY.dem + 1000
    dem[5, 50], dem[20:23, 40:43], dem[30:33, 40:43] = 0, 32767, 9_999_999
    (taken,) = terrain_warnings(tmp_path, dem)
    assert "taken as nodata. Confirm that with nodata = [0, 9999999, 32767]" in taken
    assert not terrain_warnings(tmp_path, dem, nodata=[0, 9999999, 32767])
    (kept,) = terrain_warnings(tmp_path, dem, nodata=[9999999, 32767])
    assert "set nodata = [9999999, 32767, 0]" in kept


def test_fill_is_named_as_the_file_stores_it(tmp_path):
    dem = (VALLEY.dem * 10).astype("i2")
    dem[50:] = -999
    assert "nodata = [-999]" in terrain_warnings(tmp_path, dem, 0.1)[0]
    assert not terrain_warnings(tmp_path, dem, 0.1, nodata=-999)


def test_a_clip_of_lowland_and_a_blurred_clip(tmp_path):
    dem = (VALLEY.dem - 100) / 10
    dem[50:] = 0
    assert "If they stand for nodata, set nodata = [0]" in terrain_warnings(tmp_path, dem)[0]
    dem = VALLEY.dem + 1000
    dem[49], dem[50:] = dem[49] / 2, 0
    assert "Resampling has mixed 0" in terrain_warnings(tmp_path, dem)[1]


@pytest.mark.parametrize("fill", [0, -1, -999, 8888, 32767, 65535])
def test_fill_is_told_by_its_cliffs(fill):
    for where in (np.s_[50:], np.s_[20:23, 40:43]):
        dem = VALLEY.dem.astype("f4")
        dem[where] = fill
        assert found_fills(dem) == [fill]


def test_a_sea_a_lake_and_a_plateau_are_no_fill():
    assert found_fills(np.maximum(VALLEY.dem - 110, 0)) == []
    assert found_fills(VALLEY.dem.clip(115, 400)) == []
    assert found_fills(np.where(VALLEY.dem > 200, 500, VALLEY.dem)) == []


@pytest.mark.slow
def test_a_river_does_not_fall_on_to_fill(run, tmp_path):
    case = v_valley()
    case.dem[380:] = np.nan
    tagged = run(case.write(tmp_path)).summary
    case.dem[380:] = 0
    study = case.write(tmp_path)
    for nodata, warned in ((None, True), (0, False)):
        summary = run(study, {"terrain.dem.nodata": nodata}).summary
        assert summary["theoretical_gwh"] == tagged["theoretical_gwh"]
        assert ("nodata = [0]" in str(summary["warnings"])) == warned
    kept = run(study, {"terrain.dem.nodata": []}).summary
    assert kept["theoretical_gwh"] > tagged["theoretical_gwh"]


def read_directions(folder, d8, dem, grid, stated):
    """Return the rows and columns by which each cell drains, and the warnings."""
    raster = open_raster(Source(path=str(write_raster(folder / "d8.tif", d8, grid))))
    with stored(dem, grid) as (work, terrain):
        given = store_directions(work, Routing("dem", grid, raster, stated), terrain, 0)
        (tile,) = given.tiles(Tiling(grid, 1024)).values()
        return STEPS[tile.read()[1:-1, 1:-1]], given.warnings


@pytest.mark.parametrize("coding", CODINGS)
def test_directions_in_any_coding(coding, tmp_path):
    case = rough_country(1)
    dem = np.nan_to_num(case.dem, nan=600)
    esri = pyflwdir.fill_depressions(dem)[1]
    codes, steps = np.full(256, CODINGS[coding].outlets[0], np.uint8), np.zeros((256, 2), int)
    codes[list(CODINGS["esri"].codes)] = CODINGS[coding].codes
    steps[list(CODINGS["esri"].codes)] = CODED_STEPS
    read, warnings = read_directions(tmp_path, codes[esri], dem, case.grid, None)
    np.testing.assert_array_equal(read, steps[esri])
    assert [f'"{coding}"' in text for text in warnings] == [True] * (coding != "esri")


def test_directions_that_fit_in_no_coding_or_not_in_the_stated_one(tmp_path):
    case = rough_country(1)
    esri = pyflwdir.fill_depressions(np.nan_to_num(case.dem, nan=600))[1]
    for d8, stated in ((esri[::-1, ::-1], None), (esri, "whitebox")):
        assert "disagree" in read_directions(tmp_path, d8, case.dem, case.grid, stated)[1][0]


@pytest.fixture(scope="module")
def hills():
    """Rivers that were derived from their DEM, so that their areas are right."""
    case = rough_country(2, rows=160, cols=140)
    return Case(case.grid, case.dem, on_flow_paths(case, 1.5)[0])


@pytest.mark.parametrize(("units", "km2"), [("m2", 1e-6), ("ha", 0.01), ("mi2", 2.59)])
def test_areas_in_other_units_are_refused_until_they_are_named(hills, tmp_path, units, km2):
    study, lines = hills.write(tmp_path), hills.lines()
    lines["uparea"] = lines[f"area_{units}"] = lines["uparea"] / km2
    lines.to_file(tmp_path / "rivers.gpkg")
    with pytest.raises(hydrodask.InputError, match=f'area_units = "{units}"'):
        hydrodask.check(study)
    for key, value in (("area_units", units), ("area_column", f"area_{units}")):
        found = hydrodask.check(study, settings={f"terrain.rivers.{key}": value})
        assert "times the drainage areas" not in str(found.attrs["warnings"])


def test_units_at_the_end_of_a_columns_name():
    names = {"AreaM2": "m2", "upM2": "m2", "area_hm2": "ha", "accum2": None, "ACCUM_2": None}
    assert {name: area_units_in(name) for name in names} == names


@pytest.mark.parametrize("doubt", ["two reaches", "a fine DEM"])
def test_areas_are_checked_beyond_the_usual_sample(hills, tmp_path, monkeypatch, doubt):
    study, lines = hills.write(tmp_path), hills.lines().rename(columns={"COMID": "reach_id"})
    if doubt == "two reaches":
        lines = lines.cx[10.04:10.08, 45.91:45.96].query("uparea > 2.5").nsmallest(2, "uparea")
    else:
        grid = replace(hills.grid, cell_width=1 / 3600, cell_height=1 / 3600, rows=480, cols=420)
        dem = hills.dem.repeat(3, 0).repeat(3, 1).astype("f4")
        write_raster(tmp_path / "dem.tif", dem, grid, np.nan)
        monkeypatch.setattr(area_check, "SAMPLE_SIDE", 160)
    for times in (1, 100):
        lines.assign(uparea=lines["uparea"] * times).to_file(tmp_path / "rivers.gpkg")
        try:
            said = hydrodask.check(study, settings={"terrain.snap_rivers": False}).attrs["warnings"]
        except hydrodask.InputError as error:
            said = error
        assert ("times the drainage areas" in str(said)) == (times > 1)


def test_water_crosses_a_gap_in_the_lines(run, tmp_path):
    case = v_valley()
    study, cells, areas_km2 = case.write(tmp_path), case.reaches[0].cells, []
    for parts in ([cells], [cells[:100], cells[130:]]):
        case.reaches = [Reach(1, 0, 0, part) for part in parts]
        case.lines()[["geometry"]].to_file(tmp_path / "rivers.gpkg")
        results = run(study, {"method.min_flow_m3s": 100})
        areas_km2.append(results.sites["drainage_km2"].max())
    assert areas_km2[1] == pytest.approx(areas_km2[0], 1e-4)
    assert "1 gap(s)" in str(results.summary["warnings"])


def test_a_side_channel_does_not_get_the_whole_river(run, tmp_path):
    case = v_valley()
    cells = case.reaches[0].cells
    stem = [Reach(n + 1, n + 2, 100 + n, cells[n * 99 : n * 99 + 100]) for n in range(4)]
    arms = [Reach(n + 11, n + 2, 100 + n, stem[n].cells) for n in (1, 2)]
    case.reaches = stem + arms
    results = run(case.write(tmp_path), {"method.site_spacing_km": 1, "method.min_flow_m3s": 1e3})
    areas_km2 = results.sites.groupby("reach_id")["drainage_km2"].first()
    assert areas_km2[[2, 3]].tolist() == [101, 102]
    assert areas_km2[[12, 13]].max() < 2
    assert "2 reaches" in next(w for w in results.summary["warnings"] if "side channels" in w)
