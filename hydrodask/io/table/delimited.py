"""Split text into rows of cells: find its delimiter, and tell comments from rows."""

import csv
import io
import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import islice

from hydrodask.core.console import warn
from hydrodask.core.errors import InputError
from hydrodask.io.table.cell_text import NUMBER, is_date
from hydrodask.io.table.fixed_width import split_spaced

MAX_CELLS = 2**24
TOO_LARGE = "Keep the rows and columns that the study needs, or give series as netCDF or Zarr."
SAMPLE_ROWS = 200

_COMMENT = re.compile(r'"?#(?!N/A)|sep=.$')
_DECIMAL_COMMA = re.compile(r"(?<!\S)-?\d+(?:\.\d{3})*,\d+(?!\S)")

Rows = dict[int, list[str]]  # trimmed cells, by the line or row that they stand on


@dataclass(frozen=True)
class Sheet:
    rows: Rows
    delimiter: str = ","
    comments: dict[int, str] = field(default_factory=dict)
    legacy_start: bytes = b""  # how the file begins, if it is text that is not Unicode


def split_text(text: str, path: str, delimiter: str | None = None) -> Sheet:
    lines = text.split("\n")
    comments = {n: line for n, line in enumerate(lines, 1) if _COMMENT.match(line)}
    for number in comments:
        lines[number - 1] = ""
    delimiter = delimiter or _delimiter(lines)
    if delimiter == " ":
        spaced = {n: line.expandtabs() for n, line in enumerate(lines, 1) if line.strip()}
        return Sheet(split_spaced(spaced), " ", comments)
    if text.count(delimiter) > MAX_CELLS:
        raise InputError(path, f"it has over {MAX_CELLS:,} cells", TOO_LARGE)
    reader = csv.reader(io.StringIO("\n".join(lines)), delimiter=delimiter, skipinitialspace=True)
    try:
        numbered = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except csv.Error as error:
        raise InputError(path, f"it is not a CSV table ({error})", "Save it as CSV.") from error
    rows = {line: row for line, row in numbered if any(row)}
    if found := _rows_among(comments, rows, delimiter, path):
        rows = dict(sorted((rows | found).items()))
    return Sheet(rows, delimiter, {n: line for n, line in comments.items() if n not in found})


def cells_of(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return line.split()
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter), [])]
    except csv.Error:
        return []


def _delimiter(lines: list[str]) -> str:
    # The end of a file is all rows, whatever stands above its header.
    filled = islice(filter(str.strip, reversed(lines)), SAMPLE_ROWS)
    last = [re.sub(r'"[^"]*"', "", line[:4096]) for line in filled]
    evidence = {mark: sum(mark in line for line in last) for mark in ";\t|,"}
    # A comma may be a decimal mark or stand in a title, so another mark need not be as common.
    delimiter = max(evidence, key=lambda mark: evidence[mark] * (0.8 if mark == "," else 1))
    if 2 * evidence[delimiter] < len(last) or (delimiter == "," and _is_spaced(last, lines)):
        return " "
    return delimiter


def _is_spaced(last: list[str], lines: list[str]) -> bool:
    """Return whether spaces part the columns, and commas are decimal marks."""
    data = [line for line in last if "," in line and line.lstrip()[:1].isdecimal()]
    if not data or any("," in _DECIMAL_COMMA.sub("", line) for line in data):
        return False
    if any(len(line.split()) < 2 for line in data):
        return False
    top = [line for line in lines[:SAMPLE_ROWS] if line.strip()]
    first = next((n for n, line in enumerate(top) if line.lstrip()[:1].isdecimal()), 0)
    if first and top[first - 1].count(",") == data[0].count(","):  # as in `date,Q`
        return False
    before = data[0].partition(",")[0]
    return not is_date(before) or not re.search(r"(?<!\d)\d{4}$", before)  # `1 Jan 2001,10`


def _rows_among(comments: dict[int, str], rows: Rows, delimiter: str, path: str) -> Rows:
    """Return the lines that begin with # and yet are rows, such as that of `#2 Pond Dam`."""
    if not (comments and rows):
        return {}
    sample = list(islice(reversed(rows.values()), SAMPLE_ROWS))
    width = Counter(map(len, sample)).most_common(1)[0][0]
    header = next(line for line, row in rows.items() if len(row) == width)
    # A date or a number that begins with # is a row that was commented out.
    if width < 2 or 2 * sum(row[0][:1].isdecimal() or is_date(row[0]) for row in sample) >= len(
        sample
    ):
        return {}
    found = {}
    for line, text in comments.items():
        row = cells_of(text, delimiter)
        if line < header or len(row) != width or not any(map(NUMBER.fullmatch, row[1:])):
            continue
        numbered = re.match(r'"|#\s?\d|#' + re.escape(delimiter), text)
        if numbered or not text.startswith(("# ", "##")):
            found[line] = row
        if not numbered:
            taken = "a row" if line in found else "a comment, as a space follows the #"
            warn(f"{path}: line {line} ({row[0]}) is taken for {taken}.")
    return found
