"""The kernels beside plain versions, shapely and GDAL."""

from types import SimpleNamespace

import numpy as np
import pytest
import shapely
from rasterio.warp import Resampling, reproject
from scipy import ndimage

from hydrodask.config.glaciers import Glaciers
from hydrodask.core.grid import LONLAT, Grid, Window, project
from hydrodask.hydro.flood import ranks
from hydrodask.methods.glaciers.kernels import walls
from hydrodask.methods.glaciers.kernels.drainage import add_upstream
from hydrodask.methods.glaciers.kernels.surfaces import mark_inside
from hydrodask.methods.glaciers.stages import basin, local_grid
from tests.glaciers import plain

RULES = Glaciers(outlines="outlines.gpkg", runoff=1)
METRIC = Grid("EPSG:32632", 500_000, 5_200_000, 50, 50, 90, 90)


def rough(seed, shape, metres, smooth=2):
    noise = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=shape), smooth)
    return (metres * noise / noise.std()).astype("f4")


def framed(values):
    return np.pad(values[1:-1, 1:-1], 1, constant_values=np.nan)


def surface_of(values, grid=METRIC):
    def read(window):
        result, part = np.full(window.shape, np.nan, "f4"), window.overlap(grid.window)
        if part.size:
            result[part.inside(window)] = values[part.inside(grid.window)]
        return result

    return local_grid.LocalGrid(grid, 32, lambda _, square: read(square))


def test_walls_are_those_of_a_fill_for_every_crest():
    limits = set()
    for seed in range(60):
        rows, cols = np.indices((70, 51))
        valley = (8 + seed % 5 * 14) * np.abs(cols - 25) + (seed % 3 * 5) * (40 - rows)
        bed = framed((valley - 150 + rough(seed, valley.shape, 25)).astype("f4"))  # across 0 m
        azimuth = np.radians([0, 15, -30, 70, 200, 90][seed % 6])
        wall, lake = np.zeros(1, walls.WALL)[0], np.empty(bed.size, "i4")
        rules = 800.0, 280.0, 5.0, 5.0
        walls.raise_wall(bed, ranks(bed), 40 * 51 + 25, azimuth, 50.0, rules, wall, lake)
        expected, cells = plain.wall(bed, (40, 25), azimuth, 50)
        assert wall.tolist()[:5] == pytest.approx(expected), seed
        assert sorted(lake[: wall["lake_cells"]]) == list(np.flatnonzero(cells))
        limits.add(wall["limit"])
    assert limits == {walls.HEIGHT, walls.LENGTH, walls.LEAK, walls.NODATA}


@pytest.mark.parametrize("seed", range(5))
def test_a_catchment_follows_steepest_descent_on_the_filled_bed(seed):
    bed = framed(rough(seed, (36, 36), 40) + 4 * np.arange(36, dtype="f4")[:, None])
    bed[5, 5] = np.nan
    seeds = np.zeros(bed.shape, bool)
    seeds[12:16, 12:24] = True
    found = seeds.copy()
    add_upstream(bed, ranks(bed), found)
    filled = plain.filled(bed)
    assert (filled > bed).any()
    receivers = plain.receivers(filled)
    for cell, receiver in receivers.items():
        assert found[cell] == (seeds[cell] or found[receiver])
    # A cell of a filled hollow joins only by way of a neighbour at its own level.
    for row, col in np.argwhere(found & ~seeds):
        if (row, col) not in receivers:
            around = np.s_[row - 1 : row + 2, col - 1 : col + 2]
            assert (found[around] & (filled[around] == filled[row, col])).sum() > 1


def test_a_hollow_drains_over_its_rim_into_the_glacier():
    bed = np.full((12, 9), 100, "f4")
    bed[1:11, 4] = 100, 50, 5, 5, 5, 40, 30, 20, 10, 0
    found = np.zeros(bed.shape, bool)
    found[8, 4] = True
    add_upstream(framed(bed), ranks(bed), found)
    assert found[2:9, 4].all()
    assert not found[9:, 4].any()


