"""DEMs, directions and networks that would give wrong figures if taken at their word."""

import numpy as np
import pyflwdir
import pytest

import hydrodask
from hydrodask.io.raster.fill import fills, rims
from hydrodask.methods.rivers.inputs.d8 import CODINGS, in_esri_codes
from hydrodask.methods.rivers.inputs.routing import Routing
from hydrodask.methods.rivers.network.derive import derive_paths
from hydrodask.methods.rivers.network.drainage import drain_heights
from tests.cases import Case, Reach, rough_country, v_valley

VALLEY = v_valley(rows=60)


def found_fills(dem):
    return fills(rims(dem, (np.nanmin(dem), np.nanmax(dem)), 20), 20)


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


@pytest.mark.parametrize("coding", CODINGS)
def test_directions_in_any_coding(coding):
    case = rough_country(1)
    dem = np.nan_to_num(case.dem, nan=600)
    esri = pyflwdir.fill_depressions(dem)[1]
    codes = np.full(256, CODINGS[coding].outlets[0], np.uint8)
    codes[list(CODINGS["esri"].codes)] = CODINGS[coding].codes
    read, warnings = in_esri_codes(codes[esri], dem, case.grid, None, "d8.tif")
    np.testing.assert_array_equal(read, esri)
    assert [f'"{coding}"' in text for text in warnings] == [True] * (coding != "esri")


def test_directions_that_fit_in_no_coding_or_not_in_the_stated_one():
    case = rough_country(1)
    esri = pyflwdir.fill_depressions(np.nan_to_num(case.dem, nan=600))[1]
    for d8, stated in ((esri[::-1, ::-1], None), (esri, "whitebox")):
        assert "disagree" in in_esri_codes(d8, case.dem, case.grid, stated, "d8.tif")[1][0]


@pytest.fixture(scope="module")
def hills():
    """Rivers that were derived from their DEM, so that their areas are right."""
    case = rough_country(2, rows=160, cols=140)
    drainage = drain_heights(case.dem.astype("f4"), Routing("dem", case.grid, None))
    rows = derive_paths(drainage, 1.5, "dem").itertuples()
    reaches = [Reach(row.reach_id, row.next_id, row.area_km2, row.cells) for row in rows]
    return Case(case.grid, case.dem, reaches)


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
