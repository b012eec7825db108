"""The plants as a GeoPackage, for QGIS and other GIS."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import geopandas as gpd
import pyogrio

from hydrodask.engine.output.manifest import Manifest, OutputTransaction
from hydrodask.engine.store.folder import Folder
from hydrodask.methods.rivers.results import Results

GEOPACKAGE = "plants.gpkg"
# Layer: the kind of plant, and its type of geometry.
_FOOTPRINTS = {"reservoirs": ("dam", "MultiPolygon"), "pipes": ("diversion", "LineString")}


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
            for layer, (kind, geometry) in _FOOTPRINTS.items():
                pyogrio.write_dataframe(
                    part[part["kind"] == kind],
                    path,
                    layer,
                    geometry_type=geometry,
                    promote_to_multi=geometry.startswith("Multi"),
                    append=number > 0,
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
