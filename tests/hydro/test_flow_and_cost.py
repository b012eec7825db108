import math

import numpy as np
import pandas as pd
import pytest

import hydrodask
from hydrodask.hydro.power import mean_net_head_m
from hydrodask.hydro.usable_flow import FlowRule, reduce_series
from tests import plain
from tests.cases import DAYS, FLOW_M3S

DESIGNS = pd.DataFrame(
    {
        "kind": ["dam", "dam", "diversion", "diversion", "diversion"],
        "flow_scale": [0.1, 12, 0.005, 1, 9],
        "head_m": [30, 200, 25, 400, 900],
        "wall_m": [150, 700, 0, 0, 0],
        "pipe_km": [0, 0, 20, 8, 0.5],
        "grid_km": [0, 40, 3, 0, 10],
        "pga_m_s2": [0.7, 0.71, 0, 2, 0],
        "soft_rock": [0, 1, 0, 0, 1],
        "people": [0, 900, 0, 0, 0],
        "gdp_per_capita": 4000,
        "forest_ha": [0, 10, 0, 0, 0],
        "farm_ha": [0, 20, 0, 0, 0],
        "grass_ha": [5, 30, 0, 0, 0],
    }
)


@pytest.fixture
def price(tmp_path):
    pd.DataFrame({"date": DAYS, "flow": FLOW_M3S}).to_csv(tmp_path / "flow.csv", index=False)
    return lambda designs=DESIGNS, **options: hydrodask.price(
        designs, tmp_path / "flow.csv", **options
    )


@pytest.mark.parametrize("rule", ["q30", "q5", "q72.5", "none", "mean90", "tennant", "tessmann"])
@pytest.mark.parametrize("wet_days_only", [False, True])
def test_every_rule_equals_the_day_by_day_sum_over_the_days_on_record(rule, wet_days_only):
    random = np.random.default_rng(3)
    flows = FLOW_M3S ** random.uniform(0.5, 3, (6, 1))
    flows[random.random(flows.shape) < 0.2] = np.nan
    flows[0, DAYS.month == 2] = np.nan
    reduced, _ = reduce_series(flows, DAYS.to_numpy(), FlowRule(rule, 97, wet_days_only))
    for flow, figures in zip(flows, reduced, strict=True):
        known = ~np.isnan(flow)
        usable = plain.usable_flow(flow[known], rule, DAYS.month[known])
        design = np.percentile(usable[usable > 0] if wet_days_only else usable, 97, method="hazen")
        assert figures == pytest.approx(
            [flow[known].mean(), design, np.minimum(usable, design).mean()]
        )


def test_a_constant_or_empty_series_has_no_usable_flow():
    flows = np.array([[5.0] * len(DAYS), [np.nan] * len(DAYS)])
    reduced, _ = reduce_series(flows, DAYS.to_numpy(), FlowRule("q30", 97, False))
    np.testing.assert_array_equal(reduced, [[5, 0, 0], [np.nan, 0, 0]])


@pytest.mark.parametrize("loss_over_head", [0.3, 1, 1.1, 2, 4])
def test_days_when_friction_takes_the_whole_head_yield_nothing(loss_over_head):
    reduced, durations = reduce_series(FLOW_M3S[None], DAYS.to_numpy(), FlowRule("q30", 97, False))
    share = np.minimum(plain.usable_flow(FLOW_M3S) / reduced[0, 1], 1)
    exact = np.mean(share * np.maximum(1 - loss_over_head * share**1.75, 0))
    within = 1e-12 if loss_over_head <= 1 else 1e-3
    assert mean_net_head_m(1.0, loss_over_head, durations[0]) == pytest.approx(exact, rel=within)


def test_the_paper_preset_equals_its_formulas(price):
    for row in price().itertuples():
        owed = 5 * row.gdp_per_capita * row.people
        owed += 475 * row.forest_ha + 10134 * row.farm_ha + 3460 * row.grass_ha
        surcharge = 0.05 * (row.pga_m_s2 > 0.7) + 0.05 * row.soft_rock
        usable = plain.usable_flow(FLOW_M3S * row.flow_scale)
        expected = plain.price(
            usable, row.head_m, row.wall_m, row.pipe_km * 1e3, owed, row.grid_km, surcharge
        )
        assert (row.energy_gwh, row.lcoe_usd_kwh) == pytest.approx(expected, rel=1e-6)


def test_the_corrected_preset_equals_its_formulas(price):
    row = price(preset="corrected").iloc[3]
    nok, section, mw = 0.1725 * 258.811 / 218.056, row.design_flow_m3s / 3, row.capacity_mw
    stretch = 0.0054 * 64 - 0.0039 * 8 + 0.9671
    expected = {
        "tunnel_usd": (219.99 * section + 13658) * stretch * 7600 * nok,
        "penstock_usd": 1e3 * (12 * math.sqrt(section / math.pi) + 9.4) * 400 * nok,
        "turbine_usd": 1.1943e6 * mw**0.7634 * 258.811 / 195.292,
        "fish_passage_usd": 1.3e6 * mw**0.56 * 258.811 / 179.875,
        "miscellaneous_usd": 1e3 * mw * (309.89 - 38.795 * math.log(row.design_flow_m3s)) * nok,
    }
    assert row[list(expected)].to_dict() == pytest.approx(expected)


def test_the_authors_code_preset_equals_their_scripts(shared, tmp_path, command):
    arguments = ["--discharge", shared / "data/bow/discharge.csv", "--preset", "authors-code"]
    designs, output = shared / "expected/authors-code-prices.csv", tmp_path / "priced.csv"
    assert command("price", designs, *arguments, "--output", output, on_client=False)[0] == 0
    priced = pd.read_csv(output)
    assert len(priced) == 60
    for column in ("design_flow_m3s", "energy_gwh", "lcoe_usd_kwh"):
        np.testing.assert_allclose(priced[column], priced[f"expected_{column}"], rtol=2e-4)


def test_any_value_of_a_preset_can_be_overridden(price):
    usual, changed = price(), price(settings={"costs.dam_factor": 2, "costs.discount_rate": 0})
    np.testing.assert_allclose(changed["dam_usd"], 2 * usual["dam_usd"])
    row = changed.iloc[3]
    assert row.lcoe_usd_kwh == pytest.approx(row.capital_usd * 1.8 / (row.energy_gwh * 40e6))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"kind": "damm"}, "Did you mean 'dam'"),
        ({"head_m": -3}, "line 1: '-3' in column 'head_m'"),
        ({"wall_m": 0}, "'wall_m' is not above 0"),
        ({"people": "many"}, "'many' in column 'people' is not a number"),
    ],
)
def test_wrong_designs_are_named(price, change, message):
    with pytest.raises(hydrodask.InputError, match=message):
        price(DESIGNS.assign(**change))


def test_a_users_own_columns_come_back_as_text(price, tmp_path):
    DESIGNS.assign(name="=SUM(A1)", code="007").to_csv(tmp_path / "designs.csv", index=False)
    price(tmp_path / "designs.csv", output=tmp_path / "priced.csv")
    assert ",'=SUM(A1),007," in (tmp_path / "priced.csv").read_text()
