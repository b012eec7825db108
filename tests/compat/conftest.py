"""Each test here runs once for each release that `pin_release.py` has pinned."""

import json
import tarfile
from pathlib import Path

import pytest

RELEASES = sorted((Path(__file__).parent / "releases").glob("*/"))
assert RELEASES, "no release is pinned"


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def release(request):
    return request.param


@pytest.fixture
def pinned(release):
    return json.loads((release / "surface.json").read_text())


@pytest.fixture
def unpack(release, tmp_path):
    """`unpack(method)` gives a copy of the study's folder, with `results/` as it was written."""

    def unpack_study(method, name="study"):
        with tarfile.open(release / f"{method}.tar.xz") as archive:
            archive.extractall(tmp_path / name, filter="data")
        return tmp_path / name

    return unpack_study
