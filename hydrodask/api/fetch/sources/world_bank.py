"""GDP per capita: each country's last figure at the World Bank."""

import json
from itertools import count
from pathlib import Path

import pandas as pd
import pyogrio

from hydrodask.api.fetch.source import Download, Job, Source
from hydrodask.api.fetch.sources import natural_earth
from hydrodask.engine.output.tables import csv_bytes

URL = (
    "https://api.worldbank.org/v2/country/all/indicator/NY.GDP.PCAP.CD"
    "?format=json&mrnev=1&per_page=400"
)
FILE = "gdp_per_capita.csv"


class Gdp(Source):
    name, files = "gdp", (FILE,)
    title = "World Bank, GDP per capita in current USD"
    licence = "CC BY 4.0"
    credit = "World Bank, World Development Indicators (NY.GDP.PCAP.CD)."

    def estimate_mb(self, job: Job) -> float:
        return 0.1

    def download(self, job: Job, into: Path) -> Download:
        rows = []
        for page in count(1):
            # An error comes with status 200: as XML, or as a list of one.
            header, *rest = json.loads(job.web.get(f"{URL}&page={page}"))
            if not (rest and rest[0]) or int(header["page"]) != page:
                raise ValueError(f"page {page} has no figures: {header.get('message', header)}")
            rows += [
                (row["country"]["value"], row["countryiso3code"], float(row["value"]), row["date"])
                for row in rest[0]
                if row["countryiso3code"] and row["value"] is not None
            ]
            if page >= int(header["pages"]):
                break
        if not rows:
            raise ValueError("it has no figure for any country")
        # Not `year`, by which a reader would pick one year for all countries.
        table = pd.DataFrame(rows, columns=["country", "iso3", "gdp_per_capita_usd", "as_of"])
        table = table.sort_values(["iso3", "as_of"]).drop_duplicates("iso3", keep="last")
        (into / FILE).write_bytes(csv_bytes(table))
        return Download(f"updated {header.get('lastupdated', 'at an unknown date')}", [URL])

    def study_lines(self, folder: Path) -> dict[str, str]:
        if not (borders := folder / natural_earth.FILE).exists():
            return {"layers": f'# gdp_per_capita = "{FILE}"  # it needs countries'}
        here = pyogrio.read_dataframe(borders, read_geometry=False)["iso3"]
        if not here.isin(pd.read_csv(folder / FILE)["iso3"]).any():
            return {"layers": "# gdp_per_capita = 4200  # it has none for this region: give one"}
        return {"layers": f'gdp_per_capita = "{FILE}"'}
