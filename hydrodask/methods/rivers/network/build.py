"""From whatever rivers a study has to reaches that run down the DEM's valleys."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from hydrodask.core.errors import InputError, some
from hydrodask.core.grid import Grid
from hydrodask.core.ragged import offsets
from hydrodask.engine.store.cache import Product
from hydrodask.engine.store.codec import load_arrays
from hydrodask.engine.store.rasters import StoredRaster
from hydrodask.engine.workspace import Workspace
from hydrodask.methods.rivers.inputs.river_lines import RiverLines
from hydrodask.methods.rivers.inputs.routing import DerivedRivers, Routing
from hydrodask.methods.rivers.network.derive import derive_courses, inflow_warnings
from hydrodask.methods.rivers.network.drainage import Drainage, drain
from hydrodask.methods.rivers.network.join import join_courses
from hydrodask.methods.rivers.network.reaches import Reaches, store_courses
from hydrodask.methods.rivers.network.snap import snap_courses

# Lines are from another source than the DEM if more than this share of them climb more than this.
MAX_RISING_SHARE = 0.05
MAX_RISE_M = 2
MAX_BUNDLES_CHECKED = 16  # a larger network is judged by a sample
NOTABLE_LEVELLING_M = 30

Network = tuple[Reaches, StoredRaster]  # the terrain is levelled along rivers that were routed


def derive_network(
    work: Workspace, rivers: DerivedRivers, terrain: StoredRaster, recipe: Any
) -> Network:
    product = work.store.product("routed", terrain=terrain.product, recipe=recipe)
    task = partial(_derive, rivers, terrain, product)
    return _build(work, product, "derive rivers", task), _levelled(product, terrain.grid)


def fit_network(
    work: Workspace, lines: RiverLines, reaches: Reaches, terrain: StoredRaster, recipe: Any
) -> Network:
    """Give traced lines what they lack: links, a place in the valleys, and drainage areas."""
    assert lines.routing is not None
    if "next_id" not in lines.columns:
        product = work.store.product("joined", reaches=reaches.product, terrain=terrain.product)
        task = partial(_join, reaches.product, terrain, lines.name, product)
        reaches = _build(work, product, "join rivers", task)
    snap = _miss_the_valleys(work, lines, reaches, terrain) if lines.snap is None else lines.snap
    has_areas = "area_km2" in lines.columns
    if has_areas and not snap:
        return reaches, terrain
    product = work.store.product(
        "routed", reaches=reaches.product, terrain=terrain.product, snap=snap, recipe=recipe
    )
    task = partial(
        _route, reaches.product, terrain, lines.routing, lines.name, snap, has_areas, product
    )
    reaches = _build(work, product, "snap rivers" if snap else "measure catchments", task)
    return reaches, _levelled(product, terrain.grid) if snap else terrain


def _build(work: Workspace, product: Product, label: str, task: partial) -> Reaches:
    if not product.done:
        product.finish(**work.runner.build(product, label, {"whole": task})["whole"])
    work.warn(*product.manifest["warnings"])
    return Reaches(product)


def _levelled(product: Product, grid: Grid) -> StoredRaster:
    return StoredRaster.at(product / "elevation_m", grid, "f4", np.nan)


def _store_levelled(product: Product, drainage: Drainage, courses: pd.DataFrame) -> list[str]:
    """Returns a warning if that changed a river much."""
    levelled_m, stored = drainage.levelled(courses), _levelled(product, drainage.grid)
    stored.finish(stored.write(drainage.grid.window, levelled_m))
    cells = np.concatenate(list(courses["cells"]))
    numbers = drainage.numbers(cells)
    change_m = np.nan_to_num(np.abs(levelled_m.ravel()[numbers] - drainage.elevation_m[numbers]))
    if change_m.max() <= NOTABLE_LEVELLING_M:
        return []
    lon, lat = drainage.grid.lonlat(*cells[change_m.argmax()])
    return [
        f"Rivers are led through barriers and out of hollows, by as much as {change_m.max():.0f} m "
        f"at (lon, lat) ({lon:.3f}, {lat:.3f}). If that is a closed basin and no fault of the DEM, "
        "the flow below it is too high."
    ]


def _derive(rivers: DerivedRivers, terrain: StoredRaster, product: Product) -> dict[str, Any]:
    drainage = drain(terrain, rivers.routing)
    courses = derive_courses(drainage, rivers.min_drainage_km2, rivers.name)
    store_courses(courses, terrain.grid, rivers.name, product)
    warnings = inflow_warnings(drainage, courses) + _store_levelled(product, drainage, courses)
    return {"left_out": 0, "warnings": warnings}


def _join(traced: Product, terrain: StoredRaster, name: str, product: Product) -> dict[str, Any]:
    drawn = Reaches(traced)
    courses = join_courses(drawn.courses(), terrain, traced.manifest["highest_id"] + 1)
    store_courses(courses, terrain.grid, name, product)
    return {"left_out": drawn.left_out, "warnings": []}


def _route(
    traced: Product,
    terrain: StoredRaster,
    routing: Routing,
    name: str,
    snap: bool,
    has_areas: bool,
    product: Product,
) -> dict[str, Any]:
    drainage, warnings = drain(terrain, routing), []
    courses = drawn = Reaches(traced).courses(downhill_on=terrain)
    if not has_areas:
        courses = drawn.assign(area_km2=drainage.catchments_km2(drawn))
    if snap:
        courses = snap_courses(drainage, courses, has_areas)
        if courses.empty:
            remedy = "Check both files' CRS and that areas are in km², or leave terrain.rivers out."
            raise InputError(name, "none of its reaches lies near a river of the DEM", remedy)
        warnings += _store_levelled(product, drainage, courses)
        warnings.append(f"{len(courses):,} reaches of {name} are moved on to the DEM's flow paths.")
        if len(lost := np.setdiff1d(drawn["reach_id"], courses["reach_id"])):
            warnings.append(
                f"{len(lost):,} of {len(drawn):,} reaches could not be placed, as the DEM has no "
                f"river of their size near them, and are left out: {some(lost, 20)}."
            )
    if not has_areas:
        courses = courses.assign(area_km2=drainage.catchments_km2(courses)) if snap else courses
        warnings += inflow_warnings(drainage, courses)
    store_courses(courses, terrain.grid, name, product)
    return {"left_out": Reaches(traced).left_out + len(drawn) - len(courses), "warnings": warnings}


def _miss_the_valleys(
    work: Workspace, lines: RiverLines, reaches: Reaches, terrain: StoredRaster
) -> bool:
    """Whether the lines should be snapped, and can be."""
    product = work.store.product("rises", reaches=reaches.product, terrain=terrain.product)
    if not product.done:
        bundles = list(reaches.table.groupby(["piece", "bundle"]).indices.items())
        tasks, checked = {}, 0
        for (piece, bundle), rows in bundles[:: -(-len(bundles) // MAX_BUNDLES_CHECKED)]:
            members = reaches.table.iloc[rows].sort_values("first")
            columns = (
                members[name].to_numpy() for name in ("reach_id", "stop", "backwards", "isolated")
            )
            name = f"{piece}_{bundle}"
            tasks[name] = partial(_rising, reaches.product, name, terrain, *columns)
            checked += len(rows)
        found = work.runner.map("check rivers", tasks).values()
        product.finish(checked=checked, rising=sorted(id for ids in found for id in ids))
    checked, rising = product.manifest["checked"], product.manifest["rising"]
    foreign = len(rising) > MAX_RISING_SHARE * checked
    if foreign and lines.routing and lines.routing.possible:
        return True
    if rising:
        advice = (
            "The DEM is too large to snap them, so heads and reservoirs may be far out: bring "
            "rivers made from this DEM, or cut it with a bbox"
            if foreign
            else "They are used as drawn, unless terrain.snap_rivers = true"
        )
        work.warn(
            f"{len(rising):,} of {checked:,} reaches checked in {lines.name} rise downstream by "
            f"more than {MAX_RISE_M} m ({some(rising)}). {advice}."
        )
    return False


def _rising(
    traced: Product,
    bundle: str,
    terrain: StoredRaster,
    ids: np.ndarray,
    stops: np.ndarray,
    backwards: np.ndarray,
    isolated: np.ndarray,
) -> list[int]:
    """The ids of those reaches of a bundle that climb. They come in the order of their cells."""
    height_m = terrain.values_at(*load_arrays(traced, f"cells/{bundle}")["cells"].T).astype(float)
    counts = np.diff(stops, prepend=0)
    # Each line is set far below the last, so that one running minimum serves them all.
    drop_m = 1e5 * np.repeat(np.arange(len(stops)), counts)
    as_drawn_m = height_m - drop_m - np.fmin.accumulate(height_m - drop_m)
    turned_m = height_m + drop_m - np.fmin.accumulate((height_m + drop_m)[::-1])[::-1]
    as_drawn, turned = (
        np.fmax.reduceat(climb_m, offsets(counts)[:-1]) > MAX_RISE_M
        for climb_m in (as_drawn_m, turned_m)
    )
    return ids[
        np.where(isolated, as_drawn & turned, np.where(backwards, turned, as_drawn))
    ].tolist()
