"""Price a user's own designs with the formulas that a run uses."""

import os
import tempfile
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from hydrodask.config.discharge import Gauge
from hydrodask.config.loading import PathLike, Settings, make_study
from hydrodask.config.objects import is_object
from hydrodask.core.console import warn
from hydrodask.core.errors import InputError, some, suggestion
from hydrodask.engine.objects.study import copy_to, units_of_table
from hydrodask.engine.output.manifest import Manifest, OutputTransaction
from hydrodask.engine.output.tables import csv_bytes
from hydrodask.engine.output.unlisted import recognised_prices
from hydrodask.engine.store.folder import Folder
from hydrodask.io.flow_units import assumed_units
from hydrodask.io.gauges.reader import read_gauges
from hydrodask.io.table.tables import Table, read_table
from hydrodask.methods.rivers.design.base import KINDS, DesignModel
from hydrodask.methods.rivers.design.models import design_model, ignored_keys
from hydrodask.methods.rivers.design.operation import short_record_warnings
from hydrodask.methods.rivers.kernels.records import SITE

_AT_SITE = ("grid_km", "pga_m_s2", "soft_rock", "gdp_per_capita")
_TAKEN = {"people": "displaced_people"} | {ha: ha for ha in ("forest_ha", "farm_ha", "grass_ha")}
_RESERVOIR = ("active_storage_m3", "drawdown_m", "dam_height_m")
_NUMBERS: tuple[str, ...] = ("head_m", "wall_m", "pipe_km", "flow_scale", *_AT_SITE, *_TAKEN)
_NUMBERS += ("fixed_flow_m3s", *_RESERVOIR)


def price(
    designs: PathLike | pd.DataFrame,
    discharge: PathLike | pd.Series | pd.DataFrame,
    *,
    preset: str = "paper",
    output: PathLike | None = None,
    settings: Settings | None = None,
) -> pd.DataFrame:
    """Size and price your own designs of dams and diversions.

    Args:
        designs: A CSV file or a frame with `kind` (dam or diversion), `head_m`, and `wall_m` or
            `pipe_km`. Optional: `flow_scale` (1 if left out); `grid_km`, `pga_m_s2`, `soft_rock`,
            `people`, `gdp_per_capita`, `forest_ha`, `farm_ha` and `grass_ha` (0 if left out);
            `series`, the column of `discharge` to use; `fixed_flow_m3s`, a design flow to use
            instead of choosing one. Under "engineered" also `active_storage_m3` and `drawdown_m`
            of a reservoir, and `dam_height_m` of a wall, which for a dam is `head_m` if left out.
        discharge: Daily flow: a gauge file, a Series or a frame. Each design has `flow_scale`
            times that flow.
        preset: "paper", "authors-code", "corrected" or "engineered".
        output: A CSV file to write the result to.
        settings: Values that override the defaults, by dotted key, under `method` or `costs`.

    Returns:
        The designs' columns, then design flow, capacity, energy, LCOE and the cost items.

    Raises:
        InputError: A design, file or setting is wrong, or `output` would replace a file of yours.
    """
    study = make_study({"preset": preset}, "price", settings)
    target = None if output is None else _target(os.fspath(output), designs, discharge)
    table = _as_table(designs)
    kinds, numbers = _kinds(table), _numbers(table)
    model = design_model(study)
    if not isinstance(getattr(study.costs, "country_factor", 1.0), float):
        raise InputError("costs.country_factor", "designs have no country", "Give one number.")
    for message in ignored_keys(study):
        warn(message)
    plants, sites = _as_records(model, table, kinds == "dam", numbers)
    series = table.cells[column].to_numpy(str) if (column := table.column("series")) else ""
    fixed, scales = numbers["fixed_flow_m3s"], numbers["flow_scale"]
    alike = pd.DataFrame({"series": series, "kind": kinds, "fixed": fixed / scales})
    names = alike["series"].unique()
    records = _flows_m3s(discharge, names)
    more: dict[str, np.ndarray] = {}
    for (name, _, _), rows in alike.groupby(list(alike)).indices.items():
        group, flow_m3s, days = (
            plants[rows],
            records[name].to_numpy(),
            records[name].index.to_numpy(),
        )
        found = model.price_on_record(group, sites[rows], flow_m3s, days, scales[rows])
        plants[rows] = group
        if model.simulates:
            water = scales[rows] * np.nanmean(flow_m3s), int(np.isfinite(flow_m3s).sum())
            for message in short_record_warnings(group["active_storage_m3"], *water):
                warn(f"{name}: {message}" if name else message)
        for key, values in found.items():
            more.setdefault(key, np.zeros(len(plants)))[rows] = values
    if (dry := ~(plants["energy_gwh"] > 0)).any():
        cause = (
            f"the design in row {table.cells.index[dry][0]} makes no energy: the rule "
            f"{study.method.environmental_flow} leaves none of its flow to use, or its head is lost"
        )
        remedy = "Give a varying flow, another environmental_flow, or more head for its flow."
        where = "discharge" if is_object(discharge) else discharge
        raise InputError(where, cause, remedy)
    described = model.describe(plants)
    given = designs if isinstance(designs, pd.DataFrame) else _typed(table)
    result = given.assign(**{name: described[name] for name in model.price_columns}, **more)
    if target:
        manifest, name = target
        transaction = OutputTransaction(manifest)
        transaction.file(name, csv_bytes(result))
        transaction.commit()
    return result


