"""Design flow, costs and scores, against values worked out from the published formulas."""

import numpy as np
import pandas as pd
import pytest

from hydrodask.config.glaciers import Glaciers
from hydrodask.config.loading import make_study
from hydrodask.methods.glaciers.inputs.runoff import MONTH_SECONDS
from hydrodask.methods.glaciers.stages.appraisal import COST_ITEMS, plants_of
from hydrodask.methods.glaciers.stages.suitability import ice_free_years, score
from hydrodask.methods.glaciers.stages.water import design_flow_m3s

MONTHS_M3 = np.array([0, 0, 0, 1, 5, 12, 16, 14, 9, 3, 0, 0]) * 1e6
RULES = Glaciers(outlines="outlines.gpkg", runoff=1, radii_km=(2, 15))
COSTS = make_study({}, "study.toml").costs_for("glaciers")


def plant(**changes):
    flow_m3s = design_flow_m3s(MONTHS_M3[None], np.array([20e6]), 0.5)[0]
    site = {"inflow_m3": 60e6, "design_flow_m3s": flow_m3s, "height_m": 80, "wall_m": 400}
    site |= {"grid_km": 10, "pga_m_s2": 0.8, "catchment_km2": 30}
    site |= {"head_2km_m": -5, "distance_2km_m": 0, "head_15km_m": 600, "distance_15km_m": 5000}
    return plants_of(pd.DataFrame([site | changes]), RULES, COSTS).iloc[0]


def test_design_flows_of_the_worked_example():
    flows = design_flow_m3s(np.tile(MONTHS_M3, (3, 1)), np.array([0, 20e6, 30e6]), 0.5)
    assert flows.round(3).tolist() == [5.974, 2.941, 1.903]


def test_the_surplus_over_the_design_flow_just_fills_the_reservoir():
    random = np.random.default_rng(0)
    months_m3 = random.gamma(0.4, 1e6, (300, 12))
    volume_m3 = random.uniform(0, 0.5, 300) * months_m3.sum(1)
    flow_m3s = design_flow_m3s(months_m3, volume_m3, 0.5)
    surplus_m3 = np.maximum(months_m3 - flow_m3s[:, None] * MONTH_SECONDS, 0).sum(1)
    above_mean = flow_m3s > months_m3.sum(1) / MONTH_SECONDS.sum() * (1 + 1e-9)
    assert 0 < above_mean.sum() < 300
    assert surplus_m3[above_mean] == pytest.approx(volume_m3[above_mean])
    assert (surplus_m3 <= volume_m3 * (1 + 1e-9)).all()


def test_costs_of_the_worked_example():
    found = plant()
    items = [round(found[f"{item}_usd"] / 1e6, 3) for item in COST_ITEMS]
    assert items == [14.437, 0.379, 2.675, 92.074, 9.278, 1.159, 0.445, 1.560, 6.100, 25.622]
    assert round(found.energy_gwh, 1) == 78.4
    assert round(found.capacity_mw, 3) == 13.834
    assert round(found.capital_usd / 1e6, 3) == 153.729
    assert round(found.lcoe_usd_kwh, 4) == 0.2211
    assert plant(pga_m_s2=0.79).seismic_usd == plant(pga_m_s2=np.nan).seismic_usd == 0


@pytest.mark.parametrize(
    ("capacity_mw", "km", "nok_per_km"),
    [(0.9, 900, 0.75), (4, 10, 0.75), (5, 10, 1.3), (30, 1, 1.7), (30, 100, 3.15), (400, 1, 3.55)],
)
def test_a_power_line_is_of_the_first_class_that_carries_the_plant(capacity_mw, km, nok_per_km):
    found = plant(design_flow_m3s=capacity_mw / (600 * 9.8e-3 * 0.8), grid_km=km)
    assert found.power_line_usd == pytest.approx(km * nok_per_km * 1e6 * 0.12)
    assert plant(grid_km=0).power_line_usd == 0


def test_fits_stop_at_500_m3s():
    large, larger = plant(design_flow_m3s=500), plant(design_flow_m3s=4000)
    assert larger.power_station_usd == large.power_station_usd
    assert larger.miscellaneous_usd == pytest.approx(8 * large.miscellaneous_usd)


def test_which_head_is_taken():
    assert plant(head_2km_m=590, distance_2km_m=1000).radius_km == 2
    assert plant(head_2km_m=600, distance_2km_m=5000).radius_km == 2
    assert plant(head_2km_m=100).head_uncertainty_m == 250
    no_bed = plant(head_2km_m=590, height_m=np.nan, wall_m=np.nan, design_flow_m3s=np.nan)
    assert (no_bed.radius_km, round(no_bed.energy_gwh, 1)) == (15, 78.4)
    for idle in (no_bed, plant(head_15km_m=0), plant(inflow_m3=0, design_flow_m3s=0)):
        assert np.isnan(idle.lcoe_usd_kwh)
    assert plant(head_15km_m=-1).energy_gwh == plant(inflow_m3=0).energy_gwh == 0


def scored(year=2070.0, **changes):
    site = {"lon": 0, "volume_m3": 1, "inflow_m3": 1, "surface_m": 2000, "tidewater": False}
    site |= {"world_heritage": 0, "protection": 2, "threatened_species": 3, "surging": np.nan}
    site |= {"fill_months": 4.5, "slope_deg": 38, "lcoe_usd_kwh": 0.18}
    return score(pd.DataFrame([site | changes]), pd.Series([year]), RULES).iloc[0]


def test_a_score_is_the_mean_of_each_categorys_worst_indicator():
    found = scored()
    assert found.iloc[:12].tolist() == pytest.approx(
        [100, 50, 70, 75, 60, 50, 100, 100, 80, 50, 50, 80]
    )
    assert (found.suitability, found.killer, found.not_assessed) == (pytest.approx(60), "", "surge")
    assert scored(year=np.inf).technical_score == scored(lcoe_usd_kwh=np.nan).economic_score == 0
    assert np.isnan(scored(volume_m3=np.nan).suitability)


@pytest.mark.parametrize(
    ("change", "killer"),
    [
        ({"world_heritage": 1}, "world_heritage"),
        ({"protection": 1}, "protected_area"),
        ({"surging": 1}, "surge"),
        ({"surface_m": 10}, "ocean"),
        ({"tidewater": True}, "ocean"),
    ],
)
def test_a_killer_makes_the_score_0(change, killer):
    assert scored(**change)[["suitability", "killer"]].tolist() == [0, killer]


def test_ice_free_years_come_from_the_series_or_else_from_the_thickness():
    sites = pd.DataFrame({"id": ["a", "b"], "crest_m": 100.0, "ice_thickness_m": 90.0})
    index = pd.MultiIndex.from_tuples([("hot", "a"), ("mild", "a")], names=["scenario", "key"])
    lowest_m = pd.DataFrame([[100, 101, 150], [80, 90, 100]], index, [2030, 2040, 2050])
    years, estimated = ice_free_years(sites.assign(outline_year=2003), lowest_m, RULES)
    assert years.to_dict("list") == {"hot": [2040, 2033], "mild": [np.inf, 2033]}
    assert estimated.tolist() == [False, True]
