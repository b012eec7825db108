import pytest

import hydrodask
from tests.glaciers import valley


@pytest.fixture
def study(tmp_path):
    return valley.write(tmp_path)


@pytest.fixture
def glaciers(client, tmp_path):
    """`glaciers(study, {key: value})` gives the results, in this test's folder `out`."""

    def run(study, settings=None, output="out"):
        options = {"output": tmp_path / output, "settings": settings, "scheduler": client}
        return hydrodask.glaciers(study, **options)

    return run
