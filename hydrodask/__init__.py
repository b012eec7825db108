"""Where hydropower could still be built, what it would cost, and what it would flood.

The names in `__init__.pyi` are the public interface. Every submodule but `analysis` is internal.
"""

import lazy_loader

# Imported on first use, so that `hydrodask --help` need not load Dask, numba and GDAL.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
