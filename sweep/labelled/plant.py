"""What a plant costs and earns."""

from collections.abc import Callable, Mapping
from functools import partial
from operator import attrgetter
from typing import Any, Unpack

import numpy as np

from sweep.kernels.plant import payback as paybacks
from sweep.kernels.plant import returns, value
from sweep.kernels.plant.description import handles
from sweep.labelled import plant_keywords as keywords
from sweep.labelled.broadcast import FormulaOutput, Values, broadcast
from sweep.labelled.plant_arguments import Assembly, plain_values, plant_of, read_arguments
from sweep.labelled.plant_keywords import takes_options_of
from sweep.labelled.plant_options import METRICS

# The cases in a block. The more numbers a case needs, the fewer cases fit in the cache.
_YEARLY_BLOCK = 1 << 11  # where each case has a row of years
_LEDGER_BLOCK = 1 << 17  # where each has the terms of a ledger
_ANNUITY_BLOCK = 1 << 19  # where each has only an outlay and a level flow
# The metrics that go through a plant's years one by one, in a ledger.
_BY_LEDGER = ("roi", "equity_irr", "equity_npv", "debt", "min_dscr")


@takes_options_of("lcoe")
def lcoe(**plant: Unpack[keywords.Lcoe]) -> Values:
    """The levelised cost of electricity: the real price, in money/MWh, at which `npv` is zero.

    For level flows and no tax it is

        1000 × (annuity_factor × capex + fixed_om) / full_load_hours + marginal_cost

    Capex falls in year 0, running flows at the end of years 1 to ``lifetime``, and decommissioning
    at the end of the last. A plant with costs and no output has an infinite LCOE; NaN in gives NaN
    out, as can an endless life whose sums diverge; a value out of range is an `InputError`.

    Every function of a plant takes these options, each a number or an array of any kind:

    - **Needed**: ``capex`` (money/kW) or ``annual_capex`` (money/kW/year); ``capacity_factor`` or
      ``full_load_hours``; ``lifetime`` (years; may be fractional or infinite); ``rate`` (real).
    - **Size**: ``capacity`` (MW; default 1).
    - **Running**: ``fixed_om`` (money/kW/year) or ``fixed_om_share`` (of capex, a year), and the
      arguments of `marginal_cost`.
    - **Building**: ``construction_years`` (even spending that ends in year 0), or a
      ``construction_schedule`` of shares, or a ``construction_factor`` on capex.
    - **Later**: ``replacement_cost`` (money/kW) every ``replacement_interval`` years;
      ``decommissioning`` (money/kW).
    - **Trends**, as real fractions a year from year 2: ``degradation`` of output,
      ``fuel_escalation``, ``om_escalation`` and ``price_escalation``. With the last, the LCOE is
      the price of year 1.
    - **By year**: prices, O&M and output may be ``{"by_year": {2030: 90, 2050: 60}}``, with
      ``build_year`` as the first year of operation; without it, years count from 1.
    - **Tax**: ``tax_rate``; ``depreciation`` (``"macrs-5"``, ``-7``, ``-15``, ``-20``,
      ``"straight-N"`` or a list of shares; none by default), which ``inflation`` erodes;
      ``investment_credit`` (a fraction), paid in ``credit_year`` (default 0);
      ``production_credit`` (money/MWh for ten years); ``tax_losses`` (``"refund"``, the default,
      or ``"carry_forward"``).

    >>> import sweep
    >>> round(sweep.lcoe(capex=800, fixed_om=20, full_load_hours=1000, rate=0.05, lifetime=20), 3)
    84.194
    """
    return evaluate("lcoe", value.lcoe, plant)


@takes_options_of("nominal_lcoe")
def nominal_lcoe(**plant: Unpack[keywords.NominalLcoe]) -> Values:
    """The price that breaks even if it is never raised with ``inflation``, in money/MWh.

    The present value of the costs, over that of the energy at the nominal rate,
    ``(1 + rate) × (1 + inflation) - 1``. ``rate`` and all costs stay real, in the money of year 0.
    Options, timing and failures are as for `lcoe`.

    >>> import sweep
    >>> plant = dict(capex=800, fixed_om=20, full_load_hours=1000, rate=0.05, lifetime=20)
    >>> round(sweep.nominal_lcoe(**plant, inflation=0.02), 2)
    99.81
    """
    return evaluate("nominal_lcoe", value.nominal_lcoe, plant)


@takes_options_of("npv")
def npv(**plant: Unpack[keywords.Npv]) -> Values:
    """The net present value in year 0, after tax, in money for ``capacity`` MW (default 1).

    The sum over the years t, from 0, of ``(income - costs) × (1 + rate) ** -t``, with the energy
    sold at ``price`` in money/MWh. Options, timing and failures are as for `lcoe`.

    >>> import sweep
    >>> plant = dict(capacity=0.1, capex=800, fixed_om=20, full_load_hours=1000, lifetime=20)
    >>> round(sweep.npv(**plant, price=100, rate=0.05), 2)
    19697.68
    """
    return evaluate("npv", value.npv, plant)


