"""Compute each cell's runoff and river flow, and keep them in the store.

A monthly series is kept in pieces of some years by some cells, so that no task holds all of it.
"""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from hydrodask.config.grid import GridMethod
from hydrodask.core.constants import DAY_S
from hydrodask.engine.cluster.runner import Task
from hydrodask.engine.store.cache import CacheEntry
from hydrodask.engine.store.codec import load_arrays, save_arrays
from hydrodask.engine.workspace import Workspace
from hydrodask.hydro.routing import route
from hydrodask.hydro.topology import accumulate
from hydrodask.io.cf.axes import LonLatGrid, Months
from hydrodask.methods.grid.inputs.forcing import Forcing
from hydrodask.methods.grid.inputs.load_inputs import GridInputs
from hydrodask.methods.grid.kernels.snow import rain_and_melt
from hydrodask.methods.grid.kernels.soil import soil_runoff

SLAB_VALUES = 2**21  # months × cells that one task reads, if that is a year or more
M3_PER_MM_KM2 = 1e3


@dataclass(frozen=True)
class MonthlySeries:
    """An array of months × cells, stored in pieces of one slab of months by one block of cells."""

    entry: CacheEntry
    name: str
    months: Months
    slabs: list[slice]

    def write(self, slab: slice, blocks: list[slice], values: np.ndarray) -> None:
        first = blocks[0].start
        for block in blocks:
            piece = values[:, block.start - first : block.stop - first]
            save_arrays(self.entry, self._file(slab, block), values=piece)

    def read(self, slab: slice, blocks: list[slice]) -> np.ndarray:
        files = (self._file(slab, block) for block in blocks)
        return np.hstack([load_arrays(self.entry, file)["values"] for file in files])

    def whole(self, block: slice) -> np.ndarray:
        return np.vstack([self.read(slab, [block]) for slab in self.slabs])

    def _file(self, slab: slice, block: slice) -> str:
        return f"{self.name}/{slab.start}_{block.start}"


@dataclass(frozen=True)
class Water:
    """Each cell's runoff and flow, averaged over the years that count."""

    runoff: MonthlySeries | None  # in mm/day, if it was modelled here
    yearly_mm: dict[str, np.ndarray]  # runoff; with climate, also precipitation and pet
    runoff_m3: np.ndarray  # a year
    flow_m3: np.ndarray  # a year
    monthly_flow_m3s: np.ndarray  # January to December
    design_flow_m3s: dict[float, np.ndarray]  # by the percentage of months that exceed it
    usable_m3: dict[float, np.ndarray]  # a year, with all above that design flow spilled
    year_seconds: float


def find_water(work: Workspace, method: GridMethod, inputs: GridInputs) -> Water:
    """Read the forcing, balance the soil and route the rivers, reusing what the store has."""
    kind, network = inputs.forcing.kind, inputs.network
    with work.timed("prepare"):
        series = _read_forcing(work, inputs)
    if kind == "climate":
        with work.timed("water_balance"):
            snow = [series.pop(name) for name in ("snowfall", "melt") if name in series]
            series["runoff"] = _balance(work, method, inputs, snow, **series)
    if kind != "discharge":
        with work.timed("routing"):
            series["discharge"] = _route(work, method, inputs, series["runoff"])
    exceedances = sorted({method.design_exceedance, *method.sensitivity.design_exceedance})
    with work.timed("flow_duration"):
        means = _reduce(work, inputs, series, exceedances)

    flow_m3 = means["discharge"] * DAY_S
    yearly_mm = {name: means[name] for name in series if name != "discharge"}
    mm_m3 = inputs.area_km2 * M3_PER_MM_KM2
    if kind == "discharge":
        runoff_m3 = _gains_m3(work, network.down, flow_m3)
        yearly_mm["runoff"] = np.divide(runoff_m3, mm_m3, np.zeros(len(network)), where=mm_m3 > 0)
    else:
        runoff_m3 = yearly_mm["runoff"] * mm_m3
    return Water(
        series["runoff"] if kind == "climate" else None,
        yearly_mm,
        runoff_m3,
        flow_m3,
        means["monthly"],
        dict(zip(exceedances, means["design"], strict=True)),
        dict(zip(exceedances, means["usable"] * DAY_S, strict=True)),
        float(inputs.forcing.counted.days.mean() * 12 * DAY_S),
    )


