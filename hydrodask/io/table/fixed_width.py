"""Split text whose columns are set apart by spaces, and keep blank cells in their place."""

import re
from bisect import bisect_right
from itertools import islice, pairwise

import numpy as np

from hydrodask.io.table.cell_text import heads_dates, is_date

_HEADING_LINES = 3  # how far above the data its headings may stand
_WIDEST = 4096
_GROUPED = re.compile(r"-?\d{1,3}(?: \d{3})+(?:[.,]\d+)?")

Span = tuple[int, int]


def split_spaced(lines: dict[int, str]) -> dict[int, list[str]]:
    """Split lines at spaces; by position, if the data stands in columns."""
    rows = {number: line.split() for number, line in lines.items()}
    numeric = {number for number, row in rows.items() if _is_data(row)} | _dated_alike(lines)
    order = list(rows)
    runs = {n for a, b in pairwise(order) if {a, b} <= numeric for n in (a, b)}
    for number in rows.keys() - numeric:
        rows[number] = _with_units(rows[number])
    if not runs:
        return rows
    width = max(len(rows[number]) for number in runs)
    short = [number for number in runs if len(rows[number]) < width]
    headings = [
        number
        for place, number in enumerate(order)
        if number not in numeric
        and not runs.isdisjoint(order[place + 1 : place + 1 + _HEADING_LINES])
        and len(rows[number]) != width
        and any(map(heads_dates, rows[number]))
    ]
    if not (short or headings):
        return rows
    if headings and (grouped := _with_thousands(lines, runs, len(rows[headings[-1]]))):
        return rows | grouped
    spans = _columns([lines[number] for number in runs])
    if len(spans) > width and any(len(rows[number]) == len(spans) for number in headings):
        width, short = len(spans), list(runs)  # each row has a blank
    if len(spans) == width:
        rows |= {number: _cut(lines[number], spans) for number in short}
        return rows | {n: _headings(lines[n], spans) or rows[n] for n in headings}
    if not any("  " in lines[number].strip() for number in runs.difference(short)):
        rows |= {n: row for n in short if len(row := lines[n].strip().split(" ")) <= width}
    return rows


def _is_data(row: list[str]) -> bool:
    if any(word.endswith(":") for word in row):
        return False
    numbers = sum(word.lstrip("-+.")[:1].isdecimal() for word in row)
    return 2 * numbers > len(row) or is_date(row[0])


def _with_thousands(lines: dict[int, str], data: set[int], width: int) -> dict[int, list[str]]:
    """Split at wide gaps, if that gives `width` cells whose only spaces are those of `12 345`."""
    rows = {}
    for number in data:
        rows[number] = row = re.split(r"\s{2,}", lines[number].strip())
        if len(row) != width or not all(_GROUPED.fullmatch(cell) for cell in row if " " in cell):
            return {}
    return rows


def _dated_alike(lines: dict[int, str]) -> set[int]:
    """Return the lines that have a date where the middle one has, behind a name or a code."""
    middle = next(islice(lines.values(), len(lines) // 2, None), "")
    for word in islice(re.finditer(r"\S+", middle), 6):
        if is_date(word[0]):
            shape = re.compile(re.sub(r"\d", r"\\d", re.escape(word[0])) + r"(?!\S)")
            return {n for n, line in lines.items() if shape.match(line, word.start())}
    return set()


def _with_units(words: list[str]) -> list[str]:
    """Join `Q (m3/s)` into one heading, but leave a row of units as it is."""
    joined: list[str] = []
    for word in words:
        if joined and word[0] in "([" and joined[-1][-1] not in ")]" and len(joined) > 1:
            joined[-1] += f" {word}"
        else:
            joined.append(word)
    return joined


def _columns(lines: list[str]) -> list[Span]:
    """Return where the columns stand, between the blanks that run through all lines."""
    if (longest := max(map(len, lines))) > _WIDEST:
        return []
    filled = np.zeros(longest + 2, bool)
    for shape in {re.sub(r"\S", "x", line) for line in lines}:
        filled[1 : len(shape) + 1] |= np.array(list(shape)) == "x"
    edges = np.flatnonzero(np.diff(filled)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def _cut(line: str, spans: list[Span]) -> list[str]:
    return [line[start:stop].strip() for start, stop in spans]


def _headings(line: str, spans: list[Span]) -> list[str] | None:
    """Give each column the words above it; None if some column is left with none."""
    phrases = list(re.finditer(r"\S+(?: \S+)*", line))
    if len(phrases) == len(spans):
        return [phrase[0] for phrase in phrases]
    if len(phrases) > len(spans):  # over a column that is blank throughout
        above = [
            max(phrases, key=lambda phrase: min(phrase.end(), stop) - max(phrase.start(), start))
            for start, stop in spans
        ]
        return [phrase[0] for phrase in above] if len(set(above)) == len(spans) else None
    borders = [(left[1] + right[0]) / 2 for left, right in pairwise(spans)]
    cells: list[list[str]] = [[] for _ in spans]
    for word in re.finditer(r"\S+", line):
        cells[bisect_right(borders, sum(word.span()) / 2)].append(word[0])
    return [" ".join(words) for words in cells] if all(cells) else None
