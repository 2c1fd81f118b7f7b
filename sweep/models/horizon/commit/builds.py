"""The builds that a commitment fixes, and what the stage tells a model about them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

LEFT_OUT = 255  # the status of a case that draws an input out of range, and so is no future


class Build(NamedTuple):
    """One asset's new capacity in one period, named so that all scenarios agree on the name."""

    node: str
    technology: str
    name: str
    kind: str
    twin: int  # how many earlier components have the same node, technology, name and kind
    energy: bool  # whether the asset is a store's MWh, and not MW
    year: int

    @property
    def asset(self) -> tuple:
        """The build's name without its year."""
        return self[:-1]


@dataclass(frozen=True)
class CommittedBuilds:
    """What the decisions mean for one variant. The first three arrays cover all the cases."""

    decision: np.ndarray  # the number of the decision to which the case belongs
    status: np.ndarray  # of the case under its decision's builds
    foresight_cost: np.ndarray  # NaN if the future has no plan even with builds of its own
    builds: np.ndarray  # (decision, build of the variant); NaN where the build is left open
    reasons: Sequence[str]  # by decision: why a future fails that has a plan with its own builds
