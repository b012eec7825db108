"""Read tables as people and spreadsheets save them: find the header, and parse the numbers."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from hydrodask.config.base import Source
from hydrodask.config.tables import TableLayout
from hydrodask.core.errors import InputError, suggestion
from hydrodask.core.text import fold
from hydrodask.io.flow_units import is_unit_like
from hydrodask.io.table.body import body_of
from hydrodask.io.table.cell_text import MISSING, NUMBER, extent, holds_units
from hydrodask.io.table.delimited import Sheet
from hydrodask.io.table.table_files import read_sheet
from hydrodask.io.vector.where import matches

_WITH_POINT = r"[-+]?(?:[1-9]\d{0,2}(?:,\d{3})+|\d*)(?:\.\d*)?(?:[eE][-+]?\d+)?"
_WITH_COMMA = r"[-+]?(?:[1-9]\d{0,2}(?:\.\d{3})+|\d*)(?:,\d*)?(?:[eE][-+]?\d+)?"
_FLAG_COLUMN = re.compile(r"sym|symbol|flag|quality", re.IGNORECASE)  # one beside each value


class NoColumn(InputError):
    """A table lacks a column that the study names."""


class NoTable(InputError):
    """A file holds no table, or one with no rows."""


@dataclass(frozen=True, eq=False)
class Table:
    """Cells as trimmed text, indexed by the line that each row stands on."""

    file: str
    cells: pd.DataFrame
    delimiter: str
    title: str = ""  # the comments, the rows above the header, and notes
    has_header: bool = True
    layout: TableLayout | None = None  # None if the study has no keys to describe this table

    def column(self, *names: str) -> str | None:
        """Return the first of these columns that the table has, in any letter case."""
        return next(filter(None, (self._spelt.get(_plain(name)) for name in names)), None)

    @cached_property
    def _spelt(self) -> dict[str, str]:
        return {_plain(column): column for column in self.cells}

    def named(self, name: str, key: str) -> str:
        """Return the column that the study's `key` names by its heading, or as `column 3`."""
        if column := name if name in self.cells else self.column(name):
            return column
        place = re.fullmatch(r"column (\d+)", name)
        if place and self.has_header and 1 <= int(place[1]) <= self.cells.shape[1]:
            return self.cells.columns[int(place[1]) - 1]
        remedy = f"{suggestion(name, self.cells.columns[:50])} Correct `{key}` in the study."
        raise NoColumn(self.file, f"it has no column '{name}'", remedy)

    def matching(self, where: str) -> np.ndarray:
        """Return which rows a filter picks. Columns of numbers are compared as numbers."""
        typed = self.cells.copy()
        spelt = {
            word: self.column(word) for word in re.findall(r"\w+", where)
        }  # with _ for a space
        quoted = {name: name for name in typed if f'"{name.lower()}"' in where.lower()}
        for word, name in (spelt | quoted).items():
            if name:
                typed[word] = self.cells[name].mask(self.cells[name] == "")
                with suppress(InputError):
                    typed[word] = self.numbers(name)
        return matches(typed, where, self.file).to_numpy()

    def only(self, rows: np.ndarray | pd.Series) -> "Table":
        return replace(self, cells=self.cells[rows])

    def numbers(self, column: str, missing: tuple[str, ...] = ()) -> np.ndarray:
        """Parse a column. Empty cells and `missing` words give NaN; other text is an error."""
        marks = (self.layout and self.layout.gap_marks) or ()
        commas = self.delimiter == ";" or (self.layout and self.layout.decimal == ",")
        values = None if commas else plain_numbers(self.cells[column])
        if values is None:
            values = self._parsed(column, MISSING + missing + tuple(m.lower() for m in marks))
        for mark in filter(NUMBER.fullmatch, marks):
            with suppress(ValueError):
                values = np.where(values == float(mark.replace(",", ".")), np.nan, values)
        return values

    def _parsed(self, column: str, missing: tuple[str, ...]) -> np.ndarray:
        text = self.cells[column].mask(self.cells[column].str.lower().isin(missing), "")
        text = text.str.replace("\u2212", "-")
        if text.str.contains("[０-９]").any():
            text = text.str.normalize("NFKC")
        text = text.str.replace("(\\d)[ '’\u00a0\u202f](\\d{3})", r"\1\2", regex=True)
        text = text.str.replace("(\\d)[ '’\u00a0\u202f](\\d{3})", r"\1\2", regex=True)
        text = self._with_decimal_point(column, text)
        if (values := plain_numbers(text)) is not None:
            return values
        values = pd.to_numeric(text, errors="coerce").to_numpy(float, na_value=np.nan)
        if (unread := ~np.isfinite(values) & (text != "").to_numpy()).any():
            remedy = "Correct it, or leave it empty."
            if self.layout:
                mark = self.cells[column].iloc[int(np.argmax(unread))]
                remedy += f' If it marks a gap, say so in the study: gap_marks = ["{mark}"].'
            raise self.wrong(column, unread, "is not a number", remedy)
        return values

    def _with_decimal_point(self, column: str, text: pd.Series) -> pd.Series:
        if decimal := self.layout and self.layout.decimal:
            style, other = (_WITH_POINT, ",") if decimal == "." else (_WITH_COMMA, ".")
            if (unfit := text.str.contains(other, regex=False) & ~text.str.fullmatch(style)).any():
                cause = f"does not fit decimal = '{decimal}'"
                raise self.wrong(column, unfit, cause, "Correct it, or that key.")
            return text.str.replace(other, "", regex=False).str.replace(",", ".")
        has_comma = text.str.contains(",", regex=False).any()
        if not (has_comma or self.delimiter == ";"):
            return text
        numbers = text[text.str.match(r"[-+]?[.,]?\d")]
        marked = numbers[numbers.str.contains("[.,]")]
        point, comma = (marked.str.fullmatch(style).all() for style in (_WITH_POINT, _WITH_COMMA))
        if point and comma and len(marked):  # 1,234 and 1.234 may be a thousand and more
            mark = self._decimal_mark
            if not mark and self.delimiter == ";" and len(marked) == len(numbers):
                mark = "," if has_comma else "."
            if not mark:
                remedy = "Save the numbers with no thousands separator, or with more decimals."
                remedy += ' Or say in the study: decimal = "," or ".".' * bool(self.layout)
                raise self.wrong(column, text.index.isin(marked.index), "is ambiguous", remedy)
            point = mark == "."
        if point:
            return text.str.replace(",", "")
        return text.str.replace(".", "", regex=False).str.replace(",", ".") if comma else text

    @cached_property
    def _decimal_mark(self) -> str | None:
        """Return the decimal mark that the table's other numbers use, if they settle it."""
        cells = filter(NUMBER.fullmatch, self.cells.iloc[:200, :50].to_numpy(object).ravel())
        fits = {tuple(bool(re.fullmatch(s, c)) for s in (_WITH_POINT, _WITH_COMMA)) for c in cells}
        point, comma = (True, False) in fits, (False, True) in fits
        return None if point == comma else "." if point else ","

    def wrong(self, column: str, rows: np.ndarray, cause: str, remedy: str) -> InputError:
        """Build the error for the first of the marked rows."""
        first = int(np.argmax(rows))
        line, value = self.cells.index[first], self.cells[column].iloc[first]
        return InputError(self.file, f"line {line}: '{value}' in column '{column}' {cause}", remedy)


