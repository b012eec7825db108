"""Flow routed in tiles, against plain versions that see the whole DEM."""

import heapq
import itertools

import numpy as np
import pandas as pd
import pytest
from distributed import Client
from scipy import ndimage

from hydrodask.core.grid import Grid
from hydrodask.engine.cluster.connect import ClusterOptions
from hydrodask.engine.cluster.local import ON_LOOPBACK, quiet_cluster
from hydrodask.engine.cluster.runner import Runner
from hydrodask.hydro import directions as d8
from hydrodask.hydro.profiles import never_rising
from hydrodask.methods.rivers.network import levelling
from hydrodask.methods.rivers.network.drainage import with_areas
from hydrodask.methods.rivers.network.routing.accumulation import next_cells
from hydrodask.methods.rivers.network.routing.filling import fill
from hydrodask.methods.rivers.network.routing.lookup import Marks
from hydrodask.methods.rivers.network.routing.route import route
from hydrodask.methods.rivers.network.routing.tiles import HALO, Passes, Tiling
from tests.rivers.routed import derived, stored

GRID = Grid("EPSG:4326", 8, 61, 0.03, 0.02, 41, 53)  # cells of 3.7 km², so 27 make a sea
AROUND = [step for step in itertools.product((-1, 0, 1), repeat=2) if any(step)]
SEEDS = range(8)


@pytest.fixture(scope="module")
def several_workers():
    options = {"n_workers": 2, "threads_per_worker": 2, "memory_limit": 0, **ON_LOOPBACK}
    with (
        quiet_cluster(processes=False, protocol="tcp://", **options) as cluster,
        Client(cluster, set_as_default=False) as client,
        Runner(ClusterOptions(scheduler=client)) as runner,
    ):
        yield runner


def country(seed):
    """Hills with pits and voids; by turns with terraces, a level sea, or a lake of nodata."""
    random = np.random.default_rng(seed)
    smooth = ndimage.gaussian_filter(random.normal(size=(2, *GRID.window.shape)), (0, 3, 3))
    dem = 100 + 600 * smooth[0] + random.normal(0, 5, GRID.window.shape)
    if seed % 2:
        dem = dem // 40 * 40
    if seed % 4 > 1:
        dem = np.maximum(dem - 80, 0)
    dem[smooth[1] > (0.1, 0.15, 1)[seed % 3]] = np.nan
    dem[random.random(dem.shape) < 0.01] = np.nan
    return dem.astype("f4")


def plain_surface(dem):
    """NaN for the sea, and a deep pit for a void."""
    void, cell_km2 = np.isnan(dem), GRID.cell_sizes().area_m2[:, None] / 1e6
    wet = void | ndimage.binary_opening(void | (dem == 0), np.ones((5, 5)))
    (holes, count), surface = ndimage.label(wet, np.ones((3, 3))), np.where(void, -1e9, dem)
    for hole in (holes == number + 1 for number in range(count)):
        if hole.sum() > hole[1:-1, 1:-1].sum() or (cell_km2 * (hole & void)).sum() > 100:
            surface[hole] = np.nan
    return np.pad(surface, 1, constant_values=np.nan)


def beside(cell):
    return [(cell[0] + down, cell[1] + right) for down, right in AROUND]


def plain_flood(surface):
    filled, land = surface.copy(), set(map(tuple, np.argwhere(~np.isnan(surface)).tolist()))
    queue = sorted((filled[cell], cell) for cell in land if not land.issuperset(beside(cell)))
    land -= {cell for _, cell in queue}
    while queue:
        level, cell = heapq.heappop(queue)
        for other in land.intersection(beside(cell)):
            land.remove(other)
            filled[other] = max(filled[other], level)
            heapq.heappush(queue, (filled[other], other))
    return filled[1:-1, 1:-1]


def in_tiles(dem, side, grid=GRID):
    """Return the filled DEM, its directions, and the areas that its cells drain."""
    filled, directions = np.full(dem.shape, np.nan), np.full(dem.shape, d8.NO_LAND, "u1")
    area_km2 = np.zeros(dem.shape)
    with stored(dem, grid) as (work, terrain):
        passes = Passes(work, Tiling(grid, side), 0)
        for tile, own in fill(passes, terrain).items():
            filled[tile.inside(grid.window)] = own.read()[0][HALO:-HALO, HALO:-HALO]
        for tile, own in route(passes, terrain, None, "dem")[0].items():
            at = tile.inside(grid.window)
            directions[at] = own.directions()
            area_km2[at] = own.area_km2()
    return filled, directions, np.where(np.isnan(filled), 0, area_km2)


