"""The analyses that `hydrodask.analysis` exports."""

from hydrodask.methods.rivers.analysis.base import Analysis
from hydrodask.methods.rivers.analysis.nature import (
    biomass,
    hotspots,
    pumped_storage,
    threatened_species,
)
from hydrodask.methods.rivers.analysis.potential import (
    corrected_costs,
    funnel,
    plant_mix,
    supply_curves,
    trend,
)
from hydrodask.methods.rivers.analysis.regions import continents, countries, development_stage

__all__ = [
    "Analysis",
    "biomass",
    "continents",
    "corrected_costs",
    "countries",
    "development_stage",
    "funnel",
    "hotspots",
    "plant_mix",
    "pumped_storage",
    "supply_curves",
    "threatened_species",
    "trend",
]
