"""Outlines of runs of cells, against the union of the cells and against GDAL."""

import numpy as np
import pytest
import shapely
from affine import Affine
from rasterio import features

from hydrodask.core.outlines import outlines


def random_runs(random):
    """Runs that overlap, meet at corners, and leave holes and islands."""
    count = random.integers(1, 120)
    rows, firsts = random.integers(0, 14, (2, count))
    return np.column_stack([rows, firsts, firsts + random.integers(0, 3, count)]).astype("i4")


@pytest.mark.parametrize("seed", range(10))
def test_outlines_are_valid_and_those_of_gdal(seed):
    random = np.random.default_rng(seed)
    sets = [random_runs(random) for _ in range(30)]
    drawn = outlines(np.concatenate(sets), np.array(list(map(len, sets))))
    for runs, outline in zip(sets, drawn, strict=True):
        wet = np.zeros((16, 16), np.uint8)
        for row, first, last in runs:
            wet[row, first : last + 1] = 1
        pieces = features.shapes(wet, wet, transform=Affine.translation(-0.5, -0.5))
        polygons = [shapely.geometry.shape(piece) for piece, _ in pieces]
        expected = shapely.MultiPolygon(polygons) if len(polygons) > 1 else polygons[0]
        assert outline.is_valid
        assert outline.area == wet.sum()
        assert outline.normalize().equals_exact(expected.normalize(), 0)
        assert shapely.get_parts(outline)[0].exterior.is_ccw == polygons[0].exterior.is_ccw


def test_no_sets_have_no_outlines():
    assert outlines(np.empty((0, 3), int), np.empty(0, int)).shape == (0,)
