"""What results show in a notebook, and results that are opened lazily."""

import dask_geopandas
import matplotlib.figure
import pytest
from pandas.testing import assert_frame_equal

import hydrodask

HOSTILE = "<img src=x onerror=alert(1)>{{7*191}}$\\frac{$"


@pytest.fixture
def ax():
    return matplotlib.figure.Figure().subplots()


def test_a_map_has_every_plant_and_takes_any_column(whole, ax):
    assert whole.plot(ax) is ax
    assert len(ax.collections[-1].get_offsets()) == len(whole.plants)
    whole.plot(ax, column="kind")
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["dam", "diversion"]
    page = whole.explore(column="kind").get_root().render()
    assert all(f'"site_id": "{site}"' in page for site in whole.plants["site_id"])
    with pytest.raises(hydrodask.InputError, match="Did you mean 'head_m'"):
        whole.plot(ax, column="head")


@pytest.mark.parametrize("lazy", [False, True])
def test_the_other_methods_show_themselves(other_demo, ax, lazy):
    results = hydrodask.open_results(other_demo.path, lazy=lazy)
    assert results.plot(ax).collections
    assert "lcoe_usd_kwh" in results.explore().get_root().render()
    assert "GWh/yr" in results._repr_html_()
    if results.summary["method"] == "grid":
        assert bool(results.potential.chunks) == lazy
        assert results.potential.equals(other_demo.potential)
    else:
        assert isinstance(results.glaciers, dask_geopandas.GeoDataFrame) == lazy


def test_the_summary_has_the_totals_and_users_text_stays_text(whole, ax):
    results = hydrodask.open_results(whole.path)
    results.summary |= {"name": HOSTILE, "warnings": [HOSTILE]}
    results.plants["flags"] = HOSTILE
    assert f"<td>{whole.summary['feasible_gwh']:,.0f}</td>" in results._repr_html_()
    for page in (results._repr_html_(), results.explore(column="flags").get_root().render()):
        assert "<img" not in page.replace("\\u003c", "<")
        assert ">1337" not in page.replace("&gt;", ">")
    results.plot(ax, column="flags").figure.draw_without_rendering()


def test_a_study_with_no_plants_has_empty_maps(run, study, ax):
    results = run(study, {"bbox": [0, 0, 1, 1]})
    assert not results.plot(ax).collections
    assert "geoJson" not in results.explore().get_root().render()


@pytest.mark.filterwarnings("error::UserWarning", "ignore::hydrodask.HydrodaskWarning")
def test_a_map_is_styled_as_in_geopandas(whole, ax):
    whole.plot(ax, color="red", legend_kwds=None)
    assert ax.collections[-1].get_facecolor()[0].tolist() == [1, 0, 0, 1]
    whole.plot(ax, legend_kwds={"shrink": 0.5})
    assert ax.figure.axes[-1].get_ylabel() == "lcoe_usd_kwh"
    assert '"#000000"' in whole.explore(cmap="gray").get_root().render()


def test_the_wrong_argument_gets_a_remedy(whole):
    with pytest.raises(hydrodask.InputError, match='Write column="head_m"'):
        whole.plot("head_m")
    for name in hydrodask.analysis.__all__:
        if name.islower():
            with pytest.raises(hydrodask.InputError, match="Give what `run` returned"):
                getattr(hydrodask.analysis, name)(whole.plants)


def test_an_analysis_plots_on_to_axes(whole, ax):
    assert hydrodask.analysis.supply_curves(whole).plot(ax) is ax
    assert ax.lines


def test_lazy_results_have_the_same_rows(run, study, whole, ax, monkeypatch):
    monkeypatch.setattr("hydrodask.methods.rivers.summary.MAX_SITES_IN_ONE_FILE", 1)
    for path, in_parts in ((whole.path, False), (run(study).path, True)):
        lazy = hydrodask.open_results(path, lazy=True)
        assert (lazy.sites.npartitions > 1) == in_parts
        for table in ("sites", "candidates", "footprints"):
            frames = getattr(lazy, table).compute(), getattr(whole, table)
            order = frames[1].columns.intersection(["site_id", "kind"]).tolist()
            assert_frame_equal(*(frame.sort_values(order, ignore_index=True) for frame in frames))
        assert lazy.plants.equals(whole.plants)
        assert lazy.plot(ax).collections
