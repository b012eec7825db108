import pickle
import re
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib.colors import LightSource
from matplotlib.figure import Figure

from hydrodask.viz import charts
from hydrodask.viz.images import hillshade

NAMES = [r"$\bad$ <b>", 'a id="x" 中国']


def every_kind(labels, values):
    return [
        charts.LineChart({"a": (values, values), "b": ([], [])}, steps=True, points=True),
        charts.BarChart(labels, {"a": values}),
        charts.TornadoChart(labels, values, values, 5),
        charts.RasterChart(np.array([values or [np.nan]]), log=True),
    ]


@pytest.mark.parametrize("values", [[], [0, 0], [np.nan, np.inf], [5, 5], [-3, 1e12], [1e-12, 0]])
def test_charts_take_any_numbers(values):
    for chart in every_kind(["<a>\x01" * 30] * len(values), values):
        for element in ElementTree.fromstring(chart.svg).iter():
            places = [element.get(name, "") for name in ("x", "y", "width", "height", "d")]
            assert not any(word in "".join(places) for word in ("nan", "inf"))


def test_names_stay_text_and_a_long_one_is_whole_in_its_tooltip():
    names = [*NAMES, "long & " * 20]
    chart = charts.BarChart(names, dict.fromkeys(NAMES, (1, 2, 3)), title=NAMES[0])
    texts = list(ElementTree.fromstring(chart.svg).itertext())
    assert [texts.count(name) for name in names] == [3, 2, 1]


def test_the_svg_is_the_same_whatever_the_users_style():
    chart = charts.LineChart({"a": ([1, 2], [3, 4])}, title="t")
    copy = pickle.loads(pickle.dumps(chart))
    with matplotlib.rc_context({"font.size": 30, "axes.grid": True}):
        styled = copy.svg
        assert matplotlib.rcParams["svg.fonttype"] == "path"
    assert styled == chart.svg


def test_ids_do_not_collide_in_one_page():
    html = "".join(c.svg for values in ([1, 2], [2, 1]) for c in every_kind(["a", "b"], values))
    ids = re.findall(r' id="([^"]*)"', html)
    assert len(set(ids)) == len(ids)
    assert set() < set(re.findall(r'(?:url\(|href=")#(\w+)', html)) <= set(ids)
    assert "<style" not in html


def test_a_supply_curve_draws_on_any_axes_from_the_cheapest_plant():
    axes = Figure().subplots(1, 2)[1]
    plants = {"all": ([5, 1, 2, 7], [0.3, 0.1, np.nan, 0.9])}
    charts.supply_chart(plants, "GWh/yr", max_usd_kwh=0.5).draw(axes)
    assert axes.lines[0].get_xydata().tolist() == [[0, 0.1], [1, 0.1], [6, 0.3]]


def test_a_long_curve_is_thinned():
    energy, lcoe = np.random.default_rng(0).lognormal(size=(2, 100_000))
    assert len(charts.supply_chart({"all": (energy, lcoe)}, "GWh/yr").svg) < 60_000


@pytest.mark.parametrize(("east", "south"), [(0, 0), (0.5, 0.2), (-0.4, 0.1), (-3, -3)])
def test_hillshade_follows_the_cosine_law(east, south):
    rows, cols = np.mgrid[:3, :3]
    normal = np.array([-east, south, 1])
    cosine = LightSource(315, 45).direction @ normal / np.linalg.norm(normal)
    light = hillshade(30 * cols * east + 50 * rows * south, width_m=30, height_m=50)
    assert light[1, 1] == pytest.approx(max(cosine, 0), abs=1e-6)
