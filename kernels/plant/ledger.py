"""Turns a plant's bookings into terms for the kernels of `finance.project`, and runs those.

The kernels list the flows that fall at the end of a year. A part year, and the later years of a
very long life, are not listed: `Ledger.unlisted` gives them as geometric series.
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
    Listed,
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
_REPAYMENTS = {"level": project.LEVEL, "principal": project.PRINCIPAL}


class Term(NamedTuple):
    """A flow of amount × ratio^(year - first) × profile, in the years ``since`` to ``until``."""

    amount: Array
    first: float
    last: float  # no case has the term before the year ``first``, or after this year
    ratio: Array = 1.0
    since: Array = -math.inf
    until: Array = math.inf
    profile: Array = (1.0,)  # for each listed year, or one for all


class Figures(NamedTuple):
    """The figures that one pass through the years gives. Amounts are in money/kW."""

    present_value: Array  # of the listed years
    debt: Array
    wanted: Array  # a sculpted debt before any cap; 0 if no year can serve a loan
    cover: Array  # the least debt service cover ratio
    leanest: Array  # the least earnings in a year of the loan; at most 0
    least_tax: Array  # in any year, if losses were refunded; at most 0
    last_payable: Array  # the share of its tax that the last year of operation pays


class Ledger:
    """A plant's flows year by year, with the tax of each year and any loan.

    ``years`` are the listed years, and ``shape`` is that of the cases. The ledger is ``regular`` if
    those years hold every flow. `figures` and `present_value` need a ``rate``.
    """

    def __init__(self, plant: Plant, rate: Array | None = None, late_costs: bool = False) -> None:
        """With ``late_costs``, `rows` always yields the cases in which a cost follows an income."""
        self.plant = plant
        self.rate = rate
        self._late_costs = late_costs
        self.bookings = plant.bookings()
        self.years = years_of(plant, self.bookings, last_listed_year(plant, self.bookings))
        whole_years = plant.lifetime == np.floor(plant.lifetime)
        self.regular = bool(np.all(whole_years & (plant.lifetime <= self.years[-1])))

        # Unless the kernels must work out each year's tax, the terms are given net of tax.
        taxed = rate is not None or plant.carries_losses or plant.loan is not None
        terms = [pair for booking in self.bookings for pair in self._terms(booking, taxed)]
        leading: list[Array] = []  # the operands that `project` names, up to the loan's weights
        weights: Array = (1.0,)
        if taxed:
            part_year = 0.0 if self.regular else self._part_year()
            end = np.ceil(plant.lifetime)
            if not self.regular:
                last_earnings = Term(part_year, 1, self.years[-1], since=end, until=end)
                terms.append((project.EARNINGS, last_earnings))
            loan_terms: tuple[Array, ...] = (0.0,) * 4
            if (loan := plant.loan) is not None:
                loan_terms = (plant.most_debt, loan.rate, loan.years, total(loan.dscr))
                if loan.weights is not None:
                    weights = loan.weights.in_years(np.arange(1.0, self.years[-1] + 1))
            tax_rate = total(plant.tax_rate)
            leading = [tax_rate, plant.inflation, part_year, end, *loan_terms, total(rate)]

        shapes = [np.shape(weights)[:-1], *map(np.shape, leading)]
        for _, term in terms:
            shapes += map(np.shape, (term.amount, term.ratio, term.since, term.until))
            shapes.append(np.shape(term.profile)[:-1])
        self.shape = np.broadcast_shapes(*set(shapes))
        stages = (True if taxed else None, None if plant.loan is None else True)
        self._arguments = (*self._packed(leading, weights, terms), self._settings(), *stages)

    def rows(
        self, table: int = project.FLOWS, rates: np.ndarray | None = None
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield batches of cases: their flat indices, and their rows of one of `project.TABLES`.

        Each batch overwrites the arrays of the one before. If ``rates`` is given, every IRR that
        can be proved is written there, and its case is not yielded.
        """
        work = np.empty(0 if rates is None else WORK_ROWS * LANES)
        rates = np.empty(math.prod(self.shape)) if rates is None else rates
        batch = min(len(rates) + LANES, _ROWS)
        rows = np.empty((batch, len(self.years)))
        cases = np.empty(batch, np.int64)
        arguments = (*self._arguments, *self._scratch())
        start = 0
        while start < len(rates):
            start, count = project.list_rows(*arguments, start, table, rates, work, rows, cases)
            if count:
                yield cases[:count], rows[:count]

    def table(self, table: int, years: np.ndarray) -> np.ndarray:
        """Return one of `project.TABLES` in any ``years``, along a last axis.

        After the listed years, PAYABLE keeps its last value and the other tables are zero.
        """
        values = np.empty((math.prod(self.shape), len(self.years)))
        for cases, rows in self.rows(table):
            values[cases] = rows
        columns = np.clip(years - self.years[0], 0, len(self.years) - 1).astype(int)
        values = values[:, columns].reshape(*self.shape, len(years))
        return values if table == project.PAYABLE else values * (years <= self.years[-1])

    def figures(self) -> Figures:
        """Return the figures of every case."""
        rows = np.empty((len(project.FIGURES), math.prod(self.shape)))
        project.summarise(*self._arguments, *self._scratch(), rows)
        present_value, *others = rows.reshape(-1, *self.shape)
        if self.years[0] != 0:  # the kernel discounts to the first listed year
            present_value = present_value * discount_factor(self.rate, self.years[0])
        return Figures(present_value, *others)

    def present_value(self) -> Array:
        """Return the present value of all flows, with those of any loan, in money/kW."""
        figures = self.figures()
        rate = self.rate
        value = figures.present_value
        for amount, start, interval, growth, count in self.unlisted(figures.last_payable):
            # 1 + the rate over one interval, net of the series' growth.
            step = 1.0 / (discount_factor(rate, interval) * (1.0 + growth))
            factor = discount_factor(rate, start) * step * present_value_factor(step - 1.0, count)
            value = value + np.where(count > 0, times(amount, factor), 0.0)
        return value

    def unlisted(self, payable: Array) -> list[tuple[Array, ...]]:
        """Return the series that are not listed, net of the share ``payable`` of their tax."""
        if self.regular:
            return []
        after_tax_share = 1.0 - payable * total(self.plant.tax_rate)
        return unlisted(self.plant, self.bookings, self.years[-1], after_tax_share)

    def _terms(self, booking: Booking, taxed: bool) -> Iterator[tuple[int, Term]]:
        """Yield a booking's terms, each after the table that it is posted to.

        ``taxed`` says whether the kernels work out the tax. If not, it is taken off here.
        """
        table = project.RELIEF if booking.item == "tax" else project.FLOWS
        for term in _terms_of(booking.flow, self.years):
            if taxed:
                yield project.EARNINGS if booking.taxed else table, term
            elif booking.taxed and self.plant.tax_rate is not None:
                yield project.FLOWS, term._replace(amount=term.amount * self.plant.after_tax_share)
            else:
                yield project.FLOWS, term

    def _part_year(self) -> Array:
        """Return the earnings before tax in a last year that is not whole."""
        taxed = [booking for booking in self.bookings if booking.taxed]
        lifetime = self.plant.lifetime
        series = unlisted(self.plant, taxed, self.years[-1], 1.0)
        earned = total(*(amount * np.clip(count, 0.0, 1.0) for amount, *_, count in series))
        return np.where(lifetime > self.years[-1], 0.0, earned)

    def _packed(
        self, leading: list[Array], weights: Array, terms: list[tuple[int, Term]]
    ) -> tuple[Array, ...]:
        """Return the arguments ``numbers``, ``places`` and ``terms`` of the kernels."""
        operands = Operands(self.shape)
        for value in leading:
            operands.add(value)
        if self.plant.loan is not None:
            operands.add(weights, by_year=True)
        first_year = int(self.years[0])
        listed = []
        for table, term in terms:
            first_row = int(term.first) - first_year
            end_row = int(min(term.last, self.years[-1])) - first_year + 1
            fields = (term.amount, term.ratio, term.since, term.until)
            numbers = [operands.add(field) for field in fields]
            numbers.append(operands.add(term.profile, by_year=True))
            listed.append((table, first_row, end_row, *numbers))
        return *operands.packed(), np.array(listed, np.int64)

    def _settings(self) -> np.ndarray:
        """Return the argument ``settings`` of the kernels."""
        loan = self.plant.loan
        repayment = project.NO_LOAN
        if loan is not None:
            repayment = _REPAYMENTS[loan.repayment] if loan.dscr is None else project.SCULPTED
        settings = [-self.years[0], len(self.years), self.plant.carries_losses, repayment]
        longest_loan = 0 if loan is None else largest(loan.years)
        return np.array([*settings, longest_loan, self._late_costs], np.int64)

    def _scratch(self) -> tuple[np.ndarray, np.ndarray]:
        """Return new arrays for the arguments ``tables`` and ``state`` of the kernels."""
        padded_years = math.ceil(len(self.years) / STRIDE) * STRIDE
        tables = np.zeros((len(project.TABLES), padded_years * LANES))
        tables[project.PAYABLE] = 1.0
        return tables, np.zeros(project.STATE_ROWS * LANES)


