"""The tables of numbers: each case if there are few, or else their statistics."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby, islice
from math import isfinite, isnan, nan
from typing import Any

import numpy as np

from sweep.plot import details
from sweep.plot.dimensions import group_rows
from sweep.plot.sites import ranks_highest_first
from sweep.report.facts import Row
from sweep.report.survey import Drivers, Survey
from sweep.results import caveats, shown
from sweep.results.noise import denoised
from sweep.results.stored import first_rows
from sweep.results.wording import figures, heading, percents, quantile_levels

_MOST_ROWS = 40
_MOST_RANKED = 20  # cases of a study over sites
_MOST_COLUMNS = 16  # of outputs; there are up to half as many of inputs
_MOST_PAIRS = 6  # of inputs that interact


@dataclass(frozen=True)
class TextColumn:
    heading: str
    cells: list[str]
    numeric: bool = False


@dataclass(frozen=True)
class TextTable:
    """A table of the page, with its cells already formatted."""

    title: str
    columns: list[TextColumn]
    remark: str = ""

    @property
    def rows(self) -> Iterator[list[tuple[str, bool]]]:
        for k in range(len(self.columns[0].cells)):
            yield [(column.cells[k], column.numeric) for column in self.columns]


def columns_of(survey: Survey, rows: list[Row], names: list[str]) -> list[TextColumn]:
    """Format these columns of some stored rows, with their units in the headings."""
    return [
        _column(survey.shown_name(name), survey.unit(name), [row[name] for row in rows])
        for name in names
    ]


def _column(name: str, unit: str, values: list[Any]) -> TextColumn:
    if name in ("case", "row", "optimum"):
        return TextColumn(name.capitalize(), [str(v) for v in values], isinstance(values[0], int))
    if not all(isinstance(value, int | float) for value in values):
        is_ours = name in ("technology", "scenario", "status", "reason")
        return TextColumn(name.capitalize() if is_ours else name, [str(v or "") for v in values])
    factor, words = heading(name, unit, values)
    return TextColumn(words, figures([value / factor for value in values], 5, unit), True)


def results(survey: Survey) -> Iterator[TextTable]:
    """Yield the tables of the section "The numbers"."""
    if not survey.outputs:
        return
    lists_cases = survey.has_rows and not survey.random and survey.manifest.cases <= _MOST_ROWS
    if lists_cases:
        yield _cases(survey)
    ranks_cases = bool(survey.manifest.series_axes) and survey.has_rows and not survey.random
    if ranks_cases and not lists_cases:
        yield _best_cases(survey)
        # With one case for each site, statistics would only repeat the cases.
        lists_cases = survey.groups.size(survey.compared) == survey.manifest.cases
    if not lists_cases or survey.manifest.study.get("quantiles"):
        yield _statistics(survey)
        if survey.groups.describe(survey.point):
            yield _by_point(survey)
    if "interactions" in survey.result.tables:
        yield from (_interactions(survey, each) for each in survey.drivers if not each.from_rows)
    if "optima" in survey.result.tables and survey.manifest.cases == 1:
        yield from _optima(survey)


def _cases(survey: Survey) -> TextTable:
    """Return a table with a row for each case; or for each output, if there is only one case."""
    manifest = survey.manifest
    rows = shown.shown_cases(survey.result)
    outputs = list(shown.case_columns(survey.result))
    if manifest.cases == 1:
        names = [survey.title(name, capital=True) for name in outputs]
        values = [survey.amount(name, rows[0][name], 6) for name in outputs]
        for k, name in enumerate(outputs):
            if name.endswith("_break_even_year") and isnan(rows[0][name]) and survey.unit(name):
                values[k] = "never"
        return TextTable(
            "Results", [TextColumn("Output", names), TextColumn("Value", values, True)]
        )
    return _case_table(survey, "Each case", rows)


def _best_cases(survey: Survey) -> TextTable:
    """Return a table of the cases that rank first by the leading output."""
    lead = survey.lead
    highest_first = ranks_highest_first(lead)
    candidates: list[tuple[float, int]] = []
    for first, values in survey.column(lead):
        keys = -values if highest_first else values
        best = np.argsort(keys, kind="stable")[:_MOST_RANKED]
        candidates += [(keys[k], first + int(k)) for k in best if not isnan(keys[k])]
    cases = [case for _, case in sorted(candidates)[:_MOST_RANKED]]
    rows = shown.shown_cases(survey.result, {"case": cases})
    rows.sort(key=lambda row: cases.index(row["case"]))
    end = "highest" if highest_first else "lowest"
    return _case_table(survey, f"The cases with the {end} {survey.title(lead)}", rows)


def _case_table(survey: Survey, title: str, rows: list[Row]) -> TextTable:
    """Return a table of these cases, with their inputs and outputs."""
    manifest = survey.manifest
    outputs = list(shown.case_columns(survey.result))
    scenario = ["scenario"] if manifest.scenarios else []
    technology = ["technology"] if manifest.technologies else []
    keys = [*scenario, *manifest.labels, *technology, *manifest.inputs]
    names = [*keys[: _MOST_COLUMNS // 2], *outputs[:_MOST_COLUMNS]]
    hidden = len(keys) + len(outputs) - len(names)
    if any(row["status"] != "ok" for row in rows):
        names.append("status")
    remark = f"The result has {hidden:,} more columns." if hidden else ""
    return TextTable(title, columns_of(survey, rows, names), remark)


def _spread(survey: Survey, rows: list[Row]) -> tuple[list[str], list[TextColumn]]:
    """Return each row's output with its unit, and the columns of its statistics.

    All the rows of one output share a scale and their decimals.
    """
    levels = quantile_levels(rows[0]) | {"p50": "Median"}
    keys = {"min": "Least", **levels, "max": "Most", "mean": "Mean"}
    if survey.method == "swings":
        keys = {"p50": "Middle case"}
    has_errors = survey.random and survey.method != "swings"
    headings = []
    cells = []
    for name, group in groupby(map(caveats.as_shown, rows), lambda row: row["output"]):
        of_output = list(group)
        unit = survey.unit(name)
        sizes = [(row["p05"], row["p95"]) for row in of_output]
        factor, words = heading(survey.shown_name(name), unit, sizes)
        block = iter(figures([row[key] / factor for row in of_output for key in keys], 4, unit))
        errors = [row["standard_error"] / factor for row in of_output]
        if not survey.varies(name):  # what spread there is, is rounding
            errors = [0.0 * error for error in errors]
        for error in figures(errors, 2):
            headings.append(words)
            cells.append([*islice(block, len(keys)), *([error] if has_errors else [])])
    titles = [*keys.values(), *(["Standard error"] if has_errors else [])]
    columns = zip(titles, zip(*cells, strict=True), strict=True)
    return headings, [TextColumn(words, list(column), True) for words, column in columns]


def _failed(survey: Survey, rows: list[Row]) -> tuple[list[TextColumn], list[str]]:
    """Return a column that counts the failed cases, if there are any, and remarks on them."""
    remarks = []
    for name, of_output in groupby(rows, lambda row: row["output"]):
        if sentences := caveats.of_statistics(of_output):
            remarks.append(f"{survey.title(name, capital=True)}: {' '.join(sentences)}")
    column = TextColumn("No answer", [f"{row['failed']:,}" for row in rows], True)
    return [column] if remarks else [], remarks


def _statistics(survey: Survey) -> TextTable:
    """Return the table of every output's statistics, for each group at the featured point."""
    everything = [row for name in survey.outputs for row in survey.statistics[name]]
    rows = everything[:_MOST_ROWS]
    headings, spread = _spread(survey, rows)
    failed, remarks = _failed(survey, rows)
    dimensions = [dim for dim in survey.compared if len(survey.groups.labels[dim]) > 1]
    names = columns_of(survey, [survey.groups.values(row["_place"]) for row in rows], dimensions)
    remarks = survey.groups.notes(survey.point) + remarks
    if len(rows) < len(everything):
        remarks.append(f"Shows the first {len(rows)} of {len(everything):,} rows.")
    if survey.manifest.study.get("quantiles"):
        remarks.append("A quantile has that share of the cases below it, so a lender's P90 is 10%.")
    bounds = []
    for name in dict.fromkeys(row["output"] for row in rows):
        errors = [r[f"{q}_error"] for r in survey.statistics[name] for q in quantile_levels(r)]
        if (error := np.nan_to_num(errors).max()) > 0:
            bounds.append(f"{survey.amount(name, error, 2)} for {survey.title(name)}")
    if bounds:
        remarks.append(f"Percentiles are estimates, right to within {'; '.join(bounds)}.")
    columns = [TextColumn("Output", headings), *names, *spread, *failed]
    return TextTable("Statistics", columns, " ".join(remarks))


