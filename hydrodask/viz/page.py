"""Build the HTML page of any method's report from headlines, notices and sections.

Every `str` is shown as text, whatever it holds. Only `Markup` is taken as HTML.
"""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from itertools import groupby
from typing import Any

from markupsafe import Markup

from hydrodask.core.version import __version__
from hydrodask.viz.figure import Chart

PageElement = str | Markup | Chart  # a str is a paragraph
ReportSection = tuple[str, Sequence[PageElement]]  # a title, and what stands under it
MAX_FILES_LISTED = 20  # of one input, which may be thousands of tiles
_HEADLINE = Markup(
    '<div class="figure"><div class="label">{0.label}</div><div class="value">{0.value} '
    '<span>{0.unit}</span></div><div class="detail">{0.detail}</div></div>'
)


@dataclass(frozen=True)
class Headline:
    """A main figure at the top of a page. `value` is already formatted."""

    label: str
    value: str
    unit: str = ""
    detail: str = ""


@dataclass(frozen=True)
class Notice:
    """A box that says how far to trust the figures. Several lines of `text` make a list."""

    title: str
    text: str | Sequence[str]
    warning: bool = False


def render(
    title: str,
    *,
    sections: Mapping[str, Sequence[PageElement]],
    subtitle: str = "",
    headlines: Sequence[Headline] = (),
    notices: Sequence[Notice] = (),
    scripts: Sequence[str] = (),
) -> bytes:
    """Render a page that needs no other file.

    Args:
        title: The page's heading.
        sections: Each section's blocks, by its title. Consecutive charts stand side by side.
        subtitle: The line above the heading.
        headlines: The main figures, the most important first.
        notices: The boxes below the headlines.
        scripts: Further files of `assets/` to include.

    Returns:
        The content of an HTML file.
    """
    link = Markup('<a href="#section-{}">{}</a>')
    body = Markup('<section id="section-{}"><h2>{}</h2>{}</section>')
    links = (link.format(n, name) for n, name in enumerate(sections, 1))
    bodies = (body.format(n, name, _blocks(sections[name])) for n, name in enumerate(sections, 1))
    html = asset("page.html").format(
        title=title,
        subtitle=subtitle,
        style=asset("page.css"),
        links=_joined(links),
        headlines=_joined(map(_HEADLINE.format, headlines)),
        notices=_joined(map(_notice, notices)),
        sections=_joined(bodies),
        version=__version__,
        script=_joined(map(asset, ["table.js", *scripts])),
    )
    return html.encode(errors="replace")  # a file's name may not be valid Unicode


def heading(text: str) -> Markup:
    """Return a heading for use inside a section."""
    return Markup("<h3>{}</h3>").format(text)


def note(text: str) -> Markup:
    """Return a paragraph in small print."""
    return Markup('<p class="note">{}</p>').format(text)


def folded(title: str, blocks: Sequence[PageElement]) -> Markup:
    """Hide blocks until their title is clicked."""
    return Markup("<details><summary>{}</summary>{}</details>").format(title, _blocks(blocks))


def beside(chart: PageElement, blocks: Sequence[PageElement]) -> Markup:
    """Place a chart beside some blocks."""
    html = Markup('<div class="beside"><div>{}</div>{}</div>')
    return html.format(_blocks(blocks), _block(chart))


def cards(groups: Iterable[Sequence[PageElement]]) -> Markup:
    """Arrange groups of blocks two abreast, where there is room."""
    html = (Markup("<div>{}</div>").format(_blocks(blocks)) for blocks in groups)
    return Markup('<div class="cards">{}</div>').format(_joined(html))


def warnings(summary: dict[str, Any]) -> list[Notice]:
    """Return a notice of the summary's warnings, if it has any."""
    return [Notice("Warnings", summary["warnings"], warning=True)] if summary["warnings"] else []


def settings_and_inputs(summary: dict[str, Any]) -> list[PageElement]:
    """Return the blocks that list a run's settings and input files."""
    inputs = (
        (name, "\n".join(_shortened(list(_files(identity)))))
        for name, identity in summary["inputs"].items()
    )
    return [
        "The same settings and input files give the same results. summary.json holds both.",
        folded("Settings in force", [pairs(_flattened(summary["settings"]))]),
        folded("Input files", [pairs((name, text) for name, text in inputs if text)]),
        *_credits(summary.get("credits", [])),
    ]


def _credits(sources: list[dict[str, Any]]) -> list[PageElement]:
    def text(source: dict[str, Any]) -> str:
        terms = f"Release: {source['release']}. Fetched on {source['fetched'][:10]}."
        terms += f" Licence: {source['licence']}."
        lines = [source["credit"], terms, source["caveat"], *source["warnings"]]
        return "\n".join(filter(None, lines))

    listed = pairs((source["title"], text(source)) for source in sources)
    return [heading("Data and credits"), listed] if sources else []


def _flattened(value: Any, key: str = "") -> Iterator[tuple[str, str]]:
    """Yield each dotted key of nested settings, with its value as text."""
    if isinstance(value, dict):
        for name, item in value.items():
            yield from _flattened(item, f"{key}.{name}" if key else name)
    elif isinstance(value, list) and any(isinstance(item, dict) for item in value):
        for index, item in enumerate(value):
            yield from _flattened(item, f"{key}[{index}]")
    else:
        yield key, value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _files(identity: Any) -> Iterator[str]:
    """Yield an input's paths and sizes. Times are left out, so that a copy reads the same."""
    if isinstance(identity, dict) and "path" in identity:
        size = identity.get("bytes", identity.get("size"))
        yield identity["path"] + (f" ({size:,} bytes)" if isinstance(size, int) else "")
    elif isinstance(identity, dict | list):
        for item in identity.values() if isinstance(identity, dict) else identity:
            yield from _files(item)


def _shortened(lines: list[str]) -> list[str]:
    rest = len(lines) - MAX_FILES_LISTED
    return lines if rest <= 0 else [*lines[:MAX_FILES_LISTED], f"and {rest:,} more"]


def pairs(items: Iterable[tuple[str, str]]) -> Markup:
    """Return a list of names, each with its text beside it."""
    rows = (Markup("<dt>{}</dt><dd>{}</dd>").format(*pair) for pair in items)
    return Markup('<dl class="pairs">{}</dl>').format(_joined(rows))


def _notice(notice: Notice) -> Markup:
    lines = [notice.text] if isinstance(notice.text, str) else list(notice.text)
    if len(lines) == 1:
        body = Markup("<p>{}</p>").format(lines[0])
    else:
        body = Markup("<ul>{}</ul>").format(_joined(map(Markup("<li>{}</li>").format, lines)))
    kind = "notice warning" if notice.warning else "notice"
    return Markup('<div class="{}"><h3>{}</h3>{}</div>').format(kind, notice.title, body)


def _blocks(blocks: Sequence[PageElement]) -> Markup:
    parts = []
    for are_charts, run in groupby(blocks, lambda block: isinstance(block, Chart)):
        html = _joined(map(_block, run))
        parts.append(Markup('<div class="charts">{}</div>').format(html) if are_charts else html)
    return _joined(parts)


def _block(block: PageElement) -> Markup:
    if isinstance(block, Chart):
        return Markup("<figure>{}</figure>").format(Markup(block.svg))
    return block if isinstance(block, Markup) else Markup("<p>{}</p>").format(block)


def _joined(parts: Iterable[Markup]) -> Markup:
    return Markup("\n").join(parts)


@cache
def asset(name: str) -> Markup:
    """Read a file of `assets/` as trusted HTML."""
    return Markup((files("hydrodask.viz") / "assets" / name).read_text(encoding="utf-8"))
