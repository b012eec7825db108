"""Open every input of a river study, so that what is wrong shows before any long work."""

from dataclasses import dataclass
from typing import Any

from hydrodask.config.mistakes import study_warnings
from hydrodask.config.study import Study
from hydrodask.core.errors import InputError
from hydrodask.io.files import identify
from hydrodask.io.layers.load_layers import OpenLayers, open_layers
from hydrodask.io.raster.dem import Dem, open_dem
from hydrodask.methods.rivers.inputs.coverage import StudyArea, survey
from hydrodask.methods.rivers.inputs.discharge import DischargeSource, open_discharge
from hydrodask.methods.rivers.inputs.river_lines import Rivers, open_rivers


@dataclass(frozen=True)
class Inputs:
    dem: Dem
    rivers: Rivers
    discharge: DischargeSource
    layers: OpenLayers
    identities: dict[str, Any]  # of the files of each input that is given
    warnings: list[str]
    area: StudyArea
    coverage: dict[str, tuple[float, list[str]]]  # see `survey`


def open_inputs(study: Study) -> Inputs:
    if study.terrain is None:
        raise study.lacks("terrain.dem", '[terrain] dem = "dem.tif"')
    dem = open_dem(study.terrain.dem)
    discharge = open_discharge(study, dem.grid)
    rivers = open_rivers(study.terrain, dem)
    layers = open_layers(study)

    if study.discharge and study.discharge.reaches and not rivers.has_ids:
        cause = "'discharge.reaches' goes by reach id, and these rivers have no ids of their own"
        remedy = "Give the network that the series belong to as terrain.rivers, with its id_column."
        raise InputError(study.file, cause, remedy)

    warnings = [*study_warnings(study, "rivers"), *dem.warnings, *rivers.warnings]
    warnings += [*discharge.warnings, *layers.filter_warnings()]
    area = StudyArea(dem, study.bbox)
    coverage = survey(layers, area)
    warnings += [warning for _, found in coverage.values() for warning in found]
    if layers.population and not layers.at_sites.gdp_per_capita:
        warnings.append("With no layers.gdp_per_capita, resettling people costs nothing.")
    named: dict[str, Any] = {"dem": dem, "rivers": rivers, "discharge": discharge}
    named |= layers.by_name()
    identities = {name: identify(given.files) for name, given in named.items() if given}
    return Inputs(dem, rivers, discharge, layers, identities, warnings, area, coverage)
