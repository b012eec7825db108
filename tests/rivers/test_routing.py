"""Rivers derived from a DEM, joined by their geometry, and snapped to flow paths."""

from dataclasses import replace
from types import SimpleNamespace

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from scipy import ndimage

from hydrodask import InputError
from hydrodask.config.base import Source
from hydrodask.core.grid import Grid, Window
from hydrodask.io.raster.dem import open_dem
from hydrodask.io.raster.rasters import cut
from hydrodask.methods.rivers.network.drainage import Drainage, with_areas
from hydrodask.methods.rivers.network.inflows import entry_cells
from hydrodask.methods.rivers.network.join import join_paths
from hydrodask.methods.rivers.network.routing import tiles
from hydrodask.methods.rivers.network.routing.route import open_passes, route
from hydrodask.methods.rivers.network.snap import snap_paths
from tests import cases
from tests.rivers.routed import derived, on_flow_paths, stored
from tests.rivers.test_tiled_routing import in_tiles

SMALL = {"terrain.min_drainage_km2": 4, "method.site_spacing_km": 1}


def in_memory(dem, grid):
    dem = dem.astype("f4")
    return SimpleNamespace(grid=grid, read=lambda window: dem, values_at=lambda r, c: dem[r, c])


def hills(seed):
    """A bowl that opens to the south, with branching valleys and many pits."""
    random = np.random.default_rng(seed)
    row, col = np.mgrid[:160, :140]
    bumps = ndimage.gaussian_filter(random.normal(size=row.shape), 4)
    dem = 1500 - 6 * row + 5 * np.abs(col - 70) + 600 * bumps + random.normal(0, 2, row.shape)
    return cases.Case(Grid("EPSG:32632", 5e5, 5.2e6, 100, 100, 160, 140), dem, [])


def with_own_rivers(case):
    reaches, levelled = on_flow_paths(case, 4)
    return replace(case, dem=levelled, reaches=reaches)


@pytest.fixture(params=[1024, 50])
def tile_side(request, monkeypatch):
    monkeypatch.setattr(tiles, "SIDE", request.param)


def test_a_river_crosses_a_void_and_ends_at_the_sea():
    case = cases.v_valley()
    case.dem[200:204, 48:53], case.dem[350:] = np.nan, 0
    reach_paths, levelled, _ = derived(case.dem, case.grid, 2, side=101)
    assert [cells[-1].tolist() for cells in reach_paths["cells"]] == [[349, 50]]
    # All the land but the shore itself, which is not above the mouth.
    assert reach_paths["area_km2"][0] == pytest.approx(349 * 101 * 400 / 1e6)
    np.testing.assert_equal(levelled, case.dem.astype("f4"))


def test_a_river_that_enters_and_a_barrier_are_reported_and_a_source_is_not(run, tmp_path):
    case = cases.v_valley(cell_m=50.0, side_slope=2)
    bare = {"terrain.rivers": None}
    assert "enter across" in " ".join(run(case.write(tmp_path), bare).summary["warnings"])
    case.dem[0], case.dem[350] = 9000, np.maximum(case.dem[350], case.dem[350, 50] + 150)
    warnings = " ".join(run(case.write(tmp_path), bare).summary["warnings"])
    assert "enter across" not in warnings
    assert "by as much as 149 m" in warnings


@pytest.mark.parametrize("dtype", ["u1", "i1"])
def test_given_directions_overrule_the_dem(run, tmp_path, monkeypatch, dtype):
    monkeypatch.setattr(tiles, "SIDE", 90)
    case = cases.v_valley(cell_m=50.0)
    d8 = np.where(np.arange(101) < 60, 1, 16) * np.ones((400, 1), int)
    d8[:, 60], d8[-1, 60], d8[1:, 0], d8[0, 0], d8[:, -1] = 4, 0, 128, -1, -9
    path = cases.write_raster(tmp_path / "dir.tif", d8.astype(dtype), case.grid)
    settings = {"terrain.rivers": None, "terrain.flow_directions": str(path)}
    sites = run(case.write(tmp_path), settings).sites
    assert set(case.grid.cells_at(sites["lon"], sites["lat"], "EPSG:4326")[1]) == {60}
    assert sites["drainage_km2"].max() == pytest.approx(100, rel=0.01)
    cases.write_raster(path, (d8 % 9).astype(dtype), case.grid)
    with pytest.raises(InputError, match=r"dir.tif: it holds .*no D8 codes"):
        run(tmp_path / "study.toml", settings)
    for row in (50, 90):  # within a tile, and between two
        cases.write_raster(
            path, np.where(np.arange(400)[:, None] == row, 64, d8).astype(dtype), case.grid
        )
        with pytest.raises(InputError, match=r"dir.tif: .*into a loop"):
            run(tmp_path / "study.toml", settings)


