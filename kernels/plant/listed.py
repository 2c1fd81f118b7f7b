"""A project whose flows before tax are known year by year, as those of a dispatched system are.

It stands in for a `Plant`, so that its tax, its loan and its returns come from the same kernels.
"""

from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from sweep.kernels.finance.discounting import discount_factor
from sweep.kernels.plant.costs import KW_PER_MW
from sweep.kernels.plant.description import Booking, Plant
from sweep.kernels.plant.flows import Array, Listed, along_years, largest, total

# The kernels count money for each kW, and take flows below 1e-9 for rounding. So a project counts
# as so many kW, which brings it near that scale. Dividing by a power of two is exact.
NOMINAL_KW = 2.0**20


class Outlay(NamedTuple):
    """What is paid for one kind of plant in each year from 0, and how tax treats that."""

    capex: np.ndarray  # (..., year) in real money
    depreciation: tuple[float, ...]
    investment_credit: Array  # a share of each year's capex
    outlives: np.ndarray  # whether each year's purchase outlives the project, and so its write-off


class ListedPlant(Plant):
    """A project with the options ``lifetime``, ``running``, ``outlays``, and those of tax and debt.

    ``running`` has each item's real money in the years from 0, along the last axis. Of those items,
    only ``credits`` bear no tax.
    """

    capacity = NOMINAL_KW / KW_PER_MW
    running: dict[str, np.ndarray]
    outlays: list[Outlay]

    @property
    def investment(self) -> Array:
        """The purchases of year 0, of which a loan is a share."""
        return total(*(outlay.capex[..., 0] for outlay in self.outlays)) / NOMINAL_KW

    def bookings(self, among: Collection[str] | None = None) -> list[Booking]:
        running = [
            Booking(item, Listed(money / NOMINAL_KW), taxed=item != "credits")
            for item, money in self.running.items()
        ]
        return [*running, *(each for outlay in self.outlays for each in self._capital(outlay))]

    def _capital(self, outlay: Outlay) -> Iterator[Booking]:
        """Yield the spending on one kind of plant, its credit, and its tax relief."""
        capex = outlay.capex / NOMINAL_KW
        yield Booking("investment", Listed(-capex), taxed=False)
        if np.any(outlay.investment_credit):
            delay = total(self.credit_year)
            shares = [1.0 * (delay == years) for years in range(int(largest(delay)) + 1)]
            credits = self._spread(capex * outlay.investment_credit, shares)
            yield Booking("credits", Listed(credits), taxed=False)
        if outlay.depreciation and self.tax_rate is not None:
            # As for a plant, half of the credit cannot be depreciated.
            relief = along_years(self.tax_rate) * capex * (1.0 - outlay.investment_credit / 2)
            shares = [0.0, *outlay.depreciation]
            in_full = self._spread(relief * ~outlay.outlives, shares)
            cut_short = self._spread(relief * outlay.outlives, shares)[..., : self.lifetime + 1]
            yield Booking("tax", Listed(in_full), taxed=False)
            yield Booking("tax", Listed(cut_short), taxed=False)

    def _spread(self, amounts: np.ndarray, shares: list[Array]) -> np.ndarray:
        """Return the real flows of paying each year's amount in ``shares``, from that year on.

        The payments are fixed in the money of the year from which they stem.
        """
        years = amounts.shape[-1]
        parts = [
            amounts * along_years(share * discount_factor(self.inflation, float(delay)))
            for delay, share in enumerate(shares)
        ]
        cases = np.broadcast_shapes(*(part.shape[:-1] for part in parts))
        flows = np.zeros((*cases, years + len(shares) - 1))
        for delay, part in enumerate(parts):
            flows[..., delay : delay + years] += part
        last_year = np.flatnonzero(flows.reshape(-1, flows.shape[-1]).any(axis=0)).max(initial=0)
        return flows[..., : last_year + 1]
