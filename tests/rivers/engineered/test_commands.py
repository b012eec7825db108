"""Every command under the engineered preset, on a valley whose results can be worked out."""

import io

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from PIL import Image, ImageColor

import hydrodask
from hydrodask.methods.rivers.explain.relief import UPPER_WATER
from tests import cases, valley_study

MORE = """
[layers]
countries = "countries.gpkg"
pumped_storage = "atlas.gpkg"

[retrofit]
dams = "dams.csv"

[method]
site_spacing_km = 1
max_pipe_km = 4.1
max_dam_height_m = 75
firm_usd_kw_year = 400
profitable_usd_kwh = 0.05

[costs]
discount_rate = 0.05
# So cheap that this narrow valley is worth damming.
dam_factor = 0.15
spillway_factor = 0.3
"""
CASE = cases.v_valley(rows=700, cols=121, side_slope=0.15, river_slope=0.02, area_km2=20)
CASE.dem += 20 * 0.2 * np.clip(550 - np.arange(700), 0, 130)[:, None]  # a steep step
MEAN_M3S = cases.FLOW_M3S.mean() / 5


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("engineered")
    path = CASE.write(folder, MORE)
    path.write_text(f'preset = "engineered"\n{path.read_text()}')
    halves = [valley_study.rows_between(*rows, 0, 121) for rows in ((-9, 300), (300, 709))]
    valley_study.write_shapes(
        folder / "countries.gpkg", halves, name=["Up", "Down"], iso3=["UPP", "DWN"]
    )
    valley_study.write_shapes(folder / "atlas.gpkg", halves, name=["Up", "Down"])
    lon, lat = CASE.grid.lonlat(500, 60)
    (folder / "dams.csv").write_text(f"name,lon,lat,height_m\nOld,{lon},{lat},30\n")
    return path


@pytest.fixture(scope="module")
def results(study, client):
    return hydrodask.report(study, scheduler=client)


def test_results_keep_every_column_and_add_the_new_ones(results, demo):
    plants = results.plants
    assert set(demo.plants) < set(plants)
    assert {
        "turbine",
        "units",
        "net_head_m",
        "capacity_factor",
        "firm_mw",
        "cascade_firm_mw",
    } < set(plants)
    assert (plants["profitable"] == (plants["surplus_usd_year"] > 0)).all()
    assert (plants["profitable"] & (plants["lcoe_usd_kwh"] > 0.05)).any()  # paid for by firm power
    searched = results.candidates.query("selected").set_index("site_id").loc[plants["site_id"]]
    np.testing.assert_allclose(searched["energy_gwh"], plants["energy_gwh"], rtol=0.03)
    assert "corrected" not in (results._folder.read("report.html").decode().split("<script")[0])


def test_a_storage_scheme_has_a_reservoir_and_a_waterway(results):
    plants, footprints = results.plants, results.footprints
    schemes = (plants["kind"] == "diversion") & (plants["dam_height_m"] > 0)
    assert schemes.any()
    assert (footprints.geom_type == "GeometryCollection").tolist() == schemes.tolist()
    layers = {
        n: gpd.read_file(f"{results.path}/plants.gpkg", layer=n) for n in ("reservoirs", "pipes")
    }
    assert len(layers["reservoirs"]) == (plants["dam_height_m"] > 0).sum()
    assert len(layers["pipes"]) == (plants["kind"] == "diversion").sum()
    assert layers["reservoirs"].to_crs(CASE.grid.crs).area.sum() / 1e6 > plants["flooded_km2"].sum()


def test_the_analyses_know_engineered_plants(results):
    plants = results.plants
    overlapping = hydrodask.analysis.pumped_storage(results).table["site_id"]
    assert overlapping.tolist() == plants["site_id"][plants["dam_height_m"] > 0].tolist()
    full_load = plants["turbine"].map({"kaplan": 0.88, "francis": 0.88, "pelton": 0.86})
    lost_gwh = plants["energy_gwh"] * (1 / (full_load.astype(float) * 0.97 * 0.97) - 1)
    funnel = hydrodask.analysis.funnel(results).table.set_index("step")
    assert funnel["removed_gwh"]["Turbine losses"] == pytest.approx(lost_gwh.sum())


