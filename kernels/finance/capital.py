"""The weighted average cost of capital (WACC), Fisher's real rate, and capital's schedules.

WACC and the construction finance factor follow NREL's Annual Technology Baseline. MACRS
depreciation is from IRS Publication 946, table A-1.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sweep.kernels.compiler.elementwise import elementwise

# Percent of the basis in years 1, 2, ...: the US tax code's tables, with the half-year convention.
_MACRS_PERCENT = {
    5: (20.0, 32.0, 19.2, 11.52, 11.52, 5.76),
    7: (14.29, 24.49, 17.49, 12.49, 8.93, 8.92, 8.93, 4.46),
    15: (5.0, 9.5, 8.55, 7.7, 6.93, 6.23, 5.9, 5.9, *(5.91, 5.9) * 3, 5.91, 2.95),
    20: (3.75, 7.219, 6.677, 6.177, 5.713, 5.285, 4.888, 4.522, *(4.462, 4.461) * 6, 2.231),
}
MACRS = {years: tuple(p / 100 for p in percent) for years, percent in _MACRS_PERCENT.items()}


@elementwise
def nominal_wacc(debt_share: float, debt_rate: float, equity_rate: float, tax_rate: float) -> float:
    """Return the weighted cost of capital, with interest deducted from taxable income."""
    return debt_share * debt_rate * (1.0 - tax_rate) + (1.0 - debt_share) * equity_rate


@elementwise
def real_rate(nominal: float, inflation: float) -> float:
    """Return (1 + nominal) / (1 + inflation) - 1, in a form that does not cancel."""
    return (nominal - inflation) / (1.0 + inflation)


@elementwise
def compounded(first: float, second: float) -> float:
    """Return (1 + first) × (1 + second) - 1, in a form that does not cancel."""
    return first + second + first * second


@elementwise
def _horner_step(total: float, factor: float, share: float) -> float:
    return total * factor + share


def power_series(shares: Sequence[Any], factor: Any) -> Any:
    """Return the sum of shares[k] × factor^k, by Horner's rule."""
    total = shares[-1]
    for share in reversed(shares[:-1]):
        total = _horner_step(total, factor, share)
    return total


def even_shares(years: Any) -> tuple[Any, ...]:
    """Return a schedule that spends equal shares in each of its last ``years``.

    ``years`` is a whole number that may differ from case to case. The schedule has the length of
    the longest, and shorter ones begin with zeros.
    """
    years = np.maximum(years, 1.0)
    longest = int(np.fmax.reduce(years, axis=None, initial=1.0))
    return tuple((years_early < years) / years for years_early in reversed(range(longest)))


def construction_factor(shares: Sequence[Any], rate: Any, tax_rate: Any, lead: float) -> Any:
    """Return the ratio of capex with the interest during construction to capex alone.

    The last of ``shares`` is spent ``lead`` years before year 0, and each other share a year before
    the next.
    """
    with_interest = power_series(shares[::-1], 1.0 + rate) * (1.0 + rate) ** lead
    return 1.0 + (1.0 - tax_rate) * (with_interest - 1.0)
