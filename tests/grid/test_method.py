"""Whole runs of the grid method."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from benchmarks import grid as benchmark
from benchmarks.grid_rivers import largest_rivers
from hydrodask.api.demo import write_study
from hydrodask.api.synthetic.grid import write_region
from hydrodask.config.grid import GridCosts
from hydrodask.config.loading import load_study
from hydrodask.core.errors import InputError
from hydrodask.engine.cluster.connect import ClusterOptions
from hydrodask.engine.cluster.runner import Runner
from hydrodask.engine.workspace import open_workspace
from hydrodask.hydro.costs.hall import TURBINES, price_plants
from hydrodask.methods.grid.inputs import network
from hydrodask.methods.grid.stages import water
from hydrodask.methods.grid.sweep import sweep_figures
from tests.grid import worlds

TWH = ["gross_twh", "technical_twh", "economic_twh", "exploitable_twh"]


@pytest.fixture
def study(tmp_path):
    return worlds.write(worlds.world(), tmp_path)


@pytest.fixture
def stages(monkeypatch):
    """The label of each stage that had work to do."""
    labels, original = [], Runner.build

    def spy(self, entry, label, tasks):
        labels.extend([label] * bool(entry.pending(tasks)))
        return original(self, entry, label, tasks)

    monkeypatch.setattr(Runner, "build", spy)
    return labels


def test_worked_example():
    mw = np.array([0.8 * 9800 * 100 * 50 / 1e6])
    priced = price_plants(mw, np.array([50.0]), mw * 8.76, GridCosts.model_validate({}))
    assert TURBINES[priced.turbine[0]] == "francis"
    assert np.ravel(priced[1:]) == pytest.approx([138.559e6, 0.8277e6, 0.05487], rel=1e-4)


def test_turbines_change_at_their_heads():
    head_m, one = np.array([9.9, 10, 39.9, 40, 299, 300]), np.ones(6)
    priced = price_plants(one, head_m, one, GridCosts.model_validate({}))
    assert priced.turbine.tolist() == [0, 1, 1, 2, 2, 3]
    assert priced.lcoe_usd_kwh == pytest.approx([worlds.lcoe_usd_kwh(1, h, 1) for h in head_m])


@pytest.mark.parametrize(("seed", "years", "first_year"), [(4, None, None), (2, 3, 2000)])
def test_equals_the_plain_method_however_it_is_cut(
    grid, tmp_path, monkeypatch, seed, years, first_year
):
    monkeypatch.setattr(network, "BLOCK_CELLS", 2 * seed)
    monkeypatch.setattr(water, "SLAB_VALUES", 1)
    world = worlds.world(seed, years)
    results = grid(worlds.write(world, tmp_path), first_year=first_year, cutoff_usd_kwh=0.05)
    expected = pd.DataFrame(worlds.plain(world, 0.05, skip=12 * bool(years))).T
    rows, cols = np.transpose(expected.index.tolist())
    for name in expected:
        found = results.potential[name].to_numpy()[rows, cols]
        np.testing.assert_allclose(found, expected[name], rtol=1e-9, err_msg=name)
    totals = [results.summary[name] for name in TWH]
    assert totals == sorted(set(totals), reverse=True)
    assert totals == pytest.approx(expected.iloc[:, :4].sum().to_numpy() / 1e3)
    for table in (results.countries, results.continents):
        assert table[TWH].sum().tolist() == pytest.approx(totals)
    assert results.countries["country"].iloc[-1] == "unassigned"
    assert results.summary["period"] == ("2000-01 to 2001-12" if years else "climatology")


def test_its_own_runoff_and_discharge_give_the_same_again(grid, study, tmp_path):
    first = grid(study)
    runoff = xr.load_dataset(tmp_path / "out/runoff.nc")
    assert runoff.attrs["source"].startswith("hydrodask grid")
    assert runoff["time"].dt.month.to_numpy().tolist() == list(range(1, 13))
    flow = first.potential[["monthly_flow_m3s"]]
    for key, own in (("runoff", runoff), ("discharge", flow)):
        again = grid(worlds.instead_of_climate(study, key, own), key).summary
        assert [again[name] for name in TWH] == pytest.approx([first.summary[name] for name in TWH])
        assert not (tmp_path / key / "runoff.nc").exists()


def test_sensitivity_and_sweep_equal_separate_runs_and_route_once(
    grid, study, stages, client, tmp_path
):
    central = {"grid.flow_factor": 0.5, "grid.costs.factor": 2, "grid.cutoff_usd_kwh": 0.095}
    results = grid(study, flow_factor=0.5, costs__factor=2, cutoff_usd_kwh=0.095)
    cases = results.sensitivity.query("region == 'World' and cutoff_usd_kwh == 0.095")
    assert len(cases) == 12
    keys = {"cost_factor": "grid.costs.factor", "fixed_charge_rate": "grid.costs.fixed_charge_rate"}
    studies = []
    for parameter, value in zip(cases["parameter"], cases["value"], strict=True):
        key = keys.get(parameter, f"grid.{parameter}")
        studies.append(load_study(study, central | {key: value * central.get(key, 1)}))
    with open_workspace(studies[0], tmp_path / "out", ClusterOptions(scheduler=client)) as work:
        separate = np.array([each["exploitable_twh"] for each in sweep_figures(work, studies)])
    assert cases["exploitable_twh"].tolist() == pytest.approx(separate)
    change_pct = 100 * (separate / results.summary["exploitable_twh"] - 1)
    assert cases["change_pct"].tolist() == pytest.approx(change_pct)
    assert stages.count("Route rivers") == 1

    curves = results.supply_curves.query("cutoff_usd_kwh == 0.095").set_index("region")
    by_country = results.countries.set_index("country")[TWH[2:]]
    np.testing.assert_allclose(curves.loc[by_country.index, TWH[2:]], by_country)


def test_only_what_changed_is_done_again(grid, study, stages, tmp_path):
    first = grid(study).summary
    written = (tmp_path / "out/runoff.nc").stat().st_mtime_ns
    stages.clear()
    dearer = grid(study, costs__construction__usd=9e6).summary
    assert dearer["economic_twh"] < first["economic_twh"]
    assert not stages
    assert grid(study, area="land").summary["runoff_km3"] < first["runoff_km3"]
    assert stages == ["Route rivers", "Find design flows"]
    assert (tmp_path / "out/runoff.nc").stat().st_mtime_ns == written

    wetter = worlds.world()
    wetter["precipitation"].values *= 2
    doubled = grid(worlds.write(wetter, tmp_path)).summary
    assert doubled["precipitation_km3"] == pytest.approx(2 * first["precipitation_km3"])
    assert (tmp_path / "out/runoff.nc").stat().st_mtime_ns > written


def test_files_hold_the_results_and_names_stay_text(grid, study, tmp_path):
    out, results = tmp_path / "out", grid(study)
    xr.testing.assert_equal(xr.load_dataset(out / "potential.nc"), results.potential)
    assert json.loads((out / "summary.json").read_text()) == results.summary
    assert "'=One" in (out / "grid_countries.csv").read_text()
    assert "<b>Two" not in (out / "report.html").read_text("utf-8")
    grid(study, format="zarr")
    stored = xr.open_zarr(out / "potential.zarr", consolidated=False)
    xr.testing.assert_equal(stored, results.potential)
    assert not (out / "potential.nc").exists()


def test_a_users_runoff_file_is_not_replaced(grid, study, tmp_path):
    worlds.world()[["share"]].to_netcdf(tmp_path / "runoff.nc")
    with pytest.raises(InputError, match="would replace this file"):
        grid(study, output=".")
    assert "share" in xr.load_dataset(tmp_path / "runoff.nc")


def test_a_bbox_counts_its_cells_with_the_water_from_beyond_it(grid, study):
    whole = grid(study).potential
    study.write_text(f"bbox = [100, -30, -100, 60]\n{study.read_text()}")
    inside = whole.where((abs(whole["lon"]) > 100) & (abs(whole["lat"] - 15) < 45))
    summary = grid(study).summary
    for name in TWH:
        assert summary[name] == pytest.approx(inside[name.replace("twh", "gwh")].sum().item() / 1e3)


def test_a_world_with_no_water_has_a_report_too(grid, study):
    dry = (worlds.world()[["precipitation"]] * 0).rename(precipitation="discharge")
    dry["discharge"].attrs["units"] = "m3/s"
    results = grid(worlds.instead_of_climate(study, "discharge", dry))
    assert [results.summary[name] for name in TWH] == [0, 0, 0, 0]
    assert results.large_cells.empty


def test_demo_from_the_command_line(command, tmp_path):
    status, printed, logged = command("grid", write_study(tmp_path, "grid.toml", write_region))
    assert (status, "warning" in logged) == (0, False)
    assert "Western half" in printed
    summary = json.loads((tmp_path / "results/summary.json").read_text())
    assert summary["gross_twh"] > summary["economic_twh"] > summary["exploitable_twh"] > 0
    assert summary["outlet_flow_km3"] == pytest.approx(summary["runoff_km3"])
    page = (tmp_path / "results/report.html").read_text("utf-8")
    assert page.count("GWh/yr in a cell") == 4
    assert "Protected share: 10%, 50%" in page


def test_the_benchmarks_run_and_scipy_finds_the_same_flow(grid, study, tmp_path):
    assert len(benchmark.time_routing(study, repeats=1)) == 3
    benchmark.write_series(tmp_path / "climate.nc", tmp_path / "series.nc", 2)
    results = grid(study, climate="series.nc")
    assert results.summary["period"] == "1901-01 to 1902-12"
    rivers = largest_rivers(results.potential, 2 * results.potential["monthly_flow_m3s"], count=3)
    assert rivers["ratio"].tolist() == pytest.approx([0.5] * 3)
