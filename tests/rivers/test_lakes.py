"""Lakes, against a plain search of every cell."""

import numpy as np
import pytest
from scipy import ndimage

from hydrodask.methods.rivers.stages.lakes import lakes_in

CELL_M = (100, 50)


def lake_widths_m(dem, *arguments):
    widths_m = np.zeros(dem.shape, "f4")
    for box, water, width_m in lakes_in(dem, *arguments):
        widths_m[box][water] = width_m
    return widths_m


def plain_widths_m(dem, least_cells):
    squares = np.lib.stride_tricks.sliding_window_view(dem, (3, 3))
    labels, count = ndimage.label(np.pad(np.ptp(squares, axis=(2, 3)) == 0, 1))
    widths_m = np.zeros_like(dem)
    closed = ndimage.grey_closing(np.nan_to_num(dem, nan=99), 3)  # with no narrow channels
    for label in range(1, count + 1):
        water = ndimage.binary_dilation(labels == label, np.ones((3, 3)))
        if water.sum() >= least_cells:
            width_m = 2 * ndimage.distance_transform_edt(np.pad(water, 1), CELL_M).max()
            lower = closed[ndimage.binary_dilation(water) & ~water] < dem[water][0]
            if lower.sum() <= max(width_m / 2 / np.mean(CELL_M), len(lower) / 20):
                widths_m[water] = width_m
    return widths_m


@pytest.mark.parametrize("seed", range(8))
def test_the_same_lakes_as_a_plain_search(seed):
    random = np.random.default_rng(seed)
    hills = ndimage.gaussian_filter(random.normal(size=random.integers(70, 110, 2)), 2 + seed % 4)
    dem = np.round(hills / hills.std() * 3).clip(-3, 4).astype("f4")
    dem[random.random(dem.shape) < 0.004] = np.nan
    dem[random.random(dem.shape) < 0.01] = -9
    for cells in (12, 40):
        plain = plain_widths_m(dem, cells)
        assert plain.any()
        np.testing.assert_array_equal(lake_widths_m(dem, CELL_M, cells / 200), plain)
        at_least_m = lake_widths_m(dem, CELL_M, cells / 200, False)
        np.testing.assert_array_equal(at_least_m > 0, plain > 0)
        assert (at_least_m <= plain).all()


def test_a_slope_has_no_lake():
    assert not lake_widths_m(np.arange(100.0).reshape(10, 10), CELL_M, 0.01).any()
