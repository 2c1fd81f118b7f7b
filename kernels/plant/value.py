"""Net present value and levelised cost.

    NPV  = the present value of every flow, after tax
    LCOE = the price at which NPV is zero

For a plant that runs level, each term is computed on the axes that it depends on, and one fused
pass over the result joins them:

    LCOE = (charge × capex + fixed) / (MWh per kW) + running
"""

from collections.abc import Iterable, Mapping

import numpy as np

from sweep.kernels.compiler.elementwise import elementwise, long_chain
from sweep.kernels.finance.annuity_rate import in_one_step, settled
from sweep.kernels.finance.capital import compounded
from sweep.kernels.finance.discounting import annuity_factor, present_value_factor
from sweep.kernels.plant.costs import HOURS_PER_YEAR, KW_PER_MW, marginal_cost
from sweep.kernels.plant.description import Booking, Plant, flows_of
from sweep.kernels.plant.flows import Array, times, total
from sweep.kernels.plant.ledger import Ledger

# What the fast paths handle. An annuity is one outlay in year 0, and then a level return.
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
_MOST_STEPS = 60

_times = times.scalar


def lcoe(plant: Plant, rate: Array, out: np.ndarray | None = None) -> np.ndarray:
    """In money/MWh. With price escalation it is the price of year 1."""
    if not plant.fits(LEVEL):
        return _price_that_covers(plant, rate, plant.sales(1.0).present_value(rate), out, price=1.0)
    fixed, running = total(plant.fixed_om, plant.annual_capex), plant.marginal_cost
    per_output = KW_PER_MW / plant.hours_per_output
    outlay = _outlay(plant, rate)
    occasional = _worth(plant, plant.bookings(_OCCASIONAL), rate)
    plain = outlay is occasional is plant.tax_rate is plant.production_credit is None
    if plain and not _repeats(out, rate, plant.lifetime):
        terms = (total(plant.fixed_om_share), plant.capex, fixed, per_output, plant.output, running)
        return _plain_cost(rate, plant.lifetime, *terms, out=out)

    annuity = annuity_factor(rate, plant.lifetime)
    before_tax = annuity if plant.tax_rate is None else annuity / plant.kept
    charge = total(before_tax if outlay is None else before_tax * outlay, plant.fixed_om_share)
    if occasional is not None:
        fixed = fixed + times(before_tax, -occasional)
    if plant.production_credit is not None:
        running = running - before_tax * _credit_worth(plant, rate)
    kw_per_mwh = per_output / np.abs(np.asarray(plant.output))  # -0.0 is no output either
    if _repeats(out, charge, plant.capex, fixed):
        return _affine(_affine(charge, plant.capex, fixed), kw_per_mwh, running, out=out)
    return _level_cost(charge, plant.capex, fixed, kw_per_mwh, running, out=out)


