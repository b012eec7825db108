"""Daily flow: the chunks of GEOGLOWS v2's retrospective Zarr store that hold a region's reaches."""

import hashlib
import json
from datetime import date
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import pandas as pd
import xarray as xr
import zarr
from zarr.core.buffer import default_buffer_prototype
from zarr.storage import MemoryStore

from hydrodask.api.fetch.source import Download, Job, Source
from hydrodask.api.fetch.sources.geoglows_v2_rivers import BUCKET, vpus, vpus_near
from hydrodask.api.fetch.web import Web, each
from hydrodask.core.errors import InputError, some

STORE = f"{BUCKET}/retrospective/daily.zarr"
FILE = "flow.nc"
CHUNK_MB = 4
REACHES_PER_CHUNK = 50
WANTED_PER_CHUNK = 6  # neighbours are scattered along the id axis
SECOND_CHUNK_START = date(2025, 1, 1)


class Flow(Source):
    name, files, required = "flow", (FILE,), True
    title = "GEOGLOWS River Forecast System v2, daily flow"
    licence = (
        "Disputed, and may be non-commercial: CC BY 4.0 by the AWS registry, "
        "CC BY-NC-SA 4.0 by the producer's catalogue"
    )
    credit = "GEOGLOWS River Forecast System, doi:10.1111/jfr3.12859, from ECMWF's ERA5 runoff."
    caveat = (
        "This flow is modelled, with no gauge, dam or withdrawal, and can be far out. "
        "A gauge in the study corrects it."
    )

    def estimate_mb(self, job: Job) -> float:
        # However many reaches are wanted, they lie in the chunks of their own VPUs.
        most = vpus_near(job.extent)["reaches"].sum() / REACHES_PER_CHUNK
        periods = (job.start < SECOND_CHUNK_START) + (job.end >= SECOND_CHUNK_START)
        return 10 + CHUNK_MB * periods * min(len(job.rivers) / WANTED_PER_CHUNK, float(most))

    def download(self, job: Job, into: Path) -> Download:
        store = _Store(job.web)
        time = xr.Dataset({"time": ("time", store.axis("time"), store.attributes("time"))})
        days = xr.decode_cf(time)["time"].to_numpy().astype("M8[D]")
        steps = np.flatnonzero(
            (days >= np.datetime64(job.start)) & (days <= np.datetime64(job.end))
        )
        if not len(steps):
            cause = f"the flow has no day from {job.start} to {job.end}"
            raise InputError(STORE, cause, f"Give --start and --end from {days[0]} to {days[-1]}.")
        wanted = job.rivers["reach_id"].to_numpy()
        if (places := _places(store, wanted, job)).empty:
            raise ValueError(f"it has none of the region's reaches ({some(wanted)})")
        with_flow = _write(into / FILE, store, places, steps, days[steps])
        if not with_flow:
            raise ValueError(f"it has no value for the region from {job.start} to {job.end}")
        lacking = sorted(set(wanted.tolist()) - with_flow)
        warning = (
            f"GEOGLOWS has no flow for {len(lacking):,} of {len(wanted):,} reaches "
            f"({some(lacking, 3)}), which get no plant."
        )
        release = f"v2, {days[steps[0]]} to {days[steps[-1]]}"
        stated = [v for k, v in store.attributes("").items() if k.lower() in ("license", "licence")]
        release += "".join(f"; the store gives its licence as {text}" for text in stated)
        return Download(release, [STORE], [warning] * bool(lacking))

    def study_lines(self, folder: Path) -> dict[str, str]:
        lines = [
            f'reaches = "{FILE}"',
            "# [[discharge.gauges]]",
            '# path = "gauge.csv"  # dates, and daily flow',
            "# area_km2 = 1000     # what the gauge drains",
            "# lon = 0.0",
            "# lat = 0.0",
        ]
        return {"discharge": "\n".join(lines)}


