"""The layouts in which agencies and people save a gauge's record."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, lru_cache, partial
from itertools import islice

import numpy as np
import pandas as pd

from hydrodask.config.discharge import Gauge
from hydrodask.core.errors import InputError, some, suggestion
from hydrodask.io.table.date_text import looks_like_date, month_number
from hydrodask.io.table.dates import read_times, seconds_into_day, to_days
from hydrodask.io.table.table_files import Sheet, read_sheet
from hydrodask.io.table.tables import Table, as_table
from hydrodask.io.units import depth_rate, is_flow, units_in

FLOW_NAME = re.compile(
    r"discharge|flow|runoff|^q(?![a-z])|^q(?:obs|out|mean)|00060|value"
    r"|abfluss|d[eé]bit|caudal|vaz[aã]o",
    re.IGNORECASE,
)
_NOT_FLOW = re.compile(r"flag|qualit|symbol|[_ ]cd$|code|level|stage|height", re.IGNORECASE)
_DATE_COLUMNS = ("date", "datetime", "date_time", "datum", "fecha", "data", "yyyy-mm-dd", "time")
_STATION_COLUMNS = (
    *("id", "site_no", "station", "station_id", "station_number", "gauge_id", "site", "gauge"),
    "monitoring_location_id",
)
# What the USGS writes for ice, a broken instrument, a season with no record and the like.
_NO_READING = ("ice", "eqp", "ssn", "bkw", "dis", "fld", "mnt", "pr", "rat", "***", "missing", "m")
GRDC_NOT_RECOMMENDED = 99


@dataclass(frozen=True)
class Readings:
    layout: str
    times: np.ndarray
    values: np.ndarray
    lines: np.ndarray
    units: str | None
    area_km2: float | None = None
    position: tuple[float, float] | None = None


def read_readings(path: str, gauges: list[Gauge]) -> list[Readings]:
    """Read each gauge's series from one file, which is parsed once."""
    sheet = cache(lambda layer: read_sheet(path, layer))
    table = cache(lambda layer: as_table(sheet(layer), path))
    return [_readings(sheet(g.layer), partial(table, g.layer), path, g) for g in gauges]


def _readings(sheet: Sheet, parse: Callable[[], Table], path: str, gauge: Gauge) -> Readings:
    if any(row[0].lower() == "agency_cd" for row in islice(sheet.rows.values(), 200)):
        return _usgs(sheet, path, gauge)
    table = parse()
    if table.cells.empty:
        raise InputError(path, "it has no rows of data", "Use a gauge that has a record.")
    if "grdc" in table.title.lower() and table.column("yyyy-mm-dd", "yyyy-mm"):
        return _grdc(table)
    if _is_camels(table):
        return _camels(table, gauge)
    if parameter := table.column("param", "parameter_code"):
        is_flow_row = table.cells[parameter].str.fullmatch(r"0*(1|60)([.,]0+)?")
        if not is_flow_row.any():
            raise InputError(path, "it has water levels or the like, but no flow", "Export flow.")
        table = table.only(is_flow_row)
    table = _one_station(table, table.column(*_STATION_COLUMNS), gauge)
    readings = _wide(table) or _long(table, gauge)
    if table.column("param"):
        return replace(readings, layout="Water Survey of Canada", units="m3/s")
    return readings


def _one_station(table: Table, column: str | None, gauge: Gauge) -> Table:
    if column is None:
        return table
    stations = table.cells[column]
    if gauge.station is None:
        if 1 < stations.nunique() < len(stations):  # else it numbers the rows
            raise _several_stations(table.file, list(stations.unique()))
        return table
    chosen = stations.str.lstrip("0").str.lower() == str(gauge.station).lstrip("0").lower()
    if not chosen.any():
        remedy = suggestion(str(gauge.station), stations.unique()[:50])
        raise InputError(table.file, f"it has no flow for station '{gauge.station}'", remedy)
    return table.only(chosen)


def _several_stations(path: str, stations: list[str]) -> InputError:
    remedy = f'Choose one in the study: station = "{stations[0]}".'
    return InputError(path, f"it has several stations ({some(stations)})", remedy)


