"""Whether the finished run in an output folder is the one that a command asks about."""

import json
import math
from contextlib import suppress
from typing import Any

from hydrodask.config.base import declared_paths
from hydrodask.config.study import Study
from hydrodask.core.errors import InputError, some, without_secrets
from hydrodask.engine.store.cache import check_format
from hydrodask.engine.store.folder import Folder

SUMMARY = "summary.json"
# The sections of a study that a method's results do not depend on.
_UNUSED = {
    "rivers": {"glaciers", "grid"},
    "glaciers": {"discharge", "grid"},
    "grid": {"terrain", "discharge", "glaciers"},
}
_NEVER_USED = {"name", "compute", "retrofit"}


def set_aside(name: str, method: str) -> str:
    """Name a method's file for when another method takes its place: `summary.rivers.json`."""
    return name.replace(".", f".{method}.")


def stored_summary(folder: Folder, name: str = SUMMARY) -> dict[str, Any]:
    """Read a summary that hydrodask wrote. Return an empty one if there is none."""
    with suppress(OSError, ValueError):
        summary = json.loads(folder.read(name))
        if isinstance(summary, dict) and {"hydrodask_version", "method"} <= summary.keys():
            return summary
    return {}


def finished_summary(folder: Folder, method: str) -> dict[str, Any]:
    """Read the summary of a method's finished run. Return an empty one if there is none."""
    for name in (SUMMARY, set_aside(SUMMARY, method)):
        if (summary := stored_summary(folder, name)).get("method") == method:
            check_format(summary.get("format_version"), f"{folder}/{name}")
            return summary
    return {}


def read_summary(folder: Folder, method: str) -> dict[str, Any]:
    """Read the summary of a method's finished run. Raise `InputError` if there is none."""
    if summary := finished_summary(folder, method):
        return summary
    cause = f"it holds no finished run: {SUMMARY} is missing or damaged"
    if other := stored_summary(folder).get("method"):
        cause = f"it holds a finished run of the {other} method, and none of the {method} method"
    raise InputError(folder, cause, "Run the study with this folder as --output.")


def differences(finished: dict[str, Any], study: Study, identities: dict[str, Any]) -> list[str]:
    """Describe how a study's settings and inputs differ from those of a finished run.

    Inputs are compared by size, since moving or copying a study changes their paths and times.
    `require_same_figures` catches the rest.
    """
    if not finished:
        return []
    before, now = _flat(finished["settings"]), _settings(study)
    with suppress(ValueError, InputError):  # settings added since then had their defaults
        before = _settings(Study.model_validate(finished["settings"] | {"file": ""})) | before
    unused = _NEVER_USED | _UNUSED.get(finished["method"], set())
    found = [
        f"{key} was {before.get(key, 'not set')} and is now {now.get(key, 'not set')}"
        for key in before | now
        if key.partition(".")[0] not in unused
        and before.get(key) != now.get(key)
        and not (_is_path(before.get(key)) and _is_path(now.get(key)))
    ]
    return found + [
        f"the input '{name}' has changed"
        for name, files in identities.items()
        if name in finished["inputs"] and _bytes(files) != _bytes(finished["inputs"][name])
    ]


def require_same_run(
    folder: Folder, method: str, study: Study, identities: dict[str, Any]
) -> dict[str, Any]:
    """Return the finished run's summary, if any. Raise `InputError` if the study differs."""
    finished = finished_summary(folder, method)
    if found := differences(finished, study, identities):
        raise _another_run(folder, method, found)
    return finished


def require_same_figures(folder: Folder, finished: dict[str, Any], figures: dict[str, Any]) -> None:
    """Raise `InputError` if the study no longer gives the figures of the finished run."""
    found = [
        f"{key} was {before:,.10g} and is now {now:,.10g}"
        for key, now in figures.items()
        if key != "format_version"
        and not key.endswith("_flagged_share")  # a later release may know more flags
        and isinstance(before := finished.get(key), int | float)
        and isinstance(now, int | float)
        and not math.isclose(before, now, rel_tol=1e-9)
    ]
    if found:
        found[0] = f"an input file or hydrodask itself has changed, so {found[0]}"
        raise _another_run(folder, finished["method"], found)


def _another_run(folder: Folder, method: str, found: list[str]) -> InputError:
    command = "run" if method == "rivers" else method
    remedy = (
        "To ask about that run, give the same study and --set options. "
        f"To replace it, use `hydrodask {command}` first; to keep both, choose another --output."
    )
    return InputError(folder, f"the finished run here differs: {some(found, 8)}", remedy)


def _settings(study: Study) -> dict[str, Any]:
    return _flat(study.model_dump(mode="json", exclude_none=True))


def _flat(value: Any, key: str = "") -> dict[str, Any]:
    """Flatten nested settings into dotted keys, as --set takes them."""
    if isinstance(value, list) and all(isinstance(item, dict) for item in value):
        value = dict(enumerate(value))
    if not isinstance(value, dict):
        return {key[1:]: without_secrets(value) if isinstance(value, str) else value}
    return {k: v for name, item in value.items() for k, v in _flat(item, f"{key}.{name}").items()}


def _is_path(value: Any) -> bool:
    return any(declared_paths(value))


def _bytes(identities: Any) -> int:
    return sum(size for key, size in _flat(identities).items() if key.endswith("bytes"))
