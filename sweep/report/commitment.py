"""What the report of a study with ``commit`` leads with: the builds, and their regret."""

from collections.abc import Iterator
from math import isnan

from sweep.report import failures
from sweep.report.key_figures import KeyFigure
from sweep.report.survey import Survey
from sweep.report.tables import TextColumn, TextTable
from sweep.results import decided
from sweep.results.decided import Row
from sweep.results.wording import amount_parts, figures, scaled

_MOST_BUILDS = 40
_WORTH = {
    "value": "Value",
    "promised": "Promised",
    "expected_regret": "Mean regret",
    "value_of_information": "Value of information",
    "value_of_hedging": "Value of hedging",
}


def sentences(survey: Survey) -> list[str]:
    """Of the decision at the grid point that the rest of the page shows, or else of the first."""
    if not (rows := survey.decisions):
        return []
    first, *rest = decided.sentences(survey.result, row := _featured(survey))
    if len(rows) > 1:
        first = f"For {decided.place(survey.result, row)}: {first}"
        rest.append("Each point of the grid has a decision of its own: see the table.")
    return [first, *rest, *(failures.sentences(survey) if row["decided"] else ())]


def key_figures(survey: Survey) -> list[KeyFigure]:
    if not survey.decisions or not (row := _featured(survey))["decided"]:
        return []
    shown = {
        "value_where_served" if "promised" in row else "value": (
            decided.goal(row).capitalize(),
            "in the futures that it serves" * bool(row["failed"]),
        ),
        "promised": ("Promised", "on the futures for which it was chosen"),
        "expected_regret": ("Mean regret", "against plans that knew their future"),
        "value_of_information": ("Value of information", "if the future were known beforehand"),
        "value_of_hedging": ("Value of hedging", "against the plan for the mean inputs"),
    }
    found = [
        KeyFigure(name, *amount_parts(row[key], decided.money_unit(survey.result), 4), remark)
        for key, (name, remark) in shown.items()
        if not isnan(row.get(key, float("nan")))
        and not ("promised" in row and key == "value_of_information")
    ]
    failed = KeyFigure("Futures that fail", f"{row['failed']:,}", f"of {row['futures']:,}")
    return [failed] * ("promised" in row) + found


def tables(survey: Survey) -> Iterator[TextTable]:
    if not (rows := survey.decisions):
        return
    if len(rows) > 1:
        yield _decisions(survey, rows)
    if builds := (row := _featured(survey))["builds"]:
        shown, columns = builds[:_MOST_BUILDS], []
        for key in ("year", "node", "technology", "name"):
            kept = len(row["years"]) > 1 if key == "year" else key == "technology"
            if kept or len({build.get(key) for build in builds}) > 1:
                columns.append(TextColumn(key.capitalize(), [str(build[key]) for build in shown]))
        for key, name, unit in (("power", "Built", "MW"), ("energy", "Energy", "MWh")):
            if any(values := [build.get(key, 0.0) for build in shown]):
                columns.append(_numbers(name, unit, values))
        where = f" for {decided.place(survey.result, row)}" * (len(rows) > 1)
        more = f"The first {len(shown)} of {len(builds):,} builds." * (len(builds) > len(shown))
        yield TextTable(f"The commitment{where}", columns, more)


def _decisions(survey: Survey, rows: list[Row]) -> TextTable:
    built = [decided.what_is_built(row) if row["decided"] else row["reason"] for row in rows]
    columns = [
        TextColumn("For", [decided.place(survey.result, row) for row in rows]),
        TextColumn("Builds", built),
    ]
    if any(row["failed"] for row in rows):
        columns.append(TextColumn("Failed", [f"{row['failed']:,}" for row in rows], True))
    for key, name in _WORTH.items():
        if not all(isnan(row.get(key, float("nan"))) for row in rows):
            columns.append(
                _numbers(name, decided.money_unit(survey.result), [r[key] for r in rows])
            )
    full = len(rows) == decided.MOST_DECISIONS
    return TextTable("The decisions", columns, "The table decision has them all." * full)


def _numbers(name: str, unit: str, values: list[float]) -> TextColumn:
    factor, shown = scaled(unit, values)
    return TextColumn(f"{name} ({shown})", figures([value / factor for value in values]), True)


def _featured(survey: Survey) -> Row:
    at = survey.groups.values(survey.point)
    same = (row for row in survey.decisions if row["place"].items() <= at.items())
    return next(same, survey.decisions[0])
