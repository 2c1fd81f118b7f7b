"""A plant's cash-flow table."""

from functools import partial
from numbers import Integral
from typing import Any, Unpack

import numpy as np
import xarray as xr

from sweep.errors import InputError
from sweep.kernels.plant import table
from sweep.kernels.plant.years import LONGEST, years_of
from sweep.labelled.broadcast import FormulaOutput, as_numbers, broadcast
from sweep.labelled.checks import check_ranges
from sweep.labelled.plant_arguments import Assembly, read_arguments
from sweep.labelled.plant_keywords import EquityNpv, takes_options_of
from sweep.vocabulary import Quantity

_UNITS = {"energy": "MWh", "discount_factor": "factor"}


@takes_options_of("equity_npv")
def cash_flows(*, last_year: int | None = None, **plant: Unpack[EquityNpv]) -> xr.DataArray:
    """A plant's flows, as a DataArray whose last dimensions are ``year`` and ``item``.

    The items are ``energy`` in MWh; then ``income``, ``investment``, ``fuel``, ``carbon``, ``om``,
    ``replacement``, ``decommissioning``, ``tax`` and ``credits``, in real money with costs
    negative; their sum, ``net``; the ``discount_factor``; and ``present_value``, which adds up to
    `npv`. Options, timing and failures are as for `lcoe`; construction has the years up to 0.

    A ``loan``, as for `equity_irr`, leaves those as they are and adds the ``debt`` that is drawn,
    ``interest``, ``principal``, the ``tax_shield`` that interest brings, and ``equity``: their sum
    with ``net``, which is the owner's flow. They are in real money too.

    The table runs to the last flow, or to ``last_year``, which an infinite lifetime needs. Without
    it, a lazy ``lifetime`` is computed to find the table's length.

    >>> import sweep
    >>> plant = dict(capacity=0.1, capex=800, fixed_om=20, full_load_hours=1000, lifetime=20)
    >>> flows = sweep.cash_flows(**plant, price=100, rate=0.05).to_pandas()
    >>> flows.loc[:2, ["income", "investment", "om", "present_value"]].round()
    item   income  investment      om  present_value
    year
    0         0.0    -80000.0     0.0       -80000.0
    1     10000.0         0.0 -2000.0         7619.0
    2     10000.0         0.0 -2000.0         7256.0
    """
    inputs, ranges, assembly = read_arguments("cash_flows", plant, like="equity_npv")
    years = _years(last_year, inputs, ranges, assembly)

    items = [*table.ITEMS, *(table.LOAN_ITEMS if "loan.rate" in inputs else ())]
    output = FormulaOutput("cash_flows", "money", {"year": years, "item": items})
    function = partial(assembly.apply, partial(table.cash_flows, years=years * 1.0))
    flows = broadcast(function, inputs, output, quantities=ranges)
    if not isinstance(flows, xr.DataArray):
        dims = [*(f"dim_{axis}" for axis in range(flows.ndim - 2)), *output.dims]
        flows = xr.DataArray(flows, output.dims, dims, output.name, {"units": output.unit})
    return flows.assign_coords(unit=("item", [_UNITS.get(item, "money") for item in items]))


def _years(
    last_year: Any, inputs: dict[str, Any], ranges: dict[str, Quantity], assembly: Assembly
) -> np.ndarray:
    """Return the table's years, which cover the longest construction and life of any case.

    ``last_year`` is the caller's, or None to run to the last flow.
    """
    longest = dict.fromkeys(inputs, np.float64(1))
    ends = ("lifetime", "loan.years", "credit_year") if last_year is None else ()
    for name in inputs.keys() & {"construction_years", *ends}:
        longest[name] = _largest(name, inputs, ranges)
    if longest["lifetime"] > LONGEST:
        raise InputError(f"lifetime is {longest['lifetime']:g}, so the table needs a last_year.")
    if last_year is not None and (
        isinstance(last_year, bool)
        or not isinstance(last_year, Integral)
        or not 0 <= int(last_year) <= LONGEST
    ):
        raise InputError(
            f"last_year is {last_year!r}, but must be a year of operation from 0 to {LONGEST}."
        )
    plant = assembly.plant(longest)
    years = years_of(plant, plant.bookings()).astype(int)
    return np.arange(years[0], (years[-1] if last_year is None else int(last_year)) + 1)


def _largest(name: str, inputs: dict[str, Any], ranges: dict[str, Quantity]) -> np.float64:
    """Return the largest value of an input, and at least 1, after checking its range."""
    value = inputs[name]
    values = np.asarray(as_numbers(name, value.data if isinstance(value, xr.DataArray) else value))
    check_ranges({name: values}, ranges)
    return np.float64(np.fmax.reduce(values, axis=None, initial=1))
