"""Net present value and levelised cost.

    NPV  = the present value of every flow, after tax
    LCOE = the price at which NPV is zero

A level plant has the same output, price and costs in every year. For such a plant, each term is
computed on only the axes that it depends on, and one fused pass over the result joins them:

    LCOE = (charge × capex + fixed) / (MWh per kW) + running

Here ``charge`` is the fixed charge rate, ``fixed`` is in money/kW/year, and ``running`` is the
marginal cost in money/MWh.
"""

from collections.abc import Iterable, Mapping

import numpy as np

from sweep.kernels.finance.annuity_rate import settled
from sweep.kernels.finance.capital import compounded
from sweep.kernels.finance.discounting import annuity_factor, present_value_factor
from sweep.kernels.plant.costs import HOURS_PER_YEAR, KW_PER_MW, marginal_cost
from sweep.kernels.plant.description import Booking, Plant, flows_of
from sweep.kernels.plant.flows import Array, times, total
from sweep.kernels.plant.ledger import Ledger
from sweep.kernels.plant.level import (
    affine,
    level_cost,
    level_rate,
    level_value,
    plain_cost,
    yearly_profit,
)

# The options that each fast path handles. A PLAIN plant has no tax or credits. An ANNUITY is one
# outlay in year 0, and then a level return. A LEVEL plant may also have flows in single years.
PLAIN = frozenset({
    "rate", "lifetime", "capacity", "capacity_factor", "full_load_hours", "capex", "annual_capex",
    "fixed_om", "fixed_om_share", "variable_om", "fuel_price", "efficiency", "carbon_price",
    "emission_factor", "inflation",
})  # fmt: skip
ANNUITY = PLAIN | {
    "price", "build_year", "construction_factor", "fuel_price_mmbtu", "heat_rate", "co2_intensity",
    "tax_rate", "investment_credit",
}  # fmt: skip
LEVEL = ANNUITY | {
    "construction_years", "construction_schedule", "depreciation", "production_credit",
    "replacement_cost", "replacement_interval", "decommissioning", "credit_year",
}  # fmt: skip
_OCCASIONAL = ("replacement_cost", "decommissioning")
_CLOSE = 1e-11  # a relative step after which the secant method has nothing left but rounding
_MOST_STEPS = 60  # of the secant method, after which a case gets NaN


def lcoe(plant: Plant, rate: Array, out: np.ndarray | None = None) -> np.ndarray:
    """Return the levelised cost in money/MWh. With price escalation it is the price of year 1."""
    if not plant.fits(LEVEL):
        sales = plant.sales(1.0).present_value(rate)
        return _price_that_covers(plant, rate, sales, out, price=1.0)
    fixed = total(plant.fixed_om, plant.annual_capex)
    running = plant.marginal_cost
    per_output = KW_PER_MW / plant.hours_per_output
    outlay = _outlay(plant, rate)
    occasional = _present_value(plant, plant.bookings(_OCCASIONAL), rate)
    plain = outlay is occasional is plant.tax_rate is plant.production_credit is None
    if plain and not _is_larger(out, rate, plant.lifetime):
        terms = (total(plant.fixed_om_share), plant.capex, fixed, per_output, plant.output, running)
        return plain_cost(rate, plant.lifetime, *terms, out=out)

    annuity = annuity_factor(rate, plant.lifetime)
    annuity_before_tax = annuity if plant.tax_rate is None else annuity / plant.after_tax_share
    charge = total(
        annuity_before_tax if outlay is None else annuity_before_tax * outlay, plant.fixed_om_share
    )
    if occasional is not None:
        fixed = fixed + times(annuity_before_tax, -occasional)
    if plant.production_credit is not None:
        running = running - annuity_before_tax * _credit_value(plant, rate)
    kw_per_mwh = per_output / np.abs(np.asarray(plant.output))  # -0.0 is no output either
    if _is_larger(out, charge, plant.capex, fixed):
        return affine(affine(charge, plant.capex, fixed), kw_per_mwh, running, out=out)
    return level_cost(charge, plant.capex, fixed, kw_per_mwh, running, out=out)


def one_lcoe(plant: Mapping[str, float]) -> float:
    """Return the LCOE of one PLAIN plant from its numbers, by the formula that `lcoe` uses."""
    get = plant.get
    running = marginal_cost.scalar(
        get("variable_om", 0.0),
        get("fuel_price", 0.0),
        get("efficiency", 1.0),
        get("carbon_price", 0.0),
        get("emission_factor", 0.0),
    )
    hours = get("full_load_hours")
    return plain_cost.scalar(
        plant["rate"],
        plant["lifetime"],
        get("fixed_om_share", 0.0),
        get("capex", 0.0),
        get("fixed_om", 0.0) + get("annual_capex", 0.0),
        KW_PER_MW / HOURS_PER_YEAR if hours is None else KW_PER_MW,
        plant["capacity_factor"] if hours is None else hours,
        running,
    )


def nominal_lcoe(plant: Plant, rate: Array, out: np.ndarray | None = None) -> np.ndarray:
    """Return the price that breaks even if it stays the same in the money of each year."""
    energy = plant.per_mwh().present_value(compounded(rate, plant.inflation))
    deflator = 1.0 / (1.0 + plant.inflation)
    return _price_that_covers(
        plant, rate, energy, out, price=deflator, price_escalation=deflator - 1.0
    )


