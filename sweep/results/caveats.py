"""The caveats that go beside a stored figure, in the terminal, in plots and in the report.

A failed case has no value for an output. The model may still know that the case lies below or
above every value: an infeasible plan costs more than any feasible one. Such a case is *placed*,
and the summary counts it under ``failed_low`` or ``failed_high``. Early folders lack those columns.
"""

from collections.abc import Iterable, Mapping
from math import isnan, nan
from typing import Any

from sweep.results.components import section
from sweep.results.manifest import Manifest

Row = Mapping[str, Any]  # a row of the table "summary"


def placed(row: Row) -> int:
    """Return the number of failed cases that rank below or above every value."""
    return int(row.get("failed_low", 0) + row.get("failed_high", 0))


def ranked(row: Row) -> int:
    """Return the number of cases that the row's quantiles and probabilities cover."""
    return int(row["count"]) + placed(row)


def present(manifest: Manifest, rows: Iterable[Row]) -> list[Any]:
    """Return the rows, without those of a technology that the row's scenario does not have."""
    if "absent" not in manifest.statuses:
        return list(rows)
    technologies = {
        name: section(scenario.study, "technologies")
        for name, scenario in manifest.scenarios.items()
    }
    return [row for row in rows if row["technology"] in technologies[row["scenario"]]]


def left_out(rows: Iterable[Row]) -> str:
    """Return a phrase such as "12 of 100 cases, which have no answer", or "" if there are none."""
    rows = list(rows)
    unranked = sum(row["failed"] - placed(row) for row in rows)
    if not unranked:
        return ""
    cases = sum(row["count"] + row["failed"] for row in rows)
    verb = "has" if unranked == 1 else "have"
    phrase = f"{unranked:,} of {cases:,} cases, which {verb} no answer"
    if any("failed_low" not in row for row in rows):
        phrase += " and may be the worst"
    return phrase


def of_statistics(rows: Iterable[Row]) -> list[str]:
    """Return sentences on how the statistics of one output treat its failed cases."""
    rows = list(rows)
    sentences = []
    for key, end in (("failed_low", "lowest (−∞)"), ("failed_high", "highest (∞)")):
        if count := sum(row.get(key, 0) for row in rows):
            cases = "case with no answer ranks" if count == 1 else "cases with no answer rank"
            sentences.append(f"{count:,} {cases} {end}.")
    if unranked := left_out(rows):
        sentences.append(f"The figures leave out {unranked}.")
    return sentences


def as_shown(row: Row) -> dict[str, Any]:
    """Return the row with its moments blanked if they lack the worst or the best cases."""
    moments = ("mean", "std", "standard_error") if placed(row) else ()
    return dict(row) | dict.fromkeys(moments, nan)


def is_withheld(index: Row, summary_columns: Iterable[str]) -> bool:
    """Return whether failed runs make a row of the table "sensitivity" too biased to show.

    Early folders dropped each sample that had a failed run, without checking for bias, so all
    of their partial indices are withheld.
    """
    if index.get("status") != "partial":
        return False
    return "failed_low" not in summary_columns or isnan(index.get("first_order", 0.0))


def withheld(manifest: Manifest) -> str:
    """Return the note that says why indices are withheld, and how to get others."""
    rerun = "" if manifest.row_tables else 'Run the study without store = "summary"; then '
    return (
        "Indices are withheld where the samples in which every run works are no fair picture of "
        f"the cases that work. {rerun}first_order() of the result gives first-order indices "
        "for those."
    )
