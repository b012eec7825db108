import pytest

from hydrodask import InputError
from hydrodask.config.loading import load_study, parse_value
from tests.cases import STUDY


@pytest.fixture
def study(tmp_path):
    (tmp_path / "study.toml").write_text(STUDY, "utf-8-sig")
    return tmp_path / "study.toml"


def test_paths_are_taken_from_the_study_and_may_gain_options(study):
    loaded = load_study(study, {"terrain.dem.crs": "EPSG:4326", "discharge.gauges.0.area_km2": 7})
    assert (loaded.terrain.dem.path, loaded.terrain.dem.crs) == (
        str(study.parent / "dem.tif"),
        "EPSG:4326",
    )
    assert loaded.discharge.gauges[0].area_km2 == 7


def test_presets_and_overrides_stack(study):
    costs = load_study(study, {"preset": "authors-code", "costs.land_shares.120.grass": 0.5}).costs
    assert (costs.forest_usd_ha, costs.dam_nok) == (13187, 720)
    assert costs.land_share_table()[[10, 11, 12, 120]].tolist() == [
        [0, 1, 0],
        [0, 0, 0],
        [1, 0, 0],
        [0, 0, 0.5],
    ]


def test_typed_values():
    assert [parse_value(text) for text in ("0.07", "q30", "[1, 2]", "true")] == [
        0.07,
        "q30",
        [1, 2],
        True,
    ]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (
            {"method.site_spacing": 3},
            "unknown key 'method.site_spacing'. Did you mean 'site_spacing_km'",
        ),
        ({"costs.discount": 0.1}, "Did you mean 'discount_rate'"),
        ({"terain.dem": "a.tif"}, "Did you mean 'terrain'"),
        (
            {"layers.gdp_per_capita": {"pth": "a.tif"}},
            "'layers.gdp_per_capita.pth'. Did you mean 'path'",
        ),
        ({"preset": "papr"}, "Did you mean 'paper'"),
        (
            {"costs.discount_rate": 10},
            "'costs.discount_rate' is wrong: it should be less than 1, not 10",
        ),
        ({"costs.discount_rate": float("nan")}, "'costs.discount_rate' is wrong"),
        ({"method.environmental_flow": "q300"}, "'q300' is not a rule"),
        ({"method.scenario": "ful"}, "should be 'unused' or 'full'"),
        ({"bbox": [0, 5, 1, 4]}, "west, south, east, north"),
        ({"discharge.reaches": "q.nc", "discharge.runoff": 500}, "takes one source"),
        ({"discharge.gauges.3.area_km2": 1}, "'discharge.gauges' has no '3'"),
        ({"exclusions": [{"name": "parks"}]}, "'exclusions.0.path' is missing"),
    ],
)
def test_wrong_keys_and_values_are_named(study, settings, message):
    with pytest.raises(InputError, match=message) as raised:
        load_study(study, settings)
    assert str(raised.value).startswith(str(study))
