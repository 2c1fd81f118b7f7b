"""When a technology becomes the cheapest, and the subsidy that it needs until then.

Technologies of one carrier are compared by the LCOE of a new plant that runs whenever it can, at
the marginal cost of its build year. That includes a carbon price, but no shadow price of CO2.
"""

from functools import cached_property

import numpy as np

from sweep.scenarios.learning.curves import earlier
from sweep.scenarios.plan import Plan
from sweep.scenarios.terminals import Terminals


class Payoff:
    """Compares the generators in the plan of a batch. Arrays have the case axis in front."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        system = plan.system
        flows = system.flows
        generators = np.flatnonzero(system.kind_of(flows) == "generator")
        self.assets = flows.asset[generators]
        self._names = system.technology_of(flows)[generators]
        terminals = Terminals.of(system)
        self._carriers = terminals.carrier[terminals.outlet[flows.component[generators]]]
        # The full-load hours of a plant that runs whenever it can, and their cost per MW and year.
        self._hours = system.steps.yearly(system.availability)[..., generators, :]
        self._running = flows.cost.yearly(system.availability, system.steps)[..., generators, :]

    @cached_property
    def lcoe(self) -> np.ndarray:
        """(case, generator, period) in money/MWh; inf where no such plant can be built or run."""
        plan = self._plan
        assets = plan.system.assets
        allowed = (assets.most_built > 0) & (assets.max_capacity > 0)
        allowed = allowed[..., self.assets, :] & (self._hours > 0)
        fixed = (plan.capital_cost + plan.fixed_om)[:, self.assets]
        lcoe = (fixed + self._running) / np.where(allowed, self._hours, 1.0)
        return np.where(allowed, lcoe, np.inf)

    def rival(self, technology: str) -> np.ndarray:
        """Return (case, period): the least LCOE of any other technology of the same carrier."""
        is_named = self._names == technology
        rivals = np.isin(self._carriers, self._carriers[is_named]) & ~is_named
        return self.lcoe[:, rivals].min(axis=1, initial=np.inf)

    def cheapest(self, technology: str) -> np.ndarray:
        """Return (case, period): whether a technology, at its best node, has no cheaper rival."""
        lcoe = self.lcoe[:, self._names == technology].min(axis=1, initial=np.inf)
        return np.isfinite(lcoe) & (lcoe <= self.rival(technology))

    def break_even_year(self, technology: str) -> np.ndarray:
        """Return the first year in which a technology is the cheapest, or NaN if it never is."""
        cheapest = self.cheapest(technology)
        years = self._plan.system.periods.year[cheapest.argmax(axis=1)]
        return np.where(cheapest.any(axis=1), years, np.nan)

    def yearly_subsidy(self, technology: str) -> np.ndarray:
        """Return (case, period): the subsidy that a technology needs, in money a year.

        Each plant built before break-even is paid, for as long as it stands, what it costs a year
        beyond the same energy from the cheapest rival of its build year.
        """
        plan = self._plan
        plants = np.flatnonzero(self._names == technology)
        assets = self.assets[plants]
        before_break_even = ~np.logical_or.accumulate(self.cheapest(technology), axis=1)
        lcoe = self.lcoe[:, plants]
        rival = self.rival(technology)[:, None]
        paid = before_break_even[:, None] & np.isfinite(lcoe) & np.isfinite(rival)
        premium = np.subtract(lcoe, rival, out=np.zeros(lcoe.shape), where=paid)
        by_vintage = premium * self._hours[..., plants, :] * plan.built[:, assets]
        return (by_vintage[..., None] * plan.system.paid[..., assets, :, :]).sum(axis=(1, 2))

    def subsidy(self, technology: str) -> np.ndarray:
        """Return the present value of a technology's yearly subsidies."""
        return (self.yearly_subsidy(technology) * self._plan.system.periods.discount).sum(axis=1)


def experience(plan: Plan) -> np.ndarray:
    """Return (..., curve, period): the experience from all sources at the start of each period."""
    curves = plan.system.learning
    length = plan.system.periods.length
    return curves.experience + earlier(curves.gained(plan.built, plan.capacity, length))