@pytest.mark.parametrize("seed", SEEDS)
def test_tiles_fill_as_a_priority_flood_does_and_all_land_drains(seed):
    dem = country(seed)
    filled, directions, area_km2 = found = in_tiles(dem, 64)
    np.testing.assert_array_equal(filled, plain_flood(plain_surface(dem)))
    np.testing.assert_equal(in_tiles(dem, (8, 13, 20, 10)[seed % 4]), found)

    land, sizes = ~np.isnan(filled), GRID.cell_sizes()
    assert ((directions <= d8.OUTLET) == land).all()
    padded, expected_km2 = np.pad(filled, 1, constant_values=np.nan), np.zeros(dem.shape)
    for row, col in np.argwhere(land).tolist():
        falls = filled[row, col] - np.array([padded[c] for c in beside((row + 1, col + 1))])
        slopes = falls / np.hypot(*(np.array(AROUND) * (sizes.height_m[row], sizes.width_m[row])).T)
        if directions[row, col] == d8.OUTLET:
            assert np.isnan(falls).any()
            assert not (falls > 0).any()
        else:
            assert slopes[directions[row, col]] == pytest.approx(np.nanmax(slopes), rel=1e-5)
        cell, way = (row, col), set()
        while cell not in way:
            way.add(cell)
            expected_km2[cell] += sizes.area_m2[row] / 1e6
            cell = [*beside(cell), cell][directions[cell]]
        assert directions[cell] == d8.OUTLET
    np.testing.assert_allclose(area_km2, expected_km2, rtol=1e-7)
    land_km2 = land.sum(axis=1) @ sizes.area_m2 / 1e6
    assert area_km2[directions == d8.OUTLET].sum() == pytest.approx(land_km2, rel=1e-7)


def test_a_flat_that_winds_through_the_same_tiles_many_times_drains():
    dem = np.full(GRID.window.shape, 50, "f4")
    dem[1:-1:2, 1:-1], dem[2:-1:4, 1], dem[4:-1:4, -2], dem[1, -1] = 10, 10, 10, 5
    found = in_tiles(dem, 28)
    np.testing.assert_equal(found, in_tiles(dem, 64))
    assert found[2][1, -1] > (dem == 10).sum() * 3.5


def test_a_river_keeps_to_the_floor_of_a_filled_valley():
    grid = Grid("EPSG:32632", 5e5, 5.2e6, 100, 100, 60, 41)
    row, col = np.mgrid[:60, :41]
    floor = 20 + np.clip(np.minimum(row, 50 - row) - 10, 0, 6)
    dem = 500 - 0.2 * row + 3.0 * np.abs(col - floor)
    dem[55] += 22
    cells = derived(dem, grid, 2, side=16)[0]["cells"]
    assert {(22, 26), (25, 26), (28, 26)} <= set(map(tuple, np.concatenate(list(cells)).tolist()))


@pytest.mark.parametrize("seed", SEEDS[:4])
def test_the_network_is_the_same_however_the_work_is_cut(seed, monkeypatch):
    dem = country(seed)
    paths, levelled, warnings = derived(dem, GRID, 30)
    monkeypatch.setattr(levelling, "CELLS_PER_TASK", 40)
    cut = derived(dem, GRID, 30, side=11 + seed)
    pd.testing.assert_frame_equal(cut[0], paths, check_exact=True)
    np.testing.assert_array_equal(cut[1], levelled)
    assert cut[2] == warnings

    _, directions, area_km2 = in_tiles(dem, 64)
    covered, by_id = np.zeros(dem.shape, bool), paths.set_index("reach_id")["cells"]
    for reach in paths.itertuples():
        covered[tuple(reach.cells.T)] = True
        assert (
            np.diff(reach.cells, axis=0) == d8.STEPS[directions[tuple(reach.cells[:-1].T)]]
        ).all()
        assert reach.area_km2 == area_km2[tuple(reach.cells[-2])]
        cells = reach.cells
        if reach.next_id > 0:
            assert (cells[-1] == by_id[reach.next_id][0]).all()
            cells = np.vstack([cells, by_id[reach.next_id]])
        heights_m = levelled[tuple(cells.T)]
        assert (np.diff(heights_m[~np.isnan(heights_m)]) <= 0).all()
    assert len(paths) > 10
    assert (covered == (area_km2 >= 30))[directions != d8.OUTLET].all()
    np.testing.assert_array_equal(levelled[~covered], dem[~covered])
    np.testing.assert_array_equal(np.isnan(levelled), np.isnan(dem))


