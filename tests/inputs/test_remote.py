"""Inputs by URL, and the study that `init` writes, against a server on loopback."""

import re
import threading
import tomllib
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import pytest
from affine import Affine

import hydrodask
from hydrodask import InputError
from hydrodask.config.loading import load_study
from hydrodask.config.terrain import DemSource
from hydrodask.io import remote
from hydrodask.io.files import identify, local_copy
from hydrodask.io.raster.dem import open_dem
from tests import cases
from tests.glaciers import valley
from tests.inputs.terrain_forms import DEM_FORMS, tiff
from tests.inputs.test_terrain_files import GRID, HEIGHTS, whole

HOST = "https://copernicus-dem-90m.s3.amazonaws.com"


class Handler(SimpleHTTPRequestHandler):
    def do_GET(self):
        span = re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers.get("Range", ""))
        path = Path(self.translate_path(self.path))
        if self.server.fails(self):
            self.send_error(503)
        elif span and self.server.ranges and path.is_file():
            data = path.read_bytes()[int(span[1]) : int(span[2]) + 1]
            self.send_response(206)
            self.send_header("Content-Length", str(len(data)))
            self.end_headers()
            self.wfile.write(data)
        else:
            super().do_GET()

    def do_HEAD(self):
        self.send_error(503) if self.server.fails(self) else super().do_HEAD()

    def log_message(self, *arguments):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    """Serves `tmp_path` at `server.url`."""
    monkeypatch.setattr(remote, "RETRY_AFTER_S", (0, 0, 0))
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=tmp_path)) as serving:
        serving.url = f"http://127.0.0.1:{serving.server_port}"
        serving.ranges, serving.fails = True, lambda request: False
        threading.Thread(target=serving.serve_forever, args=[0.01], daemon=True).start()
        yield serving
        serving.shutdown()


@pytest.mark.parametrize("form", ["tiles", "glob", "vrt", "zip", "netcdf", "netcdf4", "zarr"])
def test_dems_open_by_url(server, tmp_path, form):
    url = DEM_FORMS[form](tmp_path, HEIGHTS, GRID).replace(str(tmp_path), server.url)
    dem = open_dem(DemSource(path=url))
    np.testing.assert_allclose(whole(dem), HEIGHTS, atol=1e-9)
    assert all(identity["bytes"] > 0 for identity in identify(dem.files))


def test_threads_that_need_one_file_download_it_once(server, tmp_path):
    (tmp_path / "rivers.gpkg").write_bytes(b"rivers")
    with ThreadPoolExecutor(8) as pool:
        (copy,) = set(pool.map(local_copy, [f"{server.url}/rivers.gpkg"] * 8))
    assert Path(copy).read_bytes() == b"rivers"


def test_a_study_by_url_runs_as_from_disk_and_keeps_its_token_to_itself(server, run, tmp_path):
    case = cases.v_valley()
    study = case.write(tmp_path)
    case.lines().to_file(tmp_path / "rivers.shp")
    server.ranges = False
    urls = {"terrain.dem": "dem.tif", "terrain.rivers": "rivers.shp"}
    served = run(study, {key: f"{server.url}/{name}?token=hush" for key, name in urls.items()})
    cases.assert_same_results(served, run(study, output="local"))
    assert "hush" not in (tmp_path / "out/summary.json").read_text()


def height_m(lon, lat):
    """A valley along 10.5° E that falls to the south, with slopes that are straight."""
    return 100 + 800 * (lat - 49) + 3000 * np.abs(lon - 10.5)


@pytest.fixture
def copernicus(server, tmp_path):
    """The study of `init`, on tiles a tenth as fine as GLO-90. Those east of 11° E are sea."""
    for south, cols in [(49, 120), (50, 80)]:
        name = f"Copernicus_DSM_COG_30_N{south}_00_E010_00_DEM"
        lon, lat = np.meshgrid(10 + np.arange(cols) / cols, south + 1 - np.arange(120) / 120)
        place = Affine(1 / cols, 0, 10 - 0.5 / cols, 0, -1 / 120, south + 1 + 0.5 / 120)
        tiff(tmp_path / name / f"{name}.tif", height_m(lon, lat).astype("f4"), place, driver="COG")
    study = hydrodask.init(tmp_path / "study.toml", bbox=(10.2, 49.3, 11.4, 50.7))
    assert HOST in study.read_text()
    study.write_text(study.read_text().replace(HOST, server.url).replace("# runoff", "runoff"))
    return study


def test_tiles_of_two_widths_make_one_dem(copernicus):
    dem = open_dem(load_study(copernicus).terrain.dem)
    assert dem.grid.window.shape == (240, 120)
    lon, lat = np.meshgrid(*dem.grid.centres(np.arange(240), np.arange(120)))
    np.testing.assert_allclose(whole(dem)[:, :-1], height_m(lon, lat)[:, :-1], atol=0.01)
    assert not np.isnan(whole(dem)).any()
    assert dem.warnings == ["2 of 4 DEM tiles do not exist and count as sea: N49E011, N50E011."]


