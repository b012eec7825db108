"""What a fetch writes, and how much it reads for that."""

import hashlib
import json
import tomllib
from datetime import date
from pathlib import Path
from types import SimpleNamespace

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
import xarray as xr

import hydrodask
from hydrodask import InputError
from hydrodask.api.fetch.reaches import main_stem
from hydrodask.api.fetch.sources import geoglows_v2_flow
from hydrodask.api.init import template_text
from hydrodask.config.loading import load_study
from hydrodask.config.mistakes import study_warnings
from hydrodask.io.layers.load_layers import open_layers
from tests.api.fetch import services
from tests.api.fetch.conftest import BOX
from tests.api.fetch.server import serve

MISSING = ["seismic_pga", "soft_rock"]


def reaches(folder):
    return (gpd.read_file(folder / "rivers.gpkg")["reach_id"] % 100).tolist()


def record(folder):
    return json.loads((folder / "sources.json").read_text())


@pytest.fixture(scope="module", params=[False, True], ids=["usual", "varied"])
def fetched(request, tmp_path_factory):
    with serve(services.world(varied=True) if request.param else services.world()) as server:
        server.missing = 403 if request.param else 404
        study = hydrodask.fetch(bbox=BOX, output=tmp_path_factory.mktemp("box"), mirror=server.url)
        yield study.parent, server


def test_every_source_reaches_the_study(fetched):
    folder, _ = fetched
    study = load_study(folder / "study.toml")
    layers = open_layers(study)
    assert layers.missing == MISSING
    assert study.bbox == BOX
    assert not study_warnings(study, "rivers")
    assert f'preset = "{study.preset}"' in template_text()
    site = layers.at_sites.at(np.array([-115.75]), np.array([51.2])).iloc[0]
    assert (site["country"], site["gdp_per_capita"]) == ("Here", 43000)
    assert site["grid_km"] == pytest.approx(55.6, abs=0.1)  # to the line, not the tower
    assert [(area.name, area.existing, area.buffer_km) for area in study.exclusions] == [
        ("protected areas", False, 0),
        ("large lakes", False, 0),
        ("reservoirs", True, 0),
        ("existing dams", True, 5),
        ("reservoirs of dams", True, 0),
    ]
    excluded = [areas.source.near((-117, 50, -114, 52)) for areas in layers.exclusions.excluded]
    names = [sorted(found["name"]) for found in excluded[:3]]
    assert names == [["Ia", "Park"], ["Large"], ["Built"]]
    assert excluded[3]["DAM_HGT_M"].isna().tolist() == [True]


def test_a_river_that_enters_the_box_brings_its_whole_flow(fetched):
    folder, _ = fetched
    rivers = gpd.read_file(folder / "rivers.gpkg").set_index("reach_id")
    assert reaches(folder) == [3, 4, 5]
    assert rivers["drainage_km2"].tolist() == [500, 10, 600]
    with xr.open_dataset(folder / "flow.nc") as flow:
        np.testing.assert_array_equal(flow["time"], services.DAYS[:731])
        for reach in rivers.index:
            np.testing.assert_array_equal(flow["Q"].loc[reach], services.flow_m3s(reach)[:731])


def test_cut_rasters_keep_their_place_and_values(fetched):
    with rasterio.open(fetched[0] / "terrain/N51W116.tif") as dem:
        lon, lat = dem.xy(5, 7)
        expected = 2000 - 900 * (lon + 115.6) + 9000 * abs(lat - 51.2)
        assert dem.read(1)[5, 7] == pytest.approx(expected)
    with rasterio.open(fetched[0] / "population.tif") as people:
        column = (people.bounds.left + 180.00792) * 120
        assert column == pytest.approx(round(column), abs=1e-3)
        np.testing.assert_allclose(people.read(1), 1, atol=0.011)


def test_each_file_is_recorded(fetched):
    folder, _ = fetched
    sources = record(folder)["sources"]
    listed = {name: file for source in sources.values() for name, file in source["files"].items()}
    there = {p.relative_to(folder).as_posix() for p in folder.rglob("[!.]*") if p.is_file()}
    assert there - {"study.toml", "sources.json"} == set(listed)
    for name, file in listed.items():
        assert hashlib.sha256((folder / name).read_bytes()).hexdigest() == file["sha256"]
    for source in sources.values():
        assert all(source[key] for key in ("release", "urls", "fetched", "licence", "credit"))
    assert sources["lakes"]["release"] == services.LATEST
    assert "CC BY-NC-SA" in sources["flow"]["release"]


