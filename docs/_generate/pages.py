"""A Sphinx extension that completes each page before it is parsed.

A line such as `<!-- keys Method -->` becomes what the function of that name returns. Pages also
link to files of the repository, as one does in plain Markdown, and each of those becomes a page.
"""

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx
from sphinx.util import logging

from docs._generate.commands import commands
from docs._generate.functions import functions, returned
from docs._generate.keys import keys
from docs._generate.results import columns

DOCS = Path(__file__).resolve().parent.parent
ROOT = DOCS.parent
PLACEHOLDER = re.compile(r"^<!-- (\w+) ?(\S*) -->$", re.MULTILINE)
_LINK = re.compile(r"\[((?:[^][]|\[[^][]*\])*)\]\((?!\w+:|#)([^)#]+)(#[^)]*)?\)")
_FOR_PLAIN_READERS = re.compile(r"^<!-- plain -->$.*?^<!-- /plain -->$", re.MULTILINE | re.DOTALL)
_LEXERS = {".py": "python", ".toml": "toml", ".sbatch": "sh", ".cff": "yaml"}
# The pages that show a file from the repository's root.
_INCLUDED = {"README.md": "index.md", "CONTRIBUTING.md": "contributing.md"}


def include(name: str) -> str:
    """Return a file from the repository's root, with its links as seen from docs/."""

    def moved(link: re.Match[str]) -> str:
        target = _INCLUDED.get(link[2]) or os.path.relpath(ROOT / link[2], DOCS)
        return f"[{link[1]}]({target}{link[3] or ''})"

    return _LINK.sub(moved, (ROOT / name).read_text("utf-8"))


_GENERATORS = {f.__name__: f for f in (columns, commands, functions, include, keys, returned)}


def completed(text: str) -> str:
    """Fill in a page's placeholders, and drop the notes that stand in for them."""
    text = PLACEHOLDER.sub(
        lambda line: _GENERATORS[line[1]](*line[2].split()), _FOR_PLAIN_READERS.sub("", text)
    )
    # A label must stand before a heading, for a link to take that heading's text.
    return re.sub(r"^(#+ .*\n)((?:(?!#).*\n)*?)(\(\S+\)=\n)", r"\3\1\2", text, flags=re.MULTILINE)


def _read(app: Sphinx, name: str, source: list[str]) -> None:
    def relinked(link: re.Match[str]) -> str:
        target = (DOCS / name).parent.joinpath(link[2]).resolve()
        if target.is_relative_to(DOCS) or target.suffix == ".ipynb":  # a notebook is downloaded
            return link[0]
        path = target.relative_to(ROOT).as_posix()
        if path in _INCLUDED:
            return f"[{link[1]}](/{_INCLUDED[path]}{link[3] or ''})"
        if not target.exists():
            logging.getLogger(__name__).warning(f"there is no {path}", location=name)
        if not target.is_file():
            return link[1] if path in link[1] else f"{link[1]} (in `{path}/`)"
        _linked_files.add(path)
        uri = app.builder.get_relative_uri(name, _page_of(path))
        return f'<a href="{uri}">{link[1]}</a>'

    source[0] = _LINK.sub(relinked, completed(source[0]))


_linked_files: set[str] = set()


def _page_of(path: str) -> str:
    return f"source/{path.removeprefix('.')}"


def _source_pages(app: Any) -> Iterator[tuple[str, dict[str, str], str]]:
    for path in sorted(_linked_files):
        text, lexer = (ROOT / path).read_text("utf-8"), _LEXERS.get(Path(path).suffix, "text")
        body = f"<h1>{Path(path).name}</h1><p>The repository's file <code>{path}</code>.</p>"
        body += app.builder.highlighter.highlight_block(text, lexer)
        yield _page_of(path), {"title": path, "body": body}, "page.html"


def setup(app: Sphinx) -> None:
    # Any change to the code may change any page, so none is taken from an earlier build.
    app.connect("env-get-outdated", lambda app, env, *_: list(env.found_docs))
    app.connect("source-read", _read)
    app.connect("html-collect-pages", _source_pages)
