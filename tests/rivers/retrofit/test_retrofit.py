"""Non-powered dams in a straight valley, against figures worked out without the library."""

import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import hydrodask
from benchmarks import sierra
from tests import cases

CASE = cases.v_valley()  # one reach of 400 km² down column 50; cells of 20 m


def by_hand(height_m):
    """GWh/yr and USD/kWh of the paper's formulas, with no wall, land or resettlement."""
    flow = 4 * cases.FLOW_M3S
    usable = np.maximum(flow - np.percentile(flow, 30, method="hazen"), 0)
    design = np.percentile(usable, 97, method="hazen")
    kwh = 9.81 * 0.7 * np.minimum(usable, design).mean() * height_m * 8766
    mw = 9.81e-3 * design * height_m * 0.7
    nok = 1e6 * (-0.0006 * design**2 + 0.67 * design - 6.95) + 3.9142e6 * mw**0.6622
    nok += 1e3 * mw * (309.89 - 38.795 * np.log10(design))
    usd = 1.943e6 * mw**0.7634 / 195.292 + 1.3 * np.e**6 * (1000 * mw) ** 0.56 / 179.875
    capital = 1.2 * 258.811 * (usd + 0.11 * nok / 218.056)
    years = (1.1 ** -np.arange(1, 41)).sum()
    return kwh / 1e6, capital * (1 + 0.02 * years) / (kwh * years)


def listed(folder, name, cells, /, **columns):
    lon, lat = CASE.grid.lonlat(*np.transpose(cells))
    pd.DataFrame({"lon": lon, "lat": lat, **columns}).to_csv(folder / name, index=False)
    return name


@pytest.fixture
def retrofit(client, tmp_path):
    study = CASE.write(tmp_path, "[compute]\nblock_size = 128\n")

    def call(more=None, **section):
        settings = {"retrofit": section} | (more or {})
        return hydrodask.retrofit(study, settings=settings, scheduler=client)

    return call


def test_each_dam_gets_its_outcome_and_its_price(retrofit, tmp_path):
    rows = {  # cell, id, feet, square miles, purposes
        "high": ((127, 52), "A", 300, None, "Irrigation"),
        "dike of high": ((100, 90), "A", 20, None, "Irrigation"),
        "weir": ((200, 50), "B", 10, None, "Fish and Wildlife Pond"),
        "sill": ((220, 50), "C", 0.1, None, "Other"),
        "power station": ((250, 50), "D", 90, None, "Recreation;Hydroelectric"),
        "far pond": ((300, 80), "E", 90, None, ""),
        "near pond": ((310, 52), "F", 90, 2, ""),
        "far but as large": ((320, 90), "G", 50, 150, ""),
        "beside the weir": ((200, 55), "H", 90, None, ""),
        "off the DEM": ((900, 50), "I", 90, None, ""),
    }
    cells, *values = zip(*rows.values(), strict=True)
    names = ["NID ID", "NID Height (Ft)", "Drainage Area (Sq Miles)", "Purposes"]
    columns = dict(zip(names, values, strict=True))
    found = retrofit(dams=listed(tmp_path, "nid.csv", cells, name=list(rows), **columns))
    dams = found.dams.set_index("name")
    assert dams["outcome"].to_dict() == {
        **dict.fromkeys(["high", "weir", "far but as large"], "feasible"),
        **dict.fromkeys(["far pond", "near pond"], "no_river"),
        "sill": "too_expensive",
        "power station": "powered",
        "beside the weir": "duplicate",
    }
    assert dams.loc["high", ["records", "reach_id"]].tolist() == [2, 1]
    assert dams.loc["high", "snap_m"] == pytest.approx(40, rel=1e-3)
    energy_gwh, lcoe = by_hand(np.array([300, 50, 10]) * 0.3048)
    np.testing.assert_allclose(dams["energy_gwh"][:3], energy_gwh, rtol=1e-6)
    np.testing.assert_allclose(dams["lcoe_usd_kwh"][:3], lcoe, rtol=1e-6)
    assert dams["profitable"][:3].tolist() == (lcoe < 0.1).tolist() == [True, True, False]
    assert found.summary["feasible_gwh"] == pytest.approx(energy_gwh.sum())
    for end in ("", "_low", "_high"):
        assert found.summary[f"profitable_gwh{end}"] == pytest.approx(energy_gwh[:2].sum())


