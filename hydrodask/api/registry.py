"""The methods, and which of them a study is for."""

from collections.abc import Collection
from importlib import import_module

from hydrodask.config.study import Study
from hydrodask.engine.method import MethodInterface

# Each package of `hydrodask.methods`, and the section of a study that asks for it.
SECTIONS = {"rivers": "discharge", "glaciers": "glaciers", "grid": "grid"}
DEFAULT = "rivers"


def load_method(name: str) -> MethodInterface:
    """Import a method's interface on demand, so that a study does not wait for the others."""
    return import_module(f"hydrodask.methods.{name}.interface").INTERFACE


def method_for(study: Study, varied: Collection[str] = ()) -> MethodInterface:
    """Return the first method whose section the study has. One that a sweep `varied` goes first."""
    given = [name for name, section in SECTIONS.items() if getattr(study, section)]
    preferred = [name for name in given if SECTIONS[name] in varied]
    return load_method([*preferred, *given, DEFAULT][0])


def methods_of(study: Study) -> list[MethodInterface]:
    """Return every method whose section the study has."""
    given = [name for name, section in SECTIONS.items() if getattr(study, section)]
    return [load_method(name) for name in given or [DEFAULT]]
