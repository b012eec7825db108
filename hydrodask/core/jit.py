"""How kernels are compiled, and where the compiled code is kept."""

import os
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core.types import unliteral

from hydrodask.core.fingerprint import fingerprint

Function = TypeVar("Function", bound=Callable[..., Any])

# One element of a structured array. In a kernel its fields are attributes.
Record = Any


def _cache_folder(module: str) -> str:
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return os.path.join(os.environ.get("NUMBA_CACHE_DIR") or home, "hydrodask", fingerprint(module))


def _compile(function: Function, **options: Any) -> Function:
    options |= {"cache": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    # numba reads this setting as it decorates, so other packages' caches stay where they are.
    config: Any = numba.config
    theirs, config.CACHE_DIR = config.CACHE_DIR, _cache_folder(function.__module__)
    try:
        compiled = numba.njit(**options)(function)
    finally:
        config.CACHE_DIR = theirs
    if hasattr(compiled, "get_call_template"):
        # Otherwise a kernel is compiled anew for each constant that another one passes to it.
        resolve = compiled.get_call_template
        compiled.get_call_template = lambda args, kws: resolve(tuple(map(unliteral, args)), kws)
    return cast(Function, compiled)


def kernel(function: Function) -> Function:
    """Compile a function with numba, and cache it under the hash of the source that it uses."""
    return _compile(function)


def inner_kernel(function: Function) -> Function:
    """Compile as `kernel` does, without reference counting, for hot loops that allocate nothing."""
    return _compile(function, _nrt=False)


def private_kernel(function: Function) -> Function:
    """An `inner_kernel` that only kernels may call. With many arguments it compiles far sooner."""
    return _compile(function, _nrt=False, no_cpython_wrapper=True)
