"""A gauge's record, as agencies export it and as people save it."""

import gzip
import re
import zipfile

import numpy as np
import pandas as pd
import pyogrio
import pytest

from hydrodask import InputError
from hydrodask.config.discharge import Gauge
from hydrodask.config.loading import load_study
from hydrodask.io.flow_units import units_in
from hydrodask.io.gauges.reader import read_gauge, read_records
from hydrodask.io.table import table_files
from hydrodask.io.table.tables import read_table
from hydrodask.io.units import plain
from hydrodask.methods.rivers.inputs.plausibility import implausible_flow_warnings, record_warnings
from tests.gauge_files import CFS, SAVED, grdc

DAYS = pd.date_range("1999-12-20", "2000-03-10")
FLOW = pd.Series(np.round(np.random.default_rng(1).gamma(1, 700, len(DAYS)), 2), DAYS)


def read(tmp_path, content, name="flow.csv", **options):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_gauge(Gauge(path=str(tmp_path / name), **options))


@pytest.mark.parametrize("way", SAVED)
def test_every_way_of_saving_gives_the_same_flow(tmp_path, way):
    flow = read(tmp_path, SAVED[way](FLOW), area_km2=2210)
    assert (flow.index == DAYS).all()
    assert flow.to_numpy() == pytest.approx(FLOW.to_numpy(), rel=1e-12)


@pytest.mark.parametrize(
    "spelling",
    [
        *("%Y/%m/%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%-m/%-d/%y", "%d-%b-%Y"),
        *("%B %-d, %Y", "%a, %d %b %Y", "%Y-%m-%dT%H:%M:%S-07:00", "%m/%d/%Y %I:%M:%S %p"),
    ],
)
def test_date_spellings(tmp_path, spelling):
    flow = read(tmp_path, FLOW.to_csv(date_format=spelling, header=["Q"], index_label="Date"))
    assert (flow.index == DAYS).all()


def test_day_and_month_that_cannot_be_told_apart(tmp_path):
    text = "date,flow\n01/01/2000,1\n01/02/2000,2\n01/03/2000,3\n"
    with pytest.raises(InputError, match=r"line 3: '01/02/2000'.*date_format"):
        read(tmp_path, text)
    assert len(read(tmp_path, text, date_format="%m/%d/%Y")) == 3
    monthly = read(tmp_path, text, date_format="%d/%m/%Y")
    assert monthly.value_counts().to_dict() == {1: 31, 2: 29, 3: 31}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,flow\n2000-01-01,1\n2000-02-30,2\n2000-03-01,2", "line 3: '2000-02-30'.*not a date"),
        ("date,flow\n13/01/2000,1\n14/01/2000,1\n01/15/2000,2\n", "line 4.*other way round"),
        ("date,flow\n2000-01-01,1\n2000-01-02,high\n", "line 3: 'high'.*not a number"),
        ("date,flow\n2000-01-01,1\n2000-01-01,2\n", "line 3.*comes twice"),
        ("date;flow\n2000-01-01;1,234\n2000-01-02;987\n", "'1,234'.*ambiguous"),
        ("date;flow\n2000-01-01;1.234\n2000-01-02;987\n", "'1.234'.*ambiguous"),
        ("date,flow\n2000-01-01,1,5\n2000-01-02,2\n2000-01-03,2\n", "line 2 has 3 values"),
        ("date,flow\n?,1\n2000-01-02,2\n2000-01-03,2\n", r"line 2: '\?'.*not a date"),
        ("date,a,b\n2000-01-01,1,2\n", "which of its columns"),
        ("date,water level (m)\n2000-01-01,1.5\n", "water levels"),
        ("date,flow\n2000-01-01,-999\n", "no flow value"),
        ("date,flow\n", "no rows"),
        ("", "no table"),
        ("date,flow (mm/d)\n2000-01-01,1\n", "area_km2"),
        ("id,date,flow\n7,2000-01-01,1\n7,2000-01-02,1\n8,2000-01-01,1\n", "several stations"),
        (b"\xd0\xcf\x11\xe0\xa1", r"old \.xls"),
        (b"PK\x03\x04cut short", "cannot be unpacked"),
        (b"II*\0\x08\0\0\0", "not a text file"),
    ],
)
def test_messages(tmp_path, text, message):
    with pytest.raises(InputError, match=f"flow.csv: .*{message}"):
        read(tmp_path, text)


