"""What every section of a study shares: strict keys, and paths that may carry options."""

import os
from collections.abc import Iterator
from textwrap import shorten
from typing import Annotated, Any, TypeVar

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    ValidationError,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)

from hydrodask.config.objects import KINDS_IN_WORDS, InMemory
from hydrodask.core.errors import InputError, suggestion

Positive = Annotated[float, Field(gt=0)]
NotNegative = Annotated[float, Field(ge=0)]
Share = Annotated[float, Field(ge=0, le=1)]


class UnknownKey(ValueError):
    def __init__(self, key: str, remedy: str) -> None:
        self.key, self.remedy = key, remedy


class Section(BaseModel):
    """A table of a study or cluster file. It is immutable, and refuses unknown keys.

    The docstring below a field is the key's entry in the manual. That of a number ends with its
    unit, in square brackets.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        for key in given if isinstance(given, dict) else ():
            if key not in cls.model_fields:
                raise UnknownKey(key, suggestion(key, cls.model_fields))
        return given

    def as_given(self) -> dict[str, Any]:
        """Return the keys that were set, from which the section can be validated again."""
        return {key: value for key, value in self if key in self.model_fields_set}

    def record(self, **derived: Any) -> np.void:
        """Return the numeric settings, and any `derived`, as one record of floats for a kernel."""
        numbers = {name: value for name, value in self if isinstance(value, int | float)} | derived
        fields = [(name, "f8", np.shape(value)) for name, value in numbers.items()]
        return np.array(tuple(numbers.values()), fields)[()]  # type: ignore[return-value]


def _beside_study(path: str, info: ValidationInfo) -> str:
    if not path:
        raise ValueError("the path is empty")
    if "://" in path:
        return path
    folder = (info.context or {}).get("folder", ".")
    if "://" in folder and not os.path.isabs(path):
        return f"{folder}/{path}"
    return os.path.abspath(os.path.join(folder, os.path.expanduser(path)))


def _path_or_object(given: Any, as_path: ValidatorFunctionWrapHandler) -> str:
    return given if isinstance(given, InMemory) else as_path(given)


StudyPath = Annotated[str, AfterValidator(_beside_study), WrapValidator(_path_or_object)]


def _known_crs(crs: str) -> str:
    from pyproj import CRS  # slow to import, and few studies give a crs
    from pyproj.exceptions import CRSError

    try:
        CRS.from_user_input(crs)
    except CRSError:
        raise ValueError(f"'{crs}' is not a known CRS, such as \"EPSG:2056\"") from None
    return crs


class Source(Section):
    """A file, folder, glob or URL. In the study it is a string, or a table with options."""

    path: StudyPath
    """A file, folder, glob or fsspec URL, taken from the study file's folder."""
    variable: str | None = None
    """The netCDF variable, raster band or column to read, if the file has several. For a gauge,
    `*` stands for any part of a heading."""
    units: str | None = None
    """The units of the values, if the file does not state them or states them wrongly."""
    layer: str | None = None
    """The layer of a vector file, or the sheet of a workbook."""
    crs: Annotated[str, AfterValidator(_known_crs)] | None = None
    """The coordinate reference system, such as "EPSG:2056", in place of the file's."""

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, given: Any) -> Any:
        path = given.get("path") if isinstance(given, dict) else given
        if isinstance(path, list) and any(isinstance(item, InMemory) for item in path):
            raise ValueError("it should be one object: merge or concatenate these first")
        if type(path).__module__ != "builtins" and not isinstance(path, str | os.PathLike | Source):
            kind = f"{type(path).__module__.partition('.')[0]}.{type(path).__name__}"
            raise ValueError(f"it should be a path or {KINDS_IN_WORDS}, not a {kind}")
        return {"path": os.fspath(given)} if isinstance(given, str | os.PathLike) else given


class Features(Source):
    """A vector file, of which `where` may pick some rows."""

    where: str | None = None
    """The rows to keep: a filter in a small part of SQL. It is parsed, never run as code."""


def declared_paths(value: Any) -> Iterator[str]:
    """Yield every path, glob and URL in a study, or in a part of one."""
    if isinstance(value, str) and ("://" in value or os.path.isabs(value)):
        yield value
    elif isinstance(value, Section | dict | list | tuple):
        named = isinstance(value, Section | dict)
        for item in dict(value).values() if named else value:
            yield from declared_paths(item)


def _form(given: Any) -> str:
    return "<number>" if isinstance(given, int | float) else "<file>"


Number = TypeVar("Number")
File = TypeVar("File")
# The tags are in angle brackets, by which error messages know to leave them out.
NumberOrFile = Annotated[
    Annotated[Number, Tag("<number>")] | Annotated[File, Tag("<file>")], Discriminator(_form)
]


def overridden(values: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """`values` with `changes`. A table keeps the entries that the change does not name."""
    merged = values | changes
    for key, change in changes.items():
        if isinstance(change, dict) and isinstance(values.get(key), dict):
            merged[key] = values[key] | change
    return merged


def input_error(error: ValidationError, file: str) -> InputError:
    """Turn pydantic's first error into an `InputError` that names the file's key."""
    first = error.errors()[0]
    steps = [str(step) for step in first["loc"] if not str(step).startswith("<")]
    key = ".".join(steps)
    reason = first.get("ctx", {}).get("error")
    if isinstance(reason, UnknownKey):
        return InputError(file, f"unknown key '{'.'.join([*steps, reason.key])}'", reason.remedy)
    if first["type"] == "missing":
        return InputError(file, f"'{key}' is missing", "Add it.")
    remedy = "Change it."
    if reason is None:
        wanted = first["msg"].replace("Input should", "it should").replace("tuple", "list")
        if first["type"] == "model_type":
            wanted = "it should be a table"
        reason = f"{wanted}, not {shorten(repr(first['input']), 200, placeholder=' …')}"
        if first["type"] == "tuple_type" and isinstance(first["input"], InMemory | dict):
            remedy = f"Put it in a list; in a study file, head it [[{key}]]."
        elif first["type"] == "model_type" and isinstance(first["input"], InMemory):
            remedy = 'Give a dict that has it under its key, as in terrain={"dem": dem}.'
    return InputError(file, f"'{key}' is wrong: {reason}", remedy)
