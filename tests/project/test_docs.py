"""The examples in docstrings, the README and docs/ run, and the pages' links lead somewhere.

A page runs top to bottom in an empty folder. A `python` block is plain code, or a doctest if it
starts with >>>. In a `console` block, lines that start with "$ " are commands and the others their
output, where ... stands for anything. A command that shows no output must succeed.
console.py lists the commands that a page may use.
"""

import doctest
import importlib
import pkgutil
import re
import textwrap
from pathlib import Path
from urllib.parse import unquote

import console
import matplotlib
import pytest

import scient

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
MODULES = [
    "scient",
    *(
        module.name
        for module in pkgutil.walk_packages(scient.__path__, "scient.")
        if not module.name.endswith(("__main__", "._core"))
    ),
]
FENCE = re.compile(r"^( *)```(\w*)[^\n]*\n(.*?)^\1```", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^\$ ((?:[^\n]*\\\n)*[^\n]*)\n((?:(?!\$ )[^\n]*\n)*)", re.MULTILINE)
LINK = re.compile(
    r"""\]\(([^)\s]+)[^)]*\)|^\[[^]]+\]: +(\S+)|(?:src|href)="([^"]+)\"""", re.MULTILINE
)

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@pytest.fixture
def empty_folder(tmp_path, monkeypatch):
    # On a desktop, pyplot would choose a backend with windows.
    matplotlib.use("agg")
    monkeypatch.chdir(tmp_path)


def run_doctest(test):
    report = []
    runner = doctest.DocTestRunner(
        verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    )
    failed = runner.run(test, out=report.append, clear_globs=False).failed
    assert not failed, "".join(report)


def run_console(block, where):
    assert block.startswith("$ "), f"{where}: a console block starts with a command"
    for command, shown in COMMAND.findall(block):
        status, printed = console.run(command)
        report = f"{where}: `{command}` exited with {status} and printed\n{printed}"
        if shown.strip():
            pieces = (re.escape(" ".join(piece.split())) for piece in shown.split("..."))
            assert re.fullmatch(".*".join(pieces), " ".join(printed.split())), report
        else:
            assert status == 0, report


def run_page(text, name):
    names = {"__name__": "example"}
    for fence in FENCE.finditer(text):
        language, block = fence[2], textwrap.dedent(fence[3])
        line = text.count("\n", 0, fence.start(3))
        if language == "console":
            run_console(block, f"{name}:{line}")
        elif language == "python" and block.startswith(">>>"):
            test = doctest.DocTestParser().get_doctest(block, {}, name, name, line)
            test.globs = names
            run_doctest(test)
        elif language == "python":
            exec(compile("\n" * line + block, name, "exec"), names)


def prose(page):
    return FENCE.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ +(.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.usefixtures("empty_folder")
def test_docstring_examples():
    finder = doctest.DocTestFinder()
    tests = [test for name in MODULES for test in finder.find(importlib.import_module(name))]
    assert any(test.examples for test in tests)
    for test in tests:
        run_doctest(test)


@each_page
@pytest.mark.usefixtures("empty_folder")
def test_page_examples(page):
    run_page(page.read_text(encoding="utf-8"), str(page))


@pytest.mark.usefixtures("empty_folder")
@pytest.mark.parametrize(
    ("language", "right", "wrong"),
    [
        ("python", "assert x == 2", "assert x == 3"),
        ("python", ">>> x\n2", ">>> x\n3"),
        ("console", "$ scient --version", "$ scient --version\n$ scient --no-such-flag"),
        ("console", "$ printf \\\n 'a b c'\na ...\n c", "$ printf 'a b c'\na ... b"),
        ("console", "$ printf a > x\n$ cat x\na", "$ printf a > x\na"),
        ("console", "$ scient decode a b\nscient: error: ...", "$ unknown"),
    ],
)
def test_a_wrong_example_is_noticed(language, right, wrong):
    page = "```python\nx = 2\n```\n```sh\nfalse\n```\n```{}\n{}\n```\n"
    run_page(page.format(language, right), "right")
    with pytest.raises(AssertionError):
        run_page(page.format(language, wrong), "wrong")


@each_page
def test_relative_links_resolve(page):
    broken = []
    for link in map("".join, LINK.findall(re.sub(r"`[^`\n]*`", "", prose(page)))):
        if re.match(r"\w+:", link):
            continue
        path, _, anchor = unquote(link).partition("#")
        target = page.parent / path if path else page
        has_headings = anchor and target.suffix == ".md"
        if not target.exists() or (has_headings and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []


@each_page
def test_no_page_installs_the_unrelated_package_named_scient(page):
    command = r"""pip3? +install +(-\S+ +)*["']?scient(?![\w/-])"""
    assert not re.search(command, page.read_text(encoding="utf-8"))
