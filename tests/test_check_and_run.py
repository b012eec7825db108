"""`check` shows whatever a run would refuse or warn of from the inputs alone."""

import pytest
import shapely

import hydrodask
from hydrodask.config.loading import make_study
from hydrodask.config.mistakes import study_warnings
from hydrodask.methods.rivers import size as river_size
from tests import valley_study
from tests.glaciers import valley
from tests.grid import worlds

FAR = {"path": "far.gpkg"}
WARNED = {
    "exclusions.1 (far.gpkg) covers no cell": {"exclusions": [{"path": "cliffs.gpkg"}, FAR]},
    "inclusions.0 (far.gpkg) covers no cell": {"inclusions": [FAR]},
    "name holds =SUM(A1)": {"layers.soft_rock": {"path": "countries.gpkg", "where": "name = 'x'"}},
    "If they are swapped": {"bbox": [9.1, 46, 8.9, 48]},
    "No site lies inside bbox": {},
    "Is it lon = 9.01, lat = 46.9?": {
        "discharge.gauges.0.lon": 46.9,
        "discharge.gauges.0.lat": 9.01,
    },
    "ignores layers.protected_areas": {"layers.protected_areas": "cliffs.gpkg"},
    "layers.biomass names no units": {"layers.biomass": "carbon.tif"},
    "higher than any land": {"terrain.dem.units": "km"},
}
REFUSED = {
    "sites on one reach": {"method.site_spacing_km": 1e-4},
    "needs|no borders": {"layers.countries": None},
    "not units of biomass": {"layers.biomass.units": "m"},
}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("valley")
    valley_study.write_shapes(folder / "far.gpkg", [shapely.box(0, 0, 1e3, 1e3)])
    return valley_study.write(folder)


def assert_agree(study, settings, results, expected):
    shown, warned = hydrodask.check(study, settings=settings).attrs, results.summary["warnings"]
    assert shown["read_through"]
    assert set(warned) <= set(shown["warnings"])
    for words in expected:
        assert any(words in warning for warning in warned), words


def test_warnings_of_a_river_study(study, run):
    settings = {key: value for mistake in WARNED.values() for key, value in mistake.items()}
    assert_agree(study, settings, run(study, settings), WARNED)


@pytest.mark.parametrize("words", REFUSED)
def test_refusals_of_a_river_study(study, run, words):
    errors = []
    for command in (lambda *given: hydrodask.check(given[0], settings=given[1]), run):
        with pytest.raises(hydrodask.InputError, match=words) as raised:
            command(study, REFUSED[words])
        errors.append(str(raised.value))
    assert errors[0] == errors[1]


def test_warnings_that_led_up_to_a_refusal_are_shown(study, command):
    slips = ("--set", "terrain.dem.units=km", "--set", "method.site_spacing_km=1e-4")
    status, _, errors = command("check", study, *slips)
    assert (status, "higher than any land" in errors) == (2, True)


def test_a_large_study_is_only_opened_unless_asked(study, command, monkeypatch):
    monkeypatch.setattr(river_size, "MAX_CELLS", 0)
    feet = ("--set", "terrain.dem.units=km")
    for flags, read_through in (((), False), (("--full",), True)):
        out = command("check", study, *feet, *flags)[1]
        assert ("higher than any land" in out, "--full" not in out) == (read_through,) * 2


@pytest.mark.parametrize("method", ["glaciers", "grid"])
def test_warnings_of_the_other_methods(client, tmp_path, method):
    settings = {"method.max_wall_m": 1, "layers.gdp_per_capita": 1}
    expected = ["ignores layers.gdp_per_capita, method.max_wall_m"]
    if method == "glaciers":
        study, settings["glaciers.runoff"] = valley.write(tmp_path), 2
        expected.append("check its units")
    else:
        study = worlds.write(worlds.world(), tmp_path)
    results = getattr(hydrodask, method)(study, settings=settings, scheduler=client)
    assert_agree(study, settings, results, expected)


def test_only_what_no_method_of_the_study_reads_is_called_ignored():
    files = dict.fromkeys(("network", "elevation", "land", "climate"), "a.nc")
    given = {"grid": files, "costs": {"discount_rate": 0.05}, "bbox": [170, -20, -170, 0]}
    (warning,) = study_warnings(make_study(given, "s.toml"), "grid")
    assert "ignores costs.discount_rate. Its costs go under [grid.costs]" in warning
    assert not study_warnings(make_study(given | {"discharge": {"runoff": 9}}, "s.toml"), "grid")
