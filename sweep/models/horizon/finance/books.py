"""Turns the plans of a batch into a project's books: its money before tax, year by year.

Year 0 is the start of the horizon. Purchases fall at the start of their calendar year, and running
flows at its end.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from sweep.kernels.plant.description import CREDIT_YEARS, Loan
from sweep.kernels.plant.listed import ListedPlant, Outlay
from sweep.models.horizon.keys.assets import Plants
from sweep.models.horizon.keys.inventory import Entry
from sweep.models.horizon.keys.numbers import Numbers
from sweep.models.horizon.keys.periods import BatchCalendar
from sweep.models.horizon.projects.accounts import Account, plant_purchases, running_money
from sweep.resolver import Component
from sweep.scenarios import earnings
from sweep.scenarios.plan import Plan

# The column of the table ``cash_flows`` in which each kind of running account is added up.
ITEM_OF_KIND = {
    "sales": "income",
    "contract": "income",
    "purchases": "purchases",
    "fees": "purchases",
    "demand_charges": "purchases",
    "variable_cost": "variable_cost",
    "fixed_om": "fixed_om",
    "annual_capex": "annual_capex",
    "production_credit": "credits",
}
# A smaller share of a case's largest yearly amount is the rounding of the solver or of a sum.
_ROUNDING = 1e-10


class Books:
    """The accounts of a batch whose cases all have a plan. ``parts`` are the plan's components.

    ``accounts`` has the real money of each account as (case, year from 0), with costs negative.
    ``book_value`` is what outlives the horizon, if each plant loses its cost evenly over its life.
    """

    def __init__(self, plan: Plan, parts: Sequence[Entry], calendar: BatchCalendar) -> None:
        self._plan = plan
        self._calendar = calendar
        self.batch = calendar.read.batch
        self.years = len(calendar.all_years)
        self._read = Numbers(self.batch, calendar.all_years)
        self.accounts: dict[Account, np.ndarray] = {}
        self.book_value = np.zeros(len(self.batch))
        for account, money in running_money(plan, parts, calendar).items():
            self._post(account, self._each_year(money), first_year=1)
        for component, entry in enumerate(parts):
            if "production_credit" in entry:
                credit = self._production_credit(component, entry)
                self._post(Account("production_credit", entry.name), credit, first_year=1)
        purchases = plant_purchases(plan, parts, calendar)
        for purchase in purchases:
            account = Account("investment", parts[purchase.component].name)
            self._post(account, -purchase.capex, first_year=0)
        scale = np.max([np.abs(money).max(axis=1) for money in self.accounts.values()], axis=0)
        self._rounding = _ROUNDING * scale[:, None]
        self.accounts = {account: self._clean(money) for account, money in self.accounts.items()}
        self._outlays = [self._outlay(parts[each.component], each.capex) for each in purchases]

    def project(self, settings: Component) -> ListedPlant:
        """Return the project with these keys of tax and debt, as the plant's kernels take it."""
        options: dict[str, Any] = {key: self.batch[value] for key, value in settings.values.items()}
        options.pop("loan.sized", None)
        if "loan" in settings:
            terms = (term for term in Loan._fields if f"loan.{term}" in options)
            options["loan"] = Loan(**{term: options.pop(f"loan.{term}") for term in terms})
        running: dict[str, Any] = {}
        for account, money in self.accounts.items():
            if item := ITEM_OF_KIND.get(account.kind):
                running[item] = running.get(item, 0.0) + money
        return ListedPlant(**options, lifetime=self.years, running=running, outlays=self._outlays)

    def _post(self, account: Account, money: np.ndarray, first_year: int) -> None:
        """Add money by calendar year to an account, in which it starts in ``first_year``."""
        amounts = self.accounts.setdefault(account, np.zeros((len(self.batch), self.years + 1)))
        amounts[:, first_year : first_year + self.years] += money

    def _clean(self, money: np.ndarray) -> np.ndarray:
        """Return the money without its rounding, which would count as a change of sign."""
        return np.where(np.abs(money) > self._rounding, money, 0.0)

    def _each_year(self, by_period: np.ndarray) -> np.ndarray:
        return by_period.repeat(self._calendar.periods.length, axis=-1)

    def _outlay(self, entry: Entry, capex: np.ndarray) -> Outlay:
        """Return the purchases of one asset, and add what is left of them to the book value."""
        capex = self._clean(capex)
        lifetime = self._read(entry, "lifetime")
        if "capacity" in entry:  # a fixed size keeps the lifetime of the first year
            lifetime = lifetime[:, :1]
        years_in_horizon = self.years - np.arange(self.years)
        unused_share = np.maximum(1.0 - years_in_horizon / lifetime, 0.0)
        self.book_value += (capex * unused_share).sum(axis=1)
        depreciation = entry.values.get("depreciation", ())
        return Outlay(capex, depreciation, self._read(entry, "investment_credit"), unused_share > 0)

    def _production_credit(self, component: int, entry: Entry) -> np.ndarray:
        """Return (case, calendar year): the credit on the output of the plants that are young.

        The plants of one component share its output in proportion to their usable capacity.
        """
        system = self._plan.system
        (flow,) = np.flatnonzero(system.flows.component == component)[:1]
        # A converter's first port is its input, and the next its main product.
        ports = np.flatnonzero(system.ports.column == flow)[int(entry.kind == "converter") :][:1]
        output = system.steps.yearly(earnings.deliveries(self._plan, ports))[:, 0]
        retained = 1.0 - self._read(entry, "degradation")[:, None, :]
        usable = young = np.zeros((1, self.years))
        for built, size, lifetime in self._vintages(component, entry):
            age = self._read.years - built[:, None]
            stands = (age >= 0) & (age < lifetime[:, :, None])
            capacity = size[:, :, None] * stands * retained ** np.maximum(age, 0)
            usable = usable + capacity.sum(axis=1)
            young = young + (capacity * (age < CREDIT_YEARS)).sum(axis=1)
        share = young / np.where(usable > 0, usable, np.inf)
        return self._read(entry, "production_credit") * self._each_year(output) * share

    def _vintages(self, component: int, entry: Entry) -> Iterator[Plants]:
        """Yield all the plants of a generator or a converter."""
        calendar = self._calendar
        if "capacity" in entry:
            yield Plants.of_fixed_size(entry, calendar)
        elif entry.existing:
            yield Plants.of(entry, self.batch)
        if entry.buildable:
            asset = np.flatnonzero(self._plan.system.assets.component == component)[0]
            lifetime = calendar.at_build(entry, "lifetime", np.inf)
            yield Plants(calendar.periods.year, self._plan.built[:, asset], lifetime)
