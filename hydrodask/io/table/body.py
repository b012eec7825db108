"""Part a sheet into its header, its rows of data, and the text around them."""

import re
from dataclasses import dataclass, replace
from itertools import groupby, islice, pairwise, takewhile

from hydrodask.config.tables import TableLayout
from hydrodask.core.errors import InputError
from hydrodask.io.table.cell_text import (
    CLOCK,
    NUMBER,
    describes_columns,
    extent,
    heads_dates,
    is_date,
)
from hydrodask.io.table.delimited import SAMPLE_ROWS, Rows, Sheet
from hydrodask.io.table.headers import commented_header, first_below, header_and_body, uncommented

MAX_NOTES = 50
MIN_FRACTIONS = 8  # a column of flags has fewer different values than decimals have
_GROUPED = re.compile(r"[1-9]\d{0,2}(?:,\d{3})+(?:\.\d+)?")
_TOTAL = re.compile(r"(total|sum|mean|average|min|max)(imum)?:?", re.IGNORECASE)


@dataclass(frozen=True)
class Body:
    header: list[str]  # all empty if the table has none
    units: list[list[str]]  # the rows between the header and the data
    rows: Rows
    title: str


def body_of(sheet: Sheet, path: str, layout: TableLayout | None) -> Body:
    given = layout or TableLayout()
    rows = {n: row for n, row in sheet.rows.items() if n <= (given.last_row or n)}
    if not rows:
        raise InputError(path, f"it has no row up to line {given.last_row}", "Correct `last_row`.")
    header_line, first_line = _located(replace(sheet, rows=rows), given, path)
    above = {line: row for line, row in rows.items() if line < first_line}
    header: list[str] = []
    if header_line is not None:
        if header_line not in rows:
            above |= {
                n: uncommented(sheet, n) for n in sheet.comments if header_line <= n < first_line
            }
        header = above[header_line]
    body = {line: row for line, row in rows.items() if line >= first_line and row != header}
    key = _date_column(body)
    notes = _without_footnotes(body, key)
    if key is not None:
        for line in [n for n, row in body.items() if len(row) > key and row[key][:1].isalpha()]:
            if _TOTAL.fullmatch(body[line][key]):  # of a month or a year, among the rows
                del body[line]
    parts = list(takewhile(heads_dates, header))  # such as year, month and day
    if header and (key is not None or len(parts) > 1):
        last = len(parts) - 1 if key is None else key
        header = _fitted(header, body, last, sheet.delimiter, given, path)
    elif key is not None and sheet.delimiter == given.decimal == ",":
        quoted = any("," in cell for row in body.values() for cell in row)
        body = body if quoted else {line: _joined(row, key) for line, row in body.items()}
    if given.columns:
        header = list(given.columns)
    elif not header:
        header = [""] * max(map(extent, body.values()), default=0)
    header, beside = _without_side_notes(header, body, key is not None)
    for line, row in body.items():
        if any(row[len(header) :]):
            cause = f"line {line} has {len(row)} values under {len(header)} headings"
            remedy = "Use a decimal point, and quote text with commas."
            if layout:
                remedy += " Or describe it in the study: header_row, first_row, columns or decimal."
            raise InputError(path, cause, remedy)
    units = [row for line, row in above.items() if header_line is not None and line > header_line]
    titles = [" ".join(row).strip() for n, row in above.items() if n != header_line and n in rows]
    return Body(
        header, units, body, "\n".join([*sheet.comments.values(), *titles, *beside, *notes])
    )


def _located(sheet: Sheet, given: TableLayout, path: str) -> tuple[int | None, int]:
    """Return the lines of the header and of the first data, as the study gives them or as found."""
    rows, header = sheet.rows, given.header_row
    if header:
        if header not in rows and header not in sheet.comments:
            raise InputError(path, f"line {header} is empty", "Correct `header_row` in the study.")
        return header, given.first_row or first_below(header, rows)
    if given.first_row:
        above = (
            n for n in reversed(rows) if n < given.first_row and not describes_columns(rows[n])
        )
        last = None if header == 0 else next(above, None)
        widths = [extent(row) for line, row in rows.items() if line >= given.first_row][:1]
        if (
            last
            and extent(rows[last]) >= max(widths, default=0)
            and not any(map(is_date, rows[last]))
        ):
            return last, given.first_row
        data = {line: row for line, row in rows.items() if line >= given.first_row}
        found = None if header == 0 or not last else header_and_body(rows)[0]
        return found if found and found not in data else None, given.first_row
    found, first = header_and_body(rows)
    if header == 0:
        return None, first
    return commented_header(sheet, found, first) or found, first


