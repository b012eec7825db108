"""Dates as people write them. The order of day and month is read from a whole column."""

import re
from contextlib import suppress
from datetime import date

import numpy as np
import pandas as pd

from hydrodask.core.constants import DAY_S
from hydrodask.io.table.date_text import CLOCK_FIRST, PACKED, PARTS, TIME, WEEKDAY, month_number
from hydrodask.io.table.tables import Table

_SPREADSHEET_DAY_0 = np.datetime64("1899-12-30", "s")
_EXAMPLE = (
    "Write it as 2001-01-31, or describe the table in the study: date_format and date_column, or "
    "year_column, month_column and day_column; first_row and last_row to leave out notes; columns "
    "if it has no headings; layout if it is a gauge's grid of days or months."
)


def read_times(table: Table, column: str, date_format: str | None = None) -> np.ndarray:
    """Parse a column as datetime64[s], in its local time: time zones are dropped."""
    text = table.cells[column]
    if date_format:
        try:
            stamps = pd.to_datetime(text, format=date_format, errors="coerce")
        except (ValueError, re.error):
            stamps = pd.Series(pd.NaT, text.index)
        if stamps.isna().any():
            cause = f"does not fit date_format '{date_format}'"
            raise table.wrong(column, stamps.isna(), cause, 'Write it like "%d/%m/%Y".')
        return stamps.dt.tz_localize(None).to_numpy("datetime64[s]")
    if text.str.fullmatch(r"[12]\d{3}[-/]\d\d[-/]\d\d").all():  # the usual case, and a quick one
        with suppress(ValueError):
            return np.array(text.str.replace("/", "-").tolist(), "M8[D]").astype("M8[s]")
    if text.str.fullmatch(r"\d{5}(?:[.,]\d+)?").all():
        return _SPREADSHEET_DAY_0 + np.round(table.numbers(column) * DAY_S).astype("m8[s]")
    text = text.str.lower().str.replace(WEEKDAY, "", regex=True)
    text = text.str.replace(CLOCK_FIRST, r"\2 \1", regex=True)
    text = text.str.replace(PACKED, r"\1-\2-\3 \4:\5", regex=True).str.removesuffix(" :")
    text = text.str.replace(r"( \d\d:)$", r"\g<1>00", regex=True)
    days = to_days(*_year_month_day(table, column, text.str.replace(TIME, "", regex=True)))
    if np.isnat(days).any():
        raise table.wrong(column, np.isnat(days), "is not a date", _EXAMPLE)
    return days + seconds_into_day(text)


def seconds_into_day(text: pd.Series) -> np.ndarray:
    """Parse the clock time at the end of each cell; 0 where there is none."""
    if not text.str.contains(r"\d:").any():
        return np.zeros(len(text), "m8[s]")
    clock = text.str.lower().str.extract(TIME)
    hour, minute, second = (clock[index].astype(float).fillna(0).to_numpy() for index in range(3))
    hour = np.where(clock[3].notna(), hour % 12 + 12 * clock[3].isin(["pm"]), hour)
    return (hour * 3600 + minute * 60 + second).astype(np.int64).astype("m8[s]")


def to_days(year: np.ndarray, month: np.ndarray, day: np.ndarray) -> np.ndarray:
    """Combine years, months and days into dates; NaT where there is no such day."""
    valid = (year >= 1000) & (year <= 9999) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype(np.int64).astype("M8[M]")
    days = months + np.where(valid, np.minimum(day, 99) - 1, 0).astype(np.int64).astype("m8[D]")
    return np.where(valid & (days.astype("M8[M]") == months), days, np.datetime64("NaT", "D"))


def _year_month_day(table: Table, column: str, text: pd.Series) -> np.ndarray:
    parts = text.str.extract(PARTS).fillna("").to_numpy(str).reshape(-1, 3)
    spellings, which = np.unique(parts, return_inverse=True)
    values = [int(part) if part.isdecimal() else month_number(part) for part in spellings]
    numbers = np.array(values, float)[which].reshape(parts.shape)
    named = np.char.isalpha(parts)
    long = ~named & (np.char.str_len(parts) == 4)
    first, second, third = numbers.T

    monthly = parts[:, 2] == ""
    year_first = long[:, 0]
    if not long.any() and not monthly.any() and (first > 31).any():
        year_first = np.ones(len(parts), bool)
    open_order = ~(year_first | monthly | named.any(axis=1)) & (first != second)
    day_first, month_first = open_order & (first > 12), open_order & (second > 12)
    if day_first.any() and month_first.any():
        fewer = min(day_first, month_first, key=np.count_nonzero)
        raise table.wrong(column, fewer, "has its day and month the other way round", _EXAMPLE)
    if open_order.any() and not (day_first | month_first).any():
        remedy = 'Say which in the study: date_format = "%d/%m/%Y" or "%m/%d/%Y".'
        raise table.wrong(column, open_order, "may have its day or its month first", remedy)
    month_leads = named[:, 0] | (open_order & month_first.any())

    year = np.select([year_first, monthly], [first, second], third)
    month = np.where(~year_first & (monthly | month_leads), first, second)
    # GRDC dates a month by its day 0.
    day = np.select([monthly, year_first, month_leads], [1, np.maximum(third, 1), second], first)
    if (short := year < 100).any():
        year = year + short * np.where(year <= date.today().year % 100, 2000, 1900)
    return np.array([year, month, day])
