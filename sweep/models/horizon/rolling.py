"""The key ``dispatch``: rolling dispatch of a batch, with its checks, outputs and notes."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from time import monotonic

import numpy as np

from sweep.cases.batch import Batch
from sweep.errors import Faults, did_you_mean
from sweep.models.base import Flag
from sweep.models.horizon.notes import rolling as notes
from sweep.models.horizon.outputs import Output
from sweep.models.horizon.solving_keys import SolvingKeys
from sweep.models.horizon.source import Group, Source
from sweep.scenarios.arrays import axes_of
from sweep.scenarios.certificate import GAP
from sweep.scenarios.methods import Options, explained
from sweep.scenarios.plan import Plan
from sweep.scenarios.prices import AS_FOUND, Levelling
from sweep.scenarios.rolling.method import Rolling, has_settled_sizes, operate
from sweep.scenarios.rolling.schedule import refusals_of_outline
from sweep.scenarios.system import System

# Keys of a study that cannot be combined with dispatch, and why not.
_INCOMPATIBLE = {
    "commit": "the builds are chosen, and each regret is measured, with foresight in operation. "
    "Choose the builds first, and then give them as capacities",
    "alternatives": "they range over plans whose operation has foresight",
}


@dataclass(frozen=True, eq=False)
class RolledPlan(Plan):
    """The plan of a batch under rolling dispatch, beside what foresight would have made of it."""

    foresight: Plan | None = None  # None if nothing asked for it


def _foresight_cost(plan: Plan) -> np.ndarray:
    assert isinstance(plan, RolledPlan) and plan.foresight is not None
    return plan.foresight.total_cost


def _value_of_foresight(plan: Plan) -> np.ndarray:
    extra = plan.total_cost - _foresight_cost(plan)
    return np.where(np.abs(extra) <= GAP * np.abs(plan.total_cost), 0.0, extra)


_OUTPUTS = {
    "foresight_cost": Output("money", _foresight_cost, default=True),
    "value_of_foresight": Output("money", _value_of_foresight, default=True),
}


class RollingDispatch:
    """Runs the systems of a study window by window. Every fault is added to ``faults``."""

    outputs = _OUTPUTS

    def __init__(self, study: SolvingKeys, source: Source, faults: Faults) -> None:
        assert study.dispatch is not None
        self._source = source
        self._keys = keys = study.dispatch
        self._level_prices = study.level_prices is True
        self._gives_foresight_cost = study.outputs is None or bool(_OUTPUTS.keys() & study.outputs)
        for key, reason in _INCOMPATIBLE.items():
            if getattr(study, key):
                faults.add(f"dispatch cannot be combined with {key}: {reason}.")
        if source.most_steps == 1:
            faults.add(
                "dispatch looks ahead along time series, but the study has only one step in each "
                "period. Give it a time series, or remove dispatch."
            )
        for refusal in refusals_of_outline(source.outline):
            faults.add(refusal)

        self._follow = _followed(keys.follow, source.outline, faults)
        self.notes = notes.on_stores(source.outline, self._follow)
        self.notes += notes.on_peaks(source.outline, self._follow)
        if not has_settled_sizes(source.outline):
            self.notes.append(
                "The sizes are chosen with foresight, and only their operation rolls. So the "
                "prices need not pay for what is built."
            )

    def plan(
        self,
        system: System,
        batch: Batch,
        times: np.ndarray | None,
        options: Options,
        level: Levelling,
        with_foresight: Callable[[Levelling], Plan],
    ) -> Plan:
        """Return the plan of a group of cases.

        ``with_foresight`` solves the group without ``dispatch``. It is called only if that matters.
        """
        needs_sizing = not has_settled_sizes(system)
        sized = None
        if needs_sizing or self._gives_foresight_cost:
            # Of the prices with foresight, only those of limits on the sizes are kept.
            prices_sizes = needs_sizing and (system.margins is not None or len(system.limits) > 0)
            sized = with_foresight(level.in_advance() if prices_sizes else AS_FOUND)
            system = sized.system

        look_ahead, keep = self._hours(batch)
        name_step = partial(_time_of_step, system, times)
        plans = []
        for case in range(len(batch)):
            one = _case_of(sized, case) if sized and needs_sizing else None
            if one is not None and np.isnan(one.total_cost):
                plans.append(one)
                continue
            rolling = Rolling(
                look_ahead[case], keep[case], self._follow, options, self._level_prices, name_step
            )
            plans.append(operate(system.case(case), one, rolling, monotonic() + options.time_limit))
        plan = explained(Plan.stack(system, plans), options)
        return RolledPlan(**{name: getattr(plan, name) for name in axes_of(Plan)}, foresight=sized)

    def groups(self, batch: Batch) -> Iterator[Group]:
        """Yield the source's groups. A case that would keep more than it sees has no system."""
        look_ahead, keep = self._hours(batch)
        if len(refused := np.flatnonzero(~(keep <= look_ahead))):
            yield Group(refused, "dispatch.keep must be at most dispatch.look_ahead.")
        if len(allowed := np.flatnonzero(keep <= look_ahead)):
            for group in self._source.groups(batch.select(allowed)):
                yield group._replace(rows=allowed[group.rows])

    def flags(self, plan: Plan, batch: Batch) -> dict[str, Flag]:
        """Return the notes on a group's plan."""
        assert isinstance(plan, RolledPlan)
        flags = notes.on_limits(plan, self._follow) | notes.on_rounding(plan, *self._hours(batch))
        if plan.foresight is not None:
            flags |= notes.on_levels(plan, plan.foresight, self._follow)
        return flags

    def _hours(self, batch: Batch) -> tuple[np.ndarray, np.ndarray]:
        """Return ``look_ahead`` and ``keep`` for each case."""
        look_ahead = self._keys.look_ahead
        keep = look_ahead if self._keys.keep is None else self._keys.keep
        return np.full(len(batch), batch[look_ahead]), np.full(len(batch), batch[keep])


