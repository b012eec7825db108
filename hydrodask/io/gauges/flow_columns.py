"""Find the column of flow in a table, and read it with the words that stand for gaps."""

import re

import numpy as np
import pandas as pd

from hydrodask.core.errors import InputError, some
from hydrodask.core.text import fold
from hydrodask.io.flow_units import FLOW_NAME, LEVEL_NAME, WEATHER_NAME, units_in
from hydrodask.io.gauges.readings import NoFlow, fits
from hydrodask.io.table.cell_text import MISSING
from hydrodask.io.table.tables import Table, plain_numbers
from hydrodask.io.units import depth_rate, volume_rate

VALUE_NAME = re.compile(r"value|^wert|valeur|^valor|^waarde|^verdi")
_FLAG_NAME = re.compile(r"flag|qual|symbol|[_ ]cd$|code|status|grade|qa/qc")
_WEATHER = re.compile(
    r"(?:water |air )?(?:precip(?:itation)?|rain(?:fall)?|temp(?:erature)?|evaporation)"
    r"(?:_.*|\s*[(\[].*)?"
)
_OTHER_MEASURE = re.compile(r"(?<![a-z])(?:depth|elevation|storage|reservoir.volume)(?![a-z])")
_NEVER_FLOW = re.compile(r"velocity|sediment")  # though "flow" or "discharge" stands beside it
MEAN_NAME = re.compile(r"(?<![a-z])(?:mean|average|avg|moy(?:en(?:ne)?)?|medi[ao])(?![a-z])|mittel")
_EXTREME_NAME = re.compile(r"(?<![a-z])q?(?:max|min)(?:im[a-z]+)?(?![a-z])|peak")
_MINUTES = re.compile(r"(?:\d|/|\bper)[ _-]?min(?![a-z])")
# A column that is derived from the flow may have "flow" in its heading, where the record's has not.
_DERIVED = re.compile(r"(?:base|quick).?flow|percentile|anomal|simul|model|count|^n(?:um)?[_ ]")
_MEASURED = re.compile(rf"{MEAN_NAME.pattern}|^(?:obs|measured|total)")
_NO_STATION = re.compile(
    r"(?<![a-z])(?:year|month|week|day|doy|hour|id|index|row|unnamed)(?![a-z])"
)
# What agencies write for no reading: as the USGS does for ice, a broken instrument and the like.
_NO_READING = (
    *("ice", "eqp", "ssn", "bkw", "dis", "fld", "mnt", "pr", "rat", "missing", "m", "gap", "nd"),
    *("no data", "nodata", "n/d", "s/d", "sd", "n.d.", "lucke", "luecke", "lacune", "欠測"),
)
_NO_WATER = ("dry", "zfl", "trocken", "seco", "a sec", "assec", "secco", "no flow")
_SAMPLE_ROWS = 2000


def flow_column(table: Table, variable: str | None, others: list[str], units: str | None) -> str:
    """Return the column that `variable` names, or the one of `others` that holds the flow."""
    if variable and ("*" not in variable or table.column(variable)):
        return table.named(variable, "variable")
    if variable and not (others := [column for column in others if fits(column, variable)]):
        remedy = 'Export the flow, or name its column in the study: variable = "…".'
        raise NoFlow(table.file, f"it has no flow (a column named like {variable})", remedy)
    numeric = [column for column in others if _has_numbers(table.cells[column])] or others
    likely = [column for column in numeric if not is_flag(column)]
    levels = [column for column in likely if is_level(column)]
    likely = [column for column in likely if column not in levels]
    if levels and not likely:
        raise only_levels(table.file, f"'{levels[0]}'")
    candidates = likely
    in_depth = bool(units and depth_rate(units))
    for fitting in (
        lambda name, _: FLOW_NAME.search(name) or not WEATHER_NAME.search(name),
        lambda name, stated: (
            FLOW_NAME.search(name) or VALUE_NAME.search(name) or volume_rate(stated)
        ),
        lambda name, _: not _EXTREME_NAME.search(_MINUTES.sub("", name)),
        lambda _, stated: bool(depth_rate(stated)) == in_depth,
        lambda name, stated: volume_rate(stated) or "vol" in name,
    ):
        likely = [c for c in likely if fitting(fold(c), units_in(c) or "")] or likely
    if (
        len(likely) != 1
        or is_weather(likely[0])
        or _has_rival(likely[0], candidates)
        or any(_may_share_units(table, likely[0], other) for other in candidates)
    ):
        cause = f"it is not clear which of its columns ({some(others, 12)}) holds the flow"
        remedy = 'Name it in the study: variable = "…".'
        if not table.has_header and table.delimiter == ",":
            remedy += ' If commas cut its numbers in two, set decimal = ",".'
        remedy += " If its letters are garbled, give its `encoding`." * (not cause.isascii())
        raise InputError(table.file, cause, remedy)
    return likely[0]


