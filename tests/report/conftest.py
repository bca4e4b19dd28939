import shutil
from functools import cache
from pathlib import Path

import pytest
from report import sites
from report.studies import days, run, village
from typer.testing import CliRunner

from oemof_mgrid._app.cli.main import app

FAULTS = Path(__file__).with_name("faults.js").read_text("utf-8")
NEXT_FRAME = "new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))"
CELLS = """[...document.querySelectorAll(".table")].map(box =>
    [...new Set([...box.querySelectorAll("td")].map(cell => cell.innerText))]
        .filter(text => text && text != "Total").sort())"""
A4_PIXELS = 688  # within its margins. Letter has 710


@pytest.fixture
def mgrid():
    return lambda *words: CliRunner().invoke(app, [*map(str, words)], catch_exceptions=False).stdout


@pytest.fixture(scope="session")
def saved(tmp_path_factory):
    """The folder of a result with a network, whose names look like markup and formulas."""
    folder = tmp_path_factory.mktemp("village")
    study = village("<b>x</b>", "=1+1", "</script><img src=x>")
    run(folder, days(4), save=True, name="<i>Village</i>", **study)
    return folder / "out"


@pytest.fixture(scope="session")
def site(tmp_path_factory):
    """Gives the folder of a stand-in's result by its name. Each is solved once."""

    @cache
    def folder_of(name):
        folder = tmp_path_factory.mktemp(name)
        getattr(sites, name)(folder)
        return folder / "out"

    return folder_of


@pytest.fixture(scope="session")
def browser():
    api = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    if not (path := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("there is no chromium on PATH")
    with api.sync_playwright() as playwright:
        flags = ["--disable-background-networking", "--disable-quic", "--disable-component-update"]
        yield playwright.chromium.launch(executable_path=path, args=flags)


@pytest.fixture
def everywhere(visit):
    """Opens a page on a desk, on a phone and on paper.

    On none may texts overlap or be cut off, and each table shows the same cells on all.
    """

    def check(path):
        page = visit(path, 1280)
        page.evaluate("document.querySelectorAll('details').forEach(d => d.open = true)")
        cells = page.evaluate(CELLS)
        for width in 1280, 390:
            page.set_viewport_size({"width": width, "height": 800})
            page.evaluate(NEXT_FRAME)
            assert page.evaluate(FAULTS) == []
            assert page.evaluate(CELLS) == cells
        page.evaluate("dispatchEvent(new Event('beforeprint'))")
        page.emulate_media(media="print")
        page.set_viewport_size({"width": A4_PIXELS, "height": 1000})
        assert page.evaluate(FAULTS) == []
        assert page.evaluate(CELLS) == cells
        return page

    return check


@pytest.fixture
def visit(browser):
    """Opens a file with the network off. Any console message or request fails the test."""
    context, faults = browser.new_context(offline=True), []
    context.on("console", lambda message: faults.append(message.text))
    context.on("weberror", lambda error: faults.append(error.error))
    context.on("request", lambda r: r.url.startswith(("file:", "data:")) or faults.append(r.url))

    def open_page(path, width=1280, height=800, fragment=""):
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": height})
        page.goto(path.as_uri() + fragment)
        page.wait_for_selector("body[data-ready]", timeout=120_000)
        for chart in page.locator(".chart").all():
            assert chart.locator(".trace path, .hm image").count()
        assert page.evaluate(FAULTS) == []
        return page

    yield open_page
    context.close()
    assert faults == []
