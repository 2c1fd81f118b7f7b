"""A plant's bookings as terms for the compiled loops that go through its years.

The loops list what falls on the end of a year. A part year, and the years of a very long life,
are left to `unlisted`, as geometric series.
"""

import math
from collections.abc import Iterator
from functools import reduce
from operator import mul
from typing import NamedTuple

import numpy as np

from sweep.kernels.finance import project
from sweep.kernels.finance.discounting import discount_factor, present_value_factor
from sweep.kernels.finance.irr import LANES, STRIDE, WORK_ROWS
from sweep.kernels.finance.lanes import Operands
from sweep.kernels.plant.description import Booking, Plant
from sweep.kernels.plant.flows import (
    Array,
    Final,
    Flow,
    Path,
    Recurring,
    Running,
    Scheduled,
    largest,
    times,
    total,
)
from sweep.kernels.plant.years import last_listed_year, unlisted, years_of

_ROWS = 1 << 11  # cases whose years are copied out at once
_REPAYMENTS = {"level": project.LEVEL, "principal": project.PRINCIPAL, "sculpted": project.SCULPTED}


class Term(NamedTuple):
    """amount × ratio^(year - first) × profile, in the years from ``since`` to ``until``."""

    amount: Array
    first: float
    last: float  # no case has it before ``first`` or after this
    ratio: Array = 1.0
    since: Array = -math.inf
    until: Array = math.inf
    profile: Array = (1.0,)  # for each listed year, or one for all


class Figures(NamedTuple):
    """What a pass through the years finds, in money/kW."""

    worth: Array  # the present value of the listed years
    debt: Array
    wanted: Array  # the debt, were it not capped
    cover: Array
    leanest: Array  # the least earnings in a year of the loan; at most 0
    least_tax: Array  # in any year, were losses refunded; at most 0
    last_payable: Array  # the share of its tax that the last year of operation pays


