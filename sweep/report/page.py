"""Puts a result's report together: one HTML page that needs no other file and no network."""

import json
import shlex
from collections.abc import Iterator
from pathlib import PurePath
from threading import Lock
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from sweep.errors import InputError, printable
from sweep.report import (
    alternatives,
    answer,
    assumptions,
    bad_outcomes,
    commitment,
    failures,
    project,
    reliability,
    tables,
    uptake,
)
from sweep.report.gallery import overview
from sweep.report.horizon_gallery import galleries
from sweep.report.key_figures import key_figures
from sweep.report.picture import Picture, Plot, picture
from sweep.report.survey import Survey
from sweep.results.manifest import Manifest
from sweep.results.stored import StoredResult

_LONGEST_STUDY = 100_000  # characters
_KINDS = {"plant": "Plant economics", "horizon": "Power system plan"}
_TERMS = {
    "npv": "NPV (net present value) is all income less all costs, discounted to year 0.",
    "lcoe": "LCOE (levelised cost of electricity) is the price at which a plant just breaks even.",
    "roi": "The rate of return (IRR) is the discount rate at which the NPV is zero.",
    "equity_irr": "The equity IRR is the owner's nominal return after tax and debt service.",
    "min_dscr": "The cover ratio (DSCR) is a year's earnings over its interest and principal.",
    "total_cost": "Total cost is the cost of building and running the system, discounted to "
    "the first year.",
    "regret": "Regret is a future's total cost under the commitment, less its cost with "
    "foresight: that of the best plan for this future alone.",
    "co2_price": "The CO₂ price is what the last tonne saved adds to the cost.",
    **reliability.TERMS,
}


# Matplotlib's settings and Python's warning filters are global. A report changes both and puts
# them back, which two threads would do out of order.
_ONE_AT_A_TIME = Lock()


def render(result: StoredResult) -> str:
    """Return the HTML of a result's report."""
    with _ONE_AT_A_TIME:
        return _page(result)


def _page(result: StoredResult) -> str:
    survey = Survey(result)
    manifest = survey.manifest
    tiles = [] if survey.is_project else commitment.key_figures(survey)
    parts = {
        "title": _title(manifest),
        "scope": _scope(survey),
        "sentences": [
            *alternatives.sentences(survey),
            *reliability.with_verdict(survey, _answer(survey)),
            *bad_outcomes.sentences(survey),
        ],
        "key_figures": tiles or key_figures(survey),
        "leading_tables": list(commitment.tables(survey)),
        "pictures": list(_pictures(overview(survey), survey)),
        "tables": [*tables.results(survey), *uptake.tables(survey)],
        "galleries": [
            (each, list(_pictures(each.plots, survey)))
            for each in (
                *project.galleries(survey),
                *alternatives.galleries(survey),
                *reliability.galleries(survey),
                *galleries(survey),
            )
        ],
        "changes": assumptions.changes(manifest),
        "cards": assumptions.cards(manifest, survey.notes),
        "has_file_values": assumptions.has_file_values(manifest),
        "failures": failures.failures(survey),
        "terms": _terms(survey),
        "has_caveats": bool(result.notes),
        **_reproduction(manifest),
    }
    environment = Environment(
        loader=PackageLoader("sweep.report", "."),
        autoescape=True,
        finalize=_visible,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    template = environment.get_template("page.html")
    return template.render(
        parts, manifest=manifest, notes=[*result.notes, *dict.fromkeys(survey.notes)]
    )


def _answer(survey: Survey) -> list[str]:
    """Return the answer's sentences. A project's return comes before any commitment."""
    committed = commitment.sentences(survey)
    if not survey.is_project:
        return committed or answer.sentences(survey)
    headline, *rest = answer.sentences(survey)
    return list(dict.fromkeys([headline, *committed[:1], *rest, *committed[1:]]))


def _visible(value: Any) -> Any:
    """Spell out the characters that do not print, such as one that reverses the text."""
    if type(value) is not str or value.isprintable():
        return value
    return "".join(c if c.isspace() else printable(c) for c in value)


def _pictures(plots: list[Plot], survey: Survey) -> Iterator[Picture]:
    """Draw the plots. One that the data cannot give is left out, with a note."""
    for each in plots:
        try:
            yield picture(each)
        except InputError as error:
            survey.notes.append(f"The plot “{each.title}” is left out. {error}")


def _title(manifest: Manifest) -> str:
    stem = manifest.study_file and PurePath(manifest.study_file).stem
    if stem == "study":  # which says no more than the default
        stem = None
    return str(manifest.study.get("title") or stem or "Study results")


def _scope(survey: Survey) -> str:
    """Return a line such as "Plant economics · 600 cases: 3 values of price × 200 samples"."""
    manifest = survey.manifest
    nouns = {"row": "rows", "sample": "samples", "run": "runs", "technology": "technologies"}
    nouns |= {"scenario": "scenarios"} if manifest.scenarios else {}
    factors = [
        f"{size:,} {nouns.get(name) or f'values of {survey.title(name)}'}"
        for name, size in manifest.dimensions.items()
        if size > 1
    ]
    cases = " × ".join(factors) or "one case"
    if len(factors) > 1:
        cases = f"{manifest.cases:,} cases: {cases}"
    changes = f" · with {', '.join(manifest.overrides)}" if manifest.overrides else ""
    kind = "Project finance" if survey.is_project else _KINDS.get(manifest.model, manifest.model)
    return f"{kind} · {cases}{changes}"


def _terms(survey: Survey) -> list[str]:
    """Return the definitions of the terms that this report uses."""
    if survey.manifest.model not in _KINDS:
        return []
    terms = [text for name, text in _TERMS.items() if name in survey.outputs]
    if any(survey.unit(name).startswith("money") for name in survey.outputs):
        terms.append("Money is in the currency of the inputs.")
    return terms


def _reproduction(manifest: Manifest) -> dict[str, Any]:
    """Return the study's text, and the command that runs it if it came from a file."""
    text = manifest.study_text or json.dumps(manifest.study, indent=2, ensure_ascii=False)
    command = None
    if manifest.study_text and (name := manifest.study_file):
        path = f"./{name}" if name.startswith("-") else name  # a dash would start an option
        flags = [word for each in manifest.overrides for word in ("--set", each)]
        command = shlex.join(["sweep", "run", path, "--out", "results", *flags])
    return {
        "command": command,
        "study_text": text[:_LONGEST_STUDY],
        "study_cut": len(text) > _LONGEST_STUDY,
    }
