"""Proxies, terminals, threads, queues and Ctrl-C."""

import ctypes
import io
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import hydrodask
from hydrodask.config.cluster import load_cluster
from hydrodask.config.terrain import DemSource
from hydrodask.core.console import muted_stdout, spell_in_ascii_if_need_be
from hydrodask.engine.cluster.jobs import make_job
from hydrodask.engine.cluster.local import _ctrl_c_held
from hydrodask.io.files import identify
from hydrodask.io.raster.dem import open_dem
from tests import cases
from tests.inputs.terrain_forms import DEM_FORMS
from tests.inputs.test_remote import server  # noqa: F401
from tests.inputs.test_terrain_files import GRID, HEIGHTS, whole

DEPLOY = Path(__file__).parents[1] / "deploy"


def test_a_proxy_is_used(server, monkeypatch):  # noqa: F811
    asked = []
    server.fails = lambda request: asked.append(request.path)
    monkeypatch.setenv("http_proxy", server.url)
    for name in ("no_proxy", "NO_PROXY"):
        monkeypatch.delenv(name, raising=False)
    # A proxy is asked for the whole URL, and a server for its path.
    for opening, name in ((hydrodask.check, "study.toml"), (lambda url: identify([url]), "a.tif")):
        with pytest.raises(hydrodask.InputError, match="no such file"):
            opening(f"{server.url}/{name}")
        assert asked[-1] == f"{server.url}/{name}"


def test_a_query_stays_at_the_end_of_a_url(server, tmp_path):  # noqa: F811
    server.fails = lambda request: not request.path.endswith("?token=a")
    url = DEM_FORMS["zarr"](tmp_path, HEIGHTS, GRID).replace(str(tmp_path), server.url)
    dem = open_dem(DemSource(path=f"{url}?token=a"))
    np.testing.assert_allclose(whole(dem), HEIGHTS, atol=1e-9)
    assert identify(dem.files)[0]["path"] == url


def test_an_output_that_is_not_unicode(monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True))
    spell_in_ascii_if_need_be()
    print("3″, 9 km², Vrbaš, Ōi 川", end="")
    assert sys.stdout.buffer.getvalue().decode("cp1252") == '3", 9 km², Vrbaš, Oi ?'


def test_what_a_c_library_prints_is_dropped(capfd):
    with muted_stdout, muted_stdout:
        ctypes.CDLL(None).puts(b"noise")
    ctypes.CDLL(None).fflush(None)
    os.write(1, b"result")
    assert capfd.readouterr().out == "result"


@pytest.mark.parametrize(
    ("system", "line"), [("slurm", "--mem=32G"), ("pbs", "mem=32GB"), ("sge", "#$ -S /bin/bash")]
)
def test_job_scripts_speak_as_their_queue_does(tmp_path, system, line):
    file = load_cluster(DEPLOY / f"{system}.toml")
    assert line in make_job(file, "tcp://127.0.0.1:1", "job", None, tmp_path).job_script()


@pytest.mark.slow
def test_a_refusal_of_lsf_is_shown_also_off_the_main_thread(tmp_path, monkeypatch):
    for name, text in (("bsub", "echo No such queue >&2; exit 255"), ("lsid", "echo LSF 10.1")):
        (tmp_path / name).write_text(f"#!/bin/sh\n{text}\n")
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    for module in ("hydrodask.engine.cluster.job_queue", "dask_jobqueue", "dask_jobqueue.runner"):
        monkeypatch.delitem(sys.modules, module, raising=False)
    monkeypatch.delitem(sys.modules, "dask_jobqueue.slurm")  # which imports the runner
    monkeypatch.delitem(sys.modules, "hydrodask.engine.cluster.jobs")
    local = 'host = "127.0.0.1"\ndashboard_port = 0\nshared_folder = "keys"\ntls = false\n'
    (tmp_path / "c.toml").write_text(local + (DEPLOY / "lsf.toml").read_text())
    study = cases.v_valley().write(tmp_path)
    with ThreadPoolExecutor(1) as pool, pytest.raises(hydrodask.InputError, match="No such queue"):
        pool.submit(hydrodask.run, study, cluster=tmp_path / "c.toml").result()


def test_ctrl_c_waits_for_workers_to_start_and_spares_them():
    child = "import os, signal; os.kill(os.getpid(), signal.SIGINT); print('started')"
    said = []

    def start():
        with _ctrl_c_held():
            os.kill(os.getpid(), signal.SIGINT)
            said.append(subprocess.check_output([sys.executable, "-c", child], text=True))

    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            start()
    finally:
        signal.signal(signal.SIGINT, handler)
    assert said == ["started\n"]
