"""Reads the yearly shares in which an investment is spent and written off, and named choices.

A ValueError's text follows the name of the argument or key.
"""

import re
from collections.abc import Callable, Sequence
from math import fsum
from numbers import Real
from typing import Any

import numpy as np

from sweep.kernels.finance.capital import MACRS

_LONGEST = 100  # years in a schedule
_ROUNDING = 1e-6  # by which the shares of spending may miss a sum of 1


def read_spending(raw: Any) -> tuple[float, ...]:
    """Return the shares of capex that are spent in each year of construction."""
    shares = _shares(raw, "a list of the shares of capex spent in each year, such as [0.6, 0.4]")
    if abs(fsum(shares) - 1) > _ROUNDING:
        raise ValueError(f"adds up to {fsum(shares):.9g}, but its shares must add up to 1.")
    return shares


def read_depreciation(raw: Any) -> tuple[float, ...]:
    """Return the shares that are written off in each year, from a name or a list."""
    forms = ", ".join(f'"macrs-{years}"' for years in MACRS)
    forms += f', "straight-N" for N up to {_LONGEST} years, or a list of yearly shares'
    if isinstance(raw, str) and (named := re.fullmatch(r"(\w+)-([0-9]{1,3})", raw.lower())):
        method, years = named[1], int(named[2])
        if method == "macrs" and years in MACRS:
            return MACRS[years]
        if method == "straight" and 1 <= years <= _LONGEST:
            return (1 / years,) * years
    shares = _shares(raw, forms)
    if fsum(shares) > 1 + 1e-3:  # published tables are rounded
        raise ValueError(f"adds up to {fsum(shares):.9g}, but no more than 1 can be written off.")
    return shares


def _one_of(*words: str, hint: str = "") -> Callable[[Any], str]:
    """Return a reader that takes only these words. ``hint`` ends its message."""

    def read(raw: Any) -> str:
        if not (isinstance(raw, str) and raw in words):
            listed = " or ".join(f'"{word}"' for word in words)
            raise ValueError(f"is {raw!r:.80}, but must be {listed}.{hint}")
        return raw

    return read


# The reader of each option that is no number, by the option's key within its own table.
SCHEDULES: dict[str, Callable[[Any], Any]] = {
    "construction_schedule": read_spending,
    "depreciation": read_depreciation,
    "tax_losses": _one_of("refund", "carry_forward"),
    "repayment": _one_of("level", "principal", hint=" For sculpted debt, give dscr instead."),
    "sized": _one_of("once", "each_draw"),
}


def _shares(raw: Any, form: str) -> tuple[float, ...]:
    """Return a list of yearly shares as floats. ``form`` says what is expected, for a message."""
    items = np.asarray(raw).tolist() if hasattr(raw, "__array__") else raw
    if not (
        isinstance(items, Sequence)
        and not isinstance(items, bytes)
        and items
        and all(isinstance(item, Real) and not isinstance(item, bool) for item in items)
    ):
        raise ValueError(f"is {raw!r:.80}, but must be {form}.")
    if len(items) > _LONGEST:
        raise ValueError(f"has {len(items):,} years; the limit is {_LONGEST}.")
    for share in items:
        if not 0 <= share <= 1:
            raise ValueError(f"has the share {share!r:.30}, but each must be from 0 to 1.")
    return tuple(float(share) for share in items)
