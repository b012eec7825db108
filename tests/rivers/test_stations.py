"""Whole runs from a table of stations, and what is wrong with such tables."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.gauged_flow import LARGE_KM2, Region
from hydrodask import InputError
from hydrodask.cli.run import show_run
from hydrodask.config.loading import make_study
from hydrodask.engine.cluster.connect import ClusterOptions
from hydrodask.engine.workspace import open_workspace
from hydrodask.methods.rivers.inputs.discharge import open_discharge
from hydrodask.methods.rivers.report.flow_error import short_names
from tests.cases import DAYS, FLOW_M3S, rough_country

CASE = rough_country(1)
GAUGED = CASE.reaches[:6]
IDS = [f"0{reach.id}" for reach in GAUGED]
FLOW = pd.DataFrame(
    np.outer(FLOW_M3S, [r.area_km2 * (1 + n / 50) / 2000 for n, r in enumerate(GAUGED)]),
    DAYS.rename("date"),
    IDS,
)


@pytest.fixture
def stations(tmp_path):
    lon, lat = CASE.grid.lonlat(*np.transpose([r.cells[len(r.cells) // 2] for r in GAUGED]))
    areas = [reach.area_km2 for reach in GAUGED]
    table = pd.DataFrame({"gauge_id": IDS, "gauge_lat": lat, "gauge_lon": lon, "area": areas})
    table.to_csv(tmp_path / "stations.csv", index=False)
    FLOW.to_csv(tmp_path / "wide.csv")
    return table


def opened(folder, series="wide.csv", start=None, **keys):
    given = {"stations": {"path": "stations.csv", "series": series} | keys, "start": start}
    study = make_study({"terrain": {"dem": "x"}, "discharge": given}, str(folder / "study.toml"))
    return open_discharge(study, CASE.grid)


def test_a_run_has_each_record_and_tells_its_error(run, stations, tmp_path, capsys):
    table = {"path": "stations.csv", "series": "wide.csv"}
    model = pd.DataFrame(
        {reach.id: FLOW_M3S * reach.area_km2 / 1000 for reach in CASE.reaches}, DAYS
    )
    model.to_csv(tmp_path / "model.csv")
    study = CASE.write(tmp_path, "[method]\nsite_spacing_km = 0.1")
    for more, words in (
        ({}, "interpolated between 6"),
        ({"reaches": "model.csv"}, "corrected by 6"),
    ):
        results = run(study, {"discharge": {"stations": table} | more})
        means = results.sites.groupby("reach_id")["mean_flow_m3s"].first()
        np.testing.assert_allclose(means[[reach.id for reach in GAUGED]], FLOW.mean(), rtol=1e-5)
        assert words in results.summary["flow_source"]
        error = results.summary["flow_error"]
        assert error["gauges"] == 6
        assert 0 < error["mean"] <= error["duration_curve"] + 1e-6 < 0.1
    with open(f"{results.path}/report.html", encoding="utf-8") as file:
        report = file.read()
    assert "Typical error of the flow" in report
    assert report.count(f"<title>wide.csv ({IDS[0]})") == 2  # in the plot and on the map
    show_run(results)
    assert "6 gauges left out in turn" in capsys.readouterr().out


def test_an_implausible_model_is_named_beside_a_gauge(run, stations, tmp_path):
    table = {"path": "stations.csv", "series": "wide.csv"}
    given = {"stations": table, "runoff": 90_000.0, "start": "2002-01-01"}
    said = " ".join(run(CASE.write(tmp_path), {"discharge": given}).summary["warnings"])
    assert "a runoff of 90,000 mm/yr" in said
    assert "changes nothing" not in said


def test_the_series_may_be_wide_long_or_a_file_each(stations, tmp_path):
    FLOW.rename_axis(columns="station").stack().rename("flow").to_csv(tmp_path / "long.csv")
    (tmp_path / "flow").mkdir()
    for station in IDS:
        FLOW[station].rename("flow").to_csv(tmp_path / f"flow/{station}.csv")
    for series in ("wide.csv", "long.csv", "flow", "flow/{id}.csv"):
        source = opened(tmp_path, series)
        assert str(tmp_path / "stations.csv") in source.files
        for record in source.records:
            (station,) = stations["gauge_id"][stations["area"] == record.area_km2]
            assert station in record.name
            np.testing.assert_allclose(record.flow_m3s, FLOW[station])


def test_stations_that_are_left_out(stations, tmp_path):
    stations.loc[0, "gauge_lat"] += 1
    stations.to_csv(tmp_path / "stations.csv", index=False)
    FLOW.assign(**{IDS[1]: FLOW[IDS[1]][:99]}).to_csv(tmp_path / "wide.csv")
    source = opened(tmp_path, start="2002-01-01", where=f"area > {stations['area'].min()}")
    assert len(source.records) == 3
    assert f"beyond the DEM, and are left out: {IDS[0]}." in source.warnings[0]
    assert "no flow in the study's period" in source.warnings[1]
    assert IDS[1] in source.warnings[1]


def test_a_station_with_no_flow_is_left_out_unless_all_are(stations, tmp_path):
    rest = FLOW[IDS[1:]]
    rest.to_csv(tmp_path / "wide.csv")
    FLOW.assign(**{IDS[0]: np.nan}).to_csv(tmp_path / "empty.csv")
    rest.rename_axis(columns="station").stack().rename("flow").to_csv(tmp_path / "long.csv")
    (tmp_path / "flow").mkdir()
    for station in rest:
        rest[station].rename("flow").to_csv(tmp_path / f"flow/{station}.csv")
    stations.assign(gauge_id=list("abcdef"), column=IDS).to_csv(tmp_path / "headed.csv")
    cases = [{"series": s} for s in ("wide.csv", "empty.csv", "long.csv", "flow", "flow/{id}.csv")]
    for keys in [*cases, {"path": "headed.csv"}]:
        source = opened(tmp_path, **keys)
        assert len(source.records) == 5
        left_out = "a" if "path" in keys else IDS[0]
        assert source.warnings[0].endswith(f"1 of the stations, which are left out: {left_out}.")
    with pytest.raises(InputError, match=r"no station of .* has a flow.*no such file.*id_column"):
        opened(tmp_path, "other/{id}.csv")
    with pytest.raises(InputError, match="Correct `date_column`"):
        opened(tmp_path, {"path": "wide.csv", "date_column": "when"})


@pytest.mark.parametrize("heading", ["area_sq_mi", "Area (mi²)", "area, sq. mi.", "drain_area_va"])
def test_areas_are_in_the_units_of_their_heading(stations, tmp_path, heading):
    miles = stations.assign(**{heading: stations["area"] / 1.609344**2}).drop(columns="area")
    miles.to_csv(tmp_path / "stations.csv", index=False)
    records = opened(tmp_path, area_column=heading).records
    np.testing.assert_allclose(sorted(r.area_km2 for r in records), sorted(stations["area"]))


def test_an_unknown_crs(stations, tmp_path):
    with pytest.raises(InputError, match=r"stations\.crs.*'EPSG:99999' is not a known CRS"):
        opened(tmp_path, crs="EPSG:99999")


def test_the_report_tells_gauges_apart():
    headings = ["/a/q.csv (Aare m3/s)", "/a/q.csv (Inn m3/s)"]
    assert short_names(headings) == ["q.csv (Aare m3/s)", "q.csv (Inn m3/s)"]
    assert short_names(["/a/10/q.csv", "/a/11/q.csv"]) == ["10/q.csv", "11/q.csv"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t.assign(gauge_id="a"), "line 3: 'a' in column 'gauge_id' is empty or comes"),
        (lambda t: t.assign(area=-999), "line 2: '-999' in column 'area' is not an area"),
        (lambda t: t.assign(gauge_lat=5.2e6), "is not a position.*crs"),
        (lambda t: t.assign(gauge_lat=0), "none of its stations lies within 50 km"),
        (lambda t: t.rename(columns={"area": "A"}), "Set discharge.stations.area_column"),
    ],
)
def test_a_wrong_table(stations, tmp_path, change, message):
    change(stations).to_csv(tmp_path / "stations.csv", index=False)
    with pytest.raises(InputError, match=message):
        opened(tmp_path)


@pytest.mark.slow
def test_swiss_flow_at_gauges_that_were_kept_back(shared, client, tmp_path):
    region = Region(shared / "data/switzerland", tmp_path)
    with open_workspace(region.study(), tmp_path, ClusterOptions(None, client, None)) as work:
        errors = region.errors(region.prepare(work, gauges=region.gauges("input")))
    close = errors["mean"] <= 0.2
    assert len(errors) >= 38
    assert close.mean() >= 0.6
    assert close[errors["area_km2"] > LARGE_KM2].mean() >= 0.8
