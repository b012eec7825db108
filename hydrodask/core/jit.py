"""How kernels are compiled, and where the compiled code is kept."""

import os
import warnings
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import locket
import numba
from numba.core.compiler_lock import global_compiler_lock
from numba.core.errors import NumbaExperimentalFeatureWarning
from numba.core.types import unliteral

from hydrodask.core.fingerprint import fingerprint

Function = TypeVar("Function", bound=Callable[..., Any])

# One element of a structured array. In a kernel its fields are attributes.
Record = Any

LONGEST_WAIT_S = 300  # for another process that compiles the same kernel: it may have been stopped


def cache_folder(module: str) -> Path:
    """Return where a module's kernels are kept. It moves whenever the source that they use does."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(os.environ.get("NUMBA_CACHE_DIR") or home, "hydrodask", fingerprint(module))


def _compile(function: Function, **options: Any) -> Function:
    options |= {"cache": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    # numba reads this setting as it decorates, so other packages' caches stay where they are.
    config: Any = numba.config
    folder = cache_folder(function.__module__)
    theirs, config.CACHE_DIR = config.CACHE_DIR, str(folder)
    try:
        compiled = numba.njit(**options)(function)
    finally:
        config.CACHE_DIR = theirs
    if hasattr(compiled, "get_call_template"):
        # Otherwise a kernel is compiled anew for each constant that another one passes to it.
        resolve = compiled.get_call_template
        compiled.get_call_template = lambda args, kws: resolve(tuple(map(unliteral, args)), kws)
        compiled.compile = _in_one_process(compiled, folder / f"{function.__name__}.lock")
    return cast(Function, compiled)


def _in_one_process(dispatcher: Any, lock_file: Path) -> Callable[[Any], Any]:
    """Wrap a kernel's `compile`, so that the other processes wait and then load its code."""
    compile_or_load = dispatcher.compile

    def locked(signature: Any) -> Any:
        # numba's own lock comes first, or two threads could wait for each other.
        with global_compiler_lock, ExitStack() as stack:
            if signature not in dispatcher.overloads:
                # That one record may stand in for a shorter one is nothing for a user to act on.
                unstable = NumbaExperimentalFeatureWarning
                stack.enter_context(warnings.catch_warnings(action="ignore", category=unstable))
                with suppress(OSError, locket.LockError):
                    lock_file.parent.mkdir(parents=True, exist_ok=True)
                    stack.enter_context(locket.lock_file(lock_file, timeout=LONGEST_WAIT_S))
            return compile_or_load(signature)

    return locked


def kernel(function: Function) -> Function:
    """Compile a function with numba, and cache it under the hash of the source that it uses."""
    return _compile(function)


def inner_kernel(function: Function) -> Function:
    """Compile as `kernel` does, without reference counting, for hot loops that allocate nothing."""
    return _compile(function, _nrt=False)


def private_kernel(function: Function) -> Function:
    """An `inner_kernel` that only kernels may call. With many arguments it compiles far sooner."""
    return _compile(function, _nrt=False, no_cpython_wrapper=True)
