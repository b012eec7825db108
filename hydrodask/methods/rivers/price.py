"""Price a user's own designs with the formulas that a run uses."""

import os
from contextlib import suppress

import numpy as np
import pandas as pd

from hydrodask.config.discharge import Gauge
from hydrodask.config.loading import PathLike, Settings, make_study
from hydrodask.core.errors import InputError, suggestion
from hydrodask.engine.output.manifest import Manifest, OutputTransaction
from hydrodask.engine.output.tables import csv_bytes
from hydrodask.engine.output.unlisted import recognised_prices
from hydrodask.engine.store.folder import Folder
from hydrodask.io.gauges.reader import read_gauge
from hydrodask.io.table.tables import Table, read_table
from hydrodask.methods.rivers.design.base import KINDS
from hydrodask.methods.rivers.design.models import design_model
from hydrodask.methods.rivers.kernels.records import FLOW, SITE

_AT_SITE = ("grid_km", "pga_m_s2", "soft_rock", "gdp_per_capita")
_TAKEN = {"people": "displaced_people"} | {ha: ha for ha in ("forest_ha", "farm_ha", "grass_ha")}
_NUMBERS = ("head_m", "wall_m", "pipe_km", "flow_scale", *_AT_SITE, *_TAKEN)


def price(
    designs: PathLike | pd.DataFrame,
    discharge: PathLike,
    *,
    preset: str = "paper",
    output: PathLike | None = None,
    settings: Settings | None = None,
) -> pd.DataFrame:
    """Size and price your own designs of dams and diversions.

    Args:
        designs: A CSV file or a frame with `kind` (dam or diversion), `head_m`, and `wall_m` or
            `pipe_km`. Optional: `flow_scale` (1 if left out); `grid_km`, `pga_m_s2`, `soft_rock`,
            `people`, `gdp_per_capita`, `forest_ha`, `farm_ha` and `grass_ha` (0 if left out).
        discharge: A gauge file of daily flow. Each design has `flow_scale` times that flow.
        preset: The cost preset: "paper", "authors-code" or "corrected".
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
    daily = read_gauge(Gauge(path=os.fspath(discharge), area_km2=1))
    model = design_model(study)
    reduced, tables = model.reduce_flow(
        daily.to_numpy()[None], daily.index.to_numpy(), precise=True
    )
    if not reduced[0, 1] > 0:
        cause = f"the rule {study.method.environmental_flow} leaves none of its flow to use"
        raise InputError(discharge, cause, "Give a varying flow, or another environmental_flow.")

    flows = (reduced * numbers["flow_scale"][:, None]).view(FLOW)[:, 0]
    plants, sites = np.zeros(len(kinds), model.dtype), np.zeros(len(kinds), SITE)
    for column in _AT_SITE:
        sites[column] = numbers[column]
    for column, field in _TAKEN.items():
        plants[field] = numbers[column] * (kinds == "dam")
    plants["head_m"], plants["wall_m"] = numbers["head_m"], numbers["wall_m"] * (kinds == "dam")
    plants["pipe_km"] = numbers["pipe_km"] * (kinds == "diversion")
    for i, (flow, site) in enumerate(zip(flows, sites, strict=True)):
        model.price(plants[i : i + 1], flow, tables[0], site)
    given = designs if isinstance(designs, pd.DataFrame) else _typed(table)
    result = given.assign(**{c: plants[c] for c in model.price_columns})
    if target:
        manifest, name = target
        transaction = OutputTransaction(manifest)
        transaction.file(name, csv_bytes(result))
        transaction.commit()
    return result


def _target(output: str, *inputs: PathLike | pd.DataFrame) -> tuple[Manifest, str]:
    """Check that the output may be written, and return its folder's manifest and its name."""
    parent, name = os.path.split(output)
    if not name:
        raise InputError(output, "it is a folder", "Name a file, as in --output priced.csv.")
    paths = [os.fspath(given) for given in inputs if not isinstance(given, pd.DataFrame)]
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
