"""Turn a study that holds objects into one that names only files."""

import re
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any, Protocol

from hydrodask.config.loading import PathLike, Settings, StudyLike, load_study, make_study
from hydrodask.config.objects import InMemory, plain_values
from hydrodask.config.study import Study
from hydrodask.core.errors import InputError, without_secrets
from hydrodask.core.grid import Bounds
from hydrodask.core.wording import call_file
from hydrodask.engine.cluster.connect import ClusterOptions
from hydrodask.engine.store.cache import OBJECT, Store
from hydrodask.engine.store.folder import Folder
from hydrodask.engine.workspace import open_workspace

_MAP, _SHAPES, _TABLE = "a DataArray", "a GeoDataFrame", "a DataFrame"
_KIND_OF = {"DataArray": _MAP, "Dataset": _MAP, "GeoDataFrame": _SHAPES, "GeoSeries": _SHAPES}
# What each key takes. The others take any object that their reader understands.
_TAKES = {
    r"terrain\.(dem|flow_directions)|discharge\.(grid|runoff).*|glaciers\.(thickness|head_dem)"
    r"|layers\.(population|land_cover|seismic_pga)|grid\.(?!countries).*": (_MAP,),
    r"terrain\.rivers|glaciers\.(outlines|basins|centre_lines)"
    r"|layers\.(power_lines|countries)": (_SHAPES,),
    r"..clusions\.\d+|layers\.(soft_rock|biomass|.*species.*|range_size_rarity)": (_SHAPES, _MAP),
    r"discharge\.(gauges\.\d+|stations\.series)|glaciers\.(runoff|lowest_elevation)"
    r"|layers\.gdp_per_capita": (_TABLE, _MAP),
    r"layers\..*_generation|.*\.legend|grid\.countries|costs\..*": (_TABLE,),
}
# The maps that are read only where the DEM is.
_ON_THE_DEM = re.compile(r"..clusions\.\d+|layers\.(population|land_cover|seismic_pga|gdp.*)")
# The tables whose `units` are those of their values.
_OF_VALUES = re.compile(
    r"discharge\.(gauges\.\d+|stations\.series|reaches)|glaciers\.runoff|layers\..*_generation"
)


class Copy(Protocol):
    """An object that is ready to be written as the file `name`."""

    name: str

    def content_hash(self) -> str: ...
    def write(self, folder: Folder) -> None: ...


def open_study(
    study: StudyLike,
    settings: Settings | None,
    output: PathLike | None,
    cluster_options: ClusterOptions | None,
) -> Study:
    """Load a study, and copy its objects into the store of `output`, unless they are there.

    Dask-backed arrays are computed on the cluster, or with no `cluster_options` in this process.
    """
    loaded = load_study(study, settings)
    values = plain_values(loaded)
    if not (objects := list(_objects(values))):
        return loaded
    for key, holder, slot in objects:
        _require_kind(key, holder[slot].value)
    with open_workspace(loaded, output, cluster_options or ClusterOptions()) as work:
        on_workers = work.runner.results if cluster_options else None

        @cache
        def dem_box() -> Bounds | None:
            from hydrodask.io.raster.dem import open_dem

            terrain = make_study(values, loaded.file).terrain
            return open_dem(terrain.dem).grid.lonlat_bounds() if terrain else None

        # The DEM comes first, as other maps are cut to it.
        for key, holder, slot in sorted(objects, key=lambda found: found[0] != "terrain.dem"):
            on_dem = _ON_THE_DEM.fullmatch(key) and not loaded.grid
            box: Any = dem_box if on_dem else partial(holder.get, "bbox")
            value = holder[slot].value
            holder[slot] = _stored(work.store, key, _copy(key, value, box, on_workers))
            if _OF_VALUES.fullmatch(key) and not holder.get("units"):
                holder["units"] = units_of_table(value)
            if key.startswith(("exclusions", "inclusions")) and not holder.get("name"):
                holder["name"] = key
    return make_study(values, loaded.file)


def copy_to(folder: str, key: str, value: Any) -> str:
    """Write one object into a folder of its own, and return the file's path."""
    _require_kind(key, value)
    return _stored(Store(Folder(folder)), key, _copy(key, value, lambda: None, None))


def units_of_table(value: Any) -> str | None:
    """Return the units in a pandas object's `attrs`, which its copy does not keep."""
    units = getattr(value, "attrs", {}).get("units") if _kind(value) == _TABLE else None
    return units if isinstance(units, str) else None


def _objects(values: Any, key: str = "") -> Iterator[tuple[str, Any, Any]]:
    """Yield each object's dotted key, the table that holds it, and its name there."""
    for slot, value in values.items() if isinstance(values, dict) else enumerate(values):
        inner = key if slot == "path" else f"{key}.{slot}".lstrip(".")
        if isinstance(value, InMemory):
            yield inner, values, slot
        elif isinstance(value, dict | list):
            yield from _objects(value, inner)


def _kind(value: Any) -> str:
    names = (base.__name__ for base in type(value).__mro__)
    return next(filter(None, map(_KIND_OF.get, names)), _TABLE)


def _require_kind(key: str, value: Any) -> None:
    for keys, kinds in _TAKES.items():
        if re.fullmatch(keys, key) and _kind(value) not in kinds:
            cause = f"it cannot be a {type(value).__name__}"
            raise InputError(key, cause, f"Give {' or '.join(kinds)}, or a path.")


def _copy(key: str, value: Any, box: Callable[[], Bounds | None], on_workers: Any) -> Copy:
    # Imported here, as they load xarray, rioxarray and GeoPandas.
    if _kind(value) == _MAP:
        from hydrodask.engine.objects.arrays import ArrayCopy

        return ArrayCopy(key, value, box, on_workers)
    from hydrodask.engine.objects.tables import TableCopy

    return TableCopy(key, value)


def _stored(store: Store, key: str, copy: Copy) -> str:
    entry = store.entry(OBJECT, name=copy.name, content=copy.content_hash())

    def sizes() -> dict[str, int]:
        return {name: status.size for name, status in entry.files(copy.name).items()}

    # Zarr would read a lost chunk as nodata.
    if not (entry.done and entry.manifest["bytes"] == sizes()):
        copy.write(entry)
        entry.finish(bytes=sizes())
    path = f"{entry.url}/{copy.name}"
    call_file(without_secrets(path), key)
    return path
