"""Fetch each source that a folder lacks, record it, and write the study."""

import errno
import hashlib
import os
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, date, datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from rich import progress

from hydrodask.api.fetch.region import Region, checked_region
from hydrodask.api.fetch.source import Job, Source
from hydrodask.api.fetch.sources import (
    copernicus,
    geoglows_v2_flow,
    geoglows_v2_rivers,
    ghs_pop,
    global_dam_watch,
    natural_earth,
    overture,
    world_bank,
    worldcover,
)
from hydrodask.api.fetch.study_file import study_text
from hydrodask.api.fetch.web import Web
from hydrodask.core.console import inform, progress_bars, warn
from hydrodask.core.errors import HydrodaskError, InputError, suggestion, without_secrets
from hydrodask.core.urls import is_http
from hydrodask.engine.output.manifest import Manifest, OutputTransaction
from hydrodask.engine.store.folder import Folder, write_errors
from hydrodask.engine.store.lock import exclusive
from hydrodask.io.credits import RECORD, RECORD_VERSION, read_record
from hydrodask.io.remote import FetchError

# The rivers come first: they decide the extent of the others.
SOURCES: tuple[Source, ...] = (
    geoglows_v2_rivers.Rivers(),
    copernicus.Terrain(),
    geoglows_v2_flow.Flow(),
    worldcover.LandCover(),
    ghs_pop.Population(),
    overture.ProtectedAreas(),
    overture.PowerLines(),
    overture.Lakes(),
    global_dam_watch.Dams(),
    natural_earth.Countries(),
    world_bank.Gdp(),
)
STUDY, SPARE_STUDY = "study.toml", "study.fetched.toml"
DOWNLOADS = ".hydrodask-downloads"
START = date(1979, 1, 1)  # from when satellites inform ERA5
END = date(2024, 12, 31)  # later days are in chunks that the service keeps rewriting


def fetch(
    *,
    bbox: Sequence[float] | None = None,
    outlet: Sequence[float] | None = None,
    output: str | os.PathLike[str] = ".",
    area_km2: float | None = None,
    start: date | str | None = None,
    end: date | str | None = None,
    skip: Iterable[str] = (),
    max_gb: float = 10.0,
    mirror: str | None = None,
) -> Path | None:
    """Download a region's open data, and write a study that runs on it offline.

    A second call fetches only what the folder lacks. It replaces no file that it did not write.

    Args:
        bbox: West, south, east and north in degrees. Rivers that enter bring their whole flow.
        outlet: In place of a box, the longitude and latitude of a place on a river. The study is
            its whole catchment.
        output: The folder for the data and `study.toml`.
        area_km2: About what the outlet drains, to choose between rivers near it.
        start, end: The first and last day of flow; by default 1979 to 2024.
        skip: Sources to leave out, such as "dams" or "power-lines".
        max_gb: The largest download to accept.
        mirror: A server on which `https://HOST/PATH` is read as `mirror/HOST/PATH`.

    Returns:
        The path of the study file; None if terrain or flow was skipped, as there is then none.

    Raises:
        InputError: The region is wrong, too large or has no modelled flow, or a file is in the way.
        HydrodaskError: A source failed. All others are kept, and the study is written if it has
            rivers, terrain and flow.
    """
    region, skipped = checked_region(bbox, outlet, area_km2), _checked_names(skip)
    if mirror is not None and not (is_http(mirror) and mirror.split("/")[2]):
        raise InputError("--mirror", f"'{mirror}' is not a web address", "Begin it with https://.")
    if "://" in os.fspath(output):
        raise InputError(output, "data is fetched to a local folder", "Copy it there afterwards.")
    if not max_gb > 0:
        raise InputError("--max-gb", f"{max_gb:g} is not a size", "Give a positive number of GB.")
    first, last = _day(start or START, "--start"), _day(end or END, "--end")
    if last < first:
        raise InputError("--end", f"{last} is before the start, {first}", "Give --start and --end.")
    folder = Path(output)
    job = Job(
        region, folder, Web(mirror, folder.absolute() / DOWNLOADS / "none"), first, last, max_gb
    )
    with exclusive(target := Folder(str(folder))) as require_lock:
        manifest = Manifest(target, require_lock=require_lock)
        record = _open_record(manifest, job, dates_given=bool(start or end))
        todo = [s for s in SOURCES if s.name not in skipped and not _is_there(s, record, manifest)]
        manifest.require_writable(name for source in todo for name in source.files)
        manifest.clear_staging()
        failures = _fetch_all(todo, job, record, manifest)
        study = _write_study(region, folder, record, manifest)
    if failures:
        state = f"{study} does without" if study else "There is no study file yet"
        remedy = f"{state}. Run the same command again to fetch only what is missing."
        raise HydrodaskError(folder, f"could not fetch {', '.join(failures)}", remedy)
    return study


