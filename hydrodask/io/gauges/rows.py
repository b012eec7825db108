"""Keep apart the rows of a table that are of other stations, parameters or statistics."""

import re
from functools import cached_property

import numpy as np
import pandas as pd

from hydrodask.config.discharge import Gauge
from hydrodask.core.errors import InputError, some
from hydrodask.core.text import fold
from hydrodask.io.flow_units import FLOW_NAME, is_other_quantity, is_units, units_in
from hydrodask.io.gauges.flow_columns import (
    MEAN_NAME,
    is_extreme,
    is_flag,
    is_level,
    is_weather,
    only_levels,
)
from hydrodask.io.gauges.readings import NoFlow, names_station, station_key
from hydrodask.io.table.cell_text import is_value
from hydrodask.io.table.date_columns import YEAR
from hydrodask.io.table.tables import Table

_STATION = (
    r"(?:sta[tz]ion[es]?|stn|site|gau?ge|estac(?:ion|ao)|messstelle|pegel|stasjon|stacj[ai]"
    r"|(?:monitoring[ _])?location|basin|catchment)"
)
_NUMBERED = r"(?:id|no|nr|num(?:ber|mer|ero)?|code?|codigo|kod|ref(?:erence)?)"
_STATION_ID = re.compile(
    rf"id|staid|{_STATION}\W?_?{_NUMBERED}\.?|{_NUMBERED}[\W_]?(?:d[aeu] )?{_STATION}"
)
_STATION_NAME = re.compile(rf"{_STATION}(?:[\W_]?(?:name|nm|navn))?")
_STATION_LABEL = re.compile(
    rf"^[#\s]*(?:(?:{_STATION}|grdc|hzb)\W?_?{_NUMBERED}\.?|{_NUMBERED} d[aeu] {_STATION}"
    rf"|観測所記号|({_STATION}(?:.?name)?)(?=\s*[:;=]))[\s:;=,]+(\w[^;,\n]*)",
    re.MULTILINE,
)
_PARAMETER = re.compile(r"param|variable|measure$|grandeur|magnitud|quantity|datatype|^type$")
UNITS_HEADING = re.compile(
    r"(?<![a-z])(?:units?|uom|unit[ea]s?|unidad(?:es?)?|enhet)(?![a-z])|einheit"
)
_EXTREME = re.compile(r"(?<![a-z])(?:max|min)(?![a-z])|maxim|minim")
_CHECKED = re.compile(
    r"approved|valid|checked|final|verified|definiti|gepruft|consistido|corrected"
)
_RAW = re.compile(
    r"\braw|provisi?o|prelim|\bbrut|\broh|\b(?:un|in|not? |non.)(?:appr|valid|check|verif|gepr)"
)
_QUALIFIERS = re.compile(r"water|river|stream|gau?ge|daily|mean|\(.*\)")
_REMARKS = re.compile(r"remark|comment|note|method|source|approv|estim|observer|bemerk")
_MOST_LABELS = 12  # a column with more different words is no list of parameters


