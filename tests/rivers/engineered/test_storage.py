"""Reservoirs and cascades: balances, yields, and the search's tables beside the simulation."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hydrodask.config.loading import make_study
from hydrodask.hydro import reservoir
from hydrodask.methods.rivers.design.models import design_model
from hydrodask.methods.rivers.kernels.engineered.records import CURVE_COLUMNS
from hydrodask.methods.rivers.kernels.records import FLOW, SITE
from hydrodask.methods.rivers.postprocess.cascade import next_plants

SEEDS = st.integers(0, 10**6)
DRY = (0.0, 0.0)  # no evaporation
YEAR_S = 365.25 * 86400


def inflows(seed, days=700):
    random = np.random.default_rng(seed)
    season = np.exp(random.uniform(0, 2) * np.sin(np.arange(days) / 58 + random.uniform(0, 6)))
    return season * random.lognormal(0, 0.7, days) * (random.random(days) > 0.02)


def model_of(**method):
    return design_model(make_study({"preset": "engineered", "method": method}, "study.toml"))


def priced(model, days, flow_m3s, storage_years, head_m=80.0, pipe_km=0.0):
    """Designs as the search's tables give them, and their sites."""
    flows, tables = model.reduce_flow(flow_m3s[None], days)
    designs, sites = np.zeros(len(storage_years), model.dtype), np.zeros(len(storage_years), SITE)
    designs["head_m"], designs["pipe_km"], sites["country_factor"] = head_m, pipe_km, 1
    designs["drawdown_m"] = 80 / 3 * (np.array(storage_years) > 0)
    # A V-shaped valley: the volume grows with the cube of the level.
    shares = (np.linspace(2 / 3, 1, 5)[1:] ** 3 - 8 / 27) / (19 / 27)
    for name, share in zip(CURVE_COLUMNS, shares, strict=True):
        designs[name] = share * np.array(storage_years) * np.nanmean(flow_m3s) * YEAR_S
    model.price(designs, flows.view(FLOW)[0, 0], tables[0], sites[0])
    return designs, sites


@settings(max_examples=40)
@given(SEEDS, st.floats(0, 400), st.floats(0, 5), st.floats(0, 0.002))
def test_a_reservoirs_water_balances(seed, capacity, target, evaporation_share):
    inflow = inflows(seed)
    release, stored = reservoir.operate(inflow, capacity, target, (0.0, evaporation_share))
    before = np.append(capacity, stored[:-1])
    np.testing.assert_allclose(
        before * (1 - evaporation_share) + inflow, stored + release, atol=1e-9
    )
    assert 0 <= stored.min() <= stored.max() <= capacity
    assert (stored[release > target + 1e-9] == capacity).all()
    assert (stored[release < target - 1e-9] == 0).all()


@settings(max_examples=25)
@given(SEEDS, st.sampled_from([0.8, 0.95, 1.0]))
def test_more_storage_never_lowers_the_yield_and_none_gives_the_rivers_own(seed, reliability):
    inflow, capacities = inflows(seed), np.array([0.0, 1, 5, 20, 80, 300])
    yields = [reservoir.reservoir_yield(inflow, c, reliability, DRY) for c in capacities]
    tolerance = 1e-4 * inflow.mean()
    assert np.diff(yields).min() >= -tolerance
    assert yields[0] == pytest.approx(
        np.sort(inflow)[round(700 * (1 - reliability))], abs=tolerance
    )
    side_by_side = reservoir.yields_by_capacity(inflow, capacities, reliability)
    np.testing.assert_allclose(side_by_side, yields, atol=20 * tolerance)


@settings(max_examples=25)
@given(SEEDS, st.floats(5, 200))
def test_at_a_reliability_of_one_the_yield_is_that_of_the_sequent_peak(seed, capacity):
    inflow = inflows(seed)
    deficit = np.append(
        0, np.cumsum(reservoir.reservoir_yield(inflow, capacity, 1.0, DRY) - inflow)
    )
    assert (deficit - np.minimum.accumulate(deficit)).max() == pytest.approx(capacity, rel=2e-3)


