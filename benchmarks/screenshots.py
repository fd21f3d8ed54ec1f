"""The pictures of the guide and the report in docs/bench.md. `make screenshots` runs it."""

import os
import shutil
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

from scient import _cli

IMAGES = Path(__file__).resolve().parents[1] / "docs" / "images"
TABLET = {"width": 1100, "height": 700}
STEP_SHOWN = 30
COMMANDS = [
    "design --samples samples.csv --positives 2 --pools 30 --max-pools-per-item 4 -o design.json",
    "pools design.json --plate 96 --volume 10uL -o guide.html",
    "measure design.json truth.csv --readings signal --gain 850 --background 120 -o run.csv",
    "decode design.json run.csv --readings signal --plate 96 --report run.html",
]


def write_pages():
    wells = [f"{row}{column}" for row in "ABCDEFGH" for column in range(1, 13)]
    rows = [f"plant-{number:03},DNA-7,{well}\n" for number, well in enumerate(wells, 1)]
    Path("samples.csv").write_text("sample,plate,well\n" + "".join(rows))
    Path("truth.csv").write_text("sample\nplant-017\nplant-070\n")
    for command in COMMANDS:
        assert _cli.main(command.split()) == 0


def photograph(page):
    page.goto(Path("guide.html").resolve().as_uri())
    for _ in range(STEP_SHOWN - 1):
        page.keyboard.press("Space")
    page.screenshot(path=IMAGES / "guide.png")

    page.goto(Path("run.html").resolve().as_uri())
    down_to_the_fit = {"x": 0, "y": 0, **TABLET, "height": page.locator("#fit").bounding_box()["y"]}
    page.screenshot(path=IMAGES / "report.png", full_page=True, clip=down_to_the_fit)


def main():
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        os.chdir(folder)
        write_pages()
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        photograph(browser.new_page(viewport=TABLET))


if __name__ == "__main__":
    main()
