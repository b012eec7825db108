"""What a river study's inputs were understood to be, and what a run will need."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from hydrodask.config.study import Study
from hydrodask.engine.dry_run import cells_of, dry_run
from hydrodask.engine.method import CHECK_COLUMNS
from hydrodask.methods.rivers.design.models import ignored_keys
from hydrodask.methods.rivers.inputs.analysis_layers import open_analysis_layers
from hydrodask.methods.rivers.inputs.describe import describe_layers
from hydrodask.methods.rivers.inputs.load_inputs import Inputs, open_inputs
from hydrodask.methods.rivers.retrofit.command import read_lists
from hydrodask.methods.rivers.size import flow_values, is_small
from hydrodask.methods.rivers.stages.prepare import prepare_inputs

MAX_PIECES_READ = 16  # of a larger network, the run compares the ids

# Rounded from runs on real 3″ terrain.
CLIENT_BYTES, WORKER_BYTES = 2**29, 2**30
TERRAIN_BYTES_PER_CELL = 2.0
LAYER_BYTES_PER_CELL = 0.3
FLOW_BYTES_PER_VALUE = 3.3
BYTES_PER_SITE = 1500


def check_study(study: Study, full: bool) -> pd.DataFrame:
    """Return the table of `hydrodask.check`."""
    inputs = open_inputs(study)
    analysis = open_analysis_layers(study, inputs.layers.at_sites.countries)
    dams = read_lists(study, study.retrofit, inputs.dem.grid).warnings if study.retrofit else []
    if full := full or is_small(study, inputs):
        warnings = dry_run(study, lambda work: prepare_inputs(work, study, inputs))
    else:
        warnings = [*inputs.warnings, *ignored_keys(study), *_id_warnings(study, inputs)]
    rows = [*_river_rows(study, inputs), *describe_layers(study, inputs)]
    frame = pd.DataFrame(rows, columns=list(CHECK_COLUMNS), dtype=object).fillna("").astype(str)
    frame["warnings"] = [" ".join(row.get("warnings", ())) for row in rows]
    own = (warning for row in rows for warning in row.get("warnings", ()))
    frame.attrs = _needs(study, inputs) | {
        "name": study.name,
        "warnings": list(dict.fromkeys([*warnings, *analysis.warnings, *dams, *own])),
        "read_through": full,
        "missing_layers": inputs.layers.missing,
    }
    return frame


def _id_warnings(study: Study, inputs: Inputs) -> list[str]:
    pieces = getattr(inputs.rivers, "pieces", [])
    if not (study.discharge and study.discharge.reaches and 0 < len(pieces) <= MAX_PIECES_READ):
        return []
    return inputs.discharge.check_ids(
        np.concatenate([piece.read()["reach_id"] for piece in pieces])
    )


def _river_rows(study: Study, inputs: Inputs) -> Iterator[dict[str, Any]]:
    assert study.terrain is not None  # or the inputs would not have opened
    for key, opened, given in (
        ("terrain.dem", inputs.dem, study.terrain.dem),
        ("terrain.rivers", inputs.rivers, study.terrain.rivers),
    ):
        metadata, files = opened.describe(), len(opened.files)
        others = [text for name, text in metadata.items() if name not in CHECK_COLUMNS]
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
    cells = cells_of(inputs.dem)
    rasters = sum(map(bool, (layers.population, layers.land_cover, layers.exclusions)))
    sites = round(sites * inputs.area.share_of_dem())
    disk_bytes = (
        cells * (TERRAIN_BYTES_PER_CELL + rasters * LAYER_BYTES_PER_CELL)
        + flow_values(study, inputs) * FLOW_BYTES_PER_VALUE
        + sites * BYTES_PER_SITE
    )
    return {
        "sites": sites,
        "memory_bytes": CLIENT_BYTES + inputs.rivers.peak_memory_bytes,
        "worker_memory_bytes": WORKER_BYTES,
        "disk_bytes": round(disk_bytes),
    }
