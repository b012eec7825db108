"""Whatever goes wrong, a run ends with the right plants or with a message, never half done."""

import errno
import os
import shutil

import psutil
import pytest

import hydrodask
from hydrodask.engine.store import folder
from tests import cases
from tests.processes import listening, start, wait_until

SMALL_BLOCKS = ["--set", "compute.block_size=64"]
STAGES = ["terrain", "blocks", "candidates", "conflicts", "tables"]


def reached(out, stage):
    return any(out.glob(f"store/{stage}-*/*"))


@pytest.mark.slow
def test_a_killed_worker_is_replaced_and_nothing_listens_beyond_loopback(
    demo, demo_study, tmp_path
):
    out = tmp_path / "out"
    driver = start(
        "run", demo_study, "--output", out, "--workers", 2, *SMALL_BLOCKS, log=tmp_path / "log"
    )
    wait_until(lambda: reached(out, "candidates"))
    parent = psutil.Process(driver.pid)
    assert listening([parent, *parent.children()]) == {"127.0.0.1"}
    next(child for child in parent.children() if listening([child])).kill()
    assert driver.wait(300) == 0
    cases.assert_same_results(demo, hydrodask.open_results(out))


@pytest.mark.slow
def test_a_run_killed_in_every_stage_resumes(demo, demo_study, tmp_path, run):
    out = tmp_path / "out"
    for stage in STAGES:
        driver = start(
            "run", demo_study, "--output", out, "--workers", 1, *SMALL_BLOCKS, log=tmp_path / "log"
        )
        wait_until(lambda stage=stage: reached(out, stage))
        workers = psutil.Process(driver.pid).children()
        driver.kill()
        driver.wait()
        wait_until(lambda workers=workers: not any(map(alive, workers)), seconds=30)
        with pytest.raises(hydrodask.InputError, match="no finished run"):
            hydrodask.open_results(out)
    before = {path: path.stat().st_mtime_ns for path in out.glob("store/*/receipts/*.json")}
    cases.assert_same_results(demo, run(demo_study, {"compute.block_size": 64}))
    assert before == {path: path.stat().st_mtime_ns for path in before}


def alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.fixture
def study(tmp_path):
    return cases.rough_country(3).write(tmp_path, "[method]\nsite_spacing_km = 0.5")


def test_a_disk_that_fills_at_any_point(run, study, tmp_path, monkeypatch):
    """The disk has room for a few more files on each try. No real disk is filled."""
    undisturbed, rename, room = run(study, output="undisturbed"), os.replace, [0]

    def rename_if_room(source, target):
        if str(source).endswith(".partial"):
            room[0] -= 1
            if room[0] < 0:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        rename(source, target)

    monkeypatch.setattr(folder.os, "replace", rename_if_room)
    messages, results = [], None
    while results is None:
        room[0] = 4 + len(messages)
        try:
            results = run(study)
        except hydrodask.HydrodaskError as error:
            messages.append(str(error))
    assert len(messages) > 5
    assert all("No space left on device" in message for message in messages)
    cases.assert_same_results(undisturbed, results)

    room[0] = 0
    with pytest.raises(hydrodask.HydrodaskError):
        run(study, {"costs.discount_rate": 0.05})
    cases.assert_same_results(undisturbed, hydrodask.open_results(tmp_path / "out"))
    assert not list((tmp_path / "out").rglob("*.partial"))


def flip_a_bit(path):
    data = bytearray(path.read_bytes())
    data[len(data) // 3] ^= 1
    path.write_bytes(data)


@pytest.mark.parametrize(
    ("pattern", "spoil"),
    [
        ("terrain-*/elevation_m/c/0/0", flip_a_bit),
        ("terrain-*/elevation_m/c/0/0", os.remove),
        ("flow-*/flow/c/0/0", lambda path: path.write_bytes(b"")),
        ("blocks-*/manifest.json", flip_a_bit),
        ("sites-*/sites/0_0.parquet", lambda path: path.write_bytes(path.read_bytes()[:-99])),
    ],
)
def test_a_damaged_file_is_named_and_then_rebuilt(run, study, tmp_path, pattern, spoil):
    undisturbed = run(study)
    (path,) = (tmp_path / "out/store").glob(pattern)
    spoil(path)
    for kind in ("candidates", "conflicts", "selection", "tables"):
        shutil.rmtree(next((tmp_path / "out/store").glob(f"{kind}-*")))
    with pytest.raises(hydrodask.HydrodaskError, match="damaged") as raised:
        run(study)
    assert str(raised.value).startswith(str(path))
    cases.assert_same_results(undisturbed, run(study))


def test_a_file_replaced_by_one_of_the_same_size_and_date_is_read_anew(run, study, tmp_path):
    before, flow = run(study), tmp_path / "flow.csv"
    stat = flow.stat()
    flow.write_text(flow.read_text().replace(",5", ",9"))
    os.utime(flow, ns=(stat.st_atime_ns, stat.st_mtime_ns))
    assert run(study).summary["theoretical_gwh"] > before.summary["theoretical_gwh"]