def _by_point(survey: Survey) -> TextTable:
    """Return the table of the leading output's statistics at each grid point."""
    name = survey.lead
    rows = first_rows(survey.result, "summary", _MOST_ROWS + 1, where={"output": name}).to_pylist()
    more = [f"Shows the first {_MOST_ROWS} rows."] if len(rows) > _MOST_ROWS else []
    rows = [denoised(survey.manifest, row) for row in rows[:_MOST_ROWS]]
    rows = caveats.present(survey.manifest, rows) or rows
    if "row" in survey.groups.labels:
        names = survey.groups.labels["row"]
        rows = [row | {"row": names[row["row"]]} for row in rows]
    headings, spread = _spread(survey, rows)
    failed, remarks = _failed(survey, rows)
    columns = columns_of(survey, rows, list(survey.groups.labels))
    columns += [each for each in spread if each.heading not in ("Least", "Most", "Standard error")]
    limit = survey.amount(name, rows[0].get("threshold", nan), 6)
    for key, label in (("cheapest_share", "Lowest in"), ("probability_below", f"Below {limit}")):
        if any(isfinite(row.get(key, nan)) for row in rows):
            columns.append(TextColumn(label, percents([row[key] for row in rows]), True))
    return TextTable(f"{headings[0]} across the study", columns + failed, " ".join(remarks + more))


