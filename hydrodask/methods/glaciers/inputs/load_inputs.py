"""Open every input of a glacier study, so that what is wrong shows before any long work."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from hydrodask.config.glaciers import Glaciers
from hydrodask.config.study import Study
from hydrodask.core.errors import InputError
from hydrodask.engine.dry_run import MAX_CELLS, cells_of
from hydrodask.engine.store.cache import digest
from hydrodask.io.files import find_files, identify
from hydrodask.io.layers.countries import (
    generation_by_country,
)
from hydrodask.io.raster.dem import Dem, open_dem
from hydrodask.io.vector.vectors import Vectors, open_vectors
from hydrodask.methods.glaciers.inputs.outlines import OutlineFiles, open_outlines
from hydrodask.methods.glaciers.inputs.runoff import GlacierRunoff, open_runoff
from hydrodask.methods.glaciers.inputs.series import SUFFIXES, read_lowest_elevations
from hydrodask.methods.glaciers.inputs.surroundings import Surroundings, open_surroundings
from hydrodask.methods.glaciers.inputs.thickness import Thickness, open_thickness

MAX_IDENTITIES = 200  # of one input, listed in the summary
MAX_GLACIERS = 100  # of a small study


@dataclass(frozen=True)
class GlacierInputs:
    rules: Glaciers
    dem: Dem
    head_dem: Dem | None
    outlines: OutlineFiles
    thickness: Thickness | None
    centre_lines: Vectors | None
    runoff: GlacierRunoff
    lowest_elevations: pd.DataFrame | None
    surroundings: Surroundings
    national_gwh: dict[str, dict[str, float]]  # by table, then by country
    identities: dict[str, Any]

    @property
    def missing_layers(self) -> list[str]:
        layers = self.surroundings.by_name()
        return [name for name in layers if not layers[name] and name != "basins"]

    @property
    def is_small(self) -> bool:
        """Whether one process surveys the glaciers in a matter of seconds."""
        glaciers = sum(part.count for part in self.outlines.vectors.parts)
        cells = sum(cells_of(dem) for dem in (self.dem, self.head_dem) if dem)
        return glaciers <= MAX_GLACIERS and cells <= MAX_CELLS


def open_glacier_inputs(study: Study) -> GlacierInputs:
    if (rules := study.glaciers) is None:
        raise study.lacks("glaciers", '[glaciers] outlines = "outlines.gpkg", runoff = 1800')
    if study.terrain is None:
        raise study.lacks("terrain.dem", '[terrain] dem = "dem.tif"')
    dem, outlines = open_dem(study.terrain.dem), open_outlines(rules.outlines)
    head_dem = open_dem(rules.head_dem) if rules.head_dem else None
    thickness = open_thickness(rules.thickness) if rules.thickness else None
    centre_lines = open_vectors(rules.centre_lines) if rules.centre_lines else None
    runoff, surroundings = open_runoff(rules), open_surroundings(study, rules)
    has_basins = rules.basins or all(part.column("basin") for part in outlines.vectors.parts)
    several = runoff.keyed_by == "basin" and len(runoff.mean) > 1
    if several and not (has_basins or getattr(rules.runoff, "basin", None)):
        cause = "it has several basins, and nothing says which one a glacier is in"
        remedy = (
            f'Name it: runoff = {{ path = "…", basin = "{runoff.mean.index[0]}" }}. '
            "Or give glaciers.basins, or the outlines a column 'basin'."
        )
        raise InputError(runoff.files[0], cause, remedy)

    opened: dict[str, Any] = {"dem": dem, "head_dem": head_dem, "outlines": outlines}
    opened |= {"thickness": thickness, "centre_lines": centre_lines, "runoff": runoff}
    opened |= surroundings.by_name()
    files = {name: given.files for name, given in opened.items() if given}
    lowest = None
    if rules.lowest_elevation:
        lowest = read_lowest_elevations(rules.lowest_elevation)
        files["lowest_elevation"] = find_files(rules.lowest_elevation.path, SUFFIXES)
    national_gwh = {}
    tables = {"consumption": rules.consumption, "renewable_output": rules.renewable_output}
    tables["electricity_generation"] = study.layers.electricity_generation
    for name, source in tables.items():
        if source:
            national_gwh[name] = generation_by_country(source, surroundings.shared.countries).values
            files[name] = [source.path]
    return GlacierInputs(
        rules,
        dem,
        head_dem,
        outlines,
        thickness,
        centre_lines,
        runoff,
        lowest,
        surroundings,
        national_gwh,
        {name: identify(paths) for name, paths in files.items()},
    )


def abridged(identities: dict[str, Any]) -> dict[str, Any]:
    """Shorten the lists of files for the summary, since there may be one for every glacier."""
    return {
        name: files[:MAX_IDENTITIES]
        + [{"files": len(files), "digest": digest(files)}] * (len(files) > MAX_IDENTITIES)
        for name, files in identities.items()
    }
