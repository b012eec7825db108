from xml.etree import ElementTree

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from scipy import stats

import hydrodask
from hydrodask import InputError, analysis
from tests import cases
from tests import valley_study as valley
from tests.valley_study import LOWER, UPPER

approx = pytest.approx
NAMES = [name for name in analysis.__all__ if name != "Analysis"]
USABLE_M3S = np.maximum(valley.FLOW_M3S - np.percentile(valley.FLOW_M3S, 30, method="hazen"), 0)
TURBINED_M3S = np.minimum(USABLE_M3S, np.percentile(USABLE_M3S, 97, method="hazen"))


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return valley.write(tmp_path_factory.mktemp("valley"))


@pytest.fixture(scope="module")
def results(study, client):
    return hydrodask.run(study, scheduler=client)


@pytest.fixture(scope="module")
def plants(results):
    rows = list(results.plants.itertuples())
    assert {plant.kind for plant in rows} == {"dam", "diversion"}
    assert {plant.country for plant in rows} == {UPPER, LOWER}
    assert {plant.profitable for plant in rows} == {True, False}
    return rows


@pytest.fixture(scope="module")
def varied(study, client):
    """The `full` scenario in many blocks, with the other forms of the layers."""
    ranges = [valley.rows_between(*rows) for rows in ((0, 400), (0, 400), (300, 400))]
    valley.write_shapes(study.parent / "ranges.gpkg", ranges, sci_name=["a", "a", "b"])
    settings = {
        "method.scenario": "full",
        "compute.block_size": 128,
        "layers.threatened_species": "ranges.gpkg",
        "layers.range_size_rarity": "carbon.tif",
        "layers.biomass.units": "Mg/ha",
    }
    return hydrodask.run(study, output=study.parent / "full", settings=settings, scheduler=client)


def total(plants, where=lambda plant: True):
    return sum(plant.energy_gwh for plant in plants if where(plant))


def test_countries(results, plants):
    table = analysis.countries(results).table.set_index("country")
    for country, generation_gwh in ((UPPER, 2000), (LOWER, 500)):
        own = [plant for plant in plants if plant.country == country]
        profitable_gwh = total(own, lambda plant: plant.profitable)
        assert table.at[country, "feasible_share"] == approx(total(own) / total(plants))
        assert table.at[country, "profitable_gwh"] == approx(profitable_gwh)
        assert table.at[country, "profitable_to_generation"] == approx(
            profitable_gwh / generation_gwh
        )
    # The reach counts where its middle lies.
    assert table.at[UPPER, "theoretical_share"] == 1


def test_continents(results, plants):
    (row,) = analysis.continents(results).table.itertuples()
    assert (row.continent, row.feasible_plants) == ("Mu", len(plants))
    assert row.profitable_to_generation == approx(total(plants, lambda p: p.profitable) / 2500)


def test_development_stage_is_against_the_full_scenario(results, varied):
    table = analysis.development_stage(results).table.set_index("country")
    full_gwh = varied.plants.groupby("country")["energy_gwh"].sum()
    assert full_gwh.sum() != approx(results.summary["feasible_gwh"])
    assert table["full_feasible_gwh"].to_dict() == approx(full_gwh.to_dict())
    assert table["stage"].to_dict() == {UPPER: "below profitable", LOWER: "overexploited"}


def test_the_three_stages(results):
    changed = hydrodask.open_results(results.path)
    changed.countries = pd.DataFrame(
        {"country": list("abcd"), "hydro_generation_gwh": [9, 11, 21, np.nan]}
    ).assign(full_profitable_gwh=10, full_feasible_gwh=20)
    stages = analysis.development_stage(changed).table["stage"].tolist()
    assert stages == ["below profitable", "above profitable", "overexploited"]


def test_supply_curves(results, plants):
    table = analysis.supply_curves(results).table.set_index("site_id")
    for plant in plants:
        cheaper = [other for other in plants if other.Index <= plant.Index]
        assert max(other.lcoe_usd_kwh for other in cheaper) == plant.lcoe_usd_kwh
        assert table.at[plant.site_id, "cumulative_gwh"] == approx(total(cheaper))
        at_home = [other for other in cheaper if other.country == plant.country]
        assert table.at[plant.site_id, "country_cumulative_gwh"] == approx(total(at_home))
    whole = analysis.supply_curves(results, by="continent").table
    assert whole["continent_cumulative_gwh"].iloc[-1] == approx(total(plants))
    with pytest.raises(InputError, match="Did you mean 'country'"):
        analysis.supply_curves(results, by="contry")


