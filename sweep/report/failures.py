"""The cases that are not "ok": how many, why, and the first few of each kind."""

from collections.abc import Iterator
from dataclasses import dataclass

from sweep.report.facts import Row
from sweep.report.survey import Survey
from sweep.report.tables import TextTable, columns_of
from sweep.results import caveats
from sweep.results.stored import first_rows, schema_of
from sweep.results.wording import listed, share

_EXAMPLES = 8  # cases that are listed for each status
_MOST_INPUTS = 8  # that are shown of each
_MEANINGS = {
    "infeasible": "No plan meets the demand within the limits.",
    "unbounded": "The cost falls without limit: something earns more than it costs to build.",
    "time_limit": "The solver ran out of time. If it had found a plan, that plan is reported.",
    "local": "A plan was found and is reported, but it is not proven to be the best.",
    "unsolved": "The solver found no answer that passed its check.",
    "out_of_range": "An input was drawn outside the values that it can take.",
    "no_data": "A time series has no values here, as for a cell of the sea.",
    "no_root": "No discount rate makes the NPV zero, so there is no rate of return.",
    "no_abatement": "The plant avoids no emissions, so an avoided tonne has no cost.",
    "no_debt": "The plant earns nothing during its sculpted loan, so it cannot borrow and has "
    "no cover ratio.",
    "absent": "The scenario does not have this technology.",
    "no_solution": "No value of the solved input, in the range searched, meets the target.",
    "jump": "The output jumps across its target, so no value of the solved input meets it.",
    "no_effect": "The solved input does not change the output.",
    "undefined": "An output is undefined for these inputs.",
}
# Why a case with no value for an output ranks below or above all the others.
_PLACES = {
    ("roi", "failed_low"): "losing money at every rate",
    ("roi", "failed_high"): "gaining at every rate",
    ("equity_irr", "failed_low"): "losing money at every rate",
    ("equity_irr", "failed_high"): "gaining at every rate",
    ("min_dscr", "failed_low"): "being unable to borrow",
    ("total_cost", "failed_low"): "being unbounded",
    ("abatement_cost", "failed_high"): "being dearer and no cleaner",
    ("total_cost", "failed_high"): "being infeasible",
}


@dataclass(frozen=True)
class Failure:
    """The cases of one status, as the section "Failed cases" shows them."""

    status: str
    count: str
    meaning: str
    examples: TextTable | None


def _counts(survey: Survey) -> dict[str, int]:
    return {status: n for status, n in survey.manifest.statuses.items() if status != "ok"}


def sentences(survey: Survey) -> Iterator[str]:
    """Yield what the answer must admit about failed cases."""
    counts = _counts(survey)
    cases = survey.manifest.cases
    if not survey.outputs:
        for status in counts:
            explained = survey.has_rows and "reason" in schema_of(survey.result).names
            first = _first_rows(survey, status, ["case", "reason"], 1) if explained else []
            if first and first[0]["reason"]:
                yield f"Case {first[0]['case']} is {status}: {first[0]['reason']}"
            elif status in _MEANINGS:
                yield _MEANINGS[status]
        return
    unproven = counts.pop("local", 0)
    counts.pop("absent", 0)
    if gaps := counts.pop("no_data", 0):
        yield f"The series have no data for {gaps:,} of the {cases:,} cases."
    if failed := sum(counts.values()):
        runs = "runs" if "run" in survey.manifest.dimensions else "cases"
        which = f"{failed:,} of the {cases:,} {runs} ({share(failed / cases)})"
        verb = "has" if failed == 1 else "have"
        yield (
            f"{which if cases > 1 else 'The case'} {verb} no {_lacking(survey)}; "
            "the reasons are under Failed cases."
        )
    rows = survey.statistics[survey.lead]
    if none := [row["_group"] for row in rows if not caveats.ranked(row)]:
        yield f"There is no {survey.title(survey.lead)} at all for {listed(none)}."
    for name in survey.outputs if cases > 1 else ():
        for key, end in (("failed_low", "below"), ("failed_high", "above")):
            if count := sum(row.get(key, 0) for row in survey.statistics[name]):
                whole = sum(row["count"] + row["failed"] for row in survey.statistics[name])
                yield (
                    f"Cases with no {survey.title(name)}{_why(survey, name, key)} count as {end} "
                    f"all others in its figures: {count:,} of {whole:,}."
                )
    if unproven and cases > 1:
        yield f"In {unproven:,} of the {cases:,} cases, the plan is not proven to be the best."


def _why(survey: Survey, name: str, key: str) -> str:
    reason = _PLACES.get((name, key)) if survey.unit(name) else None
    return f", {reason}," if reason else ""


def _lacking(survey: Survey) -> str:
    """Return what failed cases lack: the outputs by name, if the leading one never fails.

    The names are known only if the statistics at hand cover every case.
    """
    names = [name for name, rows in survey.statistics.items() if any(r["failed"] for r in rows)]
    if survey.method or survey.groups.describe(survey.point) or survey.lead in names or not names:
        return "full answer"
    return listed([survey.title(name) for name in names], word="or")


def failures(survey: Survey) -> list[Failure]:
    """Return an entry for each status other than "ok"."""
    cases = survey.manifest.cases
    return [
        Failure(
            status,
            f"{count:,} of {cases:,} ({share(count / cases)})",
            _MEANINGS.get(status, ""),
            _examples(survey, status, count)
            if survey.has_rows and survey.result.complete
            else None,
        )
        for status, count in _counts(survey).items()
    ]


def _first_rows(survey: Survey, status: str, names: list[str], most: int) -> list[Row]:
    return first_rows(survey.result, "cases", most, names, {"status": status}).to_pylist()


def _examples(survey: Survey, status: str, count: int) -> TextTable | None:
    """Return a table of the first cases that have a status, with their inputs and reasons."""
    manifest = survey.manifest
    scenario = ["scenario"] if manifest.scenarios else []
    technology = ["technology"] if survey.several_technologies else []
    reason = ["reason"] if "reason" in schema_of(survey.result).names else []
    inputs = [*scenario, *manifest.labels, *manifest.inputs]
    names = ["case", *technology, *inputs[:_MOST_INPUTS], *reason]
    rows = _first_rows(survey, status, names, min(count, _EXAMPLES))
    if reason and not any(row["reason"] for row in rows):
        names.remove("reason")
    remarks = []
    if len(rows) < count:
        remarks.append(f"Shows the first {len(rows)} of {count:,} cases.")
    if len(inputs) > _MOST_INPUTS:
        remarks.append(f"Shows {_MOST_INPUTS} of their {len(inputs):,} inputs.")
    return TextTable("", columns_of(survey, rows, names), " ".join(remarks)) if rows else None
