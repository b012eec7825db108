from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hydrodask.config.base import Source
from hydrodask.core.grid import Grid
from hydrodask.io.raster import resampling
from hydrodask.io.raster.rasters import open_raster
from tests.cases import write_raster

DEM = Grid("EPSG:4326", 8.9, 46.1, 1 / 1200, 1 / 1200, 150, 170)


def layer(folder, values, grid, nodata=None):
    return open_raster(Source(path=str(write_raster(folder / "layer.tif", values, grid, nodata))))


def by_windows(resample, raster, grid, side):
    whole = np.empty((grid.rows, grid.cols))
    for square in grid.window.squares(side):
        window = square.overlap(grid.window)
        whole[window.inside(grid.window)] = resample(raster, grid, window)
    return whole


@settings(max_examples=30)
@given(st.floats(0.15, 30), st.floats(0.15, 30), st.floats(0, 9), st.integers(40, 200))
def test_population_totals_survive_any_pair_of_resolutions(tmp_path, wide, high, shift, side):
    cell = np.array([wide, high]) / 1200
    corner = 8.9 + shift / 1200, 46.1 - shift / 1200
    grid = Grid(DEM.crs, *corner, *cell, int(140 / high), int(160 / wide))
    people = np.random.default_rng(0).gamma(0.3, 90, (grid.rows, grid.cols)).astype("f4")
    people[0, 0] = -99999
    shared = by_windows(resampling.counts_on, layer(tmp_path, people, grid), DEM, side)
    assert shared.sum() == pytest.approx(people[people > 0].sum(dtype=float), rel=1e-5)


@pytest.mark.parametrize("cell_m", [30, 1000])
def test_population_totals_survive_another_projection(tmp_path, cell_m):
    grid = Grid("EPSG:32632", 494_000, 5_103_000, cell_m, cell_m, 6000 // cell_m, 6000 // cell_m)
    people = np.random.default_rng(0).gamma(0.3, 90, (grid.rows, grid.cols)).astype("f4")
    shared = by_windows(resampling.counts_on, layer(tmp_path, people, grid), DEM, 64)
    assert shared.sum() == pytest.approx(people.sum(dtype=float), rel=1e-4)


def test_a_village_stays_under_its_own_cell(tmp_path):
    people = np.zeros((15, 17), "f4")
    people[3, 4] = 500
    coarse = Grid(DEM.crs, 8.9, 46.1, 1 / 120, 1 / 120, 15, 17)
    shared = resampling.counts_on(layer(tmp_path, people, coarse), DEM, DEM.window)
    np.testing.assert_allclose(shared, np.kron(people, np.full((10, 10), 0.01)), rtol=1e-5)


@pytest.mark.parametrize("max_cells", [2**24, 50])
@pytest.mark.parametrize("turn", [0, 360])
def test_a_cell_takes_the_value_at_its_centre(tmp_path, monkeypatch, max_cells, turn):
    monkeypatch.setattr(resampling, "MAX_CELLS", max_cells)
    classes = np.arange(30 * 30, dtype="f4").reshape(30, 30)
    dem = replace(DEM, west=-100 - 0.5 / 1200)  # its centres lie on the layer's edges
    raster = layer(tmp_path, classes, Grid(DEM.crs, turn - 100, 46.1, 1 / 240, 1 / 240, 30, 30))
    values = by_windows(resampling.values_on, raster, dem, 100)
    np.testing.assert_array_equal(values[:, :150], np.kron(classes, np.ones((5, 5))))
    assert np.isnan(values[:, 150:]).all()
