"""The outcome of one round of aggregation."""

from dataclasses import dataclass

from sweep.scenarios.aggregation.basis import Basis
from sweep.scenarios.aggregation.partition import Groups
from sweep.scenarios.plan import Plan
from sweep.scenarios.programme import Programme
from sweep.scenarios.solution import Solution


@dataclass(frozen=True, eq=False)
class Round:
    """A partition of the steps, with its aggregated LP and the optimum of that."""

    number: int  # from 0
    groups: Groups
    programme: Programme
    solution: Solution  # its objective is a lower bound on the cost of the real system
    plan: Plan  # of the aggregated system
    basis: Basis
