"""The `where` filter: a small part of SQL, parsed and never run as code.

IUCN_CAT in ('Ia', 'Ib', 'II') and not STATUS = 'Proposed' or "area km2" >= 10
"""

import glob
import operator
import re
from collections.abc import Callable
from fnmatch import fnmatchcase
from typing import Any

import pandas as pd

from hydrodask.core.errors import InputError, suggestion

_TOKEN = re.compile(
    r"""\s*('(?:[^']|'')*'|"[^"]*"|-?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|\w+|[<>!=]=|<>|[<>=(),])"""
)
_COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    "=": operator.eq,
    "==": operator.eq,
    "!=": operator.ne,
    "<>": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
MAX_DEPTH = 50


def matches(rows: pd.DataFrame, where: str, file: str) -> pd.Series:
    """Which rows the filter picks. As in SQL, a comparison with an empty value picks nothing."""
    return _Filter(rows, where, file).whole().fillna(False).astype(bool)


class _Filter:
    def __init__(self, rows: pd.DataFrame, where: str, file: str) -> None:
        self.rows, self.where, self.file = rows, where, file
        self.tokens: list[str] = []
        rest = where.rstrip()
        while rest:
            if not (token := _TOKEN.match(rest)):
                raise self.error(f"cannot be read from {rest.strip()!r} on")
            self.tokens.append(token[1])
            rest = rest[token.end() :]

    def error(self, cause: str, remedy: str = "") -> InputError:
        remedy = remedy or "Write it like this: IUCN_CAT in ('Ia', 'II') and AREA > 10."
        return InputError(self.file, f"the filter `{self.where}` {cause}", remedy)

    def next(self) -> str:
        if not self.tokens:
            raise self.error("ends too soon")
        return self.tokens.pop(0)

    def accept(self, word: str) -> bool:
        found = bool(self.tokens) and self.tokens[0].lower() == word
        if found:
            self.next()
        return found

    def expect(self, word: str) -> None:
        if (token := self.next()).lower() != word:
            raise self.error(f"has {token} where {word} should be")

    def whole(self) -> pd.Series:
        picked = self.either(0)
        if self.tokens:
            raise self.error(f"cannot be read from {self.tokens[0]} on")
        return picked

    def either(self, depth: int) -> pd.Series:
        picked = self.both(depth)
        while self.accept("or"):
            picked = picked | self.both(depth)
        return picked

    def both(self, depth: int) -> pd.Series:
        picked = self.single(depth)
        while self.accept("and"):
            picked = picked & self.single(depth)
        return picked

    def single(self, depth: int) -> pd.Series:
        if depth > MAX_DEPTH:
            raise self.error("is nested too deeply")
        if self.accept("not"):
            return ~self.single(depth + 1)
        if self.accept("("):
            picked = self.either(depth + 1)
            self.expect(")")
            return picked
        column = self.column()
        if self.accept("is"):
            negated = self.accept("not")
            self.expect("null")
            return (column.isna() ^ negated).astype("boolean")
        negated = self.accept("not")
        return (self.test(column) ^ negated).astype("boolean").mask(column.isna())

    def test(self, column: pd.Series) -> pd.Series:
        if self.accept("in"):
            self.expect("(")
            values = [self.value(column)]
            while self.accept(","):
                values.append(self.value(column))
            self.expect(")")
            return column.isin(values)
        if self.accept("between"):
            low = self.value(column)
            self.expect("and")
            return column.between(low, self.value(column))
        if self.accept("like"):
            pattern = glob.escape(str(self.value(column))).replace("%", "*").replace("_", "?")
            return column.map(lambda text: fnmatchcase(str(text), pattern)).astype(bool)
        if (token := self.next()) not in _COMPARISONS:
            raise self.error(f"has {token} where a comparison should be")
        return _COMPARISONS[token](column, self.value(column))

    def column(self) -> pd.Series:
        name = self.next().strip('"')
        known = [str(column) for column in self.rows.columns if column != "geometry"]
        for column in sorted(known, key=lambda column: column != name):
            if column.lower() == name.lower():
                values = self.rows[column]
                return values if pd.api.types.is_numeric_dtype(values) else values.astype("string")
        raise self.error(f"names no column '{name}'", suggestion(name, known))

    def value(self, column: pd.Series) -> str | float:
        token, numeric = self.next(), pd.api.types.is_numeric_dtype(column)
        if token[0] in "'\"" and not numeric:
            return token[1:-1].replace("''", "'")
        if numeric:
            try:
                return float({"true": "1", "false": "0"}.get(token.lower(), token.strip("'")))
            except ValueError:
                raise self.error(f"compares the numbers of '{column.name}' with {token}") from None
        raise self.error(f"compares the text of '{column.name}' with {token}", f"Write '{token}'.")