def test_a_small_box_reads_little_and_a_second_fetch_nothing(fetched):
    folder, server = fetched
    for part in ("GHS_POP", "WorldCover", "daily.zarr", "=land_use", "=infrastructure", "=water"):
        held = (
            data for key, data in server.files.items() if part in key and services.OLD not in key
        )
        assert 0 < server.sent(part) < 0.3 * sum(map(len, held)), part
    paths = [request.path for request in server.log]
    assert len(paths) < 120
    assert not [p for p in paths if "streams_704" in p or "Q/1." in p or "part-00000" in p]
    before = {path: path.stat().st_mtime_ns for path in folder.rglob("*")}
    hydrodask.fetch(bbox=BOX, output=folder, mirror=server.url)
    assert len(server.log) == len(paths)
    assert {path: path.stat().st_mtime_ns for path in folder.rglob("*")} == before


def test_the_command_says_what_it_downloads_and_the_report_gives_credit(
    mirror, command, run, tmp_path
):
    mirror.fail("figshare", 503)
    arguments = "fetch", "--outlet", -115.57, 51.2, "--output", tmp_path, "--mirror", mirror.url
    status, _, errors = command(*arguments, "--skip", "lakes", on_client=False)
    assert status == 1
    assert "To download: about" in errors
    assert "could not fetch dams" in errors
    results = run(tmp_path / "study.toml", {"preset": "paper"})
    assert set(results.sites["reach_id"] % 100) == {1, 2, 3}
    assert results.summary["missing_layers"] == MISSING
    report = Path(results.path, "report.html").read_text()
    for words in ("non-commercial", "A gauge in the study", "WDPA", "© ESA", "could not get dams"):
        assert words in report
    assert "Lehner" not in report
    mirror.fail("", None)
    status, said, _ = command(*arguments, on_client=False)
    assert status == 0
    assert "non-commercial" in said
    assert len(load_study(tmp_path / "study.toml").exclusions) == 5


@pytest.mark.parametrize(
    ("outlet", "area_km2", "expected"),
    [
        ((-115.56, 51.202), None, [1, 2, 3]),  # nearer to the creek
        ((-115.56, 51.202), 12, [4]),
        ((-115.56, 51.21), None, [4]),
        ((244.5, 51.2), None, [1, 2, 3, 4, 5]),
    ],
)
def test_an_outlet_takes_all_that_lies_above_it(fetch, tmp_path, outlet, area_km2, expected):
    assert fetch("rivers", outlet=outlet, area_km2=area_km2) is None
    assert reaches(tmp_path) == expected
    assert set(gpd.read_file(tmp_path / "rivers.gpkg").geom_type) == {"LineString"}


@pytest.mark.parametrize("below", [None, shapely.LineString([(1, 0), (0, 0)])])
def test_a_reach_that_branches_keeps_its_longest_path(below):
    parts = [[(-1, 0), (-3, 2)], [(0, 0), (-1, 0), (-4, 0)]]
    stem = main_stem(shapely.MultiLineString(parts), below)
    assert stem.equals(shapely.LineString([(0, 0), (-4, 0)]))


@pytest.mark.parametrize("weights", [True, False])
def test_a_box_across_two_vpus(fetch, mirror, tmp_path, weights):
    mirror.fail("weight_era5", None if weights else 404)
    fetch("flow", bbox=(-115.65, 51.15, -115.6, 51.95))
    assert reaches(tmp_path) == [13, 3]
    with xr.open_dataset(tmp_path / "flow.nc") as flow:
        assert sorted(flow["river_id"].to_numpy() % 100) == [3, 13]


def test_a_box_across_the_antimeridian(fetch, mirror, run, tmp_path, monkeypatch):
    # No VPU reaches 180°, so New Zealand's is stretched.
    monkeypatch.setitem(geoglows_v2_flow.vpus(), "east", geoglows_v2_flow.vpus()["east"].copy())
    geoglows_v2_flow.vpus().loc[514, "east"] = 181
    mirror.files = services.world(179.99, -40.3, 514)
    study = fetch(bbox=(179.85, -40.4, -179.8, -40.2))
    assert tomllib.loads(study.read_text())["bbox"] == [179.85, -40.4, -179.8, -40.2]
    with rasterio.open(tmp_path / "population.tif") as people:
        assert people.bounds.left < 179.85 < 180.2 < people.bounds.right
        np.testing.assert_allclose(people.read(1), 1, atol=0.011)
    results = run(study, {"preset": "paper"})
    assert results.summary["missing_layers"] == MISSING
    assert not [text for text in results.summary["warnings"] if "covers only" in text]
    assert set(np.sign((results.sites["lon"] + 180) % 360 - 180)) == {-1, 1}
    assert len(gpd.read_file(tmp_path / "dams.gpkg")) == 1


