"""Through real `sbatch` jobs, on the one-node Slurm of deploy/local-slurm."""

import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from distributed import Client

import hydrodask
from hydrodask.engine.cluster import job_queue
from tests import cases
from tests.processes import start, wait_until

pytestmark = pytest.mark.slow
DEPLOY = Path(__file__).parents[3] / "deploy"


def jobs(state="PD,R"):
    command = ["squeue", "--noheader", "--format=%i", f"--states={state}", "--name=hydrodask"]
    return subprocess.check_output(command, text=True).split()


@pytest.fixture
def cluster_file(tmp_path, monkeypatch, require):
    conf = Path(os.environ.get("SLURM_CONF", "/none"))
    ours = conf.exists() and "ClusterName=local" in conf.read_text()
    require(ours, "needs the Slurm of deploy/local-slurm, and SLURM_CONF")
    monkeypatch.setattr(job_queue, "ASK_QUEUE_SECONDS", 0.5)
    # The one node is this machine, so its jobs can have the kernels that are compiled already.
    cache = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    monkeypatch.setenv("NUMBA_CACHE_DIR", os.environ.get("NUMBA_CACHE_DIR") or str(cache))

    def write(more="", walltime="00:20:00"):
        (tmp_path / "cluster.toml").write_text(
            f'system = "slurm"\ncores = 1\nmemory = "2 GB"\nwalltime = "{walltime}"\n'
            f'host = "127.0.0.1"\ndashboard_port = 0\nshared_folder = "keys"\n{more}'
        )
        return tmp_path / "cluster.toml"

    yield write
    wait_until(lambda: not jobs(), seconds=5)
    assert not list(tmp_path.glob("keys/*"))


def test_a_run_survives_the_cancelling_of_its_job(cluster_file, demo, demo_study, tmp_path):
    out, log = tmp_path / "out", tmp_path / "log"
    options = ["--output", out, "--set", "compute.block_size=64"]
    driver = start("run", demo_study, "--cluster", cluster_file('logs = "logs"'), *options, log=log)
    wait_until(lambda: list(out.glob("store/candidates-*/receipts/*")) or driver.poll())
    subprocess.run(["scancel", "--signal=KILL", "--full", *jobs()], check=True)
    assert driver.wait(300) == 0, log.read_text()
    assert log.read_text().count("Submitted job") == 2
    cases.assert_same_results(demo, hydrodask.open_results(out))

    logs = "".join(path.read_text() for path in (tmp_path / "logs").iterdir())
    assert re.search(r"Registered to:\s+tls://127.0.0.1", logs)
    assert "PRIVATE KEY" not in logs + log.read_text()


def test_the_scheduler_turns_away_a_client_with_no_key(cluster_file):
    with job_queue.job_queue(cluster_file()) as queue:
        assert queue.client.dashboard_link.startswith("http://127.0.0.1:")
        address = queue.client.scheduler.address
        assert address.startswith("tls://127.0.0.1:")
        with pytest.raises(OSError, match=r"Timed out|closed"):
            Client(address.replace("tls:", "tcp:"), timeout=1, set_as_default=False)


def test_an_adaptive_cluster_follows_the_work(cluster_file, monkeypatch):
    monkeypatch.setattr(job_queue, "IDLE_SECONDS", 0)
    file = cluster_file('jobs = 3\nadaptive = true\ndirectives = ["--hold"]')
    with job_queue.job_queue(file) as queue:
        for tasks, wanted in ((1, 1), (8, 2), (1000, 3), (1, 2), (1, 1), (1, 1)):
            queue.tend(tasks)
            assert len(jobs()) == wanted


def test_workers_retire_before_their_wall_time_and_are_replaced(cluster_file, tmp_path):
    with job_queue.job_queue(cluster_file('logs = "logs"', walltime="00:01:00")) as queue:
        queue.tend(1)
        (first,) = jobs()
        wait_until(lambda: queue.tend(1) or set(jobs()) - {first})
    ended = subprocess.check_output(["scontrol", "show", "job", first], text=True)
    assert "JobState=COMPLETED" in ended


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ('prologue = ["echo no such module; exit 1"]', "before any worker arrived.*no such module"),
        ('directives = ["--hold"]\nwait_minutes = 0.03', r"no worker arrived.*PENDING \(JobHeld"),
        ('queue = "nowhere"', "the queue refused the job.*nowhere"),
    ],
)
def test_if_no_worker_arrives_it_says_why(cluster_file, tmp_path, more, message):
    with pytest.raises(hydrodask.HydrodaskError, match=message):
        hydrodask.run(cases.v_valley().write(tmp_path), cluster=cluster_file(more))


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_leaves_no_job(cluster_file, tmp_path, number):
    file = cluster_file('jobs = 2\ndirectives = ["--hold"]')
    driver = start("run", cases.v_valley().write(tmp_path), "--cluster", file, log=tmp_path / "log")
    wait_until(lambda: len(jobs()) == 2)
    driver.send_signal(number)
    assert driver.wait(60) == 128 + number
    assert not jobs()
    assert "Traceback" not in (tmp_path / "log").read_text()


def test_the_driver_runs_as_a_job_too(cluster_file, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}:{os.environ['PATH']}")
    arguments = [DEPLOY / "driver.sbatch", cases.v_valley().write(tmp_path), cluster_file()]
    subprocess.run(["sbatch", "--wait", *arguments], cwd=tmp_path, check=True, timeout=300)
    assert len(hydrodask.open_results(tmp_path / "results").plants)
