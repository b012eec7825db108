"""Worked examples of each engineered cost item, and the way in which each moves."""

import math

import numpy as np
import pandas as pd
import pytest

import hydrodask
from hydrodask.config.loading import make_study
from hydrodask.hydro import hydraulics, turbines
from hydrodask.hydro.costs import engineered as costs
from hydrodask.methods.rivers.kernels.engineered.records import COST_ITEMS

COSTS = make_study({"preset": "engineered"}, "study.toml").costs
RATES = COSTS.rates()
NOK = 0.1654 * 258.811 / 218.056
EQUIPMENT = 1.1948e6 * 258.811 / 215.303


@pytest.mark.parametrize(
    ("function", "arguments", "expected"),
    [
        (costs.equipment_usd, (50.0, 100.0, 2.0), EQUIPMENT * 50**0.7634),
        (costs.equipment_usd, (50.0, 800.0, 4.0), EQUIPMENT * 2 * 25**0.7634 * 8**-0.3),
        (costs.intake_usd, (30.0,), (1.1666e6 + 11.76e6) * NOK),
        (costs.excavation_usd_m, (4.0,), (13658 + 219.99 * 4 * math.pi) * NOK),
        (costs.lining_usd_m, (3.0, False), 900 * 3 * math.pi * 0.25),
        (costs.lining_usd_m, (7.0, True), 2 * 900 * 7 * math.pi * 0.5),
        # 10 mm holds 163 m of head. At 500 m it takes 30.7 mm, and the mean is 16.96 mm.
        (costs.steel_usd_m, (2.0, 0.0, 100.0), 6 * 7850 * 2 * math.pi * 0.010),
        (costs.steel_usd_m, (2.0, 0.0, 500.0), 6 * 7850 * 2 * math.pi * 0.016959),
        (costs.steel_usd_m, (2.0, 100.0, 500.0), 6 * 7850 * 2 * math.pi * 0.018699),
        (costs.steel_usd_m, (2.0, 300.0, 500.0), 6 * 7850 * 2 * math.pi * 0.024525),
        (costs.trench_usd_m, (2.0,), 450),
        (costs.wall_usd, (2e6, 125.0), 250e6),
        (costs.wall_usd, (1e5, 125.0), 1e5 * 125 * 10**0.18),
        (costs.spillway_usd, (1000.0, 40.0, False), 10e6),
        (costs.spillway_usd, (1000.0, 40.0, True), 20e6),
        (costs.river_diversion_usd, (1000.0, 40.0), 4e6),
        (costs.power_line_usd, (5.0, 5.0), 5 * 0.75e6 * NOK),
        (costs.power_line_usd, (5.0, 20.0), 20 * 1.3e6 * NOK),
        (costs.power_line_usd, (900.0, 20.0), 20 * 3.55e6 * NOK),
        (costs.road_usd, (5.0, 8.0), 4000 * 1000 * NOK),
        (costs.road_usd, (50.0, 0.0), 2000 * 2000 * NOK),
        (costs.interest_share, (256.0,), (1.1**6 - 1) / (6 * math.log(1.1)) - 1),
        (hydraulics.river_depth_m, (1000.0,), 0.27 * 1000**0.39),
        (hydraulics.wall_volume_m3, (100.0, 1000.0, 1e4, 4.0, 0.8), 100 * (56 + 0.4 * 14**2)),
    ],
)
def test_worked_examples(function, arguments, expected):
    assert function(*arguments, RATES) == pytest.approx(expected, rel=1e-4)


def test_the_design_flood_is_gumbels():
    daily = np.ones((10, 365))
    daily[:, 100] = peaks = np.arange(100, 200, 10)
    expected = 1.3 * (peaks.mean() + 4.936 * peaks.std(ddof=1))
    assert hydraulics.design_flood_m3s(daily.ravel(), RATES) == pytest.approx(expected, rel=1e-3)
    assert hydraulics.design_flood_m3s(daily[:2].ravel(), RATES) == pytest.approx(1.3 * 2 * 110)


def test_units_share_the_flow_and_stop_below_their_least():
    one, two = turbines.efficiency_tables(*COSTS.unit_curves())[turbines.FRANCIS, :2]
    assert [turbines.efficiency_at(one, x) for x in (0.35, 0.5, 1)] == pytest.approx([0, 0.7, 0.88])
    at_loads = [turbines.efficiency_at(two, x) for x in (0.15, 0.25, 0.45, 0.9)]
    assert at_loads == pytest.approx([0, 0.7, 0.91, 0.91])


