"""The keys of a study or cluster file, from the fields of `hydrodask.config`."""

import inspect
import json
import re
import typing
from collections.abc import Iterator
from functools import cache
from typing import Any

from sphinx.pycode import ModuleAnalyzer

from docs._generate.markdown import code, table
from hydrodask.config.base import Section
from hydrodask.config.cluster import ClusterFile
from hydrodask.config.costs import Costs
from hydrodask.config.grid import GridCosts
from hydrodask.config.method import MODEL_KEYS, Method
from hydrodask.config.preset_files import preset_costs, preset_defaults, preset_names
from hydrodask.config.study import Study


def parts(annotation: Any) -> Iterator[Any]:
    """Yield a type, and all that it is made of."""
    yield annotation
    for part in typing.get_args(annotation):
        yield from parts(part)


def sections_in(annotation: Any) -> list[type[Section]]:
    found = (part for part in parts(annotation) if inspect.isclass(part))
    return list(dict.fromkeys(part for part in found if issubclass(part, Section)))


def own_keys(section: type[Section]) -> list[str]:
    fields = section.model_fields
    return [k for k in inspect.get_annotations(section) if k in fields and not fields[k].exclude]


@cache
def sections() -> dict[str, type[Section]]:
    """Return by name each section that a file can hold, and those that lend it keys."""
    found: dict[str, type[Section]] = {}
    waiting: list[type[Section]] = [Study, ClusterFile]
    while waiting:
        section = waiting.pop()
        found[section.__name__] = section
        waiting += _lenders(section)
        for key in own_keys(section):
            waiting += sections_in(section.model_fields[key].annotation)
    return {name: section for name, section in found.items() if own_keys(section)}


def meaning_and_unit(section: type[Section], key: str) -> tuple[str, str]:
    """Split the docstring below a field."""
    docstrings = ModuleAnalyzer.for_module(section.__module__).find_attr_docs()
    text = " ".join(docstrings.get((section.__name__, key), ())).strip()
    unit = re.search(r" \[([^][]+)\]$", text)
    return (text[: unit.start()], unit[1]) if unit else (text, "")


def keys(name: str) -> str:
    """Tabulate the keys that a section declares itself, and link to those that it inherits."""
    section, rows = sections()[name], []
    for key in own_keys(section):
        meaning, unit = meaning_and_unit(section, key)
        rows.append((code(key), unit, _default(section, key), meaning + _remarks(section, key)))
    text = f"(keys-{name})=\n\n" + table(("Key", "Unit", "Default", "Meaning"), rows)
    if lenders := _lenders(section):
        text += f"\n\nAnd the keys of {_links(lenders)}."
    return text


def _lenders(section: type[Section]) -> list[type[Section]]:
    return [base for base in section.__mro__[1:] if issubclass(base, Section) and own_keys(base)]


def _links(targets: list[type[Section]]) -> str:
    """Link to each section's heading, whose text Sphinx fills in."""
    return ", ".join(f"[](#keys-{section.__name__})" for section in targets)


def _remarks(section: type[Section], key: str) -> str:
    annotation, text = section.model_fields[key].annotation, ""
    literals = (part for part in parts(annotation) if typing.get_origin(part) is typing.Literal)
    if choices := [_toml(choice) for literal in literals for choice in typing.get_args(literal)]:
        text += f" Choices: {code(*choices)}."
    for model, read in MODEL_KEYS.items():
        if section is Method and key in read:
            text += f" {'Not' if model == 'paper' else 'Only'} under `engineered`."
    inner = [s for given in sections_in(annotation) for s in _with_keys(given)]
    return text + (f" Its keys: {_links(inner)}." if inner else "")


def _with_keys(section: type[Section]) -> list[type[Section]]:
    return [section] if own_keys(section) else _lenders(section)


@cache
def _presets() -> dict[str, tuple[Costs, dict[str, Any]]]:
    """Return each preset's costs, and its defaults for other sections. `paper` is first."""
    names = sorted(preset_names(), key=lambda name: name != "paper")
    return {name: (preset_costs(name, {}), preset_defaults(name)) for name in names}


def _default(section: type[Section], key: str) -> str:
    """Give the usual value, and then that of each preset which differs."""
    field = section.model_fields[key]
    if section is GridCosts:
        return _shown(getattr(GridCosts.model_validate({}), key))
    presets = _presets().items()
    if issubclass(section, Costs):
        values = {name: getattr(c, key) for name, (c, _) in presets if isinstance(c, section)}
    elif field.is_required():
        return "" if section is Study else "required"  # loading fills in the name and the costs
    elif isinstance(default := field.get_default(call_default_factory=True), Section):
        return ""
    else:
        heading = section.__name__.lower()
        values = {name: given.get(heading, {}).get(key, default) for name, (_, given) in presets}
    (_, usual), *others = values.items()
    if isinstance(usual, dict) and usual:
        return "see the preset"
    differing = (f"{name}: {_shown(value)}" for name, value in others if value != usual)
    return "<br>".join([_shown(usual), *differing])


def _shown(value: Any) -> str:
    return "" if value in (None, (), {}) else code(_toml(value))


def _toml(value: Any) -> str:
    if isinstance(value, Section):
        given = value.model_dump(exclude_defaults=True)
        return "{ " + ", ".join(f"{key} = {_toml(item)}" for key, item in given.items()) + " }"
    if isinstance(value, tuple):
        return f"[{', '.join(map(_toml, value))}]"
    return f"{value:.7g}" if isinstance(value, float) else json.dumps(value)