def test_the_window_grows_until_it_holds_lake_and_catchment(monkeypatch):
    rows, cols = np.indices((160, 120))
    surface = (40 * np.abs(cols - 60) + 1.5 * (150 - rows) + rough(1, rows.shape, 2)).astype("f4")
    land = surface_of(surface, Grid("EPSG:32632", 0, 0, 50, 50, 160, 120))
    ice = basin.rasterise_glacier(shapely.box(57.5, 139.5, 62.5, 145.5), land, None, RULES)
    ice = basin.Ice(**vars(ice) | {"thickness_m": ice.cells * np.float32(5)})
    grown = basin.find_basin(ice, 0.0, land, RULES)
    monkeypatch.setattr(basin, "MARGIN_M", 10_000)
    whole = basin.find_basin(ice, 0.0, land, RULES)
    assert np.ptp(grown.lake // grown.window.shape[1]) > 100
    assert (grown.wall, grown.flags) == (whole.wall, whole.flags)
    assert grown.catchment.sum() == whole.catchment.sum()


def test_cells_inside_an_outline_are_those_of_shapely():
    points = shapely.points(np.random.default_rng(0).uniform(-3, 40, (14, 2)))
    outline = shapely.union_all(shapely.buffer(points[:10], 7)).difference(
        shapely.union_all(shapely.buffer(points[10:], 2.5))
    )
    rings = shapely.get_rings(shapely.get_parts(outline))
    inside = np.zeros((37, 41), bool)
    mark_inside(*shapely.get_coordinates(rings, return_index=True), inside)
    rows, cols = np.indices(inside.shape)
    assert (inside == shapely.contains_xy(outline, cols, rows)).all()


@pytest.mark.parametrize(("seed", "row", "col"), [(0, 40, 40), (1, 33.3, 51.8), (2, 5, 80)])
def test_the_lowest_ground_is_that_of_a_search_of_every_cell(seed, row, col):
    surface = np.round(rough(seed, (90, 90), 3, smooth=4) + 4)  # with ties, and below the sea
    radii_m = np.array([250, 500, 1000, 1500.0])
    lowest_m, distances_m, nodata_m = surface_of(surface).lowest(row, col, radii_m)
    rows, cols = np.indices(surface.shape)
    away_m = 50 * np.hypot(rows - row, cols - col)
    for radius_m, found in zip(radii_m, zip(lowest_m, distances_m, strict=True), strict=True):
        within = away_m <= radius_m
        expected = min(zip(np.maximum(surface[within], 0), away_m[within], strict=True))
        assert found == pytest.approx(expected)
    assert nodata_m == (300 if row == 5 else np.inf)


@pytest.mark.parametrize(
    "source",
    [
        Grid(LONLAT, 8.99, 46.96, 1 / 1200, 1 / 1200, 90, 120),
        Grid("EPSG:32632", 500_000, 5_200_000, 12.5, 12.5, 360, 360),
    ],
)
def test_warping_is_gdals_bilinear_whatever_the_window(source, monkeypatch):
    values = rough(0, (source.rows, source.cols), 100)
    read, window = surface_of(values, source).read, METRIC.window
    expected = np.empty(window.shape, "f4")
    places = {"src_transform": source.affine(), "dst_transform": METRIC.affine()}
    options = {"src_crs": source.crs, "dst_crs": METRIC.crs, "resampling": Resampling.bilinear}
    reproject(values, expected, **places, **options)
    whole = local_grid.warped(read, source, METRIC, window)
    assert whole == pytest.approx(expected, abs=0.5)
    monkeypatch.setattr(local_grid, "MAX_SOURCE_CELLS", 500)
    part = Window(7, 21, 77, 90)
    assert local_grid.warped(read, source, METRIC, part) == pytest.approx(
        whole[7:77, 21:], abs=1e-4
    )


def test_warping_crosses_the_antimeridian():
    world = Grid(LONLAT, -180, 61, 0.01, 0.01, 200, 36_000)
    values = np.broadcast_to(np.where(np.arange(36_000) < 100, 2, 1).astype("f4"), (200, 36_000))
    grid = local_grid.utm_grid(179.99, 60, 50)
    row, col = map(int, local_grid.place_on(grid, *project(180, 60, LONLAT, grid.crs)))
    window = Window(row, col - 40, row + 1, col + 40)
    found = local_grid.warped(surface_of(values, world).read, world, grid, window)[0]
    assert np.isfinite(found).all()
    assert (found[0], found[-1]) == (1, 2)


def test_only_true_square_metres_are_worked_on_as_they_are():
    assert local_grid.is_square_metric(METRIC)
    assert not local_grid.is_square_metric(Grid("EPSG:32632", 500_000, 5_200_000, 50, 25, 9, 9))
    assert not local_grid.is_square_metric(Grid("EPSG:3857", 1e6, 5.9e6, 50, 50, 9, 9))


def test_a_centre_line_gives_the_direction_from_either_end():
    ice = SimpleNamespace(
        terminus=(20, 5), cells=np.ones((21, 11), bool), window=Window(0, 0, 21, 11)
    )
    assert basin.upstream_azimuth(ice, None, 10) == 0
    line = shapely.LineString([(5, 20), (15, 10), (0, 0)])
    for drawn in (line, line.reverse()):
        assert np.degrees(basin.upstream_azimuth(ice, drawn, 10)) == pytest.approx(45)
    ice = SimpleNamespace(terminus=(1, 1), cells=np.ones((3, 3), bool), window=Window(0, 0, 3, 3))
    assert basin.upstream_azimuth(ice, None, 10) is None
