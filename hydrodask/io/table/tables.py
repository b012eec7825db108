"""Read tables as people and spreadsheets save them: find the header, and parse the numbers."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from statistics import median_low

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from hydrodask.core.errors import InputError
from hydrodask.io.table.date_text import looks_like_date
from hydrodask.io.table.table_files import Rows, Sheet, read_sheet
from hydrodask.io.units import depth_rate, is_flow

MISSING = ("", "na", "n/a", "#n/a", "n.a.", "nan", "null", "none", "-", "--", "–", "—", "..")
MAX_TITLE_ROWS = 200

_NUMBER = re.compile(r"[-+−]?[.,]?\d[\d.,' ]*(?:[eE][-+]?\d+)?")
_WITH_POINT = r"[-+]?(?:[1-9]\d{0,2}(?:,\d{3})+|\d*)(?:\.\d*)?(?:[eE][-+]?\d+)?"
_WITH_COMMA = r"[-+]?(?:[1-9]\d{0,2}(?:\.\d{3})+|\d*)(?:,\d*)?(?:[eE][-+]?\d+)?"
_FLAG_COLUMN = re.compile(r"sym|symbol|flag|quality", re.IGNORECASE)  # one beside each value


@dataclass(frozen=True, eq=False)
class Table:
    """Cells as trimmed text, indexed by the line that each row stands on."""

    file: str
    cells: pd.DataFrame
    delimiter: str
    title: str = ""  # the comments, and the rows above the header
    has_header: bool = True

    def column(self, *names: str) -> str | None:
        """Return the first of these columns that the table has, in any letter case."""
        return next(filter(None, (self._spelt.get(_plain(name)) for name in names)), None)

    @cached_property
    def _spelt(self) -> dict[str, str]:
        return {_plain(column): column for column in self.cells}

    def only(self, rows: np.ndarray | pd.Series) -> "Table":
        return replace(self, cells=self.cells[rows])

    def numbers(self, column: str, missing: tuple[str, ...] = ()) -> np.ndarray:
        """Parse a column. Empty cells and `missing` words give NaN; other text is an error."""
        if self.delimiter != ";" and (plain := _plain_numbers(self.cells[column])) is not None:
            return plain
        text = self.cells[column].str.replace("\u2212", "-")
        text = text.str.replace("(\\d)[ '’\u00a0\u202f](\\d{3})", r"\1\2", regex=True)
        text = text.str.replace("(\\d)[ '’\u00a0\u202f](\\d{3})", r"\1\2", regex=True)
        text = self._with_decimal_point(column, text)
        values = pd.to_numeric(text, errors="coerce").to_numpy(float, na_value=np.nan)
        unread = ~np.isfinite(values) & ~text.str.lower().isin(MISSING + missing).to_numpy()
        if unread.any():
            raise self.wrong(column, unread, "is not a number", "Correct it, or leave it empty.")
        return values

    def _with_decimal_point(self, column: str, text: pd.Series) -> pd.Series:
        has_comma = text.str.contains(",", regex=False).any()
        if not (has_comma or self.delimiter == ";"):
            return text
        numbers = text[text.str.contains(r"\d")]
        marked = numbers[numbers.str.contains("[.,]")]
        point, comma = (marked.str.fullmatch(style).all() for style in (_WITH_POINT, _WITH_COMMA))
        if point and comma and len(marked):  # 1,234 and 1.234 may be a thousand and more
            mark = self._decimal_mark
            if not mark and self.delimiter == ";" and len(marked) == len(numbers):
                mark = "," if has_comma else "."
            if not mark:
                remedy = "Save the numbers with no thousands separator, or with more decimals."
                raise self.wrong(column, text.index.isin(marked.index), "is ambiguous", remedy)
            point = mark == "."
        if point:
            return text.str.replace(",", "")
        return text.str.replace(".", "", regex=False).str.replace(",", ".") if comma else text

    @cached_property
    def _decimal_mark(self) -> str | None:
        """Return the decimal mark that the table's other numbers use, if they settle it."""
        cells = filter(_NUMBER.fullmatch, self.cells.iloc[:200, :50].to_numpy(object).ravel())
        fits = {tuple(bool(re.fullmatch(s, c)) for s in (_WITH_POINT, _WITH_COMMA)) for c in cells}
        point, comma = (True, False) in fits, (False, True) in fits
        return None if point == comma else "." if point else ","

    def wrong(self, column: str, rows: np.ndarray, cause: str, remedy: str) -> InputError:
        """Build the error for the first of the marked rows."""
        first = int(np.argmax(rows))
        line, value = self.cells.index[first], self.cells[column].iloc[first]
        return InputError(self.file, f"line {line}: '{value}' in column '{column}' {cause}", remedy)


def _plain_numbers(text: pd.Series) -> np.ndarray | None:
    """Parse the usual column quickly; None if a cell is neither a bare number nor empty."""
    cells = pa.array(text)
    try:
        numbers = pc.if_else(pc.equal(cells, ""), None, cells).cast(pa.float64())
    except pa.ArrowInvalid:
        return None
    values = np.array(numbers)
    return None if np.isinf(values).any() else values


def read_table(path: str, sheet: str | None = None) -> Table:
    """Read CSV with any delimiter, a workbook's `sheet`, or Parquet.

    Comments, empty rows, a title above the header and notes below the rows are skipped. With no
    header, the columns are named `column 1`, `column 2` and so on.
    """
    return as_table(read_sheet(path, sheet), path)


