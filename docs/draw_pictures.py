"""Redraw the manual's pictures from its examples: ``python -m docs.draw_pictures [PAGE.md ...]``.

The picture of the report needs ``chromium`` on the PATH, and the extra ``test``.
"""

import shutil
import sys
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib
from PIL import Image
from playwright.sync_api import sync_playwright

from docs.pages import PAGES, ROOT, SCREENSHOT, pictures, run_examples

_DOTS_PER_INCH = 90
_COLOURS = 256  # a palette keeps the files small


def take_screenshot(report: Path) -> None:
    """Save the top of a report in the current folder."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        tab = browser.new_page(viewport={"width": 1040, "height": 885})
        tab.goto(report.resolve().as_uri())
        tab.screenshot(path=SCREENSHOT)


def redraw(page: Path) -> None:
    """Run a page's examples in an empty folder, and copy its pictures into docs/."""
    with TemporaryDirectory() as folder, chdir(folder):
        run_examples(page)
        if SCREENSHOT in pictures(page):
            take_screenshot(Path("wind_risk/report.html"))
        for name in pictures(page):
            picture = Image.open(name).convert("RGB")
            picture = picture.quantize(_COLOURS, Image.Quantize.MAXCOVERAGE)
            picture.save(ROOT / "docs" / name, optimize=True)


def main(names: list[str]) -> None:
    matplotlib.rcParams["savefig.dpi"] = _DOTS_PER_INCH
    for page in PAGES:
        # The README only borrows a picture from the manual.
        if page.name != "README.md" and pictures(page) and (not names or page.name in names):
            redraw(page)


if __name__ == "__main__":
    main(sys.argv[1:])
