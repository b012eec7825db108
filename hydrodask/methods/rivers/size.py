"""How large a river study is, judged before any of it is read."""

from hydrodask.config.study import Study
from hydrodask.engine.dry_run import MAX_CELLS, cells_of
from hydrodask.io.remote import is_url
from hydrodask.methods.rivers.inputs.load_inputs import Inputs

# The limits of a small study, beside `MAX_CELLS`.
MAX_FETCHED_CELLS, MAX_ROUTING_BYTES, MAX_FLOW_VALUES = 10_000_000, 2**29, 100_000_000
REACHES_PER_SITE_KM = 0.16  # reaches ÷ (sites × their spacing), from runs on real 3″ terrain


def is_small(study: Study, inputs: Inputs) -> bool:
    """Return whether one process prepares the study in a matter of seconds."""
    most_cells = MAX_FETCHED_CELLS if any(map(is_url, inputs.dem.files)) else MAX_CELLS
    return (
        cells_of(inputs.dem) <= most_cells
        and inputs.rivers.peak_memory_bytes <= MAX_ROUTING_BYTES
        and flow_values(study, inputs) <= MAX_FLOW_VALUES
    )


def flow_values(study: Study, inputs: Inputs) -> int:
    """Estimate how many values of discharge the store will hold."""
    spacing_km = study.method.site_spacing_km
    sites = inputs.rivers.expected_sites(spacing_km)
    return inputs.discharge.values(round(sites * spacing_km * REACHES_PER_SITE_KM))