def test_only_a_simulated_plant_has_a_spill(results):
    assert results.candidates["spill_m3s"].isna().all()
    assert (results.plants["spill_m3s"] >= 0).all()


def test_a_run_warns_if_reservoirs_start_with_much_of_the_records_water(study, results, run):
    assert "start full" not in " ".join(results.summary["warnings"])
    results = run(study, {"discharge.end": "2001-12-31"})
    share = results.plants["active_storage_m3"].max() / (cases.FLOW_M3S[:365].sum() / 5 * 86400)
    assert any(
        f"up to {share:.0%} of all the water" in said for said in results.summary["warnings"]
    )


def test_reservoirs_upstream_firm_the_plants_below_and_regulate_the_river(results):
    plants, effects = results.plants.sort_values("site_id"), results.river_effects
    top, *others = plants.itertuples()
    assert (top.cascade_energy_gwh, top.cascade_firm_mw) == pytest.approx(
        (top.energy_gwh, top.firm_mw)
    )
    # A diversion may lose, since its environmental flow follows the natural river.
    lowest = others[-1]
    assert lowest.kind == "dam"
    assert lowest.cascade_firm_mw > 1.2 * lowest.firm_mw
    assert results.summary["feasible_firm_mw"] >= 0.9 * plants["cascade_firm_mw"].sum()
    assert effects["bypassed_km"].sum() == pytest.approx(plants["pipe_km"].sum())
    assert plants["bypassed_km"].tolist() == pytest.approx(plants["pipe_km"].tolist())
    yearly_m3 = MEAN_M3S * 365.25 * 86400
    degrees = effects["degree_of_regulation"]
    assert degrees.is_monotonic_increasing
    assert degrees.iloc[-1] == pytest.approx(plants["active_storage_m3"].sum() / yearly_m3)


def test_storage_is_built_where_its_firm_power_pays(study, client):
    table = hydrodask.sweep(study, {"method.firm_usd_kw_year": [0, 400]}, scheduler=client)
    assert table["profitable_storage_m3"][1] > table["profitable_storage_m3"][0]
    assert table["profitable_firm_mw"][1] > table["profitable_firm_mw"][0]


def test_generation_balances_as_a_storage_unit(study, results, client):
    series = hydrodask.generation(study, step="day", scheduler=client)
    mw = series["energy_gwh"] * 1e3 / 24
    np.testing.assert_allclose(mw.mean("time") * 8.766, results.plants["energy_gwh"], rtol=1e-5)
    np.testing.assert_allclose(series["firm_mw"], results.plants["firm_mw"])
    drawn_mwh = series["storage_mwh"] - series["state_of_charge_mwh"][-1]
    net_mwh = 24 * (series["inflow_mw"] - series["spill_mw"]).sum("time") + drawn_mwh
    np.testing.assert_allclose(net_mwh, 24 * mw.sum("time"), rtol=1e-4)
    np.testing.assert_allclose(series["max_hours"] * series["capacity_mw"], series["storage_mwh"])


def test_a_portfolio_limits_the_harm_to_the_river_and_generates(study, results, client, command):
    with pytest.raises(hydrodask.InputError, match="holds no portfolio"):
        hydrodask.generation(study, portfolio=True, scheduler=client)
    limits = {"max_bypassed_km": 5, "max_regulated_km": 4}
    chosen = hydrodask.portfolio(study, **limits, frontier="bypassed", points=3, scheduler=client)
    assert 0 < chosen.plants["bypassed_km"].sum() <= 5
    assert chosen.plants["regulated_km"].sum() <= 4
    assert chosen.frontier["bypassed_km"].iloc[0] == 0
    assert chosen.summary["firm_mw"] > 0
    series = hydrodask.generation(study, portfolio=True, scheduler=client)
    assert series["site_id"].values.tolist() == chosen.plants["site_id"].tolist()
    _, printed, _ = command("portfolio", study, "--max-bypassed-km", 5, "--max-regulated-km", 4)
    assert "regulated km" in printed
    assert f"{chosen.summary['firm_mw']:,.1f} MW firm" in printed
    paper = {"preset": "paper", "method": {}, "costs": {}}
    with pytest.raises(hydrodask.InputError, match="does not measure bypassed"):
        hydrodask.portfolio(study, max_bypassed_km=3, settings=paper)


