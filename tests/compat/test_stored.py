"""What a release stored opens whole, and its study runs again in the same folder."""

import json

import pandas as pd
import pytest
import rasterio
import xarray as xr

import hydrodask
from tests.compat.surface import METHODS, read

# Each method's class of results, and the file behind each of its tables.
RESULTS = {
    "rivers": (
        "Results",
        {name: f"{name}.parquet" for name in ("sites", "candidates", "plants", "footprints")}
        | {"measures": "measures.parquet", "countries": "countries.csv"},
    ),
    "glaciers": (
        "GlacierResults",
        {
            name: f"glacier_{name}.csv"
            for name in ("regions", "countries", "years", "curves", "largest")
        }
        | {"glaciers": "glaciers.parquet", "reservoirs": "glacier_reservoirs.parquet"},
    ),
    "grid": (
        "GridResults",
        {
            name: f"grid_{name}.csv"
            for name in ("countries", "continents", "supply_curves", "sensitivity", "large_cells")
        }
        | {"potential": "potential.nc"},
    ),
}
# These say how a run came about, and not what it found.
PROVENANCE = {"seconds", "settings", "inputs", "warnings", "format_version", "hydrodask_version"}
# Flags that came after format 1. They raise the flagged shares, and change nothing else.
LATER_FLAGS = "(; )?(on level water|near an existing dam)"
FLAGGED_SHARES = {"feasible_flagged_share", "profitable_flagged_share"}


def assert_holds(new, old, label):
    """`new` has all the figures of `old`, and may have more columns or keys."""
    if isinstance(old, xr.Dataset):
        xr.testing.assert_allclose(new[list(old)], old, rtol=1e-5)
    elif isinstance(old, pd.DataFrame):
        pd.testing.assert_frame_equal(_plain(new[old.columns]), _plain(old), rtol=1e-6, obj=label)
    elif isinstance(old, dict):
        for key in old.keys() & FLAGGED_SHARES:
            assert new[key] >= old[key], f"{label}: {key}"
        for key in old.keys() - PROVENANCE - FLAGGED_SHARES:
            assert_holds(new[key], old[key], f"{label}: {key}")
    elif isinstance(old, list):
        assert len(new) == len(old), label
        for new_item, old_item in zip(new, old, strict=True):
            assert_holds(new_item, old_item, label)
    else:
        assert new == (pytest.approx(old, rel=1e-6) if isinstance(old, float) else old), label


def _plain(table):
    """Without what depends on the reader: types of columns, and how a blank is held."""
    if "geometry" in table:
        table = table.set_geometry(table.normalize()).to_wkt(rounding_precision=6)
    cells = pd.DataFrame(table).astype(object)
    if "flags" in cells:
        cells["flags"] = cells["flags"].replace(LATER_FLAGS, "", regex=True).astype(object)
    return cells.where(cells.notna() & (cells != ""), None).reset_index(drop=True)


@pytest.mark.parametrize("method", ["rivers", "glaciers", "grid"])
def test_results_open_whole(method, unpack):
    stored, (kind, tables) = unpack(method, "untouched") / "results", RESULTS[method]
    results = hydrodask.open_results(unpack(method) / "results")
    assert isinstance(results, getattr(hydrodask, kind))
    assert_holds(results.summary, read(stored / "summary.json")[""], "summary")
    for name, file in tables.items():
        assert_holds(getattr(results, name), read(stored / file)[""], name)


def test_stored_results_give_the_analyses_that_they_gave(unpack):
    folder = unpack("rivers") / "results"
    results, files = hydrodask.open_results(folder), list(folder.glob("analyses/*.csv"))
    assert files
    for file in files:
        found = getattr(hydrodask.analysis, file.stem)(results)
        assert_holds(found.table, pd.read_csv(file), file.stem)
        assert found.figure.svg.startswith("<svg")


@pytest.mark.parametrize("method", ["rivers", "glaciers"])  # a grid store has no Zarr array
def test_the_arrays_of_a_store_open_with_xarray(method, unpack):
    nodes = (unpack(method) / "results/store").rglob("zarr.json")
    arrays = [n.parent for n in nodes if json.loads(n.read_text())["node_type"] == "array"]
    assert arrays
    for array in arrays:
        with xr.open_zarr(array.parent, consolidated=False, chunks=None) as group:
            assert group[array.name].notnull().any(), array


@pytest.mark.parametrize("method", METHODS)
def test_a_store_opens_as_a_zarr_group(method, unpack):
    with xr.open_zarr(unpack(method) / "results/store", consolidated=False) as store:
        assert store.attrs["format_version"] >= 1


@pytest.mark.parametrize("method", METHODS)
def test_a_study_runs_again_in_place_to_the_same_results(method, unpack, client):
    stored, folder = unpack(method, "untouched") / "results", unpack(method)
    results = getattr(hydrodask, METHODS[method])(folder / "study.toml", scheduler=client)
    assert_holds(results.summary, read(stored / "summary.json")[""], "summary")
    opened = hydrodask.open_results(folder / "results")
    for name, file in RESULTS[method][1].items():
        assert_holds(getattr(results, name), read(stored / file)[""], name)
        if file.endswith(".csv"):
            tables = getattr(opened, name), getattr(results, name)
            pd.testing.assert_frame_equal(*tables, check_exact=True, obj=name)
    for file in [*stored.glob("*.*"), *stored.glob("analyses/*")]:
        again = folder / "results" / file.relative_to(stored)
        if not file.name.startswith("."):
            assert again.exists()
            assert_holds(read(again), read(file), file.name)


@pytest.mark.parametrize("method", METHODS)
def test_a_rerun_leaves_nothing_of_a_releases_cache_but_derived_rivers(method, unpack, client):
    folder = unpack(method)
    old = set(folder.glob("results/store/*-*"))
    getattr(hydrodask, METHODS[method])(folder / "study.toml", scheduler=client)
    assert old
    left = [entry.name.partition("-")[0] for entry in old if entry.exists()]
    assert left == ["routed"] * (method == "rivers")


def test_derived_rivers_are_kept_for_as_long_as_the_heights_are_the_same(unpack, client):
    stored, folder = (
        read(unpack("rivers", "untouched") / "results/sites.parquet")[""],
        unpack("rivers"),
    )
    (network,) = folder.glob("results/store/routed-*")
    for _ in range(2):  # the release's copy of the DEM is gone by the second time
        sites = hydrodask.run(folder / "study.toml", scheduler=client).sites
        assert_holds(sites, stored, "sites")
        (folder / "dem.tif").touch()
    assert list(folder.glob("results/store/routed-*")) == [network]

    folder = unpack("rivers", "changed")
    with rasterio.open(folder / "dem.tif", "r+") as dem:
        dem.write(dem.read() + 1)
    sites = hydrodask.prepare(folder / "study.toml", scheduler=client).compute()
    assert len(sites)
    assert len(list(folder.glob("results/store/routed-*"))) == 2
