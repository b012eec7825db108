from types import SimpleNamespace

import numpy as np
import pytest

from hydrodask.config.loading import load_study
from hydrodask.engine.cluster.connect import ClusterOptions
from hydrodask.engine.workspace import open_workspace
from hydrodask.methods.rivers.design.block import Block, site_records
from hydrodask.methods.rivers.design.models import design_model
from hydrodask.methods.rivers.inputs.load_inputs import open_inputs
from hydrodask.methods.rivers.stages.prepare import prepare_inputs


@pytest.fixture
def prepared(client, tmp_path):
    """`prepared(study, settings)` gives the model, flows and sites of a study of one block.

    `block()` is all of its sites, and `block(i)` one of them.
    """

    def prepare(path, settings):
        study = load_study(path, {"preset": "engineered"} | settings)
        with open_workspace(study, tmp_path / "out", ClusterOptions(scheduler=client)) as work:
            done = prepare_inputs(work, study, open_inputs(study))
        (name,) = done.sites.blocks.site_counts()
        network, sites = done.sites.blocks.network(name), site_records(done.sites.read(name))

        def block(index=None):
            return Block(done.raster_stack, network, sites if index is None else sites[[index]])

        return SimpleNamespace(
            model=design_model(study),
            flows=done.flow.of(network.reaches["number"]),
            nodes=network.nodes[sites["node"]],
            block=block,
            cell_sizes=done.raster_stack.elevation_m.grid.cell_sizes(),
        )

    return prepare


@pytest.fixture(scope="session")
def seasonal_flow():
    """Twelve years of a river with a wet season, storms, and wet and dry years."""
    random, days = np.random.default_rng(3), np.arange("2001", "2013", dtype="M8[D]")
    season = np.exp(np.sin(2 * np.pi * np.arange(len(days)) / 365.25))
    years = random.lognormal(0, 0.2, 13)[np.arange(len(days)) // 366]
    return days, 20 * season * years * random.lognormal(0, 0.3, len(days))
