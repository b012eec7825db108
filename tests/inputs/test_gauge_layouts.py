"""Tables that are easy to misplace, to shift or to merge. Each holds the same flows."""

import calendar
import json
import tomllib
import zipfile

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from hydrodask import InputError
from hydrodask.config.discharge import Discharge, Gauge, PerReach
from hydrodask.io.gauges import from_tables, reader
from hydrodask.io.gauges.reader import read_gauge, read_gauges, read_records
from hydrodask.io.table.tables import read_table
from hydrodask.methods.rivers.inputs.discharge.reach_tables import read_reach_tables
from tests.gauge_files import CFS, grdc, rows

DAYS = pd.date_range("2003-01-01", "2004-12-31")
SEASON = 30 + 20 * np.sin(np.arange(len(DAYS)) / 58)
FLOW = pd.Series(np.round(SEASON * np.random.default_rng(2).lognormal(0, 0.1, len(DAYS)), 2), DAYS)
GAPS = DAYS[[40, 41, 300]]
HELD, BLANKED = FLOW.drop(GAPS), FLOW.mask(DAYS.isin(GAPS))
MONTHS = calendar.month_abbr[1:]
ROMAN = ["I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII"]


def record(tmp_path, content, name="flow.csv", **keys):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_gauges([Gauge(path=str(tmp_path / name), **keys)])[0]


def assert_same(flow, expected=FLOW):
    assert flow.index.tolist() == expected.index.tolist()
    np.testing.assert_allclose(flow, expected, rtol=1e-6)


def iso(head, flow=FLOW, tail="", factor=1):
    return f"{head}\n" + rows(flow, "{d:%F},{q}" + tail, factor)


def year_grid(year, cell, heading):
    def value(month, day):
        return (
            FLOW.get(f"{year}-{month}-{day}", "")
            if day <= calendar.monthrange(year, month)[1]
            else ""
        )

    body = [[day, *(value(month, day) for month in range(1, 13))] for day in range(1, 32)]
    lines = [heading, *body, ["Mean", *[1.5] * 12]]
    return "".join("".join(cell.format(text) for text in line).rstrip() + "\n" for line in lines)


def month_rows(label, fill=""):
    groups = FLOW.groupby([DAYS.year, DAYS.month])
    cells = {key: [*map(str, flows), *[fill] * 3][:31] for key, flows in groups}
    return "".join(label.format(y=y, m=m) + ",".join(row) + "\n" for (y, m), row in cells.items())


def days(pattern):
    return ",".join(pattern.format(day) for day in range(1, 32))


def water_years(layout, start, shift):
    return "".join(
        layout.format(y=day.year - (day.month < start) + shift, d=day, q=q) + "\n"
        for day, q in FLOW.items()
    )


def with_notes(text, notes):
    lines = text.splitlines()
    return "\n".join(line + notes.get(number, "") for number, line in enumerate(lines))


