"""The answer of a study whose cases are a grid or a table, with nothing random."""

from collections.abc import Iterator
from itertools import groupby
from math import isfinite

import numpy as np

from sweep.errors import InputError
from sweep.plot.view import view_of
from sweep.report.comparison import (
    MOST_NAMED,
    asked_quantiles,
    chances,
    cheapest_shares,
    for_each,
    has_threshold,
    in_every_case,
    span_of,
)
from sweep.report.survey import Survey
from sweep.results.wording import listed, with_verb

_MOST_SEARCHED = 100_000  # cases that are read to find where each technology is the cheapest


def of_a_grid(survey: Survey) -> Iterator[str]:
    """Yield which technology is the cheapest, the share above a threshold, and the extremes."""
    name = survey.lead
    rows = survey.answered(name)
    words = survey.title(name)
    yield from list(_cheapest_ranges(survey)) or cheapest_shares(survey)
    if certain := in_every_case(survey, rows):
        yield certain
    elif has_threshold(rows[0]):
        shares = chances(rows, "above")
        if survey.is_profit(rows[0]):
            yield f"The share of cases that pay, with an NPV above zero, is {shares}."
        else:
            limit = survey.amount(name, rows[0]["threshold"], 6)
            yield f"The share of cases with {words} above {limit} is {shares}."
    has_groups = survey.several_technologies or bool(survey.named_axes)
    if has_groups or not (survey.has_rows and survey.varies(name) and rows[0]["count"]):
        for output in survey.outputs[: 3 if has_groups else 1]:
            groups = survey.answered(output)
            spans = [span_of(survey, output, row["min"], row["max"]) for row in groups]
            yield f"The {with_verb(survey.title(output))} {for_each(groups, spans, None)}."
    else:
        low, high = (
            f"{survey.amount(name, value, 4)} ({survey.describe(case)})"
            for value, case in survey.extremes
        )
        among = "Where it has an answer, the" if rows[0]["failed"] else "The"
        yield f"{among} {with_verb(words, 'runs', 'run')} from {low} to {high}."
    yield from asked_quantiles(survey)
    if survey.has_rows and survey.is_profit(rows[0]) and not has_groups:
        yield from _break_even(survey)


def _cheapest_ranges(survey: Survey) -> Iterator[str]:
    """Yield where each technology is the cheapest, if the study has just one axis."""
    name = survey.lead
    sizes = survey.manifest.dimensions
    contested = isfinite(survey.statistics[name][0].get("cheapest_share", np.nan))
    simple = len(survey.axes) == 1 and survey.table_rows == 1 and survey.has_rows
    simple = simple and not survey.manifest.series_axes  # numbered sites form no ranges
    if not (contested and simple) or survey.named_axes or survey.manifest.cases > _MOST_SEARCHED:
        return
    from sweep.labelled.screening import cheapest

    (axis,) = survey.axes
    view = view_of(survey.result, name, None).cut({dim: sizes[dim] for dim in (axis, "technology")})
    pairs = zip(cheapest(view.array.values), view.index(axis), strict=True)
    runs = [(k, [x for _, x in run]) for k, run in groupby(pairs, lambda pair: pair[0]) if k >= 0]
    if 1 < len(runs) <= MOST_NAMED:
        names = survey.result.technologies
        parts = [f"{names[k]} at {span_of(survey, axis, xs[0], xs[-1])}" for k, xs in runs]
        yield f"Which is cheapest depends on {survey.title(axis)}: {listed(parts)}."


def _break_even(survey: Survey) -> Iterator[str]:
    """Yield, for each of the first axes, where the NPV changes sign if it does so just once."""
    whole = view_of(survey.result, "npv", None)
    for axis in [axis for axis in survey.axes if axis not in survey.manifest.series_axes][:3]:
        try:
            view = whole.cut({axis: survey.manifest.dimensions[axis]})
        except InputError:  # no case along this line has an answer
            continue
        if not np.isfinite(view.array.values).all():
            continue
        pays = view.array.values > 0
        changes = np.flatnonzero(np.diff(pays))
        if len(changes) == 1:
            low, high = (survey.amount(axis, x, 6) for x in view.index(axis)[changes[0] :][:2])
            others = survey.cases.describe(survey.cases.held(None, free=[axis]))
            start = f"With {others}, it" if others else "It"
            turn = "stops paying" if pays[0] else "starts to pay"
            yield f"{start} {turn} as {survey.title(axis)} rises from {low} to {high}."