def _usgs(sheet: Sheet, path: str, gauge: Gauge) -> Readings:
    """Read a USGS RDB file, in which each site has its own header and columns."""
    starts = [line for line, row in sheet.rows.items() if row[0].lower() == "agency_cd"]
    parts = []
    for start, stop in zip(starts, [*starts[1:], np.inf], strict=True):
        rows = {line: row for line, row in sheet.rows.items() if start <= line < stop}
        table = as_table(replace(sheet, rows=rows), path)
        flows = [
            c for c in table.cells if re.search("_00060(_00003)?$|^mean_va$|^flow$", c.lower())
        ]
        flows = [c for c in flows if c.endswith("_00003")] or flows
        if len(table.cells) and (flows or gauge.variable):
            parts.append((table, flows))
    sites = [table.cells.iloc[0, 1] for table, _ in parts]
    if not parts:
        cause = "it has no daily mean flow (a column that ends in _00060_00003)"
        raise InputError(path, cause, "Export parameter 00060.")
    if len(parts) > 1 and gauge.station is None:
        raise _several_stations(path, sites)
    wanted = [site.lstrip("0") == str(gauge.station).lstrip("0") for site in sites]
    table, flows = parts[int(np.argmax(wanted))]
    table = _one_station(table, table.column("site_no"), gauge)
    readings = _long(table, gauge, flows)
    return replace(readings, layout="USGS", units="ft3/s")


def _grdc(table: Table) -> Readings:
    def figure(label: str) -> float | None:
        found = re.search(rf"{label}[^:\n]*:\s*(-?\d+\.?\d*)", table.title, re.IGNORECASE)
        return float(found[1]) if found and float(found[1]) != -999 else None

    times = read_times(table, table.cells.columns[0])
    columns = list(filter(None, map(table.column, ("value", "calculated", "original"))))
    if not columns:
        raise InputError(table.file, "it has no column 'Value' or 'Original'", "Export it again.")
    best, fallback = table.numbers(columns[0]), table.numbers(columns[-1])
    values = np.where(best >= 0, best, fallback)
    if (flag := table.column("flag")) and len(np.unique(times.astype("M8[M]"))) < len(times):
        # In monthly files the flag is the percentage of days with a value.
        values[table.numbers(flag) == GRDC_NOT_RECOMMENDED] = np.nan
    lon, lat = figure("longitude"), figure("latitude")
    position = None if lon is None or lat is None else (lon, lat)
    lines = table.cells.index.to_numpy()
    return Readings("GRDC", times, values, lines, "m3/s", figure("catchment area"), position)


def _is_camels(table: Table) -> bool:
    layout = r"\d{7,15} \d{4} \d\d? \d\d? \S+( \S+)? ?"
    return not table.has_header and bool(re.fullmatch(layout, " ".join(table.cells.iloc[0])))


def _camels(table: Table, gauge: Gauge) -> Readings:
    names = ["id", "year", "month", "day", "flow", "flag"][: table.cells.shape[1]]
    table = _one_station(replace(table, cells=table.cells.set_axis(names, axis=1)), "id", gauge)
    return replace(_long(table, gauge), layout="CAMELS US", units="ft3/s")


def _wide(table: Table) -> Readings | None:
    """Read a table with a column for each month or day; return None if it has another layout."""
    year, month, day = _date_parts(table)
    if not year:
        return None
    words = [c for c in table.cells if re.fullmatch(r"[^\W\d]{3,9}\.?", c)]
    months = {word: number for word in words if (number := month_number(word))}
    numbered = (re.fullmatch(r"(?:day|d|flow)?[ _]?(\d\d?)", c.lower()) for c in table.cells)
    days = {c: int(found[1]) for c, found in zip(table.cells, numbered, strict=True) if found}
    ones = np.ones(len(table.cells))
    if year and len(months) == 12:
        within = table.numbers(day) if day else ones
        dates = {c: to_days(table.numbers(year), n * ones, within) for c, n in months.items()}
    elif year and month and len(days) == 31:
        within = _months(table, month)
        dates = {c: to_days(table.numbers(year), within, n * ones) for c, n in days.items()}
    else:
        return None
    times = np.concatenate(list(dates.values())).astype("M8[s]")
    values = np.concatenate([table.numbers(column, _NO_READING) for column in dates])
    lines, real = np.tile(table.cells.index, len(dates)), ~np.isnat(times)
    return Readings("table", times[real], values[real], lines[real], units_in(table.title))


