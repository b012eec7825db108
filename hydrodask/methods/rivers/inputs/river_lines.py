"""The rivers of a study: lines in any layout, or none, to be derived from the DEM."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import shapely

from hydrodask.config.terrain import RiverSource, Terrain
from hydrodask.core.errors import InputError, some
from hydrodask.core.grid import LONLAT, WGS84, Bounds, Grid, parse_crs, project, project_bounds
from hydrodask.io.raster.rasters import Raster
from hydrodask.io.vector.vectors import VectorFile, open_vectors, shared_boxes
from hydrodask.io.vector.where import matches
from hydrodask.methods.rivers.inputs.river_files import (
    LINES_PER_PIECE,
    RiverPiece,
    find_columns,
    km2_per_unit,
    stated_area_units,
)
from hydrodask.methods.rivers.inputs.routing import (
    DerivedRivers,
    Routing,
    derived_rivers,
    open_routing,
)

# Up to this many rows are checked on opening. Workers check the others as they read them.
ROWS_CHECKED_AT_ONCE = 100_000
SAMPLE_LINES = 2000
BYTES_PER_REACH = 400  # on the client, while it links them
_LAYOUTS = {("comid", "nextdownid"): "MERIT-Basins", ("hyriv_id", "next_down"): "HydroRIVERS"}


@dataclass(frozen=True)
class RiverLines:
    name: str
    files: list[str]
    pieces: list[RiverPiece]
    routing: Routing | None = None
    snap: bool | None = None  # None: if they rise downstream
    warnings: list[str] = field(default_factory=list)
    area_units: str | None = None  # if they are stated

    @property
    def columns(self) -> dict[str, str]:
        return self.pieces[0].columns

    @property
    def has_ids(self) -> bool:
        return "reach_id" in self.columns

    @property
    def count(self) -> int:
        return sum(piece.file.count for piece in self.pieces if piece.start == 0)

    @property
    def layout(self) -> str:
        names = tuple(self.columns.get(ours, "").lower() for ours in ("reach_id", "next_id"))
        return _LAYOUTS.get((names[0], names[1]), "lines")

    @property
    def needs_routing(self) -> bool:
        """Guess whether flow is to be routed, assuming that all but MERIT-Basins need snapping."""
        snapped = self.layout != "MERIT-Basins" if self.snap is None else self.snap
        return snapped or "area_km2" not in self.columns

    @property
    def peak_memory_bytes(self) -> int:
        routing_bytes = self.routing.memory_bytes if self.routing and self.needs_routing else 0
        return max(self.count * BYTES_PER_REACH, routing_bytes)

    def describe(self) -> dict[str, str]:
        return {
            "layout": f"{self.layout} ({some(self.columns.values()) or 'no known columns'})",
            "crs": parse_crs(self.pieces[0].crs).name,
            "size": f"{self.count:,} reaches",
        }

    def expected_sites(self, spacing_km: float) -> int:
        """Estimate the number of sites from the lengths of a sample of lines on the DEM."""
        assert self.routing is not None
        firsts = (piece for piece in self.pieces if piece.start == 0)
        return round(sum(_sites(piece, self.routing.grid, spacing_km) for piece in firsts))


Rivers = RiverLines | DerivedRivers


def open_rivers(terrain: Terrain, dem: Raster) -> Rivers:
    if terrain.rivers is None:
        return derived_rivers(terrain, dem)
    source = terrain.rivers
    vectors = open_vectors(source, default_crs=LONLAT)  # MERIT-Basins often comes with no .prj
    wholes: list[RiverPiece] = []
    for part in vectors.parts:
        before = wholes[-1].rows_before + wholes[-1].file.count if wholes else 0
        columns = find_columns(part, source)
        to_km2 = km2_per_unit(columns, source)
        wholes.append(RiverPiece(part, 0, columns, source.where, before, to_km2))
        _require_alike(wholes[0], wholes[-1])
    if sum(part.count for part in vectors.parts) <= ROWS_CHECKED_AT_ONCE:
        wholes = _checked(wholes)
    pieces = [
        replace(whole, start=start)
        for whole in wholes
        if _box_of(dem.grid, whole.file)
        for start in range(0, whole.file.count, LINES_PER_PIECE)
    ]
    if not pieces:
        raise outside_dem(source.path, dem.grid)
    routing = open_routing(terrain, dem)
    files, warnings = vectors.files + routing.files, _assumptions(pieces[0], source)
    units = stated_area_units(pieces[0].columns.get("area_km2", ""), source)
    return RiverLines(source.path, files, pieces, routing, terrain.snap_rivers, warnings, units)


def outside_dem(name: str, grid: Grid) -> InputError:
    box = ", ".join(f"{edge:.2f}" for edge in grid.lonlat_bounds())
    cause = f"none of its reaches lies wholly inside the DEM (west, south, east, north: {box})"
    return InputError(name, cause, "Use the network of that region, and check both files' CRS.")


def _require_alike(first: RiverPiece, whole: RiverPiece) -> None:
    path = whole.file.path
    sample = whole.file.read(columns=[], max_features=100).geometry.dropna().to_numpy()
    if len(sample) and not (shapely.get_dimensions(sample) == 1).any():
        remedy = 'Give the river lines alone, with a glob such as "riv_*.shp" if need be.'
        raise InputError(path, "it holds points or areas, not lines", remedy)
    if first.columns.keys() != whole.columns.keys():
        cause = f"its columns ({some(whole.file.columns, 12)}) are not those of {first.file.path}"
        raise InputError(path, cause, "Give files of one layout.")


def _checked(wholes: list[RiverPiece]) -> list[RiverPiece]:
    """Check every row's values. Ids that are text get numbers, in alphabetical order."""
    if not wholes[0].columns:
        return wholes
    frames = [whole.rows(None, read_geometry=False) for whole in wholes]
    if "reach_id" in wholes[0].columns:
        pairs = zip(frames, wholes, strict=True)
        ids = pd.concat([frame[whole.columns["reach_id"]] for frame, whole in pairs]).dropna()
        if len(ids) and pd.to_numeric(ids, errors="coerce").isna().all():
            if (twice := ids[ids.duplicated()]).size:
                raise repeated_ids(wholes[0].file.path, twice.unique())
            numbers = {name: number for number, name in enumerate(sorted(ids), 1)}
            wholes = [replace(whole, numbers=numbers) for whole in wholes]
    for frame, whole in zip(frames, wholes, strict=True):
        whole.values(frame)
    return wholes


