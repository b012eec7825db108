"""How kernels are compiled, and where the compiled code is kept."""

import hashlib
import os
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# One element of a structured array. In a kernel its fields are attributes.
Record = Any

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(r"^from (hydrodask[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def _source_file(module: str) -> Path | None:
    base = _ROOT / module.replace(".", "/")
    return next(filter(Path.is_file, (base.with_suffix(".py"), base / "__init__.py")), None)


@cache
def fingerprint(*modules: str) -> str:
    """Hash the source of these modules, and of all of ours that they import.

    numba notices a change to a kernel's own file only, and would go on running a stale callee.

    Raises:
        ModuleNotFoundError: One has no source file, so an edit to it would go unnoticed.
    """
    sources: dict[str, str] = {}
    waiting = list(modules)
    while waiting:
        if (module := waiting.pop()) in sources:
            continue
        if (path := _source_file(module)) is None:
            raise ModuleNotFoundError(f"there is no source of {module} under {_ROOT}")
        sources[module] = path.read_text("utf-8")
        for origin, names in _IMPORT.findall(sources[module]):
            submodules = (f"{origin}.{name}" for name in re.findall(r"\w+", names))
            waiting += [origin, *filter(_source_file, submodules)]
    return hashlib.sha256(repr(sorted(sources.items())).encode()).hexdigest()[:12]


def _cache_folder(module: str) -> str:
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return os.path.join(os.environ.get("NUMBA_CACHE_DIR") or home, "hydrodask", fingerprint(module))


def _compile(function: Function, **options: Any) -> Function:
    options |= {"cache": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    # numba reads this setting as it decorates, so other packages' caches stay where they are.
    config: Any = numba.config
    theirs, config.CACHE_DIR = config.CACHE_DIR, _cache_folder(function.__module__)
    try:
        return cast(Function, numba.njit(**options)(function))
    finally:
        config.CACHE_DIR = theirs


def kernel(function: Function) -> Function:
    return _compile(function)


def inner_kernel(function: Function) -> Function:
    """A kernel for hot loops. It may allocate nothing, and so counts no references to arrays."""
    return _compile(function, _nrt=False)
