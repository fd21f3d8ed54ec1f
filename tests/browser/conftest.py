"""Opens the pages in the Chromium that is on the PATH. `make test-browser` sets it up."""

import shlex
import shutil

import pytest
from playwright.sync_api import sync_playwright

from scient._cli import main

TABLET = {"width": 768, "height": 1024}


@pytest.fixture(scope="session")
def browser():
    path = shutil.which("chromium")
    assert path, "chromium is not on the PATH"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(command, status=0):
        assert main(shlex.split(command)) == status

    return run


@pytest.fixture
def visit(browser, tmp_path):
    """Each call opens a new tab. No page may have an error, or ask for anything but itself."""
    context = browser.new_context(viewport=TABLET, has_touch=True, offline=True)
    faults = []
    context.on("weberror", lambda error: faults.append(error.error))
    context.on("console", lambda message: faults.append(message.text))
    context.on("request", lambda asked: asked.is_navigation_request() or faults.append(asked.url))

    def visit(name, before=""):
        page = context.new_page()
        page.add_init_script(before)
        page.goto((tmp_path / name).as_uri())
        return page

    yield visit
    context.close()
    assert faults == []


@pytest.fixture
def hostile_names():
    return [
        "</script><script>document.title='ran'</script>",
        "<img src=x onerror=\"document.title='ran'\">",
        "<!--<script>",
        "$design ${job} &amp; é 日本",
    ]
