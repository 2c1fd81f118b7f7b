"""The few figures at the top of a report."""

from dataclasses import dataclass
from math import isfinite

from sweep.report.comparison import (
    MOST_NAMED,
    leaving_out,
    span_of,
)
from sweep.report.facts import Row
from sweep.report.survey import Survey
from sweep.results import caveats
from sweep.results.wording import amount_parts, share, span_parts
from sweep.vocabulary import GAINS

_MOST_FIGURES = 4


@dataclass(frozen=True)
class KeyFigure:
    """One tile: a name, a large figure with its unit, and a remark in small print."""

    name: str
    figure: str
    unit: str = ""
    remark: str = ""


def key_figures(survey: Survey) -> list[KeyFigure]:
    """Return a tile for each group's leading output, or else for each of the first outputs."""
    if not survey.outputs:
        return []
    rows = survey.answered(survey.lead)
    if len(rows) > 1 or survey.several_technologies:
        if survey.compared == ["technology"]:
            rows = sorted(rows, key=lambda row: row["p50"], reverse=survey.lead in GAINS)
        words = survey.title(survey.lead)
        tiles = [_figure(survey, f"{row['_group']}: {words}", row) for row in rows]
        return tiles if len(tiles) <= MOST_NAMED else []
    rows = [survey.answered(name)[0] for name in survey.headline_outputs]
    tiles = [_figure(survey, survey.title(row["output"], capital=True), row) for row in rows]
    if survey.sampled and survey.is_profit(rows[0]):
        samples = f"of {caveats.ranked(rows[0]):,} samples{leaving_out(rows[:1])}"
        tiles.insert(
            0, KeyFigure("Chance of a loss", share(rows[0]["probability_below"]), "", samples)
        )
    return tiles[:_MOST_FIGURES]


def _figure(survey: Survey, label: str, row: Row) -> KeyFigure:
    """Return the tile of one row of statistics: its median if it is random, or else its range."""
    name = row["output"]
    remarks = caveats.of_statistics([row])
    constant = row["min"] == row["max"] or (row["count"] > 1 and not survey.varies(name))
    low, high = (row["p50"],) * 2 if constant or survey.random else (row["min"], row["max"])
    if not isfinite(high - low):
        parts = span_of(survey, name, low, high), ""
    elif constant:
        parts = amount_parts(low, survey.unit(name), 4)
    else:
        parts = span_parts(low, high, survey.unit(name))
    if survey.false_returns(name):
        remarks.append("It may mislead: the NPV decides.")
    if survey.random and not constant:
        median = "median"
        if survey.is_project and name in GAINS and "p10" in row:
            median = f"P50; the P90 is {survey.amount(name, row['p10'])}"
        elif isfinite(row["p95"] - row["p05"]):
            median += f"; 90% from {span_of(survey, name, row['p05'], row['p95'])}"
        remarks.insert(0, f"{median}." if remarks else median)
    return KeyFigure(label, *parts, " ".join(remarks))
