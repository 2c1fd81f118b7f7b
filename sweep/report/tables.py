"""The tables of numbers: each case if there are few, or else their statistics."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import isfinite, isnan
from typing import Any

from sweep.plot import details
from sweep.plot.dimensions import group_rows
from sweep.plot.wording import heading, number, share
from sweep.report.survey import Drivers, Survey

_MOST_ROWS, _MOST_COLUMNS, _MOST_PAIRS = 40, 16, 6
_STATISTICS = {
    "min": "Least",
    "p05": "5%",
    "p50": "Median",
    "mean": "Mean",
    "p95": "95%",
    "max": "Most",
}


@dataclass(frozen=True)
class Column:
    heading: str
    cells: list[str]
    numeric: bool = False


@dataclass(frozen=True)
class Table:
    title: str
    columns: list[Column]
    remark: str = ""

    @property
    def rows(self) -> Iterator[list[tuple[str, bool]]]:
        for at in range(len(self.columns[0].cells)):
            yield [(column.cells[at], column.numeric) for column in self.columns]


def columns_of(survey: Survey, rows: Sequence[Mapping[str, Any]], names: list[str]) -> list[Column]:
    """Columns of a stored table, with units in their headings."""
    return [_column(name, survey.unit(name), [row[name] for row in rows]) for name in names]


def _column(name: str, unit: str, values: list[Any]) -> Column:
    if name in ("case", "row", "optimum"):
        return Column(name.capitalize(), [str(value) for value in values], True)
    if not all(isinstance(value, int | float) for value in values):
        own = name in ("technology", "status", "reason")
        return Column(name.capitalize() if own else name, [str(v or "") for v in values])
    factor, words = heading(name, unit, max((abs(v) for v in values if isfinite(v)), default=0))
    cells = [
        f"{v:.0f}" if unit == "year" and isfinite(v) else number(v / factor, 5) for v in values
    ]
    return Column(words, cells, True)


def results(survey: Survey) -> Iterator[Table]:
    if not survey.outputs:
        return
    if survey.has_rows and not survey.random and survey.manifest.cases <= _MOST_ROWS:
        yield _cases(survey)
    else:
        yield _statistics(survey)
        if survey.groups.describe(survey.point):
            yield _by_point(survey)
    if "interactions" in survey.result.tables:
        yield from (_interactions(survey, each) for each in survey.drivers)
    if "optima" in survey.result.tables and survey.manifest.cases == 1:
        yield from _optima(survey)


def _cases(survey: Survey) -> Table:
    manifest, rows = survey.manifest, survey.result.to_arrow().to_pylist()
    if manifest.cases == 1:
        names = [survey.title(name, capital=True) for name in manifest.outputs]
        values = [survey.amount(name, rows[0][name], 6) for name in manifest.outputs]
        for k, name in enumerate(manifest.outputs):
            if name.endswith("_break_even_year") and isnan(rows[0][name]) and survey.unit(name):
                values[k] = "never"
        return Table("Results", [Column("Output", names), Column("Value", values, True)])
    keys = [*manifest.labels, *["technology"] * bool(manifest.technologies), *manifest.inputs]
    keys, outputs = keys[: _MOST_COLUMNS // 2], manifest.outputs[:_MOST_COLUMNS]
    hidden = len([*manifest.labels, *manifest.inputs, *manifest.outputs]) - len(
        {*keys, *outputs} - {"technology"}
    )
    status = ["status"] * any(row["status"] != "ok" for row in rows)
    remark = f"The result has {hidden:,} more columns." if hidden else ""
    return Table("Each case", columns_of(survey, rows, [*keys, *outputs, *status]), remark)


def _statistics(survey: Survey) -> Table:
    everything = [row for name in survey.outputs for row in survey.statistics[name]]
    rows, headings = everything[:_MOST_ROWS], {}
    for name in survey.outputs:
        sizes = [abs(row[key]) for row in survey.statistics[name] for key in ("p05", "p95")]
        headings[name] = heading(name, survey.unit(name), max(filter(isfinite, sizes), default=0))
    columns = [Column("Output", [headings[row["output"]][1] for row in rows])]
    columns += columns_of(survey, rows, ["technology"] * survey.compares)

    def scaled(key: str, digits: int) -> list[str]:
        return [
            f"{row[key]:.0f}"
            if survey.unit(row["output"]) == "year" and isfinite(row[key])
            else number(row[key] / headings[row["output"]][0], digits)
            for row in rows
        ]

    single = survey.method == "swings"
    statistics = {"p50": "Middle case"} if single else _STATISTICS
    columns += [Column(words, scaled(key, 4), True) for key, words in statistics.items()]
    if survey.random and not single:
        columns.append(Column("Standard error", scaled("standard_error", 2), True))
    if any(row["failed"] for row in rows):
        columns.append(Column("No answer", [f"{row['failed']:,}" for row in rows], True))
    remarks = survey.groups.notes(survey.point)
    if len(rows) < len(everything):
        remarks.append(f"Shows the first {len(rows)} of {len(everything):,} rows.")
    errors = {
        row["output"]: error
        for row in rows
        if (
            error := max(
                r[f"{q}_error"]
                for r in survey.statistics[row["output"]]
                for q in ("p05", "p50", "p95")
            )
        )
        > 0
    }
    if errors:
        bounds = (
            f"{survey.amount(name, e, 2)} for {survey.title(name)}" for name, e in errors.items()
        )
        remarks.append(f"Percentiles are estimates, right to within {'; '.join(bounds)}.")
    return Table("Statistics", columns, " ".join(remarks))


def _by_point(survey: Survey) -> Table:
    """The leading output at each grid point."""
    name, rows = survey.lead, []
    for batch in survey.result.batches("summary", where={"output": name}):
        rows += batch[: _MOST_ROWS + 1].to_pylist()
        if len(rows) > _MOST_ROWS:
            break
    remark = f"Shows the first {_MOST_ROWS} rows." if len(rows) > _MOST_ROWS else ""
    rows = rows[:_MOST_ROWS]
    if "row" in survey.groups.labels:
        names = survey.groups.labels["row"]
        rows = [row | {"row": names[row["row"]]} for row in rows]
    columns = columns_of(survey, rows, list(survey.groups.labels))
    sizes = [abs(row[key]) for row in rows for key in ("p05", "p95")]
    factor, words = heading(name, survey.unit(name), max(filter(isfinite, sizes), default=0))
    for key in ("p05", "p50", "mean", "p95"):
        columns.append(Column(_STATISTICS[key], [number(r[key] / factor, 4) for r in rows], True))
    limit = survey.statistics[name][0].get("threshold", float("nan"))
    chances = {
        "cheapest_share": "Lowest in",
        "probability_below": f"Below {number(limit / factor, 6)}",
    }
    for key, label in chances.items():
        if any(isfinite(row.get(key, float("nan"))) for row in rows):
            columns.append(Column(label, [share(row[key]) for row in rows], True))
    return Table(f"{words} across the study", columns, remark)


def _interactions(survey: Survey, drivers: Drivers) -> Table:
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
        Column(words, [f"{100 * v:z.1f}" for v in rows[key]], True) for key, words in ends.items()
    ]
    remarks = ["From and To bound the confidence interval.", *drivers.notes]
    if len(pairs) > len(rows):
        remarks.append(f"Shows the {len(rows)} strongest of {len(pairs):,} pairs.")
    title = f"Inputs that act together on {survey.title(survey.lead)}{drivers.whose}"
    return Table(title, [Column("Inputs", names), *columns], " ".join(remarks))


def _optima(survey: Survey) -> Iterator[Table]:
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
        yield Table("Local optima", columns, remark)