def test_other_columns_show_the_decimal_mark(tmp_path):
    assert read(tmp_path, "date;Q;level\n2000-01-01;1.966;2,5\n").tolist() == [1966]
    assert read(tmp_path, 'date,Q,level\n2000-01-01,"1,966",2.5\nTotal,9,9').tolist() == [1966]


def test_a_faulty_first_row_is_not_taken_for_the_header(tmp_path):
    (tmp_path / "t.csv").write_text("country,gdp\nNepal,unknown\nPeru,6049\nChad,664\n")
    with pytest.raises(InputError, match="line 2: 'unknown' in column 'gdp'"):
        read_table(str(tmp_path / "t.csv")).numbers("gdp")


def test_workbook_that_counts_from_1904(tmp_path):
    pyogrio.write_dataframe(pd.DataFrame({"Date": DAYS, "Q": FLOW.values}), tmp_path / "a.xlsx")
    with zipfile.ZipFile(tmp_path / "a.xlsx") as old, zipfile.ZipFile(tmp_path / "b", "w") as new:
        for name in old.namelist():
            content = re.sub(b"<workbookPr[^>]*>", b"", old.read(name))
            new.writestr(name, content.replace(b"<sheets>", b'<workbookPr date1904="1"/><sheets>'))
    assert read_gauge(Gauge(path=str(tmp_path / "b"))).index[0] == pd.Timestamp("2003-12-21")


def test_study_in_a_windows_code_page(tmp_path):
    (tmp_path / "study.toml").write_text('# km²\nname = "Rhône"', "cp1252")
    with pytest.warns(UserWarning, match="read as Windows-1252"):
        assert load_study(tmp_path / "study.toml").name == "Rhône"


def test_size_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(table_files, "MAX_BYTES", 1000)
    for content in (b"a,b\n" * 300, gzip.compress(b"a,b\n" * 300)):
        with pytest.raises(InputError, match="limit for a table"):
            read(tmp_path, content)


@pytest.mark.parametrize("suffix", ["xlsx", "ods"])
def test_workbook(tmp_path, suffix):
    path, frame = tmp_path / f"flow.{suffix}", pd.DataFrame({"Date": DAYS, "Q (l/s)": FLOW.values})
    pyogrio.write_dataframe(frame, path, layer="Bow")
    flow = read_gauge(Gauge(path=str(path)))
    assert (flow.index == DAYS).all()
    assert flow.to_numpy() == pytest.approx(FLOW.to_numpy() / 1000)
    pyogrio.write_dataframe(frame[:5], path, layer="Spray", append=True)
    with pytest.raises(InputError, match=r"several sheets \(Bow, Spray\)"):
        read_gauge(Gauge(path=str(path)))
    assert len(read_gauge(Gauge(path=str(path), layer="Spray"))) == 5


