"""Existing dams and their reservoirs: Global Dam Watch."""

from pathlib import Path

from hydrodask.api.fetch.shapes import archive, exclusion, read_zipped, write_shapes
from hydrodask.api.fetch.source import Download, Job, Source

URL = "https://ndownloader.figshare.com/files/47913754"
CHECKSUM = "md5:5064cf2315ef6159d9133b03596e761a"
DAMS, RESERVOIRS = "dams.gpkg", "dam_reservoirs.gpkg"
MISSING = -99


class Dams(Source):
    name, files = "dams", (DAMS, RESERVOIRS)
    title = "Global Dam Watch"
    licence = "CC BY 4.0"
    credit = "Lehner et al. 2024, doi:10.1038/s41597-024-03752-9."
    caveat = "It lacks most small dams and diversions, whose sites then count as unused."

    def estimate_mb(self, job: Job) -> float:
        return 70

    def download(self, job: Job, into: Path) -> Download:
        with archive(job.web, URL, CHECKSUM) as path:
            for file, kind in ((DAMS, "barriers"), (RESERVOIRS, "reservoirs")):
                found = read_zipped(path, f"GDW_{kind}_v1_0.shp", job.extent)
                for column in found.select_dtypes("number"):
                    found[column] = found[column].mask(found[column] == MISSING)
                # These are mostly 0: the geometry is the place.
                found = found.drop(columns=["LAT_DAM", "LONG_DAM"], errors="ignore")
                write_shapes(into / file, found)
        return Download("1.0", [URL])

    def study_lines(self, folder: Path) -> dict[str, str]:
        dams = exclusion(folder / DAMS, "existing dams", more="buffer_km = 5\nexisting = true")
        lakes = exclusion(folder / RESERVOIRS, "reservoirs of dams", more="existing = true")
        return {"exclusions": f"{dams}\n{lakes}"}
