import numpy as np
import pytest

from hydrodask.core.constants import TILE
from hydrodask.methods.rivers.kernels.flood import BASIN, flood
from hydrodask.methods.rivers.kernels.records import DESIGN, Outcome
from hydrodask.methods.rivers.kernels.tiles import Rules, Tiles
from tests import plain

RULES = Rules(np.zeros(256, bool), np.zeros((256, 3)), np.zeros(256, bool))


def one_tile(dem):
    elevation = np.full((2, TILE, TILE), np.nan, "f4")
    elevation[1, : dem.shape[0], : dem.shape[1]] = dem
    slots = np.pad([[1]], 1).astype("i8")
    layers = np.empty(0, "f4"), *np.empty((3, 0), "u1")
    return Tiles(
        slots, np.zeros(2, "i8"), elevation.ravel(), np.zeros(elevation.size, bool), *layers
    )


def check(dem, tiles, site, axis, crest, seed, outlet):
    """Compare one flood with the plain one. Returns its cells, or None where it fails."""
    if (wall := plain.wall_cells(dem, site, axis, crest)) is None:
        return None
    along = [cell[1 - axis] - site[1 - axis] for cell in wall]
    basin = np.array(
        [(crest, np.inf, np.inf, np.inf, *site, axis, -min(along), max(along), *seed, *outlet)],
        BASIN,
    )
    design, runs = np.zeros(1, DESIGN), np.empty((dem.size, 3), "i4")
    area = 1.0 + np.arange(len(dem))
    outcome = flood(basin[0], tiles, area, RULES, runs, design[0])

    assert not tiles.flooded.any()
    water = plain.reservoir(dem, wall, seed, outlet, crest)
    assert (outcome == Outcome.FEASIBLE) == (water is not None)
    if water is None:
        return None
    cells = [(r, c) for r, a, b in runs[: design["stop_run"][0]].tolist() for c in range(a, b + 1)]
    assert sorted(cells) == sorted(wall + list(map(tuple, np.argwhere(water).tolist())))
    assert design["volume_m3"][0] == pytest.approx(((crest - dem) * area[:, None])[water].sum())
    return set(cells) - set(wall)


def test_equals_a_plain_flood_among_saddles_flats_and_nodata():
    random, held, failed = np.random.default_rng(1), 0, 0
    for _ in range(300):
        dem = random.integers(0, 10, (14, 15)).astype(float)
        dem[[0, -1]] += 4  # a rim, or nearly every flood would run off the edge
        dem[:, [0, -1]] += 4
        dem[random.random(dem.shape) < 0.01] = np.nan
        tiles = one_tile(dem)
        for _ in range(12):
            site, axis = tuple(random.integers(2, 12, 2).tolist()), int(random.integers(2))
            step = np.array([1, random.integers(-1, 2)])[:: 1 - 2 * axis]
            ends = tuple((site - step).tolist()), tuple((site + step).tolist())
            if not np.isnan(dem[site]):
                cells = check(dem, tiles, site, axis, dem[site] + random.integers(1, 4), *ends)
                held, failed = held + bool(cells), failed + (cells is None)
    assert min(held, failed) > 100


def test_a_wall_that_grows_into_its_own_reservoir_cuts_off_what_lay_behind():
    dem = np.array(
        [
            [9, 9, 9, 9, 9, 9, 9, 9],
            [9, 9, 0, 0, 0, 0, 9, 9],
            [9, 9, 0, 3, 3, 0, 9, 9],
            [9, 9, 0, 9, 9, 0, 9, 9],
            [9, 9, 0, 9, 9, 0, 9, 9],
            [9, 9, 0, 9, 9, 9, 9, 9],
        ],
        float,
    )
    low, high = (check(dem, one_tile(dem), (2, 2), 0, crest, (1, 2), (3, 2)) for crest in (2, 4))
    assert {(2, 5), (4, 5)} <= low
    assert high == {(1, 2), (1, 3), (1, 4), (1, 5)}
