"""Workers on this machine: threads for a small study, and processes for any other."""

import signal
import warnings
from urllib.request import ProxyHandler, build_opener

import pandas as pd
import psutil
import pytest
import xarray as xr

import hydrodask
from hydrodask.engine.cluster import connect, local
from tests import cases
from tests.processes import listening, start, wait_until


@pytest.fixture
def eight_threads(monkeypatch):
    def no_processes(workers):
        raise LookupError("processes were asked for")

    monkeypatch.setattr(local, "_cores", lambda: 8)
    monkeypatch.setattr(connect, "local_client", no_processes)


@pytest.mark.usefixtures("eight_threads")
def test_a_small_study_runs_on_threads_with_the_same_results(demo, demo_study, tmp_path):
    filters = list(warnings.filters)
    threaded = hydrodask.run(demo_study, output=tmp_path, settings={"compute.block_size": 128})
    cases.assert_same_results(demo, threaded)
    assert warnings.filters == filters


@pytest.mark.usefixtures("eight_threads")
def test_so_do_glaciers_and_a_grid(client, tmp_path):
    def both(case):
        return (
            hydrodask.demo(tmp_path / f"{case}-{name}", case=case, **options)
            for name, options in (("threads", {}), ("one", {"scheduler": client}))
        )

    pd.testing.assert_frame_equal(*(results.glaciers for results in both("glaciers")))
    xr.testing.assert_equal(*(results.potential for results in both("grid")))


@pytest.mark.usefixtures("eight_threads")
def test_a_large_study_or_a_number_of_workers_gets_processes(demo_study, tmp_path, monkeypatch):
    with pytest.raises(LookupError, match="processes"):
        hydrodask.run(demo_study, output=tmp_path, workers=1)
    monkeypatch.setattr("hydrodask.methods.rivers.size.MAX_CELLS", 1000)
    with pytest.raises(LookupError, match="processes"):
        hydrodask.run(demo_study, output=tmp_path)


def test_the_dashboard_answers_and_all_listens_on_loopback():
    with local.threaded_client() as client:
        assert listening([psutil.Process()]) == {"127.0.0.1"}
        for _ in range(2):
            with build_opener(ProxyHandler({})).open(client.dashboard_link) as page:
                assert b"Bokeh.safely" in page.read()


@pytest.mark.slow
def test_ctrl_c_ends_the_threads_and_the_run_resumes(demo, demo_study, tmp_path, run):
    out, log = tmp_path / "out", tmp_path / "log"
    driver = start("run", demo_study, "--output", out, "--set", "compute.block_size=64", log=log)
    wait_until(lambda: any(out.glob("store/candidates-*/*")))
    driver.send_signal(signal.SIGINT)
    assert driver.wait(60) == 130
    assert "Traceback" not in log.read_text()
    cases.assert_same_results(demo, run(demo_study, {"compute.block_size": 64}))
