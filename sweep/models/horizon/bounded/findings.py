"""What the stage of a bounded ensemble hands to the workers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sweep.cases.batch import Batch
from sweep.models.stage import NamedArrays
from sweep.scenarios.bounded.bounds import Anchors
from sweep.scenarios.bounded.variation import Variation
from sweep.scenarios.solution import Status

Key = tuple[float, ...]  # the values of the inputs that change the LP's structure


@dataclass(frozen=True, eq=False)
class SolvedCases:
    """The anchors of one group of cases, with all that a blend of their plans needs."""

    anchors: Anchors
    results: Mapping[str, np.ndarray]  # each has a row for each feasible anchor
    notes: Mapping[str, tuple[np.ndarray, np.ndarray]]  # whether each anchor has it; its amount
    reasons: Sequence[str]  # of the infeasible anchors
    same_availability: bool  # whether a blend of curtailments is the blended plan's own

    @classmethod
    def of(
        cls, solved: Sequence[NamedArrays], variation: Variation, same_availability: bool
    ) -> "SolvedCases":
        feasible = [anchor for anchor in solved if anchor["status"] == Status.OK]
        infeasible = [anchor for anchor in solved if anchor["status"] == Status.INFEASIBLE]
        costs, bounds = len(variation.costs.basis), len(variation.bounds.basis)

        def stacked(name: str, directions: int, anchors: list[NamedArrays]) -> np.ndarray:
            return np.reshape([anchor[name] for anchor in anchors], (len(anchors), directions))

        anchors = Anchors(
            variation,
            stacked("costs", costs, feasible),
            stacked("bounds", bounds, feasible),
            stacked("cost_total", costs, feasible),
            stacked("dual_values", bounds, feasible),
            stacked("bounds", bounds, infeasible),
        )
        names = ("built", "outputs", "columns", "balance", "cost_step", "cost_period")
        results = {name: np.array([anchor[name] for anchor in feasible]) for name in names}
        notes: dict[str, tuple[np.ndarray, np.ndarray]] = {}
        for number, anchor in enumerate(feasible):
            for text, amount in zip(anchor["notes"].tolist(), anchor["amounts"], strict=True):
                empty = np.zeros(len(feasible), bool), np.full(len(feasible), np.nan)
                applies, amounts = notes.setdefault(text, empty)
                applies[number], amounts[number] = True, amount
        reasons = [str(anchor["reason"]) for anchor in infeasible]
        return cls(anchors, results, notes, reasons, same_availability)


@dataclass(frozen=True, eq=False)
class Findings:
    """The solved cases of one variant. A group that is not listed is solved case by case."""

    structural: Sequence[str]  # the inputs whose values tell the groups apart
    groups: Mapping[Key, SolvedCases]
    note_on_blends: str  # for the cases that are blended
    note_on_solves: str  # for the others, if there is something to say


def split_by(names: Sequence[str], batch: Batch) -> list[tuple[Key, np.ndarray]]:
    """Return each distinct set of values of some inputs, with the batch's rows that have it."""
    if not names:
        return [((), np.arange(len(batch)))]
    columns = np.stack([batch.values[name] for name in names], axis=1)
    keys, group = np.unique(columns, axis=0, return_inverse=True)
    order = np.argsort(group.ravel(), kind="stable")
    rows = np.split(order, np.bincount(group.ravel()).cumsum()[:-1])
    return list(zip(map(tuple, keys.tolist()), rows, strict=True))
