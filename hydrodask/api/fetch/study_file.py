"""The commented study file of a fetch."""

import re
import textwrap
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from hydrodask.api.fetch.region import Region
from hydrodask.api.fetch.source import Source
from hydrodask.api.init import template_text

_HEADINGS = {
    "terrain": "[terrain]",
    "discharge": "[discharge]",
    "layers": "# Seismic hazard and soft rock are not fetched, and cost nothing.\n[layers]",
    "exclusions": "# No wall, reservoir, pipe or bypassed river may touch the exclusions.",
}


def study_text(region: Region, folder: Path, fetched: Iterable[Source], lacking: list[str]) -> str:
    template = template_text()
    (preset,) = re.findall(r"^(?:#.*\n)*preset = .*", template, re.MULTILINE)
    head = [
        f"# A hydrodask study, written by: hydrodask fetch {region}",
        "# It runs offline. sources.json has each file's origin, licence and checksum.",
        "# Edit it freely: a later fetch leaves an edited study as it is.",
    ]
    if lacking:
        head.append(_comment(f"NOT FETCHED, so the results ignore them: {', '.join(lacking)}."))
    west, south, east, north = region.box
    if region.bbox:
        box = [round(edge, 9) for edge in (west, south, east - 360 * (east > 180), north)]
        name, sites = f"Rivers from {_place(west, south)} to {_place(box[2], north)}", box
        place = f"bbox = {sites}  # west, south, east, north: sites inside it only"
    else:
        name = f"The catchment above {_place(west, south)}"
        place = "# The rivers are those of the catchment alone, so nothing else has sites."
    sections = defaultdict(list)
    for source in fetched:
        for section, lines in source.study_lines(folder).items():
            about = _comment(f"{source.title}. Licence: {source.licence}. {source.caveat}")
            sections[section].append(f"{about}\n{lines.strip()}")
    body = [f"{heading}\n" + "\n\n".join(sections[key]) for key, heading in _HEADINGS.items()]
    top = f'name = "{name}"\n{preset}\n{place}'
    rest = template[template.index("\n[method]") + 1 :]
    return "\n\n".join(["\n".join(head), top, *map(str.strip, body), rest])


def _comment(text: str) -> str:
    return textwrap.fill(text, 100, initial_indent="# ", subsequent_indent="# ")


def _place(lon: float, lat: float) -> str:
    return f"{abs(lat):g}° {'NS'[lat < 0]} {abs(lon):g}° {'EW'[lon < 0]}"
