"""Tell what one cell or row of text holds: a number, units, or the heading of a date."""

import re

from hydrodask.core.text import fold
from hydrodask.io.flow_units import is_other_quantity, is_units
from hydrodask.io.table.date_text import PACKED, looks_like_date

MISSING = ("", "na", "n/a", "#n/a", "n.a.", "nan", "null", "none", "-", "--", "–", "—", "..")
NUMBER = re.compile(r"[-+−]?[.,]?\d[\d.,' ]*(?:[eE][-+]?\d+)?")
CLOCK = re.compile(r"\d\d?:\d\d(?::\d\d)?")


def _words(text: str) -> tuple[str, ...]:
    return tuple(fold(text).split())


DATE_HEADINGS = _words(
    "date datetime date_time datum fecha data yyyy-mm-dd time timestamp zeitstempel dato tarih "
    "tanggal дата 日付 年月日 日期"
)
YEAR_HEADINGS = _words(
    "year yyyy yy yr year_nu jahr année an año anio anno aaaa jaar år aar rok vuosi yıl tahun "
    "godina leto év год 年 년"
)
MONTH_HEADINGS = _words(
    "month mm mon mo mnth month_nu monat mois mes mese maand måned månad mnd miesiąc měsíc "
    "kuukausi ay bulan mjesec mesec hónap месяц 月 월"
)
DAY_HEADINGS = _words(
    "day dd dy day_nu tag jour jj día giorno gg dag dzień den päivä gün hari dan nap день число "
    "日 일"
)
DAY_OF_YEAR_HEADINGS = _words("doy day_of_year dayofyear yday jday julian_day")
CLOCK_HEADINGS = _words("hh:mm time hour hh hr zeit uhrzeit stunde heure hora ora")
WATER_YEAR = re.compile(r"^(?:wy|hy|wyear)$|water.?y(?:ea)?r|h[yi]dr.*(?:year|jahr)|abflussjahr")
_DATING = frozenset(DATE_HEADINGS + YEAR_HEADINGS + MONTH_HEADINGS + DAY_HEADINGS)


def is_water_year(heading: str) -> bool:
    name = fold(heading)
    words = re.findall(r"[^\W_]+", name)
    hydrological = any(re.match("h[yi]dr|idro", word) for word in words)
    return bool(WATER_YEAR.search(name)) or (hydrological and bool(set(words) & {*YEAR_HEADINGS}))


def heads_dates(cell: str) -> bool:
    """Return whether a cell is the usual heading of dates, years, months or days."""
    return fold(cell).partition(" (")[0].strip(":.") in _DATING


def is_date(cell: str) -> bool:
    return bool(re.match(PACKED, cell)) or looks_like_date(cell)


def is_value(cell: str) -> bool:
    """Return whether a cell is a measurement. A whole number may be a heading: a year or id."""
    return bool(NUMBER.fullmatch(cell)) and not cell.isdecimal()


def extent(row: list[str]) -> int:
    """Return the number of cells up to the last that is filled."""
    return next((len(row) - back for back, cell in enumerate(reversed(row)) if cell), 0)


def holds_units(cell: str) -> bool:
    return is_units(cell.strip("()[]")) or is_other_quantity(cell.strip("()[]"))


def describes_columns(row: list[str]) -> bool:
    """Return whether a row holds units, USGS column widths, or a rule."""
    if all(re.fullmatch(r"\d+[sdn]|[-=_]*", cell) for cell in row):
        return True
    if any(NUMBER.fullmatch(cell) or is_date(cell) for cell in row):
        return False
    filled = [cell for cell in row[1:] if cell.strip("-")]
    return any(is_units(cell.strip("()[]")) for cell in row) or (
        bool(filled) and not row[0].endswith(":") and all(map(holds_units, filled))
    )