def _checked_names(skip: Iterable[str]) -> set[str]:
    given = " ".join([skip] if isinstance(skip, str) else skip)
    names = set(re.findall(r"[^,\s]+", given.lower().replace("_", "-")))
    known = [source.name for source in SOURCES[1:]]
    for name in sorted(names - set(known)):
        raise InputError("--skip", f"'{name}' is no source to skip", suggestion(name, known))
    return names


def _day(given: date | str, option: str) -> date:
    try:
        return date.fromisoformat(str(given)[:10])
    except ValueError:
        raise InputError(option, f"'{given}' is not a date", "Write it as 1991-01-01.") from None


def _open_record(manifest: Manifest, job: Job, dates_given: bool) -> dict[str, Any]:
    """Return what the folder has of this region, having checked that it holds no other study."""
    manifest.require_writable([RECORD])
    period = [str(job.start), str(job.end)]
    new: dict[str, Any] = {"hydrodask_fetch": RECORD_VERSION, "region": str(job.region)}
    new |= {"period": period, "sources": {}, "failed": {}}
    record = read_record(job.folder) or new
    if STUDY not in manifest.entries:
        manifest.require_writable([STUDY])
    if record["region"] != new["region"]:
        # Rivers alone are what a try at the wrong river leaves, so only they give way.
        held = [STUDY, *(name for source in SOURCES[1:] for name in source.files)]
        if any(map(manifest.folder.exists, held)):
            cause = f"it holds the data of another region ({record['region']})"
            raise InputError(job.folder, cause, "Choose another --output.")
        OutputTransaction(manifest).commit(remove=SOURCES[0].files)
        return new
    if not dates_given:
        job.start, job.end = map(date.fromisoformat, record["period"])
    elif record["period"] != period:
        record["sources"].pop("flow", None)
    return record | {"period": [str(job.start), str(job.end)]}


def _is_there(source: Source, record: dict[str, Any], manifest: Manifest) -> bool:
    files = record["sources"].get(source.name, {}).get("files")
    if not files or not all(map(manifest.folder.exists, files)):
        return False
    for name in files:
        if not manifest.own_files(name):
            warn(f"{name} has changed since it was fetched, and is kept. Delete it to fetch it.")
    return True


def _fetch_all(
    todo: list[Source], job: Job, record: dict[str, Any], manifest: Manifest
) -> list[str]:
    """Fetch sources in turn, and return the names of those that failed."""
    failed, rivers = [], SOURCES[0]
    if rivers in todo:
        most_mb = rivers.estimate_mb(job)
        inform(f"The rivers come first, and decide the rest: up to about {most_mb:,.0f} MB")
        if not _fetch_one(rivers, job, record, manifest):
            return [rivers.name]
    if others := [source for source in todo if source is not rivers]:
        job.announce({source.name: source.estimate_mb(job) for source in others})
    for source in others:
        if not _fetch_one(source, job, record, manifest):
            failed.append(source.name)
    return failed


