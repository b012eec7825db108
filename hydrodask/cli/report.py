"""The `hydrodask report` command."""

from typing import Any

import hydrodask
from hydrodask.cli.options import StudyFile
from hydrodask.cli.show import say


def report(study: StudyFile, **options: Any) -> None:
    """Write report.html, the analyses' tables and a GeoPackage. Finished work is reused."""
    results = hydrodask.report(study, **options)
    say(f"The report is {results.path}/report.html")
    if results.summary["method"] == "rivers":
        say("Beside it are the tables in analyses/, and plants.gpkg for a GIS.")
