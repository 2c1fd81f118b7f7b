"""What a plant earns its owner, who borrows a part of its cost. `finance.project` has the loan."""

from typing import NamedTuple

import numpy as np

from sweep.kernels.finance import project
from sweep.kernels.finance.capital import compounded
from sweep.kernels.finance.discounting import discount_factor
from sweep.kernels.plant.costs import KW_PER_MW
from sweep.kernels.plant.description import Plant
from sweep.kernels.plant.flows import Array, along_years, total
from sweep.kernels.plant.ledger import Ledger
from sweep.kernels.plant.returns import roi


def equity_irr(plant: Plant) -> Array:
    """Return the owner's nominal rate of return.

    Inflation moves every root alike, so the real flows choose the same root as the nominal flows.
    """
    return compounded(roi(plant), plant.inflation)


def equity_npv(plant: Plant, rate: Array) -> Array:
    """Return the present value of the owner's flows at a real ``rate``, in money."""
    return KW_PER_MW * plant.capacity * Ledger(plant, rate).present_value()


def debt(plant: Plant) -> Array:
    """Return the amount that is borrowed, in money."""
    return KW_PER_MW * plant.capacity * Ledger(plant, 0.0).figures().debt


def min_dscr(plant: Plant) -> Array:
    """Return the least debt service cover ratio, or NaN if no year can serve a loan."""
    figures = Ledger(plant, 0.0).figures()
    return np.where(figures.wanted == 0, np.nan, figures.cover)


def sculpting_weights(plant: Plant, years: int) -> np.ndarray:
    """Return the nominal earnings of the first ``years`` in money/kW, with 0 for a loss.

    The payments of a sculpted loan are in proportion to them. Years run along the last axis.
    """
    listed = np.arange(1.0, years + 1)
    earnings = Ledger(plant, 0.0).table(project.EARNINGS, listed)
    return np.maximum(earnings, 0.0) / discount_factor(along_years(plant.inflation), listed)


class LedgerFindings(NamedTuple):
    """The figures behind a study's notes on tax and debt, in money/kW."""

    least_tax: Array  # of any year, were losses refunded; at most 0
    debt_wanted: Array  # a sculpted debt before any cap; 0 if no year can serve a loan
    debt_cut_off: Array  # the part of that which the capex, and no lower cap, cuts off
    least_earnings: Array  # in a year of the loan; at most 0
    equity_paid: Array  # the investment less the debt


def findings(plant: Plant) -> LedgerFindings:
    """Return the figures for a study's notes."""
    figures = Ledger(plant, 0.0).figures()
    equity_paid = plant.investment - figures.debt
    cut_off = np.where(equity_paid > 0, 0.0, figures.wanted - figures.debt)
    return LedgerFindings(figures.least_tax, figures.wanted, cut_off, figures.leanest, equity_paid)


def energy(plant: Plant) -> Array:
    """Return the output in MWh a year, as a mean over the lifetime."""
    flow = plant.per_mwh()
    mean = flow.present_value(0.0) / plant.lifetime
    endless = np.equal(plant.lifetime, np.inf)
    if np.any(endless):
        # The mean of an endless life is that of its late years, or zero if the plant degrades.
        late_output = flow.full_years(np.array([flow.last_change + 1.0]))[..., 0]
        mean = np.where(endless, late_output * np.equal(total(plant.degradation), 0), mean)
    return KW_PER_MW * plant.capacity * mean
