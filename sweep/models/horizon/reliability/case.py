"""The reliability of one case: the search for a plan that meets its standard, and its figures."""

from collections.abc import Callable, Collection, Mapping, Sequence
from itertools import zip_longest
from typing import Any

import numpy as np

from sweep.cases.batch import Batch
from sweep.kernels.reliability.years import ENERGY, HOURS
from sweep.models.horizon.planning.parts import ELECTRIC
from sweep.models.horizon.reliability import notes
from sweep.models.horizon.reliability.tables import PeriodResult
from sweep.models.horizon.reliability.weather import WeatherYear
from sweep.scenarios.plan import Plan
from sweep.scenarios.reliability.grids import Sizes
from sweep.scenarios.reliability.risk import Trial, power_of
from sweep.scenarios.reliability.standard import Search, Standard, meet
from sweep.scenarios.system import System

DRAWS = 1000.0  # in each weather year, unless the study says
MEASURES = {"lole": HOURS, "eue": ENERGY}


class CaseReliability:
    """Simulates the plans of the one case of a batch.

    ``weathers`` has, for each period, the case's systems by weather year. ``notes`` gathers the
    sentences that apply to the case, each with its amount.
    """

    def __init__(
        self, study: Any, case: Batch, weathers: Sequence[Mapping[int | None, WeatherYear]]
    ) -> None:
        keys = study.reliability
        self._seed = study.seed
        self._draws = int(np.ravel(case[keys.draws or DRAWS])[0])
        self._daily_first = keys.discharge_first == "daily"
        self._weathers = weathers
        self._trials = self._trials_on("results")
        self.notes: dict[str, float] = {}
        self._standards = []  # by period
        if keys.target:
            name = keys.target.measure
            years = next(iter(weathers[0].values())).system.periods.year
            bounds = case.by_year(getattr(keys.target, name), years)[0]
            self._standards = [Standard(MEASURES[name], bound) for bound in bounds.tolist()]

    def _trials_on(self, stream: str) -> list[Trial]:
        """Return a trial for each period. Those of another ``stream`` have other draws."""
        trials = []
        for period, years in enumerate(self._weathers):
            systems = {year: weather.system for year, weather in years.items()}
            name = (self._seed, stream)
            trials.append(Trial(systems, period, self._draws, name, self._daily_first))
        return trials

    def search(self, plan: Plan, solve: Callable[[System], Plan]) -> Search:
        """Tighten the least-cost plan to the standard, on draws that no result uses."""
        return meet(self._standards, plan, self._trials_on("search"), solve)

    def knows_levels(self, sizes: Sequence[Sizes]) -> bool:
        """Return whether the sizes tell the level at which every store starts."""
        pairs = zip(self._trials, sizes, strict=True)
        return all(
            np.isfinite(trial.simulation(0, size).grid.start).all()
            for trial, size in pairs
            if np.isnan(size.opening).any()
        )

    def simulate(self, sizes: Sequence[Sizes]) -> list[PeriodResult]:
        """Return the result of each period, for the sizes that it has."""
        periods = enumerate(zip_longest(self._weathers, self._trials, sizes, self._standards))
        return [
            PeriodResult(period, years, trial, size, trial.risk(size), standard)
            for period, (years, trial, size, standard) in periods
        ]

    def outputs(
        self, results: Sequence[PeriodResult], credited: Collection[str]
    ) -> dict[str, float]:
        """Return each measure in its worst period, and the ELCC of what is ``credited``."""
        outputs, worst = {}, {}
        for name, measure in MEASURES.items():
            worst[name] = results[int(np.argmax([one.risk.mean[measure] for one in results]))]
            outputs[name] = worst[name].risk.mean[measure]
            outputs[f"{name}_error"] = _error(worst[name])[measure]
        self.notes |= notes.confidence_notes(worst["lole"].risk)
        _, _, trial, sizes, risk, _ = worst["eue"]
        if risk.short_years and not self._daily_first:
            self.notes |= notes.on_drained_stores(trial.simulation(risk.worst_weather, sizes))
        for name in credited:
            elcc = trial.elcc(sizes, risk, name, trial.demand_shares(ELECTRIC))
            outputs[f"{name}_elcc"] = elcc
            outputs[f"{name}_elcc_share"] = elcc / (power_of(trial.system, sizes, name) or np.nan)
            if np.isnan(elcc):
                self.notes[notes.NO_ELCC.format(name=name)] = np.nan
        return outputs

    def excess(self, results: Sequence[PeriodResult]) -> float:
        """Return the share by which the risk exceeds the standard in the worst period, or 0."""
        pairs = zip(self._standards, results, strict=False)
        risks = [(one.risk.mean[measure], most) for (measure, most), one in pairs]
        return max((risk / most - 1 for risk, most in risks if risk > most), default=0.0)


def _error(result: PeriodResult) -> np.ndarray:
    """Return the standard error of each measure. Without any event, it is that of a single one."""
    risk = result.risk
    if risk.short_years or not risk.is_random:
        return risk.error
    outages = result.trial.system.outages
    unit = np.minimum(outages.unit_size[:, 0], result.sizes.capacity[outages.asset])
    largest = np.argmax(unit * (outages.rate[:, 0] > 0))
    hours = outages.repair_hours[largest, 0] / (risk.draws * len(risk.tallies))
    return np.array([hours, hours * unit[largest]])
