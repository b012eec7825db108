"""Date a table's rows: by one column, or by columns of years, months and days."""

import calendar
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hydrodask.config.tables import DatedTable
from hydrodask.core.errors import InputError
from hydrodask.core.text import fold
from hydrodask.io.remote import name_of
from hydrodask.io.table import cell_text
from hydrodask.io.table.date_text import looks_like_date, month_number
from hydrodask.io.table.dates import read_times, seconds_into_day, to_days
from hydrodask.io.table.tables import Table

YEAR = r"(?:1[89]|2[01])\d\d"
YEAR_CELL = rf"^({YEAR})(?:\s?[/–-]\s?((?:\d\d)?\d\d))?(?:\.0+)?\s?[年년]?$"  # or 2001/02
_ROMAN = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii")
_NAME_THEM = "Name its columns in the study: year_column, month_column and day_column."
_WATER_YEARS = 'Say so in the study: water_year_start = 10, water_year_named_by = "end" or "start".'


@dataclass(frozen=True)
class Dating:
    times: np.ndarray
    columns: list[str]  # those that the times were read from
    warnings: tuple[str, ...] = ()


def date_parts(table: Table, keys: DatedTable) -> tuple[str | None, str | None, str | None]:
    """Return the columns of the year, the month and the day, where the table has them."""

    def column(key: str, headings: tuple[str, ...]) -> str | None:
        named = getattr(keys, key)
        return table.named(named, key) if named else table.column(*headings)

    year = column("year_column", cell_text.YEAR_HEADINGS)
    return (
        year or next(filter(cell_text.is_water_year, table.cells.columns[:8]), None),
        column("month_column", cell_text.MONTH_HEADINGS),
        column("day_column", cell_text.DAY_HEADINGS),
    )


