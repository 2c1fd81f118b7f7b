"""Families of constraints that the product does not know, written as docs/architecture.md says."""

from dataclasses import replace

import numpy as np

from sweep.scenarios import constraints
from sweep.scenarios.constraints.blocks import Columns, Role, Rows
from sweep.scenarios.constraints.family import Family, Footprint, Merging
from sweep.scenarios.series import Series


def install(monkeypatch, family):
    monkeypatch.setattr(constraints, "FAMILIES", [*constraints.FAMILIES, family])


class AnyRows(Family):
    """Whatever rows a function adds, which must have the name that is given."""

    name = "some rows"

    def __init__(self, name, add, merging=Merging.NEVER):
        self.rows, self._add, self._merging = (Rows(name, ("step",), None),), add, merging

    def add(self, lp, system):
        self._add(lp, system)

    def merging(self, system):
        return self._merging


class Standby(Family):
    """Plants hold back a share of the demand in every step, and pay for each MW that they hold."""

    name = "standby"
    columns = (
        Columns(
            "held",
            ("flow", "step"),
            cost=lambda system: Series(np.full(system.shape(("flow", "period")), 3.0)),
            reported=True,
        ),
    )
    rows = (
        Rows("headroom", ("flow", "step"), None),
        Rows(
            "standby", ("step",), "standby in {years}", price_unit="money/MW/hour", pays="standby"
        ),
    )

    def __init__(self, technologies, share=0.3):
        self.technologies, self.share = technologies, share

    def providers(self, system):
        return np.flatnonzero(np.isin(system.technology_of(system.flows), self.technologies))

    def is_active(self, system):
        return len(self.providers(system)) > 0

    def add(self, lp, system):
        flows, steps = self.providers(system), system.steps
        over = {"flow": flows, "step": len(steps)}
        held = lp.add_columns("held", over)
        rows = lp.add_rows("headroom", over, upper=0.0)
        capacity = steps.spread(lp.columns["capacity"].index[system.flows.asset[flows]])
        lp.add_entries(rows, held, 1.0)
        lp.add_entries(rows, lp.columns["dispatch"].index[flows], 1.0)
        lp.add_entries(rows, capacity, -system.availability[..., flows, :])
        needed = self.share * system.demand.sum(axis=-2)
        lp.add_entries(lp.add_rows("standby", {"step": len(steps)}, lower=needed), held, 1.0)

    def merging(self, system):
        return Merging.ANY

    def footprint(self, system):
        return Footprint(columns=len(self.providers(system)))


class SteadyGrowth(Family):
    """From one period to the next, the capacity of a technology rises by at most so many MW."""

    name = "steady growth"
    rows = (Rows("growth", ("asset", "period"), "the growth of {who} in {years}", Role.SIZE),)

    def __init__(self, technology, most):
        self.technology, self.most = technology, most

    def assets(self, system):
        return np.flatnonzero(system.technology_of(system.assets) == self.technology)

    def is_active(self, system):
        return len(self.assets(system)) > 0

    def add(self, lp, system):
        assets, periods = self.assets(system), len(system.periods)
        most = np.where(np.arange(periods) > 0, self.most, np.inf)
        rows = lp.add_rows("growth", {"asset": assets, "period": periods}, upper=most)
        capacity = lp.columns["capacity"].index[assets]
        lp.add_entries(rows, capacity, 1.0)
        lp.add_entries(rows[:, 1:], capacity[:, :-1], -1.0)

    def merging(self, system):
        return Merging.ANY

    def links_periods(self, system):
        return True


class CarriedGrowth(SteadyGrowth):
    """With myopic foresight, a period's capacity bounds that of the next."""

    def carry(self, system, decided):
        capacity, assets = decided.values["capacity"], self.assets(system)
        shape = capacity.shape[:-1] + system.assets.max_capacity.shape[-1:]
        most = np.array(np.broadcast_to(system.assets.max_capacity, shape))
        following = most[..., decided.period + 1]
        following[..., assets] = np.minimum(
            following[..., assets], capacity[..., assets, 0] + self.most
        )
        return replace(system, assets=replace(system.assets, max_capacity=most))


class SecretGrowth(SteadyGrowth):
    """It links periods, and forgets to say so."""

    def links_periods(self, system):
        return False


class Modules(Family):
    """A technology is built in whole modules."""

    name = "modules"
    rows = (Rows("modular", ("asset", "period"), None),)

    def __init__(self, technology, size):
        def sizes(system):
            chosen = system.technology_of(system.assets) == technology
            return size * chosen[:, None] * np.ones(len(system.periods))

        self.sizes = sizes
        self.columns = (Columns("modules", ("asset", "period"), unit_size=sizes),)

    def add(self, lp, system):
        assets = np.flatnonzero(self.sizes(system).any(axis=1))
        over = {"asset": assets, "period": len(system.periods)}
        rows = lp.add_rows("modular", over, lower=0.0, upper=0.0)
        lp.add_entries(rows, lp.add_columns("modules", over), 1.0)
        lp.add_entries(rows, lp.columns["built"].index[assets], -1.0)
