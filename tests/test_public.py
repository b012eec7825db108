"""What users' programs and files rely on. Entries may be added here, but never removed."""

import inspect
import re
from functools import cache
from pathlib import Path

import pytest

import hydrodask
from docs._generate.pages import completed

ROOT = Path(__file__).parent.parent
ON_A_STUDY = [
    *("explain", "generation", "glaciers", "grid", "portfolio"),
    *("prepare", "report", "retrofit", "run", "sweep"),
]


@pytest.mark.parametrize("name", ON_A_STUDY)
def test_every_function_on_a_study_takes_the_shared_options(name):
    arguments = list(inspect.signature(getattr(hydrodask, name)).parameters)
    assert arguments[0] == "study"
    assert {"output", "settings", "workers", "scheduler", "cluster"} <= set(arguments)


def test_every_public_name_is_there_and_says_what_it_is():
    assert {"check", "demo", "init", "open_results", "price", "analysis"} <= set(hydrodask.__all__)
    assert all(getattr(hydrodask, name).__doc__ for name in hydrodask.__all__)


@cache
def anchors(page):
    titles = re.findall(r"^#+ (.*)", completed(page.read_text()).lower(), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles]


def test_the_links_of_the_docs_lead_somewhere():
    for page in [*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")]:
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / file if file else page
            assert target.exists(), (page.name, file)
            if anchor:
                assert anchor in anchors(target.resolve()), (page.name, file, anchor)