def as_table(sheet: Sheet, path: str) -> Table:
    rows = sheet.rows
    if not any(_extent(row) > 1 for row in rows.values()):
        raise InputError(path, "it has no table of two or more columns", "Save it as CSV.")
    header_line, first_line = _header_and_body(rows)
    body = {line: row for line, row in rows.items() if line >= first_line}
    if header_line is None:
        header = [""] * max(map(_extent, body.values()))
    else:
        header = rows[header_line]
        body = {line: row for line, row in body.items() if row != header}
    while body and _is_footnote(body[next(reversed(body))]):
        body.popitem()
    for line, row in body.items():
        if any(row[len(header) :]):
            cause = f"line {line} has {len(row)} values under {len(header)} headings"
            raise InputError(path, cause, "Use a decimal point, and quote text with commas.")
    padded = [(row + [""] * len(header))[: len(header)] for row in body.values()]
    cells = pd.DataFrame(padded, list(body), range(len(header)), dtype=str)

    above = {line: row for line, row in rows.items() if line < first_line}
    units = [row for line, row in above.items() if header_line is not None and line > header_line]
    names = _names(header, units, path)
    kept = [index for index in cells if header[index] or (cells[index] != "").any()]
    title = "\n".join([sheet.comments, *(" ".join(row) for row in above.values() if row != header)])
    cells = cells[kept].set_axis([names[index] for index in kept], axis=1)
    return Table(path, cells, sheet.delimiter, title.strip(), header_line is not None)


def _header_and_body(rows: Rows) -> tuple[int | None, int]:
    """Return the line of the header, if there is one, and the first line of data.

    Data begins where a column of dates, or else of numbers, has its first one. The header is the
    last row above that which is as wide as the data.
    """
    top = dict(islice(rows.items(), MAX_TITLE_ROWS))
    sample = [row for row in list(rows.values())[-MAX_TITLE_ROWS:] if _extent(row) > 1]
    sample = [row for row in sample[len(sample) // 2 :] if not _describes_columns(row)]
    sample = sample or list(top.values())
    width = median_low(map(_extent, sample))
    wide = {line: row for line, row in top.items() if _extent(row) >= width}
    for is_kind in (looks_like_date, _NUMBER.fullmatch):
        for key in range(width):
            if 2 * sum(bool(is_kind(row[key])) for row in sample if key < len(row)) <= len(sample):
                continue
            first = next((line for line, row in wide.items() if is_kind(row[key])), None)
            if first is None:
                continue
            headers = [
                line
                for line, row in wide.items()
                if line < first
                and (row[key].lower() not in MISSING or key == 0)
                and not (_describes_columns(row) and line != next(iter(wide)))
            ]
            if headers:
                header = _likeliest(headers, top, dated=is_kind is looks_like_date)
                return header, _first_below(header, top)
            years = any(re.fullmatch(r"(19|20)\d\d", cell) for cell in wide[first])
            if is_kind is looks_like_date or not years or _NUMBER.fullmatch(wide[first][0]):
                return None, next(n for n, row in top.items() if is_kind("".join(row[key:][:1])))
            return first, first + 1
    header = next(iter(wide), next(iter(rows)))
    return header, _first_below(header, top)


def _likeliest(headers: list[int], rows: Rows, dated: bool) -> int:
    """Return the line of the header, among candidates that include titles and faulty data."""
    widest = max(_extent(rows[line]) for line in headers)
    for fits in (
        lambda line: not rows[line][0].endswith(":"),
        lambda line: not any(map(_is_value, rows[line])),
        lambda line: line + 1 in rows,
        lambda line: not any(map(_NUMBER.fullmatch, rows[line])),
        lambda line: dated or _extent(rows[line]) == widest,
    ):
        headers = list(filter(fits, headers)) or headers
    return headers[-1 if dated else 0]


def _first_below(header: int, rows: Rows) -> int:
    data = (line for line, row in rows.items() if line > header and not _describes_columns(row))
    return next(data, max(rows) + 1)


def _extent(row: list[str]) -> int:
    return next((len(row) - back for back, cell in enumerate(reversed(row)) if cell), 0)


def _is_value(cell: str) -> bool:
    """Return whether a cell is a measurement. A whole number may be a heading: a year or id."""
    return bool(_NUMBER.fullmatch(cell)) and not cell.isdecimal()


def _is_units(cell: str) -> bool:
    return is_flow(cell.strip("()[]")) or ("/" in cell and bool(depth_rate(cell.strip("()[]"))))


def _describes_columns(row: list[str]) -> bool:
    """Return whether a row holds units, USGS column widths, or a rule."""
    if all(re.fullmatch(r"\d+[sdn]|[-=_]*", cell) for cell in row):
        return True
    return any(map(_is_units, row)) and not any(cell[:1].isdecimal() for cell in row)


def _is_footnote(row: list[str]) -> bool:
    if re.fullmatch(r"(total|sum|mean|average|min|max)(imum)?:?", row[0], re.IGNORECASE):
        return True
    return _extent(row) == 1 and bool(re.match(r"[^\d\s]+[:\s]|\(?\d+ rows", row[0]))


def _names(header: list[str], unit_rows: list[list[str]], path: str) -> list[str]:
    names = [name or f"column {number}" for number, name in enumerate(header, 1)]
    for row in unit_rows:
        for index, cell in enumerate(row[: len(names)]):
            names[index] += f" ({cell.strip('()[]')})" * _is_units(cell)
    counts = Counter(names)
    for index, name in enumerate(names):
        if counts[name] > 1 and not _FLAG_COLUMN.fullmatch(name):
            raise InputError(path, f"two columns are named '{name}'", "Rename one of them.")
        names[index] += f" {index + 1}" * (counts[name] > 1)
    return names


def _plain(name: str) -> str:
    return re.sub(r"[\s_-]+", "_", name.lower())
