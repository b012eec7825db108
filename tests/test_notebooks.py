import os
import re
from pathlib import Path

import nbclient
import nbformat
import pytest

ROOT = Path(__file__).parent.parent
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))


def test_notebooks_are_stored_without_outputs():
    assert len(NOTEBOOKS) == 3
    for path in NOTEBOOKS:
        assert not any(cell.get("outputs") for cell in nbformat.read(path, 4).cells), path


@pytest.mark.slow
@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_runs_in_an_empty_folder(path, tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT), prepend=os.pathsep)
    notebook = nbclient.execute(nbformat.read(path, 4), cwd=tmp_path, timeout=900)
    shown = str([cell.get("outputs") for cell in notebook.cells])
    assert not re.findall(r"\w+Warning: .{,80}", shown)
    assert ("evaluate sites" in shown) == ("hydrodask.progress" not in path.read_text("utf-8"))
    assert (tmp_path / "hydrodask-demo/results/report.html").exists()