def test_unknown_heights_are_drawn_from_the_known_ones(retrofit, tmp_path):
    """Twelve dams are each 5 or 100 m high, by the toss of a coin: their total is binomial."""
    dams = listed(tmp_path, "goodd.csv", [(20 * i, 50) for i in range(1, 13)], DAM_ID=range(12))
    sample = {"height_m": [5, 100, 300], "powered": ["no", "no", "yes"]}
    heights = listed(tmp_path, "heights.csv", [(1, 1)] * 3, **sample)
    (_, high_gwh), lcoe = by_hand(np.array([5, 100]))
    assert lcoe[0] > 0.1 > lcoe[1]
    found = retrofit(dams=dams, heights=heights, draws=20_000)
    figures = [found.summary[f"profitable_gwh{end}"] for end in ("_low", "", "_high")]
    assert figures == pytest.approx(np.array([3, 6, 9]) * high_gwh)
    assert found.summary["profitable_plants"] == 6
    assert found.dams["profitable_chance"].tolist() == pytest.approx([0.5] * 12, abs=0.02)
    assert (found.dams["head_m"] == 52.5).all()
    assert "whether 12 dams have turbines" in found.summary["warnings"][0]

    def chances(seed):
        again = retrofit(dams=dams, heights=heights, draws=20_000, seed=seed)
        return again.dams["profitable_chance"].tolist()

    assert chances(0) == found.dams["profitable_chance"].tolist() != chances(1)
    with pytest.raises(hydrodask.InputError, match="none to draw from"):
        retrofit(dams=dams)
    with pytest.raises(hydrodask.InputError, match="none of its 0 dams"):
        retrofit(dams=[{"path": dams, "where": "DAM_ID > 99"}] * 2, power_plants=heights)


def test_lists_are_merged_and_plants_mark_their_dams(retrofit, tmp_path):
    first = listed(tmp_path, "a.csv", [(50, 50), (60, 50), (200, 50)], height_m=[None, 20, 30])
    more = {"height_m": [70, 99, 40], "name": list("xyz"), "powered": ["no", "yes", "no"]}
    second = listed(tmp_path, "b.csv", [(48, 50), (210, 50), (350, 50)], **more)
    plants = listed(tmp_path, "plants.csv", [(360, 50), (60, 50)], primary_fuel=["Hydro", "Solar"])
    dams = retrofit(dams=[first, second], power_plants=plants).dams.sort_values("lat")[::-1]
    assert dams[["name", "height_m", "records", "outcome"]].to_numpy().tolist() == [
        ["x", 70, 2, "feasible"],
        ["", 20, 1, "feasible"],
        ["y", 30, 2, "powered"],
        ["z", 40, 1, "powered"],
    ]


@pytest.mark.parametrize(
    ("col", "settings", "outcome"),
    [
        (99, {}, "no_river"),
        (50, {"method.min_flow_m3s": 900}, "low_flow"),
        (50, {"method.environmental_flow": "q100"}, "no_usable_flow"),
    ],
)
def test_with_no_dam_to_price_the_totals_are_zero(retrofit, tmp_path, col, settings, outcome):
    found = retrofit(settings, dams=listed(tmp_path, "a.csv", [(50, col)], height_m=[20]))
    assert (found.summary["outcomes"], found.summary["feasible_gwh"]) == ({outcome: 1}, 0)


def test_the_command_writes_tables_in_which_names_stay_text(command, tmp_path):
    study = CASE.write(tmp_path)
    status, _, error = command("retrofit", study)
    assert (status, "'retrofit.dams' is missing" in error) == (2, True)
    listed(tmp_path, "far.csv", [(5000, 50)], height_m=[20])
    status, _, error = command("retrofit", study, "--set", "retrofit.dams=far.csv")
    assert (status, "far.csv: none of its 1 dams" in error) == (2, True)

    listed(tmp_path, "a.csv", [(50, 50)], height_m=[20], name=["=SUM(A1)"])
    status, out, _ = command("retrofit", study, "--set", "retrofit.dams=a.csv")
    assert (status, "=SUM(A1)" in out) == (0, True)
    assert pd.read_csv(tmp_path / "results/retrofit.csv")["name"].tolist() == ["'=SUM(A1)"]
    assert gpd.read_parquet(tmp_path / "results/retrofit.parquet")["name"].tolist() == ["=SUM(A1)"]
    assert json.loads((tmp_path / "results/retrofit.json").read_text())["dams"] == 1
    assert not (tmp_path / "results/summary.json").exists()


def test_the_sierra_nevada(client, shared, tmp_path):
    study = sierra.write_study(shared / "data/sierra-nevada", tmp_path)
    dams = hydrodask.retrofit(study, scheduler=client).dams.set_index("name")
    assert len(dams) == 115
    assert dams.loc["DON PEDRO MAIN", ["records", "outcome"]].tolist() == [4, "powered"]
    assert dams.loc["La Grange", "outcome"] == "powered"  # which only the list of plants knows
    assert dams.loc["FRIANT", "head_m"] == pytest.approx(319 * 0.3048)
    assert dams.loc["FRIANT", "mean_flow_m3s"] > 50  # the San Joaquin, and not a side stream


def test_the_comparison_with_real_plants_runs(client, shared):
    tables = sierra.compare(shared / "data/sierra-nevada", scheduler=client)
    assert tables["totals"].loc["real", ["plants", "MW"]].tolist() == pytest.approx([37, 2335.1])
    assert "Don Pedro" in tables["heads"]["name"].tolist()
