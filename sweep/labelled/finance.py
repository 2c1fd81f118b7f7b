"""The cost of capital, and the cost of financing construction."""

from functools import partial
from typing import Any, Literal

from sweep.errors import InputError
from sweep.kernels.finance import capital as finance
from sweep.labelled.broadcast import FormulaOutput, Values, broadcast
from sweep.labelled.schedules import read_spending

_LEADS = {"end": 0.0, "middle": 0.5}  # how long before a year's end its money is spent, in years


def wacc(
    *,
    debt_share: Values,
    debt_rate: Values,
    equity_rate: Values,
    tax_rate: Values = 0.0,
    inflation: Values = 0.0,
) -> Values:
    """The real weighted average cost of capital, to use as ``rate``.

    ``(1 + nominal_wacc) / (1 + inflation) - 1``, so the same as `nominal_wacc` without inflation.
    The rates of debt and equity are nominal. All are fractions a year. NaN in gives NaN out.

    >>> import sweep
    >>> round(sweep.wacc(debt_share=0.8, debt_rate=0.035, equity_rate=0.05, inflation=0.02), 4)
    0.0176
    """
    inputs = dict(locals())
    return broadcast(_real_wacc, inputs, FormulaOutput("wacc", "fraction/year"))


def nominal_wacc(
    *, debt_share: Values, debt_rate: Values, equity_rate: Values, tax_rate: Values = 0.0
) -> Values:
    """``debt_share × debt_rate × (1 - tax_rate) + (1 - debt_share) × equity_rate``.

    A fraction a year, in the money of each year. NaN in gives NaN out.

    >>> import sweep
    >>> round(sweep.nominal_wacc(debt_share=0.8, debt_rate=0.035, equity_rate=0.05), 4)
    0.038
    """
    inputs = dict(locals())
    return broadcast(_nominal_wacc, inputs, FormulaOutput("nominal_wacc", "fraction/year"))


def construction_factor(
    *,
    construction_schedule: Values,
    rate: Values,
    tax_rate: Values = 0.0,
    timing: Literal["end", "middle"] = "end",
) -> Values:
    """Capex with the interest paid during construction, as a multiple of capex.

    ``1 + (1 - tax_rate) × (sum of share × (1 + rate) ** years_before_operation - 1)``

    ``construction_schedule`` lists the share of capex spent in each year, earliest first; the last
    year ends as operation starts. Money is spent at each year's ``"end"``, as in `lcoe`, or in its
    ``"middle"``, as in the NREL Annual Technology Baseline. NaN in gives NaN out.

    >>> import sweep
    >>> round(sweep.construction_factor(construction_schedule=[0.5, 0.3, 0.2], rate=0.1), 3)
    1.135
    """
    if not isinstance(timing, str) or timing not in _LEADS:
        raise InputError(f'timing is {timing!r}, but must be "end" or "middle".')
    try:
        shares = read_spending(construction_schedule)
    except ValueError as error:
        raise InputError(f"construction_schedule {error}") from None
    function = partial(finance.construction_factor, shares, lead=_LEADS[timing])
    inputs = {"rate": rate, "tax_rate": tax_rate}
    return broadcast(function, inputs, FormulaOutput("construction_factor", "factor"))


def _nominal_wacc(debt_share: Any, debt_rate: Any, equity_rate: Any, tax_rate: Any) -> Any:
    return finance.nominal_wacc(debt_share, debt_rate, equity_rate, tax_rate)


def _real_wacc(inflation: Any, **nominal: Any) -> Any:
    return finance.real_rate(_nominal_wacc(**nominal), inflation)
