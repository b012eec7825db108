"""Protected areas, power lines, lakes and reservoirs: OpenStreetMap, as Overture publishes it."""

from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from hydrodask.api.fetch.region import either_side, square_degrees
from hydrodask.api.fetch.shapes import count, exclusion, write_shapes
from hydrodask.api.fetch.source import Download, Job, Source
from hydrodask.api.fetch.sources.overture_files import read_features
from hydrodask.core.grid import Bounds
from hydrodask.io.vector.vectors import repaired, widened

PARKS, LINES, WATER = "protected_areas.gpkg", "power_lines.gpkg", "lakes.gpkg"
STRICT_CLASSES = ("strict_nature_reserve", "wilderness_area", "national_park")
STRICT_CATEGORIES = ("1", "1a", "1b", "2")  # OpenStreetMap's protect_class for IUCN Ia, Ib and II
LINE_MARGINS_M = (50e3, 200e3, 600e3)  # tried in turn, until one holds a line
LARGE_LAKE_KM2 = 100
POND_DEGREES = 0.002  # narrower lakes are left out
_EQUAL_AREA = "EPSG:6933"


class _Overture(Source):
    licence = "ODbL 1.0: an extract that is published stays under it"
    credit = "© OpenStreetMap contributors, Overture Maps Foundation."

    def estimate_mb(self, job: Job) -> float:
        return 20 + 20 * square_degrees(job.extent)


class ProtectedAreas(_Overture):
    name, files = "protected-areas", (PARKS,)
    title = "Overture Maps, protected areas"
    caveat = (
        "OpenStreetMap's parks are not the World Database on Protected Areas (WDPA): many are "
        "missing, their classes only resemble the IUCN's, and none marks World Heritage."
    )

    def download(self, job: Job, into: Path) -> Download:
        found, download = read_features(
            job.web, "land_use", job.extent, lambda rows: rows["subtype"] == "protected"
        )
        category = _tag(found, "protect_class").str.lower()
        strict = found["class"].isin(STRICT_CLASSES) | category.isin(STRICT_CATEGORIES)
        found = found.assign(protection_title=_tag(found, "protection_title"), strict=strict * 1)
        write_shapes(into / PARKS, found := _clipped(_polygons(found), job.extent))
        warning = (
            "OpenStreetMap has no national park or strict reserve here. That does not show that "
            "nothing is protected: check the WDPA."
        )
        return replace(download, warnings=[warning] * (not found["strict"].any()))

    def study_lines(self, folder: Path) -> dict[str, str]:
        how = (
            "# Strict: national parks, wilderness and strict reserves, like IUCN Ia, Ib and II.\n"
            "# Without `where`, every protected area is excluded, and indigenous land too.\n"
        )
        return {"exclusions": how + exclusion(folder / PARKS, "protected areas", "strict = 1")}


class PowerLines(_Overture):
    name, files = "power-lines", (LINES,)
    title = "Overture Maps, power lines"

    def download(self, job: Job, into: Path) -> Download:
        def wanted(rows: pd.DataFrame) -> pd.Series:
            return (rows["subtype"] == "power") & (rows["class"] == "power_line")

        for margin_m in LINE_MARGINS_M:
            box = widened(job.extent, margin_m)
            found, download = read_features(job.web, "infrastructure", box, wanted)
            found = _clipped(found.assign(voltage=_tag(found, "voltage")), box)
            if len(found):
                break
        write_shapes(into / LINES, found)
        warning = (
            f"OpenStreetMap has no power line within {margin_m / 1e3:g} km, so the study has "
            "none, and no plant pays for its line to the grid."
        )
        return replace(download, warnings=[warning] * found.empty)

    def study_lines(self, folder: Path) -> dict[str, str]:
        if not count(folder / LINES):
            return {"layers": "# It has none near here."}
        return {"layers": f'power_lines = "{LINES}"'}


class Lakes(_Overture):
    name, files = "lakes", (WATER,)
    title = "Overture Maps, lakes and reservoirs"

    def download(self, job: Job, into: Path) -> Download:
        def wanted(rows: pd.DataFrame) -> pd.Series:
            span = np.maximum(rows["xmax"] - rows["xmin"], rows["ymax"] - rows["ymin"])
            # Water with no finer tag, as many lakes are, has the subtype `water`.
            lake = rows["subtype"].isin(["lake", "water"]) & (span >= POND_DEGREES)
            return lake | (rows["subtype"] == "reservoir") & (rows["class"] == "reservoir")

        found, download = read_features(job.web, "water", job.extent, wanted)
        found = _polygons(found)
        found = found.assign(area_km2=found.to_crs(_EQUAL_AREA).area / 1e6)
        write_shapes(into / WATER, _clipped(found, job.extent))
        return download

    def study_lines(self, folder: Path) -> dict[str, str]:
        large = f"subtype != 'reservoir' and area_km2 >= {LARGE_LAKE_KM2}"
        lakes = exclusion(folder / WATER, "large lakes", large)
        built = exclusion(folder / WATER, "reservoirs", "subtype = 'reservoir'", "existing = true")
        return {"exclusions": f"{lakes}\n{built}"}


def _tag(found: gpd.GeoDataFrame, key: str) -> pd.Series:
    return pd.Series([tags.get(key) for tags in found["tags"]], found.index, "string")


def _polygons(found: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    found = found[shapely.get_dimensions(found.geometry.to_numpy()) == 2]
    return found.set_geometry(repaired(found.geometry.to_numpy()), crs=found.crs)


def _clipped(found: gpd.GeoDataFrame, box: Bounds) -> gpd.GeoDataFrame:
    """Cut shapes to a box: a marine park can span an ocean."""
    mask = shapely.union_all([shapely.box(*side) for side in either_side(box)])
    found = found.drop(columns="tags")
    return found.clip(mask, keep_geom_type=True).sort_values("id") if len(found) else found