@pytest.mark.parametrize("pipe_km", [0, 4])
def test_no_storage_is_run_of_river_and_missing_days_are_skipped(seasonal_flow, pipe_km):
    days, flow_m3s = seasonal_flow
    model, gappy = model_of(), np.where(np.arange(len(days)) % 400 < 30, np.nan, flow_m3s)
    (none, some), _ = priced(model, days, gappy, [0, 0.2], pipe_km=pipe_km)
    (never,), _ = priced(model_of(active_storage_share=0), days, gappy, [0], pipe_km=pipe_km)
    assert none["energy_gwh"] == never["energy_gwh"]
    run, known = model.operate(none, gappy, days), ~np.isnan(gappy)
    reserved_m3s = np.percentile(gappy[known], 30, method="hazen") * (pipe_km > 0)
    np.testing.assert_allclose(run.release_m3s, np.maximum(gappy - reserved_m3s, 0))
    with_gaps, without = (
        model.operate(some, gappy, days),
        model.operate(some, gappy[known], days[known]),
    )
    np.testing.assert_allclose(with_gaps.power_mw[known], without.power_mw)


@pytest.mark.parametrize(("head_m", "pipe_km"), [(80, 0), (500, 6)])
@pytest.mark.parametrize("firm_usd", [0, 150])
def test_the_tables_are_within_3_percent_of_the_simulation(
    seasonal_flow, head_m, pipe_km, firm_usd
):
    days, flow_m3s = seasonal_flow
    model, years = model_of(firm_usd_kw_year=firm_usd), [0, *np.geomspace(0.0001, 1.5, 22)]
    tabled, sites = priced(model, days, flow_m3s, years, head_m, pipe_km)
    simulated = tabled.copy()
    model.simulate(simulated, sites, np.tile(flow_m3s, (len(years), 1)), days)
    np.testing.assert_allclose(tabled["energy_gwh"], simulated["energy_gwh"], rtol=0.03)
    miss_mw = np.abs(tabled["firm_mw"] - simulated["firm_mw"])
    assert (miss_mw <= 0.03 * simulated["energy_gwh"] / 8.766).all()
    assert simulated["firm_mw"][-1] > 2 * simulated["firm_mw"][0]


def test_a_dam_that_runs_for_part_of_the_day_keeps_its_environmental_flow(seasonal_flow):
    (days, flow_m3s), model = seasonal_flow, model_of()
    (plant,), _ = priced(model, days, flow_m3s, [0.5])
    plant["design_flow_m3s"], plant["capacity_mw"], plant["units"] = 200, 140, 1
    run, reserved_m3s = model.operate(plant, flow_m3s, days), np.percentile(flow_m3s, 30)
    steady = np.isclose(run.release_m3s, run.yield_m3s)
    standing = 1 - run.turbined_m3s[steady] / (0.9 * 200)  # a Francis is best at 90 %
    assert 0.8 < standing.min() < 0.97
    spill_m3s = (run.release_m3s - run.turbined_m3s)[steady]
    np.testing.assert_allclose(spill_m3s, standing * reserved_m3s, rtol=1e-3)


def test_evaporation_takes_its_depth_from_the_reservoirs_area(seasonal_flow):
    days, flow_m3s = seasonal_flow
    model = model_of(net_evaporation_mm=1000)
    (plant,), _ = priced(model, days, flow_m3s, [0.5])
    run = model.operate(plant, flow_m3s, days)
    lost_m3 = (
        (flow_m3s - run.release_m3s).sum() * 86400 + plant["active_storage_m3"] - run.stored_m3[-1]
    )
    area_m2 = 3 * plant["active_storage_m3"] * 27 / 19 / 80 * (1 - run.drawdown_m / 80) ** 2
    assert lost_m3 == pytest.approx(area_m2.sum() / 365.25, rel=0.05)