def repeated_ids(name: str, ids: np.ndarray | pd.Index) -> InputError:
    cause = f"these reach ids come more than once: {some(ids)}"
    return InputError(name, cause, "Give each reach its own id, or delete the copies.")


def _assumptions(piece: RiverPiece, source: RiverSource) -> list[str]:
    notes = []
    if "next_id" not in piece.columns:
        notes.append(
            f"{source.path} has no known column of downstream ids, so its lines are joined where "
            "they touch. If it has one, name it: id_column, next_id_column."
        )
    if "area_km2" not in piece.columns:
        notes.append(
            f"{source.path} has no known column of drainage areas, so they are measured on the "
            "DEM. If it has one, name it: area_column."
        )
    if piece.numbers:
        notes.append(f"The ids of {source.path} are text: reach_id is their alphabetical rank.")
    return notes


def _box_of(grid: Grid, file: VectorFile) -> Bounds | None:
    """Return the DEM's box in the file's coordinates; None if the two do not overlap."""
    shared = shared_boxes(project_bounds(file.bounds, file.crs, LONLAT), grid.lonlat_bounds())
    return project_bounds(shared[0], LONLAT, file.crs) if shared else None


def _sites(piece: RiverPiece, grid: Grid, spacing_km: float) -> float:
    file, box = piece.file, _box_of(grid, piece.file)
    sample = file.read(bbox=box, max_features=SAMPLE_LINES, columns=None if piece.where else [])
    count = len(sample)
    if count == SAMPLE_LINES:
        options = {"columns": [], "read_geometry": False, "fid_as_index": True}
        count = file.count if box == file.bounds else len(file.read(bbox=box, **options))
    per_line = count / max(len(sample), 1)
    if piece.where:
        sample = sample[matches(sample, piece.where, file.path)]
    points, line = shapely.get_coordinates(sample.geometry.to_numpy(), return_index=True)
    if len(points) < 2:
        return 0.0
    steps_m = WGS84.line_lengths(*project(points[:, 0], points[:, 1], file.crs, LONLAT))
    length_km = np.bincount(line[1:], steps_m * (np.diff(line) == 0)) / 1e3
    cells = grid.cells_at(points[:, 0], points[:, 1], file.crs)
    off_dem = np.bincount(line, ~grid.window.holds(*cells))
    return per_line * np.floor(length_km[off_dem == 0] / spacing_km + 0.8).sum()
