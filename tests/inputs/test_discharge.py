"""Each source of discharge, matched to a small network and read back as every reach's flow."""

import pickle
import re
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr

from hydrodask import InputError
from hydrodask.config.loading import make_study
from hydrodask.core.grid import Grid
from hydrodask.hydro.topology import depth_first
from hydrodask.io import time_steps
from hydrodask.methods.rivers.inputs.discharge import open_discharge
from hydrodask.methods.rivers.inputs.discharge.gauged import assign_gauges
from hydrodask.methods.rivers.inputs.discharge.series import ELEVATION
from tests.cases import write_raster

GRID = Grid("EPSG:4326", -1.0, 46.0, 0.01, 0.01, 100, 200)  # across Greenwich
DAYS = pd.date_range("2001-01-01", periods=59)
IDS, AREAS_KM2 = np.array([50, 30, 10, 20, 40]), np.array([1000.0, 600, 300, 200, 100])
FLOW = np.random.default_rng(0).gamma(2, 1, (5, len(DAYS))).astype("f4")
MM_DAY_KM2_M3S = 1 / 86.4


@dataclass
class Network:
    """10 and 20 join as 30; that and 40 join as 50. Each is one cell; 10 and 40 lie in the east."""

    ids: np.ndarray
    grid: Grid = GRID

    @property
    def table(self):
        rows, cols = np.array([[85, 55, 15, 15, 55], [15, 45, 165, 45, 165]])
        places = dict.fromkeys(("first_row", "last_row", "top", "bottom"), rows)
        places |= dict.fromkeys(("first_col", "last_col", "left", "right"), cols)
        links = {"down": [-1, 0, 1, 1, 0], "last_upstream": [4, 3, 2, 3, 4]}
        sizes = {"area_km2": AREAS_KM2, "mean_flow_m3s": [9, 5, 3, 1, np.nan], ELEVATION: 0.0}
        return pd.DataFrame({"reach_id": self.ids} | sizes | links | places)

    def cells(self, numbers):
        return [self.table.loc[[n], ["top", "left"]].to_numpy() for n in numbers]