def test_another_period_fetches_only_the_flow(fetch, mirror, tmp_path):
    fetch("flow", "gdp")
    mirror.log.clear()
    fetch("flow", "gdp", start="2024-12-30", end="2025-01-02")
    assert all("daily.zarr" in request.path for request in mirror.log)
    with xr.open_dataset(tmp_path / "flow.nc") as flow:
        expected = services.flow_m3s(3)[729:733]
        np.testing.assert_array_equal(flow["Q"].loc[730_000_003], expected)


def test_only_the_vpus_part_of_the_id_axis_is_read(fetch, mirror, monkeypatch):
    ids = np.random.default_rng(0).permutation(3012)  # as the mock scatters them
    place = int(np.flatnonzero(ids == 3)[0])
    edges = {"west": -180, "east": 180, "south": [-90, 50], "north": [-80, 60]}
    table = pd.DataFrame(edges | {"first": [0, place], "reaches": [3011, 1]})
    monkeypatch.setattr(geoglows_v2_flow, "vpus", lambda: table)
    monkeypatch.setattr(geoglows_v2_flow, "vpus_near", lambda box: table[1:])
    fetch("flow", outlet=(-115.56, 51.25))
    assert sum("river_id/" in request.path for request in mirror.log) == 1


def test_what_a_region_lacks_is_said_and_left_out(fetch, mirror, tmp_path, recwarn):
    far = [("protected", "national_park", "far", shapely.box(0, 0, 1, 1), {})]
    mirror.files |= services.overture(dict.fromkeys(("land_use", "infrastructure"), far), False)
    key = next(key for key in mirror.files if "worldbank" in key)
    mirror.files[key] = mirror.files[key][:-1]
    study = fetch("terrain", "flow", "protected-areas", "power-lines", "countries", "gdp")
    assert {"exclusions", "power_lines", "gdp_per_capita"} < set(
        open_layers(load_study(study)).missing
    )
    said = " ".join(str(warning.message) for warning in recwarn)
    assert "does not show that nothing is protected" in said
    assert "no power line within 600 km" in said


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"bbox": (-21, 64, -20, 65)}, "no modelled flow.*Iceland"),
        ({"bbox": (-115.6, 51.4, -115.5, 51.5)}, "no river with modelled flow"),
        ({"outlet": (-115.6, 51.4)}, "within 5 km"),
        ({"outlet": (51.17, -115.57)}, "longitude and then its latitude"),
        ({"outlet": (0, 0), "bbox": BOX}, "one region"),
        ({"bbox": (-120, 40, -100, 50)}, "200 square degrees.*docs/global-data.md"),
        ({"bbox": (-115.5, 51.1, -115.7, 51.3)}, "west edge first"),
        ({"max_gb": float("nan")}, "not a size"),
        ({"max_gb": 0.05}, "`max_gb` is 0.05.*docs/global-data.md"),
        ({"skip": ["dam"]}, "Did you mean 'dams'"),
        ({"start": "1990"}, "not a date"),
        ({"end": "1990-01-01", "skip": "terrain"}, "from 2023-01-01 to 2025-01-10"),
    ],
)
def test_a_request_that_cannot_be_met(fetch, mirror, tmp_path, options, words):
    with pytest.raises(InputError, match=words):
        fetch(**options)
    assert not (tmp_path / "study.toml").exists()
    assert not mirror.sent("copernicus")


def test_a_folder_holds_one_region(fetch, tmp_path):
    fetch("rivers", outlet=(-115.56, 51.25))
    for names in (["dams"], ["terrain", "flow"]):  # with no study file, and with one
        fetch(*names)
        with pytest.raises(InputError, match="another region"):
            fetch(outlet=(-115.56, 51.25))
        assert reaches(tmp_path) == [3, 4, 5]
        assert (tmp_path / "dams.gpkg").exists()


@pytest.mark.parametrize(
    ("count", "end", "chunks"), [(600, 2024, 100), (600, 2025, 200), (15_000, 2024, 400)]
)
def test_the_flows_estimate_counts_each_chunk_once(monkeypatch, count, end, chunks):
    monkeypatch.setattr(geoglows_v2_flow, "vpus_near", lambda _: pd.DataFrame({"reaches": [20e3]}))
    period = {"start": date(1979, 1, 1), "end": date(end, 6, 1)}
    job = SimpleNamespace(rivers=range(count), extent=BOX, **period)
    assert geoglows_v2_flow.Flow().estimate_mb(job) == 10 + 4 * chunks
