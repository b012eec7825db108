"""Objects of xarray, pandas and GeoPandas where a study has a path, and studies as plain values."""

import os
from collections.abc import Mapping
from typing import Any, Self

import numpy as np

_TABLES = ("DataFrame", "Series")
_KINDS = {"xarray": ("DataArray", "Dataset"), "pandas": _TABLES, "dask": _TABLES}
KINDS_IN_WORDS = "a DataArray, Dataset, GeoDataFrame, DataFrame or Series"


def is_object(value: Any) -> bool:
    """Return whether a value can stand for a file. The libraries are not imported to find out."""
    return any(
        base.__name__ in _KINDS.get(base.__module__.partition(".")[0], ())
        for base in type(value).__mro__
    )


class InMemory(str):
    """What a study has for the path of an object, until `engine/objects` has stored that."""

    value: Any

    def __new__(cls, value: Any) -> Self:
        path = super().__new__(cls, f"<{type(value).__name__}>")
        path.value = value
        return path

    def __eq__(self, other: object) -> bool:
        return isinstance(other, InMemory) and other.value is self.value

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = str.__hash__

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.value,)


def plain_values(given: Any) -> Any:
    """Copy what Python code gave into the types that a study file has. Objects are not copied."""
    if is_object(given):
        return InMemory(given)
    if hasattr(given, "as_given"):
        return plain_values(given.as_given())
    if isinstance(given, Mapping):
        return {key: plain_values(value) for key, value in given.items()}
    if isinstance(given, list | tuple):
        return list(map(plain_values, given))
    if isinstance(given, np.datetime64):
        return given.astype("M8[s]").item()
    if isinstance(given, np.generic | np.ndarray) and given.ndim < 2:
        return given.tolist()
    return os.fspath(given) if isinstance(given, os.PathLike) else given
