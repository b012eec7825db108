"""The analyses of Xu et al. (2023): finished results in, a table and its figure out.

    results = hydrodask.run("study.toml")
    hydrodask.analysis.plant_mix(results).table

An analysis that lacks its layer raises `InputError`, which says what to add to the study.
"""

from hydrodask.methods.rivers.analysis import *  # noqa: F403
from hydrodask.methods.rivers.analysis import __all__ as __all__
