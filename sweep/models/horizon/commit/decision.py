"""One decision: solve each future alone, choose the builds, and work out what they are worth."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import xxhash

from sweep.cases.batch import Batch
from sweep.errors import InputError
from sweep.models.horizon.commit import reasons
from sweep.models.horizon.commit.builds import LEFT_OUT
from sweep.models.horizon.commit.futures import Futures, take_bases
from sweep.models.horizon.commit.mean_future import mean_future
from sweep.models.stage import Journal, NamedArrays, Workers
from sweep.scenarios.commitment.l_shaped import Trial, commit
from sweep.scenarios.commitment.master import BuildSpace, FutureLP
from sweep.scenarios.commitment.objective import Cuts, RiskMeasure
from sweep.scenarios.solution import Status

# The numbers in the outcome of a decision, which become columns of the table ``decision``.
FIGURES = (
    "value",
    "gap",
    "value_of_information",
    "value_of_hedging",
    "expected_cost",
    "expected_regret",
    "greatest_regret",
    "value_where_served",
)
SEARCH_ENTRIES = "/"  # starts the names of the journal's entries for the decision under way

_LEAST_SIZE = 0.01  # of a typical asset: so that an asset which no future builds can still move
_SPARE = 0.05  # of an asset's size, added to the first guess for futures with many steps
_RADIUS_AROUND_PILOT = 0.002  # the first trust region, as a share of each asset's size
_RADIUS_AROUND_GUESS = 0.1
# With so many futures, a pilot search on a few of them first finds builds that are roughly right.
_FEWEST_FOR_A_PILOT = 1500
_PILOT_ONE_IN = 16
_PILOT_TOLERANCE = 1e-4


class DecisionTerms(NamedTuple):
    """What ``commit`` asks of one decision."""

    until: float
    minimise: str
    level: float
    aversion: float
    given: np.ndarray | None = None  # builds that are to be tested, in place of a search
    promised: float = np.nan  # the value that the given builds had in the study that chose them


@dataclass(eq=False)
class Decision:
    """The search for one set of builds, or the test of given ones.

    A *trial* solves every future under some builds. Only the *feasible* futures, which have a plan
    when each chooses its own builds, take part in trials.
    """

    futures: Futures
    terms: DecisionTerms
    tolerance: float
    workers: Workers
    journal: Journal
    on_trial: Callable[[float], None]  # is told the value of each trial

    def make(self) -> NamedArrays:
        """Return the outcome of the decision.

        It has the FIGURES, ``status`` and ``reason``; ``builds`` and ``duration`` for each build;
        and for each future ``statuses``, under the builds, and ``foresight``, its least cost.
        """
        self._alone = self._remember("alone", lambda: self.futures.alone(self.workers))
        self._in_range = np.flatnonzero(self._alone["status"] != LEFT_OUT)
        self._feasible = np.flatnonzero(self._alone["status"] == Status.OK)
        outcome: dict[str, Any] = dict.fromkeys(FIGURES, np.nan)
        outcome["builds"] = np.full(len(self.futures.builds), np.nan)
        outcome["duration"] = self._durations()
        outcome["statuses"] = self._alone["status"]
        outcome["foresight"] = self._alone["cost"]
        if not self._has_weight():
            outcome |= self._failure(Status.INFEASIBLE if len(self._in_range) else Status.UNSOLVED)
        elif self.terms.given is None:
            outcome |= self._choose()
        else:
            outcome |= self._test(self.terms.given)
        return {key: np.asarray(value) for key, value in outcome.items()}

    def _remember(self, name: str, work_out: Callable[[], NamedArrays]) -> NamedArrays:
        return self.journal.remember(SEARCH_ENTRIES + name, work_out)

    def _durations(self) -> np.ndarray:
        """Return the MWh that come with each MW of a build. All the futures must agree on it."""
        shortest = np.fmin.reduce(self._alone["shortest_duration"])
        longest = np.fmax.reduce(self._alone["longest_duration"])
        for build in np.flatnonzero(shortest < longest):
            raise InputError(
                f"commit: the duration of {list(self.futures.builds)[build].technology} differs "
                "between the futures, so they cannot share its builds. Give it one value, or an "
                "axis, or leave it to be chosen."
            )
        return np.nan_to_num(longest)

    def _weighted_batches(self) -> Iterator[tuple[int, Batch, np.ndarray]]:
        """Yield each batch with its variant and weights. An infeasible future weighs nothing."""
        for variant, batch, weights in self.futures.weighted_batches():
            rows = self.futures.cases.searchsorted(batch.cases)
            yield variant, batch, weights * (self._alone["status"][rows] == Status.OK)

    @cached_property
    def _weights(self) -> np.ndarray:
        """The weight of each feasible future, as the study gives it."""
        weights = np.zeros(len(self.futures.cases))
        for _, batch, batch_weights in self._weighted_batches():
            weights[self.futures.cases.searchsorted(batch.cases)] = batch_weights
        return weights[self._feasible]

    def _has_weight(self) -> bool:
        return bool(len(self._feasible) and self._weights.any())

    @cached_property
    def _measure(self) -> RiskMeasure:
        """What the decision minimises, over the feasible futures."""
        terms = self.terms
        weights = self._weights / self._weights.sum()
        foresight = self._alone["cost"][self._feasible]
        return RiskMeasure(terms.minimise, terms.level, terms.aversion, weights, foresight)

    @cached_property
    def _space(self) -> BuildSpace:
        """The bounds and the scale of the builds, as the futures solved alone show them."""
        alone = self._alone
        builds = list(self.futures.builds)
        starts_asset = [before.asset != build.asset for before, build in pairwise(builds)]
        asset = np.cumsum([False, *starts_asset])[: len(builds)]
        power = float(alone["power"].min())
        size = np.bincount(asset, alone["most_built"].max(axis=0))[asset]
        feasible_cases = self.futures.cases[self._feasible]
        return BuildSpace(
            lower=alone["lower"],
            upper=alone["upper"],
            sets_lower=feasible_cases.searchsorted(alone["sets_lower"]),
            sets_upper=feasible_cases.searchsorted(alone["sets_upper"]),
            asset=asset,
            size=np.maximum(size, _LEAST_SIZE * max(power, np.median(size))),
            power=power,
            smooth=bool(alone["smooth"].any()),
        )

    def _choose(self) -> dict[str, Any]:
        """Search for the best builds, and compare them with the plan for the mean future."""
        space = self._space
        rival = self._plan_for_mean_future()
        unhedged = rival["builds"]
        start, radius = self._start(unhedged)
        joined = self._remember("joined", self._solve_as_one_lp)
        bound = float(joined["bound"])
        if np.isfinite(bound):
            start = joined["builds"]
        start = np.clip(start, space.lower, space.upper)
        best = commit(
            space, self._measure, self._trial, self._programme, start, radius, self.tolerance, bound
        )
        if best.builds is None or len(self._feasible) < len(self._in_range):
            status = best.status if best.builds is None else Status.INFEASIBLE
            return self._failure(status, self.futures.cases[self._feasible[list(best.conflict)]])
        outcome = self._figures(best.builds) | {"gap": best.gap}
        outcome["rival_weather_year"] = rival["weather_year"]
        if not np.isnan(unhedged).any():
            clipped = np.clip(unhedged, space.lower, space.upper)
            within_bounds = np.allclose(unhedged, clipped, rtol=1e-9, atol=1e-9)
            unhedged_value = self._trial(clipped).value if within_bounds else np.inf
            outcome["value_of_hedging"] = unhedged_value - outcome["value"]
        return outcome | {"status": best.status, "reason": reasons.OF_SEARCH[best.status]}

    def _solve_as_one_lp(self) -> NamedArrays:
        """Return the best ``builds`` and a ``bound``, if one LP can find the least mean cost."""
        optimum = None
        if self.terms.minimise == "mean" and self._space.smooth and self._weights.all():
            cases = self.futures.cases[self._feasible]
            optimum = self.futures.least_mean_cost(cases, self._measure.weights)
        builds, bound = optimum or (np.empty(0), -np.inf)
        return {"builds": builds, "bound": np.array(bound)}

    def _start(self, unhedged: np.ndarray) -> tuple[np.ndarray, float]:
        """Return the builds at which the search starts, and the radius of its trust region."""
        pilot = self._pilot_builds()
        if not np.isnan(pilot).any():
            return pilot, _RADIUS_AROUND_PILOT
        guess = unhedged
        if self._space.smooth:
            # With many steps, a plan for one weather year falls far short in others, whereas the
            # most that any future builds seldom does. A little more keeps the trials away from
            # zero and from the edge of feasibility, where slopes say little.
            guess = self._alone["most_built"].max(axis=0) + _SPARE * self._space.size
        if np.isnan(guess).any():
            guess = self._alone["sum_built"].sum(axis=0) / len(self._feasible)
        return guess, _RADIUS_AROUND_GUESS

    def _test(self, builds: np.ndarray) -> dict[str, Any]:
        """Work out what given builds are worth, and name the futures in which they fail."""
        outcome = self._figures(builds)
        statuses = outcome["statuses"][self._in_range]
        failed = np.flatnonzero(statuses)
        if not failed.size:
            return outcome | {"status": Status.OK, "reason": ""}
        status = Status.INFEASIBLE if Status.INFEASIBLE in statuses else statuses[failed[0]]
        value = np.inf if status == Status.INFEASIBLE else np.nan
        reason = reasons.of_failed_test(self.futures.cases[self._in_range[failed]])
        outcome |= {"value": value, "value_of_information": value}
        return outcome | {"status": status, "reason": reason}

    def _failure(self, status: Status, conflict: np.ndarray | tuple = ()) -> dict[str, Any]:
        """Return the outcome of a decision that found no builds.

        ``conflict`` has the cases that no builds serve at once, if the search found such cases.
        """
        statuses = self._alone["status"].copy()
        status, reason = reasons.of_no_builds(
            status, self.futures.cases, statuses, conflict, self._has_weight()
        )
        infeasible = status == Status.INFEASIBLE
        statuses[self._feasible] = Status.INFEASIBLE if infeasible else Status.UNSOLVED
        value = np.inf if infeasible else np.nan
        return {"status": status, "reason": reason, "statuses": statuses, "value": value}

    def _pilot_builds(self) -> np.ndarray:
        """Return roughly the best builds for a few of many futures; NaN if there is no pilot."""
        if len(self._feasible) < _FEWEST_FOR_A_PILOT or self.futures.one_in > 1:
            return np.array([np.nan])
        pilot = replace(
            self,
            futures=replace(self.futures, one_in=_PILOT_ONE_IN),
            tolerance=_PILOT_TOLERANCE,
            journal=Journal(),
            on_trial=lambda _: None,
        )
        return self._remember("pilot", lambda: {"builds": pilot.make()["builds"]})["builds"]

    def _plan_for_mean_future(self) -> NamedArrays:
        """Return the mean future's ``weather_year`` and best ``builds``, NaN if it has no plan."""
        futures = self.futures

        @np.errstate(all="ignore")
        def solve() -> NamedArrays:
            builds = np.full(len(futures.builds), np.nan)
            weather_year = np.nan
            inputs = futures.study_cases.inputs
            if mean := mean_future(futures.models, self._weighted_batches(), inputs):
                variant, weather_year, system = mean
                in_model, in_decision = futures.columns[variant]
                answers = futures.models[variant].recourse(system, 1, in_model).alone()
                if answers.status[0] == Status.OK:
                    builds[:] = 0.0
                    builds[in_decision] = answers.builds[0]
            return {"builds": builds, "weather_year": np.array(weather_year)}

        return self._remember("mean", solve)

    def _programme(self, future: int) -> FutureLP:
        """Return the LP of the future that has this number among the feasible ones."""
        return self.futures.programme(int(self.futures.cases[self._feasible[future]]))

    def _trial(self, builds: np.ndarray) -> Trial:
        """Return the trial of some builds, in the form that the search takes."""
        trial = self._journalled_trial(builds)
        return Trial(float(trial["value"]), Cuts(*(trial[key] for key in Cuts._fields)))

    def _figures(self, builds: np.ndarray) -> dict[str, Any]:
        """Return the part of the outcome that the trial of these builds gives."""
        trial = self._journalled_trial(builds)
        figures = {key: trial[key] for key in (*FIGURES, "statuses") if key in trial}
        information = max(0.0, figures["value"] - self._measure.floor)
        return figures | {"builds": builds, "value_of_information": information}

    def _journalled_trial(self, builds: np.ndarray) -> NamedArrays:
        name = xxhash.xxh3_128_hexdigest(builds.tobytes())
        return self._remember(name, lambda: self._run_trial(builds))

    def _run_trial(self, builds: np.ndarray) -> NamedArrays:
        """Solve every future under the builds. Return their value, cuts, statuses and figures."""
        bases_entry = f"{SEARCH_ENTRIES}bases"
        bases = self.journal.entries.get(bases_entry, {})
        if bases and self._space.is_far(bases["builds"], builds):
            bases = {}  # the optimum of a similar future is then a better start
        answers = self.futures.under(self.workers, builds, bases, self.terms.given is None)
        # Not ``record``, which may save: the bases must be saved together with this trial, or a
        # resumed run would repeat the trial from other bases.
        self.journal.entries[bases_entry] = take_bases(answers) | {"builds": builds}
        status, costs, slopes = (
            answers.pop(key)[self._feasible] for key in ("status", "cost", "slopes")
        )
        served = status == Status.OK
        statuses = self._alone["status"].copy()
        statuses[self._feasible] = status
        all_solved = np.isfinite(costs).all() and (served | (status == Status.INFEASIBLE)).all()
        value = self._measure.of(np.where(served, costs, np.inf)) if all_solved else np.nan
        cuts = self._measure.cuts(costs, slopes, served)
        trial = {"value": value, "statuses": statuses, **cuts._asdict()}
        trial |= _figures_where_served(self._measure, costs, served)
        self.on_trial(value)
        return {key: np.asarray(entry) for key, entry in trial.items()}


def _figures_where_served(
    measure: RiskMeasure, costs: np.ndarray, served: np.ndarray
) -> dict[str, float]:
    """Return the figures of a trial that count only the futures which have a plan in it."""
    weights = measure.weights[served]
    if not weights.any():
        return {}
    weights = weights / weights.sum()
    foresight = measure.foresight[served]
    costs = costs[served]
    regret = np.maximum(costs - foresight, 0.0)
    return {
        "value_where_served": replace(measure, weights=weights, foresight=foresight).of(costs),
        "expected_cost": (weights * costs).sum(),
        "expected_regret": (weights * regret).sum(),
        "greatest_regret": regret.max(),
    }
