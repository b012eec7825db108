"""Study, inputs, store and results on an S3 server on loopback."""

import json
import logging

import fsspec
import pytest
from moto.server import ThreadedMotoServer

import hydrodask
from hydrodask.core.errors import without_secrets
from hydrodask.engine.store.folder import Folder
from hydrodask.engine.store.lock import LEASE, exclusive
from tests import cases
from tests.library.objects import as_objects

SECRET = "not-a-real-secret"


@pytest.fixture(scope="module")
def s3():
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    environment = {
        "AWS_ENDPOINT_URL": "http://{}:{}".format(*server.get_host_and_port()),
        "AWS_ACCESS_KEY_ID": "not-a-real-key",
        "AWS_SECRET_ACCESS_KEY": SECRET,
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
    }
    with pytest.MonkeyPatch.context() as patch:
        for name, value in environment.items():
            patch.setenv(name, value)
        fsspec.get_filesystem_class("s3").clear_instance_cache()
        fs = fsspec.filesystem("s3")
        fs.mkdir("bucket")
        yield fs
        fs.clear_instance_cache()
    server.stop()


def uploaded(s3, case, folder, name):
    study = case.write(folder / "in", "[method]\nsite_spacing_km = 0.5")
    s3.put(f"{folder}/in/", f"bucket/{name}/", recursive=True)
    return study


def test_a_whole_run(s3, client, run, tmp_path, capsys):
    local = run(uploaded(s3, cases.rough_country(3), tmp_path, "study"))
    remote = hydrodask.run("s3://bucket/study/study.toml", scheduler=client)
    assert remote.path == "s3://bucket/study/results"
    cases.assert_same_results(local, remote)
    assert SECRET not in capsys.readouterr().err
    assert not any(SECRET.encode() in data for data in s3.cat(s3.find("bucket/study")).values())


@pytest.mark.slow
def test_a_changed_input_replaces_the_run(s3, client, tmp_path, capsys, monkeypatch):
    uploaded(s3, case := cases.rough_country(3), tmp_path, "changed")
    first = hydrodask.run("s3://bucket/changed/study.toml", scheduler=client)
    capsys.readouterr()
    cases.write_raster(tmp_path / "dem.tif", 2 * case.dem.astype("f4"), case.grid)
    s3.put(str(tmp_path / "dem.tif"), "bucket/changed/dem.tif")
    monkeypatch.setattr("hydrodask.methods.rivers.summary.MAX_SITES_IN_ONE_FILE", 1)
    steeper = hydrodask.run("s3://bucket/changed/study.toml", scheduler=client)
    assert steeper.summary["theoretical_gwh"] == pytest.approx(2 * first.summary["theoretical_gwh"])
    assert len(steeper.sites) == len(first.sites)
    assert "trace rivers" not in capsys.readouterr().err


@pytest.mark.slow
def test_objects_are_copied_to_the_object_store(s3, client, run, tmp_path):
    study = cases.rough_country(3).write(tmp_path / "in", "[method]\nsite_spacing_km = 0.5")
    remote = hydrodask.run(as_objects(study), output="s3://bucket/objects", scheduler=client)
    cases.assert_same_results(run(study), remote)


def test_one_run_at_a_time_and_a_dead_ones_lease_lapses(s3):
    folder = Folder("s3://bucket/busy")
    with exclusive(folder), pytest.raises(hydrodask.HydrodaskError, match="another run"):
        exclusive(folder).__enter__()
    folder.write_json(LEASE, {"host": "elsewhere", "pid": 1, "until": 0})
    with exclusive(folder):
        assert json.loads(folder.read(LEASE))["until"] > 0
    assert not folder.exists(LEASE)


def test_a_bucket_that_does_not_exist(s3, client, tmp_path):
    with pytest.raises(hydrodask.InputError, match="s3://nowhere/out: results cannot be written"):
        hydrodask.run(cases.v_valley().write(tmp_path), output="s3://nowhere/out", scheduler=client)


def test_credentials_are_dropped_from_urls():
    text = f"cannot open https://me:{SECRET}@host/dem.tif?sig={SECRET}&a=b now; s3://b/q_????.nc"
    assert without_secrets(text) == "cannot open https://host/dem.tif now; s3://b/q_????.nc"
