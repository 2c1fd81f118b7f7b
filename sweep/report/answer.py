"""The answer at the top of a report, in sentences."""

from collections.abc import Iterator
from math import isfinite

import numpy as np

from sweep.plot.view import view_of
from sweep.report import drivers, failures, plans, uptake
from sweep.report.comparison import (
    asked_quantiles,
    chances,
    cheapest_shares,
    for_each,
    has_threshold,
    in_every_case,
    span_of,
)
from sweep.report.facts import Row
from sweep.report.grid_answer import of_a_grid
from sweep.report.survey import Survey
from sweep.results import solved
from sweep.results.noise import denoised
from sweep.results.outcomes import NPV_OF_RETURN
from sweep.results.wording import amount, listed, with_verb
from sweep.vocabulary import GAINS

_COSTS = ("lcoe", "total_cost", "mean_cost", "emissions_intensity")


def sentences(survey: Survey) -> list[str]:
    """Return the answer's sentences, starting with its headline."""
    if not survey.result.complete:
        return ["This result is incomplete, so it has no answer yet. Run its study again."]
    if not survey.outputs:
        return ["No case has an answer.", *failures.sentences(survey)]
    if survey.sampled:
        answer = [*_of_samples(survey), *_across_the_grid(survey), *uptake.of_learners(survey)]
    elif survey.random or not (survey.axes or survey.table_rows > 1):
        answer = [*_of_one_case(survey), *_across_the_grid(survey)]
    else:
        answer = [*uptake.of_learners(survey), *of_a_grid(survey)]

    # A study of sensitivity asks for its drivers first, unless it also sets a threshold.
    leads_with_drivers = survey.method and not has_threshold(survey.statistics[survey.lead][0])
    position = int(survey.is_project) if leads_with_drivers else len(answer)
    if solved.solved_input(survey.manifest) == survey.lead:
        answer = _solution_first(survey, answer)
        position = 1
    answer[position:position] = [drivers.sentence(survey, each) for each in survey.drivers]
    if survey.withheld:
        answer.append(survey.withheld)
    if point := survey.groups.describe(survey.point):
        answer[0] = f"For {point}, {_lower_first(answer[0])}"
    for name in NPV_OF_RETURN:
        warning = _warning_on_return(survey, name)
        if warning and (name == survey.lead or survey.title(name) in answer[0]):
            answer[0] += f" {warning}"
        elif warning:
            answer.append(warning)
    return [*answer, *plans.sentences(survey), *failures.sentences(survey)]


def _lower_first(sentence: str) -> str:
    """Return a sentence as the end of another. A first word such as NPV keeps its capitals."""
    return sentence if sentence[1:2].isupper() else sentence[0].lower() + sentence[1:]


def _warning_on_return(survey: Survey, name: str) -> str:
    """Return a warning if a plant's rate of return is no guide to whether it pays, or else ""."""
    if not survey.has_returns:
        return ""
    npv = NPV_OF_RETURN[name]
    npv_words = "NPV" if npv == "npv" else "equity NPV"
    cases = survey.manifest.cases
    if false_returns := survey.false_returns(name):
        count = sum(false_returns.values())
        which = "every case" if count >= cases else f"{count:,} of the {cases:,} cases"
        start = f"In {which}, the" if cases > 1 else "The"
        return (
            f"{start} {survey.title(name)} may mislead: it is "
            f"{listed(list(false_returns), word='or')}. Judge by the {npv_words} instead."
        )
    # An early folder has no such note. Nor does a positive return show that a plant pays.
    if cases == 1 and name == survey.lead and npv in survey.outputs:
        value = survey.answered(npv)[0]["p50"]
        if value < 0:
            return f"But it does not pay: the {npv_words} is {survey.amount(npv, value, 4)}."
    return ""


def _solution_first(survey: Survey, answer: list[str]) -> list[str]:
    """Return the answer with the sentence on the solved input first, after the target it meets."""
    words = survey.title(survey.lead).casefold()
    on_input = [text for text in answer if words in text.casefold()] or answer
    first = next((text for text in on_input if text.startswith("The median")), on_input[0])
    rest = [text for text in answer if text != first]
    return [f"{solved.aim(survey.manifest)}, {_lower_first(first)}", *rest]


