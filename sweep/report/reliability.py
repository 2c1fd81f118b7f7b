"""Says whether the lights stay on: the verdict on a plan, and when it falls short."""

import calendar
from collections.abc import Iterator
from functools import partial
from math import hypot, nan
from typing import Any

import pandas as pd

from sweep.errors import InputError
from sweep.plot import details
from sweep.plot.shortfalls import Shortfalls, is_pooled, reliability, worst_event_rows
from sweep.report.gallery import Gallery
from sweep.report.picture import Plot
from sweep.report.survey import Survey
from sweep.results.wording import amount, counted, number, share

_UNITS = {"lole": "hours/year", "eue": "MWh/year"}
TERMS = {
    "lole": "LOLE (loss of load expectation) is the mean number of hours a year in which some "
    "demand is not served.",
    "eue": "Unserved energy is the mean of the demand that is not served in a year.",
}


class _Featured:
    """The plan whose reliability is shown: a typical case's, or a commitment's."""

    def __init__(self, survey: Survey, case: int) -> None:
        self._survey = survey
        positions = details.case_positions(survey.result, case)
        self.at: dict[str, Any] = {"case": case}
        self.where = f"case {case:,}" if survey.random else survey.describe(case)
        if is_pooled(survey.result):
            del positions["weather_year"]
            self.at = survey.cases.values(positions)
            self.where = survey.cases.describe(positions)
        self.shortfalls = Shortfalls(survey.result, self.at)
        self.by_node = self.shortfalls.rows("reliability")
        self.by_time = self.shortfalls.rows("reliability_risk")

    def verdict(self) -> str:
        """Return the sentence on the risk, and on the standard if there is one."""
        means = self.by_time[list(_UNITS)].sum() / len(self.shortfalls.cases)
        if means["lole"]:
            hours = f"{number(means['lole'])} hours a year{self._error()}"
            text = (
                f"demand is not met in {hours}, and {amount(means['eue'], 'MWh/year')} go unserved"
            )
        else:
            text = "no simulated year has a shortfall, which does not prove that there is no risk"
        years = self.by_node["weather_year"].nunique()
        conditions = [
            f"for {self.where}" if self.where else "",
            f"in {self.shortfalls.year}" if self._has_periods() else "",
            f"over {years} weather years" if years > 1 else "",
            "simulated without foresight" if "plan" in self._survey.result.tables else "",
        ]
        text = ", ".join([*filter(None, conditions), text]) + "."
        for name, unit in _UNITS.items():
            most = self.by_node.get(f"target_{name}", pd.Series([nan])).iloc[0]
            if pd.notna(most):
                verb = "meets" if means[name] <= most else "misses"
                text += f" That {verb} the standard of {amount(most, unit)}."
        return text[0].upper() + text[1:]

    def _has_periods(self) -> bool:
        rows = self._survey.result.to_pandas(
            "reliability", where={"case": self.shortfalls.cases[0]}
        )
        return bool(rows["year"].nunique() > 1)

    def _error(self) -> str:
        """Return the standard error in words, where the table has that of the whole system."""
        errors = self.by_node["lole_error"]
        if self.by_node["node"].nunique() > 1 or not errors.sum() > 0:
            return ""
        return f" (± {number(hypot(*errors) / len(errors), 2)})"

    def details(self) -> Iterator[str]:
        """Yield sentences on where the risk lies, and on the worst event."""
        by_month = self.by_time.groupby("month")["lole"].sum()
        if len(by_month) > 1:
            month = calendar.month_name[int(by_month.idxmax())]
            yield f"{month} has {share(by_month.max() / by_month.sum())} of the short hours."
        for column, words in (("weather_year", "The weather of {:.0f}"), ("node", "The node {}")):
            unserved = self.by_node.groupby(column, observed=True)["eue"].sum()
            if len(unserved) > 1:
                part = share(unserved.max() / unserved.sum())
                yield f"{words.format(unserved.idxmax())} has {part} of the unserved energy."
        event = worst_event_rows(self.shortfalls)
        short = event[event["unserved"] > 1e-6]
        energy = amount(float((short["unserved"] * short["hours"]).sum()), "MWh")
        yield (
            f"Around the worst event, {energy} go unserved in "
            f"{counted(round(short['hours'].sum()), 'hour')}, and up to "
            f"{amount(short['unserved'].max(), 'MW')} at once."
        )


def _featured(survey: Survey) -> _Featured | None:
    result = survey.result
    if "reliability" not in result.tables or not (result.complete and survey.outputs):
        return None
    first = next((batch for batch in result.batches("reliability", columns="case") if batch), None)
    for case in (survey.typical_case, first and first["case"][0].as_py()):
        try:
            if case is not None:
                return _Featured(survey, case)
        except InputError:  # the typical case is of a scenario without reliability
            continue
    return None


def with_verdict(survey: Survey, sentences: list[str]) -> list[str]:
    """Return the answer's sentences with the verdict, which leads if the study is about it."""
    if not (featured := _featured(survey)):
        return sentences
    is_one_plan = survey.manifest.cases == 1
    if is_one_plan and survey.lead in _UNITS:
        return [featured.verdict(), *sentences[1:]]
    return [sentences[0], featured.verdict(), *sentences[1:]]


def galleries(survey: Survey) -> Iterator[Gallery]:
    """Yield the section on when a plan falls short, if it ever does."""
    featured = _featured(survey)
    if not featured or featured.by_time.empty:
        return

    def draw(output: str, ax: Any) -> None:
        reliability(survey.result, output, at=featured.at, ax=ax).set_title("")

    plots = [
        Plot("The risk by hour and month", "White means no shortfall.", partial(draw, "hours"))
    ]
    if featured.by_node["weather_year"].nunique() > 1:
        plots.append(Plot("Unserved energy by weather year", "", partial(draw, "weather")))
    elif featured.by_node["node"].nunique() > 1:
        plots.append(Plot("Unserved energy by node", "", partial(draw, "weather")))
    on_event = "The run of short hours that lacks the most energy, in all the simulated years."
    plots.append(Plot("The worst event", on_event, partial(draw, "event")))
    yield Gallery("Will the lights stay on?", plots, [featured.verdict(), *featured.details()])