def plain_numbers(text: pd.Series) -> np.ndarray | None:
    """Parse the usual column quickly; None if a cell is neither a bare number nor empty."""
    cells = pa.array(text)
    try:
        numbers = pc.if_else(pc.equal(cells, ""), None, cells).cast(pa.float64())
    except pa.ArrowInvalid:
        return None
    values = np.array(numbers)
    return None if np.isinf(values).any() else values


def read_table(path: str, sheet: str | None = None, layout: TableLayout | None = None) -> Table:
    """Read CSV with any delimiter, a workbook's `sheet`, or Parquet.

    Comments, empty rows, a title above the header and notes beside or below the rows are skipped.
    With no header, the columns are named `column 1`, `column 2` and so on.
    """
    return as_table(read_sheet(path, sheet, layout), path, layout)


def read_source(source: Source) -> Table:
    """Read the table that a study names, as its keys describe it."""
    layout = source if isinstance(source, TableLayout) else None
    return read_table(source.path, source.layer, layout)


def as_table(
    sheet: Sheet, path: str, layout: TableLayout | None = None, repeats: bool = False
) -> Table:
    """Find the table in a sheet. With `repeats`, columns of one name are told apart by number."""
    if not any(extent(row) > 1 for row in sheet.rows.values()):
        remedy = "Save it as CSV" + ", or give its `delimiter` in the study" * bool(layout) + "."
        raise NoTable(path, "it has no table of two or more columns", remedy)
    body = body_of(sheet, path, layout)
    header, width = body.header, len(body.header)
    padded = [
        row if len(row) == width else (row + [""] * width)[:width] for row in body.rows.values()
    ]
    cells = pd.DataFrame(padded, list(body.rows), range(width), dtype=str)
    names = _names(header, body.units, path, repeats)
    kept = [index for index in cells if header[index] or (cells[index] != "").any()]
    cells = cells[kept].set_axis([names[index] for index in kept], axis=1)
    return Table(path, cells, sheet.delimiter, body.title, any(header), layout)


def _names(header: list[str], unit_rows: list[list[str]], path: str, repeats: bool) -> list[str]:
    names = [name or f"column {number}" for number, name in enumerate(header, 1)]
    for row in unit_rows:
        for index, cell in enumerate(row[: len(names)]):
            names[index] += f" ({cell.strip('()[]')})" * (holds_units(cell) or is_unit_like(cell))
    counts = Counter(names)
    for index, name in enumerate(names):
        if counts[name] > 1 and not (repeats or _FLAG_COLUMN.fullmatch(name)):
            raise InputError(path, f"two columns are named '{name}'", "Rename one of them.")
        names[index] += f" {index + 1}" * (counts[name] > 1)
    return names


def _plain(name: str) -> str:
    return re.sub(r"[\s_-]+", "_", fold(name))
