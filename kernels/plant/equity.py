"""What a plant earns its owner, who borrows a part of its cost. `finance.project` has the loan."""

import numpy as np

from sweep.kernels.finance.capital import compounded
from sweep.kernels.plant.costs import KW_PER_MW
from sweep.kernels.plant.description import Plant
from sweep.kernels.plant.flows import Array, total
from sweep.kernels.plant.ledger import Ledger
from sweep.kernels.plant.returns import roi


def equity_irr(plant: Plant) -> Array:
    """Return the owner's nominal rate of return.

    Inflation moves every root alike, so the real flows choose the same root as the nominal flows.
    """
    return compounded(roi(plant), plant.inflation)


def equity_npv(plant: Plant, rate: Array) -> Array:
    """Return the present value of the owner's flows at a real ``rate``, in money."""
    return KW_PER_MW * plant.capacity * Ledger(plant, rate).present_value()


def debt(plant: Plant) -> Array:
    """Return the amount that is borrowed, in money."""
    return KW_PER_MW * plant.capacity * Ledger(plant, 0.0).figures().debt


def energy(plant: Plant) -> Array:
    """Return the output in MWh a year, as a mean over the lifetime."""
    flow = plant.per_mwh()
    mean = flow.present_value(0.0) / plant.lifetime
    endless = np.equal(plant.lifetime, np.inf)
    if np.any(endless):
        # The mean of an endless life is that of its late years, or zero if the plant degrades.
        late_output = flow.full_years(np.array([flow.last_change + 1.0]))[..., 0]
        mean = np.where(endless, late_output * np.equal(total(plant.degradation), 0), mean)
    return KW_PER_MW * plant.capacity * mean
