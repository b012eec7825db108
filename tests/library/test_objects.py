"""Studies made in Python, with objects where a file has paths."""

import pickle
import threading
from pathlib import Path

import dask.array
import dask_geopandas
import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from pandas.testing import assert_frame_equal

import hydrodask
from hydrodask.config.loading import load_study
from hydrodask.engine.objects.study import copy_to
from tests import cases
from tests.library.objects import as_objects

FLOW = pd.Series(cases.FLOW_M3S, cases.DAYS, name="discharge_m3s")
IN_LITRES = (1000 * FLOW).rename("Q")
IN_LITRES.attrs["units"] = "l/s"


def copies(results):
    return sorted(Path(results.path).glob("store/object-*/*.*.*"))


def test_the_bow_from_objects_gives_the_plants_of_its_files(run, shared):
    study = shared / "data/bow/study.toml"
    from_files = run(study, output="files")
    assert len(from_files.plants) > 20
    cases.assert_same_results(from_files, run(as_objects(study, chunks=300)))


@pytest.mark.slow
def test_every_layer_of_the_demo_may_be_an_object(run, demo, demo_study):
    results = run(hydrodask.Study(**as_objects(demo_study, masked=True)))
    cases.assert_same_results(demo, results)
    assert_frame_equal(demo.countries, results.countries)


def test_the_other_methods_take_objects(other_demo, client, tmp_path):
    method, study = other_demo.summary["method"], Path(other_demo.path).parent / "study.toml"
    results = getattr(hydrodask, method)(as_objects(study), output=tmp_path, scheduler=client)
    assert_frame_equal(other_demo.countries, results.countries, check_exact=True)
    if method == "grid":
        xr.testing.assert_equal(other_demo.potential, results.potential)
    else:
        assert_frame_equal(other_demo.glaciers, results.glaciers, check_exact=True)


def test_a_dict_takes_paths_and_its_output_from_the_working_folder(
    study, client, tmp_path, monkeypatch
):
    cases.rough_country(0).write(tmp_path)
    monkeypatch.chdir(tmp_path)
    given = {
        "terrain": {"dem": Path("dem.tif"), "rivers": {"path": Path("rivers.gpkg")}},
        "discharge": {"runoff": np.int64(900)},
    }
    assert hydrodask.run(given, scheduler=client).path == str(tmp_path / "results")


@pytest.mark.parametrize("preset", ["paper", "engineered"])
@pytest.mark.parametrize("settings", [{}, {"preset": "paper"}, {"preset": "engineered"}])
def test_a_study_object_takes_settings_as_its_file_does(study, preset, settings):
    given = {"preset": preset, "costs.discount_rate": 0.05}
    given |= {"method.selection": load_study(study, given).method.selection}  # named, if usual
    loaded = load_study(study, given)
    assert load_study(loaded, settings).model_dump() == (
        load_study(study, given | settings).model_dump()
    )


def test_a_study_is_checked_as_it_is_made_and_keeps_its_objects(study):
    with pytest.raises(hydrodask.InputError, match=r"terrain\.dme.*Did you mean 'dem'"):
        hydrodask.Study(terrain={"dme": "dem.tif"})
    made = pickle.loads(pickle.dumps(hydrodask.Study(discharge={"gauges": [FLOW]})))
    assert made.discharge.gauges[0].path.value.equals(FLOW)
    assert "path='<Series>'" in repr(made)
    one, same, other = (hydrodask.Study(discharge={"gauges": [q]}) for q in (FLOW, FLOW, 2 * FLOW))
    assert one == same != other


def test_objects_are_cached_by_content(run, study, capsys):
    first = run(given := as_objects(study))
    assert given["terrain"]["dem"].identical(as_objects(study)["terrain"]["dem"])
    assert len(copies(first)) == 3
    capsys.readouterr()
    run(as_objects(study, chunks=20))
    assert "read terrain" not in capsys.readouterr().err

    given = as_objects(study)
    given["terrain"]["dem"].load()
    run(given)
    given["terrain"]["dem"] *= 2  # the same object, with other values
    steeper = run(given)
    assert steeper.summary["theoretical_gwh"] == pytest.approx(2 * first.summary["theoretical_gwh"])
    assert len(copies(steeper)) == 3
    assert not list(Path(run(study).path).glob("store/object-*"))


def test_a_copy_that_lost_a_chunk_is_written_again(run, study, whole):
    (copy,) = [path for path in copies(run(as_objects(study))) if path.suffix == ".zarr"]
    (copy / "dem/c/0/0/0").unlink()
    cases.assert_same_results(whole, run(as_objects(study)))