SAME = {
    "dated rows in the title": (
        "Pegel:;Au\nNullpunkt:\n seit:;Höhe:\n01.01.1976;500,00\n01.01.1990;500,20\nLage:\n"
        "Einheit:;l/s\nWerte:\n" + rows(FLOW, "{d:%d.%m.%Y} 00:00;{q:.0f}", 1e-3)
    ),
    "a small table above": iso("from,datum\n1976-01-01,500.1\n1990-01-01,500.2\n\ndate,flow"),
    "side notes": with_notes(iso("date,flow"), {2: ",,Mean:,31.5", 9: ",gauge moved"}),
    "side notes of a spreadsheet": with_notes(
        iso("date,Q,,,", FLOW, ",,,", CFS), {1: "Units: cfs", 3: "12.5"}
    ),
    "commented heading": "#rows;731\n#Time;Level;Flow\n" + rows(FLOW, "{d:%F};1.5;{q}"),
    "commented heading, spaced": "# Au\n# date level flow\n" + rows(FLOW, "{d:%F} 1.5 {q}"),
    "commented heading, units": "#date,level,Q\n,m,l/s\n" + rows(FLOW, "{d:%F},1.5,{q}", 1e-3),
    "a row commented out": iso("date,flow") + "#2005-01-01,7\n",
    "flags with no heading": iso("date,flow", FLOW, ",A"),
    "row names of R": '"date" "flow"\n' + rows(FLOW, '"{d:%j}" {d:%F} {q}'),
    "clock with no heading": "date flow\n" + rows(FLOW, "{d:%F} 00:00 {q}"),
    "spaces and decimal commas": "Datum Q\n" + rows(FLOW, "{d:%F} {q}").replace(".", ","),
    "the same with no heading": rows(FLOW, "{d:%Y %m %d} {q}").replace(".", ","),
    "tabs and decimal commas": rows(FLOW, "{d:%F}\t{q}").replace(".", ","),
    "commas as both": iso("date,flow").replace(".", ","),
    "spaced units": "date Q (l/s)\n" + rows(FLOW, "{d:%F} {q}", 1e-3),
    "end mark": "DATE  DAILY FLOW  QUAL\n" + rows(FLOW, "{d:%Y%m%d} {q:8.2f}     1") + "ZZZZ\n",
    "date and clock run together": rows(FLOW, "{d:%Y%m%d}/1200 {q}"),
    "german parts": "Tag;Monat;Jahr;Q\n" + rows(FLOW, "{d:%d;%m;%Y};{q}"),
    "spanish parts": "Año,Mes,Día,Caudal\n" + rows(FLOW, "{d:%Y,%m,%d},{q}"),
    "parts in any language": "Mwaka,Mwezi,Siku,Maji\n" + rows(FLOW, "{d:%Y,%m,%d},{q}"),
    "unheaded parts": rows(FLOW, "{d.year} {d.month:3} {d.day:3} {q:9}"),
    "unheaded parts, day first": rows(FLOW, "{d:%d %m %Y} {q}"),
    "unheaded parts, month first": rows(FLOW, "{d:%m,%d,%Y},{q}"),
    "unheaded hours": rows(FLOW, "{d:%Y %m %d} 6 {q}\n{d:%Y %m %d} 18 {q}"),
    "day of the year": "year,doy,flow\n" + rows(FLOW, "{d:%Y,%j},{q}"),
    "numbered rows": '"","date","x"\n'
    + "".join(f"{n},{d:%F},{q}\n" for n, (d, q) in enumerate(FLOW.items(), 1)),
    "grids of years, in columns": "".join(
        f"Station: 7\nYear: {y}\n\n" + year_grid(y, "{:>7}", ["Day", *MONTHS, "Year"])
        for y in (2003, 2004)
    ),
    "grids of years, unaligned": "".join(
        f"Flow in {y}\n" + year_grid(y, "{} ", ["Jour", *MONTHS]).replace("  ", " ")
        for y in (2003, 2004)
    ),
    "grids with Roman months": "".join(
        f"Rok {y}\n" + year_grid(y, "{};", ["Den", *ROMAN]) for y in (2003, 2004)
    ),
    "a row a month": f"Jahr,Monat,{days('{}')}\n" + month_rows("{y},{m},", "-999"),
    "a dated row a month": f"Data,{days('Vazao{:02}')}\n" + month_rows("01/{m:02}/{y},"),
    "years on their own lines": f",{days('{}日')}\n"
    + month_rows("{y}年{m}月,")
    .replace("2003年1月", "2003\n1月")
    .replace("2004年1月", "2004\n1月")
    .replace("2003年", "")
    .replace("2004年", ""),
    "water years with both names": "year,month,day,Q\n"
    + water_years("{y}/xx,{d:%m,%d},{q}", 10, 0)
    .replace("2/xx", "2/03")
    .replace("3/xx", "3/04")
    .replace("4/xx", "4/05"),
    "level and flow in rows": iso("date,value,what", FLOW, ",Discharge")
    + rows(FLOW, "{d:%F},2,Stage"),
    "level and flow by their units": iso("date,value,unit", FLOW, ",m3/s")
    + rows(FLOW, "{d:%F},2,cm"),
    "statistics in rows": iso("date,Q,statistic", FLOW * 2, ",Max") + rows(FLOW, "{d:%F},{q},Mean"),
    "statistics in columns": iso("date,Q mean,Q min,Q max", FLOW, ",1,99"),
    "raw and checked": iso("date,Q,status", FLOW[:99] * 2, ",raw")
    + rows(FLOW[:500], "{d:%F},{q},validated")
    + rows(FLOW[500:], "{d:%F},{q},raw"),
    "headings that repeat": iso("date,Discharge (cms),Grade,Level (m),Grade", FLOW, ",1,2.5,1"),
    "USGS parameters and statistics": "Parameter Code,Statistic Id,time,value\n"
    + rows(FLOW, "00060,00003,{d:%F},{q}\n00060,00001,{d:%F},9\n00065,00003,{d:%F},2", CFS),
    "USGS from R": "agency_cd,site_no,Date,Flow,Flow_cd\n"
    + rows(FLOW, "USGS,01,{d:%F},{q},A", CFS),
    "CAMELS GB": "date,precipitation,discharge_spec,discharge_vol,peti\n"
    + rows(FLOW, "{d:%F},1,2,{q},3"),
    "Canada in real time": " ID,Date,Parameter/Paramètre,Value/Valeur\n"
    + rows(FLOW, "05A,{d:%F},46,2.5\n05A,{d:%F},47,{q}"),
    "remarks that speak of flow": iso("date,Q,remark", FLOW[:300], ",from stage")
    + rows(FLOW[300:], "{d:%F},{q},measured flow"),
    "a river named like the weather": iso("date,Rainy River"),
    "Cyrillic units": iso("Дата,Расход (л/с)", factor=1e-3).encode("cp1251"),
    "three lines of headings": "Date,Level,Discharge\n,(m),(l/s)\n,Mean,Mean\n"
    + rows(FLOW, "00:00 {d:%d/%m/%Y},1.2,{q}", 1e-3),
    "years across": "Month,Day,2003,2004\n"
    + rows(FLOW["2004"], "{d:%b,%d},@,{q}")
    .replace("@", "{}")
    .format(*FLOW[:59], "", *FLOW[59:365]),
    "totals among the rows": iso("date,flow", FLOW[:365])
    + "Total,9999.5\n"
    + rows(FLOW[365:], "{d:%F},{q}"),
    "commas in dates": "date,level,flow\n" + rows(FLOW, "{d:%b %d, %Y},1.5,{q}"),
    "parts, and commas as both": "year,month,day,flow\n"
    + rows(FLOW, "{d:%Y,%m,%d},{q}").replace(".", ","),
    "parts, and flags with no heading": "year,month,day,Q\n" + rows(FLOW, "{d:%Y,%m,%d},{q},A"),
    "unquoted thousands": "date,Q (cfs),flag\n" + rows(FLOW, "{d:%F},{q:,.4f},A", CFS),
    "unquoted millions": "date,Q (m3/d)\n" + rows(FLOW, "{d:%F},{q:,.0f}", 1 / 86_400),
    "spaced thousands": "date        Q (l/s)\n"
    + rows(FLOW, "{d:%F}  {q:7,.0f}", 1e-3).replace(",", " "),
    "tabs that line headings up": "date\t\tflow\tcode\n" + rows(FLOW, "{d:%F}\t{q}\t170"),
    "a blank in every row": "date        code    flow  est\n"
    + rows(FLOW[:300], "{d:%F}        {q:6.2f}    1")
    + rows(FLOW[300:], "{d:%F}   170  {q:6.2f}"),
    "the same dates twice": "date,level,date,Q\n" + rows(FLOW, "{d:%F},1.5,{d:%F},{q}"),
    "units under any heading": iso("date,value,x", FLOW, ",l/s", 1e-3),
    "units in camel case": iso("date,value,unitName", FLOW, ",l/s", 1e-3),
    "units of another column": iso("date,flow,temp,temp_unit", FLOW, ",4.5,degC"),
    "units of each section": iso("Flow in cfs\ndate,Q", FLOW[:300], factor=CFS)
    + iso("Flow in m3/s\ndate,Q", FLOW[300:]),
    "a section of levels": iso("Discharge (m3/s)\ndate,value")
    + iso("Water level (m) 2005\ndate,value", FLOW.shift(731, "D")),
    "a code page of DOS": iso("Día,Caudal (hm³)", factor=1e6 / 86_400).encode("cp850"),
    "Caravan": iso("date,streamflow,total_precipitation_sum", FLOW, ",2", 100 / 86.4),
    "IMGW": water_years(
        '"150000001","ŁĄKA","Wda (2)","{y}","01","{d:%d}",75,{q},9.9,"{d.month}"', 11, 1
    ).encode("cp1250"),
}


