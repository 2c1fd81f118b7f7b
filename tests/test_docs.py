"""Runs the examples of each page, in order, in an empty folder.

A block with a title is written to that file, ``pycon`` blocks are doctests, and lines of ``sh``
blocks that start with ``sweep`` must succeed.
"""

import doctest
import re
import shlex
from pathlib import Path

import pytest
from typer.testing import CliRunner

import sweep
from docs import write_keys
from sweep import limits
from sweep.cli import app
from sweep.vocabulary import OPTIONS
from sweep.vocabulary.keys import KEYS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r'^```(\w*)(?: title="(.+?)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    for kind, title, text in BLOCK.findall(page.read_text("utf-8")):
        assert kind != "python", "write it as pycon, so that it is run"
        if title:
            Path(title).write_text(text, "utf-8")
        elif kind == "pycon":
            test = doctest.DocTestParser().get_doctest(text, names, page.name, str(page), 0)
            assert runner.run(test, clear_globs=False).failed == 0
            names = test.globs
        elif kind == "sh":
            for line in re.findall(r"^sweep (.*)", text, re.MULTILINE):
                done = CliRunner().invoke(app, shlex.split(line, comments=True))
                assert done.exit_code == 0, f"sweep {line}\n{done.output}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]


def test_every_public_name_is_in_the_reference():
    reference = (ROOT / "docs/python.md").read_text("utf-8")
    for name in sweep.__all__:
        assert getattr(sweep, name).__doc__
        assert re.search(rf"`(sweep\.)?{name}\b", reference), name


def test_every_limit_is_stated():
    page = (ROOT / "docs/scaling.md").read_text("utf-8")
    assert all(f"| {value:,}" in page for name, value in vars(limits).items() if name.isupper())


def test_the_reference_of_keys_is_complete_and_current():
    reference = write_keys.Reference()
    page = reference.page()
    assert reference.undescribed == [], "describe these in sweep/vocabulary/"
    assert KEYS.keys() - reference.used == set(), "no schema has these keys"
    assert page == write_keys.PAGE.read_text("utf-8"), "run: python -m docs.write_keys"


def test_a_key_without_a_description_is_found(monkeypatch):
    monkeypatch.delitem(KEYS, "horizon.lines.to")
    monkeypatch.setattr(OPTIONS["standing_loss"], "meaning", "")
    with pytest.raises(SystemExit, match=r": horizon.storage.standing_loss, horizon.lines.to\."):
        write_keys.main()
