import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import hydrodask
from hydrodask.methods.rivers.kernels.connectivity import connectivity
from hydrodask.methods.rivers.portfolio.river_tree import tree_of
from tests import cases


@pytest.mark.parametrize(
    ("parent", "length", "barred", "index"),
    [
        ([-1, 0], [5, 5], [], 100),
        ([-1, 0], [5, 5], [1], 50),
        ([-1, 0], [9, 1], [1], 81 + 1),
        ([-1, 0], [5, 5], [0], 100),  # a dam at the mouth divides nothing
        ([-1, 0, 0], [5, 3, 2], [1], 49 + 9),  # a fork
        ([-1, 0, 0], [5, 3, 2], [1, 2], 25 + 9 + 4),
        ([-1, 0, -1], [5, 5, 30], [1], (10 * 50 + 30 * 100) / 40),  # two basins
    ],
)
def test_worked_examples(parent, length, barred, index):
    barred = np.isin(np.arange(len(parent)), barred)
    assert connectivity(np.array(parent), np.array(length, float), barred)[0] == pytest.approx(
        index
    )


def test_each_barriers_loss_is_the_difference_that_it_makes():
    random = np.random.default_rng(0)
    for _ in range(30):
        parent = np.array([random.integers(-1, stretch) for stretch in range(15)])
        length, barred = random.uniform(0, 9, 15), random.random(15) < 0.3
        loss = connectivity(parent, length, barred)[1]
        for stretch, one in enumerate(np.eye(15, dtype=bool)):
            without, with_it = (
                connectivity(parent, length, b)[0] for b in (barred & ~one, barred | one)
            )
            assert loss[stretch] == pytest.approx(without - with_it, abs=1e-9)


def test_reaches_are_cut_at_sites_and_dams():
    marks = pd.DataFrame(
        [
            (0, 50, -1, False),
            (0, 10, 7, False),
            (1, 30, -1, False),
            (2, 20, -1, False),
            (2, 20, -1, True),
        ],
        columns=["number", "along_m", "site_id", "existing"],
    )
    tree = tree_of(marks, down=np.array([-1, 0, 0]))
    assert (tree.parent.tolist(), tree.length_m.tolist()) == ([-1, 0, 1, 1], [40, 10, 30, 20])
    assert tree.connectivity([])[0] == pytest.approx(64 + 4)
    assert tree.connectivity([tree.stretch_above[7]])[0] == pytest.approx(16 + 16 + 4)


@pytest.mark.parametrize("as_polygon", [False, True])
def test_existing_dams_count(client, tmp_path, as_polygon):
    case = cases.v_valley()  # 399 steps long, with a site 270 down it
    x, y = case.grid.centres(350, 50)
    dam = shapely.box(x - 50, y - 5, x + 50, y + 200) if as_polygon else shapely.Point(x + 300, y)
    gpd.GeoSeries([dam], crs=case.grid.crs).to_file(tmp_path / "dams.gpkg")
    study = case.write(
        tmp_path, '[[exclusions]]\npath = "dams.gpkg"\nexisting = true\nbuffer_km = 0.1'
    )
    options = {"include": "10001:dam", "exclude": 10000, "settings": {"compute.block_size": 128}}
    summary = hydrodask.portfolio(study, scheduler=client, **options).summary
    assert summary["connectivity_index_today"] == pytest.approx(100 * (350**2 + 49**2) / 399**2)
    assert summary["connectivity_index"] == pytest.approx(100 * (270**2 + 80**2 + 49**2) / 399**2)
