"""Part a sheet into its header, its rows of data, and the text around them."""

import re
from dataclasses import dataclass, replace
from itertools import islice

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
    if header and key is not None:
        header = _fitted(header, body, key, sheet.delimiter, given, path)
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
        total = re.fullmatch(r"(total|sum|mean|average|min|max)(imum)?:?", row[0], re.IGNORECASE)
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
    """Mend a dated table whose rows have more cells than its header: in `body`, if need be."""
    sample = list(islice(body.values(), SAMPLE_ROWS))
    longer = [row for row in sample if extent(row) > len(header)]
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
    header = [""] * (key - dates) + header  # R heads no column of row names
    if extent(longer[0]) > len(header) and CLOCK.fullmatch(longer[0][key + 1]):
        header = [*header[: key + 1], "hh:mm", *header[key + 1 :]]
    return header + [""] * (max(map(extent, body.values())) - len(header))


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
