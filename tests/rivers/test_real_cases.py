"""Real terrain, against a separate implementation of the method."""

import pandas as pd
import pytest

from tests.cases import assert_same_results

FIGURES = (
    "sites",
    "theoretical_gwh",
    "feasible_plants",
    "feasible_gwh",
    "profitable_plants",
    "profitable_gwh",
)


def assert_same_candidates(results, expected_file):
    frames = [
        frame.assign(x=(frame["lon"] * 1200).round(), y=(frame["lat"] * 1200).round()).sort_values(
            ["x", "y", "kind"], ignore_index=True
        )
        for frame in (results.candidates, pd.read_csv(expected_file))
    ]
    columns = ["x", "y", "kind", "head_m", "energy_gwh", "lcoe_usd_kwh", "volume_m3", "selected"]
    found, expected = (frame[columns].fillna(0) for frame in frames)
    pd.testing.assert_frame_equal(found, expected, check_dtype=False, rtol=1e-5)


def test_bow(run, shared):
    results = run(shared / "data/bow/study.toml")
    assert_same_candidates(results, shared / "expected/bow-candidates.csv")
    figures = [results.summary[name] for name in FIGURES]
    assert figures == pytest.approx([109, 1424, 23, 219.4, 0, 0], rel=5e-4)
    assert results.summary["reaches_left_out"] == 169 - 63


def test_himalaya(himalaya, shared):
    assert_same_candidates(himalaya, shared / "expected/himalaya-candidates.csv")
    figures = [himalaya.summary[name] for name in FIGURES]
    assert figures == pytest.approx([11_456, 768_377, 2337, 205_700, 129, 141_232], rel=1e-5)


def test_himalaya_flags(himalaya):
    profitable = himalaya.plants.query("profitable")
    wide = profitable[profitable["flags"].str.contains("wide tunnel")]
    assert wide["energy_gwh"].sum() / profitable["energy_gwh"].sum() == pytest.approx(
        0.24, abs=0.005
    )
    assert profitable["flags"].str.contains("high head").sum() == 15
    largest = himalaya.plants.loc[himalaya.plants["flooded_km2"].idxmax()]
    assert round(largest["energy_gwh"]) == 170
    assert largest["flags"] == "sprawling reservoir; on level water"


def test_himalaya_in_other_blocks(himalaya, run, shared):
    other = run(shared / "data/himalaya/study.toml", {"compute.block_size": 900})
    assert_same_results(himalaya, other)