def _date_column(body: Rows) -> int | None:
    middle = list(islice(body.values(), len(body) // 2, len(body) // 2 + 5))
    for key in range(min(map(len, middle[:1]), default=0)):
        if 2 * sum(key < len(row) and is_date(row[key]) for row in middle) > len(middle):
            return key if key < 4 or not NUMBER.fullmatch(middle[0][key]) else None
    return None


def _without_footnotes(body: Rows, key: int | None) -> list[str]:
    """Remove the totals and notes below the rows, and return the notes."""
    notes: list[str] = []
    while body and len(notes) < MAX_NOTES:
        row = body[next(reversed(body))]
        total = _TOTAL.fullmatch(row[0])
        note = extent(row) == 1 and re.match(r"[^\d\s]+[:\s]|\(?\d+ rows", row[0])
        # Where a date leads each row, words in its place can be nothing else.
        words = key == 0 and re.match(r"[^\W\d]{2}|[*=-]{2}", row[0]) and not is_date(row[0])
        if not (total or note or words):
            break
        notes.append("" if total else " ".join(row))
        body.popitem()
    return notes


def _fitted(
    header: list[str], body: Rows, key: int, delimiter: str, given: TableLayout, path: str
) -> list[str]:
    """Mend a table whose rows do not fit its header: in `body`, if need be.

    `key` is its column of dates, or the last of those that hold their parts.
    """
    for line, row in body.items():  # as in `Jan 31, 2001`
        if len(row) > max(len(header), key + 1) and _is_split_date(*row[key : key + 2]):
            body[line] = [*row[:key], " ".join(row[key : key + 2]), *row[key + 2 :]]
    sample = list(islice(body.values(), SAMPLE_ROWS))
    named = list(filter(None, header))
    if delimiter == "\t" and header[0] and max(map(len, sample), default=0) == len(named):
        return named  # more tabs only line the headings up
    longer = [row for row in sample if extent(row) > len(header)]
    if delimiter == "," and longer and all(_thousands_at(row, key) for row in longer):
        # Few different endings in all the rows are rather those of a column of flags.
        endings = {row[_thousands_at(row, key)] for row in longer}
        if len(endings) >= MIN_FRACTIONS or any("." in ending for ending in endings):
            for line in body:
                body[line] = row = list(body[line])  # the sheet's own rows stay as they are
                while extent(row) > len(header) and (at := _thousands_at(row, key)):
                    row[at - 1 : at + 1] = [",".join(row[at - 1 : at + 1])]
            return header
    split = delimiter == "," and len(header) == key + 2 and given.decimal != "."
    if split and longer and all(_is_split_number(row[key + 1 :]) for row in longer):
        if given.decimal or len({row[-1] for row in longer}) >= MIN_FRACTIONS:
            for line, row in body.items():
                if _is_split_number(row[key + 1 :]):
                    body[line] = [*row[: key + 1], f"{row[key + 1]},{row[key + 2]}"]
            return header
        if 2 * len(longer) > len(sample):
            cause = f"'{','.join(longer[0][-2:])}' may be one number or two"
            raise InputError(path, cause, 'Say which in the study: decimal = "," or ".".')
    if 2 * len(longer) <= len(sample):
        return header
    dates = next((index for index, cell in enumerate(header) if heads_dates(cell)), key)
    if is_date(longer[0][key]):
        header = [""] * (key - dates) + header  # R heads no column of row names
    if extent(longer[0]) > len(header) and CLOCK.fullmatch(longer[0][key + 1]):
        header = [*header[: key + 1], "hh:mm", *header[key + 1 :]]
    if delimiter == "," and given.decimal != "." and _splits_numbers(longer, key, len(header)):
        if given.decimal:
            body |= {n: _joined(row, key) for n, row in body.items() if len(row) > len(header)}
        if not given.decimal or any(len(row) != len(header) for row in body.values()):
            cause = f"'{','.join(longer[0])}' has more cells than headings, or decimal commas"
            remedy = 'Say which in the study: decimal = "," or "."; or save it with semicolons.'
            raise InputError(path, cause, remedy)
        return header
    return header + [""] * (max(map(extent, body.values())) - len(header))


def _splits_numbers(rows: list[list[str]], key: int, width: int) -> bool:
    """Return whether rows may be longer than `width` because commas cut their numbers in two."""
    if any(NUMBER.fullmatch(cell) and "." in cell for row in rows for cell in row[key + 1 :]):
        return False
    cut = (row[key + 1 :] for row in rows if extent(row) > width)
    return 2 * sum(any(_is_split_number([*p]) for p in pairwise(row)) for row in cut) > len(rows)


def _joined(row: list[str], key: int) -> list[str]:
    """Join each pair of whole numbers after the date. An odd number of them is left alone."""
    joined = row[: key + 1]
    for whole, group in groupby(row[key + 1 :], lambda cell: cell.lstrip("-").isdecimal()):
        cells = list(group)
        if whole and len(cells) % 2 == 0:
            cells = [",".join(pair) for pair in zip(cells[::2], cells[1::2], strict=True)]
        joined += cells
    return joined


def _thousands_at(row: list[str], key: int) -> int:
    """Return the place of the `234.5` of an unquoted `1,234.5` after the date; 0 if none."""
    pairs = enumerate(map(",".join, pairwise(row[key + 1 :])), key + 2)
    places = [place for place, pair in pairs if _GROUPED.fullmatch(pair)]
    return places[0] if places else 0


def _is_split_date(day: str, year: str) -> bool:
    return bool(re.fullmatch(r"[^\W\d]{3,9}\.? \d\d?", day) and re.fullmatch(r"[12]\d{3}", year))


def _is_split_number(cells: list[str]) -> bool:
    return len(cells) == 2 and cells[0].lstrip("-").isdecimal() and cells[1].isdecimal()


def _without_side_notes(header: list[str], body: Rows, dated: bool) -> tuple[list[str], list[str]]:
    """Remove what is written to the right of the table. Return its own header, and the notes."""
    width = len(header)
    if (dated or any(map(heads_dates, header))) and any(header):
        # Beyond an unheaded column that is blank or nearly so, only a second table is full.
        for blank in (index for index in range(2, width) if not header[index]):
            filled = sum(any(row[blank:]) for row in body.values())
            parted = not any(any(row[blank : blank + 1]) for row in body.values())
            if filled <= min(MAX_NOTES, len(body) / 2) and (parted or not any(header[blank:])):
                width = blank
                break
    notes = [" ".join(header[width:])]
    for line, row in body.items():
        if not any(beside := row[width:]):
            continue
        # Text that runs on from the last cell may be a cell that a stray comma pushed there.
        if width < len(header) or not beside[0] or (dated and not NUMBER.fullmatch(beside[0])):
            notes.append(" ".join(beside))
            body[line] = row[:width]
    return header[:width], [note.strip() for note in notes if note.strip()]
