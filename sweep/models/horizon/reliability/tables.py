"""The tables of a study with ``reliability``: the risk by place and time, and the worst event."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from sweep.kernels.plant.costs import HOURS_PER_YEAR
from sweep.kernels.reliability import years as tally
from sweep.kernels.reliability.years import ENERGY, HOURS
from sweep.models.base import WORDS, DetailTable
from sweep.models.horizon.reliability.weather import WeatherYear
from sweep.scenarios.reliability.grids import Sizes, node_numbers
from sweep.scenarios.reliability.risk import Risk, Trial
from sweep.scenarios.reliability.standard import Standard
from sweep.scenarios.system import System

_MEASURES = {"lole": "hours/year", "eue": "MWh/year"}
_ERRORS = {f"{name}_error": unit for name, unit in _MEASURES.items()}
_EVENT = dict.fromkeys(("demand", "unserved", "on_outage", "from_stores"), "MW") | {
    "hours": "hours"
}
_HOURS_AROUND = 24  # that are shown before the worst event and after it
_MOST_EVENT_STEPS = 24 * 14
_UNDATED_START = np.datetime64("2001-01-01", "s")  # any year of 365 days

Columns = dict[str, np.ndarray | list]


class PeriodResult(NamedTuple):
    """One period of one case, after its simulation."""

    period: int
    weathers: Mapping[int | None, WeatherYear]
    trial: Trial
    sizes: Sizes
    risk: Risk
    standard: Standard | None

    def times(self, weather: int) -> np.ndarray | None:
        """Return the start of each simulated step in one of the weather years, if it has dates."""
        system, times = list(self.weathers.values())[weather]
        if times is None:
            return None
        times = np.resize(times, len(system.steps))[system.steps.period == self.period]
        return times if len(times) == len(self.risk.tallies[weather].by_step) else None


class ReliabilityTables:
    """Describes the three tables, and gives the rows of each case.

    ``target`` is the measure that has a standard, if any does.
    """

    def __init__(
        self, outline: System, weather_years: int, timed: bool, target: str | None
    ) -> None:
        self._nodes, _ = node_numbers(outline)
        self._years = outline.periods.year
        self._target = {f"target_{target}": _MEASURES[target]} if target else {}
        periods = len(self._years)
        weather = pa.field("weather_year", pa.int32())  # null if the study names none
        time = [pa.field("time", pa.timestamp("ms"))] if timed else []
        self.described = {
            "reliability": _described(
                [pa.field("node", WORDS, nullable=False), weather],
                _MEASURES | _ERRORS | self._target,
                periods * len(self._nodes) * weather_years,
            ),
            "reliability_risk": _described(_whole("month", "hour"), _MEASURES, periods * 12 * 24),
            "reliability_event": _described(
                [weather, *_whole("step"), *time], _EVENT, periods * 60
            ),
        }

    def of(self, case: int, results: Sequence[PeriodResult]) -> dict[str, pa.Table]:
        """Return each table's rows for one case."""
        makers = (self._by_node, _by_month_and_hour, _worst_event)
        tables = {}
        for (name, table), make in zip(self.described.items(), makers, strict=True):
            pieces = [table.schema.empty_table()]
            for result in results:
                if columns := make(result):
                    rows = len(next(iter(columns.values())))
                    columns |= {"case": [case] * rows, "year": [self._years[result.period]] * rows}
                    pieces.append(pa.Table.from_pydict(columns, table.schema))
            tables[name] = pa.concat_tables(pieces).combine_chunks()
        return tables

    def _by_node(self, result: PeriodResult) -> Columns:
        risk, years = result.risk, list(result.weathers)
        means, errors = (values[:, :-1].swapaxes(0, 1) for values in (risk.means, risk.errors))
        rows = len(self._nodes) * len(years)
        standard = [result.standard.most] * rows if result.standard else []
        return {
            **dict.fromkeys(self._target, standard),
            "node": [node for node in self._nodes for _ in years],
            "weather_year": years * len(self._nodes),
            "lole": means[..., HOURS].ravel(),
            "eue": means[..., ENERGY].ravel(),
            "lole_error": errors[..., HOURS].ravel(),
            "eue_error": errors[..., ENERGY].ravel(),
        }


def _whole(*names: str) -> list[pa.Field]:
    return [pa.field(name, pa.int32(), nullable=False) for name in names]


def _described(labels: list[pa.Field], units: Mapping[str, str], rows: int) -> DetailTable:
    fields = [pa.field("case", pa.int64(), nullable=False), *_whole("year"), *labels]
    fields += [pa.field(name, pa.float64(), nullable=False) for name in units]
    return DetailTable(pa.schema(fields), rows, units)


def _by_month_and_hour(result: PeriodResult) -> Columns:
    """Return the system's risk by the month and hour in which a step starts, where there is any."""
    risk = result.risk
    sums = np.zeros((12, 24, 2))
    for weather, sums_of_year in enumerate(risk.tallies):
        times = result.times(weather)
        if times is None:
            hours = result.trial.systems[weather].steps.duration
            seconds = np.round((hours.cumsum() - hours) % HOURS_PER_YEAR * 3600)
            times = _UNDATED_START + seconds.astype(int)
        month = times.astype("datetime64[M]").astype(int) % 12
        hour = times.astype("datetime64[h]").astype(int) % 24
        np.add.at(sums, (month, hour), sums_of_year.by_step)
    month, hour = np.nonzero(sums[..., HOURS])
    means = sums[month, hour] / (risk.draws * len(risk.tallies))
    return {"month": month + 1, "hour": hour, "lole": means[:, HOURS], "eue": means[:, ENERGY]}


def _worst_event(result: PeriodResult) -> Columns:
    """Return the steps around the run of short steps that lacks the most MWh, if there is one."""
    if not result.risk.short_years:
        return {}
    weather = result.risk.worst_weather
    worst = result.risk.tallies[weather].worst.astype(int)
    simulation = result.trial.simulation(weather, result.sizes)
    trace = simulation.trace(int(worst[tally.EVENT_DRAW]))
    hours = simulation.grid.hours
    around = int(np.ceil(_HOURS_AROUND / hours[0]))
    first = max(worst[tally.EVENT_START] - around, 0)
    steps = np.arange(first, min(worst[tally.EVENT_END] + around, len(hours)))[:_MOST_EVENT_STEPS]
    times = result.times(weather)
    return {
        "step": steps,
        "weather_year": [list(result.weathers)[weather]] * len(steps),
        "time": [None] * len(steps) if times is None else times[steps].astype("datetime64[ms]"),
        "demand": simulation.grid.demand[steps].sum(axis=1),
        "unserved": trace.missing[steps].sum(axis=1),
        "on_outage": np.maximum(trace.on_outage[steps], 0.0),
        "from_stores": trace.from_stores[steps],
        "hours": hours[steps],
    }
