"""What stands beside a headline figure, so that it does not mislead."""

import pandas as pd
import pytest

import hydrodask
from tests import cases
from tests.glaciers import valley
from tests.grid import worlds


def test_what_a_river_study_did_not_count(command, tmp_path):
    study = cases.v_valley().write(tmp_path)
    out = command("run", study)[1]
    assert "counted" in out
    for text in (out, (tmp_path / "results/report.html").read_text("utf-8")):
        assert "Built plants were not subtracted" in text


def test_the_cost_of_suitable_glaciers(command, tmp_path):
    out = command("glaciers", valley.write(tmp_path), "--set", "glaciers.suitable_from=0")[1]
    results = hydrodask.open_results(tmp_path / "results")
    lcoe = results.glaciers["lcoe_usd_kwh"]
    assert results.summary["suitable_max_lcoe_usd_kwh"] == lcoe.max()
    assert results.summary["suitable_lcoe_usd_kwh"] == pytest.approx(
        (lcoe * results.glaciers["energy_gwh"]).sum() / results.summary["energy_gwh"]
    )
    for text in (out, (tmp_path / "results/report.html").read_text("utf-8")):
        assert "USD/kWh on average" in text


def test_the_range_of_a_grid_beside_generation(client, command, tmp_path):
    study = worlds.write(worlds.world(), tmp_path)
    by_mean = hydrodask.grid(study, settings={"grid.head_elevation": "mean"}, scheduler=client)
    names = by_mean.countries["country"][:2]
    pd.DataFrame({"country": names, "hydro_twh": [9e3, 11]}).to_csv(tmp_path / "h.csv", index=False)
    out = command("grid", study, "--set", "layers.hydro_generation=h.csv")[1]
    by_min = hydrodask.open_results(tmp_path / "results")
    for results in (by_min, by_mean):
        ends = [results.summary[f"technical_{end}_elevation_twh"] for end in ("min", "mean")]
        assert ends == [by_min.summary["technical_twh"], by_mean.summary["technical_twh"]]
    assert by_min.countries.set_index("country")["hydro_generation_twh"][names[0]] == 9e3
    for text in (out, (tmp_path / "results/report.html").read_text("utf-8")):
        assert "against 9,000" in text
