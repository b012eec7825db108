"""The Python interface, from the names that a public module exports."""

import inspect
from importlib import import_module
from typing import Any

import hydrodask
from hydrodask import analysis

_MEMBERS = "\n   :members:\n   :inherited-members: BaseException, BaseModel\n"
_MEMBERS += "   :exclude-members: model_config, as_given, costs_for, lacks, record"


def functions(module: str) -> str:
    """Document a module's functions, and then its classes."""
    public = _public(import_module(module))
    return _rst(
        *(f".. autofunction:: {name}" for name, item in public.items() if inspect.isfunction(item)),
        *(f".. autoclass:: {name}{_MEMBERS}" for name, c in public.items() if inspect.isclass(c)),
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
