"""The learning curves of a system.

    capital cost = floor + (unlearned cost - floor) × research × (experience / initial)^-exponent

A curve belongs to a technology, and is shared by its assets at all nodes.
"""

from dataclasses import dataclass

import numpy as np

from sweep.scenarios.arrays import Arrays, axes


@dataclass(frozen=True, eq=False)
class Curves(Arrays):
    """The curves' parameters. No exponent is negative, and no floor is above ``capital_cost``."""

    names: tuple[str, ...]
    learns: np.ndarray = axes("curve", "asset")  # bool: the asset's cost follows the curve
    adds_experience: np.ndarray = axes("curve", "asset")  # bool
    integral: np.ndarray = axes("curve")  # bool: if not, builds are priced at the period's start
    capacity_years: np.ndarray = axes("curve")  # bool: if not, builds count. Never if integral.
    exponent: np.ndarray = axes("curve")
    initial: np.ndarray = axes("curve")  # the experience at which nothing has been learned
    experience: np.ndarray = axes("curve", "period")  # at the start, without the plan's builds
    research: np.ndarray = axes("curve", "period")  # the share of the cost that research leaves
    floor: np.ndarray = axes("asset", "period")  # money/MW/year
    upkeep: np.ndarray = axes("asset", "period")  # fixed O&M saved for each unit of capital cost
    annuity: np.ndarray = axes("asset", "period")  # capital cost over capex; NaN without a capex

    def __len__(self) -> int:
        return len(self.names)

    def gained(self, built: np.ndarray, capacity: np.ndarray, length: np.ndarray) -> np.ndarray:
        """Return (..., curve, period): the experience that each period of a plan adds."""
        adds = self.adds_experience.astype(float)
        return np.where(self.capacity_years[:, None], adds @ capacity * length, adds @ built)


def earlier(amount: np.ndarray) -> np.ndarray:
    """Return the sum over strictly earlier periods, which lie on the last axis."""
    total = np.zeros_like(amount)
    total[..., 1:] = np.cumsum(amount[..., :-1], axis=-1)
    return total
