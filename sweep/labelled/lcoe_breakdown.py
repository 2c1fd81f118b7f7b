"""The parts of a plant's levelised cost."""

from functools import partial
from typing import Unpack

import numpy as np
import xarray as xr

from sweep.kernels.plant import value
from sweep.kernels.plant.description import Plant
from sweep.kernels.plant.flows import Array
from sweep.labelled.broadcast import FormulaOutput, broadcast
from sweep.labelled.plant_arguments import read_arguments
from sweep.labelled.plant_keywords import Lcoe, takes_options_of

_ITEMS = ("investment", "om", "fuel", "carbon", "replacement", "decommissioning", "tax", "credits")


@takes_options_of("lcoe")
def lcoe_breakdown(**plant: Unpack[Lcoe]) -> xr.DataArray:
    """The parts of `lcoe` in money/MWh, as a DataArray whose last dimension is ``item``.

    The items are those of `cash_flows`: ``investment``, ``om``, ``fuel``, ``carbon``,
    ``replacement``, ``decommissioning``, ``tax`` and ``credits``. Each is the present value of that
    cost over the present value of the energy, and together they add up to the LCOE. ``tax`` is what
    the plant pays if it sells at its LCOE, after depreciation, and ``credits`` is negative.
    Options, timing and failures are as for `lcoe`.

    >>> import sweep
    >>> plant = dict(capex=800, fixed_om=20, full_load_hours=1000, rate=0.05, lifetime=20)
    >>> sweep.lcoe_breakdown(**plant).to_pandas().round(3).head(3).to_dict()
    {'investment': 64.194, 'om': 20.0, 'fuel': 0.0}
    """
    inputs, ranges, assembly = read_arguments("lcoe_breakdown", plant, like="lcoe")
    output = FormulaOutput("lcoe_breakdown", "money/MWh", {"item": list(_ITEMS)})
    parts = broadcast(partial(assembly.apply, _parts), inputs, output, quantities=ranges)
    if isinstance(parts, xr.DataArray):
        return parts
    dims = [*(f"dim_{axis}" for axis in range(parts.ndim - 1)), *output.dims]
    return xr.DataArray(parts, output.dims, dims, output.name, {"units": output.unit})


def _parts(plant: Plant, rate: Array, out: np.ndarray | None = None) -> np.ndarray:
    """Return the items along a last axis. The tax is what the others leave of the LCOE."""
    lcoe = value.lcoe(plant, rate)
    energy = plant.sales(1.0).present_value(rate)
    nothing = np.where(np.isnan(lcoe), np.nan, 0.0)
    parts = dict.fromkeys(_ITEMS, nothing)
    for booking in plant.bookings():
        if booking.item != "tax":
            cost = -booking.flow.present_value(rate)
            parts[booking.item] = parts[booking.item] + np.where(cost == 0, 0.0, cost / energy)
    if plant.tax_rate is not None:
        parts["tax"] = np.where(plant.tax_rate == 0, nothing, lcoe - sum(parts.values()))
    stacked = np.stack(np.broadcast_arrays(*parts.values()), axis=-1)
    if out is None:
        return stacked
    out[...] = stacked
    return out
