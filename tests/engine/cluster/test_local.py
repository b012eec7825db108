"""Workers on this machine: threads for a small study, and processes for any other."""

import signal
import time
import warnings
from functools import partial
from urllib.request import ProxyHandler, build_opener

import pandas as pd
import psutil
import pytest
import rasterio
import xarray as xr
from rasterio.env import get_gdal_config
from rasterio.errors import NotGeoreferencedWarning

import hydrodask
from hydrodask.core.console import warn
from hydrodask.engine.cluster import connect, local
from hydrodask.engine.cluster.runner import Runner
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


def on_threads():
    runner = Runner(connect.ClusterOptions())
    runner.small = True
    return runner


def first_in_and_first_out(folder):
    with rasterio.Env(GDAL_CACHEMAX=2**20), warnings.catch_warnings(action="ignore"):
        (folder / "first in").touch()
        wait_until((folder / "second in").exists)
    (folder / "first out").touch()


def second_in_and_second_out(folder):
    wait_until((folder / "first in").exists)
    with rasterio.Env(GDAL_CACHEMAX=2**20), warnings.catch_warnings(action="ignore"):
        (folder / "second in").touch()
        wait_until((folder / "first out").exists)
        warnings.warn("nothing to act on", NotGeoreferencedWarning, stacklevel=1)


@pytest.mark.usefixtures("eight_threads")
def test_threads_that_overlap_leave_the_users_warnings_and_gdal_as_they_were(tmp_path):
    cache_bytes = get_gdal_config("GDAL_CACHEMAX")
    tasks = first_in_and_first_out, second_in_and_second_out
    with warnings.catch_warnings(record=True, action="always") as shown, on_threads() as runner:
        runner.map("overlap", {task.__name__: partial(task, tmp_path) for task in tasks})
        warn("an input looks wrong")
    said = [str(each.message) for each in shown if issubclass(each.category, UserWarning)]
    assert said == ["an input looks wrong"]
    assert get_gdal_config("GDAL_CACHEMAX") == cache_bytes


def write_late(folder):
    (folder / "started").touch()
    time.sleep(1)
    (folder / "written").touch()


def fail(folder):
    wait_until((folder / "started").exists)
    raise LookupError


@pytest.mark.usefixtures("eight_threads")
def test_no_task_is_still_writing_when_an_error_reaches_the_user(tmp_path):
    with pytest.raises(LookupError), on_threads() as runner:
        runner.map("fail", {task.__name__: partial(task, tmp_path) for task in (write_late, fail)})
    assert (tmp_path / "written").exists()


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
