"""Ordering, accumulation and filling, beside plain versions."""

import numpy as np
import pytest
from scipy import ndimage

from hydrodask.hydro.flood import priority_flood, ranks
from hydrodask.hydro.topology import accumulate, on_loops, split_into_reaches, topological_order


@pytest.mark.parametrize("seed", range(3))
def test_accumulation_adds_each_node_to_all_below_it(seed):
    random = np.random.default_rng(seed)
    names, down = random.permutation(60), np.empty(60, int)
    below = random.integers(-1, np.arange(60))
    down[names] = np.where(below < 0, -1, names[below])
    values, expected = random.random((60, 3)), np.zeros((60, 3))
    for source in range(60):
        node = source
        while node >= 0:
            expected[node] += values[source]
            node = down[node]
    assert accumulate(down, values, topological_order(down)) == pytest.approx(expected)


def test_a_loop_is_told_from_what_drains_into_it():
    assert on_loops(np.array([1, 2, 3, 2, -1, 5])).tolist() == [2, 3, 5]


def test_reaches_end_at_confluences():
    down, is_channel = np.array([1, 3, 3, 4, -1, 1]), np.arange(6) < 5
    paths = split_into_reaches(down, is_channel)
    assert [path.tolist() for path in paths] == [[0, 1, 3], [2, 3], [3, 4]]


@pytest.mark.parametrize(("dtype", "epsilon"), [("f4", 0.0), ("f8", 0.05)])
def test_filling_is_that_of_draining_a_flooded_surface(dtype, epsilon):
    terrain = np.random.default_rng(0).normal(size=(20, 25)).astype(dtype)
    around, expected = np.arange(9).reshape(3, 3) != 4, np.full(terrain.shape, np.inf)
    for _ in range(terrain.size):
        expected[0, 0] = terrain[0, 0]
        lowest = ndimage.minimum_filter(expected, footprint=around, mode="constant", cval=np.inf)
        expected = np.minimum(expected, np.maximum(terrain, lowest + epsilon))
    framed = np.pad(terrain, 1, constant_values=np.nan)
    filled, _ = priority_flood(framed, ranks(framed), np.array([framed.shape[1] + 1]), epsilon)
    assert (filled.reshape(framed.shape)[1:-1, 1:-1] == expected).all()
