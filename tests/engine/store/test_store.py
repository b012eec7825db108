import json

import numpy as np
import pytest
import rioxarray  # noqa: F401
import xarray as xr

import hydrodask
from hydrodask.engine.store.folder import Folder
from hydrodask.engine.store.lock import exclusive
from tests import cases


@pytest.fixture
def study(tmp_path):
    return cases.v_valley(rows=600).write(tmp_path)


def test_xarray_opens_and_places_the_stored_terrain(run, study, tmp_path):
    run(study)
    (terrain,) = (tmp_path / "out/store").glob("terrain-*")
    stored = xr.open_zarr(terrain, consolidated=False, chunks=None)["elevation_m"]
    case = cases.v_valley(rows=600)
    np.testing.assert_array_equal(stored, case.dem.astype("f4"))
    assert stored.rio.crs == case.grid.crs
    assert stored.rio.transform(recalc=True).almost_equals(case.grid.affine())


def test_a_folder_of_tiles_equals_the_whole(run, study, tmp_path):
    case = cases.v_valley(rows=600)
    (tmp_path / "tiles").mkdir()
    for square in case.grid.window.squares(90):
        part = square.overlap(case.grid.window)
        west, _, _, north = case.grid.bounds(part)
        grid = type(case.grid)(case.grid.crs, west, north, 20, 20, *part.shape)
        values = case.dem[part.inside(case.grid.window)].astype("f4")
        cases.write_raster(tmp_path / f"tiles/{part.name}.tif", values, grid)
    cases.assert_same_results(run(study), run(study, {"terrain.dem": "tiles"}))


@pytest.mark.parametrize("file", ["summary.json", "store/zarr.json"])
def test_a_later_format_is_refused(run, study, tmp_path, file):
    assert run(study).summary["format_version"] == 1
    path = tmp_path / "out" / file
    path.write_text(
        json.dumps(json.loads(path.read_text())).replace(
            '"format_version": 1', '"format_version": 99'
        )
    )
    with pytest.raises(hydrodask.InputError, match="format version is 99"):
        hydrodask.open_results(tmp_path / "out") if file == "summary.json" else run(study)


def test_a_second_run_on_one_folder_is_turned_away(run, study, tmp_path):
    with (
        exclusive(Folder(str(tmp_path / "out"))),
        pytest.raises(hydrodask.HydrodaskError, match="another run"),
    ):
        run(study)
    assert len(run(study).plants)


def test_a_users_own_store_folder_is_left_alone(run, study, tmp_path):
    (tmp_path / "out/store").mkdir(parents=True)
    (tmp_path / "out/store/terrain-notes").write_text("mine")
    with pytest.raises(hydrodask.InputError, match="not a hydrodask store"):
        run(study)


def test_no_result_replaces_an_input(run, study, tmp_path):
    flow = (tmp_path / "flow.csv").rename(tmp_path / "countries.csv")
    before = flow.read_bytes()
    with pytest.raises(hydrodask.InputError, match="would replace this input"):
        run(study, {"discharge.gauges.0.path": flow.name}, output=".")
    assert flow.read_bytes() == before