@pytest.mark.parametrize("way", SAME)
def test_layouts_that_need_no_keys(tmp_path, way):
    assert_same(record(tmp_path, SAME[way], area_km2=100).flow_m3s)


@pytest.mark.parametrize(
    "text",
    [
        "DATE        FLOW  QUAL\n"
        + rows(BLANKED, "{d:%Y%m%d} {q:7.2f}   170").replace("nan", "   "),
        "date       level   flow\n" + rows(BLANKED, "{d:%F}  1.50 {q:6.2f}").replace("nan", ""),
        "Station    Date         Flow  Code\n"
        + rows(BLANKED, "Upper Bow  {d:%F} {q:6.2f}   170").replace("nan", "   "),
        iso("date,flow", BLANKED).replace("nan", "888"),
        iso("date,flow", BLANKED.reindex(DAYS.insert(731, pd.Timestamp("2005"))))
        .replace("nan", "50000", 2)
        .replace("nan", "60000"),
        "date flow code\n" + rows(BLANKED, "{d:%F} {q} 170").replace("nan", ""),
        *(iso("date,flow", BLANKED).replace("nan", mark) for mark in ("Lücke", "brak", "***")),
        *(
            iso("date,Q (cfs)", BLANKED, factor=CFS).replace("nan", mark)
            for mark in ("-999", "9999", "99999.999", "8888.8", "32767", "1e20", "123456")
        ),
        iso("date,flow", BLANKED).replace("nan", "999"),
    ],
    ids=range(17),
)
def test_gaps(tmp_path, text):
    assert_same(record(tmp_path, text).flow_m3s, HELD)


