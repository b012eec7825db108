"""Read a study file, apply overrides, and validate it."""

import copy
import os
import tomllib
from collections.abc import Mapping
from typing import Any, TypeVar

import fsspec
from pydantic import ValidationError

from hydrodask.config.base import Section, UnknownKey
from hydrodask.config.study import Study
from hydrodask.core.errors import InputError
from hydrodask.core.text import decode
from hydrodask.core.urls import storage_options

PathLike = str | os.PathLike[str]
Settings = Mapping[str, Any]  # dotted key: value
Model = TypeVar("Model", bound=Section)


def load_study(path: PathLike, settings: Settings | None = None) -> Study:
    """Read and validate a study file, with `settings` overriding its values."""
    file = os.fspath(path)
    given = read_toml(file, "Give the path of a study file; `hydrodask init` writes one.")
    return make_study(given, file, settings)


def read_toml(file: str, if_unreadable: str) -> dict[str, Any]:
    try:
        with fsspec.open(file, expand=False, **storage_options(file)) as stream:
            return tomllib.loads(decode(stream.read(), file))
    except tomllib.TOMLDecodeError as error:
        remedy = "Mend that line. Text needs quotes, and Windows paths need 'single' quotes."
        raise InputError(file, f"this is not valid TOML: {error}", remedy) from error
    except (OSError, ImportError, ValueError) as error:
        cause = "there is no such file" if isinstance(error, FileNotFoundError) else str(error)
        raise InputError(file, cause, if_unreadable) from error


def make_study(given: Mapping[str, Any], file: str, settings: Settings | None = None) -> Study:
    """Validate a study's keys, as if they stood in `file`."""
    values = copy.deepcopy(dict(given))
    for key, value in (settings or {}).items():
        _assign(values, key, value, file)
    for key, field in Study.model_fields.items():
        if field.exclude and key in values:
            raise InputError(file, f"unknown key '{key}'", "Remove it.")
    values.setdefault("name", os.path.splitext(os.path.basename(file))[0])
    return validate(Study, values | {"file": file}, file)


def validate(model: type[Model], values: dict[str, Any], file: str) -> Model:
    """Validate the values of a study or cluster file, and resolve paths from its folder."""
    try:
        return model.model_validate(values, context={"folder": folder_of(file)})
    except ValidationError as error:
        raise _input_error(error, file) from None


def folder_of(file: str) -> str:
    return file.rpartition("/")[0] if "://" in file else os.path.dirname(os.path.abspath(file))


def output_of(study: Study, output: PathLike | None) -> str:
    """Return the output folder: the one given, or `results` beside the study."""
    return os.fspath(output) if output is not None else f"{folder_of(study.file)}/results"


def parse_value(text: str) -> Any:
    """Parse a value from the command line as TOML, or else keep it as text."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text


def _assign(values: dict[str, Any], key: str, value: Any, file: str) -> None:
    steps = key.split(".")
    holder: Any = values
    for depth, step in enumerate(steps, 1):
        index: Any = step
        if isinstance(holder, list) and step.isdecimal() and int(step) < len(holder):
            index = int(step)
        elif not isinstance(holder, dict):
            parent = ".".join(steps[: depth - 1])
            remedy = "Name a key of the study. Entries of a list count from 0: exclusions.0.path."
            raise InputError(file, f"cannot set '{key}': '{parent}' has no '{step}'", remedy)
        if depth == len(steps):
            holder[index] = value
            return
        child = holder.setdefault(index, {}) if isinstance(holder, dict) else holder[index]
        if isinstance(child, str):  # a plain path gains options
            child = holder[index] = {"path": child}
        holder = child


def _input_error(error: ValidationError, file: str) -> InputError:
    """Turn pydantic's first error into an `InputError` that names the file's key."""
    first = error.errors()[0]
    steps = [str(step) for step in first["loc"] if not str(step).startswith("<")]
    key = ".".join(steps)
    reason = first.get("ctx", {}).get("error")
    if isinstance(reason, UnknownKey):
        return InputError(file, f"unknown key '{'.'.join([*steps, reason.key])}'", reason.remedy)
    if first["type"] == "missing":
        return InputError(file, f"'{key}' is missing", "Add it.")
    if reason is None:
        wanted = first["msg"].replace("Input should", "it should").replace("tuple", "list")
        if first["type"] == "model_type":
            wanted = "it should be a table"
        reason = f"{wanted}, not {first['input']!r}"
    return InputError(file, f"'{key}' is wrong: {reason}", "Change it.")