def _of_one_case(survey: Survey) -> Iterator[str]:
    """Yield the answer of a study that has one case for each technology or scenario."""
    name = survey.lead
    words = survey.title(name)
    rows = sorted(survey.answered(name), key=lambda row: row["p50"], reverse=name in GAINS)
    best = rows[0]
    value = survey.amount(name, best["p50"], 4)
    if survey.named_axes:
        rows = survey.answered(name)
        yield from cheapest_shares(survey)
        values = [survey.amount(name, row["p50"], 4) for row in rows]
        yield f"The {with_verb(words)} {for_each(rows, values)}."
    elif len(rows) > 1:
        end = "highest" if name in GAINS else "lowest"
        tied = [row["_group"] for row in rows if row["p50"] == best["p50"]]
        yield f"The {end} {with_verb(words, 'is that', 'are those')} of {listed(tied)}: {value}."
        if rest := rows[len(tied) :]:
            yield f"It is {for_each(rest, [survey.amount(name, row['p50'], 4) for row in rest])}."
    elif survey.is_profit(best) or (survey.has_returns and name == "equity_npv"):
        verdict = "pays" if best["p50"] >= 0 else "does not pay"
        subject = best.get("technology", "the project" if survey.is_project else "the plant")
        start = "With each input at its median," if survey.random else "At this discount rate,"
        if name == "equity_npv":
            verdict += " for its owner"
        yield f"{start} {subject} {verdict}: its {words} is {value}."
    else:
        start = "With each input at its median, the" if survey.random else "The"
        yield f"{start} {with_verb(words)} {for_each(rows, [value])}."


def _of_samples(survey: Survey) -> Iterator[str]:
    """Yield the chances of passing each threshold, and the spread of the leading output."""
    yield from cheapest_shares(survey)
    at_p90 = _at_p50_and_p90(survey)
    yield from at_p90.values()
    for name in survey.outputs:
        rows = survey.answered(name)
        if certain := in_every_case(survey, rows):
            yield certain
        elif survey.is_profit(rows[0]):
            yield f"The chance of a loss, an NPV below zero, is {chances(rows, 'below')}."
        elif has_threshold(rows[0]):
            limit = survey.amount(name, rows[0]["threshold"], 6)
            yield f"The chance of {survey.title(name)} above {limit} is {chances(rows, 'above')}."
    name = survey.lead
    rows = survey.answered(name)
    medians = for_each(rows, [survey.amount(name, row["p50"]) for row in rows])
    low, high = rows[0]["p05"], rows[0]["p95"]
    spread = ""
    if len(rows) == 1 and low < high and isfinite(high - low):
        spread = f"; nine cases in ten lie from {span_of(survey, name, low, high)}"
    if name not in at_p90:
        yield f"The median {with_verb(survey.title(name))} {medians}{spread}."
    yield from asked_quantiles(survey)
    level = survey.manifest.study.get("cvar_level")
    worst = rows[0]["cvar_low" if name in GAINS else "cvar_high"]
    has_bad_end = survey.unit(name) and name in (*GAINS, *_COSTS)
    if len(rows) == 1 and has_bad_end and isinstance(level, float) and isfinite(worst):
        average = for_each(rows, [survey.amount(name, worst)])
        subject = f"the {survey.title(name)}" if at_p90 else "it"
        worst_cases = f"the worst {amount(1 - level, 'fraction')} of the cases"
        yield f"In {worst_cases} {subject} averages {average}."


def _at_p50_and_p90(survey: Survey) -> dict[str, str]:
    """Return a sentence for each return, NPV and cover ratio of a project, by its name."""
    if not survey.is_project:
        return {}
    sentences: dict[str, str] = {}
    for name in filter(GAINS.__contains__, survey.outputs):
        rows = survey.answered(name)
        if "p10" in rows[0] and survey.varies(name):
            values = for_each(rows, [_both_quantiles(survey, row) for row in rows])
            explains = not sentences and isfinite(rows[0]["p10"])
            meaning = " Nine futures in ten do better than the P90." if explains else ""
            sentences[name] = f"The {with_verb(survey.title(name))} {values}.{meaning}"
    return sentences


def _both_quantiles(survey: Survey, row: Row) -> str:
    p50, p90 = (survey.amount(row["output"], row[key]) for key in ("p50", "p10"))
    return f"{p50} at both P50 and P90" if p50 == p90 else f"{p50} at P50 and {p90} at P90"


def _across_the_grid(survey: Survey) -> Iterator[str]:
    """Yield which grid point the statistics are for, and how the other points differ."""
    if not (point := survey.groups.describe(survey.point)):
        return
    name = survey.lead
    medians = view_of(survey.result, name, None, statistic="p50").array
    if survey.axes == ["cost_slack"] and medians.ndim == 1:
        return  # the cheapest plan does not depend on the slack
    ends = []
    for find in (np.nanargmin, np.nanargmax):
        index = np.unravel_index(find(medians.values), medians.shape)
        place = dict(zip(map(str, medians.dims), map(int, index), strict=True))
        median = denoised(survey.manifest, {name: float(medians.values[index])})[name]
        ends.append(f"{survey.amount(name, median)} ({survey.groups.describe(place)})")
    text = f"These figures are for {point}."
    if ends[0] != ends[1]:
        span = " to ".join(ends)
        runs = with_verb(survey.title(name), "runs", "run")
        text += f" Over the whole study, the median {runs} from {span}."
    yield text
