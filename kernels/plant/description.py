"""A plant, and the list of its cash flows, from which every metric is computed.

A fast path lists the options and flows that it `handles`. A plant that has any other option or flow
takes the general path, which goes through all of its bookings.
"""

from collections.abc import Callable, Collection, Iterable, Iterator
from functools import lru_cache
from typing import Any, NamedTuple, Self

import numpy as np

from sweep.kernels.finance.capital import compounded
from sweep.kernels.plant.costs import HOURS_PER_YEAR, KW_PER_MW, marginal_cost
from sweep.kernels.plant.flows import (
    Array,
    Final,
    Flow,
    Path,
    Recurring,
    Running,
    Scheduled,
    largest,
)
from sweep.vocabulary import OPTIONS

CREDIT_YEARS = 10.0  # for which a production credit is paid


class Booking(NamedTuple):
    """A flow in money/kW before tax, positive for income, and its item in the cash flow table."""

    item: str
    flow: Flow
    taxed: bool = True


class Loan(NamedTuple):
    """The terms of a loan that is drawn in year 0.

    With a ``dscr`` the loan is sculpted, and a ``share`` or an ``amount`` only caps the debt.
    """

    rate: Array  # nominal
    years: Array
    share: Array | None = None  # of the investment
    amount: Array | None = None  # in money, for the whole capacity
    dscr: Array | None = None
    repayment: str = "level"  # or "principal"
    weights: Path | None = None  # in proportion to which a level loan's nominal payments vary


# A base class in which every option is None, until a plant sets it.
_NotGiven: Any = type("_NotGiven", (), dict.fromkeys(OPTIONS))


class Plant(_NotGiven):
    """A plant, or many that broadcast.

    Each option is an attribute: an array, a Path, a tuple of shares, or None if it is not given.
    """

    capacity: Array = 1.0
    capex: Array = 0.0
    efficiency: Array = 1.0
    emission_factor: Array = 0.0
    inflation: Array = 0.0
    loan: Loan | None = None

    def __init__(self, **options: Any) -> None:
        self.__dict__ = options

    def changed(self, **options: Any) -> Self:
        """Return a copy with these options. A value of None removes the option."""
        merged = vars(self) | options
        return type(self)(**{name: value for name, value in merged.items() if value is not None})

    def fits(self, listed: frozenset[str]) -> bool:
        """Return whether the fast path that lists these options and flows can take this plant.

        No fast path takes inputs that change by year.
        """
        return handles(listed, vars(self)) and Path not in map(type, vars(self).values())

    @property
    def output(self) -> Array | Path:
        """The capacity factor, or the full-load hours, whichever was given."""
        return self.full_load_hours if self.capacity_factor is None else self.capacity_factor

    @property
    def hours_per_output(self) -> float:
        """The factor that turns `output` into full-load hours a year."""
        return 1.0 if self.capacity_factor is None else HOURS_PER_YEAR

    @property
    def after_tax_share(self) -> Array:
        """The share of a profit that is left after tax."""
        return 1.0 if self.tax_rate is None else 1.0 - self.tax_rate

    @property
    def carries_losses(self) -> bool:
        """Whether tax losses are carried forward, and not refunded at once."""
        return self.tax_losses == "carry_forward" and self.tax_rate is not None

    @property
    def investment(self) -> Array:
        """Capex with the interest during construction, before credits, in money/kW."""
        factor = self.construction_factor
        return self.capex if factor is None else self.capex * factor

    @property
    def most_debt(self) -> Array:
        """The debt in money/kW, or the cap on it if the loan is sculpted."""
        loan = self.loan
        assert loan is not None
        if loan.amount is None:
            return self.investment if loan.share is None else loan.share * self.investment
        amount = loan.amount / (KW_PER_MW * self.capacity)
        return amount if loan.dscr is None else np.minimum(amount, self.investment)

    @property
    def marginal_cost(self) -> Array:
        """The cost of one more MWh, for a plant whose costs are the same in every year."""
        if self.variable_om is None and self.fuel_price is None and self.carbon_price is None:
            return 0.0
        costs = (self.variable_om, self.fuel_price, self.carbon_price)
        variable, fuel, carbon = (0.0 if cost is None else cost for cost in costs)
        return marginal_cost(variable, fuel, self.efficiency, carbon, self.emission_factor)

    @property
    def credit_years(self) -> Array:
        """The number of years in which the plant earns a production credit."""
        return np.minimum(self.lifetime, CREDIT_YEARS)

    def bookings(self, among: Collection[str] | None = None) -> list[Booking]:
        """Return the bookings of all flows that the plant has, or of those named in ``among``."""
        names = flows_of(vars(self), FLOWS if among is None else among)
        return [booking for name in names for booking in FLOWS[name](self)]

    def capital(self, capex: Array) -> Iterator[Booking]:
        """Yield the flows in proportion to ``capex``: spending, its credit and its tax relief."""
        basis = capex if self.construction_factor is None else capex * self.construction_factor
        shares = self.construction_schedule or (1.0,)  # the last falls in year 0
        yield Booking("investment", Scheduled(-basis, shares, 1 - len(shares)), taxed=False)
        if self.investment_credit is not None:
            yield Booking("credits", self._credit(basis), taxed=False)
            # As in the US tax code, half of the credit cannot be depreciated.
            basis = basis * (1.0 - self.investment_credit / 2)
        if self.depreciation is not None and self.tax_rate is not None:
            relief = Scheduled(self.tax_rate * basis, self.depreciation, 1, self.inflation)
            yield Booking("tax", relief, taxed=False)

    def _credit(self, basis: Array) -> Scheduled:
        """Return the investment credit on ``basis``, paid in ``credit_year`` or in year 0."""
        year = self.credit_year
        if year is None:
            return Scheduled(basis, (self.investment_credit,), 0)
        # Adding 0 × year keeps a missing year NaN.
        due = [(year == candidate) + 0.0 * year for candidate in range(int(largest(year)) + 1)]
        return Scheduled(basis * self.investment_credit, due, 0, self.inflation)

    def sales(self, price: Array | Path) -> Running:
        """Return the yearly income from selling all output at ``price``, with its escalation."""
        return self.per_mwh(price, growth=self.price_escalation)

    def per_kw(self, *factors: Array | Path, growth: Array | None = None) -> Running:
        """Return the yearly flow of an amount for each kW, the product of ``factors``."""
        return Running(factors, growth, self.lifetime)

    def per_mwh(
        self, *factors: Array | Path, growth: Array | None = None, duration: Array = None
    ) -> Running:
        """Return the yearly flow of an amount for each MWh, the product of ``factors``.

        The flow lasts for the lifetime, or for a ``duration`` that is whole years or the lifetime.
        """
        if self.degradation is not None:
            growth = compounded(-self.degradation, 0.0 if growth is None else growth)
        factors = (self.hours_per_output / KW_PER_MW, *factors, self.output)
        return Running(factors, growth, self.lifetime if duration is None else duration)


