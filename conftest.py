"""Fixtures for all tests."""

import logging
import os
import sys
from pathlib import Path

import aiohttp
import pytest
from distributed import Client
from hypothesis import HealthCheck, settings

import hydrodask
from hydrodask import cli

SHARED = Path(__file__).resolve().parent.parent / "shared"

# Seeded, and with no deadline, since a first call may compile.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_runtest_setup(item):
    if item.get_closest_marker("live") and item.config.option.markexpr != "live":
        pytest.skip("contacts real services, so only `pytest -m live` runs it")


@pytest.fixture(scope="session")
def refused_hosts(request):
    """Stop each HTTP request of fsspec that would leave this machine, before it is sent."""
    refused, connect = [], aiohttp.TCPConnector.connect

    async def guarded(self, outgoing, *arguments, **options):
        if (host := (outgoing.proxy or outgoing.url).host) not in ("127.0.0.1", "localhost", "::1"):
            refused.append(host)
            raise RuntimeError(f"a test tried to reach {host}")
        return await connect(self, outgoing, *arguments, **options)

    with pytest.MonkeyPatch.context() as patch:
        if request.config.option.markexpr != "live":
            patch.setattr(aiohttp.TCPConnector, "connect", guarded)
            for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
                patch.delenv(name)
        yield refused


@pytest.fixture(autouse=True)
def _only_loopback(refused_hosts):
    """Fail a test that tried another host, even if the error was caught."""
    yield
    tried, refused_hosts[:] = list(refused_hosts), []
    assert not tried


@pytest.fixture(scope="session")
def require():
    """`require(present, reason)` skips a test on a machine that lacks something; in CI it fails."""

    def skip_unless(present, reason):
        if not present:
            (pytest.fail if os.environ.get("HYDRODASK_REQUIRE_ALL") else pytest.skip)(reason)

    return skip_unless


@pytest.fixture(scope="session")
def shared(require):
    """Real data and expected results. Their licences keep them out of the project."""
    if not SHARED.exists():  # in CI too: an outside contributor has none
        pytest.skip("needs the reference data in ../shared, which is not part of the project")
    require((SHARED / "data").is_dir(), "../shared is there, but has no data folder")
    return SHARED


@pytest.fixture(scope="session")
def client():
    """One worker inside this process: quick to start, and it shares the compiled kernels."""
    options = {"n_workers": 1, "threads_per_worker": 1, "memory_limit": 0, "host": "127.0.0.1"}
    with Client(
        processes=False,
        protocol="tcp://",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
        silence_logs=logging.CRITICAL,
        set_as_default=False,
        **options,
    ) as connected:
        yield connected


@pytest.fixture
def run(client, tmp_path):
    """`run(study, {key: value})` gives the results, in this test's folder `out`."""

    def run_study(study, settings=None, output="out"):
        return hydrodask.run(study, output=tmp_path / output, settings=settings, scheduler=client)

    return run_study


@pytest.fixture
def command(client, monkeypatch, capsys):
    """`command("run", study)` gives the exit status, standard output and standard error."""

    def call(*arguments, on_client=True):
        where = ["--scheduler", client.scheduler.address] if on_client else []
        monkeypatch.setattr(sys, "argv", ["hydrodask", *map(str, arguments), *where])
        with pytest.raises(SystemExit) as exit:
            cli.main()
        return exit.value.code, *capsys.readouterr()

    return call


@pytest.fixture(scope="session")
def demo(client, tmp_path_factory):
    """The demo's results. Its study is `Path(demo.path).parent / "study.toml"`: change neither."""
    return hydrodask.demo(tmp_path_factory.mktemp("demo"), scheduler=client)


@pytest.fixture(scope="session")
def demo_study(demo):
    return Path(demo.path).parent / "study.toml"


@pytest.fixture(scope="session")
def himalaya(client, shared, tmp_path_factory):
    study = shared / "data/himalaya/study.toml"
    return hydrodask.run(study, output=tmp_path_factory.mktemp("himalaya"), scheduler=client)
