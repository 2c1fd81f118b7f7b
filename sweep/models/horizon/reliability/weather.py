"""The systems of a case in the weather years on which its plan is tested."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from sweep.cases.batch import Batch
from sweep.errors import Faults
from sweep.models.horizon.keys.source import KeySource
from sweep.models.horizon.source import Source
from sweep.scenarios.reliability.fleets import CannotSimulate
from sweep.scenarios.system import System
from sweep.spec.forms import Axis, Varied
from sweep.vocabulary import QUANTITIES

_INPUT = "reliability.weather_years"  # the name under which a batch holds the year to test


class WeatherYear(NamedTuple):
    """One case's system in one weather year."""

    system: System
    times: np.ndarray | None  # as in a ``Group``


class WeatherYears:
    """Gives the listed ``weather_years``, or else each case's own."""

    def __init__(self, study: Any, source: Source, faults: Faults) -> None:
        self._listed = study.reliability.weather_years
        self._own = getattr(study.inputs, "weather_year", None)
        self.count = len(self._listed or (None,))
        self.source = source  # of the systems that are simulated
        if self._listed is None:
            return
        if not isinstance(source, KeySource):
            faults.add(f"{_INPUT} has no meaning with a network, which has its own snapshots.")
        elif not source.timed:
            faults.add(
                f"{_INPUT} needs time series with dates. Remove it, or say in which year a series "
                "starts, as in year = 2011."
            )
        else:
            years = Varied(Axis(np.array(self._listed, float)), QUANTITIES["weather_year"], _INPUT)
            inputs = study.inputs.model_copy(update={"weather_year": years})
            with faults.at(_INPUT):
                self.source = KeySource(study.model_copy(update={"inputs": inputs}))

    def of(self, case: Batch, own: WeatherYear) -> list[dict[int | None, WeatherYear]]:
        """Return, for each period of one case, its systems by weather year.

        The year is None if the study names none.
        """
        periods = own.system.periods.year
        if self._listed is None:
            if self._own is None:
                return [{None: own}] * len(periods)
            return [{int(year): own} for year in case.by_year(self._own, periods)[0]]
        years: dict[int | None, WeatherYear] = {}
        for year in self._listed:
            values = {**case.values, _INPUT: np.array([float(year)])}
            _, system, times = next(self.source.groups(replace(case, values=values)))
            if isinstance(system, str):
                raise CannotSimulate(system)
            years[year] = WeatherYear(system.case(0), times)
        return [years] * len(periods)
