"""A mean flow for each reach, given the regime of a gauge or a default flow-duration curve."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field

import numpy as np
from scipy.special import ndtri

from hydrodask.config.terrain import RiverSource
from hydrodask.core.errors import InputError
from hydrodask.io.remote import name_of
from hydrodask.io.units import MM_YR_KM2_M3S
from hydrodask.io.vector.vectors import open_vectors
from hydrodask.methods.rivers.inputs.discharge.gauged import Gauged
from hydrodask.methods.rivers.inputs.discharge.series import (
    DischargeSource,
    ReachFlows,
    ReachNetwork,
    SeriesInMemory,
)
from hydrodask.methods.rivers.inputs.river_files import find_columns

DEFAULT_LOG_SPREAD = 1.0
DEFAULT_CURVE = f"the default flow-duration curve (log-normal, σ = {DEFAULT_LOG_SPREAD:g})"


class Means(ABC):
    files: list[str]

    @property
    @abstractmethod
    def label(self) -> str: ...

    @property
    @abstractmethod
    def metadata(self) -> dict[str, dict[str, str]]: ...

    @abstractmethod
    def mean_m3s(self, reaches: ReachNetwork) -> tuple[np.ndarray, list[str]]:
        """Return each reach's mean flow (NaN where it has none), and warnings."""

    def check_ids(self, reach_ids: np.ndarray) -> list[str]:
        return []


@dataclass
class UniformRunoff(Means):
    mm_yr: float
    files: list[str] = field(default_factory=list)

    @property
    def label(self) -> str:
        return f"a runoff of {self.mm_yr:g} mm/yr"

    @property
    def metadata(self) -> dict[str, dict[str, str]]:
        return {"discharge.runoff": {"units": "mm/yr", "understood": self.label}}

    def mean_m3s(self, reaches: ReachNetwork) -> tuple[np.ndarray, list[str]]:
        return reaches.table["area_km2"].to_numpy() * self.mm_yr * MM_YR_KM2_M3S, []


@dataclass
class FromNetwork(Means):
    files: list[str]

    @property
    def label(self) -> str:
        return f"the mean flows of {name_of(self.files[0])}"

    @property
    def metadata(self) -> dict[str, dict[str, str]]:
        metadata = {
            "path": self.files[0],
            "units": "m3/s",
            "understood": "a mean flow for each reach",
        }
        return {"discharge.reaches": metadata}

    def mean_m3s(self, reaches: ReachNetwork) -> tuple[np.ndarray, list[str]]:
        means = reaches.table["mean_flow_m3s"].to_numpy()
        lacking = int((~(means >= 0)).sum())
        return means, [f"{self.files[0]} has no mean flow for {lacking:,} reaches."] * (lacking > 0)


def network_means(rivers: RiverSource | None) -> FromNetwork | None:
    if rivers is None:
        return None
    lines = open_vectors(rivers, default_crs="EPSG:4326")
    return (
        FromNetwork(lines.files)
        if "mean_flow_m3s" in find_columns(lines.parts[0], rivers)
        else None
    )


def default_regime() -> SeriesInMemory:
    """Return a synthetic year with a mean of 1, its days sorted into one wet season."""
    days = np.arange("2001-01-01", "2002-01-01", dtype="M8[D]")
    rising = np.exp(DEFAULT_LOG_SPREAD * ndtri((np.arange(len(days)) + 0.5) / len(days)))
    flow = np.concatenate([rising[::2], rising[1::2][::-1]])
    return SeriesInMemory(days, flow[None] / flow.mean())


@dataclass(frozen=True)
class MeanFlows(DischargeSource):
    means: Means
    gauges: Gauged | None

    def check_ids(self, reach_ids: np.ndarray) -> list[str]:
        return self.means.check_ids(reach_ids)

    def values(self, reaches: int) -> int:
        return (self.gauges.series if self.gauges else default_regime()).flow_m3s.size

    def match(self, reaches: ReachNetwork) -> ReachFlows:
        mean_m3s, warnings = self.means.mean_m3s(reaches)
        if not (known := mean_m3s >= 0).any():
            raise InputError(self.files[0], "it has no value at any reach", "Check its region.")
        series, shape = default_regime(), DEFAULT_CURVE
        series_index = np.zeros(len(mean_m3s), np.int64)
        if self.gauges:
            series_index, more = self.gauges.assign(reaches)
            series, shape = self.gauges.series, f"the regime of {self.gauges.label}"
            warnings = [*warnings, *more]
        scale = np.where(known, mean_m3s, 0) / np.nanmean(series.flow_m3s, axis=1)[series_index]
        description = f"{self.means.label}, with {shape}"
        return ReachFlows(
            series,
            np.where(known, series_index, -1),
            scale,
            tuple(warnings),
            description,
            bool(self.gauges),
        )


def with_regime(means: Means, gauges: Gauged | None) -> MeanFlows:
    if gauges is None:
        warning = (
            f"The discharge is a mean with no series, so it takes {DEFAULT_CURVE}. Capacities and "
            "costs are rough and its seasons are made up: add a gauge of the region for its regime."
        )
        return MeanFlows(means.files, means.metadata, [warning], means, None)
    if dry := [record.name for record in gauges.records if not record.flow_m3s.any()]:
        raise InputError(dry[0], "its flow is always zero, so it has no regime", "Use another.")
    files, metadata = means.files + gauges.files, means.metadata | gauges.metadata
    return MeanFlows(files, metadata, gauges.warnings, means, gauges)
