"""In Python: the active client, logs, warnings, progress, and the wording of errors."""

import inspect
import logging
import re
from dataclasses import replace
from pathlib import Path

import dask
import pytest

import hydrodask
from hydrodask.core import wording
from hydrodask.engine.store.folder import Folder
from hydrodask.engine.store.georeference import write_georeference
from tests import cases

SLIP = {"terrain.min_drainage_km2": 7}


def test_the_active_client_is_used_and_nothing_need_be_printed(
    study, client, tmp_path, capsys, caplog
):
    with (
        client.as_current(),
        dask.config.set({"hydrodask.progress": False}),
        caplog.at_level(logging.INFO, "hydrodask"),
        pytest.warns(hydrodask.HydrodaskWarning, match="min_drainage_km2 changes nothing") as said,
    ):
        hydrodask.run(study, output=tmp_path, settings=SLIP)
    assert f"Dashboard: {client.dashboard_link}" in caplog.messages
    assert any(message.startswith("evaluate sites") for message in caplog.messages)
    assert {w.filename for w in said if w.category is hydrodask.HydrodaskWarning} == {__file__}
    assert capsys.readouterr() == ("", "")


def test_an_argument_goes_before_the_active_client(study, client, tmp_path, monkeypatch):
    def local_client(workers):
        raise LookupError(workers)

    monkeypatch.setattr("hydrodask.engine.cluster.connect.local_client", local_client)
    with client.as_current(), pytest.raises(LookupError, match="3"):
        hydrodask.run(study, output=tmp_path, workers=3)


def test_errors_name_arguments_in_python_and_flags_in_a_command(study, command):
    with pytest.raises(hydrodask.InputError, match=r"^`workers` and `scheduler`: these exclude"):
        hydrodask.run(study, workers=1, scheduler="tcp://127.0.0.1:1")
    assert "error: --workers and --scheduler: these" in command("run", study, "--workers", 1)[2]


def test_a_dask_object_under_the_wrong_argument_is_sent_to_the_right_one(study, client):
    for wrong in ({"workers": client}, {"cluster": client}, {"cluster": client.cluster}):
        with pytest.raises(hydrodask.InputError, match="a Dask client or cluster as `scheduler`"):
            hydrodask.run(study, **wrong)


def test_explain_takes_a_point_and_its_warnings_name_arguments(study, whole, client, monkeypatch):
    said = "hydrodask.methods.rivers.explain.command.larger_river_warnings"
    monkeypatch.setattr(said, lambda *_: ["use --at 10 46."])
    plant = whole.plants.iloc[0]
    summary = hydrodask.explain(study, plant.geometry, scheduler=client).summary
    assert summary["site_id"] == plant.site_id
    assert "use at=(10, 46)." in summary["warnings"]


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_swiss_grid_is_stored_with_no_warning(tmp_path):
    grid = replace(cases.rough_country(0).grid, crs="EPSG:2056")
    write_georeference(Folder(str(tmp_path)), grid)
    assert "CH1903+" in (tmp_path / "spatial_ref/zarr.json").read_text()


@pytest.mark.parametrize(
    ("written", "read"),
    [
        ("or choose another --output.", "or choose another `output`."),
        ("the same --set options", "the same `settings` options"),
        ("--at -115.5 51.0: far", "at=(-115.5, 51.0): far"),
        ("--outlet 8 46 --area-km2 1e+06", "outlet=(8, 46) area_km2=1e+06"),
        ("Use --step month or --profitable-only,", 'Use step="month" or `profitable_only`,'),
        (
            "Add --vary costs.discount_rate=0.05,0.1 or",
            'Add vary={"costs.discount_rate": [0.05,0.1]} or',
        ),
        ("use `hydrodask run` first", "use `hydrodask.run` first"),
        ("/data/a--output/--end/dem.tif", "/data/a--output/--end/dem.tif"),
    ],
)
def test_flags_become_arguments(written, read):
    assert wording.for_reader(written) == read


def test_every_flag_in_a_message_is_an_argument():
    functions = filter(inspect.isfunction, (getattr(hydrodask, n) for n in hydrodask.__all__))
    assert set(wording.ARGUMENTS) <= {n for f in functions for n in inspect.signature(f).parameters}
    package = Path(hydrodask.__file__).parent
    others = {"jobs.py", "relief.py", "__init__.py", "wording.py", "console.py"}  # not our flags
    for file in package.rglob("*.py"):
        if file.parent.name != "cli" and file.name not in others:
            for flag in re.findall(r"(?<![\w`-])--[a-z][\w-]*", file.read_text("utf-8")):
                assert "--" not in wording.for_reader(flag), (file.name, flag)