def test_plant_mix(results, plants):
    row = analysis.plant_mix(results).table.set_index(["potential", "kind"]).loc["feasible", "dam"]
    dams = [plant for plant in plants if plant.kind == "dam"]
    assert row["plants"] == len(dams)
    assert row["energy_share"] == approx(total(dams) / total(plants))
    assert row["median_capacity_mw"] == approx(np.median([dam.capacity_mw for dam in dams]))
    assert row["p90_mean_flow_m3s"] == approx(valley.FLOW_M3S.mean())


def yearly_gwh(plant):
    flow, efficiency, head_m = TURBINED_M3S, 0.7, plant.head_m
    if plant.kind == "diversion":
        flow, efficiency = flow / 2, 0.9
        speed = np.maximum(3 * flow / flow.max(), 1e-9)
        friction = 0.3164 * (speed * plant.bore_m / 1.01e-6) ** -0.25
        head_m = head_m - friction * plant.pipe_km * 1e3 / plant.bore_m * speed**2 / (2 * 9.81)
    return pd.Series(9.81 * efficiency * flow * head_m * 24 / 1e6).groupby(cases.DAYS.year).sum()


def test_trend(results, plants):
    found = analysis.trend(results)
    expected = sum(yearly_gwh(plant) for plant in plants if plant.profitable)
    line = stats.linregress(expected.index, expected)
    assert found.table["year"].tolist() == [2001, 2002, 2003]
    assert found.table["energy_gwh"].tolist() == approx(expected.tolist(), rel=1e-5)
    assert np.diff(found.table["fitted_gwh"]) == approx(line.slope, rel=1e-3)
    highest = 1000 * (line.slope + 12.706 * line.stderr) / expected.mean()
    assert f"to {highest:+.1f}" in found.finding
    for plant, slope in zip(plants, results.measures["trend_gwh_per_year"], strict=True):
        own = np.polyfit(expected.index, yearly_gwh(plant), 1)[0] if plant.profitable else np.nan
        assert slope == approx(own, rel=1e-3, nan_ok=True)


def test_a_year_with_a_long_gap_is_left_out_and_a_short_gap_is_no_drought(run, tmp_path):
    study = cases.v_valley().write(tmp_path)
    flow = pd.Series(50.0, cases.DAYS.rename("date"), name="discharge_m3s")
    flow["2001-03-01":"2001-03-10"] = flow["2002-05-01":"2002-08-01"] = np.nan
    flow.dropna().to_csv(tmp_path / "flow.csv")
    results = run(study, {"method.environmental_flow": "none"})
    found = analysis.trend(results)
    assert found.table["year"].tolist() == [2001, 2003]
    assert found.table["energy_gwh"].tolist() == approx(
        2 * [results.summary["profitable_gwh"] * 365 / 365.25], rel=1e-5
    )
    assert "needs 3 whole years" in found.finding


def test_biomass(results, plants, varied):
    carbon_t = [valley.CARBON_T_HA[valley.footprint(plant)].sum() * 0.04 for plant in plants]
    assert results.measures["carbon_t"].tolist() == approx(carbon_t)
    row = analysis.biomass(results).table.set_index(["potential", "kind"]).loc["feasible", "all"]
    assert row["intensity_g_kwh"] == approx(sum(carbon_t) * 1e6 / (40 * total(plants) * 1e6))
    dry_t = [valley.CARBON_T_HA[valley.footprint(p)].sum() for p in varied.plants.itertuples()]
    assert varied.measures["carbon_t"].tolist() == approx(0.47 * 0.04 * np.array(dry_t))


def test_threatened_species(results, plants):
    table = analysis.threatened_species(results).table.set_index("country")
    counts = {plant: valley.SPECIES[valley.footprint(plant)].max() for plant in plants}
    assert min(counts.values()) < 10 < max(counts.values())
    for country in (UPPER, LOWER):
        own = [plant for plant in plants if plant.country == country]
        weighted = sum(max(100 - 10 * counts[plant], 0) * plant.energy_gwh for plant in own)
        assert table.at[country, "feasible_score"] == approx(weighted / total(own))


def test_a_species_with_several_ranges_counts_once(varied):
    counts = [1 + valley.footprint(plant)[300:].any() for plant in varied.plants.itertuples()]
    assert set(counts) == {1, 2}
    assert varied.measures["threatened_species"].tolist() == counts


def test_hotspots(results, plants, varied):
    (row,) = analysis.hotspots(results).table.itertuples()
    profitable = [plant for plant in plants if plant.profitable]
    inside_gwh = total(profitable, lambda plant: valley.footprint(plant)[300:].any())
    assert row.threshold == 7.5
    assert 0 < row.profitable_share < 1
    assert row.profitable_share == approx(inside_gwh / total(profitable))
    both = analysis.hotspots(varied).table
    assert both["hotspot"].tolist() == ["species richness", "range size rarity", "either"]
    assert both["threshold"][1] == 20 + 390  # the last 10 of 400 rows