def test_marks_are_judged_by_the_record(tmp_path):
    large = (FLOW * 3000).round()
    large.iloc[np.abs(large - 99_999).argmin()] = 99_999
    assert_same(record(tmp_path, iso("date,flow", large)).flow_m3s, large)
    marked = record(tmp_path, iso("date,flow", large.mask(DAYS.isin(GAPS), 9999)))
    assert_same(marked.flow_m3s, large.drop(GAPS))
    assert "9999 in 3 of its rows" in marked.warnings[0]
    kept = record(tmp_path, iso("date,flow", BLANKED.fillna(9999)), gap_marks=[])
    assert_same(kept.flow_m3s, BLANKED.fillna(9999))
    zeros = iso("date,Q (m3/s)", BLANKED.fillna(0))
    assert "gap_marks = [0]" in record(tmp_path, zeros).warnings[0]
    assert_same(record(tmp_path, zeros, gap_marks=[0]).flow_m3s, HELD)


@pytest.mark.parametrize(
    ("head", "m3s"),
    [
        ("date,Inflow (MCM/day)", 1e6 / 86_400),
        ("date,aportación (hm³)", 1e6 / 86_400),
        ("date,Q [10^3 m3/d]", 1e3 / 86_400),
        ("date,Q (1000 cusecs)", 1e3 * CFS),
        ("date,flow_kcfs", 1e3 * CFS),
        ("date,Flow (GL/day)", 1e6 / 86_400),
        ("date,Flow (AF)", 43_560 * CFS / 86_400),
        ("date,流量（ｌ／ｓ）", 1e-3),
        ("date,Q (l/min)", 1e-3 / 60),
        ("date,Caudal (lt/seg)", 1e-3),
        ("date,runoff (mm)", 1e5 / 86_400),
        ("date,Расход (л/с)", 1e-3),
        ("date,Q 106 (m3/s)", 1),
        ("date,Q..l.s.", 1e-3),
        ("date,Flow-cfs", CFS),
        ("date,Q (c.f.s.)", CFS),
        ("date,Q (second-feet)", CFS),
        ("date,Q (ftÂ³/s)", CFS),
        ("date,Portata (mc/s)", 1),
        ("date,Debit (liter/detik)", 1e-3),
        ("date,Flow (15 min) m3/s", 1),
        ("date,Min River flow (m3/s)", 1),
        ("Discharge at Millbrook (m3/s)\ndate,value", 1),
        ("Flow in megalitres\ndate,value", 1e3 / 86_400),
        ("Runoff (mm)\ndate,value", 1e5 / 86_400),
        ("Values x 1000 m3/d\ndate,value", 1e3 / 86_400),
        ("date,Q\n,(hm3/day)", 1e6 / 86_400),
        ("# Units: ML/day\ndate,value", 1e3 / 86_400),
        ("Flow in l/s; rain in mm/d\nCapacity 300 hm3\ndate,Q", 1e-3),
        ("Highest flood: 1000 m3/s\ndate,Q", 1),
    ],
)
def test_stated_units_are_obeyed(tmp_path, head, m3s):
    found = record(tmp_path, iso(head, factor=m3s), area_km2=100)
    assert_same(found.flow_m3s)
    assert found.warnings == ()


@pytest.mark.parametrize("units", ["hm3", "hm3/month"])
def test_a_months_volume_is_spread_over_its_own_days(tmp_path, units):
    text = f"month,V ({units})\n2001-01,2.6784\n2001-02,2.4192\n2001-03,2.6784\n"
    assert record(tmp_path, text).flow_m3s.tolist() == pytest.approx([1] * 90)


@pytest.mark.parametrize(
    "head",
    [
        *("date,flow", "date,Flow (Banff)", "Senegal at Bakel\ndate,q3"),
        *(
            f"{title}\ndate,Q"
            for title in ("Licence: 50 l/s", "Minimum flow 200 l/s", "Reservoir (hm3): 300")
        ),
    ],
)
def test_units_that_nothing_states(tmp_path, head):
    assert "m³/s is assumed" in record(tmp_path, iso(head)).warnings[0]
    assert record(tmp_path, iso(head), units="m3/s").warnings == ()


