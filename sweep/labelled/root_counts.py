"""Tells whether a plant's rate of return is the only rate at which its NPV is zero.

Flows that change sign once have one root (Descartes' rule of signs), and so do flows in which
money stays invested until the end (Soper's condition). Flows that end with the sign with which
they began have an even number. Only the few cases that these rules leave open are searched.
"""

from collections.abc import Iterator, Mapping
from enum import IntEnum
from functools import partial

import numpy as np

from sweep.kernels.finance.capital import compounded
from sweep.kernels.finance.discounting import discount_factor, present_value_factor
from sweep.kernels.finance.irr import irr_roots_rows
from sweep.kernels.plant.description import Plant
from sweep.kernels.plant.ledger import Ledger
from sweep.kernels.plant.returns import roi
from sweep.kernels.plant.value import ANNUITY
from sweep.kernels.plant.years import LONGEST
from sweep.labelled.broadcast import FormulaOutput, Values, broadcast
from sweep.labelled.flows import irr_roots
from sweep.labelled.plant import evaluate, ledger_block
from sweep.labelled.plant_arguments import read_arguments

ROUNDING = 1e-9  # money/kW: a smaller flow is the noise of a difference, and has no sign


class Roots(IntEnum):
    """How a rate of return relates to the roots of the NPV."""

    PLAIN = 0  # the only root of an investment, or there is no root
    SEVERAL = 1
    BORROWING = 2  # the only root of flows that begin with income: the lower, the better


def rate_and_roots(name: str, arguments: Mapping[str, Values]) -> tuple[Values, Values]:
    """Return ``roi`` or ``equity_irr``, as ``name`` says, and the `Roots` of each case."""
    inputs, ranges, assembly = read_arguments(name, arguments)
    if name == "roi" and assembly.is_within(ANNUITY, inputs):
        return evaluate(name, roi, arguments), Roots.PLAIN
    function = partial(assembly.apply, partial(rate_and_roots_of, nominal=name == "equity_irr"))
    outputs = [FormulaOutput(name, "fraction/year"), FormulaOutput("roots", "", dtype=np.uint8)]
    block = ledger_block(inputs, assembly)
    return broadcast(function, inputs, *outputs, quantities=ranges, block=block)


def every_rate(name: str, arguments: Mapping[str, Values]) -> list[float]:
    """Return all candidates for one case's ``roi`` or ``equity_irr``, in ascending order.

    The list is empty for a fractional or endless lifetime, whose flows are no polynomial.
    """
    inputs, _, assembly = read_arguments(name, arguments)
    plant = assembly.plant({key: np.asarray(value, float) for key, value in inputs.items()})
    return rates_of(plant, nominal=name == "equity_irr")


def rates_of(plant: Plant, nominal: bool) -> list[float]:
    """Return what `every_rate` does, for a `Plant` of one case."""
    ledger = Ledger(plant)
    if not ledger.regular:
        return []
    _, flows = next(ledger.rows())
    rates = irr_roots(_without_noise(flows[0]))
    return np.ravel(compounded(rates, plant.inflation) if nominal else rates).tolist()


def rate_and_roots_of(plant: Plant, nominal: bool) -> tuple[np.ndarray, np.ndarray]:
    """Return what `rate_and_roots` does, for a `Plant`."""
    classified = []

    def inspect(cases: np.ndarray, flows: np.ndarray, rates: np.ndarray) -> None:
        classified.append((cases.copy(), _classify(flows, rates)))

    rates = np.asarray(roi(plant, inspect=inspect))
    if not plant.fits(ANNUITY) and np.any(_is_irregular(plant.lifetime)):
        for cases, flows in _flows(plant, rates):
            inspect(cases, flows, rates.reshape(-1)[cases])
    roots = np.zeros(rates.size, np.uint8)
    for cases, kinds in classified:
        roots[cases] = kinds
    return compounded(rates, plant.inflation) if nominal else rates, roots.reshape(rates.shape)


