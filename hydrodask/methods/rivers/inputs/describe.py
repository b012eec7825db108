"""Describe how each of a study's layers was read, for `hydrodask check`."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from hydrodask.config.base import Source
from hydrodask.config.study import Study
from hydrodask.core.errors import some
from hydrodask.core.grid import LONLAT, parse_crs, project_bounds
from hydrodask.io.layers.areas import Areas, box_around, open_areas, open_raster_or_vectors
from hydrodask.io.layers.countries import Borders, ByCountry, match_countries, read_generation_gwh
from hydrodask.io.layers.land_cover import LandCoverMap
from hydrodask.io.layers.load_layers import Population, SiteValue
from hydrodask.io.raster.rasters import Raster
from hydrodask.io.vector.vectors import Vectors, shared_boxes
from hydrodask.methods.rivers.inputs.coverage import StudyArea, partial_warnings
from hydrodask.methods.rivers.inputs.load_inputs import Inputs

Metadata = dict[str, Any]
_UNITS = {"gdp_per_capita": "USD", "seismic_pga": "m/s2"}


def describe_layers(study: Study, inputs: Inputs) -> Iterator[Metadata]:
    """Yield each layer's metadata. Those that only the report reads are opened too."""
    opened, borders = inputs.layers.by_name(), inputs.layers.at_sites.countries
    named: dict[str, tuple[Any, Any]] = {
        f"layers.{name}": (given, opened.get(name) or _open(name, given))
        for name, given in study.layers
        if given is not None
    }
    for kind in ("exclusions", "inclusions"):
        for number, area in enumerate(getattr(study, kind)):
            named[f"{kind}.{number}"] = area, open_areas(area, area.buffer_km)
    for key, (given, layer) in named.items():
        metadata: Metadata = {"input": key, "path": getattr(given, "path", "")}
        metadata["units"] = getattr(given, "units", None) or _UNITS.get(key.partition(".")[2], "")
        surveyed = inputs.coverage.get(key)
        metadata |= _metadata(key, layer, inputs.area, borders, surveyed)
        if getattr(given, "where", None):
            metadata["understood"] += f", filtered by {given.where}"
        yield metadata


def _open(name: str, given: Source) -> ByCountry | Raster | Vectors:
    if name.endswith("_generation"):
        return read_generation_gwh(given, hydro=name == "hydro_generation")
    return open_raster_or_vectors(given)


def _metadata(
    key: str,
    layer: Any,
    area: StudyArea,
    borders: Borders | None,
    surveyed: tuple[float, list[str]] | None,
) -> Metadata:
    def raster(source: Raster, understood: str) -> Metadata:
        share = surveyed[0] if surveyed else area.raster_share(source)
        if not surveyed and isinstance(layer, Areas):  # whose nodata means outside the areas
            share = area.share(area.extent(source))
        warnings = surveyed[1] if surveyed else partial_warnings(key, share, "it has no value")
        metadata = {name: source.describe()[name] for name in ("crs", "resolution")}
        return metadata | _covering(share) | {"understood": understood, "warnings": warnings}

    match layer:
        case Population():
            return raster(layer.raster, "a density" if layer.per_km2 else "people in each cell")
        case LandCoverMap():
            return raster(layer.raster, f"classes in the legend {layer.legend}")
        case SiteValue(values=Raster() as source) | (Raster() as source):
            return raster(source, "a raster")
        case SiteValue(table=ByCountry() as table) | (ByCountry() as table):
            return _table(key, table, borders, area)
        case SiteValue():
            return {"understood": f"{layer.values:g} everywhere"}
        case Areas(source=Raster() as source):
            return raster(source, "the cells that are not zero")
        case Areas(source=Vectors() as features):
            widened = f", widened by {layer.buffer_km:g} km" * (layer.buffer_km > 0)
            return _vectors(key, features, area, widened)
        case Borders():
            share = area.share(pd.notna(_countries(layer, area)))
            metadata = _vectors(key, layer.vectors, area, f", named by {layer.column}")
            warnings = partial_warnings(key, share, "plants have no country")
            return metadata | _covering(share) | {"warnings": warnings}
    return _vectors(key, layer, area, "")


def _covering(share: float) -> Metadata:
    return {"coverage": f"{share:.0%} of the study area"}


def _countries(borders: Borders, area: StudyArea) -> Any:
    return borders.country_at(*area.points) if len(area.points[0]) else []


def _vectors(key: str, features: Vectors, area: StudyArea, more: str) -> Metadata:
    count = sum(part.count for part in features.parts)
    crs = ", ".join(dict.fromkeys(parse_crs(part.crs).name for part in features.parts))
    metadata: Metadata = {"understood": f"{count:,} features{more}", "crs": crs}
    if len(area.points[0]):
        extents = [project_bounds(part.bounds, part.crs, LONLAT) for part in features.parts]
        if not any(shared_boxes(extent, box_around(*area.points)) for extent in extents):
            metadata["warnings"] = [f"{key} has no feature in the study area."]
    return metadata


def _table(key: str, table: ByCountry, borders: Borders | None, area: StudyArea) -> Metadata:
    metadata: Metadata = {"understood": table.note, "period": str(table.year or "")}
    if borders is None:
        return metadata | {"warnings": [f"{table.file} is by country, and needs layers.countries."]}
    values, unmatched = match_countries(table, borders)
    metadata["coverage"] = f"{len(values):,} of {len(values) + len(unmatched):,} countries"
    if lacking := sorted(set(unmatched) & set(_countries(borders, area))):
        metadata["warnings"] = [f"{key} has no figure for {some(lacking)}."]
    return metadata