def _flows_m3s(given: Any, names: np.ndarray, units: str | None = None) -> dict[str, pd.Series]:
    """Read the named series of a gauge file or an object, and pass on its warnings."""
    if is_object(given):
        with tempfile.TemporaryDirectory(prefix="hydrodask-") as folder:
            return _flows_m3s(copy_to(folder, "discharge", given), names, units_of_table(given))
    path = os.fspath(given)
    gauges = [Gauge(path=path, area_km2=1, variable=name or None, units=units) for name in names]
    try:
        records = read_gauges(gauges)
    except InputError as error:  # `price` has no study
        where, cause, remedy = error.args
        remedy = remedy.replace("`variable` in the study", "`series` in the designs")
        remedy = remedy.replace('in the study: variable = "…"', "under `series` in the designs")
        raise InputError(where, cause, remedy) from None
    for message in dict.fromkeys(said for record in records for said in record.warnings):
        if message == assumed_units(path):  # `price` has no study in which to give them
            warn(f"{path} states no units, so m³/s is assumed. Name them in the column's heading.")
        else:
            warn(message)
    return {name: record.flow_m3s for name, record in zip(names, records, strict=True)}


def _as_records(
    model: DesignModel, table: Table, is_dam: np.ndarray, numbers: dict[str, np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """Convert the user's columns to the designs and sites that a model prices."""
    plants, sites = np.zeros(len(is_dam), model.dtype), np.zeros(len(is_dam), SITE)
    sites["country_factor"], has_wall = 1, is_dam
    for name in _AT_SITE:
        sites[name] = numbers[name]
    if model.simulates:
        has_wall = is_dam | (numbers["dam_height_m"] > 0)
        _check_reservoirs(table, numbers)
        _warn_of_guesses(table, is_dam, numbers, model.rates["max_head_m"])
        for name in _RESERVOIR:
            plants[name] = numbers[name]
        plants["drawdown_m"] *= plants["active_storage_m3"] > 0
    elif numbers["active_storage_m3"].any():
        warn(f"{table.file}: only the preset 'engineered' uses active_storage_m3.")
    for name, field in (_TAKEN | {"wall_m": "wall_m"}).items():
        plants[field] = numbers[name] * has_wall
    plants["head_m"], plants["design_flow_m3s"] = numbers["head_m"], numbers["fixed_flow_m3s"]
    plants["pipe_km"] = numbers["pipe_km"] * ~is_dam
    return plants, sites


def _check_reservoirs(table: Table, numbers: dict[str, np.ndarray]) -> None:
    for name in ("drawdown_m", "dam_height_m"):
        if (wrong := numbers[name] > numbers["head_m"]).any():
            remedy = "Give head_m from the reservoir's full level to the tailwater."
            raise table.wrong(_required(table, name), wrong, "exceeds the head", remedy)
    if (wrong := (numbers["dam_height_m"] > 0) & (numbers["wall_m"] == 0)).any():
        raise table.wrong(
            _required(table, "wall_m"), wrong, "is not above 0", "Give the dam's length."
        )


def _warn_of_guesses(
    table: Table, is_dam: np.ndarray, numbers: dict[str, np.ndarray], max_head_m: float
) -> None:
    stores, falls, has_height = (numbers[name] > 0 for name in _RESERVOIR)
    doubts = {
        "a diversion's reservoir costs nothing without dam_height_m and wall_m": (
            ~is_dam & stores & ~has_height
        ),
        "without drawdown_m a reservoir keeps its full head as it empties": stores & ~falls,
        "drawdown_m has no effect without active_storage_m3": falls & ~stores,
        f"no plant has been built with a head above {max_head_m:,g} m": (
            numbers["head_m"] > max_head_m
        ),
    }
    for doubt, rows in doubts.items():
        if rows.any():
            warn(f"{table.file}: line {some(table.cells.index[rows])}: {doubt}.")


def _target(output: str, *inputs: PathLike | pd.DataFrame) -> tuple[Manifest, str]:
    """Check that the output may be written, and return its folder's manifest and its name."""
    parent, name = os.path.split(output)
    if not name:
        raise InputError(output, "it is a folder", "Name a file, as in --output priced.csv.")
    paths = [os.fspath(given) for given in inputs if not is_object(given)]
    manifest = Manifest(Folder(parent or "."), paths)
    if name not in manifest.entries:
        manifest.adopt(recognised_prices(manifest.folder, name))
    manifest.require_writable([name])
    return manifest, name


def _as_table(designs: PathLike | pd.DataFrame) -> Table:
    if not isinstance(designs, pd.DataFrame):
        return read_table(os.fspath(designs))
    cells = designs.astype("string").fillna("").rename(columns=str)
    return Table("designs", cells.set_axis(range(1, len(cells) + 1)), ",")


def _required(table: Table, name: str) -> str:
    if (column := table.column(name)) is None:
        cause = f"it has no column '{name}'"
        raise InputError(table.file, cause, f"Add it. Its columns are: {', '.join(table.cells)}.")
    return column


def _kinds(table: Table) -> np.ndarray:
    column = _required(table, "kind")
    kinds = table.cells[column].str.lower().to_numpy(str)
    if (unknown := ~np.isin(kinds, KINDS)).any():
        raise table.wrong(column, unknown, "is not a kind", suggestion(kinds[unknown][0], KINDS))
    return kinds


def _numbers(table: Table) -> dict[str, np.ndarray]:
    kinds, everywhere = _kinds(table), np.ones(len(table.cells), bool)
    positive = {"head_m": everywhere, "wall_m": kinds == "dam", "pipe_km": kinds == "diversion"}
    if table.column("flow_scale"):
        positive["flow_scale"] = everywhere
    numbers = {}
    for name in _NUMBERS:
        needed = positive.get(name, ~everywhere)
        column = _required(table, name) if needed.any() else table.column(name)
        if column is None:
            numbers[name] = np.full(len(kinds), float(name == "flow_scale"))
            continue
        cells = table.cells[[column]].replace({r"(?i)^true$": "1", r"(?i)^false$": "0"}, regex=True)
        values = np.nan_to_num(Table(table.file, cells, table.delimiter).numbers(column))
        if (wrong := (values < 0) | (needed & (values == 0))).any():
            raise table.wrong(column, wrong, "is not above 0", "Correct it.")
        numbers[name] = values
    return numbers


def _typed(table: Table) -> pd.DataFrame:
    """Convert the user's columns to numbers where they plainly are, and leave other text alone."""
    frame = table.cells.copy()
    for column in frame:
        if not frame[column].str.match(r"0\d|\d{16}").any():  # an id that a number would mangle
            with suppress(InputError):
                values = table.numbers(column)
                whole = (values == values.round()).all()
                frame[column] = values.astype(np.int64) if whole else values
    return frame.reset_index(drop=True)
