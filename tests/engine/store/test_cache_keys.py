"""An edit to the code never leaves old work in use."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import hydrodask
from hydrodask.core import fingerprint
from hydrodask.engine.store.cache import Store
from hydrodask.engine.store.folder import Folder
from tests import cases

PACKAGE = Path(hydrodask.__file__).parent
CODE = "from hydrodask.core.fingerprint import package_fingerprint as f; print(f())"


def fingerprint_of_copy(folder):
    return subprocess.check_output([sys.executable, "-c", CODE], cwd=folder, text=True).strip()


def test_an_edit_to_the_environmental_flow_changes_every_cache_key(run, tmp_path, monkeypatch):
    copy = shutil.copytree(PACKAGE, tmp_path / "hydrodask", ignore=lambda *_: ["__pycache__"])
    assert fingerprint_of_copy(tmp_path) == fingerprint.package_fingerprint()
    formula = copy / "hydro/usable_flow.py"
    formula.write_bytes(formula.read_bytes().replace(b"0.2 * annual", b"0.1 * annual"))
    edited = fingerprint_of_copy(tmp_path)

    # Only the copy's hash is taken over, which spares compiling its kernels.
    study, store = cases.v_valley().write(tmp_path / "study"), tmp_path / "out/store"
    run(study)
    before = {path.name for path in store.glob("*-*")}
    monkeypatch.setattr("hydrodask.engine.store.cache.package_fingerprint", lambda: edited)
    run(study)
    after = {path.name for path in store.glob("*-*")}
    assert before
    assert after
    assert not before & after


def test_a_module_with_no_source_is_an_error():
    with pytest.raises(ModuleNotFoundError, match=r"no source of hydrodask\.moved"):
        fingerprint.fingerprint("hydrodask.moved")


def test_pruning_keeps_a_table_that_a_user_put_in_an_entry(tmp_path):
    old = Store(Folder(str(tmp_path))).entry("flow", rule="q30")
    old.finish()
    old.write("mine.csv", b"a,b\n")
    store = Store(Folder(str(tmp_path)))
    store.entry("flow", rule="none")
    store.prune()
    assert old.names() == ["mine.csv"]
