"""The formulas for a plant that has the same output, price and costs in every year.

Each makes one pass over its result. `value` chooses among them, and explains their terms.
"""

from sweep.kernels.compiler.elementwise import elementwise, long_chain
from sweep.kernels.finance.annuity_rate import in_one_step
from sweep.kernels.finance.discounting import annuity_factor
from sweep.kernels.plant.flows import times

_times = times.scalar


@elementwise
def yearly_profit(
    price: float,
    running: float,
    mwh_per_output: float,
    output: float,
    fixed: float,
    fixed_om_share: float,
    capex: float,
) -> float:
    """Return income less all yearly costs, in money/kW/year before tax."""
    return (price - running) * (mwh_per_output * output) - (fixed + fixed_om_share * capex)


_profit = yearly_profit.scalar


@elementwise
def level_value(
    price: float,
    running: float,
    mwh_per_output: float,
    output: float,
    fixed: float,
    fixed_om_share: float,
    capex: float,
    profit_factor: float,
    outlay: float,
    occasional: float,
    kw: float,
) -> float:
    """Return the NPV of a plant of ``kw`` kW.

    ``profit_factor`` is the present value of a yearly profit of 1 after tax, and ``outlay`` the
    present cost of each unit of capex. ``occasional`` is the present value of all other flows, in
    money/kW.
    """
    profit = _profit(price, running, mwh_per_output, output, fixed, fixed_om_share, capex)
    return _times(kw, _times(profit, profit_factor) - outlay * capex + occasional)


_rate_of = in_one_step.scalar


@long_chain
def level_rate(
    price: float,
    running: float,
    mwh_per_output: float,
    output: float,
    fixed: float,
    fixed_om_share: float,
    capex: float,
    outlay: float,
    after_tax_share: float,
    lifetime: float,
) -> float:
    """Return an annuity's rate of return, or the mark that `annuity_rate.settled` replaces."""
    profit = _profit(price, running, mwh_per_output, output, fixed, fixed_om_share, capex)
    return _rate_of(outlay * capex, after_tax_share * profit, lifetime)


@elementwise
def affine(factor: float, value: float, offset: float) -> float:
    return factor * value + offset


_affine_of = affine.scalar
_annuity_of = annuity_factor.scalar


@elementwise
def level_cost(
    charge: float, capex: float, fixed: float, kw_per_mwh: float, running: float
) -> float:
    """Return the LCOE, (charge × capex + fixed) × kw_per_mwh + running."""
    return _affine_of(_affine_of(charge, capex, fixed), kw_per_mwh, running)


_level_cost_of = level_cost.scalar


@elementwise
def plain_cost(
    rate: float,
    lifetime: float,
    fixed_om_share: float,
    capex: float,
    fixed: float,
    per_output: float,
    output: float,
    running: float,
) -> float:
    """Return the LCOE without tax or credits, in one pass that computes while it awaits memory."""
    charge = _annuity_of(rate, lifetime) + fixed_om_share
    kw_per_mwh = per_output / (output + 0.0)  # turns -0.0 to 0.0, and is quicker here than abs
    return _level_cost_of(charge, capex, fixed, kw_per_mwh, running)