def test_a_box_and_one_figure_of_flow_are_a_study_though_requests_fail(copernicus, server, run):
    requests = iter(range(10**6))
    server.fails = lambda request: "Range" in request.headers and next(requests) % 3 == 0
    sites = run(copernicus, {"terrain.min_drainage_km2": 200}).sites
    main = sites[np.isclose(sites["lon"], 10.5)].sort_values("lat")
    assert main["lat"].min() < 49.4 < 50.6 < main["lat"].max()
    # 500 mm/yr on the whole valley, which is one reach, 71 km wide and 222 km long.
    assert main["mean_flow_m3s"].iloc[0] == pytest.approx(0.5 * 71e3 * 222e3 / 31_557_600, rel=0.02)


@pytest.mark.parametrize("failing", ["", "Range"])
def test_a_tile_that_cannot_be_fetched_is_never_taken_for_sea(copernicus, server, command, failing):
    server.fails = lambda got: "N50_00_E010" in got.path and (not failing or failing in got.headers)
    status, _, err = command("run", copernicus)
    assert status == 2
    assert "N50_00_E010_00_DEM.tif: it cannot be fetched (HTTP 503)" in err


def test_a_request_that_fails_in_the_middle_of_a_file_leaves_no_hole(server, tmp_path):
    tiff(tmp_path / "dem.tif", np.ones((900, 900), "f4"), GRID.affine())
    dem = open_dem(DemSource(path=f"{server.url}/dem.tif"))
    server.fails = lambda got: not got.headers.get("Range", "bytes=0-").startswith("bytes=0-")
    with pytest.raises(InputError, match="HTTP 503"):
        whole(dem)


def test_a_box_with_no_land_is_refused(copernicus):
    with pytest.raises(InputError, match="no tile"):
        open_dem(load_study(copernicus, {"terrain.dem.bbox": [-31, -2, -30, -1]}).terrain.dem)


def test_init_writes_a_study_and_replaces_none(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert command("init", "--bbox", "179.5", "-17.2", "-179.5", "-16", on_client=False)[0] == 0
    text = Path("study.toml").read_text("utf-8")
    assert tomllib.loads(text)["terrain"]["dem"]["bbox"] == [179, -18, 181, -16]
    status, _, err = command("init", on_client=False)
    assert (status, Path("study.toml").read_text("utf-8")) == (2, text)
    assert "study.toml: it is there already" in err
    assert command("init", "a.toml", "--bbox", "0", "50", "1", "40", on_client=False)[0] == 2


@pytest.mark.parametrize("flow", ["runoff", "reaches", "grid", r"\[\[discharge.*\n#.*\n#"])
def test_every_key_in_the_comments_is_real(tmp_path, flow):
    study = hydrodask.init(tmp_path)
    head, discharge, rest = re.split(r"(?m)^(?=\[discharge\]|\[layers\])", study.read_text("utf-8"))
    discharge = re.sub(f"(?m)^# {flow}", lambda found: re.sub(r"(?m)^#", "", found[0]), discharge)
    study.write_text(
        discharge.join(re.sub(r"(?m)^# (?=\w+ = |\[\[)", "", part) for part in (head, rest)),
        "utf-8",
    )
    loaded = load_study(study)
    assert all([loaded.bbox, loaded.terrain.rivers, loaded.exclusions, loaded.layers.population])


@pytest.mark.parametrize("form", ["zip", "netcdf", "netcdf4", "zarr", "vrt"])
def test_an_outage_is_not_damage_and_is_not_remembered(server, tmp_path, form):
    source = DemSource(
        path=DEM_FORMS[form](tmp_path, HEIGHTS, GRID).replace(str(tmp_path), server.url)
    )
    server.fails = lambda got: got.command == "GET"
    with pytest.raises(remote.FetchError, match="HTTP 503"):
        whole(open_dem(source))
    server.fails = lambda got: False
    np.testing.assert_allclose(whole(open_dem(source)), HEIGHTS, atol=1e-9)


def test_a_zarr_chunk_that_fails_is_asked_for_again(server, tmp_path):
    url = DEM_FORMS["zarr"](tmp_path, HEIGHTS, GRID).replace(str(tmp_path), server.url)
    dem, seen = open_dem(DemSource(path=url)), set()
    server.fails = lambda got: got.path not in seen and not seen.add(got.path)
    np.testing.assert_allclose(whole(dem), HEIGHTS, atol=1e-9)


def test_ice_thickness_that_cannot_be_fetched_is_not_stored_as_unreadable(server, client, tmp_path):
    study = valley.write(tmp_path)
    valley.write_shapes(tmp_path / "o.gpkg", [valley.OUTLINE], id=["whole"])
    valley.write_raster(tmp_path / "ice/whole_thickness.tif", valley.rasters()[1])
    settings = {"glaciers.outlines": "o.gpkg", "glaciers.thickness": f"{server.url}/ice/*.tif"}
    options = {"output": tmp_path / "out", "settings": settings, "scheduler": client}
    server.fails = lambda got: "Range" in got.headers
    with pytest.raises(InputError, match="HTTP 503"):
        hydrodask.glaciers(study, **options)
    server.fails = lambda got: False
    assert hydrodask.glaciers(study, **options).glaciers["status"].tolist() == ["ok"]
