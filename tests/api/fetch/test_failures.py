"""Services that fail, in each way that they are known to."""

import io
import json
import zipfile

import geopandas as gpd
import numpy as np
import pytest
import rasterio
from affine import Affine

from hydrodask import HydrodaskError
from hydrodask.api.fetch import web
from tests.api.fetch import services
from tests.api.fetch.services import LATEST, OLD, OVERTURE, STAC
from tests.api.fetch.test_fetch import record

COAST = -115.65, 51.1, -115.5, 51.3  # its margin reaches the tiles to the south
PARTS = {
    "rivers": "streams_706",
    "terrain": "N51_00_W116",
    "flow": "Q/0.",
    "land-cover": "N51W117",
    "population": "GHS_POP",
    "protected-areas": "part-00002",
    "dams": "GDW_v1_0",
    "countries": "naturalearth",
    "gdp": "worldbank",
}


def without(files, part):
    return {key: data for key, data in files.items() if part not in key}


@pytest.mark.parametrize("status", [404, 403])
def test_a_missing_tile_with_no_river_is_sea(fetch, mirror, tmp_path, status):
    mirror.files, mirror.missing = without(without(mirror.files, "N50_00"), "N48W117"), status
    fetch("terrain", "land-cover", bbox=COAST)
    for name, tile in (("terrain", "N50W116"), ("land-cover", "N48W117")):
        assert f"count as sea: {tile}." in record(tmp_path)["sources"][name]["warnings"][0]
    assert [path.name for path in (tmp_path / "terrain").iterdir()] == ["N51W116.tif"]


@pytest.mark.parametrize(("tile", "missing"), [("N50_00_W116", 404), ("N51_00_W116", 403)])
def test_a_refused_tile_is_not_sea(fetch, mirror, tile, missing):
    mirror.missing = missing
    mirror.fail(tile, 403)
    with pytest.raises(HydrodaskError, match="could not fetch terrain"):
        fetch("terrain", bbox=COAST)


@pytest.mark.parametrize("fault", [429, 503, "cut"])
def test_passing_faults_change_nothing(fetch, mirror, tmp_path, fault):
    names = "flow", "population", "lakes", "dams", "gdp"
    mirror.fail("", fault, times=2)
    fetch(*names)
    assert not record(tmp_path)["failed"]
    assert set(gpd.read_file(tmp_path / "lakes.gpkg")["name"]) == {"Large", "Small", "Built"}
    assert "43000" in (tmp_path / "gdp_per_capita.csv").read_text()


@pytest.mark.parametrize("name", PARTS)
def test_a_source_that_fails_is_named_and_fetched_later(fetch, mirror, tmp_path, name):
    for fault in (403, 503, "cut", b"<html>Please sign in</html>"):
        mirror.fail(PARTS[name], fault)
        with pytest.raises(HydrodaskError, match=f"could not fetch {name}.*no study file"):
            fetch(name)
        assert set(record(tmp_path)["sources"]) == {"rivers"} - {name}
        assert list(record(tmp_path)["failed"]) == [name]
    mirror.fail("", None)
    fetch(name)
    assert name in record(tmp_path)["sources"]
    assert not record(tmp_path)["failed"]
    assert not (tmp_path / ".hydrodask-downloads").exists()


@pytest.mark.parametrize("name", ["rivers", "terrain", "flow"])
def test_what_must_exist_is_not_empty_when_missing(fetch, mirror, tmp_path, name):
    mirror.fail(PARTS[name], 404)
    with pytest.raises(HydrodaskError, match=f"could not fetch {name}.*no study file"):
        fetch("terrain", "flow")
    assert not (tmp_path / "study.toml").exists()


@pytest.mark.parametrize("chunk", range(3))
def test_a_missing_chunk_of_the_id_axis_is_not_a_lack_of_flow(fetch, mirror, tmp_path, chunk):
    mirror.fail(f"river_id/{chunk}", 404)
    with pytest.raises(HydrodaskError, match="could not fetch flow"):
        fetch("flow")
    assert record(tmp_path)["failed"]["flow"].startswith(f"{mirror.url}/{services.GEOGLOWS}")


