"""Open every input of a grid study, so that what is wrong shows before any long work."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hydrodask.config.grid import GridMethod
from hydrodask.config.mistakes import study_warnings
from hydrodask.config.study import Study
from hydrodask.core.bbox import in_bbox
from hydrodask.core.errors import InputError, some
from hydrodask.io.files import exists, find_files, identify
from hydrodask.io.remote import beside
from hydrodask.methods.grid.inputs.countries import (
    left_out,
    name_countries,
    read_countries,
    read_hydro_twh,
)
from hydrodask.methods.grid.inputs.fields import GridFiles, GridVariable
from hydrodask.methods.grid.inputs.forcing import Forcing, check_first_year, open_forcing
from hydrodask.methods.grid.inputs.network import CellNetwork, link_cells
from hydrodask.methods.grid.inputs.quantities import units_remedy

_SOURCES = ("network", "elevation", "land", "climate", "runoff", "discharge", "protected")
# All that `open_grid` reads of the [grid] section.
OPENING_KEYS = {*_SOURCES, "countries", "variables", "units", "leave_out"}
OPENING_KEYS |= {"first_year", "last_year", "area", "head_elevation"}
AREA_OFF_BY = 30  # times; hectares taken for km² are 100
MAX_VALUES = 2_000_000  # cells × months of a small study


@dataclass(frozen=True)
class GridInputs:
    """The inputs of a grid study. Each array has a value for each cell of the network."""

    network: CellNetwork
    forcing: Forcing
    area_km2: np.ndarray  # that yields runoff
    elevation_m: np.ndarray  # the mean; NaN where missing
    head_m: np.ndarray
    heads_m: dict[str, np.ndarray]  # by `head_elevation`, for each that the files allow
    soil_mm: np.ndarray  # none under open water
    velocity_m_s: np.ndarray
    distance_m: np.ndarray
    builtup_share: np.ndarray
    protected_share: np.ndarray
    country_id: np.ndarray
    in_bbox: np.ndarray
    countries: pd.DataFrame  # `country` and `continent` by id
    hydro_twh: pd.Series | None  # generated today, by id
    missing_layers: list[str]
    identities: dict[str, Any]
    warnings: list[str]

    @property
    def is_small(self) -> bool:
        """Whether one process routes the water in a matter of seconds."""
        return len(self.network) * len(self.forcing.months) <= MAX_VALUES


def grid_section(study: Study) -> GridMethod:
    if study.grid is None:
        files = ", ".join(f'{name} = "{name}.nc"' for name in _SOURCES[:4])
        raise study.lacks("grid", f"[grid] {files}")
    return study.grid


def open_grid(study: Study) -> GridInputs:
    method, warnings = grid_section(study), study_warnings(study, "grid")
    files = {name: _files(method, name) for name in _SOURCES if getattr(method, name)}
    table_files = _country_table(method, files["land"])
    table = read_countries(table_files[0]) if table_files else None
    network = _network(study, files["network"], files["land"].find("country_id"), table)

    def read(field: GridVariable | None, if_missing: str = "") -> np.ndarray:
        if field is None:
            return np.full(len(network), np.nan)
        values = field.read_steady(network.grid, network.rows, network.cols)
        if if_missing and (missing := np.isnan(values).sum()):
            cause = f"{field.name} is missing on {missing:,} of {len(network):,} cells"
            if missing > len(network) / 2:
                raise InputError(field.file, cause, "Give a file that covers grid.network.")
            warnings.append(f"{cause}, which {if_missing}.")
        return values

    def or_zero(field: GridVariable | None, if_missing: str = "") -> np.ndarray:
        return np.nan_to_num(read(field, if_missing))

    kind = next(name for name in ("climate", "runoff", "discharge") if name in files)
    forcing = open_forcing(kind, files[kind], method, warnings)
    land = files["land"]
    area = land.need("land_area") if method.area == "land" else files["network"].find("cell_area")
    area_km2 = _area_km2(network, area, read(area, "count with their whole area"))
    first_year = forcing.read(network.grid, network.rows, network.cols, forcing.months[:12])
    check_first_year(forcing, first_year[forcing.water.name], area_km2, warnings)

    bed = files["elevation"].need(f"elevation_{method.head_elevation}")
    bed_m = read(bed, "have no head")
    if not (mean := files["elevation"].find("elevation_mean")):
        warnings.append(
            "With no elevation_mean, gross potential is from the elevation of the head."
        )
    elevation_m = read(mean or bed, "have no gross potential")
    beds_m = {"min": bed_m, "mean": elevation_m if mean else read(None)}
    if method.head_elevation == "mean":
        beds_m["min"] = read(files["elevation"].find("elevation_min"))
    heads_m = {
        name: np.where(network.down < 0, 0, np.fmax(floor_m - floor_m[network.down], 0))
        for name, floor_m in beds_m.items()
        if not np.isnan(floor_m).all()
    }
    soil_mm = or_zero(
        land.need("max_soil_moisture") if kind == "climate" else None, "store no water"
    )
    velocity_m_s, distance_m = (
        or_zero(None if kind == "discharge" else files["network"].need(name))
        for name in ("velocity", "flow_distance")
    )
    layers = {
        "protected": files["protected"].only("protected") if method.protected else None,
        "builtup_fraction": land.find("builtup_fraction"),
        "country_id": land.find("country_id"),
    }
    country_id = or_zero(layers["country_id"]).astype(np.int64)
    warnings += _absences(study, layers, table, country_id)
    identities = {name: identify(given.files) for name, given in files.items()}
    countries, inside, hydro_twh = name_countries(country_id, table), _in_bbox(study, network), None
    if generation := study.layers.hydro_generation:
        hydro_twh = read_hydro_twh(generation, countries)
        identities["hydro_generation"] = identify([generation.path])
        studied = countries["country"][np.setdiff1d(country_id[inside], 0)]
        if len(lacking := studied[hydro_twh[studied.index].isna()]):
            warnings.append(f"layers.hydro_generation has no value for {some(lacking)}.")
    return GridInputs(
        network=network,
        forcing=forcing,
        area_km2=area_km2,
        elevation_m=elevation_m,
        head_m=heads_m[method.head_elevation],
        heads_m=heads_m,
        soil_mm=np.where(or_zero(land.find("water_body")) == 1, 0, soil_mm),
        velocity_m_s=velocity_m_s,
        distance_m=distance_m,
        # Rounded, or a share of 0.2 in a file of float32 would be over a limit of 0.2.
        builtup_share=or_zero(layers["builtup_fraction"]).round(7),
        protected_share=or_zero(layers["protected"]).round(7),
        country_id=country_id,
        in_bbox=inside,
        countries=countries,
        hydro_twh=hydro_twh,
        missing_layers=[name for name, field in layers.items() if field is None],
        identities=identities | ({"countries": identify(table_files)} if table_files else {}),
        warnings=list(dict.fromkeys(warnings)),
    )


def _files(method: GridMethod, name: str) -> GridFiles:
    """Open a source's files. Its `variable` and `units` apply to its main quantity."""
    source = getattr(method, name)
    main = {"climate": "precipitation", "elevation": f"elevation_{method.head_elevation}"}
    variables, units = dict(method.variables), dict(method.units)
    if source.variable:
        variables[main.get(name, name)] = source.variable
    if source.units:
        units |= dict.fromkeys((main.get(name, name), "elevation_mean"), source.units)
    return GridFiles(source.path, variables, units)


