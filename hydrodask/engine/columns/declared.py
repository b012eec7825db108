"""Read this folder's declarations, from which the manual and netCDF attributes are made.

Each TOML table is a named set of columns:

    [NAME]
    of = ["plants.parquet", "prepare()"]  # the files and return values that have exactly these
    has = ["SET", "SET.column"]           # columns that are declared in other sets
    only = "`engineered`"                 # when its columns are there; by default, always
    [NAME.columns]
    head_m = ["m", "The meaning."]        # a third text is this column's own `only`

`"{a,b}_gwh"` declares two columns, and `<month>` stands for a part of a name that varies.
"""

import re
import tomllib
from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple


class Column(NamedTuple):
    names: tuple[str, ...]
    unit: str
    meaning: str
    only: str = ""


@cache
def column_sets() -> dict[str, dict[str, Any]]:
    """Return every set by name, as it is written."""
    declarations = (file for file in files(__package__).iterdir() if file.name.endswith(".toml"))
    # As one document, in which a name that is used twice is an error.
    return tomllib.loads("\n".join(file.read_text("utf-8") for file in declarations))


def columns(name: str, but: frozenset[str] = frozenset()) -> list[Column]:
    """List the columns of `SET`, or the one of `SET.column`. The sets in `but` are not followed."""
    name, _, single = name.partition(".")
    declared = column_sets()[name]
    found = [
        c for other in declared.get("has", ()) if other not in but for c in columns(other, but)
    ]
    found += [Column(_expanded(key), *about) for key, about in declared.get("columns", {}).items()]
    if single:
        (column,) = (column for column in found if single in column.names)
        found = [column._replace(names=(single,))]
    return [column._replace(only=column.only or declared.get("only", "")) for column in found]


def cf_attributes(name: str) -> dict[str, dict[str, str]]:
    """Return the `long_name` and `units` of each variable of a set."""
    return {
        variable: {"long_name": column.meaning} | ({"units": column.unit} if column.unit else {})
        for column in columns(name)
        for variable in column.names
    }


def _expanded(key: str) -> tuple[str, ...]:
    if not (braces := re.fullmatch(r"(.*?)\{(.*?)\}(.*)", key)):
        return (key,)
    start, choices, end = braces.groups()
    return tuple(name for choice in choices.split(",") for name in _expanded(start + choice + end))
