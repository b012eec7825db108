"""`prepare`, `evaluate` and `select`."""

import dask_geopandas
import geopandas as gpd
import pytest
import shapely
from pandas.testing import assert_frame_equal

import hydrodask
from hydrodask import evaluate, select
from tests import cases

BOX = (10.0101, 45.9401, 10.0601, 45.9801)
AREA = gpd.GeoDataFrame(geometry=[shapely.box(*BOX)], crs=4326)


@pytest.fixture(scope="module")
def sites(study, client, tmp_path_factory):
    return hydrodask.prepare(study, output=tmp_path_factory.mktemp("stages"), scheduler=client)


@pytest.fixture(scope="module")
def in_box(study, client, tmp_path_factory):
    output = tmp_path_factory.mktemp("box")
    return hydrodask.run(study, output=output, settings={"bbox": BOX}, scheduler=client)


@pytest.mark.parametrize("settings", [{}, {"preset": "engineered"}])
def test_three_calls_give_what_a_run_gives(run, study, client, tmp_path, settings):
    results = run(study, settings)
    sites = hydrodask.prepare(study, output=results.path, settings=settings, scheduler=client)
    candidates = evaluate(sites)
    assert isinstance(candidates, dask_geopandas.GeoDataFrame)
    found = candidates.compute()
    assert candidates.dtypes.equals(found.dtypes)
    found = found.sort_values(["lcoe_usd_kwh", "site_id", "kind"], ignore_index=True)
    assert_frame_equal(found, results.candidates.drop(columns="selected"), check_exact=True)
    assert_frame_equal(select(candidates), results.plants, check_exact=True)
    assert_frame_equal(select(found), results.plants, check_exact=True)


@pytest.mark.parametrize(
    "chosen",
    [
        lambda sites: sites.cx[BOX[0] : BOX[2], BOX[1] : BOX[3]].repartition(npartitions=1),
        lambda sites: sites[sites.within(AREA.geometry[0])][["site_id"]].persist(),
        lambda sites: sites.sjoin(AREA),
        lambda sites: sites[sites.within(AREA.geometry[0])].spatial_shuffle(npartitions=2),
        lambda sites: sites.compute().clip(AREA).set_index("site_id"),
    ],
)
def test_filtered_sites_give_the_plants_of_that_bbox(sites, in_box, whole, chosen):
    assert 1 < len(in_box.plants) < len(whole.plants)
    assert_frame_equal(select(evaluate(chosen(sites))), in_box.plants, check_exact=True)


def test_selection_is_among_the_candidates_that_are_left(sites, in_box, whole):
    candidates = evaluate(sites)
    inside = candidates.cx[BOX[0] : BOX[2], BOX[1] : BOX[3]]
    assert_frame_equal(select(inside), in_box.plants, check_exact=True)
    dams = select(candidates[candidates["kind"] == "dam"])
    assert set(dams["kind"]) == {"dam"}
    assert len(dams) > (whole.plants["kind"] == "dam").sum()


def test_no_sites_give_no_plants(sites, whole):
    candidates = evaluate(sites[sites["lon"] > 100])
    assert len(candidates) == 0
    assert list(select(candidates)) == list(whole.plants)
    assert select(evaluate(sites).compute().iloc[:0]).empty


def test_what_cannot_be_followed_is_refused(sites, study, whole, client, tmp_path):
    with pytest.raises(hydrodask.InputError, match=r"rows are new, or changed in .*grid_km"):
        evaluate(sites.assign(grid_km=7.0))
    with pytest.raises(hydrodask.InputError, match="no column 'site_id'"):
        evaluate(sites.drop(columns="site_id"))
    with pytest.raises(hydrodask.InputError, match="no call of `evaluate`"):
        select(sites)
    with pytest.raises(hydrodask.InputError, match="Give the frame that `prepare` returned"):
        evaluate(study)
    for stage, table in ((evaluate, whole.sites), (select, whole.candidates)):
        with pytest.raises(hydrodask.InputError, match="these are a finished run's"):
            stage(table)
    hydrodask.prepare(study, output=tmp_path, scheduler=client)
    with pytest.raises(hydrodask.InputError, match="any of several calls"):
        evaluate(sites.compute().sjoin(AREA))


def test_a_frame_does_not_outlive_its_inputs_or_its_store(run, client, tmp_path):
    study = cases.rough_country(0).write(tmp_path)
    sites = hydrodask.prepare(study, output=tmp_path / "out", scheduler=client)
    cases.rough_country(1).write(tmp_path)
    with pytest.raises(hydrodask.InputError, match="input file has changed"):
        evaluate(sites)
    run(study)
    with pytest.raises(hydrodask.InputError, match="no longer in the store"):
        sites.compute()
