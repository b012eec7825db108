"""The real half-degree world, against figures from a separate, plain calculation."""

import pytest

import hydrodask
from benchmarks.grid import write_study
from hydrodask.config.loading import load_study
from hydrodask.engine.cluster.connect import ClusterOptions
from hydrodask.engine.workspace import open_workspace
from hydrodask.hydro.power import theoretical_kwh
from hydrodask.methods.grid.sweep import sweep_figures


def close(expected):
    return pytest.approx(expected, rel=1e-3)


@pytest.fixture(scope="module")
def study(shared, tmp_path_factory):
    return write_study(shared / "data/grid", tmp_path_factory.mktemp("world"))


@pytest.fixture(scope="module")
def world(study, client):
    return hydrodask.grid(study, scheduler=client)


def test_totals(world):
    expected = {"precipitation_km3": 120_061, "runoff_km3": 46_483, "outlet_flow_km3": 46_483}
    expected |= {"gross_twh": 51_280, "technical_twh": 16_390, "economic_twh": 13_980}
    expected |= {"exploitable_twh": 13_960}
    assert {name: world.summary[name] for name in expected} == close(expected)
    assert (world.summary["cells"], world.summary["urban_cells"]) == (64_438, 140)
    assert world.summary["missing_layers"] == ["protected"]
    curve = world.supply_curves.query("region == 'World' and cutoff_usd_kwh in (0.05, 0.15)")
    assert (curve["economic_twh"] / 1e3).round(2).tolist() == [3.72, 16.26]
    steady_kwh = theoretical_kwh(world.potential["mean_flow_m3s"], world.potential["head_m"])
    assert steady_kwh.sum().item() / 1e9 == close(25_430)


def test_the_amazon(world):
    mouth = world.potential.sel(lat=-0.75, lon=-51.25)
    assert mouth["drainage_area_km2"] == world.potential["drainage_area_km2"].max()
    assert [mouth["drainage_area_km2"], mouth["mean_flow_m3s"]] == close([6.025e6, 147_040])
    expected = {"precipitation_mm": 2257.7, "pet_mm": 1621.1, "runoff_mm": 922.8, "head_m": 2}
    expected |= {"design_flow_m3s": 93_851, "capacity_mw": 1471.6, "technical_gwh": 10_076}
    expected |= {"lcoe_usd_kwh": 0.05537}
    cell = world.potential.sel(lat=-3.25, lon=-60.25)
    assert {name: cell[name].item() for name in expected} == close(expected)


def test_sensitivity(world):
    cases = world.sensitivity.query("region == 'World' and cutoff_usd_kwh == 0.09")
    expected = [-7.2, 1.2, -28.8, 14.8, -41.2, 21.1, -33.1, 33.8, -17.9, 11.7]
    assert cases["change_pct"].round(1).tolist() == expected


def test_other_choices(world, study, shared, client):
    runoff = {"path": str(shared / "data/grid/runoff.nc"), "variable": "runoff_composite"}
    gauged = {"climate": None, "runoff": runoff}
    variants = [
        ({"gross_reference": "sea"}, {"gross_twh": 52_640}),
        ({"head_elevation": "mean"}, {"technical_twh": 40_310, "economic_twh": 37_740}),
        ({"area": "land"}, {"runoff_km3": 39_680}),
        (gauged, {"runoff_km3": 39_258, "gross_twh": 60_830}),
        (gauged | {"gross_reference": "sea"}, {"gross_twh": 61_990}),
    ]
    studies = [
        load_study(study, {f"grid.{key}": value for key, value in keys.items()})
        for keys, _ in variants
    ]
    with open_workspace(studies[0], None, ClusterOptions(scheduler=client)) as work:
        for figures, (_, expected) in zip(sweep_figures(work, studies), variants, strict=True):
            assert {name: figures[name] for name in expected} == close(expected)
