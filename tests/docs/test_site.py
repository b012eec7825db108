"""The site builds with no warning, and works in a browser with no other host."""

import subprocess
import sys
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread

import pytest

import hydrodask
from docs._generate.commands import commands
from docs._generate.pages import DOCS, ROOT
from hydrodask import analysis
from tests.compat import surface


def test_the_reference_has_every_command_and_option():
    sections = dict(text.split("\n", 1) for text in f"\n{commands()}".split("\n## ")[1:])
    for command, options in surface.commands().items():
        for option in options if command else ():
            assert option.startswith("argument") or f"`{option}" in sections[command]


def test_the_citation_is_of_this_version():
    assert f"\nversion: {hydrodask.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """The built site's folder, and its address on loopback."""
    folder = tmp_path_factory.mktemp("site")
    build = [sys.executable, "-m", "sphinx", "--quiet", "--fail-on-warning", DOCS, folder]
    subprocess.run(build, check=True)
    handler = partial(SimpleHTTPRequestHandler, directory=folder)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        Thread(target=server.serve_forever).start()
        yield folder, f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


@pytest.fixture
def page(browser, site):
    """An error, a missing file or a request to another host, which is not sent, fails the test."""
    page, faults = browser.new_page(), []

    def refuse(route):
        faults.append(route.request.url)
        route.abort()

    page.route(lambda url: not url.startswith(site[1]), refuse)
    page.on("pageerror", faults.append)
    page.on("response", lambda response: response.status < 400 or faults.append(response.url))
    yield page
    page.close()
    assert [fault for fault in faults if not str(fault).endswith("/favicon.ico")] == []


@pytest.mark.slow
def test_each_page_fits_a_phone_and_its_links_lead_to_files(page, site):
    folder, address = site
    page.set_viewport_size({"width": 400, "height": 800})
    for file in folder.rglob("*.html"):
        page.goto(address + file.relative_to(folder).as_posix())
        assert page.evaluate("document.documentElement.scrollWidth") <= 400, file
        for link in page.evaluate("[...document.links].map(a => a.origin + a.pathname)"):
            assert not link.startswith(address) or (folder / link[len(address) :]).is_file(), file


@pytest.mark.slow
def test_every_public_function_and_class_has_its_entry(page, site):
    page.goto(f"{site[1]}reference/python.html")
    for module in (hydrodask, analysis):
        for name in (name for name in module.__all__ if callable(getattr(module, name))):
            assert page.locator(f"[id='{module.__name__}.{name}']").count() == 1, name


@pytest.mark.slow
@pytest.mark.parametrize(
    ("word", "title"), [("max_wall_m", "Keys of a study"), ("firm_mw", "Results of a river run")]
)
def test_the_search_finds_keys_and_columns(page, site, word, title):
    page.goto(f"{site[1]}search.html?q={word}")
    page.locator("#search-results").get_by_role("link", name=title).first.click()
    page.locator("table").get_by_text(word, exact=True).first.wait_for()
