"""Says what every near-optimal plan needs, and what is a matter of choice."""

import warnings
from collections.abc import Iterator
from functools import partial
from math import isnan, nan
from typing import Any

from sweep.plot.alternatives import SLACK, ranges
from sweep.plot.view import view_of
from sweep.report.gallery import Gallery
from sweep.report.picture import Plot
from sweep.report.survey import Survey
from sweep.results.components import section
from sweep.results.noise import NOISE
from sweep.results.wording import amount, listed, title

_MOST_PLOTS = 12


def _ranged_outputs(survey: Survey) -> list[str]:
    """Return the outputs that have a range. A network's ``added`` stands in for its ``built``."""
    outputs = survey.outputs
    if survey.manifest.model != "horizon":
        return []
    names = []
    for name in survey.manifest.study.get("alternatives") or ():
        added = name.removesuffix("_built") + "_added"
        names.append(added if name.endswith("_built") and f"{added}_least" in outputs else name)
    return [name for name in dict.fromkeys(names) if f"{name}_least" in outputs]


def galleries(survey: Survey) -> Iterator[Gallery]:
    """Yield the gallery of the outputs' ranges against the slack, if the study has any."""
    names = _ranged_outputs(survey)
    plots = [
        Plot(f"The range of {_title(survey, name)}", "", partial(ranges, survey.result, name))
        for name in names[:_MOST_PLOTS]
    ]
    introduction = [
        "Each plot shows the least and the most in any plan that costs at most so much more than "
        "the cheapest. Each end is a plan of its own: they cannot all be had at once."
    ]
    if len(plots) < len(names):
        introduction.append(f"Shows {len(plots)} of {len(names)} outputs.")
    verb = "have" if any(_includes_existing(survey, name) for name in names) else "build"
    if plots:
        yield Gallery(f"What must we {verb}, and what is a matter of choice?", plots, introduction)


def sentences(survey: Survey) -> Iterator[str]:
    """Yield the verdict on each output, at the widest slack and over all cases with an answer."""
    names = _ranged_outputs(survey)
    if not names:
        return
    needed, sometimes, optional, excluded, emissions = [], [], [], [], []
    for name in names:
        lowest = _extreme(survey, f"{name}_least", "min")
        most_needed = _extreme(survey, f"{name}_least", "max")  # in the case that needs most
        highest = _extreme(survey, f"{name}_most", "max")
        words = _title(survey, name)
        unit = survey.unit(f"{name}_least")
        if isnan(lowest) or isnan(highest):
            continue
        if name == "emissions":
            ends = (amount(0.0 if abs(end) < NOISE else end, unit) for end in (lowest, highest))
            emissions.append(f"emissions can be {' to '.join(dict.fromkeys(ends))}")
        elif lowest > NOISE * max(most_needed, 1.0):
            needed.append(f"{words} of at least {amount(lowest, unit)}")
        elif most_needed > NOISE:
            sometimes.append(f"{words} (as much as {amount(most_needed, unit)})")
        elif highest > NOISE:
            optional.append(f"{words} (from none to {amount(highest, unit)})")
        else:
            excluded.append(words)
    clauses = []
    if needed:
        clauses.append(f"every plan needs {listed(needed)}")
    if sometimes:
        clauses.append(f"only some cases need {listed(sometimes)}")
    if optional:
        verb = "is" if len(optional) == 1 else "are"
        clauses.append(f"{listed(optional)} {verb} a matter of choice")
    if excluded:
        clauses.append(f"no plan has any {listed(excluded, word='or')}")
    clauses += emissions

    fixed_slack = section(survey.manifest.study, "inputs").get(SLACK)
    slacks: Any = survey.result.axes.get(SLACK, [fixed_slack])
    widest = max(slacks)
    within = amount(widest, "fraction") if isinstance(widest, float) else "each case's slack"
    varies_more = survey.manifest.cases > len(slacks)
    start = "Over all the cases with a plan, and within" if varies_more else "Within"
    if clauses:
        yield f"{start} {within} of the least cost, {'; '.join(clauses)}."


def _includes_existing(survey: Survey, name: str) -> bool:
    return survey.has_network and name.endswith("_built")


def _title(survey: Survey, name: str) -> str:
    """Return in words an output that has a range, and that need not be stored itself."""
    technology, _, quantity = name.rpartition("_")
    if _includes_existing(survey, name):
        return f"new and existing {technology} capacity"
    if quantity in ("built", "added"):
        return f"new {technology} capacity"
    return title(name, survey.unit(f"{name}_least"))


def _extreme(survey: Survey, output: str, statistic: str) -> float:
    """Return an output's "min" or "max" at the widest slack, or at any if only that is stored."""
    if not (survey.has_rows or survey.random):
        rows = survey.answered(output)
        return (min if statistic == "min" else max)((r[statistic] for r in rows), default=nan)
    array = view_of(survey.result, output, None, statistic=statistic).array
    if SLACK in array.dims:
        array = array.isel({SLACK: int(survey.result.axes[SLACK].argmax())})
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # all may be NaN
        return float(getattr(array, statistic)())
