"""The `hydrodask prepare` command."""

from typing import Any

import hydrodask
from hydrodask.cli.options import StudyFile
from hydrodask.cli.show import say
from hydrodask.core.wording import counted


def prepare(study: StudyFile, **options: Any) -> None:
    """Bring a study's inputs into the Zarr store."""
    sites = hydrodask.prepare(study, **options)
    say(f"The store is ready, with the sites of {counted(sites.npartitions, 'block')}.")
