"""The tables of a system that value a single project: its tariffs, contracts and ageing."""

from dataclasses import dataclass

import numpy as np

from sweep.scenarios.arrays import Arrays, axes
from sweep.scenarios.series import Series, hourly


@dataclass(frozen=True, eq=False)
class Peaks(Arrays):
    """Demand charges: a row for each market that has one, and each month of the time series."""

    component: np.ndarray = axes("peak")
    flow: np.ndarray = axes("peak")  # what the market buys, less what it sells
    month: np.ndarray = axes("peak")  # as in ``Dates.month``
    cost: np.ndarray = axes("peak", "period", fill=0.0)  # money/year for each MW of the peak


@dataclass(frozen=True, eq=False)
class WornAssets(Arrays):
    """Assets that degrade while the plan chooses their vintages.

    Their flows and levels are rated by their *usable* capacity, which is what age has left.
    """

    component: np.ndarray = axes("worn_asset")
    asset: np.ndarray = axes("worn_asset")
    existing: np.ndarray = axes("worn_asset", "period", fill=0.0)  # usable without any build
    # By vintage and period: the share of a build that is alive and usable.
    surviving: np.ndarray = axes("worn_asset", "period", "period", fill=0.0)


@dataclass(frozen=True, eq=False)
class PriceItems(Arrays):
    """Prices that the accounts of a project show apart. The LP does not depend on this table.

    The ``kind`` of a row is one of:

    - "fee": the part of a flow's cost that is a market's fee.
    - "contract": what a contract pays for a flow. The flow's cost is lower by as much.
    - "forgone": by how much a market's sell price was cut, so as not to exceed its buy price.
    """

    flow: np.ndarray = axes("item")
    kind: np.ndarray = axes("item")  # str
    name: np.ndarray = axes("item")  # str: the name of the market or the contract
    price: Series = hourly(0.0)  # money for each MWh of the flow
