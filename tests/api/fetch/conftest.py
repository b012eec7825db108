import pytest

import hydrodask
from hydrodask.api.fetch import web
from hydrodask.api.fetch.command import SOURCES
from tests.api.fetch import services
from tests.api.fetch.server import serve

BOX = -115.65, 51.15, -115.5, 51.3


@pytest.fixture(autouse=True)
def _no_waiting(monkeypatch, request):
    if not request.node.get_closest_marker("live"):
        monkeypatch.setattr(web, "RETRY_AFTER_S", (0,) * len(web.RETRY_AFTER_S))


@pytest.fixture
def mirror():
    with serve(services.world()) as server:
        yield server


@pytest.fixture
def fetch(mirror, tmp_path):
    """`fetch("dams")` fetches rivers and dams into `tmp_path`; `fetch()` fetches everything."""

    def call(*only, **options):
        skip = [source.name for source in SOURCES[1:] if only and source.name not in only]
        region = {} if "outlet" in options else {"bbox": BOX}
        return hydrodask.fetch(
            **{"output": tmp_path, "skip": skip, **region, **options}, mirror=mirror.url
        )

    return call
