import pytest

import hydrodask


@pytest.fixture
def grid(client, tmp_path):
    """`grid(study, key=value)` runs a study with these keys of [grid] changed."""

    def run(study, output="out", **keys):
        settings = {f"grid.{key.replace('__', '.')}": value for key, value in keys.items()}
        return hydrodask.grid(study, output=tmp_path / output, settings=settings, scheduler=client)

    return run
