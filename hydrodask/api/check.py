"""What a study's inputs were understood to be, and what a run will need. Nothing is written."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from distributed import Client

from hydrodask.config.loading import PathLike, Settings, load_study
from hydrodask.config.study import Study
from hydrodask.engine.cluster.connect import ClusterOptions
from hydrodask.engine.store.rasters import PATCH
from hydrodask.methods.glaciers.inputs.load_inputs import open_glacier_inputs
from hydrodask.methods.grid.inputs.load_inputs import open_grid
from hydrodask.methods.rivers.inputs.describe import describe_layers
from hydrodask.methods.rivers.inputs.load_inputs import Inputs, open_inputs

COLUMNS = ("input", "path", "understood", "crs", "resolution", "units", "period", "coverage")
MAX_PIECES_READ = 16  # of a larger network, the run compares the ids

# Rounded from runs on real 3″ terrain.
CLIENT_BYTES, WORKER_BYTES = 2**29, 2**30
TERRAIN_BYTES_PER_CELL = 2.0
LAYER_BYTES_PER_CELL = 0.3
FLOW_BYTES_PER_VALUE = 3.3
BYTES_PER_SITE = 1500
REACHES_PER_SITE_KM = 0.16  # reaches ÷ (sites × their spacing)


def check(
    study: PathLike,
    *,
    output: PathLike | None = None,
    settings: Settings | None = None,
    workers: int | None = None,
    scheduler: str | Client | None = None,
    cluster: PathLike | None = None,
) -> pd.DataFrame:
    """Open every input of a study, and say what was understood: one row for each.

    The frame's `attrs` hold all `warnings`, the `missing_layers`, and what a run is expected to
    need: `sites`, `memory_bytes` (of the process that starts it), `worker_memory_bytes` (of each
    worker) and `disk_bytes`. The arguments are those of `run`, but no worker is started and
    nothing is written. For a glacier or grid study it opens the inputs, and estimates nothing.

    Raises:
        InputError: A file or setting is wrong.
    """
    loaded = load_study(study, settings)
    ClusterOptions(workers, scheduler, cluster)  # refuses options that contradict each other
    if loaded.discharge is None and (loaded.glaciers or loaded.grid):
        return _check_other_method(loaded)
    inputs = open_inputs(loaded)
    if loaded.discharge and loaded.discharge.reaches:
        _check_ids(inputs)
    rows = [*_river_rows(loaded, inputs), *describe_layers(loaded, inputs)]
    frame = pd.DataFrame(rows).reindex(columns=list(COLUMNS)).fillna("").astype(str)
    frame["warnings"] = [" ".join(row.get("warnings", ())) for row in rows]
    own = (warning for row in rows for warning in row.get("warnings", ()))
    frame.attrs = _needs(loaded, inputs) | {
        "name": loaded.name,
        "warnings": list(dict.fromkeys([*inputs.warnings, *own])),
        "missing_layers": inputs.layers.missing,
    }
    return frame


def _check_other_method(study: Study) -> pd.DataFrame:
    opened = open_glacier_inputs(study) if study.glaciers else open_grid(study)
    rows = [
        {"input": name, "path": files[0]["path"], "understood": f"opened, {len(files):,} file(s)"}
        for name, files in opened.identities.items()
        if files
    ]
    frame = pd.DataFrame(rows).reindex(columns=[*COLUMNS, "warnings"], fill_value="")
    found = {name: getattr(opened, name, []) for name in ("warnings", "missing_layers")}
    frame.attrs = {"name": study.name, **found}
    return frame


def _check_ids(inputs: Inputs) -> None:
    pieces = getattr(inputs.rivers, "pieces", [])
    if 0 < len(pieces) <= MAX_PIECES_READ:
        inputs.discharge.check_ids(np.concatenate([piece.read()["reach_id"] for piece in pieces]))


def _river_rows(study: Study, inputs: Inputs) -> Iterator[dict[str, Any]]:
    assert study.terrain is not None  # or the inputs would not have opened
    for key, opened, given in (
        ("terrain.dem", inputs.dem, study.terrain.dem),
        ("terrain.rivers", inputs.rivers, study.terrain.rivers),
    ):
        metadata, files = opened.describe(), len(opened.files)
        others = [text for name, text in metadata.items() if name not in COLUMNS]
        understood = ", ".join(others + [f"{files:,} files"] * (files > 1))
        row = {"input": key, "path": given.path if given else "", "understood": understood}
        yield row | metadata | {"warnings": opened.warnings}
    left = list(inputs.discharge.warnings)
    rows: list[dict[str, Any]] = []
    for key, metadata in reversed(inputs.discharge.metadata.items()):
        first = len(rows) == len(inputs.discharge.metadata) - 1
        own = [text for text in left if first or metadata.get("path", key) in text]
        left = [text for text in left if text not in own]
        rows.append({"input": key, "warnings": own} | metadata)
    yield from reversed(rows)


def _needs(study: Study, inputs: Inputs) -> dict[str, Any]:
    spacing_km, layers = study.method.site_spacing_km, inputs.layers
    sites = inputs.rivers.expected_sites(spacing_km)
    cells = sum(window.size for window in inputs.dem.windows(PATCH))
    rasters = sum(map(bool, (layers.population, layers.land_cover, layers.exclusions)))
    flow_values = inputs.discharge.values(round(sites * spacing_km * REACHES_PER_SITE_KM))
    sites = round(sites * inputs.area.share_of_dem())
    disk_bytes = (
        cells * (TERRAIN_BYTES_PER_CELL + rasters * LAYER_BYTES_PER_CELL)
        + flow_values * FLOW_BYTES_PER_VALUE
        + sites * BYTES_PER_SITE
    )
    return {
        "sites": sites,
        "memory_bytes": CLIENT_BYTES + inputs.rivers.peak_memory_bytes,
        "worker_memory_bytes": WORKER_BYTES,
        "disk_bytes": round(disk_bytes),
    }
