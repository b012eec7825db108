"""Every design at one place, with its costs or with what stopped it."""

import json
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import shapely
from distributed import Client

from hydrodask.config.loading import PathLike, Settings, StudyLike
from hydrodask.config.study import Study
from hydrodask.core.errors import InputError, some
from hydrodask.core.wording import for_reader
from hydrodask.engine.cluster.connect import ClusterOptions
from hydrodask.engine.objects.study import open_study
from hydrodask.engine.output.finished import differences, finished_summary, require_same_run
from hydrodask.engine.output.manifest import OutputTransaction
from hydrodask.engine.store.codec import load_table
from hydrodask.engine.workspace import Workspace, open_workspace
from hydrodask.methods.rivers.design.base import KINDS, DesignModel, Trial
from hydrodask.methods.rivers.design.block import Block
from hydrodask.methods.rivers.design.models import design_model
from hydrodask.methods.rivers.explain.nearby import larger_river_warnings, sites_near
from hydrodask.methods.rivers.explain.place import (
    Place,
    check_on_dem,
    nearest_river_cell,
    nearest_site,
)
from hydrodask.methods.rivers.explain.table import as_in_the_run, design_table, marked
from hydrodask.methods.rivers.explain.trials import best, measured_dams
from hydrodask.methods.rivers.inputs.load_inputs import Inputs, open_inputs
from hydrodask.methods.rivers.kernels.records import Outcome
from hydrodask.methods.rivers.kernels.search import flow_outcome
from hydrodask.methods.rivers.method import Assessment, assess_again
from hydrodask.methods.rivers.stages.prepare import Prepared, prepare_inputs
from hydrodask.methods.rivers.stages.tables import tabulate

PICTURE = "explain.png"
_OF_THE_DAM = (
    *("outcome", "why_not", "head_m", "wall_direction", "wall_m", "volume_m3", "flooded_km2"),
    *("displaced_people", "capacity_mw", "energy_gwh", "lcoe_usd_kwh"),
)


@dataclass(frozen=True, repr=False)
class Explanation:
    """The answer for one place. A notebook shows its picture.

    Attributes:
        summary: The place, and what became of it.
        designs: One row for each design.
        png: The picture, which is also in `explain.png`.
    """

    summary: dict[str, Any]
    designs: pd.DataFrame
    png: bytes

    def __repr__(self) -> str:
        lon, lat = self.summary["lon"], self.summary["lat"]
        return f"<Explanation of {lon:.4f}, {lat:.4f}: {len(self.designs)} designs>"

    def _repr_png_(self) -> bytes:
        return self.png

    def to_json(self) -> str:
        """The summary, with the rows of the table under `designs`."""
        return json.dumps(self.summary | {"designs": _rows(self.designs)}, indent=1)


@dataclass(frozen=True)
class _Answer:
    prepared: Prepared
    place: Place
    trials: list[Trial]
    designs: pd.DataFrame
    verdict: dict[str, Any]


def explain(
    study: StudyLike,
    at: tuple[float, float] | shapely.Point,
    *,
    crest: float | None = None,
    output: PathLike | None = None,
    settings: Settings | None = None,
    workers: int | None = None,
    scheduler: str | Client | None = None,
    cluster: PathLike | None = None,
) -> Explanation:
    """Try every design at the site nearest to a place, and draw the best in `explain.png`.

    Args:
        study: The study: its file, a dict or a `Study`.
        at: Longitude and latitude, in degrees; or a point in them, such as a plant's `geometry`.
        crest: An elevation in metres. With it, the one dam up to that crest is tried at the nearest
            river cell, whatever its height and volume.
        output, settings, workers, scheduler, cluster: As for `run`.

    Returns:
        The site's `summary`, its `designs` with their costs or the rule that each fails, and the
        picture as `png`.

    Raises:
        InputError: A file, setting or the place is wrong. With neither `settings` nor `crest`,
            also if the finished run in `output` has other settings or inputs.
        HydrodaskError: The folder is in use, the disk is full, or the workers failed.
    """
    from hydrodask.methods.rivers.explain.picture import draw  # matplotlib is slow to import

    cluster_options = ClusterOptions(workers, scheduler, cluster)
    loaded = open_study(study, settings, output, cluster_options)
    inputs = open_inputs(loaded)
    lon, lat = map(float, (at.x, at.y) if isinstance(at, shapely.Point) else at)
    check_on_dem(inputs.dem.grid, lon, lat)
    if crest is not None and not np.isfinite(crest):
        raise InputError(f"--crest {crest}", "it is not an elevation", "Give one in metres.")
    with open_workspace(loaded, output, cluster_options, [PICTURE]) as work:
        finished = finished_summary(work.output, "rivers")
        if crest is None and not settings:
            require_same_run(work.output, "rivers", loaded, inputs.identities)
        elif changes := differences(finished, loaded, inputs.identities):
            work.warn(f"This is not about the finished run: {some(changes)}.")
            finished = {}
        if crest is None:
            answer = _at_site(work, loaded, assess_again(work, loaded, inputs, finished), lon, lat)
        else:
            answer = _up_to_crest(work, loaded, inputs, lon, lat, float(crest))
        summary = _describe(answer.place, answer.prepared) | answer.verdict
        warnings = list(map(for_reader, work.warnings))
        summary |= {"missing_layers": inputs.layers.missing, "warnings": warnings}
        png = draw(loaded, answer.prepared, answer.place, answer.trials, summary)
        transaction = OutputTransaction(work.manifest)
        transaction.file(PICTURE, png)
        transaction.commit()
        summary["picture"] = f"{work.output}/{PICTURE}"
    return Explanation(summary, answer.designs, png)


