"""A plant's cash flows, year by year. Years run along the last axis."""

import numpy as np

from sweep.kernels.compiler.elementwise import elementwise
from sweep.kernels.finance import project
from sweep.kernels.finance.discounting import discount_factor, present_value_factor
from sweep.kernels.plant.costs import KW_PER_MW
from sweep.kernels.plant.description import Booking, Plant
from sweep.kernels.plant.flows import Array, Flow, Running, Scheduled, along_years, total
from sweep.kernels.plant.ledger import Ledger

MONEY_ITEMS = (
    "income",
    "investment",
    "fuel",
    "carbon",
    "om",
    "replacement",
    "decommissioning",
    "tax",
    "credits",
)
ITEMS = ("energy", *MONEY_ITEMS, "net", "discount_factor", "present_value")
LOAN_ITEMS = ("debt", "interest", "principal", "tax_shield", "equity")

_discount = discount_factor.scalar
_present_value_factor = present_value_factor.scalar


def payable(plant: Plant, years: np.ndarray) -> Array:
    """Return the share of each year's tax, or refund, that is paid: 1 unless losses are carried."""
    return Ledger(plant).table(project.PAYABLE, years) if plant.carries_losses else 1.0


def after_tax(
    plant: Plant, booking: Booking, amounts: np.ndarray, payable_share: Array
) -> np.ndarray:
    """Return a booking's yearly ``amounts`` after tax, of which a share is `payable`."""
    if booking.taxed and plant.tax_rate is not None:
        return amounts * (1.0 - payable_share * along_years(plant.tax_rate))
    return amounts * payable_share if booking.item == "tax" else amounts


@elementwise
def _running_amount(full_year: float, rate: float, duration: float, year: float) -> float:
    """Return a running flow's payment in ``year``.

    A part year pays the amount that, at the end of that part, has the part's present value.
    """
    part = duration - (year - 1.0)
    share = 1.0 if part >= 1.0 else _present_value_factor(rate, part) / _discount(rate, part)
    return 0.0 if (part <= 0.0) | (year < 1.0) else full_year * share


def amounts(flow: Flow, years: np.ndarray, rate: Array) -> np.ndarray:
    """Return what a flow pays in each year. Only a part year, paid when it ends, needs the rate."""
    if not isinstance(flow, Running):
        return flow.in_years(years)
    duration = along_years(flow.duration)
    return _running_amount(flow.full_years(years), along_years(rate), duration, years)


def discount_factors(plant: Plant, years: np.ndarray, rate: Array) -> np.ndarray:
    """Return each year's discount factor. That of the last year is for the end of the lifetime."""
    lifetime = along_years(plant.lifetime)
    when = np.where(years == np.ceil(lifetime), lifetime, years)
    missing = 0.0 * np.minimum(lifetime, 1.0)  # NaN for a missing lifetime, but 0 for an endless
    return discount_factor(along_years(rate), when + missing)


def booked(plant: Plant, booking: Booking, years: np.ndarray, rate: Array) -> np.ndarray:
    """Return a booking's amounts before tax, from which `discount_factors` give its value."""
    paid = amounts(booking.flow, years, rate)
    return paid * _at_year_end(plant, years, rate) if isinstance(booking.flow, Scheduled) else paid


def _at_year_end(plant: Plant, years: np.ndarray, rate: Array) -> np.ndarray:
    """Return the factor for amounts that fall at a year's end, even if the plant stops earlier.

    It is 1, except in a part year, where it discounts from the year's end to the plant's end.
    """
    ratio = discount_factor(along_years(rate), years) / discount_factors(plant, years, rate)
    return np.where(years == np.ceil(along_years(plant.lifetime)), ratio, 1.0)


def cash_flows(plant: Plant, rate: Array, years: np.ndarray) -> np.ndarray:
    """Return the cash flow table, in the shape (..., years, ITEMS).

    Energy is in MWh. Money is for the whole capacity, and costs are negative. LOAN_ITEMS follow if
    there is a loan.
    """
    columns = money_columns(plant, rate, years, MONEY_ITEMS)
    kw = along_years(KW_PER_MW * plant.capacity)
    columns["energy"] = kw * amounts(plant.per_mwh(), years, rate)
    items = ITEMS if plant.loan is None else ITEMS + LOAN_ITEMS
    return np.stack(np.broadcast_arrays(*(columns[item] for item in items)), axis=-1)


def money_columns(
    plant: Plant, rate: Array, years: np.ndarray, items: tuple[str, ...]
) -> dict[str, np.ndarray]:
    """Return the columns of the cash flow table but the energy, for bookings under ``items``."""
    terms: dict[str, list[np.ndarray]] = {item: [] for item in items}
    for booking in plant.bookings():
        paid = booked(plant, booking, years, rate)
        terms[booking.item].append(paid)
        if booking.taxed and plant.tax_rate is not None:
            terms["tax"].append(-along_years(plant.tax_rate) * paid)

    kw = along_years(KW_PER_MW * plant.capacity)
    columns = {item: kw * total(0.0, *parts) for item, parts in terms.items()}
    tax_with_refunds = columns["tax"]
    columns["tax"] = tax_with_refunds * payable(plant.changed(loan=None), years)
    columns["net"] = total(*(columns[item] for item in items))
    columns["discount_factor"] = discount_factors(plant, years, rate)
    columns["present_value"] = columns["net"] * columns["discount_factor"]
    if plant.loan is not None:
        ledger = Ledger(plant, 0.0)
        scale = kw * _at_year_end(plant, years, rate)
        interest = scale * ledger.table(project.INTEREST, years)
        tax = tax_with_refunds + along_years(total(plant.tax_rate)) * interest
        columns["debt"] = kw * along_years(ledger.figures().debt) * (years == 0)
        columns["interest"] = 0.0 - interest
        columns["principal"] = interest - scale * ledger.table(project.SERVICE, years)
        columns["tax_shield"] = tax * payable(plant, years) - columns["tax"]
        columns["equity"] = total(*(columns[item] for item in ("net", *LOAN_ITEMS[:-1])))
    return columns
