"""Present value, IRR and levelised cost of any yearly flows."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from sweep.errors import InputError
from sweep.kernels.compiler.cases import as_rows, over_cases
from sweep.kernels.finance.discounting import discount_factor
from sweep.kernels.finance.irr import irr_roots_rows, irr_rows
from sweep.kernels.plant.series import levelised_cost_cases, present_value_cases
from sweep.labelled.broadcast import FormulaOutput, Values, broadcast
from sweep.labelled.years import YEAR, counted_from, year_by_year, years_of
from sweep.vocabulary import Quantity

_FLOW = Quantity("")
_FLOWS_IN_BLOCK = 1 << 18  # bounds a block's memory once the missing years are filled with zeros
# Flows times changes of sign. The search for roots would take minutes beyond this.
_MOST_SEARCH = 10**8


def present_value(cashflows: Values, *, rate: Values, base_year: int | None = None) -> Values:
    """The sum of ``cashflows[t] × (1 + rate) ** -t``, from t = 0: the first flow is not discounted.

    (A spreadsheet's NPV starts at t = 1.) Years lie on the last axis, or on the dimension "year",
    whose labels are then the times: they may be in any order, and a year left out has no flow. The
    result is money of ``base_year``. By default that is the earliest of calendar years, or year 0
    if the labels are below 1000. NaN in gives NaN out.

    >>> import sweep
    >>> round(sweep.present_value([-500_000, 200_000, 300_000, 200_000], rate=0.1), 2)
    80015.03
    """
    series = {"cashflows": cashflows}
    years = years_of(series)
    function = partial(_present_value, counted_from(years, base_year))
    return _over_years(function, series, years, FormulaOutput("present_value", "money"), rate=rate)


def lcoe_from_flows(*, costs: Values, energy: Values, rate: Values) -> Values:
    """The level price that pays for ``costs``: their present value over that of ``energy``.

    ``costs`` is money and ``energy`` MWh in each year from year 0, laid out as for
    ``present_value``. Real costs and a real rate give the real LCOE, and nominal ones the nominal.
    The result is in money/MWh, infinite with no energy, and NaN if an input is.

    >>> import sweep
    >>> costs, energy = [80_000] + [2_000] * 20, [0] + [100] * 20
    >>> round(sweep.lcoe_from_flows(costs=costs, energy=energy, rate=0.05), 3)
    84.194
    """
    series = {"costs": costs, "energy": energy}
    output = FormulaOutput("lcoe", "money/MWh")
    return _over_years(_levelised_cost, series, years_of(series), output, rate=rate)


def irr(cashflows: Values) -> Values:
    """The internal rate of return: the rate above -100% at which ``present_value`` is zero.

    Flows that change sign more than once can have several such rates. This is the largest at which
    NPV falls through zero; if none falls, the largest; if there is none, or a flow is NaN, or all
    are zero, NaN. ``irr_roots`` gives them all. Years are laid out as for ``present_value``.

    >>> import sweep
    >>> sweep.irr([[-100, 110, 0], [-100, 230, -132], [10, 20, 30]]).round(12)
    array([0.1, 0.2, nan])
    """
    series = {"cashflows": cashflows}
    return _over_years(_irr, series, years_of(series), FormulaOutput("irr", "fraction/year"))


def irr_count(cashflows: Values) -> Values:
    """How many distinct rates above -100% make ``present_value`` zero.

    A multiple root counts once. The count is a float: NaN if a flow is NaN or all are zero.

    >>> import sweep
    >>> sweep.irr_count([[-100, 230, -132], [-100, 220, -121], [-100, 250, -160]])
    array([2., 1., 0.])
    """
    series = {"cashflows": cashflows}
    return _over_years(_count, series, years_of(series), FormulaOutput("irr_count", "roots"))


def irr_roots(cashflows: Values) -> Values:
    """Every distinct rate above -100% that makes ``present_value`` zero, in ascending order.

    They lie on a last axis, "root", padded with NaN. It is as long as the most that any series has
    or, for lazy flows, could have.

    >>> import sweep
    >>> sweep.irr_roots([-50, -100, 600, 300, -100])
    array([-0.76889547,  1.85441783])
    """
    series = {"cashflows": cashflows}
    counts = irr_count(cashflows)
    if getattr(counts, "chunks", None) is None:
        most = int(np.nan_to_num(np.asarray(counts)).max(initial=0))
    else:
        most = getattr(cashflows, "sizes", {}).get("year", cashflows.shape[-1]) - 1
    output = FormulaOutput("irr_roots", "fraction/year", {"root": range(most)})
    return _over_years(partial(_roots, most), series, years_of(series), output)


def _over_years(
    function: Callable[..., Any],
    series: Mapping[str, Values],
    years: np.ndarray | None,
    output: FormulaOutput,
    **others: Values,
) -> Values:
    """Broadcast ``function`` over series of flows, which it gets with one entry a year.

    ``years`` are the labels of the series, or None if their entries go by position.
    """
    return broadcast(
        partial(_call_year_by_year, function, tuple(series), years),
        {**series, **others},
        output,
        core=dict.fromkeys(series, YEAR),
        quantities=dict.fromkeys(series, _FLOW),
        block=None if years is None else max(1, _FLOWS_IN_BLOCK // (int(np.ptp(years)) + 1)),
    )


def _call_year_by_year(
    function: Callable[..., Any], series: tuple[str, ...], years: Any, /, **arrays: np.ndarray
) -> Any:
    for name in series:
        if not arrays[name].shape[-1]:
            raise InputError(f"{name} is empty, but needs at least one year.")
        arrays[name] = year_by_year(arrays[name], years)
    return function(**arrays)


def _present_value(delay: int, cashflows: np.ndarray, rate: np.ndarray) -> np.ndarray:
    """Return the value in a base year that lies ``delay`` years before the first flow."""
    (value,) = over_cases(present_value_cases, [(cashflows, 1), (rate, 0)])
    return value * discount_factor(rate, delay) if delay else value


def _levelised_cost(costs: np.ndarray, energy: np.ndarray, rate: np.ndarray) -> np.ndarray:
    return over_cases(levelised_cost_cases, [(costs, 1), (energy, 1), (rate, 0)])[0]


def _searchable(cashflows: np.ndarray) -> np.ndarray:
    """Return the flows as rows, unless a row changes sign too often to search for its roots."""
    rows = as_rows(cashflows, 1)
    if rows.shape[1] ** 2 <= _MOST_SEARCH:
        return rows
    for flows in rows:
        changes = np.count_nonzero(np.diff(flows[flows != 0] > 0))
        if changes * len(flows) > _MOST_SEARCH:
            raise InputError(
                f"cashflows has {len(flows):,} flows that change sign {changes:,} times, too many "
                "to search for every root. Add them up by year or month first."
            )
    return rows


def _irr(cashflows: np.ndarray) -> np.ndarray:
    rates = np.empty(cashflows.shape[:-1])
    irr_rows(_searchable(cashflows), rates.reshape(-1))
    return rates


def _roots_and_counts(most: int, cashflows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return up to ``most`` roots of each series, padded with NaN, and how many it has."""
    counts = np.empty(cashflows.shape[:-1])
    roots = np.empty((*counts.shape, most))
    irr_roots_rows(_searchable(cashflows), roots.reshape(counts.size, most), counts.reshape(-1))
    return roots, counts


def _roots(most: int, cashflows: np.ndarray) -> np.ndarray:
    return _roots_and_counts(most, cashflows)[0]


def _count(cashflows: np.ndarray) -> np.ndarray:
    return _roots_and_counts(0, cashflows)[1]