def npv(plant: Plant, rate: Array, out: np.ndarray | None = None) -> np.ndarray:
    """Return the net present value in money, for the plant's whole capacity."""
    kw = KW_PER_MW * plant.capacity
    if plant.carries_losses:
        return affine(Ledger(plant, rate).present_value(), kw, 0.0, out=out)
    if not plant.fits(LEVEL):
        return affine(_present_value(plant, plant.bookings(), rate), kw, 0.0, out=out)
    profit_factor = present_value_factor(rate, plant.lifetime)
    if plant.tax_rate is not None:
        profit_factor = profit_factor * plant.after_tax_share
    outlay = _outlay(plant, rate)
    occasional = _present_value(plant, plant.bookings(_OCCASIONAL), rate)
    terms = _level_terms(plant)
    if plant.production_credit is not None:
        mwh_per_output = plant.hours_per_output / KW_PER_MW
        occasional = total(occasional, _credit_value(plant, rate) * plant.output * mwh_per_output)
    outlay = 1.0 if outlay is None else outlay
    return level_value(*terms, profit_factor, outlay, total(occasional), kw, out=out)


def outlay_and_return(plant: Plant) -> tuple[Array, Array]:
    """Return an ANNUITY's outlay in year 0 and its yearly return, after tax, in money/kW."""
    share = _outlay(plant, 0.0)
    profit = yearly_profit(*_level_terms(plant))
    return (
        plant.capex if share is None else share * plant.capex,
        profit if plant.tax_rate is None else plant.after_tax_share * profit,
    )


def annuity_roi(plant: Plant, out: np.ndarray | None) -> np.ndarray:
    """Return the rate at which an ANNUITY's yearly return just repays its outlay."""
    share = _outlay(plant, 0.0)
    outlay = 1.0 if share is None else share
    terms = (*_level_terms(plant), outlay, plant.after_tax_share, plant.lifetime)
    return settled(level_rate(*terms, out=out), lambda: outlay_and_return(plant), plant.lifetime)


def _level_terms(plant: Plant) -> tuple[Array, ...]:
    """Return the arguments of `yearly_profit`."""
    fixed = total(plant.fixed_om, plant.annual_capex)
    share = total(plant.fixed_om_share)
    sales = (plant.price, plant.marginal_cost, plant.hours_per_output / KW_PER_MW, plant.output)
    return *sales, fixed, share, plant.capex


def _is_larger(out: np.ndarray | None, *terms: Array) -> bool:
    """Return whether the result may be larger than the terms, so that joining them first pays."""
    return out is None or np.broadcast(*terms).size < out.size


def _price_that_covers(
    plant: Plant, rate: Array, sales: Array, out: np.ndarray | None, **unit_price: Array
) -> Array:
    """Return the multiple of a unit price at which the NPV is zero.

    ``unit_price`` has the options that give the plant that price, and ``sales`` is the present
    value of the income from it, before tax. A flow that LEVEL does not list may grow in proportion
    to the price, as a royalty does.
    """
    flows = flows_of(vars(plant).keys() - {"price"})
    unpaid = plant.changed(price=0.0)
    paid = plant.changed(**unit_price)
    gain = plant.after_tax_share * sales  # what the value gains for each unit of price
    other_flows = [name for name in flows if name not in LEVEL]
    if other_flows:
        with_price = total(_present_value(paid, paid.bookings(other_flows), rate))
        without_price = total(_present_value(unpaid, unpaid.bookings(other_flows), rate))
        gain = gain + (with_price - without_price)
    unpaid_value = _present_value(plant, unpaid.bookings(flows), rate)
    price = affine(unpaid_value, np.divide(-1.0, gain), 0.0, out=out)
    if not plant.carries_losses:
        return price
    # For a nominal price, ``sales`` discounts a part year at the nominal rate, whereas the ledger
    # uses the real rate. This factor converts between the two.
    scale = paid.sales(paid.price).present_value(rate) / sales
    scale = np.where(np.isfinite(scale), scale, 1.0)
    multiple = _with_losses_carried(paid, rate, price / scale, gain / plant.after_tax_share)
    return affine(multiple, scale, 0.0, out=out)


def _with_losses_carried(unit: Plant, rate: Array, price: Array, steepest: Array) -> Array:
    """Return the multiple of ``unit``'s price that breaks even if tax losses are carried forward.

    ``price`` is the multiple that breaks even with refunds. The value is concave and piecewise
    linear in the price, and no steeper than ``steepest``, its slope without tax. So the secant
    method climbs to the root from below, and ends on it. Each case steps on its own.
    """
    moving = np.isfinite(price)
    slope = steepest
    earlier_value = step = np.nan
    for _ in range(_MOST_STEPS):
        value = Ledger(unit.changed(price=unit.price * price), rate).present_value()
        secant = (value - earlier_value) / step
        slope = np.where(secant > 0, secant, slope)
        earlier_value = value
        step = -value / slope
        price = np.where(moving, price + step, price)
        moving = moving & (np.abs(step) > _CLOSE * (1.0 + np.abs(price)))
        if not moving.any():
            break
    return np.where(moving, np.nan, price)


def _present_value(plant: Plant, bookings: Iterable[Booking], rate: Array) -> Array | None:
    """Return the present value of bookings after tax, in money/kW, or None if there are none."""
    values = []
    for booking in bookings:
        value = booking.flow.present_value(rate)
        if booking.taxed and plant.tax_rate is not None:
            value = value * plant.after_tax_share
        values.append(value)
    return total(*values) if values else None


def _outlay(plant: Plant, rate: Array) -> Array | None:
    """Return the present cost of each unit of capex, after credits and tax relief.

    None stands for exactly 1, so that callers can save a multiplication.
    """
    at_once = plant.construction_factor is None and plant.construction_schedule is None
    if at_once and plant.investment_credit is None and plant.depreciation is None:
        return None
    return _present_value(plant, plant.capital(-1.0), rate)


def _credit_value(plant: Plant, rate: Array) -> Array:
    """Return the present value of the production credit on one MWh a year."""
    return plant.production_credit * present_value_factor(rate, plant.credit_years)
