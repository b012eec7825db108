"""Tables with a column for each day of the month, each month of the year, or each year."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hydrodask.config.discharge import Gauge
from hydrodask.core.errors import InputError, some
from hydrodask.core.text import fold
from hydrodask.io.flow_units import FLOW_NAME
from hydrodask.io.gauges.flow_columns import flows_in, is_level, only_levels
from hydrodask.io.gauges.readings import fits
from hydrodask.io.table.date_columns import (
    YEAR,
    YEAR_CELL,
    calendar_of,
    calendar_years,
    date_column,
    date_parts,
    month_of,
    months_in,
    numbers_in,
)
from hydrodask.io.table.dates import read_times, to_days
from hydrodask.io.table.tables import Table


@dataclass(frozen=True)
class Grid:
    """Which columns hold values, and which date the rows."""

    across: dict[str, int]  # the day, month or year of each column of values
    year: str | None
    down: str | None  # the column of days, or that of months
    date: str | None = None  # in place of `year` and `down`, a date in each row's month
    month: str | None = None  # if the years run across

    @property
    def dates(self) -> list[str]:
        return list(filter(None, (self.year, self.down, self.date, self.month)))


@dataclass(frozen=True)
class GridValues:
    times: np.ndarray
    values: np.ndarray
    rows: np.ndarray
    warnings: list[str]


def find_grid(table: Table, gauge: Gauge) -> Grid | None:
    """Return how a table is laid out across; None if it has a row for each date."""
    if gauge.layout == "long":
        return None
    year, month, day = date_parts(table, gauge)
    years = {column: int(column) for column in table.cells if re.fullmatch(YEAR, column)}
    if month and not year and len(years) > 1 and _spans(months_in(table, month), 12):
        return Grid(years, None, day, month=month)
    if table.cells.shape[1] < 13 and not gauge.layout:
        return None
    grid = None
    if gauge.layout != "months-across":
        grid = _days_across(table, gauge, year, month, day)
    if not grid and gauge.layout != "days-across" and not month:
        grid = _months_across(table, gauge, year, day)
    if gauge.layout and not grid:
        cause = f"it does not fit layout = '{gauge.layout}'"
        remedy = "Give its header_row, and its year_column and month_column or day_column."
        raise InputError(table.file, cause, remedy)
    return grid


def _days_across(
    table: Table, gauge: Gauge, year: str | None, month: str | None, day: str | None
) -> Grid | None:
    families: dict[str, dict[str, int]] = {}  # such as Flow01 to Flow31, and Flag01 to Flag31
    for column in table.cells if table.has_header else ():
        if found := re.fullmatch(r"(\D*)(\d\d?)(\D*|\s*\(.*\))", column):
            families.setdefault(f"{found[1]}*{found[3]}", {})[column] = int(found[2])
    families = {k: days for k, days in families.items() if sorted(days.values()) == [*range(1, 32)]}
    if day or not (families or gauge.layout):
        return None
    date = None if month else date_column(table, gauge)
    if not (month or date):
        year = year or _column_of(table, YEAR_CELL)
        month = next(
            (c for c in table.cells.columns[:4] if c != year and _spans(months_in(table, c), 12)),
            None,
        )
        if not month:
            return None
    if date and not gauge.layout and _dates_days(table, date):
        return None
    grid = Grid(_family(table, families, gauge) if families else {}, year, month, date)
    return grid if grid.across else _by_place(table, grid, 31)


def _family(table: Table, families: dict[str, dict[str, int]], gauge: Gauge) -> dict[str, int]:
    names = [
        name for name in families if gauge.variable and fits(name.replace("*", ""), gauge.variable)
    ]
    if not names:
        names = [name for name in families if not is_level(name) or gauge.units]
        if not names:
            raise only_levels(table.file, f"'{next(iter(families))}'")
        for fitting in (
            lambda name: FLOW_NAME.search(fold(name)),
            lambda name: not re.search("status|flag|sym|qual", name.lower()),
        ):
            names = list(filter(fitting, names)) or names
    if len(names) > 1:
        remedy = f'Name them in the study: variable = "{names[0]}".'
        raise InputError(table.file, f"it has several sets of days ({some(names)})", remedy)
    return families[names[0]]


def _dates_days(table: Table, date: str) -> bool:
    """Return whether 31 numbered columns are gauges, as they have values for 31 February too."""
    last = [column for column in table.cells if re.search(r"(?<!\d)31(?!\d)", column)]
    filled = table.cells[last[0]].str.match(r"\+?[0.,]*[1-9]") & ~table.cells[last[0]].str.match(
        "999"
    )
    return filled.mean() > 0.75 and table.cells[date].nunique() > 3


def _months_across(table: Table, gauge: Gauge, year: str | None, day: str | None) -> Grid | None:
    months: dict[int, str] = {}
    for column in table.cells if table.has_header else ():
        if month := month_of(re.sub(r"\s*[(\[].*", "", column)):
            months.setdefault(month, column)
    if len(months) < 12 and not gauge.layout:
        return None
    across = {column: month for month, column in months.items()} if len(months) == 12 else {}
    others = [column for column in table.cells.columns[:4] if column not in across]
    numbered = any(column.isdecimal() for column in across)
    if numbered and not gauge.layout and ("13" in table.cells or not (year or day)):
        return None  # they are gauges
    if year not in others and not (year and _column_of(table, YEAR_CELL, [year])):
        year = None  # it heads the mean of the year
    day = day or next((c for c in others if c != year and _spans(numbers_in(table, c), 31)), None)
    year = year or _column_of(table, YEAR_CELL, [column for column in others if column != day])
    if not (year or day):
        return None
    grid = Grid(across, year, day)
    return grid if across else _by_place(table, grid, 12, gauge.water_year_start or 1)


def _column_of(table: Table, pattern: str, columns: list[str] | None = None) -> str | None:
    for column in table.cells.columns[:4] if columns is None else columns:
        if table.cells[column].str.match(pattern).mean() > 0.5:
            return column
    return None


def _spans(numbers: np.ndarray, most: int) -> bool:
    """Return whether most cells count from 1 to `most`, as days and months do."""
    within = (numbers >= 1) & (numbers <= most)
    return within.mean() > 0.5 and len(np.unique(numbers[within])) >= most - 3


def _by_place(table: Table, grid: Grid, count: int, first: int = 1) -> Grid | None:
    """Take the columns that follow the dates for the days or months, in turn."""
    after = max(map(table.cells.columns.get_loc, grid.dates)) + 1
    columns = table.cells.columns[after : after + count]
    across = {column: (first - 1 + place) % count + 1 for place, column in enumerate(columns)}
    return Grid(across, grid.year, grid.down, grid.date) if len(across) == count else None


def read_grid(table: Table, grid: Grid, gauge: Gauge) -> GridValues:
    """Read the values row by row. Rows of totals, and days that a month lacks, are left out."""
    count, width = len(table.cells), len(grid.across)
    rows, across = np.repeat(np.arange(count), width), np.tile([*grid.across.values()], count)
    text = table.cells[list(grid.across)].to_numpy(object).ravel()
    warnings: tuple[str, ...] = ()
    if grid.date:
        firsts = _months_dated(table, grid.date, gauge.date_format)[rows].astype(np.int64)
        years, months, days = firsts // 12 + 1970, firsts % 12 + 1, across
    elif grid.month:
        by_row = _labels(table, grid.month, months_in(table, grid.month), 12)
        days = numbers_in(table, grid.down)[rows] if grid.down else np.ones(len(rows))
        by_column = np.argsort(across, kind="stable")  # the order in which months follow each other
        rows, across = rows[by_column], across[by_column]
        text, days = text[by_column], days[by_column]
        months = by_row[rows]
        years, warnings = calendar_of(table.file, across.astype(float), months, gauge)
    elif width == 31:
        assert grid.down
        by_row = _labels(table, grid.down, months_in(table, grid.down), 12)
        years, warnings = calendar_years(table, grid.year, by_row, gauge)
        years, months, days = years[rows], by_row[rows], across
    else:
        by_row = (
            _labels(table, grid.down, numbers_in(table, grid.down), 31)
            if grid.down
            else np.ones(count)
        )
        months, days = across.astype(float), by_row[rows]
        filled = pd.Series(text).str.match(r"[0.,]*[1-9]").to_numpy(bool) & (table.delimiter != " ")
        leap_days = filled & (months == 2) & (days == 29)
        years, warnings = calendar_years(table, grid.year, months, gauge, rows, leap_days)
    times = to_days(years, months, days)
    real = ~np.isnat(times)
    if table.delimiter == " " and not grid.month:
        _close_up(text.reshape(count, width), real.reshape(count, width))
    cells = pd.DataFrame({"values": text[real]}, table.cells.index[rows[real]], dtype=str)
    listed = Table(table.file, cells, table.delimiter, layout=table.layout)
    values, doubts = flows_in(listed, "values")
    return GridValues(times[real].astype("M8[s]"), values, rows[real], [*warnings, *doubts])


def _labels(table: Table, column: str, numbers: np.ndarray, most: int) -> np.ndarray:
    """Check the days or months that label the rows. Words label totals, and years stand alone."""
    cells = table.cells[column]
    known = (numbers >= 1) & (numbers <= most)
    wrong = ~known & (cells.str.fullmatch(r"\d+") & ~cells.str.match(YEAR_CELL)).to_numpy()
    if wrong.any() or not known.any():
        remedy = "Name its columns in the study: year_column, and month_column or day_column."
        raise table.wrong(column, wrong, "is not in the calendar", remedy)
    unread = ~known & (cells != "").to_numpy() & ~cells.str.match(YEAR_CELL).to_numpy()
    if most == 12 and len(set(numbers[known])) < 12 and cells[unread].nunique() > 3:
        raise table.wrong(column, unread, "is not a month", "Write months as numbers.")
    return np.where(known, numbers, np.nan)


def _months_dated(table: Table, column: str, date_format: str | None) -> np.ndarray:
    """Read dates that stand for months: in 01/02/2001 the part that is always 1 is the day."""
    for pattern, spelling in ((r"0?1/\d\d?/\d{4}", "%d/%m/%Y"), (r"\d\d?/0?1/\d{4}", "%m/%d/%Y")):
        for mark in "/.-":
            if table.cells[column].str.fullmatch(pattern.replace("/", re.escape(mark))).all():
                date_format = date_format or spelling.replace("/", mark)
    return read_times(table, column, date_format).astype("M8[M]")


def _close_up(text: np.ndarray, real: np.ndarray) -> None:
    """Move values back to their months, in rows where spaces swallowed the days that are none."""
    filled = text != ""
    for row in np.flatnonzero((filled & ~real).any(axis=1) & (filled.sum(1) == real.sum(1))):
        if filled[row, : filled[row].sum()].all():
            text[row, real[row]] = text[row, filled[row]]