STATIONS = "{0},date,flow\n" + rows(FLOW, "A17,{d:%F},{q}") + rows(FLOW * 2, "B18,{d:%F},{q}")
IN_TURN = iso("date,flow,Station No", FLOW, ",17") + rows(FLOW.shift(731, "D"), "{d:%F},9,18")
REFUSED = {
    "gallons": (iso("date,Flow (MGD)", factor=0.0438126364), {"units": "1e6 us-gal/d"}),
    "gallons in a second line": (iso("date,Flow\n,MGD"), {"units": "m3/s"}),
    **{
        head: (iso(head), {"units": "m3/s"})
        for head in (
            *("date,Q (100 m3/s)", "date,V (miles de m3)", "date,Q (млн м3)", "date,径流量(万m³)"),
            *("date,flow_ML", "Flow,MGD\ndate,value", "Aportación en miles de m3\ndate,valor"),
            *("Water level\ndate,value", "Daily rainfall (mm)\ndate,value"),
        )
    },
    **{
        name: (iso(f"date,{name}"), {"variable": name, "units": "m3/s"})
        for name in ("depth", "gage_ht", "velocity", "Storage (hm3)")
    },
    **{
        other: (iso(f"date,{name},{other}", FLOW, ",2.5"), {"variable": name})
        for name, other in (("Mean", "Max flow"), ("Total", "Baseflow"), ("obs", "simulated flow"))
    },
    **{
        head: (f"date,{head}\n" + rows(FLOW, "{d:%F},{q},{d:%j}"), {"variable": head.split(",")[0]})
        for head in ("Banff,Calgary (m3/s)", "Banff (m3/s),Calgary", "Banff flow,Elbow flow (cfs)")
    },
    "rows of only levels": (iso("date,value,what", FLOW, ",Stage"), {"units": "m3/s"}),
    "garbled headings": (
        ("Дата,Уровень,Расход\n" + rows(FLOW, "{d:%F},1.5,{q}")).encode("cp1251"),
        {"encoding": "cp1251"},
    ),
    "commas as both, in two columns": (
        "date,level,flow\n" + rows(FLOW, "{d:%F},1.5,{q}").replace(".", ","),
        {"decimal": ","},
    ),
    "commas as both, unheaded": (rows(FLOW, "{d:%F},{q}").replace(".", ","), {"decimal": ","}),
    "thousands or decimals": (
        "date,Q (l/s)\n" + rows(FLOW, "{d:%F},{q:,.0f}", 1e-3),
        {"decimal": "."},
    ),
    "tables side by side": (
        "Date H,level,Date Q,Q\n" + rows(FLOW, "1996-{d:%m-%d},1.5,{d:%F},{q}"),
        {"date_column": "Date Q"},
    ),
    "days under any heading": (
        "Year,Month,Siku,Q\n" + rows(FLOW, "{d:%Y,%m,%d},{q}"),
        {"day_column": "Siku"},
    ),
    "unheaded days of the year": (rows(FLOW, "{d:%Y %j} {q}"), {"columns": ["year", "doy", "Q"]}),
    "days of water years": (
        "WY,Day,Q\n"
        + "".join(
            f"{year.year},{(day - year.start_time).days + 1},{q}\n"
            for (day, q), year in zip(FLOW.items(), DAYS.to_period("Y-SEP"), strict=True)
        ),
        {"water_year_start": 10, "water_year_named_by": "end"},
    ),
    "a bare level": (iso("date,H cm"), {"units": "m3/s"}),
    "an unknown rate": (iso("date,Q (barrels/day)"), {"units": "m3/s"}),
    "an unknown factor": (iso("date,Q (m3/s x 10)"), {"units": "m3/s"}),
    "a rate for an area": (iso("date,q (l/s/km2)"), {"units": "m3/s"}),
    "a length": (iso("date,kina (cm)"), {"units": "m3/s"}),
    "a length in a row of units": (iso("date,value\n,m"), {"units": "m3/s"}),
    "a length in a column": (iso("date,value,unit", FLOW, ",m"), {"units": "m3/s"}),
    "a length in the title": (iso("Einheit: cm\ndate,Wert"), {"units": "m3/s"}),
    "a title of levels": (iso("Daily water level (m)\ndate,value"), {"units": "m3/s"}),
    "a title of two units": (iso("In cfs or l/s\ndate,value"), {"units": "m3/s"}),
    "a code page": (iso("日付,流量 (l/秒)", factor=1e-3).encode("cp932"), {"encoding": "cp932"}),
    "one strange word": (iso("date,flow") + "2005-01-01,high\n", {"gap_marks": "high"}),
    "stations": (STATIONS.format("Messstelle"), {"station": "a17"}),
    "stations in turn": (IN_TURN, {"station": 17}),
    "stations, unheaded": (STATIONS.format("ref"), {"station_column": "ref", "station": "A17"}),
    "stations in sections": (
        iso("Station: Au\ndate,flow") + iso("Station: Egg\ndate,flow", FLOW.shift(731, "D")),
        {"station": "Au"},
    ),
    "series": (STATIONS.format("series"), {"where": "series = 'A17'"}),
    "versions": (STATIONS.format("version"), {"prefer": "version = 'A17'"}),
    "parameters": (STATIONS.format("parameter"), {"where": "parameter = 'A17'"}),
    "named water years": (
        "Water Year,Month,Day,Q\n" + water_years("{y},{d:%m,%d},{q}", 10, 1),
        {"water_year_named_by": "end"},
    ),
    "scattered parts": (
        rows(FLOW, "{d.year},x,{d.day},{q},{d.month}"),
        {"year_column": 1, "day_column": 3, "month_column": 5},
    ),
}