def _date_parts(table: Table) -> tuple[str | None, str | None, str | None]:
    return (
        table.column("year", "yyyy", "yr", "year_nu"),
        table.column("month", "mm", "mon", "mo", "mnth", "month_nu"),
        table.column("day", "dd", "dy", "day_nu"),
    )


def _months(table: Table, column: str) -> np.ndarray:
    if table.cells[column].str.isalpha().all():
        return table.cells[column].map(month_number).to_numpy(float)
    return table.numbers(column)


@lru_cache(maxsize=1)  # the gauges of a wide table share its dates
def times_of(table: Table, date_format: str | None) -> tuple[np.ndarray, list[str]]:
    """Return the time of each row, and the columns that it was read from."""
    year, month, day = _date_parts(table)
    sample = table.cells.iloc[len(table.cells) // 2]
    dated = [column for column in table.cells if looks_like_date(sample[column])]
    named = table.column(*_DATE_COLUMNS)
    if year and month and not dated:
        within = table.numbers(day) if day else np.ones(len(table.cells))
        times = to_days(table.numbers(year), _months(table, month), within).astype("M8[s]")
        if np.isnat(times).any():
            raise table.wrong(day or month, np.isnat(times), "is not in the calendar", "Mend it.")
        used = [year, month, *filter(None, [day])]
    else:
        column = named if named and (named in dated or not dated) else (dated or table.cells)
        used = [column if isinstance(column, str) else next(iter(column))]
        times = read_times(table, used[0], date_format)
    if (clock := table.column("hh:mm", "time", "hour", "zeit")) and clock not in used:
        used.append(clock)
        hours = table.cells[clock].str.replace(r"^(\d\d?)$", r"\1:00", regex=True)
        times = times + seconds_into_day(hours)
    return times, [*used, *filter(None, (year, month, day))]


def _long(table: Table, gauge: Gauge, likely: list[str] | None = None) -> Readings:
    times, used = times_of(table, gauge.date_format)
    others = [column for column in table.cells if column not in used]
    column = flow_column(table, gauge.variable, likely or others, gauge.units)
    units = "ft3/s" if re.search(r"(?<!\d)00060(?!\d)", column) else units_in(column)  # USGS
    if stated := table.column("unit_of_measure", "units", "unit"):
        if (other := table.cells[stated] != table.cells[stated].iloc[0]).any():
            raise table.wrong(stated, other, "differs from the units above it", "Use one unit.")
        units = table.cells[stated].iloc[0]
    zero = table.cells[column].str.lower().isin(["dry", "zfl"]).to_numpy()
    values = np.where(zero, 0, table.numbers(column, (*_NO_READING, "dry", "zfl")))
    layout, lines = f"column '{column}'", table.cells.index.to_numpy()
    return Readings(layout, times, values, lines, units or units_in(table.title))


def flow_column(table: Table, variable: str | None, others: list[str], units: str | None) -> str:
    if variable:
        if column := table.column(variable):
            return column
        raise InputError(table.file, f"it has no column '{variable}'", suggestion(variable, others))
    likely = [column for column in others if _has_numbers(table.cells[column])] or others
    likely = [column for column in likely if not _NOT_FLOW.search(column)]
    in_depth = bool(units and depth_rate(units))
    for fits in (
        lambda column: FLOW_NAME.search(column) or is_flow(units_in(column) or ""),
        lambda column: bool(depth_rate(units_in(column) or "")) == in_depth,
        lambda column: is_flow(units_in(column) or "") or "vol" in column.lower(),
    ):
        likely = list(filter(fits, likely)) or likely
    if len(likely) != 1:
        cause = f"it is not clear which of its columns ({some(others, 12)}) holds the flow"
        raise InputError(table.file, cause, 'Name it in the study: variable = "…".')
    return likely[0]


def _has_numbers(cells: pd.Series) -> bool:
    return bool(cells.str.fullmatch(r"[-+]?[\d.,]+(?:[eE][-+]?\d+)?").any())