def test_workers_alone_compute_a_lazy_map_and_only_near_the_dem(run, study):
    def people(block_info=None):
        (top, _), (left, _) = block_info[None]["array-location"]
        assert threading.current_thread() is not threading.main_thread()
        assert (top, left) == (4000, 18000)
        return np.ones(block_info[None]["chunk-shape"], "f4")

    chunks = (2000,) * 9, (2000,) * 18
    world = xr.DataArray(
        dask.array.map_blocks(people, chunks=chunks, meta=np.empty((0, 0), "f4")),
        {"y": 90 - (np.arange(18000) + 0.5) / 100, "x": (np.arange(36000) + 0.5) / 100 - 180},
    ).rio.write_crs(4326)
    lazy = run(study, {"layers.population": world})
    near = xr.ones_like(world.sel(y=slice(47, 45), x=slice(9, 11))).compute()
    assert lazy.plants["displaced_people"].sum() > 0
    cases.assert_same_results(lazy, run(study, {"layers.population": near}, "near"))


@pytest.mark.slow
@pytest.mark.parametrize(
    "change",
    [
        lambda dem: dem.squeeze(drop=True).T,
        lambda dem: dem.sortby("y"),
        lambda dem: dem.rename(x="lon", y="lat").drop_vars("spatial_ref"),
        lambda dem: dem.fillna(-7).rio.write_nodata(-7),
        lambda dem: dem.to_dataset(name="z").assign_attrs(made=pd.Timestamp(0), by=None),
    ],
)
def test_a_dem_may_be_laid_out_in_any_way(run, study, whole, change):
    dem = change(as_objects(study)["terrain"]["dem"])
    plants = whole.plants, run(study, {"terrain.dem": dem}).plants
    assert_frame_equal(*(each.drop(columns="geometry") for each in plants), rtol=1e-9)


@pytest.mark.parametrize(
    "flow",
    [
        IN_LITRES,
        FLOW.to_period("D"),
        FLOW.tz_localize("Asia/Kolkata"),
        FLOW.set_axis(FLOW.index.strftime("%Y-%m-%d")),
        FLOW.rename_axis("day").reset_index(),
        FLOW.rename_axis("time").to_xarray().assign_attrs(units="m3 s-1"),
    ],
)
def test_a_gauge_may_be_any_dated_object(flow):
    designs = pd.DataFrame({"kind": ["dam"], "head_m": [50.0], "wall_m": [200.0]})
    assert_frame_equal(hydrodask.price(designs, FLOW), hydrodask.price(designs, flow))


def understood(study, settings, key):
    table = hydrodask.check(study, settings=settings).set_index("input")
    return table.loc[key].drop("path").to_dict()


def test_the_units_in_a_tables_attrs_count_unless_the_study_names_others(study):
    key = "discharge.gauges.0"
    assert understood(study, {f"{key}.path": IN_LITRES}, key)["units"] == "l/s"
    named = {f"{key}.path": IN_LITRES, f"{key}.units": "ft3/s"}
    assert understood(study, named, key)["units"] == "ft3/s"


@pytest.mark.parametrize(
    ("key", "first"), [("glaciers.runoff", 1), ("layers.land_cover.legend", 0)]
)
def test_ids_that_count_up_are_kept(key, first, tmp_path):
    copy = copy_to(str(tmp_path), key, pd.Series([70, 50], pd.RangeIndex(first, first + 2)))
    assert pd.read_parquet(copy).to_numpy().tolist() == [[first, 70], [first + 1, 50]]


def test_a_dask_frame_serves_as_its_rows_do(study):
    rivers, key = as_objects(study)["terrain"]["rivers"], "terrain.rivers"
    lazy = dask_geopandas.from_geopandas(rivers, npartitions=2)
    assert understood(study, {key: lazy}, key) == understood(study, {key: rivers}, key)


def test_a_nodata_that_is_left_from_another_type_is_dropped(study, tmp_path):
    dem = as_objects(study)["terrain"]["dem"].rio.write_nodata(-9999)
    codes = dem.copy(data=np.full(dem.shape, 241, "u1"))  # which is -9999 as a byte
    copy = copy_to(str(tmp_path), "terrain.flow_directions", codes)
    assert (xr.open_zarr(copy, consolidated=False)["flow_directions"] == 241).all()


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"discharge.gauges": FLOW}, "Put it in a list"),
        ({"discharge.gauges": {"path": FLOW}}, "Put it in a list"),
        ({"discharge": FLOW}, "Give a dict that has it under its key"),
        ({"discharge.gauges.0.path": [FLOW, FLOW]}, "one object: merge or concatenate"),
        ({"discharge.gauges.0.path": FLOW.to_numpy()}, r"^.{,400}$"),
        ({"discharge.gauges.0.path": FLOW.reset_index(drop=True)}, "an index of dates"),
        ({"discharge.gauges.0.path": pd.concat({"a": FLOW.to_frame()}, axis=1)}, "several levels"),
        ({"exclusions": [gpd.GeoDataFrame({"a": [1]})]}, "no active geometry"),
    ],
)
def test_an_object_in_the_wrong_shape_gets_a_remedy(study, settings, said):
    with pytest.raises(hydrodask.InputError, match=said):
        hydrodask.check(study, settings=settings)


