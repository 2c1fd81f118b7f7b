"""A plant's return on investment: the rate at which its net present value is zero.

Of several such rates it is the largest at which the value falls through zero, or else the largest.
An annuity has one such rate, which is found without listing its years. Over a whole number of years
the value is a polynomial, for `finance.irr`. Other lifetimes go to `finance.series_rate`.
"""

from collections.abc import Callable

import numpy as np

from sweep.kernels.finance.irr import irr_rows
from sweep.kernels.finance.series_rate import series_rates
from sweep.kernels.plant.description import Plant
from sweep.kernels.plant.ledger import Ledger
from sweep.kernels.plant.value import ANNUITY, annuity_roi

# Called with some cases' flat indices, their yearly flows and their rates of return.
Inspect = Callable[[np.ndarray, np.ndarray, np.ndarray], None]


def roi(plant: Plant, out: np.ndarray | None = None, inspect: Inspect | None = None) -> np.ndarray:
    """Return the real yearly rate of return after any loan, or NaN if there is none above -1.

    Where all lifetimes are whole, ``inspect`` sees every case in which a cost follows an income.
    """
    if plant.fits(ANNUITY):
        return annuity_roi(plant, out)
    ledger = Ledger(plant, 0.0 if plant.carries_losses else None, late_costs=inspect is not None)
    rates = np.empty(ledger.shape)
    if ledger.regular:
        _whole_years(ledger, rates.reshape(-1), inspect)
    else:
        _with_series(ledger, rates.reshape(-1))
    if out is not None:
        out[...] = rates
    return rates


def _whole_years(ledger: Ledger, rates: np.ndarray, inspect: Inspect | None) -> None:
    """Fill ``rates`` for a ledger that lists every flow."""
    for cases, rows in ledger.rows(rates=rates):
        # Flows of one sign have no root, which is common and not worth compiling the search for.
        to_search = np.isnan(rates[cases])
        to_search[to_search] = (rows[to_search].min(axis=1) < 0) & (rows[to_search].max(axis=1) > 0)
        if to_search.any():
            searched_rates = np.empty(to_search.sum())
            irr_rows(rows[to_search], searched_rates)
            rates[cases[to_search]] = searched_rates
        if inspect is not None:
            inspect(cases, rows, rates[cases])


def _with_series(ledger: Ledger, rates: np.ndarray) -> None:
    """Fill ``rates`` for a ledger with a part year or a very long life."""
    payable = ledger.figures().last_payable if ledger.plant.carries_losses else 1.0
    series = ledger.unlisted(payable)
    table = np.empty((*ledger.shape, len(series), 5))
    for number, fields in enumerate(series):
        for column, field in enumerate(fields):
            table[..., number, column] = field
    table = table.reshape(len(rates), -1, 5)
    for cases, rows in ledger.rows():
        batch_rates = np.empty(len(rows))
        series_rates(rows, ledger.years[0], table[cases], batch_rates)
        rates[cases] = batch_rates
