"""Recognise a date, or the name of a month, in one cell of text."""

import re
import unicodedata

# How the months begin in English, French, German, Spanish, Portuguese and Italian.
_MONTHS = (
    *("jan|ene|gen", "fe[bv]", "mar|mrz|maer", "a[pvb]r", "ma[yig]", "jun|juin|giu"),
    *("jul|juil|lug", "aug|aou|ago", "se[pt]", "o[ckut]t", "nov", "de[cz]|dic"),
)
WEEKDAY = r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+"
TIME = (
    r"(?:[t\s,]+|^)(\d\d?):(\d\d)(?::(\d\d)(?:[.,]\d+)?)?\s*([ap]m\b)?"
    r"\s*(?:[a-z]{1,4})?\s*(?:[-+]\d\d?(?::?\d\d)?)?$"
)
_PART, _BREAK = r"(\d{1,4}|[^\W\d_]{3,10})(?:st|nd|rd|th)?", r"(?:[-/.,\s年月]+|\sde\s)"
PARTS = rf"^{_PART}{_BREAK}{_PART}(?:{_BREAK}{_PART})?[.日月]?$"


def month_number(word: str) -> int | None:
    plain = unicodedata.normalize("NFKD", word.lower()).encode("ascii", "ignore").decode()
    return next((n for n, start in enumerate(_MONTHS, 1) if re.match(start, plain)), None)


def looks_like_date(cell: str) -> bool:
    text = re.sub(TIME, "", re.sub(WEEKDAY, "", cell.lower()))
    if not (found := re.match(PARTS, text)):
        return False
    parts = [part for part in found.groups() if part]
    words = [part for part in parts if not part.isdecimal()]
    if len(words) > 1 or not all(map(month_number, words)):
        return False
    return len(parts) == 3 or bool(words or re.fullmatch(r"\d{4}[-/]\d\d?|\d\d?[-/]\d{4}", text))