@pytest.fixture
def price(tmp_path, seasonal_flow):
    days, flow_m3s = seasonal_flow
    pd.DataFrame({"date": days, "a": flow_m3s, "b": 2 * flow_m3s}).to_csv(
        tmp_path / "q.csv", index=False
    )

    def price(settings=None, preset="engineered", **columns):
        designs = pd.DataFrame({"series": "a"} | columns)
        return hydrodask.price(designs, tmp_path / "q.csv", preset=preset, settings=settings)

    return price


def rises(values):
    return bool((np.diff(values) > 0).all())


def test_each_item_moves_the_right_way_with_flow_head_and_length(price):
    tunnel = {"kind": "diversion", "head_m": 300, "pipe_km": 6, "fixed_flow_m3s": 40, "grid_km": 20}
    by_flow = price(**tunnel | {"flow_scale": [1, 4, 16], "fixed_flow_m3s": [40, 160, 640]})
    for item in (
        "turbine",
        "power_station",
        "electrical",
        "intake",
        "tunnel",
        "penstock",
        "interest",
    ):
        assert rises(by_flow[f"{item}_usd"]), item
    assert rises(by_flow["bore_m"])
    assert rises(-by_flow["capital_usd"] / by_flow["capacity_mw"])
    by_head = price(**tunnel | {"head_m": [100, 300, 900]})
    assert rises(by_head["penstock_usd"])
    assert rises(by_head["turbine_usd"])
    assert rises(-by_head["turbine_usd"] / by_head["capacity_mw"])
    by_length = price(**tunnel | {"pipe_km": [2, 6, 18]})
    assert all(rises(by_length[name]) for name in ("tunnel_usd", "road_usd", "lcoe_usd_kwh"))
    assert rises(-by_length["net_head_m"])
    by_height = price(kind="dam", head_m=[10, 40, 160], wall_m=300)
    for name in ("dam_usd", "dam_volume_m3", "spillway_usd", "river_diversion_usd"):
        assert rises(by_height[name]), name
    assert rises(price(kind="dam", head_m=40, wall_m=[100, 300, 900])["dam_usd"])
    assert rises(price(**tunnel, soft_rock=[0, 1])["tunnel_usd"])


def test_the_items_add_up_to_the_lcoe(price):
    (dam,) = price(
        kind=["dam"], head_m=60, wall_m=300, pga_m_s2=2, people=100, gdp_per_capita=1000
    ).itertuples()
    usd = {item: getattr(dam, f"{item}_usd") for item in COST_ITEMS}
    compensation = usd.pop("resettlement") + usd.pop("land")
    assert compensation == 500_000
    assert dam.capital_usd == pytest.approx(sum(usd.values()))
    direct = dam.capital_usd - usd["contingency"] - usd["owner"] - usd["interest"]
    assert [usd["contingency"], usd["owner"]] == pytest.approx([0.25 * direct, 0.125 * direct])
    annuity = sum(1.1**-year for year in range(1, 41))
    lcoe = (dam.capital_usd * (1 + 0.02 * annuity) + compensation) / (
        dam.energy_gwh * 1e6 * annuity
    )
    assert dam.lcoe_usd_kwh == pytest.approx(lcoe)
    assert dam.surplus_usd_year == pytest.approx(dam.energy_gwh * 1e6 * (0.1 - lcoe))
    assert [dam.lcoe_low_usd_kwh, dam.lcoe_high_usd_kwh] == pytest.approx(
        [lcoe * 0.7 / 1.2, lcoe * 1.5 / 0.8]
    )
    parabola_m = 4 + 60 * (1 - np.linspace(-1, 1, 20001) ** 2)
    crest_m, slopes = (8, 3.2) if dam.layout == "fill dam" else (4, 0.8)
    volume_m3 = 300 * (crest_m * parabola_m + slopes / 2 * parabola_m**2).mean()
    assert dam.dam_volume_m3 == pytest.approx(volume_m3, rel=1e-3)


