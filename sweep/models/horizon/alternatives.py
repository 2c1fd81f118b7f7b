"""The keys ``alternatives`` and ``cost_slack``: their checks, their outputs and their notes."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sweep.cases.batch import Batch
from sweep.errors import Faults, did_you_mean
from sweep.models.base import Flag
from sweep.models.horizon.outputs import (
    SIDES,
    SIZE_ROUNDING,
    counted_assets,
    excess_over,
    ranged_outputs,
    sums_of,
)
from sweep.scenarios.alternatives import extremes
from sweep.scenarios.methods import Choice, Options
from sweep.scenarios.plan import Plan
from sweep.scenarios.solution import Status
from sweep.scenarios.system import System

_TWO_WAYS = (
    "counts only one direction of a flow that can run both ways, such as a market's, so no LP "
    "gives its most"
)
_NEGATIVE_COST = "the least cost is negative, so cost_slack is a share of its size."
_UNBUILT_LINE = (
    "a line with a reactance that the best plan leaves unbuilt is unbuilt in its alternatives too."
)


@dataclass
class Ranges:
    """The least and the most of each output, for the cases of a group."""

    outputs: dict[str, np.ndarray] = field(default_factory=dict)
    flags: dict[str, Flag] = field(default_factory=dict)
    failures: dict[int, tuple[int, str]] = field(default_factory=dict)  # a status and its reason


class Alternatives:
    """Finds how far each output that a study names can move within a slack on the least cost."""

    def __init__(self, study: Any, outline: System, faults: Faults) -> None:
        self._slack = study.inputs.cost_slack
        self._time_limit = study.time_limit or np.inf
        self._whole = study.method == "whole"
        sums = sums_of(outline) if study.alternatives else {}
        for name in study.alternatives:
            if _sum_behind(name) not in sums:
                faults.add(
                    f"alternatives has {name!r}, but takes only emissions, TECHNOLOGY_built and "
                    f"TECHNOLOGY_generation.{did_you_mean(name, sums)}"
                )
        self._names = [name for name in ranged_outputs(study, outline) if _sum_behind(name) in sums]
        self._sums = {name: sums[name] for name in map(_sum_behind, self._names)}
        self.outputs = {
            f"{name}_{side}": sums[_sum_behind(name)].unit for name in self._names for side in SIDES
        }
        with np.errstate(all="ignore"):
            for name in self._two_way_sums(outline):
                faults.add(f"alternatives has {name!r}, which {_TWO_WAYS}. Remove it.")
        for conflict in _conflicts(study, outline):
            faults.add(conflict)

    def _two_way_sums(self, system: System) -> list[str]:
        """Return the names of the sums that count a flow which can both give and take."""
        terms = {name: output.terms(system)[0] for name, output in self._sums.items()}
        return [name for name in terms if np.isnan(terms[name].get("dispatch", 0.0)).any()]

    def of(self, plan: Plan, original: System, batch: Batch) -> Ranges:
        """Return the ranges around a group's optimal plans.

        ``original`` is the system before any unbuilt line was taken out of it.
        """
        ranges = Ranges()
        solved = np.flatnonzero(plan.status == Status.OK)
        if not (self._sums and len(solved)):
            return ranges
        slack = np.broadcast_to(batch[self._slack], len(batch))
        optima = plan if len(solved) == len(batch) else plan.case(solved)
        objectives = [output.terms for output in self._sums.values()]
        interior = Choice.of(plan.system, Options(whole=self._whole)).interior is not None
        statuses, values = extremes(optima, slack[solved], objectives, self._time_limit, interior)
        two_way = self._two_way_sums(plan.system) if statuses.any() else []

        ends = np.full((len(self._sums), len(SIDES), len(batch)), np.nan)
        ends[..., solved] = values
        ends_of = dict(zip(self._sums, ends, strict=True))
        for number, side, case in zip(*statuses.nonzero(), strict=True):
            status = statuses[number, side, case]
            name = list(self._sums)[number]
            ranges.failures[solved[case]] = status, _why_failed(name, SIDES[side], status, two_way)
        for name in self._names:
            least_and_most = ends_of[_sum_behind(name)]
            if name.endswith("_added"):
                least_and_most = _less_existing(name, least_and_most, plan.system, ranges)
            for side, end in zip(SIDES, least_and_most, strict=True):
                ranges.outputs[f"{name}_{side}"] = end
                infinite = f"{name}_{side} is infinite: nothing limits it, and it costs nothing."
                ranges.flags[infinite] = Flag(np.isinf(end))

        closed = plan.system.assets.max_capacity != original.assets.max_capacity
        ranges.flags[_NEGATIVE_COST] = Flag(plan.total_cost < 0)
        ranges.flags[_UNBUILT_LINE] = Flag(np.broadcast_to(closed.any(axis=(-2, -1)), len(batch)))
        return ranges


def _sum_behind(name: str) -> str:
    """Return the name of the sum from whose range an output's range is worked out."""
    return name.removesuffix("_added") + "_built" if name.endswith("_added") else name


def _less_existing(name: str, built: np.ndarray, system: System, ranges: Ranges) -> np.ndarray:
    """Turn the range of ``TECHNOLOGY_built`` into that of the output ``name``, which is added.

    That is exact unless one asset can shrink while another grows, for which ``ranges`` gets a flag.
    """
    assets = system.assets
    counted = counted_assets(system)[name.removesuffix("_added")]
    nominal = assets.nominal[..., counted, :]
    if not nominal.any():
        return built
    can_shrink = assets.min_capacity[..., counted, :] < nominal * (1 - SIZE_ROUNDING)
    several = assets.buildable[..., counted, :].sum(axis=(-2, -1)) > 1
    netted = can_shrink.any(axis=(-2, -1)) & several & ~np.isnan(built[0])
    sentence = (
        "the ranges of added capacity are net: where a component may end below its p_nom, that "
        "offsets what others of its carrier add. Set p_nom_min to p_nom to keep what exists."
    )
    if sentence in ranges.flags:
        netted = netted | ranges.flags[sentence].where
    ranges.flags[sentence] = Flag(netted)
    existing = nominal.sum(axis=(-2, -1))
    return excess_over(built, existing)


def _why_failed(name: str, side: str, status: int, two_way: list[str]) -> str:
    """Return the reason why one end of a sum's range was not found."""
    if name in two_way:  # in some hours only, or else the study would have been refused
        return f"The plan is optimal, but {name} {_TWO_WAYS}."
    if status == Status.TIME_LIMIT:
        return f"The plan is optimal, but for {name}_{side} the solver reached time_limit."
    return (
        f"The plan is optimal, but for {name}_{side} the solver found no answer that passed the "
        "check."
    )


def _conflicts(study: Any, outline: System) -> Iterator[str]:
    """Yield a fault for each key of a study that cannot go with, or without, alternatives."""
    has_slack = study.inputs.cost_slack is not None
    if not study.alternatives:
        if has_slack:
            yield "inputs.cost_slack does nothing without alternatives. Remove it."
        return
    if not has_slack:
        yield "alternatives needs inputs.cost_slack, such as 0.05 for 5% more cost."
    if outline.learning is not None:
        yield (
            "alternatives cannot go with learning: the cost is then not linear, and no LP finds "
            "the plans within a slack of it. Give the costs by year instead."
        )
    if study.myopic:
        yield (
            "alternatives cannot go with myopic foresight: such a plan does not have the least "
            "total cost, from which cost_slack is measured. Remove one of them."
        )
