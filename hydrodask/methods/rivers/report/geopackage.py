"""The plants as a GeoPackage, for QGIS and other GIS."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import geopandas as gpd
import pyogrio
import shapely

from hydrodask.engine.output.manifest import Manifest, OutputTransaction
from hydrodask.engine.store.folder import Folder
from hydrodask.methods.rivers.results import Results

GEOPACKAGE = "plants.gpkg"
# Layer: its place in a footprint that has both, its dimension and its type of geometry.
_FOOTPRINTS = {"reservoirs": (0, 2, "MultiPolygon"), "pipes": (1, 1, "LineString")}


def write_geopackage(manifest: Manifest, results: Results) -> None:
    """Write plants, reservoirs and pipes. Each layer has one type of geometry, and may be empty."""
    with tempfile.TemporaryDirectory(prefix="hydrodask-") as scratch:
        path = Path(scratch, GEOPACKAGE)
        plants = results.plants.join(results.measures.drop(columns="site_id"))
        # A newer version of the format makes older QGIS warn.
        pyogrio.write_dataframe(
            plants, path, "plants", geometry_type="Point", dataset_options={"VERSION": "1.2"}
        )
        for number, part in enumerate(_footprints(manifest.folder, results)):
            both = part.geom_type == "GeometryCollection"
            for layer, (place, dimension, geometry) in _FOOTPRINTS.items():
                shapes = part.geometry.where(~both, part.geometry.get_geometry(place))
                pyogrio.write_dataframe(
                    part.set_geometry(shapes)[shapely.get_dimensions(shapes.values) == dimension],
                    path,
                    layer,
                    geometry_type=geometry,
                    promote_to_multi=geometry.startswith("Multi"),
                    append=number > 0,
                )
        if results.river_effects is not None:
            pyogrio.write_dataframe(
                results.river_effects, path, "river_effects", geometry_type="LineString"
            )
        transaction = OutputTransaction(manifest)
        transaction.copy(path)
        transaction.commit()


def _footprints(output: Folder, results: Results) -> Iterator[gpd.GeoDataFrame]:
    """Yield the footprints; those of a large study a part at a time."""
    parts = output / "footprints.parquet"
    if not parts.fs.isdir(parts.path):
        yield results.footprints
        return
    for name in parts.names():
        yield gpd.read_parquet(f"{parts.path}/{name}", filesystem=parts.fs)
