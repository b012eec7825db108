"""Hashes of our own source, so that an edit never leaves stale results or kernels in use."""

import hashlib
import re
from functools import cache
from pathlib import Path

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


@cache
def package_fingerprint() -> str:
    """Hash the whole package's code and presets.

    Readers and models reach a stage as arguments, so its imports alone would miss them.
    """
    package, digest = _ROOT / "hydrodask", hashlib.sha256()
    for path in sorted([*package.rglob("*.py"), *package.rglob("*.toml")]):
        digest.update(path.relative_to(package).as_posix().encode() + path.read_bytes())
    return digest.hexdigest()[:12]