def _at_site(work: Workspace, study: Study, done: Assessment, lon: float, lat: float) -> _Answer:
    place, model = nearest_site(done.prepared, lon, lat), design_model(study)
    if place.distance_m > study.method.site_spacing_km * 1e3:
        work.warn(f"The nearest site is {place.distance_m / 1e3:,.1f} km from that place.")
    block = Block(done.prepared.raster_stack, place.network, np.array([place.site]))
    has_water = _flow_outcome(place, model) == Outcome.FEASIBLE
    trials = measured_dams(model, block, place.flows) if has_water else []
    trials += model.try_diversions(block, place.flows)

    # Whether a candidate is built depends on its neighbours, so that is read from the run.
    tables = tabulate(work, study, done.prepared.flow, done.selection)
    site_id = int(place.node["site_id"])
    site, candidates = (
        frame[frame["site_id"] == site_id]
        for table in ("sites", "candidates")
        for frame in [load_table(tables.entry, f"{table}/{place.block}.parquet").to_pandas()]
    )
    outcomes = [name for kind in KINDS for name in (f"{kind}_outcome", f"why_no_{kind}")]
    designs = marked(design_table(trials, place, study), candidates)
    verdict = _rows(site[["site_id", *outcomes]])[0]
    within_m = place.distance_m + study.method.site_spacing_km * 1e3
    verdict["nearby"] = _rows(sites_near(tables, done.prepared.sites.blocks, lon, lat, within_m))
    work.warn(*larger_river_warnings(verdict["nearby"], float(place.flow["mean_m3s"])))
    return _Answer(done.prepared, place, trials, as_in_the_run(designs, verdict, study), verdict)


def _up_to_crest(
    work: Workspace, study: Study, inputs: Inputs, lon: float, lat: float, crest_m: float
) -> _Answer:
    prepared = prepare_inputs(work, study, inputs)
    place = nearest_river_cell(prepared, inputs.layers.at_sites, lon, lat)
    river_m = float(place.node["elevation_m"])
    if np.isnan(river_m):
        cause = "the DEM has no elevation at the nearest river cell"
        raise InputError(f"--at {lon} {lat}", cause, "Choose another place.")
    if crest_m <= river_m:
        cause = f"it is not above the river, which lies at {river_m:,g} m there"
        raise InputError(f"--crest {crest_m:g}", cause, "Give an elevation, not a height.")
    if place.distance_m > 1e3:
        work.warn(f"The nearest river is {place.distance_m / 1e3:,.1f} km from that place.")

    model = design_model(study).with_limits(max_storage_years=np.inf)
    model.heights_m = np.array([crest_m - river_m])
    block = Block(prepared.raster_stack, place.network, np.array([place.site]))
    trials = measured_dams(model, block, place.flows, max_wall_m=np.inf)
    if (dry := _flow_outcome(place, model)) != Outcome.FEASIBLE:
        trials = [replace(trial, outcome=dry) if trial.whole else trial for trial in trials]
    designs, chosen = design_table(trials, place, study), best(trials, model) or trials[0]
    row = _rows(designs[list(_OF_THE_DAM)])[[trial is chosen for trial in trials].index(True)]
    return _Answer(prepared, place, trials, designs, {"crest_m": crest_m, **row})


def _flow_outcome(place: Place, model: DesignModel) -> Outcome:
    outcome = flow_outcome(place.node, place.flow, model.method)
    dry = outcome == Outcome.FEASIBLE and not place.flow["turbined_m3s"] > 0
    return Outcome.NO_USABLE_FLOW if dry else Outcome(outcome)


def _describe(place: Place, prepared: Prepared) -> dict[str, Any]:
    node = place.node
    lon, lat = prepared.sites.blocks.grid.lonlat(node["row"], node["col"])
    described = {
        "reach_id": place.reach["reach_id"],
        "lon": float(lon),
        "lat": float(lat),
        "distance_m": place.distance_m,
        "elevation_m": node["elevation_m"],
        "drainage_km2": prepared.reaches.table["area_km2"].iat[place.reach["number"]],
        "mean_flow_m3s": place.flow["mean_m3s"],
    }
    return _rows(pd.DataFrame([described]))[0]


def _rows(frame: pd.DataFrame) -> list[dict[Any, Any]]:
    """Convert a frame to plain records, with None for what is missing."""
    return frame.astype(object).where(frame.notna(), None).to_dict("records")
