"""Borders: Natural Earth."""

from pathlib import Path

from hydrodask.api.fetch.shapes import archive, count, read_zipped, write_shapes
from hydrodask.api.fetch.source import Download, Job, Source

RELEASE = "5.1.1"
URL = f"https://naturalearth.s3.amazonaws.com/{RELEASE}/10m_cultural/ne_10m_admin_0_countries.zip"
FILE = "countries.gpkg"
_CODES = ("ISO_A3_EH", "ISO_A3", "ADM0_A3")  # in the order of trust; -99 is none
_AT_THE_WORLD_BANK = {"KOS": "XKX"}


class Countries(Source):
    name, files = "countries", (FILE,)
    title = "Natural Earth, 1:10 million"
    licence = "Public domain"
    credit = "Made with Natural Earth."
    caveat = "Borders are de facto, and can lie kilometres off a border river."

    def estimate_mb(self, job: Job) -> float:
        return 5

    def download(self, job: Job, into: Path) -> Download:
        with archive(job.web, URL) as path:
            found = read_zipped(path, "ne_10m_admin_0_countries.shp", job.extent)
        columns = found.rename(columns=str.upper)
        codes = columns.reindex(columns=_CODES).astype("string")
        codes = codes.apply(lambda code: code.where(code.str.fullmatch("[A-Z]{3}", na=False)))
        countries = found[["geometry"]].assign(
            name=columns["NAME"] if "NAME" in columns else columns["ADMIN"],
            iso3=codes.bfill(axis=1).iloc[:, 0].replace(_AT_THE_WORLD_BANK),
            continent=columns.get("CONTINENT", ""),
        )
        write_shapes(into / FILE, countries)
        return Download(RELEASE, [URL], ["Natural Earth has no country here."] * found.empty)

    def study_lines(self, folder: Path) -> dict[str, str]:
        if not count(folder / FILE):
            return {"layers": "# It has no country here."}
        return {"layers": f'countries = "{FILE}"'}
