"""Write results so that an unfinished set never looks finished, nor harms the last finished one."""

import json
from collections.abc import Iterable
from typing import Any

from hydrodask.config.base import declared_paths
from hydrodask.config.study import Study
from hydrodask.core.errors import without_secrets
from hydrodask.core.version import FORMAT_VERSION, __version__
from hydrodask.engine.output.finished import SUMMARY, set_aside, stored_summary
from hydrodask.engine.output.manifest import OutputTransaction
from hydrodask.engine.store.folder import Folder
from hydrodask.engine.workspace import Workspace
from hydrodask.io.credits import credits_of

REPORT = "report.html"


def shared_names(output: Folder, method: str) -> list[str]:
    """List the files that every method writes, and the names to which another method's move."""
    other = stored_summary(output).get("method", method)
    names = [SUMMARY, REPORT]
    return names + [set_aside(name, other) for name in names if other != method]


def commit_run(
    work: Workspace,
    transaction: OutputTransaction,
    summary: dict[str, Any],
    replaces: Iterable[str] = (),
    derived: Iterable[str] = (),
) -> None:
    """Commit a run's files, with its summary last.

    Our files under the names in `replaces` go. The last report, and what else was `derived` from
    the last results, go unless the results are the same.
    """
    method, last = summary["method"], stored_summary(work.output)
    stale = [*replaces, set_aside(SUMMARY, method), set_aside(REPORT, method)]
    # The methods share two names. Another's are kept as `summary.rivers.json` and so on.
    if (other := last.get("method", method)) != method:
        for name in filter(work.output.exists, (SUMMARY, REPORT)):
            transaction.file(set_aside(name, other), work.output.read(name))
    if last | {"seconds": None} != summary | {"seconds": None}:
        stale += [REPORT, *derived]
    transaction.json(SUMMARY, summary)
    transaction.commit(remove=stale, last=SUMMARY)


def provenance(
    work: Workspace, study: Study, method: str, figures: dict[str, Any], identities: Any
) -> dict[str, Any]:
    """Build a run's summary from its figures, with the versions, settings and inputs used."""
    credited, not_fetched = credits_of(declared_paths(study))
    work.warn(*not_fetched)
    summary = {
        "format_version": FORMAT_VERSION,
        "hydrodask_version": __version__,
        "name": study.name,
        "method": method,
        **figures,
        "warnings": work.warnings,
        "seconds": work.seconds,
        "settings": study.model_dump(mode="json", exclude_none=True),
        "inputs": identities,
        **({"credits": credited} if credited else {}),
    }
    return _without_secrets(json.loads(json.dumps(summary)))


def _without_secrets(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_secrets(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_without_secrets, value))
    return without_secrets(value) if isinstance(value, str) else value