def date_column(table: Table, keys: DatedTable) -> str | None:
    """Return the column that holds whole dates, if there is one."""
    if keys.date_column:
        return table.named(keys.date_column, "date_column")
    if keys.year_column or keys.month_column or keys.day_column:
        return None
    sample = table.cells.iloc[len(table.cells) // 2]
    dated = [column for column in table.cells if looks_like_date(sample[column])]
    dated = [
        c for c in dated if not (cell_text.is_water_year(c) and re.match(YEAR_CELL, sample[c]))
    ]
    # A date of export is the same in every row.
    dated = [column for column in dated if table.cells[column].nunique() > 1] or dated
    named = table.column(*cell_text.DATE_HEADINGS)
    return named if named in dated else next(iter(dated), None)


def times_of(table: Table, keys: DatedTable) -> Dating:
    """Return the time of each row."""
    year, month, day = date_parts(table, keys)
    whole, in_year = date_column(table, keys), table.column(*cell_text.DAY_OF_YEAR_HEADINGS)
    if year and month and whole == year:
        whole = None  # 2001/02 is a water year
    named = table.column(*cell_text.DATE_HEADINGS)
    clock = table.column(*cell_text.CLOCK_HEADINGS)
    if not (whole or (year and month) or keys.date_format):
        found = None if keys.year_column or keys.month_column else _parts_by_values(table)
        year, month, day, clock = found or (year, month, day, clock)
    warnings: tuple[str, ...] = ()
    if not whole and month and (year or (day and not named) or keys.year):
        months = months_in(table, month)
        years, warnings = calendar_years(table, year, months, keys)
        days = numbers_in(table, day) if day else np.ones(len(months))
        times = to_days(years, months, days).astype("M8[s]")
        if np.isnat(times).any():
            wrong = month if np.isnan(months).any() else day or month
            raise table.wrong(wrong, np.isnat(times), "is not in the calendar", _NAME_THEM)
        used = [month]
    elif not whole and year and (in_year or (day and not named)):
        used = [in_year or day or ""]
        times = _days_of_years(table, year, used[0], keys)
    elif not (whole or named or keys.date_format) and year and _is_yearly(table, year):
        used, ones = [year], np.ones(len(table.cells))
        times = to_days(numbers_in(table, year), ones, ones).astype("M8[s]")
    else:
        sample = table.cells.iloc[len(table.cells) // 2]
        packed = (column for column in table.cells.columns[:4] if cell_text.is_date(sample[column]))
        used = [whole or named or next(packed, table.cells.columns[0])]
        times = read_times(table, used[0], keys.date_format)
        if not clock and (after := table.cells.columns.get_loc(used[0]) + 1) < len(sample):
            clock = sample.index[after] if cell_text.CLOCK.fullmatch(sample.iloc[after]) else None
    if keys.time_column:
        clock = table.named(keys.time_column, "time_column")
    if clock and clock not in used:
        used.append(clock)
        hours = table.cells[clock].str.replace(r"^(\d\d?)$", r"\1:00", regex=True)
        times = times + seconds_into_day(
            hours.str.replace(r"^(\d\d?)(\d\d)$", r"\1:\2", regex=True)
        )
    return Dating(times, [*used, *filter(None, (year, month, day, in_year))], warnings)


def _days_of_years(table: Table, year: str, day: str, keys: DatedTable) -> np.ndarray:
    """Date rows by their day of the year. A water year's days are counted from its own start."""
    years, days = numbers_in(table, year), numbers_in(table, day)
    first = keys.water_year_start or 1
    if first > 1 or (cell_text.is_water_year(year) and not keys.water_year_start):
        if not (keys.water_year_start and keys.water_year_named_by):
            raise InputError(table.file, "its days are those of water years", _WATER_YEARS)
        if (back := np.append(False, (np.diff(years) == 0) & (np.diff(days) < -300))).any():
            cause = "is not counted from the start of its water year"
            raise table.wrong(day, back, cause, "Add a column of dates.")
        years = years - (keys.water_year_named_by == "end")
    starts, ends = (
        to_days(years + n, np.full(len(years), first), np.ones(len(years))) for n in (0, 1)
    )
    times = starts + np.nan_to_num(days - 1).astype("m8[D]")
    if (wrong := ~((times < ends) & (days >= 1) & (days.max() > 31))).any():
        raise table.wrong(day, wrong, "is not a day of the year", _NAME_THEM)
    return times.astype("M8[s]")


def _is_yearly(table: Table, year: str) -> bool:
    return table.cells[year].is_unique and table.cells[year].str.fullmatch(YEAR).all()


def _parts_by_values(table: Table) -> tuple[str, str, str | None, str | None] | None:
    """Find unheaded columns of year, month, day and hour by the whole numbers that they hold."""
    ranges = {}
    for column in table.cells.columns[:-1][:8]:  # one is left for the values
        if table.cells[column].str.fullmatch(r"\d{1,4}(?:\.0+)?").all():
            values = table.cells[column].astype(float)
            ranges[column] = (values.min(), values.max())
    columns = [*table.cells.columns, "", "", ""]

    def spans(column: str, least: int, lowest_top: int, most: int) -> bool:
        return (
            column in ranges
            and least <= ranges[column][0]
            and lowest_top <= ranges[column][1] <= most
        )

    for at in (columns.index(column) for column in ranges if spans(column, 1800, 1800, 2199)):
        for first, second in ((at + 1, at + 2), (at - 1, at - 2)):
            pair = (columns[first], columns[second])
            for month, day in (pair, pair[::-1]):
                if spans(month, 1, 1, 12) and spans(day, 1, 13, 31):
                    hour = columns[max(at, second) + 1]
                    twice = table.cells.duplicated([columns[at], month, day]).mean() >= 0.4
                    return (
                        columns[at],
                        month,
                        day,
                        hour if twice and spans(hour, 0, 0, 24) else None,
                    )
        for month in (columns[at + 1], columns[at - 1]):
            if spans(month, 1, 12, 12) and not table.cells.duplicated([columns[at], month]).any():
                return columns[at], month, None, None
    return None


def month_of(cell: str) -> int | None:
    """Return the month that a cell names by a word, a number or a Roman numeral."""
    text = fold(cell).rstrip(".")
    if found := re.fullmatch(r"(\d\d?)(?:\.0+)?\s?(?:月|월)?", text):
        return int(found[1]) if 1 <= int(found[1]) <= 12 else None
    if text in _ROMAN:
        return _ROMAN.index(text) + 1
    return month_number(text) if re.fullmatch(r"[^\W\d]{3,11}", text) else None


def months_in(table: Table, column: str) -> np.ndarray:
    codes, spellings = pd.factorize(table.cells[column])
    return np.array([month_of(cell) for cell in spellings], float)[codes]


def numbers_in(table: Table, column: str) -> np.ndarray:
    """Read days or years; NaN where a cell holds none."""
    found = table.cells[column].str.extract(r"^(\d{1,4})(?:\.0*)?\s?[年日년일]?$")[0]
    return found.astype(float).to_numpy()


def calendar_years(
    table: Table,
    column: str | None,
    months: np.ndarray,
    keys: DatedTable,
    rows: np.ndarray | None = None,
    leap_days: np.ndarray | None = None,
) -> tuple[np.ndarray, tuple[str, ...]]:
    """Return the calendar year of values in the given `months`, and warnings.

    The values stand in the table's `rows`, by default one in each. `leap_days` marks those of a
    29 February, which show how water years are named.
    """
    turns = _first_month(np.zeros(len(months)), months, False) not in (None, 1)
    first = _first_of_two_years(table.title) if turns and not (column or keys.year) else None
    if first:
        return calendar_of(table.file, np.full(len(months), first), months, keys, two_years=True)
    years, two_years = _named_years(table, column, keys)
    years = years if rows is None else years[rows]
    labelled = cell_text.is_water_year(column or "")
    if not column and _first_month(years, months, False) not in (None, 1):
        labelled = any(map(cell_text.is_water_year, table.title.split("\n")))
    return calendar_of(table.file, years, months, keys, labelled, two_years, leap_days)


def calendar_of(
    file: str,
    years: np.ndarray,
    months: np.ndarray,
    keys: DatedTable,
    labelled: bool = False,
    two_years: bool = False,
    leap_days: np.ndarray | None = None,
) -> tuple[np.ndarray, tuple[str, ...]]:
    """Turn what may be water years into calendar years, and return warnings.

    They are known to be water years if `labelled` so, or written with `two_years`, as in 2001/02.
    """
    start = keys.water_year_start or _first_month(years, months, two_years or labelled)
    if start is None and (labelled or two_years):
        raise InputError(file, "its years are water years, of an unknown first month", _WATER_YEARS)
    if start in (None, 1):
        return years, ()
    assert start is not None
    by_start = years + (months < start)
    named_by: str | None = "start" if two_years else keys.water_year_named_by
    if not named_by and leap_days is not None and leap_days.any():
        fitting = {"start": by_start, "end": by_start - 1}
        fits = [end for end, found in fitting.items() if not (found[leap_days] % 4).any()]
        named_by = fits[0] if fits else None
    if named_by:
        return by_start - (named_by == "end"), ()
    month, key = calendar.month_name[start], "water_year_named_by"
    if labelled:
        cause = f"its water years begin in {month}, and may be named by their start or their end"
        raise InputError(file, cause, f'Say which in the study: {key} = "start" or "end".')
    return by_start, (
        f"{file} has years that begin in {month}, and each is taken to be named by its "
        f'{month}. If it is named by its end, as in the USA, set {key} = "end".',
    )


def _named_years(table: Table, column: str | None, keys: DatedTable) -> tuple[np.ndarray, bool]:
    """Return the year that the table gives each row, and whether it is written as 2001/02."""
    cells = table.cells[column or table.cells.columns[0]]
    found = cells.str.extract(YEAR_CELL)
    unread = found[0].isna() & cells.str.match(r"\d")  # words label rows of totals
    if column and unread.any():
        raise table.wrong(column, unread.to_numpy(), "is not a year", _NAME_THEM)
    # A year may stand only in the first of its rows, or on a line of its own above them.
    years = found[0].astype(float).ffill()
    if column:
        years = years.mask(found[0].isna() & (cells != ""))
    elif years.isna().iloc[0]:
        years = years.fillna(keys.year or _year_of_title(table))
    return years.to_numpy(), bool(found[1].notna().any())


def _first_of_two_years(title: str) -> int | None:
    """Return 2003 for a title with `2003/04`, or `October 2003 to September 2004`."""
    pairs = re.findall(
        rf"(?<![\d/.-])({YEAR})(?:\s?[/–-]\s?|\D{{1,16}}(?=\d{{4}}))(\d{{2,4}})\b(?![/.-]\d)", title
    )
    firsts = {int(first) for first, last in pairs if str(int(first) + 1).endswith(last)}
    return firsts.pop() if len(firsts) == 1 else None


def _year_of_title(table: Table) -> int:
    alone = rf"(?<![\d.,/:-])({YEAR})(?![\d/:-]|[.,]\d)"
    word = "|".join(cell_text.YEAR_HEADINGS)
    title = fold(table.title)
    if labelled := re.search(rf"\b(?:{word})\b[\s:=]*({YEAR})(?!\d)", title):
        return int(labelled[1])
    in_title = set(re.findall(alone, title))
    in_name = set(re.findall(rf"(?<!\d){YEAR}(?!\d)", name_of(table.file)))
    # A station's number may look like a year, so two that differ settle nothing.
    if len(years := (in_title & in_name) or (in_title | in_name)) != 1:
        remedy = "Give it in the study: year = 2001, or the year_column."
        raise InputError(table.file, "it is not clear which year its days belong to", remedy)
    return int(years.pop())


def _first_month(years: np.ndarray, months: np.ndarray, water_years: bool) -> int | None:
    """Return the month in which the table's years begin, if the order of its rows shows it."""
    known = ~np.isnan(years + months)
    years, months = years[known], months[known]
    if len(months) > 2 and (np.diff(months) % 12 == 11).all():  # the latest first
        years, months = years[::-1], months[::-1]
    same_year, new_year = np.diff(years) == 0, np.diff(years) == 1
    into_january = (months[:-1] == 12) & (months[1:] == 1)
    onward = np.diff(months) == 1
    if not (same_year & into_january).any() or (new_year & into_january).any():
        return None
    if len(starts := np.unique(months[1:][new_year & onward])) == 1:
        return int(starts[0])
    # As in a grid, whose years may come in any order.
    across = len(set(months[:12])) == 12 and (months[12:] == months[:-12]).all()
    across &= not (np.flatnonzero(~same_year) % 12 != 11).any()
    whole_year = across or (len(np.unique(years)) == 1 and into_january.sum() == 1)
    return int(months[0]) if whole_year or (water_years and not new_year.any()) else None