@pytest.mark.parametrize("way", REFUSED)
def test_a_refusal_names_the_key_that_settles_it(tmp_path, way):
    text, keys = REFUSED[way]
    with pytest.raises(InputError) as refusal:
        record(tmp_path, text)
    assert all(key in refusal.value.args[2] for key in keys)
    assert_same(record(tmp_path, text, **keys).flow_m3s)


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (iso("a,b\n1,2\ndate,Q") + "1,2\n", {"header_row": 3, "last_row": 734}),
        (iso("date,Q\nno,data\n?,?"), {"header_row": 1, "first_row": 4}),
        (rows(FLOW, "{d:%F}~1~{q}"), {"delimiter": "~", "columns": ["date", "level", "flow"]}),
        ("d;Q\n" + rows(FLOW, "{d:%F};{q:.3f}").replace(".", ","), {"decimal": ","}),
        ("made,day of flow,Q\n" + rows(FLOW, "{d:%Y}-01-01,{d:%F},{q}"), {"date_column": 2}),
        (month_rows("{y},{m},"), {"layout": "days-across", "year_column": 1, "month_column": 2}),
        (
            iso("date,Q,raw", BLANKED, ",x")
            .replace(",nan,x", ",,{}")
            .replace("x", "1")
            .format(*FLOW[GAPS]),
            {"variable": "Q", "fallback_variable": "raw"},
        ),
        (iso("date,q2044,q20440", FLOW, ",1"), {"station": 2044}),
        (STATIONS.format("ref"), {"station": "A17"}),
    ],
    ids=range(9),
)
def test_tables_that_the_study_describes(tmp_path, text, keys):
    assert_same(record(tmp_path, text, **keys).flow_m3s)


def test_the_year_of_a_grid(tmp_path):
    text = year_grid(2004, "{},", ["Day", *MONTHS])
    with pytest.raises(InputError, match="year = "):
        record(tmp_path, text)
    assert_same(record(tmp_path, text, year=2004).flow_m3s, FLOW["2004"])
    assert_same(record(tmp_path, text, "q_2004.csv").flow_m3s, FLOW["2004"])


def test_water_years_across(tmp_path):
    text = f"Year,{','.join(MONTHS[9:] + MONTHS[:9])}\n2001,{','.join(map(str, range(1, 13)))}\n"
    found = record(tmp_path, text)
    assert (found.flow_m3s["2001-10-01"], found.flow_m3s["2002-09-30"]) == (1, 12)
    assert "water_year_named_by" in found.warnings[0]
    assert record(tmp_path, text, water_year_named_by="end").flow_m3s["2000-10-01"] == 1


@pytest.mark.parametrize("years", [(2001, 2002), (2002, 2001), (2001, 2005)])
@pytest.mark.parametrize("step", [1, -1])
def test_water_years_across_in_any_order(tmp_path, years, step):
    lines = [["Year", *(MONTHS[9:] + MONTHS[:9])[::step]]]
    lines += [[year, *range(year, year + 12)[::step]] for year in years]
    flow = record(tmp_path, "".join(",".join(map(str, row)) + "\n" for row in lines)).flow_m3s
    assert (flow["2001-10-01"], flow["2002-09-30"]) == (2001, 2012)


def test_the_title_of_a_grid_of_one_water_year(tmp_path):
    flow = FLOW["2003-10":"2004-09"]
    grid = pd.DataFrame({"Day": flow.index.day, "month": flow.index.strftime("%b"), "q": flow})
    text = grid.pivot(index="Day", columns="month")["q"][MONTHS[9:] + MONTHS[:9]].to_csv()
    for title in ("Year 2003/04", "October 2003 to September 2004", "Water year 2004"):
        assert_same(record(tmp_path, f"{title}\n{text}").flow_m3s, flow)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (iso("date,Peak flow"), "export the means"),
        (iso("date,Q,statistic", FLOW, ",Maximum"), "export the means"),
        (iso("date,Q", BLANKED.fillna(283.14)), "gap_marks = [283.14]"),
        (
            IN_TURN.replace("Station No", "river")
            .replace(",17\n", ",Bow\n")
            .replace(",18\n", ",Oak\n"),
            "station_column",
        ),
        (
            "time,Q,river\n" + rows(FLOW, "{d:%F} 00:00,{q},Bow\n{d:%F} 12:00,2,Oak"),
            "station_column",
        ),
    ],
    ids=range(5),
)
def test_doubtful_records_draw_a_warning(tmp_path, text, said):
    (warning,) = record(tmp_path, text, units="m3/s").warnings
    assert said in warning


def test_gauges_numbered_to_31_are_no_days(tmp_path):
    text = f"date,{days('q{}')}\n" + rows(FLOW[DAYS.day == 1], "{d:%F}" + ",{q}" * 31)
    with pytest.raises(InputError, match="which of its columns"):
        record(tmp_path, text)


@pytest.mark.parametrize("text", [iso("date,flow"), iso("# Station no: 5\ndate,flow"), IN_TURN])
def test_a_station_that_matches_nothing(tmp_path, text):
    with pytest.raises(InputError, match="no flow for station '99'"):
        record(tmp_path, text, station=99)


