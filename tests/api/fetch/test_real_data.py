"""The real Bow terrain and rivers, and a real WorldCover tile, behind the mock."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely

import hydrodask
from hydrodask.api.fetch.command import END, START
from hydrodask.api.fetch.region import Region
from hydrodask.api.fetch.source import Job
from hydrodask.api.fetch.sources.worldcover import LandCover
from hydrodask.api.fetch.web import Web
from tests.api.fetch import services
from tests.api.fetch.bow import PREFIX, bow_files
from tests.api.fetch.server import serve

BOW = -116.55, 50.95, -115.5, 51.76
AT_BANFF = 71028585
PAPER = {"preset": "paper"}


@pytest.fixture(scope="module", params=[False, True], ids=["usual", "varied"])
def bow(request, shared):
    """Varied, the terrain has cells 4.5″ wide, as the real tiles have north of 50°."""
    varied, folder = request.param, shared / "data/bow"
    with serve(bow_files(folder, varied)) as server:
        yield server, gpd.read_file(folder / "rivers.shp"), varied


@pytest.mark.slow
def test_a_box_gives_the_bow_studys_potential(bow, shared, run, tmp_path):
    (server, merit, snapped), folder = bow, shared / "data/bow"
    study = hydrodask.fetch(bbox=BOW, output=tmp_path, mirror=server.url)
    found = run(study, PAPER)
    expected_gwh = run(folder / "study.toml", output="bow").summary["theoretical_gwh"]
    lines = merit.set_index("COMID").loc[found.sites["reach_id"] - PREFIX]
    if snapped:
        # The Bow study drops a reach that crosses its DEM's edge. Here that edge is nodata, like a
        # coast, so snapping keeps the part on land: on its own river, with its own flow.
        sites = gpd.GeoSeries.from_xy(found.sites["lon"], found.sites["lat"], crs=4326)
        gaps_m = lines.to_crs(32611).distance(sites.to_crs(32611), align=False)
        crossing_gwh = gwh_of_parts_on_land(lines[~lines.index.duplicated()], folder)
        assert len(crossing_gwh) == 4
        assert gaps_m[crossing_gwh.index].max() < 300
        expected_gwh += crossing_gwh.sum()
    print(found.summary["theoretical_gwh"], expected_gwh)
    assert found.summary["theoretical_gwh"] == pytest.approx(expected_gwh, rel=0.05)
    assert found.summary["missing_layers"] == ["seismic_pga", "soft_rock"]


def gwh_of_parts_on_land(lines, folder):
    """The theoretical potential of each line that crosses the DEM's edge, up to that edge."""
    m3s_per_km2 = pd.read_csv(folder / "discharge.csv").iloc[:, 1].mean() / 2210
    with rasterio.open(folder / "dem.tif") as dem:
        extent = shapely.box(*dem.bounds)
        crossing = lines[~lines.within(extent)]
        points = map(shapely.get_coordinates, crossing.intersection(extent.buffer(-1e-4)))
        falls_m = [np.ptp(list(dem.sample(xy))) for xy in points]
    return 9.81 * crossing["uparea"] * m3s_per_km2 * falls_m * 8760 / 1e6


@pytest.mark.slow
def test_an_outlet_at_banff_gives_its_catchment_alone(bow, run, tmp_path):
    server, merit, _ = bow
    study = hydrodask.fetch(outlet=(-115.57, 51.17), output=tmp_path, mirror=server.url)
    above = {AT_BANFF}
    for _ in range(len(merit)):
        above |= set(merit["COMID"][merit["NextDownID"].isin(above)])
    assert set(gpd.read_file(tmp_path / "rivers.gpkg")["reach_id"] - PREFIX) == above
    results = run(study, PAPER)
    assert results.summary["reaches_left_out"] == 0
    long = set(merit["COMID"][merit["lengthkm"] > 4.5])
    assert above & long <= set(results.sites["reach_id"] - PREFIX) <= above


def test_a_real_worldcover_tile_is_read_from_its_overview(shared, tmp_path):
    tile, box = (
        shared / "data/open/ESA_WorldCover_10m_2021_v200_N00E006_Map.tif",
        (6.6, 0.2, 6.7, 0.3),
    )
    with serve({services.worldcover_key(6, 0): tile.read_bytes()}) as server:
        job = Job(Region(bbox=box), tmp_path, Web(server.url, tmp_path / "parts"), START, END, 1)
        job.rivers = gpd.GeoDataFrame(geometry=[shapely.LineString([box[:2], box[2:]])])
        LandCover().download(job, tmp_path)
    assert server.sent() < 0.05 * tile.stat().st_size
    with (
        rasterio.open(tmp_path / "land_cover/N00E006.tif") as cut,
        rasterio.open(tile, overview_level=2) as overview,
    ):
        window = overview.window(*cut.bounds).round_offsets().round_lengths()
        np.testing.assert_array_equal(cut.read(1), overview.read(1, window=window))
        assert (cut.read(1) == 10).any()