@pytest.mark.parametrize(
    "answer", [[{"message": [{"id": "120", "value": "Invalid"}]}], [{"page": 1, "pages": 0}, None]]
)
def test_an_error_with_status_200(fetch, mirror, answer):
    mirror.fail("worldbank", json.dumps(answer).encode())
    with pytest.raises(HydrodaskError, match="could not fetch gdp"):
        fetch("gdp")


def test_population_comes_from_the_producers_tiles_if_the_bucket_lacks_it(fetch, mirror, tmp_path):
    mirror.files = without(mirror.files, "jrc-ghsl")
    name = "GHS_POP_E2020_GLOBE_R2023A_4326_3ss"
    folder = f"jeodpp.jrc.ec.europa.eu/ftp/jrc-opendata/GHSL/GHS_POP_GLOBE_R2023A/{name}/V1-0/tiles"
    transform = Affine(0.1, 0, -120.00792, 0, -0.1, 59.09958)
    people = np.arange(100**2).reshape(100, 100)
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        tile = services.tiff(people.shape, transform, "float64", {(0, 0): people})
        archive.writestr(f"{name}_V1_0_R4_C7.tif", tile)
    mirror.files[f"{folder}/{name}_V1_0_R4_C7.zip"] = data.getvalue()
    fetch("population")
    with rasterio.open(tmp_path / "population.tif") as found:
        assert found.read(1)[found.index(-115.57, 51.17)] == people[79, 44]


def test_a_download_goes_on_from_where_it_was_cut(fetch, mirror, monkeypatch):
    monkeypatch.setattr(web, "PIECE_BYTES", 2**14)
    mirror.fail("streams_706", "cut", after=4)
    with pytest.raises(HydrodaskError):
        fetch("rivers")
    mirror.fail("", None)
    mirror.log.clear()
    fetch("rivers")
    size = len(mirror.files[f"{services.GEOGLOWS}/hydrography/vpu=706/streams_706.gpkg"])
    assert mirror.sent() == 1 + size - 3 * 2**14


def test_chunks_that_arrived_are_not_read_again(fetch, mirror):
    mirror.fail("Q/0.", 503)
    with pytest.raises(HydrodaskError):
        fetch("flow")
    mirror.fail("", None)
    mirror.log.clear()
    fetch("flow")
    assert mirror.sent() == mirror.sent("/Q/") + mirror.sent(".zmetadata")


def test_a_server_that_ignores_ranges(fetch, mirror, tmp_path, monkeypatch):
    mirror.ranges = False
    monkeypatch.setattr(web, "MAX_WHOLE_BYTES", 10**6)
    with pytest.raises(HydrodaskError, match="could not fetch population\\."):
        fetch("terrain", "population", "lakes")
    assert "ignores range requests" in record(tmp_path)["failed"]["population"]
    assert len(gpd.read_file(tmp_path / "lakes.gpkg")) == 3


@pytest.mark.parametrize(
    ("gone", "missing", "release"),
    [
        (f"{OVERTURE}/release/{LATEST}", 404, OLD),
        (f"{OVERTURE}/release/{LATEST}", 403, OLD),
        (f"{LATEST}/theme=base/type=water/part-00002", 404, OLD),
        (STAC, 404, LATEST),  # the part that is needed is on the listing's second page
    ],
)
def test_a_deleted_overture_release(fetch, mirror, tmp_path, gone, missing, release):
    mirror.files, mirror.missing = without(mirror.files, gone), missing
    fetch("lakes")
    assert record(tmp_path)["sources"]["lakes"]["release"] == release
    assert len(gpd.read_file(tmp_path / "lakes.gpkg")) == 3


def test_no_overture_release_is_a_failure(fetch, mirror):
    mirror.files = without(mirror.files, OVERTURE)
    with pytest.raises(HydrodaskError, match="could not fetch lakes"):
        fetch("lakes")


def test_the_users_proxy_is_used(fetch, mirror, monkeypatch):
    monkeypatch.setenv("http_proxy", mirror.url)
    fetch("population", "dams")
    assert {request.proxied for request in mirror.log} == {True}
