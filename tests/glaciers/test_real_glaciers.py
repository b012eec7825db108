"""Three Alpine glaciers beside an independent calculation, which is good to about 10 %."""

import pandas as pd
import pytest

from benchmarks import glaciers as benchmark
from hydrodask.methods.glaciers.report import relief

COLUMNS = ["height_m", "wall_m", "volume_m3", "catchment_km2", "head_m", "energy_gwh"]
COLUMNS += ["lcoe_usd_kwh", "slope_deg"]
# Runoff basin; base, rotation, radius and ice-free year; then COLUMNS.
EXPECTED = {
    "oetztal": ("DANUBE", 2439, 0, 15, 2066, 208, 790, 172e6, 17.5, 1225, 102, 1.45, 33.7),
    "aletsch": ("RHONE", 1537, 0, 6, 2113, 280, 780, 266e6, 144.9, 766, 576, 0.42, 39.8),
    "rhone": ("RHONE", 2205, 30, 6, 2058, 24, 365, 7.2e6, 24.5, 830, 106, 0.068, 37.4),
}


@pytest.fixture
def real(glaciers, shared, tmp_path):
    def run(case, runoff, **settings):
        data, (outlines, thickness, _) = shared / "data/glacier", benchmark.CASES[case]
        (tmp_path / "study.toml").touch()
        settings |= {"outlines": data / case / outlines, "thickness": data / case / thickness}
        settings |= {"runoff": runoff | {"path": str(data / "runoff" / runoff["path"])}}
        terrain = {"dem": data / case / "surface_dem.tif"}
        return glaciers(tmp_path / "study.toml", {"terrain": terrain, "glaciers": settings})

    return run


@pytest.mark.parametrize("case", EXPECTED)
def test_real_glaciers(real, case):
    basin, base_m, rotation_deg, radius_km, year, *figures = EXPECTED[case]
    table = real(case, {"path": "basins.csv", "basin": basin}, outline_year=2016).glaciers
    [site] = table[table["status"] == "ok"].itertuples()
    assert (site.rotation_deg, site.radius_km) == (rotation_deg, radius_km)
    assert (site.base_m, site.ice_free_year) == pytest.approx((base_m, year), abs=2)
    assert [getattr(site, column) for column in COLUMNS] == pytest.approx(figures, rel=0.1)
    others = table[table["status"] != "ok"]
    assert len(others) == 18 * (case == "oetztal")
    assert (others["status"] == "no thickness").all()
    assert ((others["energy_gwh"] > 0) & (others["radius_km"] == 15)).all()
    assert others[["volume_m3", "lcoe_usd_kwh", "suitability"]].isna().all(axis=None)


def test_modelled_runoff_is_near_the_gletsch_gauge(real, shared):
    sums = {"path": "glogem_rhone_monthly.csv", "area_km2": 904.2}
    site = real("rhone", sums, first_year=1981, last_year=2020).glaciers.iloc[0]
    gauge = pd.read_csv(shared / "data/glacier/rhone/gletsch_discharge_daily.csv")
    assert site.runoff_mm == pytest.approx(2570, abs=5)
    assert site.runoff_mm == pytest.approx(gauge["Discharge (mm/d)"].mean() * 365, rel=0.15)


def test_the_benchmark_runs(client, shared, tmp_path, monkeypatch):
    monkeypatch.setattr(relief, "MAX_PICTURES", 1)
    study = benchmark.write_copies(shared / "data/glacier", tmp_path, 1)
    _, results = benchmark.measure(study, client, tmp_path)
    assert results.summary["statuses"] == {"ok": 21}
