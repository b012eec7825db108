import pytest

import hydrodask
from tests import cases

CLOSE_SITES = "[method]\nsite_spacing_km = 0.5\n[compute]\nblock_size = 32"


@pytest.fixture(scope="session")
def study(tmp_path_factory):
    """A small study of several blocks. Change none of its files."""
    return cases.rough_country(0).write(tmp_path_factory.mktemp("study"), CLOSE_SITES)


@pytest.fixture(scope="session")
def whole(study, client):
    return hydrodask.run(study, scheduler=client)


@pytest.fixture(scope="session", params=["glaciers", "grid"])
def other_demo(request, client, tmp_path_factory):
    folder = tmp_path_factory.mktemp(request.param)
    return hydrodask.demo(folder, case=request.param, scheduler=client)
