"""Open the layers that only the analyses read. They change no plant."""

import re
from dataclasses import dataclass
from typing import Any

from hydrodask.config.base import Source
from hydrodask.config.study import Study
from hydrodask.core.errors import InputError
from hydrodask.io.files import find_files, identify
from hydrodask.io.layers.countries import (
    Borders,
    Matched,
    generation_by_country,
)
from hydrodask.io.raster import rasters
from hydrodask.io.raster.rasters import Raster, open_raster
from hydrodask.io.units import UNITS, plain
from hydrodask.io.vector import vectors
from hydrodask.io.vector.vectors import Vectors, open_vectors


@dataclass(frozen=True)
class NatureLayers:
    biomass: Raster | None
    threatened_species: Raster | Vectors | None
    species_richness: Raster | None
    range_size_rarity: Raster | None
    pumped_storage: Vectors | None

    def given(self) -> dict[str, Any]:
        return {name: layer for name, layer in vars(self).items() if layer}


@dataclass(frozen=True)
class AnalysisLayers:
    nature: NatureLayers
    carbon_t_ha: float  # for each unit of the biomass layer
    generation_gwh: dict[str, Matched]  # by the name of the layer
    identities: dict[str, Any]
    warnings: list[str]


def open_analysis_layers(study: Study, borders: Borders | None) -> AnalysisLayers:
    given = study.layers
    nature = NatureLayers(
        open_raster(given.biomass) if given.biomass else None,
        _raster_or_ranges(given.threatened_species) if given.threatened_species else None,
        open_raster(given.species_richness) if given.species_richness else None,
        open_raster(given.range_size_rarity) if given.range_size_rarity else None,
        open_vectors(given.pumped_storage) if given.pumped_storage else None,
    )
    files = {name: layer.files for name, layer in nature.given().items()}
    generation_gwh = {}
    for name in ("electricity_generation", "hydro_generation"):
        if source := getattr(given, name):
            generation_gwh[name] = generation_by_country(source, borders, "hydro" in name)
            files[name] = [source.path]
    warnings = []
    if given.biomass and not given.biomass.units:
        warnings.append(
            "layers.biomass names no units, and is taken as tonnes of carbon a hectare. "
            'Say so with units = "tC/ha", or give units = "t/ha" for dry biomass.'
        )
    identities = {name: identify(paths) for name, paths in files.items()}
    return AnalysisLayers(nature, _carbon_t_ha(given.biomass), generation_gwh, identities, warnings)


def _raster_or_ranges(source: Source) -> Raster | Vectors:
    first = find_files(source.path, rasters.SUFFIXES + vectors.SUFFIXES)[0]
    is_ranges = first.partition("?")[0].lower().endswith(vectors.SUFFIXES)
    return open_vectors(source) if is_ranges else open_raster(source)


def _carbon_t_ha(source: Source | None) -> float:
    if not (source and source.units):
        return 1.0
    spelt = plain(re.sub(r"(ha|m)(?=\^?-[12])", r" \1", source.units.lower()))
    if factor := UNITS["tC/ha"].get(spelt):
        return factor
    remedy = "Use tC/ha or kgC/m2 for carbon, and t/ha or kg/m2 for dry biomass."
    raise InputError(source.path, f"'{source.units}' are not units of biomass", remedy)
