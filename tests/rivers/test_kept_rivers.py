"""A folder keeps the rivers that were derived in it, and a killed derivation resumes."""

import shutil
from contextlib import suppress

import numpy as np
import pandas as pd

from hydrodask.config.terrain import Terrain
from hydrodask.engine.store.cache import Store
from hydrodask.engine.store.folder import Folder
from hydrodask.methods.rivers.inputs.routing import DerivedRivers, Routing
from hydrodask.methods.rivers.network import derive, keeping
from hydrodask.methods.rivers.network.routing import tiles
from tests import cases
from tests.rivers.routed import Backwards, derived, stored
from tests.rivers.test_tiled_routing import GRID, country

BARE = {"terrain.rivers": None, "terrain.min_drainage_km2": 2, "method.min_flow_m3s": 1e3}


def networks(output):
    return {path.name for path in output.glob("store/rout*")}


def test_rivers_outlive_an_upgrade_and_a_move_but_not_a_change(run, tmp_path, monkeypatch):
    case = cases.v_valley(rows=100, cell_m=50.0)
    sites, first = run(case.write(tmp_path / "a"), BARE).sites, networks(tmp_path / "out")
    shutil.move(tmp_path / "a", tmp_path / "b")
    monkeypatch.setattr("hydrodask.engine.store.cache.package_fingerprint", lambda: "0" * 12)
    store = Store(Folder(str(tmp_path / "out/store")))
    store.entry("terrain")
    store.prune()  # as a run of another method does
    pd.testing.assert_frame_equal(run(tmp_path / "b/study.toml", BARE).sites, sites)
    assert networks(tmp_path / "out") == first

    seen = [first]
    for height_m, min_km2 in ((0, 3), (1, 3)):
        case.dem[50, 3] += height_m
        run(case.write(tmp_path / "b"), BARE | {"terrain.min_drainage_km2": min_km2})
        seen.append(networks(tmp_path / "out"))
    assert list(map(len, seen)) == [1, 1, 1]
    assert len(set.union(*seen)) == 3


def test_the_hash_by_which_stored_rivers_are_found_stays_the_same():
    dem = np.arange(GRID.window.size).reshape(GRID.window.shape) % 97.0
    with stored(np.where(dem == 5, np.nan, dem), GRID) as (work, terrain):
        assert keeping.heights_digest(work, terrain) == "1009b799af9f45e8"


class Stopping(Backwards):
    """Stops at every seventh task, before its done marker is written."""

    def __init__(self):
        self.done, self.started = [], 0

    def build(self, entry, label, tasks):
        for name in entry.pending(tasks):
            result, self.started = tasks[name](), self.started + 1
            if self.started % 7 == 0:
                raise KeyboardInterrupt
            entry.mark_done(name, result)
            self.done.append((entry.name, name))
        return entry.task_results(tasks)


def test_a_derivation_that_is_stopped_again_and_again_repeats_no_finished_task(monkeypatch):
    dem, rivers = country(1), DerivedRivers(Routing("dem", GRID, None), 30, 0)
    paths, levelled_m, _ = derived(dem, GRID, 30)
    monkeypatch.setattr(tiles, "SIDE", 12)
    with stored(dem, GRID) as (work, terrain):
        work.runner, found = Stopping(), None
        while not found:
            with suppress(KeyboardInterrupt):
                found = derive.derive_network(work, Terrain(dem="dem.tif"), rivers, terrain, [])
        assert len(set(work.runner.done)) == len(work.runner.done) > 40
        assert not [name for name in work.store.folder.names() if name.startswith("routing")]
        again = found[0].reach_paths().sort_values("reach_id", ignore_index=True)
        pd.testing.assert_frame_equal(again, paths, check_exact=True)
        np.testing.assert_array_equal(found[1].read(GRID.window), levelled_m)
