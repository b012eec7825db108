"""Recognise a date, or the name of a month, in one cell of text."""

import re

from hydrodask.core.text import fold

# How the months begin in the languages of western Europe, Polish, Turkish and Russian.
_MONTHS = (
    *("jan|ene|gen|sty|oca|янв", "fe[bv]|lut|sub|фев", "mar|mrz|maer|maar|mrt|мар"),
    *("a[pvb]r|kwi|nis|апр", "ma[yigj]|mei|ма[ия]", "jun|juin|giu|cze|haz|июн"),
    *("jul|juil|lug|lip|tem|июл", "aug|aou|ag[ou]|sie|авг", "se[pt]|wrz|eyl|сен"),
    *("o[ckut]t|paz|eki|окт", "no[vp]|lis|kas|ноя", "de[czs]|dic|gru|ara|дек"),
)
PACKED = r"^((?:1[89]|2[01])\d\d)([01]\d)([0-3]\d)(?:[tT/ ]?(\d\d):?(\d\d)?(?:\d\d)?[zZ]?)?$"
WEEKDAY = r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+"
CLOCK_FIRST = r"^(\d\d?:\d\d(?::\d\d)?)\s+(\d.*)$"
TIME = (
    r"(?:[t\s,]+|^)(\d\d?):(\d\d)(?::(\d\d)(?:[.,]\d+)?)?\s*([ap]m\b)?"
    r"\s*(?:[a-z]{1,4})?\s*(?:[-+]\d\d?(?::?\d\d)?)?$"
)
_PART, _BREAK = r"(\d{1,4}|[^\W\d_]{3,10})(?:st|nd|rd|th)?", r"(?:[-/.,\s年月]+|\sde\s)"
PARTS = rf"^{_PART}{_BREAK}{_PART}(?:{_BREAK}{_PART})?[.日月]?$"


def month_number(word: str) -> int | None:
    return next((n for n, start in enumerate(_MONTHS, 1) if re.match(start, fold(word))), None)


def looks_like_date(cell: str) -> bool:
    if not any(map(str.isdecimal, cell)):
        return False
    text = re.sub(TIME, "", re.sub(WEEKDAY, "", re.sub(CLOCK_FIRST, r"\2 \1", cell.lower())))
    if not (found := re.match(PARTS, text)):
        return False
    parts = [part for part in found.groups() if part]
    words = [part for part in parts if not part.isdecimal()]
    if len(words) > 1 or not all(map(month_number, words)):
        return False
    return len(parts) == 3 or bool(words or re.fullmatch(r"\d{4}[-/]\d\d?|\d\d?[-/]\d{4}", text))
