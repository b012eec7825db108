"""`price` beside real plants. Nothing was fitted to them."""

import pytest

from benchmarks import built_plants


def test_swiss_run_of_river_plants(shared):
    found = built_plants.agreement(built_plants.swiss_schemes(shared / "data", "engineered"))
    assert 0.8 <= found["energy ÷ built, median"] <= 1.25
    assert found["within a factor of 1.5"] >= 0.5
    assert found["capacity factor"] == pytest.approx(found["built capacity factor"], abs=0.1)
    fixed = built_plants.swiss_schemes(shared / "data", "engineered", built_flow=True)
    assert built_plants.agreement(fixed)["within a factor of 1.5"] >= 2 / 3


def test_brazilian_reservoirs(shared, tmp_path):
    table = built_plants.brazilian_reservoirs(shared / "data", tmp_path)
    assert table["energy_ratio"].between(0.85, 1.25).all()
    assert table["firm_mw"]["furnas"] >= 2 * table["firm_mw_without_storage"]["furnas"]
