"""A plant's return on investment: the rate at which its net present value is zero.

Of several such rates it is the largest at which the value falls through zero, or else the largest.
An annuity has one, found without listing its years. A whole number of years makes a polynomial
for the IRR kernel. Fractional and endless lifetimes make none, and are searched term by term.
"""

from collections.abc import Callable

import numpy as np

from sweep.kernels.finance.irr import irr_rows
from sweep.kernels.finance.series_rate import series_rates
from sweep.kernels.plant.description import Plant
from sweep.kernels.plant.ledger import Ledger
from sweep.kernels.plant.value import ANNUITY, annuity_roi

# Called with some cases' flat numbers, their yearly flows and their rates of return.
Inspect = Callable[[np.ndarray, np.ndarray, np.ndarray], None]


def roi(plant: Plant, out: np.ndarray | None = None, inspect: Inspect | None = None) -> np.ndarray:
    """A real fraction a year, after any loan; NaN if no rate above -1 makes the value zero.

    Where all lifetimes are whole, ``inspect`` sees every case in which a cost follows an income.
    """
    if plant.fits(ANNUITY):
        return annuity_roi(plant, out)
    ledger = Ledger(plant, 0.0 if plant.carries_losses else None, late_costs=inspect is not None)
    found = np.empty(ledger.shape)
    if ledger.regular:
        _whole_years(ledger, found.reshape(-1), inspect)
    else:
        _with_series(ledger, found.reshape(-1))
    if out is not None:
        out[...] = found
    return found


def _whole_years(ledger: Ledger, rates: np.ndarray, inspect: Inspect | None) -> None:
    for cases, rows in ledger.rows(rates=rates):
        # Flows of one sign have no root, which is common and not worth compiling the search for.
        mixed = np.isnan(rates[cases])
        mixed[mixed] = (rows[mixed].min(axis=1) < 0) & (rows[mixed].max(axis=1) > 0)
        if mixed.any():
            irr_rows(rows[mixed], found := np.empty(mixed.sum()))
            rates[cases[mixed]] = found
        if inspect is not None:
            inspect(cases, rows, rates[cases])


def _with_series(ledger: Ledger, rates: np.ndarray) -> None:
    series = ledger.unlisted(ledger.figures().last_payable if ledger.plant.carries_losses else 1.0)
    table = np.empty((*ledger.shape, len(series), 5))
    for number, fields in enumerate(series):
        for place, field in enumerate(fields):
            table[..., number, place] = field
    table = table.reshape(len(rates), -1, 5)
    for cases, rows in ledger.rows():
        series_rates(rows, ledger.years[0], table[cases], found := np.empty(len(rows)))
        rates[cases] = found