def test_a_diversions_energy_is_the_day_by_day_sum(price, seasonal_flow):
    (plant,) = price(kind=["diversion"], head_m=700, pipe_km=8, fixed_flow_m3s=20).itertuples()
    assert (plant.turbine, plant.units, plant.design_flow_m3s) == ("pelton", 1, 20)
    flow_m3s = seasonal_flow[1]
    load = np.clip((flow_m3s - np.percentile(flow_m3s, 30, method="hazen")) / 20, 0, 1)
    efficiency = np.interp(load, np.arange(1, 11) / 10, COSTS.pelton_efficiency) * (load >= 0.11)
    area_m2, steel_m2 = (math.pi / 4 * bore_m**2 for bore_m in (plant.bore_m, plant.steel_bore_m))
    loss_m = 0.02 * 8000 / plant.bore_m * (20 / area_m2) ** 2 / 19.62
    loss_m += 0.012 * 700 / plant.steel_bore_m * (20 / steel_m2) ** 2 / 19.62
    assert plant.net_head_m == pytest.approx(700 - loss_m)
    assert plant.capacity_mw == pytest.approx(9.81e-3 * 20 * (700 - loss_m) * 0.86 * 0.97)
    mw = 9.81e-3 * 20 * load * (700 - loss_m * load**2) * efficiency * 0.97 * 0.97
    assert plant.energy_gwh == pytest.approx(mw.mean() * 8.766, rel=1e-3)
    assert sum(getattr(plant, f"energy_{m:02}_gwh") for m in range(1, 13)) == pytest.approx(
        plant.energy_gwh
    )


def test_turbines_go_by_head_and_flow_and_dearer_energy_pays_for_larger_ones(price):
    designs = {"kind": "diversion", "head_m": [15, 120, 120, 900], "pipe_km": 0.5}
    priced = price(**designs, flow_scale=[1, 1, 0.02, 1])
    assert priced["turbine"].tolist() == ["kaplan", "francis", "pelton", "pelton"]
    cheap, dear = (price({"method.profitable_usd_kwh": usd}, **designs) for usd in (0.06, 0.4))
    assert (dear["design_flow_m3s"] >= cheap["design_flow_m3s"]).all()
    assert dear["design_flow_m3s"].sum() > cheap["design_flow_m3s"].sum()


def test_a_country_factor_scales_the_civil_works_alone(price):
    design = {"kind": ["dam"], "head_m": 60, "wall_m": 300, "fixed_flow_m3s": 30}
    usual, dear = (price({"costs.country_factor": factor}, **design) for factor in (1, 2))
    for item, ratio in {"dam": 2, "spillway": 2, "power_station": 2, "turbine": 1}.items():
        assert dear[f"{item}_usd"][0] == pytest.approx(ratio * usual[f"{item}_usd"][0])


@pytest.mark.parametrize("preset", ["paper", "engineered"])
def test_series_and_fixed_flows_under_any_preset(price, preset):
    design = {"kind": "diversion", "head_m": 200, "pipe_km": 3}
    columns = {
        "series": ["b", "a", "a"],
        "flow_scale": [1, 2, 2],
        "fixed_flow_m3s": [None, None, 7],
    }
    priced = price(preset=preset, **design, **columns)
    assert priced["energy_gwh"][0] == pytest.approx(priced["energy_gwh"][1])
    assert priced["design_flow_m3s"][2] == pytest.approx(7)
    assert priced["energy_gwh"][2] < 0.8 * priced["energy_gwh"][1]


def test_a_pipe_from_a_dam_bears_the_reservoirs_pressure_all_along(price):
    pipe = {"kind": "diversion", "head_m": 600, "pipe_km": 1, "fixed_flow_m3s": 4, "wall_m": 500}
    weir, dam = price({"costs.velocities_m_s": [3]}, **pipe, dam_height_m=[0, 250]).itertuples()
    assert (weir.tunnel_km, dam.tunnel_km) == (0, 0)
    wall_m = 9.81e-3 * (250 + 600) / 2 * 1.25 * dam.bore_m / 400
    usd_m = 6 * 7850 * math.pi * dam.bore_m * wall_m + 150 * (1 + dam.bore_m)
    assert dam.penstock_usd == pytest.approx(1200 * usd_m)
    assert weir.penstock_usd < 0.9 * dam.penstock_usd


@pytest.mark.parametrize("works", [{"kind": "dam"}, {"kind": "diversion", "pipe_km": 2}])
def test_a_reservoir_with_turbines_for_peak_load_does_not_spill_its_water(price, works):
    reservoir = {"head_m": 200, "wall_m": 400, "active_storage_m3": 4e8, "drawdown_m": 30}
    no_rule = {"method.environmental_flow": "none"}
    base, peak = price(no_rule, **works, **reservoir, fixed_flow_m3s=[60, 400]).itertuples()
    assert peak.yield_m3s < 0.1 * peak.design_flow_m3s  # the least that one of four units takes
    assert peak.spill_m3s < 0.1
    assert peak.energy_gwh == pytest.approx(base.energy_gwh, rel=0.1)
    assert peak.firm_mw == pytest.approx(base.firm_mw, rel=0.1)


