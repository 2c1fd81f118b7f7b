"""Run the examples on a page of the manual, for the tests and for drawing the pictures.

A code block with a title is written to the file of that name. A ``pycon`` block is a doctest. In an
``sh`` block, each line that starts with ``sweep`` must succeed.
"""

import doctest
import re
import shlex
from pathlib import Path
from typing import Any

from matplotlib import pyplot
from typer.testing import CliRunner

from sweep.cli import app

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
# Every picture is saved by an example on its page, except this one, which a browser takes.
SCREENSHOT = "report.png"
_BLOCK = re.compile(r'^```(\w*)(?: title="(.+?)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)


def pictures(page: Path) -> list[str]:
    """Return the file names of the pictures that a page shows."""
    paths = re.findall(r"!\[[^]]*\]\(([^)]+)\)", page.read_text("utf-8"))
    return [Path(path).name for path in paths]


def run_examples(page: Path) -> None:
    """Run a page's examples in order, in the current folder. Raise AssertionError if one fails."""
    variables: dict[str, Any] = {}
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    for language, title, text in _BLOCK.findall(page.read_text("utf-8")):
        assert language != "python", "write it as pycon, so that it is run"
        if title:
            Path(title).write_text(text, "utf-8")
        elif language == "pycon":
            test = doctest.DocTestParser().get_doctest(text, variables, page.name, str(page), 0)
            runner.run(test, clear_globs=False)
            variables = test.globs
        elif language == "sh":
            for line in re.findall(r"^sweep (.*)", text, re.MULTILINE):
                command = CliRunner().invoke(app, shlex.split(line, comments=True))
                assert command.exit_code == 0, f"sweep {line}\n{command.output}"
    pyplot.close("all")
    assert runner.failures == 0, f"{page.name} shows other output than its examples give"
