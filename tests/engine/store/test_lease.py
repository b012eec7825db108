"""Leases, with two runs interleaved step by step."""

import json
import os

import pytest

from hydrodask import HydrodaskError
from hydrodask.engine.output.manifest import Manifest, OutputTransaction
from hydrodask.engine.store.folder import Folder
from hydrodask.engine.store.lock import LEASE, Lease, exclusive

LAPSED = {"host": "elsewhere", "pid": 1, "run": "dead", "until": 0}


@pytest.fixture
def folder(tmp_path):
    return Folder(str(tmp_path))


def succeeds(step):
    try:
        step()
    except HydrodaskError:
        return False
    return True


def lapse(folder):
    folder.write_json(LEASE, json.loads(folder.read(LEASE)) | {"until": 0})


def interleaved(folder, first, second, after_reads):
    """Whether each succeeds, if `second` runs just after one of the reads that `first` makes."""
    reads, outcomes = [], []

    def read(name):
        try:
            return Folder.read(folder, name)
        finally:
            reads.append(name)
            if len(reads) == after_reads:
                outcomes.append(succeeds(second))

    folder.read = read
    outcome = succeeds(first)
    del folder.read
    return outcome, outcomes[0] if outcomes else succeeds(second)


@pytest.mark.parametrize("after_reads", range(1, 12))
@pytest.mark.parametrize("left", [[], [LEASE], [LEASE, f"{LEASE}.guard"]], ids=len)
def test_of_two_runs_exactly_one_takes_the_lease(folder, left, after_reads):
    for name in left:
        folder.write_json(name, LAPSED)
    first, second = Lease(folder), Lease(Folder(folder.url))
    taken = interleaved(folder, first.take, second.take, after_reads)
    assert sorted(taken) == [False, True]
    assert taken == (succeeds(first.require_held), succeeds(second.require_held))
    assert folder.names() == [LEASE]


@pytest.mark.parametrize("after_reads", range(1, 8))
def test_a_late_renewal_and_a_takeover_do_not_both_succeed(folder, after_reads):
    first, second = Lease(folder), Lease(Folder(folder.url))
    first.take()
    lapse(folder)
    assert sorted(interleaved(folder, first.renew, second.take, after_reads)) == [False, True]


def test_a_run_that_lost_its_lease_changes_nothing(tmp_path):
    folder = Folder(f"memory://{tmp_path.name}")
    with exclusive(folder) as require_lock:
        transaction = OutputTransaction(Manifest(folder, require_lock=require_lock))
        transaction.file("plants.csv", b"late")
        lapse(folder)
        Lease(folder).take()
        theirs = folder.read(LEASE)
        with pytest.raises(HydrodaskError, match="lost its lock"):
            transaction.commit()
    assert folder.read(LEASE) == theirs
    assert folder.names() == [LEASE]


def test_an_empty_lease_is_being_written_unless_it_is_old(folder, tmp_path):
    (tmp_path / LEASE).touch()
    assert not succeeds(Lease(folder).take)
    os.utime(tmp_path / LEASE, (0, 0))
    assert succeeds(Lease(folder).take)
