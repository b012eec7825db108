"""A short check of each real service: `pytest -m live`. Otherwise they run on the mock."""

import geopandas as gpd
import pandas as pd
import pytest
import rasterio
import shapely

from hydrodask.api.fetch.command import END, SOURCES, START
from hydrodask.api.fetch.region import Region
from hydrodask.api.fetch.source import Job
from hydrodask.api.fetch.sources import geoglows_v2_flow, geoglows_v2_rivers, global_dam_watch
from hydrodask.api.fetch.web import Web

BOX = -115.6, 51.15, -115.55, 51.2


@pytest.fixture(params=["mock", pytest.param("real", marks=pytest.mark.live)])
def job(request, tmp_path):
    mirror = request.getfixturevalue("mirror").url if request.param == "mock" else None
    job = Job(Region(bbox=BOX), tmp_path, Web(mirror, tmp_path / "downloads"), START, END, 1)
    job.rivers = gpd.GeoDataFrame(geometry=[shapely.LineString([BOX[:2], BOX[2:]])], crs=4326)
    return job


def download(name, job):
    (source,) = (source for source in SOURCES if source.name == name)
    source.download(job, job.folder)
    return job.folder / source.files[0]


def test_rivers(job):
    assert geoglows_v2_rivers._drains(job.web, 706, BOX)
    file = job.web.find(f"{geoglows_v2_rivers.BUCKET}/hydrography/vpu=706/streams_706.gpkg")
    assert job.web.part(file, 0, 15) == b"SQLite format 3"


def test_flow(job):
    store = geoglows_v2_flow._Store(job.web)
    assert store.attributes("Q")["_ARRAY_DIMENSIONS"] == ["time", "river_id"]
    assert "since" in store.attributes("time")["units"]
    assert store.chunk("river_id", 0)[0] >= 110_000_000
    assert (store.chunk("Q", 0, 0) > 0).any()


def test_dams(job):
    assert job.web.part(job.web.find(global_dam_watch.URL), 0, 2) == b"PK"


@pytest.mark.parametrize(
    ("name", "low", "high"),
    [("terrain", 2000, 4000), ("land-cover", 30, 100), ("population", 1, 1e4)],
)
def test_rasters(job, name, low, high):
    path = download(name, job)
    with rasterio.open(max(path.iterdir()) if path.is_dir() else path) as raster:
        assert low <= raster.read(1).max() <= high


@pytest.mark.parametrize("name", ["protected-areas", "power-lines", "lakes", "countries"])
def test_shapes(job, name):
    assert len(gpd.read_file(download(name, job)))


def test_gdp(job):
    assert pd.read_csv(download("gdp", job))["gdp_per_capita_usd"].max() > 40_000