def _gains_m3(work: Workspace, down: np.ndarray, flow_m3: np.ndarray) -> np.ndarray:
    """Find what each cell adds to the river. Losses are kept, or water would count twice."""
    gains = flow_m3 - np.bincount(down[down >= 0], flow_m3[down >= 0], len(down))
    lost, gained = -gains[gains < 0].sum(), gains[gains > 0].sum()
    if lost > 0.1 * gained:
        work.warn(
            f"Down grid.network, the discharge loses {lost / gained:.0%} of what it gains. "
            "If it was routed on another network, its rivers meet the wrong heads."
        )
    return gains


def _build(work: Workspace, entry: CacheEntry, label: str, tasks: Mapping[str, Task]) -> list[Any]:
    if not entry.done:
        entry.finish(tasks=list(work.runner.build(entry, label, tasks).values()))
    return entry.manifest["tasks"]


def _fingerprint(*arrays: Any) -> str:
    return hashlib.sha256(b"".join(np.asarray(array).tobytes() for array in arrays)).hexdigest()


def _read_forcing(work: Workspace, inputs: GridInputs) -> dict[str, MonthlySeries]:
    forcing, network = inputs.forcing, inputs.network
    months, step = forcing.months, 12 * max(SLAB_VALUES // (12 * len(network)), 1)
    slabs = [slice(first, first + step) for first in range(0, len(months), step)]
    entry = work.store.entry(
        "grid_forcing",
        files=inputs.identities[forcing.kind],
        variables={
            name: [(part.variable, part.conversion) for part in field.parts]
            for name, field in forcing.fields.items()
        },
        cells=_fingerprint(network.lat, network.lon, months.numbers, months.days),
        pieces=[step, network.blocks],
        snow=forcing.snow,
    )
    series = {name: MonthlySeries(entry, name, months, slabs) for name in forcing.names}
    if not entry.done:
        save_arrays(entry, "cells", rows=network.rows, cols=network.cols)
    read = partial(_read_slab, forcing, network.grid, series, network.blocks)
    tasks = {str(slab.start): partial(read, slab) for slab in slabs}
    counts = np.sum(_build(work, entry, f"Read {forcing.kind}", tasks), axis=0)
    for count, fault in zip(counts, ("missing", "negative"), strict=True):
        if count:
            total = len(months) * len(network)
            work.warn(
                f"{count:,} of the {total:,} monthly values of {forcing.kind} on land are {fault}, "
                "and bring no water."
            )
    return series


def _read_slab(
    forcing: Forcing,
    grid: LonLatGrid,
    series: dict[str, MonthlySeries],
    blocks: list[slice],
    slab: slice,
) -> list[int]:
    cells = load_arrays(series[forcing.water.name].entry, "cells")
    read = forcing.read(grid, cells["rows"], cells["cols"], forcing.months[slab])
    for name, values in read.items():
        series[name].write(slab, blocks, np.fmax(values, 0))
    water = read[forcing.water.name]
    return [int(np.isnan(water).sum()), int((water < 0).sum())]


def _balance(
    work: Workspace,
    method: GridMethod,
    inputs: GridInputs,
    snow: list[MonthlySeries],
    precipitation: MonthlySeries,
    pet: MonthlySeries,
) -> MonthlySeries:
    entry = work.store.entry(
        "grid_runoff",
        climate=precipitation.entry,
        soil=_fingerprint(inputs.soil_mm),
        years=method.soil_years,
    )
    runoff = replace(precipitation, entry=entry, name="runoff")
    balance = partial(_balance_block, snow, precipitation, pet, runoff, method.soil_years)
    blocks = inputs.network.blocks
    tasks = {str(block.start): partial(balance, block, inputs.soil_mm[block]) for block in blocks}
    _build(work, entry, "Balance water", tasks)
    return runoff


def _balance_block(
    snow: list[MonthlySeries],
    precipitation: MonthlySeries,
    pet: MonthlySeries,
    runoff: MonthlySeries,
    years: int,
    block: slice,
    soil_mm: np.ndarray,
) -> None:
    """Run the soil, and the snowpack if `snow` holds the snowfall and the potential melt."""
    stored_mm, pack_mm = soil_mm / 2, np.zeros(len(soil_mm))
    for slab in runoff.slabs:
        days = runoff.months[slab].days[:, None]
        climate_mm = [series.read(slab, [block]) * days for series in (precipitation, pet, *snow)]
        for months in [slice(12)] * (years - 1 if slab.start == 0 else 0) + [slice(None)]:
            rain_mm, pet_mm, *snow_mm = (values[months] for values in climate_mm)
            if snow:
                rain_mm = rain_and_melt(pack_mm, rain_mm, *snow_mm)
            runoff_mm = soil_runoff(stored_mm, soil_mm, rain_mm, pet_mm)
        runoff.write(slab, [block], runoff_mm / days)


def drain_rate_per_s(method: GridMethod, inputs: GridInputs) -> np.ndarray:
    """Compute each cell's outflow rate k = velocity ÷ flow distance, in 1/s (Zhou et al. 2015)."""
    velocity_m_s = np.maximum(inputs.velocity_m_s, method.min_velocity_m_s)
    return velocity_m_s / np.maximum(inputs.distance_m, method.min_distance_m)


def _route(
    work: Workspace, method: GridMethod, inputs: GridInputs, runoff: MonthlySeries
) -> MonthlySeries:
    down, rate_per_s = inputs.network.down, drain_rate_per_s(method, inputs)
    entry = work.store.entry(
        "grid_flow",
        runoff=runoff.entry,
        network=_fingerprint(down, rate_per_s, inputs.area_km2),
        years=method.routing_years,
    )
    flow, tasks = replace(runoff, entry=entry, name="discharge"), {}
    for blocks in inputs.network.groups:
        cells = slice(blocks[0].start, blocks[-1].stop)
        own = np.maximum(down[cells] - cells.start, -1), rate_per_s[cells], inputs.area_km2[cells]
        tasks[str(cells.start)] = partial(
            _route_basins, runoff, flow, method.routing_years, blocks, *own
        )
    _build(work, entry, "Route rivers", tasks)
    return flow


def _route_basins(
    runoff: MonthlySeries,
    flow: MonthlySeries,
    years: int,
    blocks: list[slice],
    down: np.ndarray,
    rate_per_s: np.ndarray,
    area_km2: np.ndarray,
) -> None:
    for slab in runoff.slabs:
        days = runoff.months[slab].days
        inflow_m3s = runoff.read(slab, blocks) * (area_km2 * M3_PER_MM_KM2 / DAY_S)
        if slab.start == 0:
            flow_m3s = spin_up_flow(down, rate_per_s, inflow_m3s[:12], days[:12], years - 1)
        flow.write(slab, blocks, route(flow_m3s, down, rate_per_s, inflow_m3s, days))


def spin_up_flow(
    down: np.ndarray, rate_per_s: np.ndarray, inflow_m3s: np.ndarray, days: np.ndarray, years: int
) -> np.ndarray:
    """Spin the routing up: start from the mean flow, and pass one year's inflow `years` times."""
    flow_m3s = accumulate(down, np.average(inflow_m3s, 0, days), np.arange(len(down)))
    for _ in range(years):
        route(flow_m3s, down, rate_per_s, inflow_m3s, days)
    return flow_m3s


def _reduce(
    work: Workspace, inputs: GridInputs, series: dict[str, MonthlySeries], exceedances: list[float]
) -> dict[str, np.ndarray]:
    blocks, warm_up = inputs.network.blocks, inputs.forcing.warm_up
    entry = work.store.entry(
        "grid_means", flow=series["discharge"].entry, exceedances=exceedances, warm_up=warm_up
    )
    reduce = partial(_reduce_block, entry, series, exceedances, warm_up)
    tasks = {str(block.start): partial(reduce, block) for block in blocks}
    _build(work, entry, "Find design flows", tasks)
    parts = [load_arrays(entry, name) for name in tasks]
    return {name: np.concatenate([part[name] for part in parts], axis=-1) for name in parts[0]}


def _reduce_block(
    entry: CacheEntry,
    series: dict[str, MonthlySeries],
    exceedances: Iterable[float],
    warm_up: int,
    block: slice,
) -> None:
    months = series["discharge"].months[warm_up:]
    days_a_year = months.days[:, None] * 12 / len(months)

    def yearly(rate: np.ndarray) -> np.ndarray:
        return (rate * days_a_year).sum(axis=0)

    means = {name: yearly(each.whole(block)[warm_up:]) for name, each in series.items()}
    flow_m3s = series["discharge"].whole(block)[warm_up:]
    design_m3s = np.percentile(flow_m3s, [100 - percent for percent in exceedances], axis=0)
    save_arrays(
        entry,
        str(block.start),
        **means,
        monthly=np.array([flow_m3s[months.of_year == month].mean(axis=0) for month in range(12)]),
        design=design_m3s,
        usable=np.array([yearly(np.minimum(flow_m3s, design)) for design in design_m3s]),
    )
