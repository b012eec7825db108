import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hydrodask.core.grid import WGS84, Grid
from hydrodask.hydro.topology import depth_first
from hydrodask.methods.rivers.kernels.paths import distance_m, trace


@given(st.integers(1, 40), st.integers(0, 2**16))
def test_two_comparisons_tell_what_is_upstream(count, seed):
    random = np.random.default_rng(seed)
    order = random.permutation(count)
    down = np.full(count, -1)
    for place in range(1, count):
        down[order[place]] = order[random.integers(place)] if random.random() < 0.85 else -1
    number, above = depth_first(down)
    assert sorted(number) == list(range(count))
    for reach in range(count):
        below, step = set(), down[reach]
        while step >= 0:
            below.add(step)
            step = down[step]
        assert below == set(
            np.flatnonzero((number < number[reach]) & (number[reach] < number + above))
        )


@given(st.lists(st.tuples(st.integers(0, 30), st.integers(0, 30)), min_size=1, max_size=6))
def test_a_traced_line_is_unbroken_and_the_same_either_way(vertices):
    forth, back = (
        trace(np.array(line, "i4"), np.array([0, len(line)]))[0]
        for line in (vertices, vertices[::-1])
    )
    assert (np.abs(np.diff(forth, axis=0)).max(axis=1) == 1).all()
    assert set(vertices) <= set(map(tuple, forth.tolist()))
    assert forth.tolist() == back[::-1].tolist()


@pytest.mark.parametrize("north", [-60, 0.1, 30, 70])
def test_distances_are_geodesics(north):
    grid = Grid("EPSG:4326", 10, north, 1 / 1200, 1 / 1200, 200, 200)
    for a, b, c, d in np.random.default_rng(0).integers(0, 190, (50, 4)).tolist():
        expected = WGS84.inv(*grid.centres(a, b), *grid.centres(c, d))[2]
        assert distance_m(grid.cell_sizes(), a, b, c, d) == pytest.approx(expected, rel=1e-5)


def test_cell_areas_add_up_to_the_earth():
    grid = Grid("EPSG:4326", -180, 90, 0.05, 0.05, 3600, 7200)
    assert grid.cell_sizes().area_m2.sum() * grid.cols == pytest.approx(510_065_622e6, rel=1e-6)


def test_mercator_metres_are_not_taken_for_ground_metres():
    grid = Grid("EPSG:3857", 0, 8_399_738, 100, 100, 10, 10)  # at 60° N
    assert grid.cell_sizes().width_m[0] == pytest.approx(50.13, abs=0.01)
