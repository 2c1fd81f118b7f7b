"""What the report of a study with ``commit`` leads with: the builds, and their regret."""

from collections.abc import Iterator
from math import isnan, nan

from sweep.report import failures
from sweep.report.key_figures import KeyFigure
from sweep.report.survey import Survey
from sweep.report.tables import TextColumn, TextTable
from sweep.results import decided
from sweep.results.decided import Row
from sweep.results.wording import amount_parts, figures, scaled

_MOST_BUILDS = 40  # rows of the table
_MONEY_COLUMNS = {
    "value": "Value",
    "promised": "Promised",
    "expected_regret": "Mean regret",
    "value_of_information": "Value of information",
    "value_of_hedging": "Value of hedging",
}


def sentences(survey: Survey) -> list[str]:
    """Return the answer of a study with ``commit``, or nothing for any other study."""
    if not survey.decisions:
        return []
    row = _featured(survey)
    first, *rest = decided.sentences(survey.result, row)
    if len(survey.decisions) > 1:
        first = f"For {decided.place(survey.result, row)}: {first}"
        rest.append("Each point of the grid has a decision of its own: see the table.")
    if row["decided"]:
        rest += failures.sentences(survey)
    return [first, *rest]


def key_figures(survey: Survey) -> list[KeyFigure]:
    """Return the cost of the featured decision, its regret, and what hedging is worth."""
    if not survey.decisions or not (row := _featured(survey))["decided"]:
        return []
    is_test = "promised" in row  # the builds were chosen by an earlier study
    goal = decided.goal(row).capitalize(), "in the futures that it serves" if row["failed"] else ""
    labels = {
        "value_where_served" if is_test else "value": goal,
        "promised": ("Promised", "on the futures for which it was chosen"),
        "expected_regret": ("Mean regret", "against plans that knew their future"),
        "value_of_information": ("Value of information", "if the future were known beforehand"),
        "value_of_hedging": ("Value of hedging", f"against {decided.rival(survey.result, row)}"),
    }
    tiles = []
    if is_test:
        del labels["value_of_information"]
        tiles.append(KeyFigure("Futures that fail", f"{row['failed']:,}", f"of {row['futures']:,}"))
    for key, (name, remark) in labels.items():
        if not isnan(row.get(key, nan)):
            parts = amount_parts(row[key], decided.money_unit(survey.result), 4)
            tiles.append(KeyFigure(name, *parts, remark))
    return tiles


def tables(survey: Survey) -> Iterator[TextTable]:
    """Yield the table of all the decisions, if there are several, and the featured one's builds."""
    several = len(survey.decisions) > 1
    if several:
        yield _decisions(survey, survey.decisions)
    if not survey.decisions or not (row := _featured(survey))["builds"]:
        return
    builds = row["builds"]
    shown = builds[:_MOST_BUILDS]
    columns = []
    for key in ("year", "node", "technology", "name"):
        always = len(row["years"]) > 1 if key == "year" else key == "technology"
        if always or len({build.get(key) for build in builds}) > 1:
            columns.append(TextColumn(key.capitalize(), [str(build[key]) for build in shown]))
    power = "New and existing" if row["includes_existing"] else "Built"
    for key, name, unit in (("power", power, "MW"), ("energy", "Energy", "MWh")):
        if any(values := [build[key] for build in shown]):
            columns.append(_numbers(name, unit, values))
    where = f" for {decided.place(survey.result, row)}" if several else ""
    remark = f"The first {len(shown)} of {len(builds):,} builds." if builds != shown else ""
    yield TextTable(f"The commitment{where}", columns, remark)


def _decisions(survey: Survey, rows: list[Row]) -> TextTable:
    """Return a table with a row for the decision at each grid point."""
    built = [decided.what_is_built(row) if row["decided"] else row["reason"] for row in rows]
    columns = [
        TextColumn("For", [decided.place(survey.result, row) for row in rows]),
        TextColumn("Builds", built),
    ]
    if any(row["failed"] for row in rows):
        columns.append(TextColumn("Failed", [f"{row['failed']:,}" for row in rows], True))
    for key, name in _MONEY_COLUMNS.items():
        if not all(isnan(row.get(key, nan)) for row in rows):
            columns.append(
                _numbers(name, decided.money_unit(survey.result), [r[key] for r in rows])
            )
    full = len(rows) == decided.MOST_DECISIONS
    return TextTable("The decisions", columns, "The table decision has them all." if full else "")


def _numbers(name: str, unit: str, values: list[float]) -> TextColumn:
    factor, shown = scaled(unit, values)
    return TextColumn(f"{name} ({shown})", figures([value / factor for value in values]), True)


def _featured(survey: Survey) -> Row:
    """Return the decision at the grid point that the rest of the page shows, or else the first."""
    at = survey.groups.values(survey.point)
    same = (row for row in survey.decisions if row["place"].items() <= at.items())
    return next(same, survey.decisions[0])
