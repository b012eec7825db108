"""Read a study file, apply overrides, and validate it."""

import os
import tomllib
from collections.abc import Mapping
from typing import Any, TypeVar

import fsspec
from pydantic import ValidationError

from hydrodask.config.base import Section, input_error
from hydrodask.config.objects import is_object, plain_values
from hydrodask.config.study import NO_FILE, Study
from hydrodask.core.errors import InputError
from hydrodask.core.text import decode
from hydrodask.core.urls import storage_options

PathLike = str | os.PathLike[str]
StudyLike = PathLike | Mapping[str, Any] | Study
Settings = Mapping[str, Any]  # dotted key: value
Model = TypeVar("Model", bound=Section)


def load_study(study: StudyLike, settings: Settings | None = None) -> Study:
    """Validate a study, from its file if it has one, with `settings` overriding its values."""
    if isinstance(study, Study):
        return make_study(study.as_given(), study.file, settings)
    if isinstance(study, Mapping) and not is_object(study):
        return make_study(study, NO_FILE, settings)
    if not isinstance(study, str | os.PathLike):
        remedy = "Give the path of a study file, a dict of its keys, or a `Study`."
        raise InputError(NO_FILE, f"it cannot be a {type(study).__name__}", remedy)
    file = os.fspath(study)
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
    values = plain_values(given)
    for key, value in (settings or {}).items():
        _assign(values, key, plain_values(value), file)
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
        raise input_error(error, file) from None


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
