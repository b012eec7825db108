import numpy as np
import pytest
import shapely

import hydrodask


def test_it_yields_profitable_dams_and_diversions_and_meets_its_layers(demo):
    assert set(demo.plants.query("profitable")["kind"]) == {"dam", "diversion"}
    assert not demo.plants["profitable"].all()
    assert demo.plants[["displaced_people", "farm_ha", "grid_km"]].sum().min() > 0
    assert "excluded: protected areas" in set(demo.sites["why_no_dam"].dropna())
    assert demo.countries["country"].str.contains("synthetic").tolist() == [True, True]


def test_no_two_reservoirs_overlap(demo):
    outlines = demo.footprints.query("kind == 'dam'").geometry.to_numpy()
    assert shapely.is_valid(outlines).all()
    assert shapely.union_all(outlines).area == pytest.approx(shapely.area(outlines).sum())


def test_cost_items_add_up(demo):
    items = demo.plants.filter(regex="_usd$").drop(
        columns=["capital_usd", "resettlement_usd", "land_usd"]
    )
    np.testing.assert_allclose(items.sum(axis=1), demo.plants["capital_usd"])


def test_it_never_replaces_a_users_study(tmp_path):
    (tmp_path / "study.toml").write_text("mine")
    with pytest.raises(hydrodask.InputError, match="not the demo's own"):
        hydrodask.demo(tmp_path)
    assert (tmp_path / "study.toml").read_text() == "mine"


@pytest.mark.parametrize(
    ("case", "file"), [("glaciers", "glaciers.parquet"), ("grid", "potential.nc")]
)
def test_the_other_methods_have_a_case_too(command, tmp_path, case, file):
    status, out, _ = command("demo", "--case", case, "--output", tmp_path)
    assert status == 0
    assert "synthetic" in out
    status, out, _ = command("check", tmp_path / "study.toml")
    assert status == 0
    assert "opened" in out
    assert {file, "report.html"} <= {path.name for path in (tmp_path / "results").iterdir()}