# The functions that book a plant's flows. A plant has a flow if it has the option of that name.
# If the name is not that of an option, every plant has the flow.
FLOWS: dict[str, Callable[[Plant], Iterable[Booking]]] = {
    "capex": lambda p: p.capital(p.capex),
    "replacement_cost": lambda p: [
        Booking("replacement", Recurring(-p.replacement_cost, p.replacement_interval, p.lifetime))
    ],
    "decommissioning": lambda p: [
        Booking("decommissioning", Final(-p.decommissioning, p.lifetime))
    ],
    "price": lambda p: [Booking("income", p.sales(p.price))],
    "annual_capex": lambda p: [Booking("investment", p.per_kw(-p.annual_capex))],
    "fixed_om": lambda p: [Booking("om", p.per_kw(-1.0, p.fixed_om, growth=p.om_escalation))],
    "fixed_om_share": lambda p: [
        Booking("om", p.per_kw(-p.fixed_om_share, p.capex, growth=p.om_escalation))
    ],
    "variable_om": lambda p: [
        Booking("om", p.per_mwh(-1.0, p.variable_om, growth=p.om_escalation))
    ],
    "fuel_price": lambda p: [
        Booking("fuel", p.per_mwh(-1.0 / p.efficiency, p.fuel_price, growth=p.fuel_escalation))
    ],
    "carbon_price": lambda p: [Booking("carbon", p.per_mwh(-p.emission_factor, p.carbon_price))],
    "production_credit": lambda p: [
        Booking("credits", p.per_mwh(p.production_credit, duration=p.credit_years), taxed=False)
    ],
}


def flows_of(options: Collection[str], among: Iterable[str] = FLOWS) -> list[str]:
    """Return the names of the flows that a plant with these options has."""
    return [name for name in among if name in options or name not in OPTIONS]


def handles(listed: frozenset[str], options: Collection[str]) -> bool:
    """Return whether a fast path's list has all of these options, and all flows that they give."""
    return _handles(listed, tuple(options), tuple(FLOWS))


@lru_cache(maxsize=1024)
def _handles(listed: frozenset[str], options: tuple[str, ...], flows: tuple[str, ...]) -> bool:
    return listed.issuperset(options) and listed.issuperset(flows_of(options, flows))
