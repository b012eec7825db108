"""The soil and the rivers neither make nor lose water."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hydrodask.core.constants import DAY_S
from hydrodask.hydro.routing import route
from hydrodask.hydro.topology import accumulate
from hydrodask.io.cf.axes import CLIMATOLOGY
from hydrodask.methods.grid.kernels.soil import soil_month, soil_runoff
from hydrodask.methods.grid.stages.water import spin_up_flow
from tests.grid import worlds

depths = st.one_of(st.just(0.0), st.floats(1e-3, 900))
seeds = st.integers(0, 2**32 - 1)
DAYS = CLIMATOLOGY.days


@given(st.floats(0, 1), depths, depths, depths)
def test_a_month_of_soil_conserves_water(wetness, capacity, rain, pet):
    stored = wetness * capacity
    after, evaporation, runoff = soil_month(stored, capacity, rain, pet)
    assert after + evaporation + runoff == pytest.approx(stored + rain, abs=1e-9)
    assert 0 <= after <= capacity
    assert min(evaporation, runoff) >= 0
    expected = worlds.bucket(stored, capacity, rain, pet, open_water=capacity == 0)
    assert (after, runoff) == pytest.approx(expected, abs=1e-9)


@given(seeds)
def test_without_evaporation_all_rain_runs_off_or_stays(seed):
    random = np.random.default_rng(seed)
    capacity, rain = random.uniform(0, 350, 9), random.gamma(1, 60, (30, 9))
    stored = capacity / 2
    runoff = soil_runoff(stored, capacity, rain, np.zeros_like(rain))
    np.testing.assert_allclose(runoff.sum(0) + stored, rain.sum(0) + capacity / 2)


def rivers(seed):
    random = np.random.default_rng(seed)
    cells = random.integers(1, 40)
    down = np.arange(cells) + random.integers(1, 6, cells)
    inflow_m3s = random.gamma(0.3, 50, (12, cells))
    down = np.where(down < cells, down, -1).astype("i4")
    return down, 10 ** random.uniform(-6, -2, cells), inflow_m3s


@given(seeds)
def test_what_enters_the_rivers_leaves_them_or_is_still_in_them(seed):
    down, rate_per_s, inflow_m3s = rivers(seed)
    before_m3s = np.random.default_rng(seed).uniform(0, 99, len(down))
    after_m3s = before_m3s.copy()
    flow_m3s = route(after_m3s, down, rate_per_s, inflow_m3s, DAYS)
    gained_m3 = DAY_S * DAYS @ inflow_m3s - (after_m3s - before_m3s) / rate_per_s
    assert flow_m3s.min() >= 0
    expected_m3 = accumulate(down, gained_m3, np.arange(len(down)))
    np.testing.assert_allclose(DAY_S * DAYS @ flow_m3s, expected_m3, rtol=1e-9)


@given(seeds)
def test_once_settled_the_outlets_carry_all_runoff(seed):
    down, rate_per_s, inflow_m3s = rivers(seed)
    start_m3s = spin_up_flow(down, rate_per_s, inflow_m3s, DAYS, 4)
    flow_m3s = route(start_m3s, down, rate_per_s, inflow_m3s, DAYS)
    assert DAYS @ flow_m3s[:, down < 0].sum(1) == pytest.approx(DAYS @ inflow_m3s.sum(1), rel=1e-9)