def _country_table(method: GridMethod, land: GridFiles) -> list[str]:
    if method.countries:
        found = find_files(method.countries.path, (".csv",))
        if len(found) > 1:
            raise InputError(method.countries.path, "it names several files", "Name one table.")
        return found
    table = beside(land.files[0].rstrip("/"), "countries.csv")
    return [table] if exists(table) else []


def _network(
    study: Study, files: GridFiles, country: GridVariable | None, table: pd.DataFrame | None
) -> CellNetwork:
    direction = files.need("flow_direction")
    grid = direction.grid
    rows, cols = np.indices(grid.shape).reshape(2, -1)
    land = ~np.isnan((files.find("cell_id") or direction).read_steady(grid, rows, cols))
    rows, cols = rows[land], cols[land]
    ids = np.nan_to_num(country.read_steady(grid, rows, cols)) if country else 0 * rows
    lon, lat = (grid.lon[cols] + 180) % 360 - 180, grid.lat[rows]
    kept = ~left_out(grid_section(study).leave_out, ids, lon, lat, table, study.file)
    if not kept.any():
        cause = "all its cells are left out" if land.any() else "it has no land cell"
        raise InputError(direction.file, cause, "Check the file, and grid.leave_out.")
    rows, cols = rows[kept], cols[kept]
    codes = direction.read_steady(grid, rows, cols)
    return link_cells(grid, rows, cols, codes, direction.file)


def _area_km2(
    network: CellNetwork, field: GridVariable | None, given_km2: np.ndarray
) -> np.ndarray:
    whole_km2 = network.grid.row_area_km2()[network.rows]
    if field and not 1 / AREA_OFF_BY < (ratio := np.nanmax(given_km2 / whole_km2)) < AREA_OFF_BY:
        cause = f"{field.name} is {ratio:.3g} times the size of its cells, which is not plausible"
        raise InputError(field.file, cause, f"{units_remedy(field.name)}.")
    return np.where(np.isnan(given_km2), whole_km2, given_km2)


def _in_bbox(study: Study, network: CellNetwork) -> np.ndarray:
    inside = in_bbox(network.lon, network.lat, study.bbox)
    if not inside.any():
        raise InputError(study.file, "bbox holds no centre of a land cell", "Widen or remove it.")
    return inside


def _absences(
    study: Study,
    layers: dict[str, GridVariable | None],
    table: pd.DataFrame | None,
    ids: np.ndarray,
) -> list[str]:
    warnings = []
    if not layers["protected"]:
        warnings.append("Protected areas were not excluded: the study has no grid.protected.")
    if not layers["builtup_fraction"]:
        warnings.append("Urban cells were not excluded: grid.land has no builtup_fraction.")
    if not layers["country_id"]:
        warnings.append("grid.land has no country_id, so gross potential falls to sea level.")
    elif table is None:
        warnings.append("With no grid.countries, countries go by number and have no continent.")
    elif unnamed := sorted(set(np.unique(ids).tolist()) - {0, *table.index}):
        warnings.append(f"The table of countries lacks the ids {some(unnamed)}.")
    if study.exclusions:
        warnings.append("The grid method does not use [[exclusions]]; it uses grid.protected.")
    return warnings
