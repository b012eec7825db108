"""The benchmark of routing keeps working. Nothing here judges a time."""

import pandas as pd
import pytest

from benchmarks import routing


@pytest.fixture
def study(tmp_path):
    return routing.write_basin(tmp_path / "basin", 200**2)


def test_it_times_its_peers_and_compares_areas_at_gauges(study, client):
    assert {"pyflwdir", "routing", "prepare"} <= set(routing.peers(study.parent, client, 1).index)
    gauge = {"lon": [100 / 1200], "lat": [-95 / 1200], "drainage_area_km2": [10]}
    pd.DataFrame(gauge).to_csv(study.parent / "gauges.csv")
    errors = routing.gauges(study.parent, client)
    assert errors.shape == (1, 5)
    assert errors.notna().all(axis=None)


@pytest.mark.slow
def test_it_runs_a_study_on_mirrored_directions(study, client):
    theoretical_gwh = routing.mirrors(study, client)["theoretical_gwh"]
    assert theoretical_gwh.tolist() == pytest.approx([theoretical_gwh["hydrodask"]] * 5, rel=0.3)


@pytest.mark.slow
def test_a_large_basin_resumes_after_a_kill(tmp_path, client, capsys):
    routing.large(tmp_path, 2e6, client)
    assert "the same plants" in capsys.readouterr().out