def _interactions(survey: Survey, drivers: Drivers) -> TextTable:
    """Return the table of the pairs of inputs with the largest second-order indices."""
    where = {"output": survey.lead, **group_rows(survey.groups, survey.groups.chosen(drivers.at))}
    pairs = survey.result.to_pandas("interactions", where=where)
    rows = pairs.nlargest(_MOST_PAIRS, "second_order")
    names = [
        f"{survey.title(row.input)} with {survey.title(row.other)}" for row in rows.itertuples()
    ]
    ends = {
        "second_order": "Share of the variance (%)",
        "second_order_low": "From",
        "second_order_high": "To",
    }
    columns = [
        TextColumn(words, [f"{100 * v:z.1f}" for v in rows[key]], True)
        for key, words in ends.items()
    ]
    remarks = ["From and To bound the confidence interval.", *drivers.notes]
    if len(pairs) > len(rows):
        remarks.append(f"Shows the {len(rows)} strongest of {len(pairs):,} pairs.")
    title = f"Inputs that act together on {survey.title(survey.lead)}{drivers.whose}"
    return TextTable(title, [TextColumn("Inputs", names), *columns], " ".join(remarks))


def _optima(survey: Survey) -> Iterator[TextTable]:
    """Yield the table of a single plan's local optima, if learning gives it several."""
    rows = details.case_frame(survey.result, "optima", 0).to_dict("records")
    if rows[-1]["optimum"] > 0:
        names = ["optimum", "total_cost", "technology", "built", "first_year"]
        remark = "No small change improves any of these plans. Optimum 0 is the one reported."
        if len(rows) > _MOST_ROWS:
            remark += f" Shows the first {_MOST_ROWS} rows."
        columns = [
            _column(
                name,
                details.unit_of(survey.result, "optima", name),
                [row[name] for row in rows[:_MOST_ROWS]],
            )
            for name in names
        ]
        yield TextTable("Local optima", columns, remark)
