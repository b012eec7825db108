"""Open the source of discharge that a study names."""

from hydrodask.config.discharge import Discharge, Runoff
from hydrodask.config.study import Study
from hydrodask.core.errors import InputError
from hydrodask.core.grid import Grid
from hydrodask.methods.rivers.inputs.discharge.corrected import corrected
from hydrodask.methods.rivers.inputs.discharge.gauged import Gauged, open_gauges
from hydrodask.methods.rivers.inputs.discharge.means import (
    FromNetwork,
    Means,
    UniformRunoff,
    network_means,
    with_regime,
)
from hydrodask.methods.rivers.inputs.discharge.per_reach import open_per_reach
from hydrodask.methods.rivers.inputs.discharge.routed import open_routed
from hydrodask.methods.rivers.inputs.discharge.runoff import open_runoff
from hydrodask.methods.rivers.inputs.discharge.series import DischargeSource
from hydrodask.methods.rivers.inputs.plausibility import far_gauge_warnings


def open_discharge(study: Study, grid: Grid) -> DischargeSource:
    """Open the study's gauges, series, grid or runoff. `grid` is the DEM's grid."""
    given = study.discharge or Discharge()
    rivers = study.terrain.rivers if study.terrain else None
    if given.reaches and rivers is None:
        cause = "discharge.reaches goes by reach id, and rivers derived from the DEM have their own"
        raise InputError(study.file, cause, "Give the network that it is for as terrain.rivers.")
    gauges = open_gauges(given, grid) if given.gauges or given.stations else None
    if gauges:
        places = {record.name: record.position for record in gauges.records if record.position}
        gauges.warnings.extend(far_gauge_warnings(places, grid.lonlat_bounds()))
    source: DischargeSource | Means
    if given.reaches:
        in_network = rivers and given.reaches.path == rivers.path and not given.reaches.variable
        source = (in_network and network_means(rivers)) or open_per_reach(given.reaches, given)
    elif given.grid:
        source = open_routed(given.grid, given, grid)
    elif isinstance(given.runoff, Runoff):
        source = open_runoff(given.runoff, given, grid)
    elif given.runoff:
        source = UniformRunoff(given.runoff)
    else:
        return _gauges_or_network(study, gauges, network_means(rivers))
    if isinstance(source, Means):
        return _with_means(source, gauges, given)
    return corrected(source, gauges) if gauges else source


def _with_means(means: Means, gauges: Gauged | None, given: Discharge) -> DischargeSource:
    source = with_regime(means, gauges)
    return corrected(source, gauges) if gauges and given.correct_means else source


def _gauges_or_network(
    study: Study, gauges: Gauged | None, means: FromNetwork | None
) -> DischargeSource:
    unscaled = [record for record in gauges.records if not record.area_km2] if gauges else []
    given = study.discharge or Discharge()
    if gauges and not unscaled and not (means and given.correct_means):
        if means:
            gauges.warnings.append(
                "Flow is scaled from the gauge by drainage area. To use the mean flows of "
                f"{means.files[0]} with the gauge's regime, also name it as discharge.reaches."
            )
        return gauges
    if means:
        return _with_means(means, gauges, given)
    if unscaled:
        cause = f"the gauge {unscaled[0].name} has no 'area_km2'"
        raise InputError(study.file, cause, "Add its drainage area, as in: area_km2 = 2210")
    raise study.lacks("discharge", '[[discharge.gauges]] path = "flow.csv", area_km2 = 2210')