@pytest.fixture
def flows(tmp_path):
    """`flows(reaches=…)` gives reaches × days, with the warnings and description in `attrs`."""
    lines = gpd.GeoDataFrame({"COMID": IDS}, geometry=[shapely.box(0, 0, 1, 1)] * 5, crs=4326)

    def read(network=None, columns=None, **discharge):
        network = network or Network(IDS)
        rivers = tmp_path / ("means.geojson" if columns else "rivers.geojson")
        if not rivers.exists():
            lines.assign(**columns or {}).to_file(rivers)
        given = {"terrain": {"dem": "dem.tif", "rivers": rivers.name}, "discharge": discharge}
        source = open_discharge(make_study(given, str(tmp_path / "study.toml")), network.grid)
        matched = source.match(network)
        series = pickle.loads(pickle.dumps(matched.series))
        whole = series.read(slice(0, series.count + 9), slice(0, len(series.days) + 9))
        part = slice(series.count // 2, series.count), slice(len(series.days) // 2, 9999)
        np.testing.assert_allclose(series.read(*part), whole[part], rtol=1e-6, atol=1e-12)
        scale = np.where(matched.series_index >= 0, matched.scale, np.nan)[:, None]
        frame = pd.DataFrame(whole[matched.series_index] * scale, network.ids, series.days)
        frame.attrs["said"] = " ".join([matched.description, *source.warnings, *matched.warnings])
        return frame

    return read


def qout(flow=FLOW, times=DAYS, order=(3, 0, 4, 2, 1), name="Qout", dims=("rivid", "time")):
    values = xr.DataArray(flow, {dims[0]: IDS, dims[1]: times}, dims, name)
    return values[list(order)]


def by_columns(folder):
    qout().T.to_pandas().to_csv(folder / "q.csv", sep=";", decimal=",")


def in_years(folder):
    qout()[:, 30:].T.to_netcdf(folder / "q_a.nc")
    qout(order=range(5))[:, :33].to_netcdf(folder / "q_b.nc")


def in_regions(folder):
    qout(order=(4, 0)).to_netcdf(folder / "q_1.nc")
    qout(order=(1, 3, 2)).to_netcdf(folder / "q_2.nc")


def three_hourly(folder):
    swing = np.tile(np.float32([0.5, 1.5]), 4 * len(DAYS))
    times = pd.date_range(DAYS[0], periods=len(swing), freq="3h")
    qout(np.repeat(FLOW, 8, axis=1) * swing, times).T.to_netcdf(folder / "q.nc")


def in_no_leap_litres(folder):
    times = xr.date_range("2001-01-01", periods=len(DAYS), calendar="noleap", use_cftime=True)
    values = qout(FLOW * 1000, times, name="Q", dims=("COMID", "Time"))
    values.assign_attrs(units="L s-1").to_netcdf(folder / "q.nc")


LAYOUTS = {
    "zarr": lambda folder: qout().to_zarr(folder / "q.zarr", consolidated=False),
    "row a reach": lambda folder: qout().to_pandas().to_csv(folder / "q.csv"),
    "long csv": lambda folder: qout().to_series().to_csv(folder / "q.csv"),
    "long parquet": lambda f: qout().to_dataframe().reset_index().to_parquet(f / "q.parquet"),
    "wide parquet": lambda f: qout().T.to_pandas().rename(columns=str).to_parquet(f / "q.parquet"),
} | {f.__name__: f for f in (by_columns, in_years, in_regions, three_hourly, in_no_leap_litres)}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts_of_a_series_for_each_reach(flows, tmp_path, layout, monkeypatch):
    monkeypatch.setattr(time_steps, "VALUES_AT_ONCE", 1000)
    LAYOUTS[layout](tmp_path)
    flow = flows(reaches="q*", start="2001-01-03")
    assert (flow.columns == DAYS[2:]).all()
    np.testing.assert_allclose(flow, FLOW[:, 2:], rtol=1e-6)


def test_ids_and_dates_that_do_not_fit(flows, tmp_path):
    qout(order=(0, 1, 2)).to_netcdf(tmp_path / "q.nc")
    flow = flows(reaches="q.nc")
    assert flow.isna().all(axis=1).tolist() == [False, False, False, True, True]
    assert "no flow for 2 of 5 reaches (20, 40)" in flow.attrs["said"]
    with pytest.raises(InputError, match=r"q\.nc: its ids \(50, 30, 10\) match no reach"):
        flows(Network(IDS + 1), reaches="q.nc")
    with pytest.raises(InputError, match="Choose dates from 2001-01-01 to 2001-02-28"):
        flows(reaches="q.nc", start="2010-01-01")


def test_gaps_are_not_zero(flows, tmp_path):
    holed = FLOW.copy()
    holed[:, 5:9], holed[1, 20], holed[2, 30] = np.nan, -9999, -0.003
    qout(holed).to_netcdf(tmp_path / "q.nc")
    flow = flows(reaches="q.nc")
    assert (flow.isna().sum(axis=1).tolist(), flow.iloc[2, 30]) == ([4, 5, 4, 4, 4], 0)
    assert "4 of 59 days" in flow.attrs["said"]
    assert "gaps in 1 of its 5 series" in flow.attrs["said"]


def test_undated_files_follow_each_other(flows, tmp_path):
    for name, part in (("q_9.nc", qout()[:, :9]), ("q_10.nc", qout()[:, 9:])):
        part.drop_vars("time").to_netcdf(tmp_path / name)
    with pytest.raises(InputError, match="step_hours"):
        flows(reaches="q_*.nc")
    flow = flows(reaches={"path": "q_*.nc", "start": "2001-01-01", "step_hours": 24})
    np.testing.assert_array_equal(flow, FLOW)


def test_months_weigh_by_their_days(flows, tmp_path):
    qout(FLOW[:, :2], pd.to_datetime(["2001-01-16", "2001-02-15"])).to_netcdf(tmp_path / "q.nc")
    flow = flows(reaches="q.nc")
    np.testing.assert_array_equal(flow, np.repeat(FLOW[:, :2], [31, 28], axis=1))
    assert "monthly: floods and low flows are smoothed away" in flow.attrs["said"]


def gauge(folder, number, reach=None, **options):
    pd.Series(FLOW[number], DAYS).to_csv(folder / f"gauge{number}.csv")
    if reach is not None:
        lon, lat = GRID.lonlat(*Network(IDS).cells([reach])[0][0])
        options = {"lon": lon + 0.004, "lat": float(lat), "area_km2": AREAS_KM2[reach]} | options
    return {"path": f"gauge{number}.csv"} | options


def test_several_gauges(flows, tmp_path):
    gauges = [gauge(tmp_path, 0, reach=1), gauge(tmp_path, 1, reach=3)]
    np.testing.assert_array_equal(flows(gauges=gauges).loc[[30, 20]], FLOW[:2])
    regimes = FLOW[[0, 0, 0, 1, 0]] / FLOW[[0, 0, 0, 1, 0]].mean(axis=1, keepdims=True)
    expected = regimes * AREAS_KM2[:, None] * MM_DAY_KM2_M3S
    np.testing.assert_allclose(flows(runoff=365.25, gauges=gauges), expected, rtol=1e-6)
    astray = flows(gauges=[*gauges, gauge(tmp_path, 2, reach=0, area_km2=20)])
    assert re.search(r"lies within 3 km: \S*gauge2\.csv\.", astray.attrs["said"])
    with pytest.raises(InputError, match=r"gauge2\.csv: .*'lon' and 'lat'"):
        flows(gauges=[*gauges, gauge(tmp_path, 2, area_km2=20)])
    with pytest.raises(InputError, match="has no 'area_km2'"):
        flows(gauges=[gauge(tmp_path, 0)])


@pytest.mark.parametrize("seed", range(20))
def test_sharing_out_against_a_plain_walk(seed):
    random = np.random.default_rng(seed)
    parents = np.array([random.integers(-1, n) if n else -1 for n in range(40)])
    number, count = depth_first(parents.astype(np.int64))
    order = np.argsort(number)
    down = np.where(parents < 0, -1, number[parents])[order]
    area_km2, gauge_reaches = (
        count[order] + random.random(40) / 2,
        random.choice(40, 4, replace=False),
    )

    def below(reach):
        return [reach, *below(down[reach])] if reach >= 0 else []

    def plain(reach):
        if on_the_way := [list(gauge_reaches).index(r) for r in below(reach) if r in gauge_reaches]:
            return on_the_way[0]
        for lower in below(reach):
            if above := [g for g, seat in enumerate(gauge_reaches) if lower in below(seat)]:
                return max(above, key=lambda g: area_km2[gauge_reaches[g]])
        return -1

    shared_out = assign_gauges(gauge_reaches, down, (number + count - 1)[order], area_km2)
    assert shared_out.tolist() == [plain(reach) for reach in range(40)]


def test_gauges_correct_a_mean_only_if_asked(flows, tmp_path):
    gauges = [gauge(tmp_path, 0, reach=1)]
    assert flows(runoff=365.25, gauges=gauges).loc[30].mean() == pytest.approx(600 * MM_DAY_KM2_M3S)
    asked = flows(runoff=365.25, gauges=gauges, correct_means=True)
    np.testing.assert_allclose(asked.loc[[30, 10]], np.outer([1, 0.5], FLOW[0]), rtol=0.01)


def test_means_take_a_regime(flows, tmp_path):
    shape, means = FLOW[0] / FLOW[0].mean(), {"DIS_AV_CMS": 1.0}
    flow = flows(runoff=365.25, gauges=[gauge(tmp_path, 0)])
    np.testing.assert_allclose(flow, np.outer(AREAS_KM2 * MM_DAY_KM2_M3S, shape), rtol=1e-6)
    assert "365.25 mm/yr, with the regime of the gauge gauge0.csv" in flow.attrs["said"]
    for more in ({}, {"reaches": "means.geojson"}):
        flow = flows(columns=means, gauges=[gauge(tmp_path, 0)], **more)
        np.testing.assert_allclose(flow, np.outer([9, 5, 3, 1, np.nan], shape), rtol=1e-6)
    scaled = flows(columns=means, gauges=[gauge(tmp_path, 0, area_km2=1000)])
    np.testing.assert_allclose(scaled.iloc[0], FLOW[0], rtol=1e-6)

    (tmp_path / "means.csv").write_text("COMID,mean flow (l/s)\n10,2000\n50,7000\n")
    for flow, mean in ((flows(reaches="means.csv"), 7), (flows(columns=means), 9)):
        assert "default flow-duration curve" in flow.attrs["said"]
        assert flow.iloc[0].mean() == pytest.approx(mean)
        assert flow.iloc[0].quantile([0.3, 0.97]).tolist() == pytest.approx(
            [0.36 * mean, 3.98 * mean], rel=0.03
        )


def field(values, times, name, units, **more):
    """A global grid of 0.5°, from 0 to 360° and north to south; `values` are (west, east)."""
    lat, lon = np.arange(46.75, 44, -0.5), np.arange(0.25, 360, 0.5)
    cube = np.where(lon > 180, *np.asarray(values, float)[..., None, None]) + 0 * lat[:, None]
    coords = {"time": times, "latitude": lat, "longitude": lon}
    return xr.DataArray(cube, coords, name=name, attrs={"units": units} | more)


# The km² above each reach that lie in the west and in the east.
SIDES_KM2 = np.array([[600, 400], [300, 300], [0, 300], [200, 0], [0, 100]])
MM_DAY = FLOW[:2, :4].astype(float)
HOURS = pd.date_range("2001-01-01 01:00", periods=96, freq="h")
HOURLY_M = np.repeat(MM_DAY, 24, axis=1) / 24e3


def era5_in_two_versions():
    values = field(HOURLY_M, HOURS, "ro", "m")
    early = values["time"] < HOURS[50]
    return xr.concat([values.where(early), values.where(~early)], "expver").rename(
        time="valid_time"
    )


RUNOFFS = {
    "mm a day": lambda: field(MM_DAY, DAYS[:4], "runoff", "mm day-1").sortby("latitude").T,
    "flux": lambda: field(MM_DAY / 86_400, DAYS[:4], "mrro", "kg m-2 s-1"),
    "era5": era5_in_two_versions,
    "era5 every six hours": lambda: field(HOURLY_M, HOURS, "ro", "m")[5::6],
    "era5-land": lambda: field(
        HOURLY_M.reshape(2, 4, 24).cumsum(2).reshape(2, -1), HOURS, "ro", "m"
    ),
}


@pytest.mark.parametrize("layout", RUNOFFS)
def test_runoff_adds_up_downstream(flows, tmp_path, layout):
    RUNOFFS[layout]().to_netcdf(tmp_path / "ro.nc")
    flow = flows(runoff="ro.nc")
    assert (flow.columns == DAYS[:4]).all()
    np.testing.assert_allclose(flow, SIDES_KM2 @ MM_DAY * MM_DAY_KM2_M3S, rtol=1e-6)


@pytest.mark.parametrize(
    ("name", "units", "per_mm_day"),
    [("ro", "m", [1e-3, 1e-3]), ("runoff", "mm/month", [31, 28]), ("runoff", "mm", [31, 28])],
)
def test_monthly_runoff(flows, tmp_path, name, units, per_mm_day):
    values = field(MM_DAY[:, :2] * per_mm_day, DAYS[[0, 31]], name, units)
    values.to_dataset().assign_attrs(source="hydrodask grid 1").to_netcdf(tmp_path / "ro.nc")
    flow, expected = flows(runoff="ro.nc"), SIDES_KM2 @ MM_DAY[:, :2] * MM_DAY_KM2_M3S
    np.testing.assert_allclose(flow, np.repeat(expected, [31, 28], axis=1), rtol=1e-6)
    assert "modelled and monthly" in flow.attrs["said"]


def test_mean_runoff_and_a_grid_that_covers_a_part(flows, tmp_path):
    mean = field([[365.25], [730.5]], DAYS[:1], "runoff", "mm year-1")[0]
    mean.drop_vars("time").to_netcdf(tmp_path / "ro.nc")
    halves = Grid("EPSG:4326", -1, 46, 1, 1, 1, 2)
    write_raster(tmp_path / "ro.tif", np.float32([[365.25, 730.5]]), halves)
    for name in ("ro.nc", "ro.tif"):
        means = flows(runoff=name).mean(axis=1)
        np.testing.assert_allclose(means, SIDES_KM2 @ [1, 2] * MM_DAY_KM2_M3S, rtol=1e-6)
    RUNOFFS["flux"]()[..., -4:].to_netcdf(tmp_path / "west.nc")
    flow = flows(runoff="west.nc")
    expected = np.outer([1000, 600, np.nan, 200, np.nan], MM_DAY[0]) * MM_DAY_KM2_M3S
    np.testing.assert_allclose(flow, expected, rtol=1e-6)
    assert "2 of 5 reaches get no flow" in flow.attrs["said"]
    RUNOFFS["flux"]()[..., 100:110].to_netcdf(tmp_path / "far.nc")
    with pytest.raises(InputError, match=r"far\.nc: .*outside the DEM"):
        flows(runoff="far.nc")


def test_gridded_discharge_is_matched_by_area(flows, tmp_path):
    model = Grid("EPSG:4326", -1.5, 46.5, 0.1, 0.1, 20, 30)
    lon, lat = model.centres(np.arange(20), np.arange(30))
    table = Network(IDS).table
    rows, cols = model.cells_at(*GRID.lonlat(table["top"], table["left"]), GRID.crs)
    area_m2, flow = np.full((20, 30), 2e7), np.zeros((len(DAYS), 20, 30), "f4")
    area_m2[rows + 1, cols - 1], flow[:, rows + 1, cols - 1] = AREAS_KM2 * 1.1e6, FLOW.T * 1.1
    axes = {"latitude": lat, "longitude": lon % 360}
    ends = {"valid_time": DAYS + pd.Timedelta(days=1)}
    xr.DataArray(flow, ends | axes, name="dis24").to_netcdf(tmp_path / "glofas.nc")
    with pytest.raises(InputError, match="upstream_area"):
        flows(grid="glofas.nc")
    areas = xr.DataArray(area_m2, axes, name="uparea", attrs={"units": "m2"})
    areas.to_netcdf(tmp_path / "uparea_glofas.nc")
    write_raster(tmp_path / "areas.tif", area_m2 / 1e6, model)
    named = {"path": "glofas.nc", "upstream_area": {"path": "areas.tif", "units": "km²"}}
    for given in ("glofas.nc", named):
        found = flows(grid=given)
        assert (found.columns == DAYS).all()
        np.testing.assert_allclose(found, FLOW, rtol=1e-6)


def test_real_rapid_files(flows, shared):
    folder = shared / "data/formats/rapid"
    with xr.open_dataset(old := folder / "Qout_nasa_lis_3hr_20020830_original.nc") as dataset:
        chosen = dataset["Qout"][:, [0, 4000, 17, 2, 900]]
        england, expected = (
            Network(chosen["COMID"].values),
            chosen.values.T.reshape(5, 2, 8).mean(2),
        )
    with pytest.raises(InputError, match="does not date its time steps"):
        flows(england, reaches=str(old))
    timed = {"path": str(old), "start": "2002-08-30", "step_hours": 3}
    for given in (timed, str(folder / "Qout_nasa_lis_3hr_20020830_CF.nc")):
        flow = flows(england, reaches=given)
        assert (flow.columns == pd.date_range("2002-08-30", periods=2)).all()
        np.testing.assert_allclose(flow, expected, rtol=1e-5)
    with xr.open_dataset(path := folder / "Qout_erai_t511_24hr_19800101to19861231.nc") as dataset:
        chosen = dataset["Qout"].sortby("rivid")[:, :5].load()
    flow = flows(Network(chosen["rivid"].values), reaches=str(path))
    assert (flow.columns == pd.date_range("1980-01-01", "1986-12-31")).all()
    np.testing.assert_array_equal(flow, chosen.T.clip(0))


def test_real_era5_runoff(flows, shared):
    path = shared / "data/formats/era5runoff.25km.20190101_mendocino_subset.nc"
    in_one_cell = Grid("EPSG:4326", -123.52, 39.76, 2e-4, 2e-4, 100, 200)
    with xr.open_dataset(path) as dataset:  # its first step is the last hour of 2018
        hourly_m = float(dataset["ro"].sel(longitude=236.5, latitude=39.75)[1:].mean())
    flow = flows(Network(IDS, in_one_cell), runoff=str(path))
    assert hourly_m > 0
    assert flow["2019-01-01"].tolist() == pytest.approx(AREAS_KM2 * 1e6 * hourly_m / 3600)


def test_real_mean_flows(flows, shared):
    folder = shared / "data/formats/hydrorivers"
    ebro = gpd.read_file(folder / "Ebro_rivers.shp", ignore_geometry=True).nlargest(5, "UPLAND_SKM")
    flow = flows(Network(ebro["HYRIV_ID"].to_numpy()), reaches=str(folder / "Ebro_rivers.shp"))
    assert flow.mean(axis=1).tolist() == pytest.approx(ebro["DIS_AV_CMS"].tolist())
    with pytest.raises(InputError, match="is not a reach id"):
        flows(reaches=str(folder / "pastaza_damaged_clip.gpkg"))
