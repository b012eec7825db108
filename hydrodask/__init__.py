"""Where hydropower could still be built, what it would cost, and what it would flood.

The names listed here are the public interface. Every submodule but `analysis` is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from hydrodask.core.errors import HydrodaskError as HydrodaskError
from hydrodask.core.errors import InputError as InputError
from hydrodask.core.version import __version__ as __version__

if TYPE_CHECKING:
    from hydrodask import analysis as analysis
    from hydrodask.api.check import check as check
    from hydrodask.api.demo import demo as demo
    from hydrodask.api.init import init as init
    from hydrodask.api.open_results import open_results as open_results
    from hydrodask.api.report import report as report
    from hydrodask.api.sweep.command import sweep as sweep
    from hydrodask.methods.glaciers.method import glaciers as glaciers
    from hydrodask.methods.glaciers.results import GlacierResults as GlacierResults
    from hydrodask.methods.grid.method import grid as grid
    from hydrodask.methods.grid.summary import GridResults as GridResults
    from hydrodask.methods.rivers.explain.command import explain as explain
    from hydrodask.methods.rivers.generation import generation as generation
    from hydrodask.methods.rivers.method import prepare as prepare
    from hydrodask.methods.rivers.method import run as run
    from hydrodask.methods.rivers.portfolio.command import portfolio as portfolio
    from hydrodask.methods.rivers.price import price as price
    from hydrodask.methods.rivers.results import Results as Results
    from hydrodask.methods.rivers.retrofit.command import retrofit as retrofit

# Imported on first use, so that `hydrodask --help` need not load Dask, numba and GDAL.
_HOMES = {
    "GlacierResults": "methods.glaciers.results",
    "GridResults": "methods.grid.summary",
    "Results": "methods.rivers.results",
    "check": "api.check",
    "demo": "api.demo",
    "explain": "methods.rivers.explain.command",
    "generation": "methods.rivers.generation",
    "glaciers": "methods.glaciers.method",
    "grid": "methods.grid.method",
    "init": "api.init",
    "open_results": "api.open_results",
    "portfolio": "methods.rivers.portfolio.command",
    "prepare": "methods.rivers.method",
    "price": "methods.rivers.price",
    "report": "api.report",
    "retrofit": "methods.rivers.retrofit.command",
    "run": "methods.rivers.method",
    "sweep": "api.sweep.command",
}

__all__ = ["HydrodaskError", "InputError", "__version__", "analysis", *_HOMES]


def __getattr__(name: str) -> Any:
    if name == "analysis":
        return import_module("hydrodask.analysis")
    if name not in _HOMES:
        raise AttributeError(f"module 'hydrodask' has no attribute {name!r}")
    return getattr(import_module(f"hydrodask.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
