"""Put a finished grid study's files into the output folder."""

import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from hydrodask.config.study import Study
from hydrodask.core.errors import HydrodaskError, InputError
from hydrodask.engine.output.manifest import OutputTransaction
from hydrodask.engine.output.tables import csv_bytes
from hydrodask.engine.publish import REPORT, commit_run, provenance, shared_names
from hydrodask.engine.store.folder import Folder
from hydrodask.engine.workspace import Workspace
from hydrodask.io.files import open_dataset
from hydrodask.methods.grid.datasets import potential_dataset, write_potential, write_runoff
from hydrodask.methods.grid.inputs.load_inputs import GridInputs, grid_section
from hydrodask.methods.grid.report import report_page
from hydrodask.methods.grid.results import POTENTIAL, TABLES, GridResults
from hydrodask.methods.grid.stages.assessment import GridAssessment
from hydrodask.methods.grid.stages.tables import notes, tabulate

RUNOFF = "runoff.nc"


def _stage(transaction: OutputTransaction, name: str, write: Callable[[str], None]) -> None:
    """Let a library write a file or folder locally, then add it. It may exceed the memory."""
    try:
        with tempfile.TemporaryDirectory(prefix="hydrodask-") as scratch:
            write(path := os.path.join(scratch, name))
            transaction.copy(path)
    except (OSError, RuntimeError) as error:  # the netCDF library raises either
        remedy = "Free some space in the temporary folder, or set TMPDIR; finished work is kept."
        raise HydrodaskError(name, f"cannot write: {error}", remedy) from error


def _attributes(output: Folder, name: str) -> dict[str, Any]:
    """Read the global attributes of an output file, or none if it is absent or unreadable."""
    if output.exists(name):
        with suppress(InputError), open_dataset(f"{output.url}/{name}", decode_cf=False) as dataset:
            return {"source": ""} | dataset.attrs
    return {}


def grid_files(output: Folder, study: Study, inputs: GridInputs) -> list[str]:
    """List every file that `publish` may write."""
    names = [f"grid_{name}.csv" for name in TABLES] + shared_names(output, "grid")
    names += [RUNOFF] if inputs.forcing.kind == "climate" else []
    return [*names, POTENTIAL[grid_section(study).format]]


def publish(work: Workspace, study: Study, done: GridAssessment) -> GridResults:
    transaction, runoff = OutputTransaction(work.manifest), done.water.runoff
    with work.timed("summarise"):
        tables, potential = tabulate(done), potential_dataset(study.name, done)
        for name, table in tables.items():
            transaction.file(
                f"grid_{name}.csv", csv_bytes(table)
            )  # a river study has a countries.csv too
        _stage(transaction, POTENTIAL[done.method.format], partial(write_potential, potential))
        # Left alone if it is the same, so that a river study on it keeps its finished work.
        if runoff and _attributes(work.output, RUNOFF).get("product") != runoff.entry.name:
            _stage(
                transaction,
                RUNOFF,
                partial(write_runoff, runoff, done.inputs.network, bool(done.inputs.forcing.snow)),
            )
    figures = done.figures() | {"notes": notes(tables["countries"], study.bbox is not None)}
    summary = provenance(work, study, "grid", figures, done.inputs.identities)
    transaction.file(REPORT, report_page(summary, done, tables))
    # An earlier run's potential in the other format would contradict the summary.
    commit_run(work, transaction, summary, POTENTIAL.values())
    return GridResults(str(work.output), summary, potential, **tables)
