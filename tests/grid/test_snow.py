"""Snow keeps winter's water for the thaw, and loses none."""

import numpy as np
import pytest

from benchmarks.snow import basin_peaks, within_a_month
from hydrodask.core.errors import InputError
from hydrodask.methods.grid.kernels.snow import potential_melt_mm_day, rain_and_melt, snow_share
from tests.grid import worlds


def test_a_winter_by_hand():
    celsius, pack = np.array([[-5.0], [1], [0], [2], [9]]), np.zeros(1)
    precipitation = np.full((5, 1), 200.0)
    snowfall = precipitation * snow_share(celsius, 0, 2)
    water = rain_and_melt(pack, precipitation, snowfall, potential_melt_mm_day(celsius, 3) * 30)
    assert water[:, 0].tolist() == [0, 100 + 90, 0, 200 + 180, 200 + 230]
    assert pack == 0


@pytest.mark.parametrize("seed", range(5))
def test_what_falls_has_melted_or_still_lies(seed):
    random = np.random.default_rng(seed)
    precipitation, celsius = random.gamma(1, 60, (30, 9)), random.normal(-2, 6, (30, 9))
    pack, snowfall = np.zeros(9), precipitation * snow_share(celsius, 0, 2)
    water = rain_and_melt(pack, precipitation, snowfall, potential_melt_mm_day(celsius, 90))
    assert min(water.min(), pack.min()) >= 0
    np.testing.assert_allclose(water.sum(axis=0) + pack, precipitation.sum(axis=0))


def test_a_cold_world_flows_at_the_thaw(grid, tmp_path):
    world = worlds.world()
    world["temperature"][:] = np.array([-9] * 4 + [20] * 6 + [-9] * 2)[:, None, None]
    world["precipitation"][:] = 8
    study = worlds.write(world, tmp_path / "in")
    without, snowy = (
        grid(study, **keys).potential["monthly_flow_m3s"].sum(["lat", "lon"])
        for keys in ({}, {"snow": True})
    )
    assert without.idxmax() in (11, 12, 1, 2, 3, 4)
    assert snowy.idxmax() in (5, 6)
    with pytest.raises(InputError, match="'rain_above_c' must be above 'snow_below_c'"):
        grid(study, snow=True, snow_below_c=3)


def test_snow_fed_basins_peak_when_their_records_do(shared):
    peaks = basin_peaks(shared / "data/grid", shared / "data/switzerland")
    assert within_a_month(peaks, "with") >= 9 > within_a_month(peaks, "without")