@takes_options_of("roi")
def roi(**plant: Unpack[keywords.Roi]) -> Values:
    """The return on investment: the real rate at which `npv` is zero, as a fraction a year.

    This is the internal rate of return, not profit over cost. Where several rates give zero, as
    with decommissioning, it is the largest at which the NPV falls through zero, or else the
    largest. Where none does, it is NaN. Options and timing are as for `lcoe`, with no ``rate``.

    >>> import sweep
    >>> round(sweep.roi(capex=800, fixed_om=20, full_load_hours=1000, lifetime=20, price=100), 6)
    0.077547
    """
    return evaluate("roi", returns.roi, plant)


@takes_options_of("payback")
def payback(**plant: Unpack[keywords.Roi]) -> Values:
    """The years of operation until the cash flows, not discounted, first add up to zero.

    Each year's flow counts as coming in evenly. It is infinite if the plant never pays back, and
    NaN if an input is. Options are as for `lcoe`, with no ``rate``.

    >>> import sweep
    >>> sweep.payback(capex=800, fixed_om=20, full_load_hours=1000, lifetime=20, price=100)
    10.0
    """
    return evaluate("payback", partial(paybacks.payback, rate=0.0), plant)


@takes_options_of("discounted_payback")
def discounted_payback(**plant: Unpack[keywords.Npv]) -> Values:
    """The years of operation until the present values of the cash flows first add up to zero.

    Each year's present value counts as coming in evenly. It is infinite if the plant never pays
    back, and NaN if an input is. Options and timing are as for `lcoe`.

    >>> import sweep
    >>> plant = dict(capex=800, fixed_om=20, full_load_hours=1000, lifetime=20, price=100)
    >>> round(sweep.discounted_payback(**plant, rate=0.05), 2)
    14.21
    """
    return evaluate("discounted_payback", paybacks.payback, plant)


@takes_options_of("marginal_cost")
def marginal_cost(**plant: Unpack[keywords.MarginalCost]) -> Values:
    """``variable_om + fuel_price / efficiency + carbon_price × emission_factor``, in money/MWh.

    ``fuel_price`` is per MWh thermal, and ``emission_factor`` is t CO2 per MWh electric; or give
    ``co2_intensity`` per MWh thermal. In US units, give ``heat_rate`` (MMBtu/MWh) and
    ``fuel_price_mmbtu``. The efficiency is 1 by default, and the others 0. NaN in gives NaN out.

    >>> import sweep
    >>> round(sweep.marginal_cost(variable_om=4, fuel_price=20, efficiency=0.6), 2)
    37.33
    """
    inputs, ranges, assembly = read_arguments("marginal_cost", plant)
    output = FormulaOutput("marginal_cost", METRICS["marginal_cost"].unit)
    inputs.setdefault("variable_om", 0.0)
    function = partial(assembly.apply, attrgetter("marginal_cost"))
    return broadcast(function, inputs, output, quantities=ranges)


def payback_crossings(name: str, arguments: Mapping[str, Values]) -> tuple[Values, Values]:
    """Return a payback time, and the time from which the running sum stays at or above zero.

    ``name`` is ``payback`` or ``discounted_payback``.
    """
    inputs, ranges, assembly = read_arguments(name, arguments)
    level = not assembly.paths and handles(value.ANNUITY, [*inputs, *assembly.schedules])
    function = partial(assembly.apply, partial(paybacks.crossings, rate=0.0))
    outputs = [FormulaOutput(name, "years")] * 2
    block = None if level else _YEARLY_BLOCK
    return broadcast(function, inputs, *outputs, quantities=ranges, block=block)


def evaluate(name: str, metric: Callable[..., Any], arguments: Mapping[str, Values]) -> Values:
    """Return the metric ``name`` for a caller's ``arguments``, by the quickest way that fits.

    ``metric`` is its kernel, which takes a `Plant`. Plain numbers skip broadcasting altogether. For
    arrays, the plant's options decide the size of the blocks, and whether the kernel is fused.
    """
    if values := plain_values(name, arguments):
        if name == "lcoe" and handles(value.PLAIN, values):
            return float(value.one_lcoe(values))
        # Python's own floats would raise an error where a formula should give infinity.
        values = {key: np.float64(x) if type(x) is float else x for key, x in values.items()}
        others = {"rate": values.pop("rate")} if "rate" in values else {}
        with np.errstate(all="ignore"):
            return float(metric(plant_of(values), **others))
    inputs, ranges, assembly = read_arguments(name, arguments)
    annuity = assembly.is_within(value.ANNUITY, inputs)
    fused = False
    block = None
    if assembly.paths or (name in ("payback", "discounted_payback") and not annuity):
        block = _YEARLY_BLOCK
    elif name == "roi" and annuity:
        fused = True
        block = _ANNUITY_BLOCK
    elif name in _BY_LEDGER or assembly.schedules.get("tax_losses") == "carry_forward":
        block = ledger_block(inputs, assembly)
    else:
        fused = name in ("lcoe", "npv") and assembly.is_within(value.LEVEL, inputs)
    function = partial(assembly.apply, metric)
    output = FormulaOutput(name, METRICS[name].unit)
    return broadcast(function, inputs, output, quantities=ranges, fused=fused, block=block)


def ledger_block(inputs: Mapping[str, Values], assembly: Assembly) -> int:
    """Return how many cases a block should have, for a metric that uses a ledger.

    Inputs by year, and an array of replacement intervals, give each case a row of years.
    """
    has_rows = assembly.paths or getattr(inputs.get("replacement_interval"), "__len__", None)
    return _YEARLY_BLOCK if has_rows else _LEDGER_BLOCK
