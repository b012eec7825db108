"""Find a table's header and its first row of data, among titles, notes and comments."""

import re
from collections.abc import Callable
from dataclasses import replace
from itertools import islice, pairwise
from statistics import median_low

from hydrodask.io.table.cell_text import (
    MISSING,
    NUMBER,
    describes_columns,
    extent,
    heads_dates,
    is_date,
    is_value,
)
from hydrodask.io.table.date_text import PACKED, looks_like_date
from hydrodask.io.table.delimited import Rows, Sheet, cells_of

MAX_TITLE_ROWS = 200
MAX_DATED_TITLE_ROWS = 30  # such as a list of the gauge's past datums


def header_and_body(rows: Rows) -> tuple[int | None, int]:
    """Return the line of the header, if there is one, and the first line of data.

    Data begins where a column of dates, or else of numbers, has its first one. The header is the
    last row above that which is as wide as the data.
    """
    top = dict(islice(rows.items(), MAX_TITLE_ROWS))
    sample = [row for row in list(rows.values())[-MAX_TITLE_ROWS:] if extent(row) > 1]
    sample = [row for row in sample[len(sample) // 2 :] if not describes_columns(row)]
    sample = sample or list(top.values())
    width = median_low(map(extent, sample))
    wide = {line: row for line, row in top.items() if extent(row) >= width}
    kinds: tuple[Callable[[str], object], ...] = (looks_like_date, _is_packed, NUMBER.fullmatch)
    for is_kind in kinds:
        dated = is_kind in kinds[:2]
        # Only a table's first columns are tried for 20010131, which may be an id or a count.
        for key in range(min(width, 3) if is_kind is _is_packed else width):
            keys = [row[key] for row in sample if key < len(row) and is_kind(row[key])]
            if 2 * len(keys) <= len(sample):
                continue
            lines = [line for line, row in top.items() if key < len(row) and is_kind(row[key])]
            if dated:
                lines = _below_title(lines, top, key, keys[-1])
            first = next((line for line in lines if line in wide), None)
            if first is None:
                continue
            headers = [
                line
                for line, row in wide.items()
                if line < first
                and (row[key].lower() not in MISSING or key == 0)
                and not (describes_columns(row) and line != next(iter(wide)))
            ]
            if dated:
                return _of_dates(headers, lines[0], top, key)
            if headers:
                header = _likeliest(headers, top, dated=False)
                return header, first_below(header, top)
            last = max((line for line in top if line < lines[0]), default=None)
            if last and sum(map(heads_dates, top[last])) > 1 and not any(map(is_value, top[last])):
                return last, lines[0]  # even if it is short of headings
            years = any(re.fullmatch(r"(19|20)\d\d", cell) for cell in wide[first])
            if not years or NUMBER.fullmatch(wide[first][0]):
                return None, lines[0]
            return first, first + 1
    header = next(iter(wide), next(iter(rows)))
    return header, first_below(header, top)


def _is_packed(cell: str) -> bool:
    return bool(re.match(PACKED, cell))


def _below_title(lines: list[int], rows: Rows, key: int, usual: str) -> list[int]:
    """Drop the dated rows that belong to a title block: few, and followed by more of it."""
    order = {line: place for place, line in enumerate(rows)}
    listed = list(rows.values())
    start = 0
    for count in range(1, min(len(lines), MAX_DATED_TITLE_ROWS)):
        between = listed[order[lines[count - 1]] + 1 : order[lines[count]]]
        labels = sum(row[0].endswith(":") for row in between)
        headed = any(key < len(row) and heads_dates(row[key]) for row in between)
        above = listed[: order[lines[0]]]
        new_header = headed and not any(row in above for row in between if extent(row) > 1)
        unlike = _shape(rows[lines[count - 1]][key]) != _shape(usual)
        if new_header or labels > 1 or (unlike and labels):
            start = count
    return lines[start:]


def _shape(cell: str) -> str:
    return re.sub(r"[^\W_]+", "9", cell)


def _of_dates(headers: list[int], first: int, rows: Rows, key: int) -> tuple[int | None, int]:
    """Return the header and first line of a table that has dates in its column `key`."""
    above = [line for line in rows if line < first and not describes_columns(rows[line])]
    # More lines of headings may follow the first, with nothing above the dates.
    while above and not any(rows[above[-1]][key:][:1]) and not any(map(is_value, rows[above[-1]])):
        above.pop()
    last = rows[above[-1]] if above else []
    is_text = extent(last) > 1 and not any(is_date(c) or is_value(c) for c in last[: key + 2])
    if is_text and any(map(heads_dates, last[: key + 1])):
        return above[-1], first  # even if it is short of headings
    if not headers:
        return None, first
    header = _likeliest(headers, rows, dated=True)
    is_label = rows[header][0].endswith(":") and not all(c.endswith(":") for c in rows[header] if c)
    if is_label or any(header < line < first and rows[line][0].endswith(":") for line in rows):
        if not heads_dates(rows[header][key]) or is_label:
            return None, first
        return header, first
    return header, first_below(header, rows)


def _likeliest(headers: list[int], rows: Rows, dated: bool) -> int:
    """Return the line of the header, among candidates that include titles and faulty data."""
    widest = max(extent(rows[line]) for line in headers)
    for fits in (
        lambda line: not rows[line][0].endswith(":"),
        lambda line: not any(map(is_value, rows[line])),
        lambda line: sum(map(heads_dates, rows[line])) > 1,
        lambda line: line + 1 in rows,
        lambda line: not any(map(NUMBER.fullmatch, rows[line])),
        lambda line: dated or extent(rows[line]) == widest,
        lambda line: dated or heads_dates(rows[line][0]),
    ):
        headers = list(filter(fits, headers)) or headers
    return headers[-1 if dated else 0]


def first_below(header: int, rows: Rows) -> int:
    data = (line for line, row in rows.items() if line > header and not describes_columns(row))
    return next(data, max(rows) + 1)


def uncommented(sheet: Sheet, line: int) -> list[str]:
    return cells_of(sheet.comments[line].lstrip("# "), sheet.delimiter)


def commented_header(sheet: Sheet, header: int | None, first: int) -> int | None:
    """Return the line of a comment that heads the columns, such as `#date;flow`."""
    if first not in sheet.rows or (
        header is not None and not describes_columns(sheet.rows[header])
    ):
        return None
    for line in sorted((line for line in sheet.comments if line < first), reverse=True)[:3]:
        cells = uncommented(sheet, line)
        if describes_columns(cells) or any(is_value(cell) or is_date(cell) for cell in cells):
            continue
        fits = extent(sheet.rows[first]) <= len(cells) <= len(sheet.rows[first])
        # Any few words would fit columns that are parted by spaces.
        if fits and (sheet.delimiter != " " or any(map(heads_dates, cells))):
            return line
    return None


def sections(sheet: Sheet) -> list[Sheet]:
    """Split a sheet wherever its header comes again: for another station, or another year."""
    headers = [
        line
        for line, row in sheet.rows.items()
        if not row[0][:1].isdecimal()
        and extent(row) > 1
        and any(map(heads_dates, row[:4]))
        and not row[0].endswith(":")
        and not any(is_date(cell) or is_value(cell) for cell in row)
    ]
    headers = [line for line in headers if sheet.rows[line][0] == sheet.rows[headers[-1]][0]]
    if len(headers) < 2:
        return [sheet]
    starts = [0]
    for above, header in pairwise(headers):
        data = (n for n in range(header - 1, above, -1) if _is_data(sheet.rows.get(n, [""])))
        starts.append(next(data, above) + 1)
    return [
        replace(
            sheet,
            rows={n: sheet.rows[n] for n in range(start, stop) if n in sheet.rows},
            comments={n: text for n, text in sheet.comments.items() if start <= n < stop},
        )
        for start, stop in zip(starts, [*starts[1:], max(sheet.rows) + 1], strict=True)
    ]


def _is_data(row: list[str]) -> bool:
    if any(cell.endswith(":") for cell in row) or extent(row) < 2:
        return False
    numbers = sum(bool(NUMBER.fullmatch(cell) or is_date(cell)) for cell in row)
    return numbers > 1 and (2 * numbers > sum(map(bool, row)) or any(map(is_date, row)))