def _has_rival(column: str, columns: list[str]) -> bool:
    """Return whether a column such as `Baseflow` stands beside one such as `Total`."""
    others = (fold(other) for other in columns if other != column)
    return bool(is_extreme(column) or _DERIVED.search(fold(column))) and any(
        _MEASURED.search(name) and not WEATHER_NAME.search(name) for name in others
    )


def _may_share_units(table: Table, column: str, other: str) -> bool:
    """Return whether `other` may be a flow too, with the units written once: `A,B (m3/s)`."""
    name = fold(other)
    if not units_in(column) or units_in(other) or is_extreme(other):
        return False
    if FLOW_NAME.search(name) or VALUE_NAME.search(name):
        alike = not _DERIVED.search(name)
    else:
        named = FLOW_NAME.search(fold(column)) or VALUE_NAME.search(fold(column))
        known = (WEATHER_NAME, _DERIVED, _NO_STATION)
        alike = not (named or any(pattern.search(name) for pattern in known))
    return alike and table.cells[other].nunique() > 2


def is_flag(name: str) -> bool:
    return bool(_FLAG_NAME.search(fold(name)))


def is_level(name: str) -> bool:
    """Return whether a heading or a parameter's name is that of a water level or the like."""
    text = fold(name)
    if _NEVER_FLOW.search(text) or (_OTHER_MEASURE.search(text) and not FLOW_NAME.search(text)):
        return "/" not in (units_in(name) or "")
    return bool(LEVEL_NAME.search(text)) and not (
        FLOW_NAME.search(text) or volume_rate(units_in(name) or "")
    )


def is_extreme(name: str) -> bool:
    """Return whether a heading or a statistic's name is that of highest or lowest values."""
    text = _MINUTES.sub("", fold(name))
    return bool(_EXTREME_NAME.search(text)) and not (
        MEAN_NAME.search(text) or re.search("river|creek", text)
    )


def only_extremes(path: str, name: str) -> str:
    """Return the warning for a record of highest or lowest flows."""
    return f"{path} has '{name}', which is read as mean flow. If it is not, export the means."


def is_weather(name: str) -> bool:
    """Return whether a heading is that of rain or temperature, and not of the Rainy River."""
    return bool(_WEATHER.fullmatch(fold(name)))


def only_levels(path: str, where: str) -> NoFlow:
    remedy = "Export the flow. If these are flows, give their `variable` and `units` in the study."
    return NoFlow(path, f"it has water levels or the like ({where}), but no flow", remedy)


def _has_numbers(cells: pd.Series) -> bool:
    pattern = r"[-+]?[\d.,]+(?:[eE][-+]?\d+)?"
    return any(part.str.fullmatch(pattern).any() for part in (cells[:_SAMPLE_ROWS], cells))


def flows_in(table: Table, column: str) -> tuple[np.ndarray, list[str]]:
    """Read a column of flows, and return warnings. A word that recurs among numbers is a gap."""
    text = table.cells[column]
    if plain_numbers(text) is not None:
        return table.numbers(column), []
    words = text[~text.str.contains(r"\d")].value_counts()
    marks = (table.layout and table.layout.gap_marks) or ()
    known = {*MISSING, *_NO_READING, *map(fold, marks)}
    dry = [word for word in words.index if fold(word) in _NO_WATER and fold(word) not in known]
    gaps = [word for word in words.index if fold(word) in known or not re.search(r"\w", word)]
    recurring = words.drop([*dry, *gaps]).loc[lambda counts: counts > 1]
    if recurring.sum() >= len(text) - words.sum():
        recurring = recurring[:0]
    missing = tuple(word.lower() for word in (*gaps, *dry, *recurring.index))
    warnings = [
        f"{table.file} has '{word}' in place of {count:,} flows, which is taken for a gap. Confirm "
        f'that with gap_marks = ["{word}"], or write 0 if it means a dry river.'
        for word, count in recurring.items()
    ]
    return np.where(text.isin(dry), 0, table.numbers(column, missing)), warnings