def _followed(follow: tuple[str, ...], outline: System, faults: Faults) -> frozenset[str]:
    """Return the stores and the limits that ``dispatch.follow`` names.

    A limit may be named by its whole key, such as ``limits.water``, or by the end of that. That
    also names its copies at single nodes, whose names end in "at NODE".
    """
    known = [*notes.stores(outline), *notes.summed_limits(outline), *notes.peaks(outline)]
    if follow == ("all",) and "all" not in known:
        return frozenset(known)
    followed = set()
    for name in follow:
        matches = {key for key in known if f".{name} at " in f".{key} at "}
        if not matches:
            hint = did_you_mean(name, known) or f" There are: {', '.join(known) or 'none'}."
            faults.add(
                f"dispatch.follow has {name!r}, which is neither a store nor a limit on several "
                f"steps.{hint}"
            )
        followed |= matches
    return frozenset(followed)


def _case_of(plan: Plan, case: int) -> Plan:
    """Return one case of a batch's plan, with its own reason and detail."""
    detail = plan.detail[case] if plan.detail else None
    return replace(plan.case(case), reason=plan.reason[case], detail=detail)


def _time_of_step(system: System, times: np.ndarray | None, step: int) -> str:
    """Return when a step begins, such as "at 2030-01-05 06:00" or "after 102 hours of 2030"."""
    steps = system.steps
    period = steps.period[step]
    has_periods = len(system.periods) > 1
    year = system.periods.year[period]
    if times is None:
        hours = steps.duration[steps.starts[period] : step].sum()
        return f"after {hours:,g} hours" + (f" of {year}" if has_periods else "")
    time = np.datetime_as_string(times[step % len(times)], "m").replace("T", " ")
    return f"at {time}" + (f" in the period {year}" if has_periods else "")
