"""The horizon LP, one family of constraints to a file.

It minimises the present value of the annual costs of every asset alive, plus that of the
marginal costs of generation and lost load.
"""

import numpy as np

from scenarios.constraints.balance import add_balance, add_lost_load
from scenarios.constraints.capacity import add_capacity
from scenarios.constraints.generation import add_generation
from scenarios.constraints.network import add_network
from scenarios.constraints.policy import add_co2_limits, add_resource_limits
from scenarios.constraints.storage import add_storage
from scenarios.programme import Builder
from scenarios.system import System

FAMILIES = (
    add_capacity,
    add_balance,
    add_generation,
    add_lost_load,
    add_storage,
    add_network,
    add_co2_limits,
    add_resource_limits,
)


def formulate(system: System) -> Builder:
    """The LP of one case or a batch. More may be added before ``finish()``."""
    peak = system.demand.max(axis=(-2, -1))
    builder = Builder(power=np.where(peak > 0, peak, 1.0))
    for add in FAMILIES:
        add(builder, system)
    return builder