def _fetch_one(source: Source, job: Job, record: dict[str, Any], manifest: Manifest) -> bool:
    job.web.folder = job.web.folder.with_name(source.name)
    transaction = OutputTransaction(manifest)
    with TemporaryDirectory(prefix="hydrodask-") as scratch:
        try:
            with _progress(source.name, job.web), warnings.catch_warnings():
                warnings.simplefilter("ignore", RuntimeWarning)  # GDAL's notes on names of files
                download = source.download(job, Path(scratch))
        except Exception as error:  # whatever a service sends must not cost the other sources
            if isinstance(error, InputError) and not isinstance(error, FetchError):
                raise
            reason = _reason(error, job.web)
            warn(f"{source.name} ({source.title}) was not fetched. {reason}")
            record["sources"].pop(source.name, None)
            record["failed"][source.name] = reason
            transaction.json(RECORD, record)
            transaction.commit()
            return False
        written = sorted(path for path in Path(scratch).rglob("*") if path.is_file())
        record["failed"].pop(source.name, None)
        record["sources"][source.name] = {
            **{key: getattr(source, key) for key in ("title", "licence", "credit", "caveat")},
            **vars(download),
            "mirror": job.web.mirror and without_secrets(job.web.mirror),
            "fetched": datetime.now(UTC).isoformat(timespec="seconds"),
            "files": {path.relative_to(scratch).as_posix(): _identity(path) for path in written},
        }
        for name in source.files:
            transaction.copy(Path(scratch, name))
    transaction.json(RECORD, record)
    transaction.commit(remove=source.files)
    with write_errors(job.web.folder):
        job.web.discard()
    for warning in download.warnings:
        warn(warning)
    return True


def _reason(error: Exception, web: Web) -> str:
    if isinstance(error, HydrodaskError):
        asked = str(error.args[0])
        asked = without_secrets(web.address(asked)) if is_http(asked) else asked
        return f"{asked}: {error.args[1]}."
    if isinstance(error, OSError) and error.errno == errno.ENOSPC:
        return "The disk is full."
    web.discard()  # what was kept may be the cause
    return without_secrets(f"Its answer cannot be used ({type(error).__name__}: {error}).")


def _identity(path: Path) -> dict[str, Any]:
    with path.open("rb") as stream:
        digest = hashlib.file_digest(stream, "sha256").hexdigest()
    return {"bytes": path.stat().st_size, "sha256": digest}


@contextmanager
def _progress(label: str, web: Web) -> Iterator[None]:
    columns = (
        progress.SpinnerColumn(finished_text=" "),
        progress.TextColumn("{task.description:<16}", markup=False),
        progress.FileSizeColumn(),
        progress.TimeElapsedColumn(),
    )
    with progress_bars(*columns) as bars:
        task = bars.add_task(label, total=None)
        web.on_bytes = lambda count: bars.advance(task, count)
        yield
        bars.update(task, total=bars.tasks[0].completed)


def _write_study(
    region: Region, folder: Path, record: dict[str, Any], manifest: Manifest
) -> Path | None:
    fetched = [
        source
        for source in SOURCES
        if source.name in record["sources"] and all(map(manifest.folder.exists, source.files))
    ]
    lacking = [source for source in SOURCES if source not in fetched]
    if any(source.required for source in lacking):
        return None
    text = study_text(region, folder, fetched, [source.name for source in lacking]).encode()
    name, digest = STUDY, hashlib.sha256(text).hexdigest()
    if os.path.lexists(folder / STUDY) and not manifest.own_files(STUDY):
        name = SPARE_STUDY
        written = (entry for file in (STUDY, name) for entry in manifest.entries.get(file, ()))
        if any(entry["sha256"] == digest for entry in written):
            return folder / STUDY
        warn(f"{folder / STUDY} was edited, and is kept. Copy the new lines from {folder / name}.")
    if not (manifest.own_files(name) and (folder / name).read_bytes() == text):
        transaction = OutputTransaction(manifest)
        transaction.file(name, text)
        transaction.commit()
    return folder / STUDY