def test_a_column_that_may_hold_stations(tmp_path):
    text = "ref,date,Q\n" + rows(FLOW[:300], "A17,{d:%F},{q}") + rows(FLOW[300:], "B18,{d:%F},{q}")
    assert "station_column" in record(tmp_path, text, units="m3/s").warnings[0]


def test_a_file_of_many_gauges_is_parsed_once(tmp_path, monkeypatch):
    calls, parse = [], from_tables.as_table
    monkeypatch.setattr(from_tables, "as_table", lambda *a, **k: calls.append(1) or parse(*a, **k))
    pd.DataFrame({f"q{n}": FLOW * n for n in (1, 2, 3)}).to_csv(path := tmp_path / "all.csv")
    found = read_gauges([Gauge(path=str(path), variable=f"q{n}", area_km2=n) for n in (3, 1)])
    assert_same(found[0].flow_m3s, FLOW * 3)
    assert_same(found[1].flow_m3s)
    assert len(calls) == len({warning for one in found for warning in one.warnings}) == 1


@pytest.mark.parametrize("searched", [1, 50])
def test_a_station_in_a_folder(tmp_path, monkeypatch, searched):
    monkeypatch.setattr(reader, "FILES_SEARCHED", searched)
    (tmp_path / "camels_0123.csv").write_text(iso("date,flow"))
    (tmp_path / "camels_1234.csv").write_text(iso("date,flow", FLOW * 2))
    assert_same(read_gauge(Gauge(path=str(tmp_path), station=123)))
    both = read_gauges([Gauge(path=str(path)) for path in tmp_path.iterdir()])
    assert len({warning for found in both for warning in found.warnings}) == 1
    with pytest.raises(InputError, match="different gauges"):
        read_gauge(Gauge(path=str(tmp_path)))


@pytest.mark.parametrize("zipped", [False, True])
def test_grdc_as_it_is_downloaded(tmp_path, zipped):
    files = {
        "4213_Q_Day.Cmd.txt": grdc(FLOW),
        "4213_Q_Month.txt": grdc(FLOW.resample("MS").mean()),
        "4214_Q_Day.Cmd.txt": grdc(FLOW[:0], lon=8).replace(b"4213", b"4214"),
        "Readme.txt": b"Terms of use, in short:\nname the source, always.\n",
    }
    path = tmp_path / "grdc.zip" if zipped else tmp_path
    with zipfile.ZipFile(path if zipped else tmp_path / ".zip", "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
            (tmp_path / name).write_bytes(content)
    (found,) = read_records(Gauge(path=str(path)))
    assert_same(found.flow_m3s)
    assert (found.area_km2, len(found.warnings)) == (2210, 1)
    assert "4214_Q_Day" in found.warnings[0]


@pytest.mark.parametrize(
    "head", ["Bow (m3/s),rain", "Bow (m3/s),DOY", "Q (m3/s),pH", "Q (m3/s),baseflow"]
)
def test_a_column_that_is_no_flow_raises_no_doubt(tmp_path, head):
    (tmp_path / "a.csv").write_text(f"date,{head}\n" + rows(FLOW, "{d:%F},{q},{d:%j}"))
    assert_same(read_gauge(Gauge(path=str(tmp_path / "a.csv"))))


def test_netcdf_of_one_gauge(tmp_path):
    variables = {"streamflow": ("date", FLOW * 0.864), "snow": ("date", FLOW * 0)}
    attrs = {"Units": "snow: depth [mm]\nstreamflow: observed [mm/d]"}
    xr.Dataset(variables, {"date": DAYS}, attrs).to_netcdf(tmp_path / "hysets_07.nc")
    assert_same(read_gauge(Gauge(path=str(tmp_path), area_km2=100, station="hysets_07")))
    with pytest.raises(InputError, match="area_km2"):
        read_gauge(Gauge(path=str(tmp_path)))


def netcdf(tmp_path, variables, **attrs):
    xr.Dataset(variables, {"time": DAYS}, attrs).to_netcdf(path := tmp_path / "a.nc")
    return read_gauge(Gauge(path=str(path), area_km2=100))


def test_the_flow_and_its_units_in_netcdf(tmp_path):
    variables = {"q_max": ("time", FLOW * 99), "q_mean": ("time", FLOW / CFS)}
    assert_same(netcdf(tmp_path, variables, units="cfs"))


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"tp": ("time", FLOW, {"units": "mm", "long_name": "Total precipitation"})}, "variable"),
        ({"storage": ("time", FLOW, {"units": "hm3"})}, "variable"),
        ({"z": ("time", FLOW, {"long_name": "water level"})}, "water levels"),
        ({"q": ("time", FLOW), "n": ("id", [700, 31], {"sample_dimension": "time"})}, "ragged"),
    ],
)
def test_netcdf_that_is_no_record_of_flow(tmp_path, variables, message):
    with pytest.raises(InputError, match=message):
        netcdf(tmp_path, variables)


