"""No command removes or changes a file that hydrodask did not write.

The names under test are found by running the commands, so a new output is covered as it appears.
"""

import os
import shutil
from contextlib import suppress

import pandas as pd
import pytest

import hydrodask
from hydrodask import InputError
from hydrodask.api.demo import write_study
from hydrodask.api.synthetic.grid import write_region
from hydrodask.engine.output.manifest import MANIFEST, Manifest, OutputTransaction
from hydrodask.engine.store.folder import Folder
from hydrodask.engine.store.lock import LEASE, exclusive
from tests import cases, valley_study
from tests.api.fetch import server, services
from tests.glaciers import valley
from tests.grid import worlds

MINE = b"a user's own work\n"
RATE = {"costs.discount_rate": 0.05}
COMMANDS = [
    *("prepare", "run", "report", "generation", "portfolio", "explain", "sweep", "retrofit"),
    *("glaciers", "grid", "grid as zarr", "price"),
]
# These check the run's names again, or the grid's, before their own few.
SLOW = ("report", "generation", "portfolio", "grid as zarr")
# With no manifest, every file must be read to be known as ours.
WITH_AND_WITHOUT = [True, pytest.param(False, marks=pytest.mark.slow)]


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def put(folder, names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(MINE)


@pytest.fixture(scope="module")
def call(client, tmp_path_factory):
    """`call("run", folder, settings)` runs a command on a small study."""
    rivers = valley_study.write(tmp_path_factory.mktemp("rivers"))
    glaciers = valley.write(tmp_path_factory.mktemp("glaciers"))
    grid = worlds.write(worlds.world(), tmp_path_factory.mktemp("grid"))
    lon, lat = map(float, valley_study.GRID.lonlat(300, 50))
    rivers.with_name("dams.csv").write_text(f"lon,lat,height_m\n{lon},{lat},20\n")
    arguments = {
        "explain": (rivers, (lon, lat)),
        "sweep": (rivers, {"costs.discount_rate": [0.05, 0.1]}),
        "glaciers": (glaciers,),
        "grid": (grid,),
        "grid as zarr": (grid,),
    }
    needs = {"retrofit": {"retrofit.dams": "dams.csv"}, "grid as zarr": {"grid.format": "zarr"}}

    def run(command, out, settings=None, function=None):
        if command == "price":
            designs = pd.DataFrame({"kind": ["dam"], "head_m": 50, "wall_m": 200})
            flow = rivers.with_name("flow.csv")
            return hydrodask.price(designs, flow, output=out / "priced.csv", settings=settings)
        return getattr(hydrodask, function or command.split()[0])(
            *arguments.get(command, (rivers,)),
            output=out,
            settings=needs.get(command, {}) | (settings or {}),
            scheduler=client,
        )

    return run


@pytest.fixture(scope="module")
def finished(call, tmp_path_factory):
    """A folder that every command has written to. Change only copies."""
    out = tmp_path_factory.mktemp("finished")
    for command in ("grid as zarr", "glaciers", *COMMANDS[:8], "price"):
        call(command, out)
    return out


@pytest.fixture
def out(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "out")


def test_every_command_is_covered():
    from hydrodask.cli import app

    names = {command.name or command.callback.__name__ for command in app.registered_commands}
    assert names - {"check", "init", "demo", "fetch"} == {
        command.split()[0] for command in COMMANDS
    }


@pytest.mark.parametrize(
    "command", [pytest.param(c, marks=[pytest.mark.slow] * (c in SLOW)) for c in COMMANDS]
)
def test_a_users_file_under_any_name_stops_the_command_before_any_work(
    command, call, finished, tmp_path
):
    first = tmp_path / "first"
    if command != "price":
        shutil.copytree(finished / "store", first / "store")  # only to save time
    call(command, first)
    names = {name for name in contents(first) if not name.startswith("store/")} - {".lock"}
    names |= {name.partition("/")[0] for name in names}
    names |= set() if command == "price" else {"store", "store/zarr.json", "store/notes.txt"}
    names -= {MANIFEST} if command == "prepare" else set()
    assert names
    for number, name in enumerate(sorted(names, key=len)):
        if name.startswith("potential.zarr/") and name.count("/") > 1:
            continue  # hundreds of chunks, all alike
        put(out := tmp_path / str(number), [name])
        with pytest.raises(InputError, match=name.partition("/")[0]):
            call(command, out)
        left = contents(out)
        assert left.pop(name) == MINE
        assert left.keys() <= {".lock", "store/zarr.json"}, name


@pytest.mark.parametrize("manifest", WITH_AND_WITHOUT)
def test_files_put_among_ours_survive_every_command(call, out, manifest):
    if not manifest:
        (out / MANIFEST).unlink()
    folders = [path for path in (out / "store").rglob("*") if path.is_dir()]
    mine = [f"{path.relative_to(out).as_posix()}/notes.json" for path in folders]
    mine += ["analyses/mine.csv", "store/tables-mine/a", ".staging/a", ".lock", "potential.zarr/a"]
    put(out, mine)
    old = set((out / "store").glob("tables-*/manifest.json"))
    for command in (*COMMANDS[:8], "price"):
        call(command, out, RATE)
    call("glaciers", out)
    call("grid", out)
    after = contents(out)
    assert {after[name] for name in mine} == {MINE}
    assert not any(path.exists() for path in old)
    assert [name for name in after if name.startswith("potential.zarr")] == ["potential.zarr/a"]


@pytest.mark.parametrize("manifest", WITH_AND_WITHOUT)
def test_each_file_is_ours_until_the_user_replaces_it(out, manifest):
    names = set(Manifest(Folder(str(out))).entries) - {"priced.csv"}
    assert names == {n for n in contents(out) if not n.startswith(("store/", ".", "priced"))}
    if not manifest:
        (out / MANIFEST).unlink()
        names = {name for name in names if name.count("/") < 2}
    known = Manifest(Folder(str(out)))
    assert [name for name in names if not known.own_files(name)] == []
    for name in names:
        data = (out / name).read_bytes()
        put(out, [name])
        if manifest or name.count("/") == 0:
            assert not (known if manifest else Manifest(Folder(str(out)))).own_files(name), name
        (out / name).write_bytes(data)


@pytest.mark.parametrize("manifest", [True, False])
def test_an_edit_of_one_character_makes_a_file_the_users(call, out, manifest):
    if not manifest:
        (out / MANIFEST).unlink()
    table = out / "plants.csv"
    table.write_bytes(edited := table.read_bytes().replace(b",dam,", b",DAM,", 1))
    with pytest.raises(InputError, match=r"plants\.csv: a result would replace this file"):
        call("run", out, RATE)
    call("generation", out)  # which has no need to write it
    assert table.read_bytes() == edited


def test_a_result_that_is_now_an_input_stays(call, out):
    before = (out / "plants.gpkg").read_bytes()
    settings = {"layers.pumped_storage": {"path": str(out / "plants.gpkg"), "layer": "reservoirs"}}
    call("run", out, settings)
    with pytest.raises(InputError, match="would replace this input"):
        call("report", out, settings)
    assert (out / "plants.gpkg").read_bytes() == before


def test_a_folder_of_parts(call, out, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("hydrodask.methods.rivers.summary.MAX_SITES_IN_ONE_FILE", 1)
        call("run", out)
    put(out, ["sites.parquet/mine.parquet"])
    with pytest.raises(InputError, match=r"sites\.parquet/mine\.parquet"):
        call("run", out)
    (out / "sites.parquet/mine.parquet").unlink()
    (out / MANIFEST).unlink()
    call("run", out)
    assert (out / "sites.parquet").is_file()


@pytest.mark.parametrize("renames", range(7))
def test_a_commit_that_is_killed_leaves_only_files_of_ours(tmp_path, monkeypatch, renames):
    def commit(data):
        transaction = OutputTransaction(Manifest(Folder(str(tmp_path))))
        for name in ("a", f"parts/{data.decode()}"):
            transaction.file(name, data)
        transaction.commit(remove=["parts"], last="a")

    def rename(source, target, left=iter(range(renames)), replace=os.replace):  # noqa: B008
        if next(left, None) is None:
            raise KeyboardInterrupt
        replace(source, target)

    commit(b"old")
    with monkeypatch.context() as patch, suppress(KeyboardInterrupt):
        patch.setattr(os, "replace", rename)
        commit(b"killed")
    commit(b"new")
    Manifest(Folder(str(tmp_path))).clear_staging()
    assert contents(tmp_path).keys() == {MANIFEST, "a", "parts/new"}


def test_a_users_lease_file_on_an_object_store(tmp_path):
    folder = Folder(f"memory://{tmp_path.name}")
    folder.write(LEASE, MINE)
    with pytest.raises(InputError, match="did not write"), exclusive(folder):
        pass
    assert folder.read(LEASE) == MINE


def test_init_and_demo_replace_nothing(tmp_path):
    write_study(tmp_path / "first", "grid.toml", write_region)
    for number, name in enumerate(contents(tmp_path / "first")):
        put(folder := tmp_path / str(number), [name])
        with pytest.raises(InputError):
            hydrodask.init(folder / name) if number % 2 else hydrodask.demo(folder, case="grid")
        assert contents(folder) == {name: MINE}


def test_fetch_replaces_nothing(tmp_path):
    with server.serve(services.world()) as mirror:

        def fetch(out, *skip):
            hydrodask.fetch(outlet=services.BANFF, output=out, skip=skip, mirror=mirror.url)

        fetch(first := tmp_path / "first", "dams")
        requests = len(mirror.log)
        for number, name in enumerate(contents(first).keys() - {".lock"}):
            put(out := tmp_path / str(number), [name])
            with pytest.raises(InputError, match=name):
                fetch(out)
            assert contents(out) == {name: MINE, ".lock": b""}
        assert len(mirror.log) == requests
        put(first, edited := ["study.toml", "population.tif", "terrain/notes.txt"])
        fetch(first)
    assert {contents(first)[name] for name in edited} == {MINE}
    assert "dams.gpkg" in (first / "study.fetched.toml").read_text()


def test_a_question_about_another_run_says_how_they_differ(call, out):
    call("run", out, RATE)
    for command in ("generation", "report", "portfolio", "explain"):
        before = contents(out)
        with pytest.raises(InputError, match=r"costs\.discount_rate was 0\.05 and is now 0\.1\b"):
            call(command, out)
        assert contents(out) == before, command
        call(command, out, RATE)
        assert (out / "summary.json").read_bytes() == before["summary.json"], command


@pytest.mark.parametrize(("method", "setting"), [("glaciers", "max_wall_m"), ("grid", "bbox")])
def test_a_report_of_the_other_methods_keeps_the_finished_run(call, tmp_path, method, setting):
    settings = {"bbox": [-90, -60, 90, 60]} if method == "grid" else {f"{method}.{setting}": 500}
    call(method, tmp_path, settings)
    with pytest.raises(InputError, match=f"{setting} was"):
        call(method, tmp_path, function="report")
    call(method, tmp_path, settings, function="report")


def test_a_moved_study_is_the_same_run_and_a_changed_input_is_not(client, tmp_path):
    hydrodask.run(cases.v_valley().write(tmp_path / "a"), scheduler=client)
    study = (tmp_path / "a").rename(tmp_path / "b") / "study.toml"
    hydrodask.generation(study, scheduler=client)
    flow = study.with_name("flow.csv")
    flow.write_text(flow.read_text().replace(",5", ",9"))  # the size stays
    with pytest.raises(InputError, match="an input file or hydrodask itself has changed"):
        hydrodask.generation(study, scheduler=client)
