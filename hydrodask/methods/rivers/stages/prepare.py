"""The prepare stage: from a study's files to what evaluation reads."""

from dataclasses import dataclass, replace
from typing import Any

from hydrodask.config.study import Study
from hydrodask.engine.terrain import store_terrain
from hydrodask.engine.workspace import Workspace
from hydrodask.methods.rivers.design.models import design_model, ignored_keys
from hydrodask.methods.rivers.design.tile_pool import RasterStack
from hydrodask.methods.rivers.inputs.discharge.gauged import Gauged
from hydrodask.methods.rivers.inputs.load_inputs import Inputs
from hydrodask.methods.rivers.inputs.routing import DerivedRivers
from hydrodask.methods.rivers.network.build import ReachesAndTerrain, fit_network
from hydrodask.methods.rivers.network.derive import derive_network
from hydrodask.methods.rivers.network.reaches import Reaches, trace_reaches
from hydrodask.methods.rivers.size import is_small
from hydrodask.methods.rivers.stages.blocks import cut_blocks
from hydrodask.methods.rivers.stages.flow import StoredFlow, flow_warnings, reduce_flow
from hydrodask.methods.rivers.stages.landmarks import Landmarks, store_landmarks
from hydrodask.methods.rivers.stages.layers import store_layers
from hydrodask.methods.rivers.stages.series import store_series
from hydrodask.methods.rivers.stages.sites import Sites, describe_sites

LARGE_DEM_CELLS = 150_000_000  # which take a while to copy


@dataclass(frozen=True)
class Prepared:
    raster_stack: RasterStack
    reaches: Reaches
    flow: StoredFlow
    sites: Sites
    landmarks: Landmarks


def prepare_inputs(work: Workspace, study: Study, inputs: Inputs) -> Prepared:
    work.runner.small = is_small(study, inputs)
    work.warn(*inputs.warnings, *ignored_keys(study))
    model = design_model(study)
    cache_key = [study.discharge, inputs.identities["discharge"]]
    reaches, terrain = _store_network(work, study, inputs, cache_key)
    flow = reduce_flow(
        work, store_series(work, inputs.discharge, reaches, cache_key, terrain), model
    )
    if not isinstance(inputs.discharge, Gauged):  # a gauge is judged as it is read
        work.warn(*flow_warnings(flow, reaches))
    raster_stack = store_layers(work, study, inputs, terrain)
    landmarks = store_landmarks(work, study, inputs, terrain, model.spares_lakes)
    if model.spares_lakes:
        raster_stack = replace(raster_stack, lake_width=landmarks.lakes)
    if model.simulates and study.method.active_storage_share and not flow.series.seasonal:
        work.warn(
            "This flow has no true seasons, so no reservoir is operated: storage earns nothing."
        )
    sites = describe_sites(work, study, inputs, cut_blocks(work, study, reaches, terrain))
    return Prepared(raster_stack, reaches, flow, sites, landmarks)


def _store_network(
    work: Workspace, study: Study, inputs: Inputs, discharge_key: Any
) -> ReachesAndTerrain:
    given, files, rivers = study.terrain, inputs.identities, inputs.rivers
    assert given is not None  # or the inputs would not have opened
    dem_key = [given.dem, files["dem"]]
    routing_key = [given.flow_directions, files.get("rivers")]
    if isinstance(rivers, DerivedRivers):
        terrain = store_terrain(work, inputs.dem, dem_key)
        return derive_network(work, given, rivers, terrain, files.get("rivers"))
    # Tracing is quick, and shows loops before a large DEM is read.
    traced = trace_reaches(work, rivers, inputs.dem.grid, [given.rivers, files["rivers"]])
    large = inputs.dem.grid.window.size > LARGE_DEM_CELLS
    final = "next_id" in rivers.columns and not rivers.needs_routing
    if large and final and not inputs.discharge.needs_elevations:
        # These reaches are likely to stay, so ids that match no discharge can show as early.
        store_series(work, inputs.discharge, traced, discharge_key)
    terrain = store_terrain(work, inputs.dem, dem_key)
    return fit_network(work, rivers, traced, terrain, routing_key)