def test_what_cannot_be_derived_is_refused(run, tmp_path):
    study = cases.v_valley().write(tmp_path)
    with pytest.raises(InputError, match=r"the largest drains 1\d"):
        run(study, {"terrain.rivers": None})


def test_lines_from_another_source_go_back_to_the_valleys(run, tmp_path, tile_side):
    case = with_own_rivers(hills(0))
    study = case.write(tmp_path)
    own = run(study, SMALL)
    assert not any("moved" in warning for warning in own.summary["warnings"])

    lines = case.lines()
    lines.geometry = shapely.transform(lines.geometry.to_numpy(), lambda xy: xy // 500 * 500 + 250)
    ridge = shapely.linestrings(*case.grid.centres([5, 5], [5, 30]))
    lines.loc[len(lines)] = [999, 0, 900, ridge]
    lines.set_crs(case.grid.crs, allow_override=True).to_file(tmp_path / "rivers.gpkg")
    snapped = run(study, SMALL, "snapped")
    rivers = derived(case.dem, case.grid, 4)[0]["cells"]  # levelling has moved some
    on_rivers = {tuple(cell) for cells in rivers for cell in cells.tolist()}
    cells = zip(
        *case.grid.cells_at(snapped.sites["lon"], snapped.sites["lat"], "EPSG:4326"), strict=True
    )
    assert np.mean([cell in on_rivers for cell in cells]) > 0.9  # sources may move up
    assert snapped.summary["theoretical_gwh"] == pytest.approx(
        own.summary["theoretical_gwh"], rel=0.03
    )
    assert snapped.summary["reaches_left_out"] == 1
    assert any(w.startswith("1 of") and w.endswith(": 999.") for w in snapped.summary["warnings"])

    drawn = run(study, SMALL | {"terrain.snap_rivers": False}, "drawn")
    assert 999 in set(drawn.sites["reach_id"])


@pytest.mark.parametrize(("last_col", "kept"), [(50, True), (75, False)])
def test_a_line_that_strays_is_snapped_if_a_river_joins_its_ends(last_col, kept):
    case = cases.v_valley(cell_m=100.0)
    cells = np.array([(row, 80) for row in range(100, 301)])
    cells[:10, 1], cells[-10:, 1] = 50, last_col
    above = np.array([(row, 50) for row in range(50, 101)])
    columns = {"reach_id": [7, 8], "next_id": [-1, 7], "area_km2": [300.0, 100]}
    columns["cells"] = [cells, above]
    with stored(case.dem, case.grid) as (work, terrain):
        passes = open_passes(work, terrain, None)
        drainage = with_areas(passes, terrain, route(passes, terrain, None, "dem")[0])
        snapped = snap_paths(drainage, pd.DataFrame(columns), area_is_given=True)
    assert [set(cells[:, 1]) for cells in snapped["cells"]] == [{50}] * (1 + kept)


def test_bare_lines_get_their_links_and_areas_from_the_dem(run, tmp_path, tile_side):
    case = with_own_rivers(hills(1))
    study = case.write(tmp_path)
    own = run(study, SMALL).summary
    case.lines()[["geometry"]].to_file(tmp_path / "bare.gpkg")
    for snap in (None, True):
        settings = {"terrain.rivers": str(tmp_path / "bare.gpkg"), "terrain.snap_rivers": snap}
        bare = run(study, SMALL | settings, "bare").summary
        assert bare["theoretical_gwh"] == pytest.approx(own["theoretical_gwh"], rel=0.02)


def test_a_tributary_splits_the_line_that_it_joins_or_just_misses():
    case = cases.v_valley()
    paths = [
        [(row, 50) for row in range(399, -1, -1)],
        [(100, col) for col in range(51)],
        [(300, col) for col in range(53, 101)],
    ]
    columns = {"reach_id": [7, 8, 9], "area_km2": [100.0, 20, 30], "mean_flow_m3s": np.nan}
    drawn = pd.DataFrame(columns).assign(cells=list(map(np.array, paths)))
    joined = join_paths(drawn, in_memory(case.dem, case.grid), 10)
    found = {
        reach.reach_id: (reach.next_id, reach.area_km2, *reach.cells[[0, -1]].ravel())
        for reach in joined.itertuples()
    }
    assert found == {
        7: (-1, 100, 300, 50, 399, 50),
        10: (7, 70, 100, 50, 300, 50),
        11: (10, 50, 0, 50, 100, 50),
        8: (10, 20, 100, 0, 100, 50),
        9: (7, 30, 300, 100, 300, 50),
    }


def gauged(tmp_path, dem, flow, area_km2):
    (tmp_path / "study.toml").write_text(
        f"terrain.dem = '{dem}'\n[[discharge.gauges]]\npath = '{flow}'\narea_km2 = {area_km2}"
    )
    return tmp_path / "study.toml"


def test_raw_tiles_and_one_gauge_match_the_prepared_sierra(run, shared, tmp_path):
    folder = shared / "data/sierra-nevada"
    study = gauged(tmp_path, folder / "srtm", folder / "merced_pohono_11266500.csv", 833.08)
    raw = run(study).summary
    files = {"terrain.dem": str(folder / "dem.tif"), "terrain.rivers": str(folder / "rivers.gpkg")}
    prepared = run(study, files).summary
    for figure in ("theoretical_gwh", "feasible_gwh"):
        assert raw[figure] == pytest.approx(prepared[figure], rel=0.03)


def test_large_rivers_that_enter_a_cut_of_the_sierra_are_found(shared):
    folder, window = shared / "data/sierra-nevada", Window(700, 300, 1900, 1000)
    dem = open_dem(Source(path=str(folder / "srtm")))
    grid = cut(dem.grid, window)
    with stored(dem.read(window), grid) as (work, terrain):
        drained = route(open_passes(work, terrain, None), terrain, None, "dem")[0]
        drainage = Drainage(terrain, drained)
        entries = drainage.cells(entry_cells(drainage))
    found = shapely.multipoints(np.transpose(grid.centres(*entries.T)))
    box = shapely.box(*grid.bounds())
    lines = gpd.read_file(folder / "rivers.gpkg").query("uparea > 100").geometry.to_numpy()
    inside = [shapely.contains(box, shapely.get_point(lines, end)) for end in (0, -1)]
    crossings = shapely.intersection(lines[inside[0] & ~inside[1]], box.boundary)
    assert len(crossings) > 5
    assert (shapely.distance(crossings, found) < 0.04).mean() > 0.8


@pytest.mark.parametrize(
    ("name", "area_km2", "mean_m3s", "closed_km2"),
    [("sitter-appenzell", 74.44, 3.40, 12.3), ("rhone-gletsch", 39.41, 2.92, 0)],
)
def test_swiss_dems_run_with_their_own_gauges(
    run, shared, tmp_path, name, area_km2, mean_m3s, closed_km2
):
    folder = shared / "data/swiss" / name
    results = run(
        gauged(tmp_path, folder / "dem.tif", folder / "discharge.csv", area_km2),
        {"method.site_spacing_km": 1},
    )
    sites = results.sites
    assert (sites["mean_flow_m3s"] / sites["drainage_km2"]).tolist() == pytest.approx(
        [mean_m3s / area_km2] * len(sites), rel=0.005
    )
    assert results.summary["theoretical_gwh"] > 0
    # The DEM drains the published catchment to the gauge, at the lowest point of its outline.
    # A closed basin beside the Sitter's spills into it.
    dem = open_dem(Source(path=str(folder / "dem.tif")))
    drained_km2 = in_tiles(dem.read(dem.grid.window), 400, dem.grid)[2]
    channel = np.nonzero(drained_km2 > 25)
    outline = gpd.read_file(folder / "outline.shp").geometry[0]
    within = shapely.contains_xy(outline, *dem.grid.centres(*channel))
    found_km2 = drained_km2[channel][within].max()
    assert found_km2 == pytest.approx(area_km2 + closed_km2, rel=0.02)