def test_explain_finds_the_runs_candidates(study, results, client, command):
    plant = results.plants.query("active_storage_m3 > 0").sort_values("site_id").iloc[-1]
    answer = hydrodask.explain(study, (plant["lon"], plant["lat"]), scheduler=client)
    found = answer.designs.query("candidate").sort_values("lcoe_usd_kwh")
    expected = results.candidates.query(f"site_id == {plant['site_id']}")
    assert found["lcoe_usd_kwh"].tolist() == expected["lcoe_usd_kwh"].tolist()
    assert found["selected"].sum() == 1
    width, height = Image.open(io.BytesIO(answer.png)).size
    assert height > width  # with the panels on size, waterway and storage
    scheme = results.plants.query("kind == 'diversion' and dam_height_m > 0").iloc[0]
    picture = hydrodask.explain(study, (scheme["lon"], scheme["lat"]), scheduler=client).png
    pixels = np.array(Image.open(io.BytesIO(picture)).convert("RGB"))
    assert (pixels == ImageColor.getrgb(UPPER_WATER)).all(axis=2).any()
    crest = ("--crest", plant["elevation_m"] + 33)
    status, printed, _ = command("explain", study, "--at", plant["lon"], plant["lat"], *crest)
    assert status == 0
    assert printed.index("spillway") < printed.index("interest") < printed.index("capital")


def test_retrofit_builds_no_wall(study, client):
    (dam,) = hydrodask.retrofit(study, scheduler=client).dams.itertuples()
    assert (dam.head_m, dam.turbine, dam.spillway_usd, dam.dam_volume_m3) == (30, "kaplan", 0, 0)
    assert dam.layout == "existing dam"
    turbined_m3s = np.minimum(cases.FLOW_M3S / 5, dam.design_flow_m3s).mean()
    assert 0.7 < dam.energy_gwh / (9.81 * turbined_m3s * 30 * 8766 / 1e6) < 0.85


def test_country_factors_by_country(study, run, tmp_path):
    pd.DataFrame({"country": ["Down"], "factor": [3]}).to_csv(tmp_path / "factors.csv", index=False)
    for given in ({"DWN": 3}, str(tmp_path / "factors.csv")):
        found = run(study, {"costs.country_factor": given})
        plants = found.candidates
        factors = plants["power_station_usd"] / plants["turbine_usd"] * 0.55 / 0.45
        np.testing.assert_allclose(
            factors, plants["country"].map({"Up": 1, "Down": 3}).astype(float)
        )
        assert any("take a factor of 1" in warning for warning in found.summary["warnings"])


def test_on_the_default_curve_storage_earns_nothing_and_the_results_say_so(study, run):
    found = run(study, {"discharge": {"runoff": 20_000}, "method.dam_efficiency": 0.5})
    assert found.summary["feasible_dams"] + found.plants["dam_height_m"].sum() > 0
    assert found.summary["feasible_storage_m3"] == 0
    said = " ".join(found.summary["warnings"])
    assert "storage earns nothing" in said
    assert "method.dam_efficiency has no effect" in said


def test_a_study_with_no_plant_has_every_column(study, results, run, client, tmp_path):
    settings = {"method.feasible_usd_kwh": 0.001}
    found = run(study, settings)
    assert found.plants.empty
    assert found.river_effects.empty
    assert list(found.plants) == list(results.plants)
    options = {"output": tmp_path / "out", "settings": settings, "scheduler": client}
    assert hydrodask.generation(study, **options).sizes["plant"] == 0