def test_a_unit_runs_for_part_of_the_day_as_far_as_the_storage_allows():
    two = turbines.efficiency_tables(*COSTS.unit_curves())[turbines.FRANCIS, 1]
    assert turbines.best_load(two) == 0.45
    # At twice the mean load it stands for half a day, in which 0.075 days of design flow arrive.
    points = [turbines.operating_point(two, 0.15, 0.45, days, 0.0) for days in (0.0, 0.075, 1.0)]
    np.testing.assert_allclose(points, [(0.15, 0.15), (0.3, 0.15), (0.45, 0.15)])
    assert turbines.operating_point(two, 0.7, 0.45, 1.0, 0.0) == (0.7, 0.7)
    # A dam spills its environmental flow meanwhile, so it stops only where that pays.
    assert turbines.operating_point(two, 0.15, 0.45, 1.0, 0.05) == pytest.approx((0.45, 0.45 / 4))
    assert turbines.operating_point(two, 0.3, 0.45, 1.0, 0.25) == (0.3, 0.3)


def test_a_dam_whose_tailwater_takes_its_head_is_refused(price):
    with pytest.raises(hydrodask.InputError, match="its head is lost"):
        price(kind=["dam"], head_m=1, wall_m=50, fixed_flow_m3s=2000)


def test_a_dam_keeps_a_given_height(price):
    usual, low = price(kind="dam", head_m=95, wall_m=500, dam_height_m=[None, 40]).itertuples()
    assert (usual.dam_height_m, low.dam_height_m) == (95, 40)
    assert low.dam_usd < usual.dam_usd / 2


@pytest.mark.parametrize(
    ("columns", "warning"),
    [
        ({"active_storage_m3": 1e8, "drawdown_m": 20}, None),
        ({"active_storage_m3": 1e8}, "line 1: without drawdown_m"),
        ({"drawdown_m": 20}, "line 1: drawdown_m has no effect"),
        ({"head_m": 2000}, "a head above 1,900 m"),
        ({"kind": ["diversion"], "pipe_km": 1, "active_storage_m3": 1e8}, "costs nothing"),
        ({"active_storage_m3": 2e9, "drawdown_m": 20}, "Reservoirs start full"),
    ],
)
def test_price_warns_of_what_it_has_to_assume(price, monkeypatch, columns, warning):
    monkeypatch.setattr("hydrodask.methods.rivers.price.warn", (said := []).append)
    price(**{"kind": ["dam"], "head_m": 95, "wall_m": 500} | columns)
    said = " ".join(message for message in said if "states no units" not in message)
    assert warning in said if warning else not said


def test_price_passes_on_the_warnings_of_the_gauge_file(tmp_path, seasonal_flow, monkeypatch):
    monkeypatch.setattr("hydrodask.methods.rivers.price.warn", (said := []).append)
    (days, flow_m3s), path = seasonal_flow, tmp_path / "q.csv"
    designs = pd.DataFrame({"kind": "dam", "head_m": [30, 60], "wall_m": 200})
    pd.DataFrame({"date": days, "discharge_m3s": flow_m3s}).to_csv(path, index=False)
    hydrodask.price(designs, path)
    assert not said
    faulty = np.where(np.arange(len(days)) != 100, flow_m3s, 1234567)
    pd.DataFrame({"date": days, "flow": faulty}).to_csv(path, index=False)
    hydrodask.price(designs, path)
    assert sum("states no units" in message and "heading" in message for message in said) == 1
    assert sum("1234567" in message for message in said) == 1


def test_an_unknown_series_is_put_down_to_the_designs(price):
    with pytest.raises(hydrodask.InputError, match=r"no column 'c'.*`series` in the designs"):
        price(kind=["dam"], head_m=30, wall_m=200, series="c")
    with pytest.raises(hydrodask.InputError, match=r"not clear which.*`series` in the designs"):
        price(kind=["dam"], head_m=30, wall_m=200, series="")


def test_keys_of_another_preset_are_refused():
    with pytest.raises(hydrodask.InputError, match=r"unknown key 'costs\.dam_nok'"):
        make_study({"preset": "engineered", "costs": {"dam_nok": 1}}, "study.toml")
    with pytest.raises(hydrodask.InputError, match=r"unknown key 'costs\.country_factor'"):
        make_study({"costs": {"country_factor": 2}}, "study.toml")
