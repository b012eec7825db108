"""The Python interface, from the names that a public module exports."""

import inspect
from importlib import import_module
from typing import Any

import hydrodask
from hydrodask import analysis

_MEMBERS = "\n   :members:\n   :inherited-members: BaseException"
# Its fields have their own pages, and its methods are internal.
_STUDY = "(**keys)\n\n   See :doc:`the keys <study>`."


def functions(module: str) -> str:
    """Document a module's functions, and then its classes."""
    public = _public(import_module(module))
    classes = {name: item for name, item in public.items() if inspect.isclass(item)}
    return _rst(
        *(f".. autofunction:: {name}" for name, item in public.items() if inspect.isfunction(item)),
        *(
            f".. autoclass:: {name}{_STUDY if item is hydrodask.Study else _MEMBERS}"
            for name, item in classes.items()
        ),
    )


def returned() -> str:
    """Document the classes that public functions return, but that are not exported."""
    public = list((_public(hydrodask) | _public(analysis)).values())
    types = (item.__annotations__.get("return") for item in public if inspect.isfunction(item))
    ours = (t for t in types if inspect.isclass(t) and t.__module__.startswith("hydrodask."))
    return _rst(
        *(
            f".. currentmodule:: {t.__module__}\n\n.. autoclass:: {t.__name__}(){_MEMBERS}"
            for t in dict.fromkeys(ours)
            if t not in public
        )
    )


def _public(module: Any) -> dict[str, Any]:
    return {f"{module.__name__}.{name}": getattr(module, name) for name in sorted(module.__all__)}


def _rst(*directives: str) -> str:
    return "\n\n".join(f"```{{eval-rst}}\n{directive}\n```" for directive in directives)