@pytest.mark.slow
def test_series_by_reach_and_gridded_runoff(run, study, tmp_path):
    ids = gpd.read_file(study.parent / "rivers.gpkg")["COMID"].to_numpy()
    table = pd.DataFrame(np.outer(FLOW, ids / 100), FLOW.index.rename("time"), ids)
    table.to_csv(tmp_path / "reaches.csv")
    by_reach = xr.DataArray(table.rename_axis(columns="rivid"), attrs={"units": "m3/s"})
    expected = run(study, {"discharge": {"reaches": tmp_path / "reaches.csv"}})
    for given in (table, by_reach.chunk(time=100)):
        cases.assert_same_results(expected, run(study, {"discharge": {"reaches": given}}))

    axes = {"time": FLOW.index, "lat": [46.5, 46.0, 45.5], "lon": [9.5, 10.0, 10.5]}
    depths = np.multiply.outer(FLOW.to_numpy(), np.ones((3, 3)))
    runoff = xr.DataArray(depths, axes, name="runoff", attrs={"units": "mm/day"})
    runoff.to_netcdf(tmp_path / "runoff.nc")
    expected = run(study, {"discharge": {"runoff": tmp_path / "runoff.nc"}})
    cases.assert_same_results(expected, run(study, {"discharge": {"runoff": runoff.chunk()}}))


def test_stations_as_points_and_countries_as_a_series(run, study, whole):
    site = whole.sites.nlargest(1, "drainage_km2")
    stations = site[["geometry"]].assign(id="a", area_km2=600).to_crs(32632)
    country = gpd.GeoDataFrame({"name": ["Italy"]}, geometry=[shapely.box(9, 45, 11, 47)], crs=4326)
    settings = {
        "discharge": {"stations": {"path": stations, "series": FLOW.to_frame("a")}},
        "layers": {"countries": country, "gdp_per_capita": pd.Series({"Italy": 30_000})},
    }
    sites = run(study, settings).sites
    assert sites["mean_flow_m3s"].max() == pytest.approx(FLOW.mean(), rel=1e-3)
    assert set(sites["gdp_per_capita"]) == {30_000}


def test_a_plant_is_excluded_by_its_own_row(run, study, whole):
    largest = whole.plants.nlargest(1, "energy_gwh").assign(fid="a", notes=[[1, 2]])
    for shape in (largest, largest.geometry.to_crs(3857)):
        sites = run(study, {"exclusions": [{"path": shape, "buffer_km": 0.3}]}).sites
        why = sites.set_index("site_id").loc[largest["site_id"], f"why_no_{largest['kind'].item()}"]
        assert why.item() == "excluded: exclusions.0"


def test_check_and_sweep_name_an_object_by_its_key_or_type(study, client, tmp_path):
    table = hydrodask.check(as_objects(study))
    assert list(table["path"]) == ["terrain.dem", "terrain.rivers", "discharge.gauges.0"]
    vary = {"discharge.gauges.0.path": [FLOW, 2 * FLOW]}
    swept = hydrodask.sweep(as_objects(study), vary, output=tmp_path, scheduler=client)
    assert list(swept.iloc[:, 0]) == ["<Series>"] * 2
    assert swept["theoretical_gwh"][1] == pytest.approx(2 * swept["theoretical_gwh"][0])


@pytest.mark.parametrize(
    ("key", "change", "said"),
    [
        ("dem", lambda dem: dem.drop_vars("spatial_ref"), r"^terrain\.dem: it has no coord"),
        ("dem", lambda dem: xr.concat([dem, dem], "band"), r"^terrain\.dem: .* holds 2 maps"),
        ("dem", lambda dem: dem.drop_vars(["x", "y"]), r"^terrain\.dem: it has no variable along"),
        ("dem", lambda dem: dem.to_numpy(), "'terrain.dem' is wrong: .*DataArray.*numpy.ndarray"),
        ("dem", lambda dem: dem.sel(y=slice(45, 47)), "empty along 'y'.*the axis's own order"),
        ("dem", lambda dem: FLOW, r"^terrain\.dem: it cannot be a Series\. Give a DataArray"),
        ("rivers", pd.DataFrame, r"^terrain\.rivers: .*Give a GeoDataFrame"),
        ("rivers", lambda r: r.assign(comid=1), r"^terrain\.rivers: .*several columns named"),
        (
            "rivers",
            lambda rivers: rivers.to_crs(3857).set_crs(None, allow_override=True),
            r"^terrain\.rivers: it has no CRS",
        ),
    ],
)
def test_an_error_names_the_key_of_the_object(run, study, key, change, said):
    with pytest.raises(hydrodask.InputError, match=said):
        run(study, {f"terrain.{key}": change(as_objects(study)["terrain"][key])})