def test_pumped_storage(results, plants):
    expected = [p.site_id for p in plants if p.kind == "dam" and valley.footprint(p)[250:260].any()]
    assert 0 < len(expected) < sum(plant.kind == "dam" for plant in plants)
    assert analysis.pumped_storage(results).table["site_id"].tolist() == expected


def test_funnel(results, plants):
    table = analysis.funnel(results).table.set_index("step")
    removed_gwh, gwh_per_m3s = table["removed_gwh"], 9.81 * 399 * 0.6 * 8760 / 1e6
    assert table.at["Theoretical", "left_gwh"] == approx(gwh_per_m3s * valley.FLOW_M3S.mean())
    usable_gwh = gwh_per_m3s * TURBINED_M3S.mean()
    assert table.at["Environmental flow and floods", "left_gwh"] == approx(usable_gwh)
    # Of eight sites, the highest has no intake above it and cliffs beside it.
    assert removed_gwh["Excluded areas"] == approx(usable_gwh / 8)
    lost_gwh = sum(p.energy_gwh * (3 / 7 if p.kind == "dam" else 1 / 9) for p in plants)
    assert removed_gwh["Turbine losses"] == approx(lost_gwh)
    assert table.at["Feasible", "left_gwh"] == approx(total(plants))
    assert table.at["Profitable", "left_gwh"] == approx(total(plants, lambda p: p.profitable))


def test_blocks_do_not_change_what_is_measured(run, tmp_path, monkeypatch):
    monkeypatch.setattr("hydrodask.methods.rivers.stages.blocks.ENOUGH_BATCHES", 2)
    case = cases.rough_country(3)
    study = case.write(tmp_path, "[method]\nsite_spacing_km = 0.4")
    west, south, east, north = case.grid.bounds()
    ranges = [shapely.box(west, south, east, y) for y in np.linspace(south, north, 6)[1:]]
    species = gpd.GeoDataFrame({"sci_name": list("abcde")}, geometry=ranges, crs=case.grid.crs)
    layers = {"layers.threatened_species": species}
    one, many = run(study, layers), run(study, layers | {"compute.block_size": 32}, "many")
    assert len(one.plants) > 3
    assert one.measures["threatened_species"].nunique() > 1
    pd.testing.assert_frame_equal(one.measures, many.measures, check_exact=True)
    tables = analysis.funnel(one).table, analysis.funnel(many).table
    pd.testing.assert_frame_equal(*tables, check_exact=True)


def test_corrected_costs(results, study, plants):
    designs = pd.DataFrame(results.plants[["kind", "head_m", "wall_m", "pipe_km"]])
    priced = hydrodask.price(
        designs.assign(flow_scale=4), study.parent / "flow.csv", preset="corrected"
    )
    lcoe = priced["lcoe_usd_kwh"].tolist()
    assert results.measures["corrected_lcoe_usd_kwh"].tolist() == approx(lcoe, rel=1e-5)
    table = analysis.corrected_costs(results).table.set_index(["potential", "kind"])
    before = sum(plant.lcoe_usd_kwh * plant.energy_gwh for plant in plants)
    after = sum(cost * plant.energy_gwh for cost, plant in zip(lcoe, plants, strict=True))
    assert table.at[("feasible", "all"), "change_share"] == approx(after / before - 1, rel=1e-3)


@pytest.mark.parametrize("name", NAMES)
def test_each_has_a_figure_in_which_names_stay_text(results, name):
    found = getattr(analysis, name)(results)
    assert len(ElementTree.fromstring(found.figure.svg).findall(".//{*}text")) > 3
    assert "<script" not in found._repr_html_()


def test_each_works_without_plants(run, study):
    results = run(study, {"method.feasible_usd_kwh": 0.001})
    assert results.plants.empty
    for name in NAMES:
        assert "nan" not in getattr(analysis, name)(results).finding


def test_one_that_lacks_its_layer_says_what_to_add(demo):
    needs = {
        "biomass": "layers.biomass",
        "continents": "layers.countries.continent_column",
        "development_stage": "layers.hydro_generation",
        "hotspots": "layers.species_richness",
        "pumped_storage": "layers.pumped_storage",
        "threatened_species": "layers.threatened_species",
    }
    for name, key in needs.items():
        with pytest.raises(InputError, match=key):
            getattr(analysis, name)(demo)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"layers.biomass": "none.tif"}, "no such file"),
        ({"layers.biomass.units": "bushels"}, "not units of biomass"),
    ],
)
def test_a_wrong_layer_stops_the_run_before_any_work(run, study, tmp_path, settings, cause):
    with pytest.raises(InputError, match=cause):
        run(study, settings)
    assert not (tmp_path / "out").exists()