def one_lcoe(plant: Mapping[str, float]) -> float:
    """Of one PLAIN plant, straight from its numbers to the formula that `lcoe` has for arrays."""
    get = plant.get
    running = marginal_cost.scalar(
        get("variable_om", 0.0),
        get("fuel_price", 0.0),
        get("efficiency", 1.0),
        get("carbon_price", 0.0),
        get("emission_factor", 0.0),
    )
    hours = get("full_load_hours")
    return _plain_cost.scalar(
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
    """The price that breaks even if it stays the same in the money of each year."""
    energy = plant.per_mwh().present_value(compounded(rate, plant.inflation))
    fading = 1.0 / (1.0 + plant.inflation)
    return _price_that_covers(plant, rate, energy, out, price=fading, price_escalation=fading - 1.0)


def npv(plant: Plant, rate: Array, out: np.ndarray | None = None) -> np.ndarray:
    """In money, for the plant's whole capacity."""
    kw = KW_PER_MW * plant.capacity
    if plant.carries_losses:
        return _affine(Ledger(plant, rate).present_value(), kw, 0.0, out=out)
    if not plant.fits(LEVEL):
        return _affine(_worth(plant, plant.bookings(), rate), kw, 0.0, out=out)
    years = present_value_factor(rate, plant.lifetime)
    if plant.tax_rate is not None:
        years = years * plant.kept
    outlay = _outlay(plant, rate)
    once = _worth(plant, plant.bookings(_OCCASIONAL), rate)
    terms = _level_terms(plant)
    if plant.production_credit is not None:
        once = total(once, _credit_worth(plant, rate) * plant.output * terms[2])
    outlay = 1.0 if outlay is None else outlay
    return _level_value(*terms, years, outlay, total(once), kw, out=out)


def outlay_and_return(plant: Plant) -> tuple[Array, Array]:
    """The two flows of an annuity, after tax, in money/kW."""
    share, profit = _outlay(plant, 0.0), _yearly_profit(*_level_terms(plant))
    return (
        plant.capex if share is None else share * plant.capex,
        profit if plant.tax_rate is None else plant.kept * profit,
    )


def annuity_roi(plant: Plant, out: np.ndarray | None) -> np.ndarray:
    """The rate at which those two flows are worth nothing."""
    share = _outlay(plant, 0.0)
    terms = (*_level_terms(plant), 1.0 if share is None else share, plant.kept, plant.lifetime)
    return settled(_level_rate(*terms, out=out), lambda: outlay_and_return(plant), plant.lifetime)


def _level_terms(plant: Plant) -> tuple[Array, ...]:
    """The arguments of ``_yearly_profit``."""
    fixed, share = total(plant.fixed_om, plant.annual_capex), total(plant.fixed_om_share)
    sales = (plant.price, plant.marginal_cost, plant.hours_per_output / KW_PER_MW, plant.output)
    return *sales, fixed, share, plant.capex


@elementwise
def _yearly_profit(
    price: float,
    running: float,
    mwh_per_output: float,
    output: float,
    fixed: float,
    share: float,
    capex: float,
) -> float:
    """Income less running costs, in money/kW/year before tax."""
    return (price - running) * (mwh_per_output * output) - (fixed + share * capex)


_profit = _yearly_profit.scalar


@elementwise
def _level_value(
    price: float,
    running: float,
    mwh_per_output: float,
    output: float,
    fixed: float,
    share: float,
    capex: float,
    years: float,
    outlay: float,
    once: float,
    kw: float,
) -> float:
    profit = _profit(price, running, mwh_per_output, output, fixed, share, capex)
    return _times(kw, _times(profit, years) - outlay * capex + once)


_rate_of = in_one_step.scalar


@long_chain
def _level_rate(
    price: float,
    running: float,
    mwh_per_output: float,
    output: float,
    fixed: float,
    share: float,
    capex: float,
    outlay: float,
    kept: float,
    lifetime: float,
) -> float:
    profit = _profit(price, running, mwh_per_output, output, fixed, share, capex)
    return _rate_of(outlay * capex, kept * profit, lifetime)


@elementwise
def _affine(factor: float, value: float, offset: float) -> float:
    return factor * value + offset


_affine_of, _annuity_of = _affine.scalar, annuity_factor.scalar


@elementwise
def _level_cost(
    charge: float, capex: float, fixed: float, kw_per_mwh: float, running: float
) -> float:
    return _affine_of(_affine_of(charge, capex, fixed), kw_per_mwh, running)


_level_cost_of = _level_cost.scalar


@elementwise
def _plain_cost(
    rate: float,
    lifetime: float,
    share: float,
    capex: float,
    fixed: float,
    per_output: float,
    output: float,
    running: float,
) -> float:
    """All terms in one pass, which computes while the next cases come in from memory."""
    charge = _annuity_of(rate, lifetime) + share
    kw_per_mwh = per_output / (output + 0.0)  # turns -0.0 to 0.0, and is quicker here than abs
    return _level_cost_of(charge, capex, fixed, kw_per_mwh, running)


def _repeats(out: np.ndarray | None, *terms: Array) -> bool:
    """Whether the result has more cells than these terms, so that they are best joined first."""
    return out is None or np.broadcast(*terms).size < out.size


def _price_that_covers(
    plant: Plant, rate: Array, sales: Array, out: np.ndarray | None, **unit_price: Array
) -> Array:
    """``sales`` is the present value of the income from a price of 1, before tax.

    A flow that is not listed may grow in proportion to that price, as a royalty does.
    """
    flows, gain = flows_of(vars(plant).keys() - {"price"}), plant.kept * sales
    unpaid, paid = (plant.changed(**price) for price in ({"price": 0.0}, unit_price))
    if others := [name for name in flows if name not in LEVEL]:
        with_price, without = (total(_worth(p, p.bookings(others), rate)) for p in (paid, unpaid))
        gain = gain + (with_price - without)
    unpaid_worth = _worth(plant, unpaid.bookings(flows), rate)
    price = _affine(unpaid_worth, np.divide(-1.0, gain), 0.0, out=out)
    if not plant.carries_losses:
        return price
    # A nominal price counts a part year at its own rate, and so a little otherwise than its flow.
    scale = paid.sales(paid.price).present_value(rate) / sales
    scale = np.where(np.isfinite(scale), scale, 1.0)
    found = _with_losses_carried(paid, rate, price / scale, gain / plant.kept)
    return _affine(found, scale, 0.0, out=out)


def _with_losses_carried(unit: Plant, rate: Array, price: Array, steepest: Array) -> Array:
    """The multiple of ``unit``'s price that breaks even, from the one that does with refunds.

    The value is concave and piecewise linear in the price, and no steeper than without tax. So the
    secant method climbs to the root from below, and ends on it. Each case steps on its own.
    """
    moving, slope = np.isfinite(price), steepest
    earlier = step = np.nan
    for _ in range(_MOST_STEPS):
        value = Ledger(unit.changed(price=unit.price * price), rate).present_value()
        secant = (value - earlier) / step
        slope = np.where(secant > 0, secant, slope)
        earlier, step = value, -value / slope
        price = np.where(moving, price + step, price)
        moving = moving & (np.abs(step) > _CLOSE * (1.0 + np.abs(price)))
        if not moving.any():
            break
    return np.where(moving, np.nan, price)


def _worth(plant: Plant, bookings: Iterable[Booking], rate: Array) -> Array | None:
    """The present value after tax, in money/kW; None if there are no bookings."""
    values = []
    for booking in bookings:
        value = booking.flow.present_value(rate)
        values.append(value * plant.kept if booking.taxed and plant.tax_rate is not None else value)
    return total(*values) if values else None


def _outlay(plant: Plant, rate: Array) -> Array | None:
    """What each unit of capex costs in year 0, after credits and tax relief; None if just 1."""
    at_once = plant.construction_factor is None and plant.construction_schedule is None
    if at_once and plant.investment_credit is None and plant.depreciation is None:
        return None
    return _worth(plant, plant.capital(-1.0), rate)


def _credit_worth(plant: Plant, rate: Array) -> Array:
    """The present value of the production credit on one MWh a year."""
    return plant.production_credit * present_value_factor(rate, plant.credit_years)
