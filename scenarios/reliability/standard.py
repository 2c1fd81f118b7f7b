"""Tightens a plan until it meets a standard of reliability.

Each round simulates the plan. For each period that fails, it finds the firm MW that it lacks, and
measures how many firm MW one more MW of each asset is worth there. That makes a reserve margin with
measured credits, which is added to the LP. The margins of earlier rounds stay, so together they
close in on the cheapest plan that meets the standard, as cutting planes do (Kelley 1960).
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from sweep.kernels.reliability.years import ENERGY
from sweep.scenarios import watch
from sweep.scenarios.assembly import SystemExtender
from sweep.scenarios.plan import Plan
from sweep.scenarios.reliability.grids import Sizes
from sweep.scenarios.reliability.risk import ExtraDemand, Risk, Trial, crossing, sizes_of
from sweep.scenarios.solution import Status
from sweep.scenarios.system import System

_MOST_ROUNDS = 30
_ERRORS = 2.0  # standard errors that are added to the risk, so that other draws meet the standard
# The first round aims at this share of the standard, and each later one lower by the same factor.
# Cutting planes approach from the failing side, and would otherwise never quite arrive.
_AIM = 0.985
# Credits change as units are added, so a round asks for this share of what is lacking, unless that
# is little. No margin is ever taken back.
_PART = 0.75
# As shares of the peak demand:
_PRECISION = 1e-5  # of the firm MW that are lacking
_NUDGE = 1e-3  # the MW, of all assets together, by which credits are measured
_NUDGE_HOURS = 8.0  # the MWh of a store's energy, for each MW of a nudge


class Standard(NamedTuple):
    """The most that a measure of risk may be in one period."""

    measure: int  # HOURS or ENERGY
    most: float

    def cautious(self, risk: Risk) -> float:
        """Return the measure with an allowance for its error, which at most doubles it."""
        mean, error = risk.mean[self.measure], risk.error[self.measure]
        return float(mean + np.fmin(_ERRORS * error, mean))


class Search(NamedTuple):
    """How the search for one case ended."""

    plan: Plan  # the last one that was found
    status: Status
    risk: float  # of that plan in its worst period, on the draws of the search


def meet(
    standards: Sequence[Standard],
    plan: Plan,
    trials: Sequence[Trial],
    solve: Callable[[System], Plan],
) -> Search:
    """Tighten the plan of one case, until each period meets its standard in its trial."""
    system = plan.system
    for round_number in range(_MOST_ROUNDS):
        sizes = sizes_of(system, plan)
        risks = [trial.risk(size) for trial, size in zip(trials, sizes, strict=True)]
        means = np.array([risk.mean[standards[0].measure] for risk in risks])
        worst = float(means.max())
        failing = [p for p, one in enumerate(standards) if one.cautious(risks[p]) > one.most]
        if not failing:
            return Search(plan, Status.OK, worst)
        watch.current().tell(f"Round {round_number + 1} of planning to the standard: {worst:.4g}.")
        builder = SystemExtender(system)
        for period in failing:
            standard = standards[period]
            aim = standard._replace(most=standard.most * _AIM ** (round_number + 1))
            free = _free_assets(system, period)
            lacking, credits = _margin(aim, trials[period], sizes[period], risks[period], free)
            in_period = np.arange(len(trials)) == period
            required = (credits @ sizes[period].capacity[free] + lacking) * in_period
            row = builder.add("margins", name=["reliability.target"], required=required)
            builder.add("credits", column=free, row=row, value=credits[:, None] * in_period)
        system = builder.finish()
        tighter = solve(system)
        if not np.isfinite(tighter.total_cost):
            # What fails may be only the allowance for error.
            is_met = (means <= [standard.most for standard in standards]).all()
            status = Status.OK if is_met else Status(int(tighter.status))
            return Search(plan, status, worst)
        plan = tighter
    return Search(plan, Status.UNSOLVED, worst)


def _free_assets(system: System, period: int) -> np.ndarray:
    """Return the assets whose capacity in a period the plan chooses."""
    assets = system.assets
    can_grow = (assets.most_built > assets.min_build)[:, : period + 1].any(axis=1)
    return np.flatnonzero((can_grow | system.retiring) & (assets.follows < 0))


def _margin(
    aim: Standard, trial: Trial, sizes: Sizes, risk: Risk, free: np.ndarray
) -> tuple[float, np.ndarray]:
    """Return the firm MW that a period lacks, and the credit of each of the ``free`` assets.

    A credit is the unserved energy that an asset saves, over what firm capacity saves. All assets
    are first nudged up together, and then each is put back alone. Otherwise a store with neither
    power nor energy yet, or a plant behind a line that is not built, would seem worthless.
    """
    shares = trial.demand_shares()
    most = max(aim.most, np.finfo(float).tiny ** 0.5)

    def ratio(relief: float) -> float:
        return aim.cautious(trial.risk(sizes, ExtraDemand(-relief, shares))) / most

    peak = trial.peak
    at_zero = aim.cautious(risk) / most
    too_little, lacking = crossing(ratio, at_zero, peak / 16, _PRECISION * peak, (1 - _AIM) / 3)
    if np.isnan(lacking):
        too_little, lacking = 0.0, peak
    elif lacking > 2 * _NUDGE * peak:
        lacking *= _PART

    nudge = _NUDGE * peak / max(len(free), 1)
    steps = np.where(trial.system.assets.energy[free], _NUDGE_HOURS * nudge, nudge)
    demand = ExtraDemand(2 * _NUDGE * peak - too_little, shares)  # so that some is still unserved

    def unserved(added: np.ndarray, extra: ExtraDemand = demand) -> float:
        return float(trial.risk(_enlarged(trial.system, sizes, free, added), extra).mean[ENERGY])

    base = unserved(steps)
    per_firm_mw = (unserved(steps, demand._replace(mw=demand.mw + nudge)) - base) / nudge
    saved = np.array([unserved(steps * (free != asset)) - base for asset in free])
    if per_firm_mw <= 0:
        return lacking, 1.0 * ~trial.system.assets.energy[free]
    return lacking, np.maximum(saved / steps / per_firm_mw, 0.0)


def _enlarged(system: System, sizes: Sizes, assets: np.ndarray, added: np.ndarray) -> Sizes:
    """Return the sizes with more of some assets and of their followers. New storage is full."""
    table = system.assets
    more = np.zeros(len(table) + 1)  # the last for a level that has no asset
    more[assets] = added
    more[table.tied] = more[table.follows[table.tied]] * table.ratio[table.tied, 0]
    opening = sizes.opening + more[system.levels.asset]
    return sizes._replace(capacity=sizes.capacity + more[:-1], opening=opening)