@pytest.mark.parametrize("seed", range(20))
def test_levelling_moves_the_least_earth(seed):
    random = np.random.default_rng(seed)
    height_m = (random.normal(-1, 4, 30).cumsum() // 1).astype("f4")
    height_m[random.integers(30, size=3)] = np.nan
    known, level_m = ~np.isnan(height_m), never_rising(height_m)
    levels_m = np.unique(height_m[known])[::-1]
    least_m = np.zeros(len(levels_m))
    for height in height_m[known]:
        least_m = np.minimum.accumulate(least_m) + np.abs(levels_m - height)
    assert (np.diff(level_m[known]) <= 0).all()
    assert np.abs(level_m - height_m)[known].sum() == least_m.min()


@pytest.mark.parametrize(
    ("radius_m", "depth_m", "named"), [(1500, 30, 1), (1500, 20, 0), (1000, 90, 0)]
)
def test_a_closed_basin_is_named_if_it_is_large_and_deep(radius_m, depth_m, named):
    grid = Grid("EPSG:32632", 5e5, 5.2e6, 100, 100, 60, 60)
    row, col = np.mgrid[:60, :60]
    dem = np.where(np.hypot(row - 30, col - 30) * 100 < radius_m, 500 - depth_m, 500)
    dem[30, 30] -= 2
    found = [text for text in derived(dem, grid, 1, side=16)[2] if "closed basin(s)" in text]
    lon, lat = grid.lonlat(30, 30)
    assert [f"({lon:.3f}, {lat:.3f}), 7 km² and up to 32 m" in t for t in found] == [True] * named


def plain_walk(links, cell, most=10**9, stops=()):
    path = [cell]
    while len(path) < most and links[path[-1]] != path[-1]:
        path.append(links[path[-1]])
        if path[-1] in stops:
            break
    return path


@pytest.mark.parametrize("seed", SEEDS[:3])
def test_drainage_read_in_tiles_answers_as_plain_walks_do(seed):
    dem, random = country(seed), np.random.default_rng(seed)
    _, directions, area_km2 = in_tiles(dem, 64)
    is_land, area_km2 = directions != d8.NO_LAND, area_km2.ravel()
    down = next_cells(GRID, np.arange(dem.size), directions.ravel()).tolist()
    land, edge = np.flatnonzero(is_land), np.flatnonzero(is_land & ~ndimage.binary_erosion(is_land))
    up = list(range(dem.size))
    for cell in sorted(land, key=lambda cell: (area_km2[cell], -cell)):
        up[down[cell]] = cell if down[cell] != cell else up[cell]
    cut_off = {below for cell in edge for below in plain_walk(down, cell)}

    # Short lines that lead nowhere. Each gets what reaches it first, so together all of that.
    lines = random.choice(land, (30, 2), replace=False)
    owner, caught_km2 = {cell: line for line, cell in enumerate(lines[:, 0])}, np.zeros(30)
    for cell in land:
        if met := [owner[below] for below in plain_walk(down, cell) if below in owner]:
            caught_km2[met[0]] += GRID.cell_sizes().area_m2[cell // GRID.cols] / 1e6

    with stored(dem, GRID) as (work, terrain):
        passes = Passes(work, Tiling(GRID, 16), 0)
        tiled = with_areas(passes, terrain, route(passes, terrain, None, "dem")[0])
        np.testing.assert_array_equal(tiled.edge, edge)
        assert set(land[tiled.cut_off[land]]) == cut_off
        np.testing.assert_array_equal(tiled.elevation_m[land], dem.ravel()[land])
        np.testing.assert_array_equal(tiled.area_km2[land], area_km2[land])
        paths = pd.DataFrame({"reach_id": range(30), "next_id": -1})
        paths["cells"] = list(map(tiled.cells, lines))
        across, expected_km2 = tiled.next_across_gaps(paths), np.zeros(30)
        for line in range(30):
            onward = np.where(across < 0, np.arange(30), across)
            expected_km2[plain_walk(onward, line)] += caught_km2[line]
        np.testing.assert_allclose(tiled.catchments_km2(paths), expected_km2, rtol=1e-6)
        stops = random.choice(land, 50)
        for cell, most in zip(random.choice(land, 60), random.integers(1, 99, 60), strict=True):
            found = tiled.downstream(cell, most, Marks(stops))
            assert found.tolist() == plain_walk(down, cell, most, stops)
            assert tiled.upstream(cell, most).tolist() == plain_walk(up, cell, most)


@pytest.mark.parametrize("edge_m", [20, 19])
def test_a_flat_that_touches_the_edge_drains_inland_if_it_can(edge_m):
    dem = np.full(GRID.window.shape, 50, "f4")
    dem[:30, 20:23], dem[30:, 21], dem[0, 20] = 20, 10 - np.arange(11) / 2, edge_m
    area_km2 = in_tiles(dem, 16)[2]
    assert area_km2[30, 21] > area_km2[1:30, 20:23].max() > 29 * 3 * 3.5
    assert area_km2[0, 20] < 6 * 3.8


@pytest.mark.parametrize("seed", SEEDS[:3])
def test_the_network_is_the_same_on_several_workers(seed, several_workers):
    dem = country(seed)
    alone, shared = derived(dem, GRID, 30), derived(dem, GRID, 30, 8, several_workers)
    pd.testing.assert_frame_equal(shared[0], alone[0], check_exact=True)
    np.testing.assert_equal(shared[1:], alone[1:])