def _terms_of(flow: Flow, years: np.ndarray) -> Iterator[Term]:
    """Yield the terms that give a flow in the listed ``years``."""
    if isinstance(flow, Running):
        constants: list[Array] = [f for f in flow.factors if not isinstance(f, Path)]
        steady = reduce(mul, sorted(constants, key=np.size))
        paths = [f.in_years(years) for f in flow.factors if isinstance(f, Path)]
        ratio = 1.0 + total(flow.growth)
        profile = reduce(mul, paths, np.ones(1))
        yield Term(steady, 1, largest(flow.duration), ratio, until=flow.duration, profile=profile)
    elif isinstance(flow, Scheduled):
        yield from _scheduled(flow, years)
    elif isinstance(flow, Listed):
        yield Term(1.0, 0, years[-1], profile=flow.in_years(years))
    elif isinstance(flow, Recurring):
        due = Recurring(1.0, flow.interval, math.inf).in_years(years)
        yield Term(flow.amount, 1, years[-1], until=np.ceil(flow.lifetime) - 1.0, profile=due)
    elif isinstance(flow, Final):
        yield Term(flow.amount, 1, years[-1], since=flow.lifetime, until=flow.lifetime)
    else:
        raise TypeError(f"{type(flow).__name__} is no shape of a flow")


def _scheduled(flow: Scheduled, years: np.ndarray) -> Iterator[Term]:
    """Yield a schedule's terms: one for all years, unless its shares differ from case to case."""
    ratio = 1.0 / (1.0 + flow.inflation)
    if any(np.size(share) > 1 for share in flow.shares):
        for year, share in enumerate(flow.shares, flow.first):
            yield Term(flow.amount * share * ratio**year, year, year)
        return
    shares = Scheduled(1.0, flow.shares, flow.first).in_years(years)
    amount = flow.amount * (ratio**flow.first + 0.0 * shares.sum())  # a missing share is NaN
    yield Term(amount, flow.first, flow.first + len(flow.shares) - 1, ratio, profile=shares)
