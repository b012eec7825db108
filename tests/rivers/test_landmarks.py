"""Flags of plants on level water, or near a dam that the study lists."""

import numpy as np
import pytest

import hydrodask
from hydrodask.core.grid import Grid
from hydrodask.engine.store.folder import Folder
from hydrodask.engine.store.rasters import StoredRaster
from hydrodask.methods.rivers.stages.landmarks import Landmarks
from tests import cases

METHOD = "[method]\nsite_spacing_km = 1\nmax_pipe_km = 1.1\nmax_dam_height_m = 20\n"


def test_footprints_touch_what_a_plain_search_finds(tmp_path):
    random, grid = np.random.default_rng(0), Grid("EPSG:32632", 0, 0, 1, 1, 600, 1100)
    values = (random.random(grid.window.shape) < 0.002).astype("u1")
    values[:512, 512:1024] = 0
    raster = StoredRaster.at(Folder(str(tmp_path / "r")), grid, "u1")
    raster.finish(raster.write(grid.window, values))
    runs = np.column_stack(
        [random.integers(0, 600, 600), np.sort(random.integers(0, 1100, (600, 2)))]
    )
    plain = np.array([values[row, first : last + 1].any() for row, first, last in runs])
    touched = Landmarks(raster, raster).touched(runs, np.full(300, 2))
    np.testing.assert_array_equal(touched, 3 * plain.reshape(-1, 2).any(axis=1))


@pytest.mark.parametrize("preset", ["paper", pytest.param("engineered", marks=pytest.mark.slow)])
def test_flags_change_nothing_else(run, client, tmp_path, preset):
    case = cases.v_valley(river_slope=0.03)
    case.dem[:150] = np.maximum(case.dem[:150], case.dem[40, 50])  # a reservoir, full to its crest
    case.dem[150] = np.maximum(case.dem[150], case.dem[40, 50] + 1)
    lon, lat = case.grid.lonlat(390, 50)
    (tmp_path / "dams.csv").write_text(f"lon,lat\n{lon},{lat}\n")
    study = case.write(tmp_path, f"{METHOD}min_lake_km2 = 0.1\nlake_river_widths = 1000\n")
    plain = run(study, {"preset": preset, "method.min_lake_km2": 99}).candidates
    settings = {"preset": preset, "retrofit.dams": "dams.csv"}
    results = run(study, settings, "flagged")
    found = results.candidates
    assert found.drop(columns="flags").equals(plain.drop(columns="flags"))
    rows = case.grid.cells_at(found["lon"], found["lat"], "EPSG:4326")[0]
    on_water, near = (found["flags"].str.contains(flag) for flag in ("level water", "existing dam"))
    assert on_water.any()
    assert rows[on_water].max() < 210
    assert near.tolist() == (rows >= 340).tolist()
    assert results.plants["flags"].str.contains("existing dam").any()
    if preset == "paper":
        vary = {"costs.discount_rate": [0.1]}
        swept = hydrodask.sweep(study, vary=vary, settings=settings, scheduler=client)
        assert swept["feasible_flagged_share"].item() == results.summary["feasible_flagged_share"]