def test_netcdf_of_several_stations(tmp_path):
    flows = np.array([BLANKED.fillna(-999), FLOW * 2]) / CFS
    variables = {
        "q": (("station", "time"), flows, {"units": "ft3 s-1"}),
        "gauge_id": ("station", np.array([b"0101", b"0102"])),
        "area": ("station", [5e6, 7e6], {"units": "m2"}),
    }
    dataset, path = xr.Dataset(variables, {"time": DAYS}), str(tmp_path / "a.nc")
    dataset.to_netcdf(path)
    one, two = read_gauges([Gauge(path=path, station=name) for name in ("0101", 102)])
    assert_same(one.flow_m3s, HELD)
    assert_same(two.flow_m3s, FLOW * 2)
    assert (one.area_km2, two.area_km2) == pytest.approx((5, 7))
    for keys, message in (({}, r"several stations \(0101, 0102\)"), ({"station": 1}, "'1'")):
        with pytest.raises(InputError, match=message):
            read_gauge(Gauge(path=path, **keys))
    dataset.assign(lon=("station", [8.0, 9]), lat=("station", [46.0, 47])).to_netcdf(path)
    assert [found.position for found in read_records(Gauge(path=path))] == [(8, 46), (9, 47)]


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("name,lon\nA,1\n#2 Pond,2\n# checked in May\nB,3\n", ["A", "#2 Pond", "B"]),
        ("# dams\nname,lon\n#1,1\n#2,2\n", ["#1", "#2"]),
        ("#name,lon\nA,1.5\n# B,2.5\nC,3.5\n", ["A", "C"]),
        ("name,lon\nA,1,,see map\nB,2\n", ["A", "B"]),
    ],
)
def test_rows_and_comments_of_a_table_without_dates(tmp_path, text, names):
    (tmp_path / "t.csv").write_text(text)
    assert read_table(str(tmp_path / "t.csv")).cells["name"].tolist() == names


@pytest.mark.parametrize("mark", ["-999", "-1", "99999"])
def test_marks_in_series_by_reach_are_found_before_units_are_converted(tmp_path, mark):
    text = iso("Flow in cfs\ndate,101,102", BLANKED, ",-0.001", CFS).replace("nan", mark)
    (path := tmp_path / "q.csv").write_text(text)
    source = PerReach(path=str(path))
    _, series, _, units = read_reach_tables([str(path)], source, Discharge(reaches=source))
    np.testing.assert_allclose(series.flow_m3s, [BLANKED, FLOW * 0], rtol=1e-6)
    assert units == "ft3/s"


WITH_RESULTS = """australia-bom-commented-header austria-ehyd brazil-ana-hidroweb
    brazil-ana-two-levels caravan-csv caravan-netcdf fixed-width-blank-value france-hubeau-litres
    gap-mark-99999-999 gap-word-luecke japan-mlit nepal-dhm-year-grids norway-headerless-y-m-d
    poland-imgw south-africa-dws spain-cedex-several-stations swiss-foen-unit-column
    unit-hm3-in-heading unit-mcm-day-in-heading usgs-r-renamed-flow water-year-grid"""


@pytest.mark.parametrize(
    ("case", "keys", "expected"),
    [
        *((case, {}, None) for case in WITH_RESULTS.split()),
        ("water-level-as-flow", {}, "water levels"),
        ("grdc-export", {}, 29.99),
        ("grdc-export", {"path": "with-empty"}, 29.99),
        ("grdc-export", {"path": "GRDC-Daily.nc"}, 29.99),
        ("usgs-api-no-unit-column", {}, 3.0),
        ("usgs-api-stations", {}, "several stations"),
        ("usgs-api-stations", {"station": "USGS-99000001"}, 30.0),
        ("usgs-api-stations", {"path": "mean-and-max.csv"}, 28.13),
        ("wsc-level-as-flow", {}, "water levels"),
        ("wsc-level-as-flow", {"path": "both.csv"}, 29.99),
        ("wsc-level-as-flow", {"path": "datamart.csv"}, 8.39),
    ],
)
def test_files_in_agencies_layouts(shared, case, keys, expected):
    folder = shared / "faults" / case
    keys = tomllib.loads((folder / "study.toml").read_text())["discharge"]["gauges"][0] | keys
    gauge = Gauge(**keys | {"path": str(folder / keys["path"])})
    if isinstance(expected, str):
        with pytest.raises(InputError, match=expected):
            read_gauge(gauge)
        return
    flow = read_gauge(gauge)
    if expected is None:
        right = json.loads((folder / "expected.json").read_text())
        span = [right["first_day"], right["last_day"], right["days_with_values"]]
        assert [*flow.index[[0, -1]].strftime("%F"), len(flow)] == span
    assert flow.mean() == pytest.approx(
        expected or right["mean_m3s"], abs=5e-3 if expected else 2e-4
    )
