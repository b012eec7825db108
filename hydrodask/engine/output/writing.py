"""Write results so that an unfinished set never looks finished, nor harms the last finished one."""

import json
from collections.abc import Iterable
from typing import Any

import pandas as pd

from hydrodask.config.study import Study
from hydrodask.core.errors import without_secrets
from hydrodask.core.version import FORMAT_VERSION, __version__
from hydrodask.engine.output.finished import SUMMARY, set_aside, stored_summary
from hydrodask.engine.output.manifest import OutputTransaction
from hydrodask.engine.store.folder import Folder
from hydrodask.engine.workspace import Workspace

REPORT = "report.html"


def shared_names(output: Folder, method: str) -> list[str]:
    """What `commit_run` writes for any method: these two, and another method's set aside."""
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
    """A summary: the figures, and all that they came from."""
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
    }
    return _without_secrets(json.loads(json.dumps(summary)))


def _without_secrets(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_secrets(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_without_secrets, value))
    return without_secrets(value) if isinstance(value, str) else value


def csv_bytes(frame: pd.DataFrame) -> bytes:
    """CSV in which no text can act as a spreadsheet formula."""
    texts = [name for name in frame if not pd.api.types.is_numeric_dtype(frame[name])]
    safe = pd.DataFrame(frame).copy(deep=False)
    for name in texts:
        safe[name] = safe[name].astype(object).map(_as_text)
    return safe.rename(columns=_as_text).to_csv(index=False, lineterminator="\n").encode()


def _as_text(value: Any) -> Any:
    risky = isinstance(value, str) and value.lstrip(" ").startswith(tuple("=+-@\t\r\n"))
    return f"'{value}" if risky else value


def as_given(text: str) -> str:
    """Text that `csv_bytes` wrote, without any apostrophe that it added."""
    return text[1:] if _as_text(text[1:]) == text else text
