"""The common form of all discharge sources: a set of series, and each reach's multiple of one."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hydrodask.methods.rivers.inputs.discharge.accuracy import GaugeError

SERIES_PER_CHUNK = 512  # stored, and so read, together
# The column of mean elevations that a source gets with its reaches, if it `needs_elevations`.
ELEVATION = "own_catchment_elevation_m"


class FlowSeries(Protocol):
    """Flow series on the same days. Must be small to pickle: workers read it a slab at a time."""

    @property
    def count(self) -> int: ...

    @property
    def days(self) -> np.ndarray:
        """The date of each step, as datetime64[D], rising."""

    @property
    def by_time(self) -> bool:
        """Whether a day of every series is cheaper to read than every day of one series."""

    def read(self, series_indices: slice, days: slice) -> np.ndarray:
        """Read m³/s as float32, series × days: never negative, NaN where missing."""


@dataclass(frozen=True)
class SeriesInMemory:
    days: np.ndarray
    flow_m3s: np.ndarray
    by_time: bool = False

    @property
    def count(self) -> int:
        return len(self.flow_m3s)

    def read(self, series_indices: slice, days: slice) -> np.ndarray:
        return self.flow_m3s[series_indices, days].astype(np.float32)


@dataclass(frozen=True)
class ReachFlows:
    """Reach i has `scale[i]` times the series `series_index[i]`, or no flow where that is -1."""

    series: FlowSeries
    series_index: np.ndarray
    scale: np.ndarray
    warnings: tuple[str, ...] = ()
    description: str = ""  # which flow this is, for the results
    gauge_errors: tuple[GaugeError, ...] = field(default=(), kw_only=True)
    seasonal: bool = True  # False if the order of its days is made up


class ReachNetwork(Protocol):
    """The reaches that a source of discharge is matched to; see `rivers.reaches.Reaches`."""

    @property
    def table(self) -> pd.DataFrame: ...

    def cells(self, numbers: ArrayLike) -> list[np.ndarray]: ...


@dataclass(frozen=True)
class DischargeSource(ABC):
    """An opened source. `metadata` is what was understood of each of its inputs, by study key."""

    files: list[str]
    metadata: dict[str, dict[str, str]]
    warnings: list[str]

    @abstractmethod
    def match(self, reaches: ReachNetwork) -> ReachFlows: ...

    @property
    def needs_elevations(self) -> bool:
        return False

    def check_ids(self, reach_ids: np.ndarray) -> list[str]:
        """Warn of reaches with no flow; raise an error if the source knows none of them."""
        return []

    @abstractmethod
    def values(self, reaches: int) -> int:
        """Estimate how many daily values a network of this many reaches needs."""


def cleaned(values: np.ndarray, factor: float = 1.0) -> np.ndarray:
    """Convert model output to float32 flow: slight negatives become 0, and fill values NaN."""
    flow = (np.maximum(values, 0) * factor).astype(np.float32, copy=False)
    flow[(values <= -99) | (values >= 1e19)] = np.nan  # gaps that have no tag
    return flow
