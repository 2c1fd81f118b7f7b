"""One decision: solve each future alone, choose the builds, and work out what they are worth."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import xxhash

from sweep.analysis.statistic import State
from sweep.cases.batch import Batch
from sweep.engine.futures import Execute, Futures, take_bases
from sweep.engine.journal import Journal
from sweep.errors import InputError
from sweep.models.horizon.commit.mean_future import mean_future
from sweep.models.horizon.commit.model import LEFT_OUT
from sweep.results.wording import listed
from sweep.scenarios.commitment.l_shaped import Trial, commit
from sweep.scenarios.commitment.master import Space, Whole
from sweep.scenarios.commitment.objective import Cuts, Objective
from sweep.scenarios.solution import Status

FIGURES = ("value", "gap", "value_of_information", "value_of_hedging", "expected_cost")
FIGURES += ("expected_regret", "greatest_regret", "value_where_served")  # type: ignore[assignment]
_LEAST_SIZE = 0.01  # of the largest asset's: how far one that no future wants may move at first
_SPARE = 0.05  # of an asset's size
_NEAR, _FAR = 0.002, 0.1  # first radii: around a pilot's builds, and around a guess
_FEWEST_FOR_A_PILOT, _ONE_IN, _ROUGHLY = 1500, 16, 1e-4
_ALONE = {
    Status.INFEASIBLE: "infeasible",
    Status.UNBOUNDED: "without a least cost",
    Status.TIME_LIMIT: "not solved within time_limit",
    Status.UNSOLVED: "not solved",
}
_ENDS = {
    Status.OK: "",
    Status.LOCAL: "These are the best builds found, but the gap to a proven bound stays open.",
    Status.UNSOLVED: "No commitment was found: the solver failed, or reached time_limit.",
}


class Terms(NamedTuple):
    """What ``commit`` asks of one decision."""

    until: float
    minimise: str
    level: float
    aversion: float
    given: np.ndarray | None = None  # builds that are to be tested
    promised: float = np.nan


@dataclass(eq=False)
class Decision:
    futures: Futures
    terms: Terms
    weigh: Callable[[int, Batch], np.ndarray]  # the futures of a model
    rounded: set[str]  # the inputs that are whole numbers
    tolerance: float
    execute: Execute
    journal: Journal  # its entries that start with "/" are this decision's
    on_trial: Callable[[float], None]

    def make(self) -> State:
        """Its figures, status, reason and builds; and each case's status and foresight cost."""
        self._alone = alone = self.journal.remember(
            "/alone", lambda: self.futures.alone(self.execute)
        )
        self._counted = np.flatnonzero(alone["status"] != LEFT_OUT)
        self._possible = np.flatnonzero(alone["status"] == Status.OK)
        found = {name: np.array(np.nan) for name in FIGURES}
        found |= {"builds": np.full(len(self.futures.builds), np.nan), "ratio": self._ratios()}
        found |= {"statuses": alone["status"], "foresight": alone["cost"]}
        if not len(self._possible) or not self._weights.any():
            found |= self._failure(Status.INFEASIBLE if len(self._counted) else Status.UNSOLVED)
        else:
            found |= self._choose() if self.terms.given is None else self._test(self.terms.given)
        return {key: np.asarray(value) for key, value in found.items()}

    def _ratios(self) -> np.ndarray:
        least, most = (
            np.fmin.reduce(self._alone["least_ratio"]),
            np.fmax.reduce(self._alone["ratio"]),
        )
        for at in np.flatnonzero(least < most):
            raise InputError(
                f"commit: the duration of {list(self.futures.builds)[at].technology} differs "
                "between the futures, so they cannot share its builds. Give it one value, or an "
                "axis, or leave it to be chosen."
            )
        return np.nan_to_num(most)

    def _weighted(self) -> Iterator[tuple[int, Batch, np.ndarray]]:
        for number, batch in self.futures.batches():
            rows = self.futures.cases.searchsorted(batch.cases)
            yield number, batch, self.weigh(number, batch) * (self._alone["status"][rows] == 0)

    @cached_property
    def _weights(self) -> np.ndarray:
        weights = np.zeros(len(self.futures.cases))
        for _, batch, own in self._weighted():
            weights[self.futures.cases.searchsorted(batch.cases)] = own
        return weights[self._possible]

    @cached_property
    def _objective(self) -> Objective:
        """Over the futures that have a plan of their own."""
        terms, weights = self.terms, self._weights / self._weights.sum()
        foresight = self._alone["cost"][self._possible]
        return Objective(terms.minimise, terms.level, terms.aversion, weights, foresight)

    def _choose(self) -> dict:
        space, objective = self._space, self._objective
        plain, pilot = self._plan_for_the_mean(), self._pilot()
        middle = self._alone["sum"].sum(axis=0) / len(self._possible)
        # The plan for mean weather falls far short in other weather, and the most of each seldom.
        # A little more keeps the trials off zero and off the edge, where slopes say little.
        guess = self._alone["most"].max(axis=0) + _SPARE * space.size if space.smooth else plain
        start = next(each for each in (pilot, guess, middle) if not np.isnan(each).any())
        first = np.clip(start, space.lower, space.upper)
        radius = _NEAR if start is pilot else _FAR
        end = commit(space, objective, self._trial, self._whole, first, radius, self.tolerance)
        if end.builds is None or len(self._possible) < len(self._counted):
            status = end.status if end.builds is None else Status.INFEASIBLE
            return self._failure(status, self.futures.cases[self._possible[list(end.conflict)]])
        found = self._worth(end.builds) | {"gap": end.gap}
        if not np.isnan(plain).any():
            tried = np.clip(plain, space.lower, space.upper)
            value = self._trial(tried).value if np.allclose(plain, tried, 1e-9, 1e-9) else np.inf
            found["value_of_hedging"] = value - found["value"]
        return found | {"status": end.status, "reason": _ENDS[end.status]}

    def _test(self, builds: np.ndarray) -> dict:
        found = self._worth(builds)
        statuses = found["statuses"][self._counted]
        if not (failed := np.flatnonzero(statuses)).size:
            return found | {"status": Status.OK, "reason": ""}
        status = Status.INFEASIBLE if Status.INFEASIBLE in statuses else statuses[failed[0]]
        value = np.inf if status == Status.INFEASIBLE else np.nan
        reason = (
            f"The builds leave {_cases(self.futures.cases[self._counted[failed]])} without a plan."
        )
        found |= {"value": value, "value_of_information": value}
        return found | {"status": status, "reason": reason}

    def _failure(self, status: Status, conflict: np.ndarray | tuple = ()) -> dict:
        """No builds. Futures that fail even alone are named first."""
        statuses, sentences = self._alone["status"].copy(), list[str]()
        for kind, words in reversed(_ALONE.items()):
            if len(cases := self.futures.cases[statuses == kind]):
                sentences.insert(0, f"Even alone, {_cases(cases, ' is', ' are')} {words}.")
                status = kind
        if len(conflict):
            sentences.append(f"No builds serve {_cases(np.array(conflict))} at once.")
        if not sentences:
            weighs = len(self._possible) and self._weights.any()
            sentences = [
                _ENDS[Status.UNSOLVED] if weighs else "No future is in range and has weight."
            ]
        infeasible = status == Status.INFEASIBLE
        statuses[self._possible] = Status.INFEASIBLE if infeasible else Status.UNSOLVED
        reason = " ".join(["No commitment serves all the futures."] * infeasible + sentences)
        value = np.inf if infeasible else np.nan
        return {"status": status, "reason": reason, "statuses": statuses, "value": value}

    @cached_property
    def _space(self) -> Space:
        alone, names = self._alone, [build[:-1] for build in self.futures.builds]
        asset = np.cumsum([at > 0 and name != names[at - 1] for at, name in enumerate(names)])
        power = float(alone["power"].min())
        size = np.bincount(asset, alone["most"].max(axis=0))[asset]
        size = np.maximum(size, _LEAST_SIZE * max(power, np.median(size)))
        cases = self.futures.cases[self._possible]
        least, most = (cases.searchsorted(alone[f"sets_{end}"]) for end in ("lower", "upper"))
        smooth = bool(alone["smooth"].any())
        return Space(alone["lower"], alone["upper"], least, most, asset, size, power, smooth)

    def _pilot(self) -> np.ndarray:
        """Of many futures, roughly the builds for a few, whose trials cost little. Else NaN."""
        if len(self._possible) < _FEWEST_FOR_A_PILOT or self.futures.one_in > 1:
            return np.array([np.nan])
        few = replace(self.futures, one_in=_ONE_IN)
        pilot = replace(
            self, futures=few, tolerance=_ROUGHLY, journal=Journal(), on_trial=lambda _: None
        )
        return self.journal.remember("/pilot", lambda: {"builds": pilot.make()["builds"]})["builds"]

    def _plan_for_the_mean(self) -> np.ndarray:
        """NaN if there is none."""

        @np.errstate(all="ignore")
        def solve() -> State:
            futures, builds = self.futures, np.full(len(self.futures.builds), np.nan)
            if found := mean_future(futures.models, self._weighted(), self.rounded):
                chosen, columns = futures.columns[found[0]]
                answers = futures.models[found[0]].recourse(found[1], 1, chosen).alone()
                if answers.status[0] == Status.OK:
                    builds[:], builds[columns] = 0.0, answers.builds[0]
            return {"builds": builds}

        return self.journal.remember("/mean", solve)["builds"]

    def _whole(self, future: int) -> Whole:
        return self.futures.whole(int(self.futures.cases[self._possible[future]]))

    def _trial(self, builds: np.ndarray) -> Trial:
        found = self._tried(builds)
        return Trial(float(found["value"]), Cuts(*(found[key] for key in Cuts._fields)))

    def _worth(self, builds: np.ndarray) -> dict:
        found = {k: v for k, v in self._tried(builds).items() if k in (*FIGURES, "statuses")}
        information = max(0.0, found["value"] - self._objective.floor)
        return found | {"builds": builds, "value_of_information": information}

    def _tried(self, builds: np.ndarray) -> State:
        entry = f"/{xxhash.xxh3_128_hexdigest(builds.tobytes())}"
        return self.journal.remember(entry, lambda: self._try(builds))

    def _try(self, builds: np.ndarray) -> State:
        objective, entries, chooses = (
            self._objective,
            self.journal.entries,
            self.terms.given is None,
        )
        bases = entries.get("/bases", {})
        if bases and self._space.is_far(bases["builds"], builds):
            bases = {}  # a like future's optimum is then nearer than its own last one
        answers = self.futures.under(self.execute, builds, bases, chooses)
        entries["/bases"] = take_bases(answers) | {"builds": builds}
        status, costs, slopes = (
            answers.pop(k)[self._possible] for k in ("status", "cost", "slopes")
        )
        served, statuses = status == Status.OK, self._alone["status"].copy()
        statuses[self._possible] = status
        known = np.isfinite(costs).all() and (served | (status == Status.INFEASIBLE)).all()
        value = objective.of(np.where(served, costs, np.inf)) if known else np.nan
        found = {
            "value": value,
            "statuses": statuses,
            **objective.cuts(costs, slopes, served)._asdict(),
        }
        if (weights := objective.weights[served]).any():
            foresight, weights = objective.foresight[served], weights / weights.sum()
            regret = np.maximum(costs[served] - foresight, 0.0)
            among = replace(objective, weights=weights, foresight=foresight)
            found |= {
                "value_where_served": among.of(costs[served]),
                "expected_cost": (weights * costs[served]).sum(),
                "expected_regret": (weights * regret).sum(),
                "greatest_regret": regret.max(),
            }
        self.on_trial(value)
        return {key: np.asarray(each) for key, each in found.items()}


def _cases(numbers: np.ndarray, one: str = "", many: str = "") -> str:
    names = listed([str(number) for number in numbers])
    return f"case {names}{one}" if len(numbers) == 1 else f"cases {names}{many}"