class _Store:
    """A Zarr store of format 2, a chunk at a time: zarr takes a missing chunk for an empty one."""

    def __init__(self, web: Web) -> None:
        data = web.get(f"{STORE}/.zmetadata")
        self._web, self._metadata = web, json.loads(data)["metadata"]
        self._version = hashlib.sha256(data).hexdigest()

    def attributes(self, name: str) -> dict[str, Any]:
        return self._metadata.get(f"{name}/.zattrs".lstrip("/"), {})

    def layout(self, name: str) -> dict[str, Any]:
        return self._metadata[f"{name}/.zarray"]

    def chunk(self, name: str, *index: int) -> np.ndarray:
        layout = self.layout(name)
        key = (layout.get("dimension_separator") or ".").join(map(str, index))
        alone = layout | {"shape": layout["chunks"], "dimension_separator": "."}
        contents = {
            ".zarray": json.dumps(alone).encode(),
            ".".join("0" * len(index)): self._web.get(f"{STORE}/{name}/{key}", self._version),
        }
        buffer = default_buffer_prototype().buffer
        held = MemoryStore({key: buffer.from_bytes(data) for key, data in contents.items()})
        return np.asarray(zarr.open_array(held, mode="r", zarr_format=2)[...])

    def axis(self, name: str) -> np.ndarray:
        (size,), (step,) = self.layout(name)["shape"], self.layout(name)["chunks"]
        chunks = each(lambda number: self.chunk(name, number), range(-(-size // step)))
        return np.concatenate(list(chunks))[:size]


def _places(store: _Store, wanted: np.ndarray, job: Job) -> pd.Series:
    """Return the wanted reach ids, indexed by their places on the id axis, which is not sorted."""
    (size,), (step,) = store.layout("river_id")["shape"], store.layout("river_id")["chunks"]

    def search(number: int) -> dict[int, int]:
        ids = store.chunk("river_id", number)[: size - number * step].astype(np.int64)
        return {int(ids[at]): number * step + at for at in np.flatnonzero(np.isin(ids, wanted))}

    likely: set[int] = set()
    if size == vpus()["reaches"].sum():
        for first, reaches in vpus_near(job.extent)[["first", "reaches"]].to_numpy().tolist():
            likely |= set(range(first // step, (first + reaches - 1) // step + 1))
    found: dict[int, int] = {}
    for numbers in (likely, set(range(-(-size // step))) - likely):
        if len(found) < len(wanted):
            for part in each(search, sorted(numbers)):
                found |= part
    return pd.Series(list(found), list(found.values()), "i8").sort_index()


def _write(
    path: Path, store: _Store, places: pd.Series, steps: np.ndarray, days: np.ndarray
) -> set[int]:
    """Write the series as their chunks arrive, and return the reaches that have any value."""
    attributes, layout = store.attributes("Q"), store.layout("Q")
    order = 1 if attributes.get("_ARRAY_DIMENSIONS", ["time"])[0] == "time" else -1
    chunk_days, chunk_reaches = layout["chunks"][::order]
    # Zero is a flow, whatever the fill value.
    fills = [float(fill) for fill in (layout["fill_value"], attributes.get("_FillValue")) if fill]

    def read(group: tuple[int, pd.Series]) -> np.ndarray:
        number, reaches = group
        flow = np.empty((len(reaches), len(steps)), np.float32)
        for period in np.unique(steps // chunk_days):
            chunk = store.chunk("Q", *(period, number)[::order])
            own, columns = steps // chunk_days == period, reaches.index % chunk_reaches
            flow[:, own] = (chunk.T if order == 1 else chunk)[columns][:, steps[own] % chunk_days]
        return np.where(np.isin(flow, np.array(fills, np.float32)), np.nan, flow)

    with netCDF4.Dataset(path, "w") as file:
        file.title = Flow.title
        for name, values in (("river_id", places.to_numpy()), ("time", days.astype("i8"))):
            file.createDimension(name, len(values))
            file.createVariable(name, "i8", (name,))[:] = values
        file["time"].units = "days since 1970-01-01"
        options: Any = {"zlib": True, "complevel": 1, "chunksizes": (1, len(days))}
        series = file.createVariable("Q", "f4", ("river_id", "time"), fill_value=np.nan, **options)
        series.units = "m3 s-1"
        known: list[bool] = []
        for flow in each(read, places.groupby(places.index // chunk_reaches)):
            series[len(known) : len(known) + len(flow)] = flow
            known += np.isfinite(flow).any(axis=1).tolist()
    return set(places[known].tolist())