def test_zip_and_parts_in_time(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("flow.csv", FLOW[:50].to_csv())
        archive.writestr("Metadata_flow.csv", "a,b")
    FLOW[40:].to_frame("flow").to_parquet(tmp_path / "b.parquet")
    assert read_gauge(Gauge(path=str(tmp_path / "*"))).tolist() == FLOW.tolist()


def test_hours_are_averaged_and_gaps_left_out(tmp_path):
    hours = pd.Series(np.arange(73.0), pd.date_range("2000-01-01", periods=73, freq="h"))
    hours.iloc[24:36] = -999
    assert read(tmp_path, hours.to_csv()).tolist() == [11.5, 41.5, 59.5]


def test_usgs_with_two_sites(tmp_path):
    text = (
        "# USGS\nagency_cd\tsite_no\tdatetime\t1_00010_00003\t1_00010_00003_cd\t2_00060_00003\t"
        "2_00060_00003_cd\n5s\t15s\t20d\t14n\t10s\t14n\t10s\n"
        "USGS\t0123\t2000-01-01\t\t\t100\tA\nUSGS\t0123\t2000-01-02\t4.5\tA\tIce\tP\n#\n"
        "agency_cd\tsite_no\tdatetime\t9_00060_00003\t9_00060_00003_cd\n5s\t15s\t20d\t14n\t10s\n"
        "USGS\t0456\t2000-01-01\t7\tA\n"
    )
    with pytest.raises(InputError, match=r"several stations \(0123, 0456\)"):
        read(tmp_path, text)
    assert read(tmp_path, text, station="0123").tolist() == pytest.approx([100 * CFS])
    assert read(tmp_path, text, station=456).tolist() == pytest.approx([7 * CFS])
    with pytest.raises(InputError, match="station '9'"):
        read(tmp_path, text, station=9)


def test_grdc_header_and_older_columns(tmp_path):
    (tmp_path / "1_Q_Day.Cmd.txt").write_bytes(grdc(FLOW))
    (tmp_path / "2_Q_Day.Cmd.txt").write_bytes(grdc(FLOW, lon=8.5, area_km2=-999))
    one, two = read_records(Gauge(path=str(tmp_path)))
    assert (one.area_km2, one.position, two.area_km2) == (2210, (-115.57, 51.17), None)
    head = "# GRDC-No.: 1\nYYYY-MM-DD;hh:mm; Original; Calculated; Flag\n"
    rows = "2000-01-01;--:--; 1.5; 2.5; 1\n2000-01-02;--:--; 3; -999; -999\n2000-01-03;--:--;4;4;99"
    assert read(tmp_path, head + rows).tolist() == [2.5, 3]
    months = "2000-01-00;--:--; -999; 2.5; 99\n2000-02-00;--:--; 3; -999; 0\n"
    assert read(tmp_path, head + months).tolist() == [2.5] * 31 + [3] * 29
    with pytest.raises(InputError, match="no rows of data"):
        read(tmp_path, grdc(FLOW[:0]))


@pytest.mark.parametrize(
    "text",
    [
        'Data Last Updated:,2020-01-01\nname,kind,height\nA,"x, y",\nB,z,3\nC,z,4\n',
        "Dams, by height\n\nname;kind;height\nA;x, y;\n;;\nB;z;3\nC;z;4\nSource: a survey\n",
    ],
)
def test_header_of_a_table_without_dates(tmp_path, text):
    (tmp_path / "t.csv").write_text(text)
    table = read_table(str(tmp_path / "t.csv"))
    assert table.cells.to_dict("list") == {
        "name": ["A", "B", "C"],
        "kind": ["x, y", "z", "z"],
        "height": ["", "3", "4"],
    }


def test_units():
    assert {plain(u) for u in ("m³ s⁻¹", "m**3 s**-1", "m^3/s", "CMS", "m3 per second")} == {"m3/s"}
    assert plain("kg m-2 s-1") == "kg/m2/s"
    labels = ("Q_cfs", "flow [ft³/s]", "q_mm_day", "discharge_m3_s", "Value", "Q in l/s")
    assert [units_in(label) for label in labels] == ["ft3/s", "ft3/s", "mm/d", "m3/s", None, "l/s"]


def test_warnings_about_a_record():
    days = np.arange("1990-01-01", "2000-01-01", dtype="M8[D]")
    assert record_warnings("f", days) == []
    assert "100 of 3,652 days" in record_warnings("f", np.delete(days, range(500, 600)))[0]
    summers = days[np.isin(days.astype("M8[M]").astype(int) % 12, range(2, 11))]
    assert "seasonal record, with gaps in most of Jan, Feb, Dec" in record_warnings("f", summers)[0]
    assert "short record, of 2.0 years" in record_warnings("f", days[:730])[0]
    assert "smoothed away" in record_warnings("f", days, "monthly")[0]


def test_implausible_flows():
    area_km2 = np.geomspace(25, 5000, 200)
    mean_m3s = area_km2 * 0.015 * np.random.default_rng(0).lognormal(0, 0.4, 200)
    assert implausible_flow_warnings(mean_m3s, area_km2) == []
    assert "implausibly high" in implausible_flow_warnings(mean_m3s / CFS, area_km2)[0]
    assert "implausibly low" in implausible_flow_warnings(mean_m3s / 1000, area_km2)[0]
    shuffled = np.random.default_rng(0).permutation(mean_m3s)
    assert "edition" in implausible_flow_warnings(shuffled, area_km2)[0]


@pytest.mark.parametrize(
    ("file", "layout", "days", "first", "mean_m3s"),
    [
        ("bow/discharge.csv", "discharge_m3s", 13_880, "1979-01-01", 37.367),
        ("bow/05BB001_daily_wsc.csv", "Canada", 40_947, "1909-05-25", 39.553),
        ("formats/usgs_rdb_03335000.txt", "USGS", 23_967, "1954-06-01", 23.267),
        ("formats/camels/01022500_streamflow_qc.txt", "CAMELS", 1096, "2000-01-01", 10.336),
        ("sierra-nevada/merced_pohono_11266500.csv", "m3s", 14_245, "1980-01-01", 19.17),
        ("sierra-nevada/merced_happy_isles_11264500.csv", "m3s", 14_245, "1980-01-01", 10.69),
        ("swiss/sitter-appenzell/discharge.csv", "m3/s", 14_610, "1981-01-01", 3.40),
        ("swiss/rhone-gletsch/discharge.csv", "m3/s", 14_610, "1981-01-01", 2.92),
    ],
)
def test_real_gauges(shared, file, layout, days, first, mean_m3s):
    (record,) = read_records(Gauge(path=str(shared / "data" / file)))
    assert layout in record.layout
    assert (len(record.flow_m3s), record.flow_m3s.index[0]) == (days, pd.Timestamp(first))
    assert record.flow_m3s.mean() == pytest.approx(mean_m3s, abs=0.005)


def test_real_depths_and_day_first_dates(shared):
    path = str(shared / "data/swiss/rhone-gletsch/discharge.csv")
    flow = read_gauge(Gauge(path=path, variable="Discharge (mm/d)", area_km2=39.41))
    assert (flow["1981-01-02"], flow.mean()) == pytest.approx((0.282, 2.92), rel=2e-3)


def test_real_tables(shared):
    def table(file):
        return read_table(str(shared / "data" / file))

    topo, gauges = table("formats/camels/camels_topo.txt"), table("sierra-nevada/gauges.csv")
    merced = topo.only(topo.cells["gauge_id"].isin(gauges.cells["gauge_id"]))
    assert (len(topo.cells), topo.cells.iloc[0, 0]) == (671, "01013500")
    assert merced.numbers("area_gages2").tolist() == [467.98, 833.08]
    stages = table("sierra-nevada/lake_mcclure_stage_storage.csv").numbers("Elevation (m)")
    assert (stages.min(), stages.max()) == pytest.approx((107.4, 269.4), abs=0.05)
    connect = table("formats/rapid/rapid_connect.csv")
    assert (len(connect.cells), connect.has_header) == (4168, False)
    assert table("formats/nid_washington.csv").cells.shape[0] == 838
    assert table("sierra-nevada/dams_nid.csv").cells.shape == (128, 14)
    assert table("formats/wri_power_plants_usa_hydro.csv").cells.shape[0] == 1452
    plants = table("sierra-nevada/hydro_plants_wri.csv")
    assert plants.numbers("capacity_mw").sum() == pytest.approx(2335.1)
