import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import hydrodask
from tests import cases, plain


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    more = "[method]\nsite_spacing_km = 0.5\nmax_pipe_km = 2"
    return cases.rough_country(1).write(tmp_path_factory.mktemp("portfolio"), more)


def test_a_portfolio_with_its_frontiers(command, study):
    out = study.parent / "results"
    frontiers = ["--frontier", "flooded", "--frontier", "connectivity", "--points", 5]
    status, shown, _ = command("portfolio", study, "--max-capital-usd", 4e8, *frontiers)
    assert status == 0
    plants, frontier = pd.read_csv(out / "portfolio.csv"), pd.read_csv(out / "frontier.csv")
    summary = json.loads((out / "portfolio.json").read_text())
    assert summary["energy_gwh"] == pytest.approx(plants["energy_gwh"].sum())
    assert 3e8 < plants["capital_usd"].sum() <= 4e8
    assert (frontier["capital_usd"] <= 4e8).all()
    flooded, river = (
        frontier.query(f"measure == '{name}'") for name in ("flooded", "connectivity")
    )
    assert flooded["exact"].all()
    assert flooded["flooded_km2"].is_monotonic_increasing
    assert flooded["flooded_km2"].iloc[0] == 0
    assert len(river) > 2
    assert river["connectivity_index"].is_monotonic_decreasing
    assert river["exact"].tolist() == [False] * (len(river) - 1) + [True]
    assert "Energy against connectivity" in shown
    assert "Energy against connectivity" in (out / "report.html").read_text()


def test_plants_are_forced_in_and_out(client, study):
    free = hydrodask.portfolio(study, target_gwh=300, scheduler=client)
    dearest = hydrodask.open_results(study.parent / "results").candidates.iloc[-1]
    forced = hydrodask.portfolio(
        study,
        target_gwh=300,
        include=[f"{dearest.site_id}:{dearest.kind}"],
        exclude=free.plants["site_id"][:1],
        scheduler=client,
    )
    assert free.plants["site_id"][0] not in set(forced.plants["site_id"])
    assert forced.plants["lcoe_usd_kwh"].max() == dearest.lcoe_usd_kwh
    assert min(free.summary["energy_gwh"], forced.summary["energy_gwh"]) >= 300


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--target-gwh", 1e9], "cannot be met: the most is"),
        (["--include", 5], "5 is not a candidate"),
        (["--include", "Tehri"], "names no plant"),
        (["--frontier", "forrest"], "Did you mean 'forest'"),
        (["--max-flooded-km2", -1], "--max-flooded-km2: -1.0 is not 0 or more"),
    ],
)
def test_what_cannot_be_done_exits_2(command, study, options, message):
    status, _, err = command("portfolio", study, *options)
    assert status == 2
    assert message in err


@pytest.mark.parametrize(("step", "rule"), [("day", "q30"), ("month", "tessmann")])
def test_each_series_averages_to_its_plants_energy(command, study, tmp_path, step, rule):
    out, setting = tmp_path, f"method.environmental_flow={rule}"
    assert command("generation", study, "--step", step, "--set", setting, "--output", out)[0] == 0
    plants, series = hydrodask.open_results(out).plants, xr.load_dataset(out / "generation.nc")
    assert set(plants["kind"]) == {"dam", "diversion"}
    yearly_gwh = series["energy_gwh"].sum("time") / series["hours"].sum() * 8766
    np.testing.assert_allclose(yearly_gwh, plants["energy_gwh"], rtol=1e-5)
    np.testing.assert_allclose(
        series["capacity_factor"] * series["capacity_mw"] * 8.766, yearly_gwh, rtol=1e-5
    )
    assert 0 <= series["p_max_pu"].min() <= series["p_max_pu"].max() <= 1 + 1e-6
    table = pd.read_csv(out / "generation.csv", index_col="time", parse_dates=True)
    np.testing.assert_allclose(table[series["plant"].to_numpy()], series["energy_gwh"], rtol=1e-6)


def test_firm_output_is_reached_on_nine_days_in_ten(client, tmp_path):
    settings = {"method.environmental_flow": "none", "method.max_pipe_km": 0}
    series = hydrodask.generation(
        cases.v_valley().write(tmp_path), settings=settings, scheduler=client
    )
    low, design = np.percentile(plain.usable_flow(cases.FLOW_M3S, "none"), [10, 97], method="hazen")
    np.testing.assert_allclose(series["firm_mw"] / series["capacity_mw"], low / design, rtol=1e-6)
    assert series["hours"][:2].to_numpy().tolist() == [744, 672]


def test_a_study_with_no_candidates(client, tmp_path):
    study = cases.v_valley().write(
        tmp_path, '[method]\nmin_flow_m3s = 1e6\nselection = "max-energy"'
    )
    result = hydrodask.portfolio(study, frontier=["capital", "connectivity"], scheduler=client)
    assert result.plants.empty
    assert result.frontier["energy_gwh"].tolist() == [0, 0]
    assert hydrodask.generation(study, scheduler=client).sizes["plant"] == 0
