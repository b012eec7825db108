"""Write Markdown."""

import re
from collections.abc import Iterable, Sequence


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Return a table, without the columns that are empty throughout."""
    kept = [column for column in zip(headings, *rows, strict=True) if any(column[1:])]
    head, *body = (" | ".join(map(_cell, row)) for row in zip(*kept, strict=True))
    return "\n".join(f"| {line} |" for line in (head, " | ".join(["---"] * len(kept)), *body))


def _cell(text: str) -> str:
    return re.sub(r"\s+", " ", text).replace("|", r"\|")


def code(*texts: object) -> str:
    return ", ".join(f"`{text}`" for text in texts)