class Ledger:
    """With a ``rate`` it can give its `figures`."""

    def __init__(self, plant: Plant, rate: Array | None = None, late_costs: bool = False) -> None:
        """With ``late_costs``, `rows` always yields the cases in which a cost follows an income."""
        self._late_costs = late_costs
        self.plant, self.rate, self.bookings = plant, rate, plant.bookings()
        self.years = years = years_of(plant, self.bookings, last_listed_year(plant, self.bookings))
        self.regular = bool(
            np.all((plant.lifetime == np.floor(plant.lifetime)) & (plant.lifetime <= years[-1]))
        )
        taxed = rate is not None or plant.carries_losses or plant.loan is not None
        terms = [pair for booking in self.bookings for pair in self._terms(booking, taxed)]
        leading: list[Array] = []
        if taxed:
            part, end = 0.0 if self.regular else self._part_year(), np.ceil(plant.lifetime)
            if not self.regular:
                terms.append((project.EARNINGS, Term(part, 1, years[-1], 1.0, end, end)))
            loan = (0.0,) * 4 if plant.loan is None else (plant.investment, *plant.loan[:3])
            leading = [total(plant.tax_rate), plant.inflation, part, end, *loan, total(rate)]

        shapes = [np.shape(value) for value in leading]
        for _, term in terms:
            shapes += [*map(np.shape, (term.amount, term.ratio, term.since, term.until))]
            shapes.append(np.shape(term.profile)[:-1])
        self.shape = np.broadcast_shapes(*set(shapes))
        self._rate_operand = len(leading) - 1
        stages = taxed or None, plant.loan is not None or None
        self._arguments = (*self._packed(leading, terms), self._settings(), *stages)

    def rows(
        self, table: int = project.FLOWS, rates: np.ndarray | None = None
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Some cases' flat numbers and their rows of a table, until all have come.

        With ``rates``, a case does not come if the IRR of its row could be proved and put there.
        """
        work = np.empty(0 if rates is None else WORK_ROWS * LANES)
        rates = np.empty(math.prod(self.shape)) if rates is None else rates
        most, start = min(len(rates) + LANES, _ROWS), 0
        rows, cases = np.empty((most, len(self.years))), np.empty(most, np.int64)
        arguments = (*self._arguments, *self._room())
        while start < len(rates):
            start, count = project.list_rows(*arguments, start, table, rates, work, rows, cases)
            if count:
                yield cases[:count], rows[:count]

    def table(self, table: int, years: np.ndarray) -> np.ndarray:
        """One of the tables, in any ``years``. The last year's share of tax holds from then on."""
        found = np.empty((math.prod(self.shape), len(self.years)))
        for cases, rows in self.rows(table):
            found[cases] = rows
        places = np.clip(years - self.years[0], 0, len(self.years) - 1).astype(int)
        found = found[:, places].reshape(*self.shape, len(years))
        return found if table == project.PAYABLE else found * (years <= self.years[-1])

    def figures(self) -> Figures:
        found = np.empty((len(project.FIGURES), math.prod(self.shape)))
        project.summarise(*self._arguments, *self._room(), self._rate_operand, found)
        worth, *others = found.reshape(-1, *self.shape)
        early = self.years[0]
        return Figures(worth * discount_factor(self.rate, early) if early else worth, *others)

    def present_value(self) -> Array:
        """Of all flows, with those of any loan, in money/kW."""
        figures, rate = self.figures(), self.rate
        value = figures.worth
        for amount, start, interval, growth, count in self.unlisted(figures.last_payable):
            step = 1.0 / (discount_factor(rate, interval) * (1.0 + growth))
            factor = discount_factor(rate, start) * step * present_value_factor(step - 1.0, count)
            value = value + np.where(count > 0, times(amount, factor), 0.0)
        return value

    def unlisted(self, payable: Array) -> list[tuple[Array, ...]]:
        """The series after the listed years, if they pay this share of their tax."""
        if self.regular:
            return []
        kept = 1.0 - payable * total(self.plant.tax_rate)
        return unlisted(self.plant, self.bookings, self.years[-1], kept)

    def _terms(self, booking: Booking, taxed: bool) -> Iterator[tuple[int, Term]]:
        table = project.RELIEF if booking.item == "tax" else project.FLOWS
        for term in _terms_of(booking.flow, self.years):
            if taxed:
                yield project.EARNINGS if booking.taxed else table, term
            elif booking.taxed and self.plant.tax_rate is not None:
                yield project.FLOWS, term._replace(amount=term.amount * self.plant.kept)
            else:
                yield project.FLOWS, term

    def _part_year(self) -> Array:
        """The earnings before tax in a last year that is not whole."""
        taxed = [booking for booking in self.bookings if booking.taxed]
        lifetime = self.plant.lifetime
        series = unlisted(self.plant, taxed, self.years[-1], 1.0)
        earned = total(*(amount * np.clip(count, 0.0, 1.0) for amount, *_, count in series))
        return np.where(lifetime > self.years[-1], 0.0, earned)

    def _packed(self, leading: list[Array], terms: list[tuple[int, Term]]) -> tuple[Array, ...]:
        operands, first = Operands(self.shape), int(self.years[0])
        for value in leading:
            operands.add(value)
        listed = [
            (
                *(table, int(term.first) - first, int(min(term.last, self.years[-1])) - first + 1),
                *map(operands.add, (term.amount, term.ratio, term.since, term.until)),
                operands.add(term.profile, by_year=True),
            )
            for table, term in terms
        ]
        return *operands.packed(), np.array(listed, np.int64)

    def _settings(self) -> np.ndarray:
        loan = self.plant.loan
        repayment = project.NO_LOAN if loan is None else _REPAYMENTS[loan.repayment]
        settings = [-self.years[0], len(self.years), self.plant.carries_losses, repayment]
        longest_loan = 0 if loan is None else largest(loan.years)
        return np.array([*settings, longest_loan, self._late_costs], np.int64)

    def _room(self) -> tuple[np.ndarray, np.ndarray]:
        tables = np.zeros((len(project.TABLES), -(-len(self.years) // STRIDE) * STRIDE * LANES))
        tables[project.PAYABLE] = 1.0
        return tables, np.zeros(project.STATE_ROWS * LANES)


def _terms_of(flow: Flow, years: np.ndarray) -> Iterator[Term]:
    if isinstance(flow, Running):
        level: list[Array] = [f for f in flow.factors if not isinstance(f, Path)]
        steady = reduce(mul, sorted(level, key=np.size))
        paths = [f.in_years(years) for f in flow.factors if isinstance(f, Path)]
        ratio, profile = 1.0 + total(flow.growth), reduce(mul, paths, np.ones(1))
        yield Term(steady, 1, largest(flow.duration), ratio, until=flow.duration, profile=profile)
    elif isinstance(flow, Scheduled):
        yield from _scheduled(flow, years)
    elif isinstance(flow, Recurring):
        due = Recurring(1.0, flow.interval, math.inf).in_years(years)
        yield Term(flow.amount, 1, years[-1], until=np.ceil(flow.lifetime) - 1.0, profile=due)
    elif isinstance(flow, Final):
        yield Term(flow.amount, 1, years[-1], since=flow.lifetime, until=flow.lifetime)
    else:
        raise TypeError(f"{type(flow).__name__} is no shape of a flow")


def _scheduled(flow: Scheduled, years: np.ndarray) -> Iterator[Term]:
    ratio = 1.0 / (1.0 + flow.inflation)
    if any(np.size(share) > 1 for share in flow.shares):
        for year, share in enumerate(flow.shares, flow.first):
            yield Term(flow.amount * share * ratio**year, year, year)
        return
    shares = Scheduled(1.0, flow.shares, flow.first).in_years(years)
    amount = flow.amount * (ratio**flow.first + 0.0 * shares.sum())  # a missing share is NaN
    yield Term(amount, flow.first, flow.first + len(flow.shares) - 1, ratio, profile=shares)