@settings(max_examples=10)
@given(SEEDS)
def test_a_cascades_water_balances(seasonal_flow, seed):
    random, (days, flow_m3s), model = np.random.default_rng(seed), seasonal_flow, model_of()
    below = np.array([*(random.integers(row + 1, 7) for row in range(6)), -1])
    rivers_m3s = flow_m3s * random.lognormal(0, 0.3, (7, len(days)))
    upstream = np.eye(7, dtype=bool)
    for row in range(6):
        rivers_m3s[below[row]] += rivers_m3s[row]
        upstream[below[row]] |= upstream[row]
    years, lengths = random.choice([0, 0.05, 0.4], 7), random.choice([0, 3], 7)
    plants = np.concatenate(
        [
            priced(model, days, *each[:2], pipe_km=each[2])[0]
            for each in zip(rivers_m3s, years[:, None], lengths, strict=True)
        ]
    )
    plants["yield_m3s"] = 0
    runs = list(model.operate_together(plants, rivers_m3s, days, below))
    drawn_m3 = plants["active_storage_m3"] - np.array([run.stored_m3 for run in runs]).T
    for row, run in enumerate(runs):
        # By any day, a plant has had the river's water and what the reservoirs above have given up.
        above = upstream[row] & (np.arange(7) != row)
        inflow_m3s = rivers_m3s[row] + np.diff(drawn_m3[:, above].sum(1), prepend=0) / 86400
        reserved_m3s = np.percentile(rivers_m3s[row], 30, method="hazen") * (lengths[row] > 0)
        np.testing.assert_allclose(
            run.usable_m3s, np.maximum(inflow_m3s - reserved_m3s, 0), atol=1e-6
        )
        kept_m3 = np.cumsum(run.usable_m3s - run.release_m3s) * 86400
        np.testing.assert_allclose(-kept_m3, drawn_m3[:, row], atol=10)


def test_a_flood_that_arrives_late_downstream_makes_no_water(seasonal_flow):
    (days, flow_m3s), model = seasonal_flow, model_of()
    rivers_m3s = np.array([flow_m3s, np.roll(flow_m3s, 2)])
    rivers_m3s[:, -30:] = flow_m3s.mean()  # time for the last of it to arrive
    plants, _ = priced(model, days, flow_m3s, [0.3, 0])
    plants["yield_m3s"] = 0
    upper, lower = model.operate_together(plants, rivers_m3s, days, np.array([1, -1]))
    arriving_m3s = rivers_m3s[1] + upper.release_m3s - rivers_m3s[0]
    assert arriving_m3s.min() < 0 <= lower.usable_m3s.min()
    assert lower.usable_m3s.sum() == pytest.approx(arriving_m3s.sum())


@settings(max_examples=50)
@given(SEEDS)
def test_each_plant_passes_its_water_to_the_first_intake_below_its_powerhouse(seed):
    random = np.random.default_rng(seed)
    down = np.array([random.integers(-1, reach) if reach else -1 for reach in range(12)])

    def places_below(reach, site):
        while reach >= 0:
            yield from ((reach, k) for k in range(site, 3))
            reach, site = down[reach], 0

    intakes = [divmod(int(place), 3) for place in random.choice(36, 8, replace=False)]
    houses = [[*places_below(*intake)][: random.integers(1, 5)][-1] for intake in intakes]
    expected = [
        next((intakes.index(p) for p in places_below(reach, k + 1) if p in intakes), -1)
        for reach, k in houses
    ]
    assert next_plants(down, *np.transpose(intakes), *np.transpose(houses)).tolist() == expected


@pytest.mark.parametrize("seed", range(3))
def test_more_units_than_the_tables_chose_add_under_3_percent(seasonal_flow, seed):
    days, _ = seasonal_flow
    model, flow_m3s = model_of(), 100 * inflows(seed, len(days))
    for head_m, pipe_km in ((20, 0), (120, 2), (900, 5)):
        chosen, sites = priced(model, days, flow_m3s, [0], head_m, pipe_km)
        most = chosen.copy()
        most["units"] = 4
        model.simulate(most, sites, flow_m3s[None], days)
        assert most["energy_gwh"][0] < 1.035 * chosen["energy_gwh"][0]