def labels_in(table: Table, dates: list[str]) -> dict[str, list[str]]:
    """Return the few different values of each column that holds words, and not dates."""
    ends = table.cells.iloc[[0, len(table.cells) // 2, -1]].to_numpy(object)
    worded = [
        column
        for column, cells in zip(table.cells, ends.T, strict=True)
        if column not in dates and all(re.search(r"[^\W\d]", cell) for cell in cells)
    ]
    found = {column: table.cells[column].unique().tolist() for column in worded}
    return {column: values for column, values in found.items() if len(values) <= _MOST_LABELS}


def flow_rows(table: Table, gauge: Gauge, filters: tuple[str, ...], dates: list[str]) -> Table:
    """Keep the rows that the study's and the agency's filters pick, and of those the mean flows."""
    own = gauge.where or ""
    if own and (table := table.only(table.matching(own))).cells.empty:
        raise NoFlow(table.file, f"no row fits the filter `{own}`", "Correct `where` in the study.")

    def settled(column: str) -> bool:
        return bool(re.search(rf"(?i)(?<!\w){re.escape(column)}(?!\w)", own))

    for where in filters:  # the study's filter replaces the agency's on the same column
        if any(settled(column) for column in table.cells if column.lower() in where.lower()):
            continue
        if (table := table.only(table.matching(where))).cells.empty:
            cause = f"it has water levels, extremes or the like, but no flow ({where})"
            raise NoFlow(table.file, cause, "Export mean flow, or pick rows with `where`.")
    for column in labels_in(table, dates):
        if not (settled(column) or is_station_heading(column)):
            values = table.cells[column].unique().tolist()
            if len(kept := _of_mean_flow(table, column, values, gauge)) < len(values):
                table = table.only(table.cells[column].isin(kept))
    return table


def _of_mean_flow(table: Table, column: str, values: list[str], gauge: Gauge) -> list[str]:
    """Return those of a column's words that label mean flows: all, if it labels something else."""
    name = fold(column)
    if UNITS_HEADING.search(name):
        flows = list(filter(is_units, values))
        return flows if flows and any(map(is_other_quantity, values)) else values
    means = [value for value in values if MEAN_NAME.search(fold(value))]
    extremes = [value for value in values if _EXTREME.search(fold(value))]
    flows = [value for value in values if FLOW_NAME.search(fold(value))]
    others = [v for v in values if v not in flows and (is_level(v) or is_weather(v))]
    if not _PARAMETER.search(name):
        # A column of remarks may speak of "high flow" or of the "stage" too, in other words.
        bare = all(len(_QUALIFIERS.sub("", fold(value)).split()) == 1 for value in values)
        if bare and flows and len(flows + others) == len(values):
            values = flows
        elif bare and not gauge.units and all(map(is_level, values)) and not _heads_flow(table):
            raise only_levels(table.file, f"{column} = {values[0]}")
    elif flows:
        values = flows
    elif others == values and not gauge.units:
        raise only_levels(table.file, f"{column} = {values[0]}")
    elif name != "type" and len(values) > 1 and not means:
        remedy = f'Pick the flow in the study: where = "{_filter(column, values[0])}".'
        raise InputError(table.file, f"it has several parameters ({some(values)})", remedy)
    is_statistic = means and extremes and {*means, *extremes} >= set(values)
    return ([value for value in values if value in means] or values) if is_statistic else values


def _heads_flow(table: Table) -> bool:
    return any(FLOW_NAME.search(fold(column)) or units_in(column) for column in table.cells)


def extreme_label(table: Table, dates: list[str]) -> str | None:
    """Return the word, such as `Maximum`, that labels all of a table's rows as extremes."""
    for column, values in labels_in(table, dates).items():
        if not is_station_heading(column) and all(map(is_extreme, values)):
            return values[0]
    return None


def _filter(column: str, value: str) -> str:
    name = column if column.isidentifier() else f'\\"{column}\\"'
    return f"{name} = '{value}'"


def preferred_rows(table: Table, gauge: Gauge, dates: list[str]) -> np.ndarray | None:
    """Return the rows that win where two share a date: by default, checked before raw."""
    if gauge.prefer:
        return table.matching(gauge.prefer)
    for column, values in labels_in(table, dates).items():
        raw = [value for value in values if _RAW.search(fold(value))]
        checked = [v for v in values if v not in raw and _CHECKED.search(fold(v))]
        if raw and checked:
            return table.cells[column].isin(checked).to_numpy()
    return None


def clash_remedy(table: Table, times: np.ndarray, used: list[str]) -> str:
    """Name the column that tells apart the rows of one time, and the keys that pick by it."""
    if (times[1:] > times[:-1]).all():
        return ""
    shared = pd.Series(times).duplicated(keep=False).to_numpy()
    rows, times = table.cells[shared], times[shared]
    parting = [
        column
        for column in rows.columns[:50]
        if column not in used
        and not pd.DataFrame({"time": times, "by": rows[column].to_numpy()}).duplicated().any()
    ]
    if rows.empty or not parting:
        return ""
    column = min(parting, key=lambda column: rows[column].nunique())
    if set(rows[column].str.lstrip("0")) >= set(map(str, range(1, 29))):
        return (
            f"If '{column}' holds days, say so in the study: day_column = \"{column}\". Or else "
            "pick rows with `where`, or with station_column and `station`."
        )
    where = _filter(column, rows[column].iloc[0])
    return (
        f"They differ in '{column}'. Pick rows in the study with where = \"{where}\", or the same "
        f'as `prefer`, or with station_column = "{column}" and `station`.'
    )


def is_station_heading(column: str) -> bool:
    return bool(_STATION_ID.fullmatch(fold(column)) or _STATION_NAME.fullmatch(fold(column)))


def title_station(title: str) -> str | None:
    """Return the station that a title names: its id, or else its name."""
    found = sorted(_STATION_LABEL.findall(fold(title)), key=lambda pair: bool(pair[0]))
    if not found:
        return None
    is_name, text = found[0]
    return re.split(r"\s+\w+:|\s{2}", text)[0].strip() if is_name else text.split()[0]


class Stations:
    """The stations in a table's rows."""

    def __init__(self, table: Table, gauge: Gauge, dates: list[str]) -> None:
        self.table, self.dates = table, dates
        self._rows: dict[str, dict[str, np.ndarray]] = {}
        self.given = bool(gauge.station_column)
        if gauge.station_column:
            self.columns = [table.named(gauge.station_column, "station_column")]
            self.deciding = self.columns
            return
        count = len(table.cells)
        self.columns = [
            column
            for column in table.cells
            if column not in dates
            and is_station_heading(column)
            and (count < 2 or table.cells[column].nunique() < count)  # or it numbers the rows
            and not self._measures(column)
        ]
        ids = [column for column in self.columns if _STATION_ID.fullmatch(fold(column))]
        self.deciding = ids or self.columns  # a station's name may change

    def _measures(self, column: str) -> bool:
        """Return whether a column such as `gauge` holds readings, which change from row to row."""
        cells = self.table.cells[column]
        if _STATION_ID.fullmatch(fold(column)) or not is_value(cells.iloc[0]):
            return False
        return not cells.iloc[0].endswith(".0") or cells.nunique() > len(cells) / 20

    @cached_property
    def names(self) -> list[str]:
        found = [self.table.cells[column].unique().tolist() for column in self.deciding]
        return [name for name in max(found, key=len, default=[]) if name]

    def rows_of(self, station: object) -> tuple[str, np.ndarray] | None:
        """Return the column that names a station, and its rows; None if there is none."""
        key = station_key(station)
        for column in self.columns:
            if key in (rows := self._by_station(column)):
                return column, rows[key]
        for column in self.columns:  # 01013500 for USGS-01013500
            rows = self._by_station(column)
            if len(near := [name for name in rows if names_station(name, station)]) == 1:
                return column, rows[near[0]]
        for column in () if self.given else self.unnamed:
            if key in (rows := self._by_station(column)):
                return column, rows[key]
        return None

    @cached_property
    def unnamed(self) -> list[str]:
        """Return the columns that may hold stations under an unknown heading."""
        cells = self.table.cells
        first_date = min(map(cells.columns.get_loc, self.dates), default=0)
        return [
            column
            for place, column in enumerate(cells.columns[:30])
            if column not in (*self.dates, *self.columns)
            and not is_value(cells[column].iloc[0])
            and (place < first_date or re.search(r"[^\W\d]|\d{4}", cells[column].iloc[0]))
            and cells[column].nunique() <= len(cells) / 20
        ]

    def suspect(self) -> tuple[str, list[str]] | None:
        """Return a column that looks as if it held several stations in turn."""
        cells = self.table.cells
        first_date = min(map(cells.columns.get_loc, self.dates), default=0)
        for column in () if self.columns else self.unnamed:
            values = cells[column].unique().tolist()
            turns = (cells[column] != cells[column].shift()).sum()
            alike = all(len(value) > 2 and not re.fullmatch(YEAR, value) for value in values)
            if not (alike and (1 < len(values) == turns or turns > max(len(cells) / 2, 1))):
                continue
            # After the dates, a column is more often one of quality or remarks.
            words = fold(" ".join([column, *values]))
            quality = (is_flag(column) and fold(column) != "code") or any(
                kind.search(words) for kind in (_RAW, _CHECKED, _REMARKS, FLOW_NAME)
            )
            if cells.columns.get_loc(column) < first_date or not quality:
                return column, values
        return None

    def _by_station(self, column: str) -> dict[str, np.ndarray]:
        if column not in self._rows:
            codes, names = pd.factorize(self.table.cells[column])
            keys = np.array([station_key(name) for name in names], object)[codes]
            self._rows[column] = pd.Series(keys).groupby(keys).indices
        return self._rows[column]
