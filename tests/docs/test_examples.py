"""The examples in the README and docs/ are read by every test run, and run by the slow one."""

import re
import shlex
import shutil
import tomllib
from contextlib import nullcontext
from importlib import import_module
from pathlib import Path

import matplotlib
import pytest
import typer
from pydantic import ValidationError

import hydrodask
from docs._generate.pages import ROOT
from hydrodask import cli
from hydrodask.api.demo import write_study
from hydrodask.config.discharge import Discharge
from hydrodask.config.layers import Layers
from hydrodask.config.study import Study
from hydrodask.engine.cluster import connect
from tests.api.fetch import services
from tests.api.fetch.bow import bow_files
from tests.api.fetch.server import serve
from tests.compat import synthetic_inputs

# An example that matches one of these is only read.
NOT_RUN = {
    r"--cluster|s3://": "needs a job queue or a bucket, which have their own tests",
    r"init --bbox": "reads the real Copernicus service",
    r"…": "leaves a part to the reader",
    r"import pypsa": "needs PyPSA, which is not installed with hydrodask",
}


def blocks(page):
    """The language and text of each fenced block. Text straight after a block is its `output`."""
    text = page.read_text("utf-8").replace("```\n\n```text\n", "```\n\n```output\n")
    return re.findall(r"^```(\w+)\n(.*?)^```$", text, re.MULTILINE | re.DOTALL)


def commands(text):
    """The arguments of each call of hydrodask in a shell block."""
    lines = text.replace("\\\n", " ").splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("hydrodask ")]


def runnable(language, text):
    is_ours = language == "python" or (language == "sh" and commands(text))
    return is_ours and not any(re.search(pattern, text) for pattern in NOT_RUN)


PAGES = {page.stem: page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}
WITH_EXAMPLES = [name for name, page in PAGES.items() if any(runnable(*b) for b in blocks(page))]


def study_faults(text):
    """What is wrong in a part of a study file. It may lack keys, the preset, and its heading."""
    given = tomllib.loads(text)
    for name, section in (("layers", Layers), ("discharge", Discharge)):
        if not re.search(r"^\[", text, re.MULTILINE) and set(given) <= set(section.model_fields):
            given = {name: given}
    return min((_faults({"preset": preset} | given) for preset in ("paper", "engineered")), key=len)


def _faults(given):
    try:
        Study.model_validate({"name": "", "file": "study.toml"} | given, context={"folder": "."})
    except ValidationError as error:
        return [fault for fault in error.errors() if fault["type"] != "missing"]
    return []


@pytest.mark.parametrize("name", PAGES)
def test_examples_have_known_keys_and_options(name):
    known = typer.main.get_command(cli.app).commands
    for language, text in blocks(PAGES[name]):
        if language == "toml":
            assert study_faults(text) == [], text
        elif language == "python":
            compile(text, name, "exec")
        elif language == "sh":
            for command, *arguments in commands(text):
                known[command].make_context(command, arguments)


def test_a_wrong_example_is_noticed():
    assert study_faults("[[discharge.gauges]]\narea = 5")
    assert study_faults('population = { path = "a.tif", unit = "people" }')
    assert study_faults("[grid]\nefficiency = 8")
    assert_shown("feasible 91 … 0%", "  feasible   91   4   0%")
    with pytest.raises(AssertionError):
        assert_shown("feasible 91 … 0%", "  feasible   92   4   0%")


def write_inputs(name, folder, request):
    """Put there what a page's reader is taken to have. Return the files of the mock services."""
    if name == "tutorial":
        bow = request.getfixturevalue("shared") / "data/bow"
        (folder / "bow").mkdir()
        for place in (folder, folder / "bow"):
            shutil.copyfile(bow / "05BB001_daily_wsc.csv", place / "05BB001.csv")
        shutil.copyfile(bow / "dem.tif", folder / "dem.tif")
        return bow_files(bow)
    if name in ("retrofit", "reservoirs"):
        synthetic_inputs.write_rivers(folder)
        study, preset = folder / "study.toml", "engineered" if name == "reservoirs" else "paper"
        study.write_text(f'preset = "{preset}"\n{study.read_text()}')
        return {}
    case = name if name in ("glaciers", "grid") else "rivers"
    region = import_module(f"hydrodask.api.synthetic.{case}")
    study = write_study(folder, f"{case}.toml", region.write_region)
    if name == "analyses":
        hydrodask.run(study)
    return services.world() if "\nhydrodask fetch " in PAGES[name].read_text("utf-8") else {}


def assert_shown(shown, printed):
    """Each line that a page shows was printed, apart from spaces and what `…` leaves out."""
    lines = [" ".join(line.split()) for line in printed.splitlines()]
    for line in shown.splitlines():
        pattern = ".*".join(map(re.escape, " ".join(line.split()).split("…")))
        assert any(re.fullmatch(pattern, found) for found in lines), f"{line}\nis not in\n{printed}"


@pytest.mark.slow
@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_a_pages_examples_run_in_order(name, client, command, monkeypatch, request, tmp_path):
    """A TOML block that begins `# FILE` or `# Add to FILE` is written there."""
    matplotlib.use("agg")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(connect, "local_client", lambda *_: nullcontext(client))
    variables, printed = {}, ""
    with serve(write_inputs(name, tmp_path, request)) as mock:
        for language, text in blocks(PAGES[name]):
            if language == "output" and printed:
                assert_shown(text, printed)
            printed = ""
            if language == "toml" and (file := re.match(r"# (Add to )?(\S+\.toml)\n", text)):
                with Path(file[2]).open("a" if file[1] else "w", encoding="utf-8") as stream:
                    stream.write(text)
            elif language == "python" and runnable(language, text):
                exec(text, variables := {"hydrodask": hydrodask} | variables)
            elif runnable(language, text):
                for arguments in commands(text):
                    mirror = ["--mirror", mock.url] * (arguments[0] == "fetch")
                    status, *streams = command(*arguments, *mirror, on_client=False)
                    printed += "\n".join(streams)
                    assert not status, printed