def _is_irregular(lifetime: Values) -> Values:
    """Return whether a lifetime leaves flows that a ledger does not list."""
    return (lifetime != np.floor(lifetime)) | (lifetime > LONGEST)


def _flows(plant: Plant, rates: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield the flat numbers of some cases and their yearly flows, until all cases have come.

    The flows that a ledger does not list (a part year, or the tail of a very long life) are added
    as single payments that have the same present value at ``rates``.
    """
    ledger = Ledger(plant, 0.0 if plant.carries_losses else None)

    def flat(values: Values) -> np.ndarray:
        return np.broadcast_to(values, ledger.shape).reshape(-1)

    series = ledger.unlisted(1.0)
    payments = []
    for amount, start, interval, growth, count in series:
        year = np.fmin(np.ceil(start), ledger.years[-1] + 1)
        step = 1.0 / (discount_factor(rates, interval) * (1.0 + growth))
        factor = discount_factor(rates, start - year) * step * present_value_factor(step - 1, count)
        value = np.where((count > 0) & (amount != 0), amount * factor, 0.0)
        payments.append((flat(year - ledger.years[0]).astype(int), flat(value)))
    final_sign = flat(_sign_in_the_long_run(series))
    for cases, listed in ledger.rows():
        flows = np.pad(listed, ((0, 0), (0, 2)))
        for columns, values in payments:
            flows[np.arange(len(cases)), columns[cases]] += values[cases]
        flows[:, -1] = 2 * ROUNDING * final_sign[cases]
        yield cases, flows


def _sign_in_the_long_run(series: list[tuple[Values, ...]]) -> Values:
    """Return the sign of the endless flows that grow fastest, or 0 if no flow is endless."""
    fastest: Values = -np.inf
    yearly: Values = 0.0
    for amount, _, interval, growth, count in series:
        endless = (count == np.inf) & (amount != 0)
        yearly = np.where(endless & (growth > fastest), 0.0, yearly)
        fastest = np.where(endless, np.maximum(growth, fastest), fastest)
        yearly = yearly + np.where(endless & (growth == fastest), amount / interval, 0.0)
    return np.sign(yearly)


def _classify(flows: np.ndarray, rates: np.ndarray) -> np.ndarray:
    """Return the `Roots` of each row of ``flows``, whose real rate of return is in ``rates``."""
    income, cost = flows > ROUNDING, flows < -ROUNDING
    first_income, first_cost = income.argmax(axis=1), cost.argmax(axis=1)
    last_year = flows.shape[1] - 1
    last_income = last_year - income[:, ::-1].argmax(axis=1)
    last_cost = last_year - cost[:, ::-1].argmax(axis=1)

    answered = np.isfinite(rates)
    begins_with_income = first_income < first_cost
    several = answered & (begins_with_income == (last_income > last_cost))
    changes_again = (first_income < last_cost) & (first_cost < last_income)
    undecided = np.flatnonzero(answered & changes_again & ~several)
    undecided = undecided[~_stays_invested(flows[undecided], rates[undecided])]
    if len(undecided):
        counts = np.empty(len(undecided))
        irr_roots_rows(_without_noise(flows[undecided]), np.empty((len(undecided), 0)), counts)
        several[undecided] = counts > 1
    return np.select([several, answered & begins_with_income], [Roots.SEVERAL, Roots.BORROWING])


def _stays_invested(flows: np.ndarray, rates: np.ndarray) -> np.ndarray:
    """Return whether, in every year, the flows still to come are worth at least zero."""
    to_come = np.zeros(len(flows))
    invested = np.ones(len(flows), bool)
    for year in range(flows.shape[1] - 1 if len(flows) else 0, 0, -1):
        to_come = to_come / (1.0 + rates) + flows[:, year]
        invested &= to_come >= -ROUNDING
    return invested


def _without_noise(flows: np.ndarray) -> np.ndarray:
    return np.where(np.abs(flows) > ROUNDING, flows, 0.0)
