"""The interface of a source of open data."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from pathlib import Path

import geopandas as gpd

from hydrodask.api.fetch.region import TOO_LARGE, Region, normalised
from hydrodask.api.fetch.web import Web
from hydrodask.core.console import inform
from hydrodask.core.errors import InputError
from hydrodask.core.grid import Bounds

RIVERS_FILE = "rivers.gpkg"


@dataclass
class Job:
    """One fetch: what is asked for, and where its files are."""

    region: Region
    folder: Path
    web: Web
    start: date
    end: date
    max_gb: float
    announced_mb: float = 0.0

    @cached_property
    def rivers(self) -> gpd.GeoDataFrame:
        """The reaches, which are fetched first: `reach_id`, `next_id`, `drainage_km2`, lines."""
        return gpd.read_file(self.folder / RIVERS_FILE)

    @cached_property
    def extent(self) -> Bounds:
        return normalised(self.region.extent(self.rivers))

    def announce(self, sizes_mb: dict[str, float]) -> None:
        """Say how much is about to be downloaded, or refuse if that passes the limit."""
        self.announced_mb += (total_mb := sum(sizes_mb.values()))
        if self.announced_mb > self.max_gb * 1e3:
            cause = (
                f"it would download about {self.announced_mb / 1e3:.3g} GB, "
                f"and --max-gb is {self.max_gb:g}"
            )
            raise InputError(self.region, cause, TOO_LARGE)
        parts = ", ".join(f"{name} {max(size, 1):,.0f}" for name, size in sizes_mb.items())
        inform(f"To download: about {max(total_mb, 1):,.0f} MB ({parts})")


@dataclass(frozen=True)
class Download:
    """Where a source's files came from, and what a user should know about this region's."""

    release: str
    urls: list[str]
    warnings: list[str] = field(default_factory=list)


class Source(ABC):
    """Open data that becomes local files and some lines of a study."""

    name: str  # as `--skip` takes it
    files: tuple[str, ...]  # the files or folders that it writes
    title: str
    licence: str
    credit: str
    caveat = ""  # printed with the credit
    required = False  # whether there is no study without it

    @abstractmethod
    def estimate_mb(self, job: Job) -> float:
        """Estimate the download, with no request."""

    @abstractmethod
    def download(self, job: Job, into: Path) -> Download:
        """Write `files` into an empty folder. Raise if any request that they need fails."""

    @abstractmethod
    def study_lines(self, folder: Path) -> dict[str, str]:
        """Return TOML for the sections `terrain`, `discharge`, `layers` or `exclusions`."""
