"""Warn of what a study may well say by mistake, though it is valid."""

from hydrodask.config.preset_files import preset_defaults
from hydrodask.config.study import Study
from hydrodask.core.bbox import width_degrees
from hydrodask.core.errors import some

# A box across the antimeridian that is wider than this is more likely a slip.
WIDE_BOX_DEGREES = 90

_NATURE = ("threatened_species", "biomass", "species_richness", "range_size_rarity")
_AT_SITES = ("countries", "power_lines", "seismic_pga", "electricity_generation")
_OF_RIVERS = ("population", "gdp_per_capita", "land_cover", "soft_rock", "pumped_storage")
# The keys and sections that each method reads, beside its own section.
_READS = {
    "rivers": {
        *("preset", "terrain", "discharge", "exclusions", "inclusions", "method", "costs"),
        *(f"layers.{name}" for name in (*_OF_RIVERS, *_AT_SITES, *_NATURE, "hydro_generation")),
        "compute",
    },
    "glaciers": {
        *("preset", "terrain.dem", "costs", "layers.protected_areas", "layers.world_heritage"),
        *(f"layers.{name}" for name in (*_AT_SITES, "threatened_species")),
    },
    "grid": {"layers.hydro_generation"},
}
# What to write instead, by method and by key or section.
_INSTEAD = {
    ("rivers", "layers.protected_areas"): "To keep plants out, give it under [[exclusions]].",
    ("rivers", "layers.world_heritage"): "To keep plants out, give it under [[exclusions]].",
    ("glaciers", "method"): "Its settings go under [glaciers].",
    ("grid", "method"): "Its settings go under [grid].",
    ("grid", "costs"): "Its costs go under [grid.costs].",
    ("grid", "layers.protected_areas"): "It reads grid.protected.",
}


def study_warnings(study: Study, method: str) -> list[str]:
    """Warn of a box that seems inside out, and of what is set but that `method` does not read.

    What another method of the same study reads is no mistake.
    """
    sections = {"rivers": study.discharge or study.retrofit, "glaciers": study.glaciers}
    methods = {
        method,
        *(name for name, given in (sections | {"grid": study.grid}).items() if given),
    }
    read = set().union(*(_READS[name] for name in methods))
    ignored = [key for key in _given(study) if not {key, key.partition(".")[0]} & read]
    warnings = _boxes(study) + (_idle_in_rivers(study) if method == "rivers" else [])
    if ignored:
        steps = (step for key in ignored for step in (key, key.partition(".")[0]))
        remedies = dict.fromkeys(filter(None, (_INSTEAD.get((method, step)) for step in steps)))
        name = method.removesuffix("s")
        warnings.append(" ".join([f"The {name} method ignores {some(ignored, 20)}.", *remedies]))
    return warnings


def _given(study: Study) -> list[str]:
    """List the keys that the study sets. Each method has its own word on exclusions."""
    keys = ["preset"] * (study.preset != "paper") + ["inclusions"] * bool(study.inclusions)
    keys += [f"costs.{key}" for key in study.cost_overrides]
    for name in ("terrain", "layers", "method"):
        if section := getattr(study, name):
            defaults = {key: field.default for key, field in type(section).model_fields.items()}
            defaults |= preset_defaults(study.preset).get(name, {})
            keys += [f"{name}.{key}" for key, value in section if value != defaults[key]]
    return keys


def _boxes(study: Study) -> list[str]:
    boxes = {"bbox": study.bbox, "terrain.dem.bbox": study.terrain and study.terrain.dem.bbox}
    return [
        f"The west of {key} ({box[0]:g}) is beyond its east ({box[2]:g}), so it spans "
        f"{width_degrees(box):.4g}° across the antimeridian. If they are swapped, write "
        f"[{box[2]:g}, {box[1]:g}, {box[0]:g}, {box[3]:g}]."
        for key, box in boxes.items()
        if box and box[0] > box[2] and width_degrees(box) > WIDE_BOX_DEGREES
    ]


def _idle_in_rivers(study: Study) -> list[str]:
    given, terrain, flow = _given(study), study.terrain, study.discharge
    lines = terrain and terrain.rivers
    steady = flow and isinstance(flow.runoff, float) and not (flow.gauges or flow.stations)
    reasons = {
        "terrain.min_drainage_km2": lines and "the rivers are given, not derived",
        "terrain.snap_rivers": not lines and "there is no terrain.rivers",
        "method.scenario": not any(area.existing for area in study.exclusions)
        and "no exclusion is marked existing = true",
        "inclusions": not study.exclusions and "there is no exclusion to lift",
    }
    idle = {key: reason for key, reason in reasons.items() if reason and key in given}
    if flow and steady and (flow.start or flow.end):
        idle["discharge.start or end"] = "the runoff is one figure"
    return [f"{key} changes nothing: {reason}." for key, reason in idle.items()]
