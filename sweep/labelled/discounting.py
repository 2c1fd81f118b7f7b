"""Discount, present value and annuity factors."""

from typing import Any

from sweep.kernels.finance import discounting
from sweep.labelled.broadcast import FormulaOutput, Values, broadcast
from sweep.vocabulary import ANY_NUMBER


def discount_factor(*, rate: Values, year: Values) -> Values:
    """What 1 paid in ``year`` is worth in year 0: ``(1 + rate) ** -year``.

    ``rate`` is a fraction a year, above -1. NaN in gives NaN out.

    >>> import sweep
    >>> round(1000 * sweep.discount_factor(rate=0.05, year=3), 2)
    863.84
    """
    inputs = {"rate": rate, "year": year}
    output = FormulaOutput("discount_factor", "factor")
    return broadcast(_discount, inputs, output, quantities={"year": ANY_NUMBER}, fused=True)


def present_value_factor(*, rate: Values, lifetime: Values) -> Values:
    """What 1 at the end of each year is worth in year 0: ``(1 - (1 + rate) ** -lifetime) / rate``.

    ``lifetime`` is in years, and may be fractional or infinite. The factor is ``lifetime`` at a
    rate of zero, and infinite for an endless flow that is not discounted. NaN in gives NaN out.

    >>> import sweep
    >>> sweep.present_value_factor(rate=[0, 0.05], lifetime=20).round(3)
    array([20.   , 12.462])
    """
    inputs = {"rate": rate, "lifetime": lifetime}
    return broadcast(
        _present_value, inputs, FormulaOutput("present_value_factor", "years"), fused=True
    )


def annuity_factor(*, rate: Values, lifetime: Values) -> Values:
    """The payment at each year's end that repays 1: ``rate / (1 - (1 + rate) ** -lifetime)``.

    Also called the capital recovery factor. It is ``1 / lifetime`` at a rate of zero, and ``rate``
    for an infinite lifetime. NaN in gives NaN out.

    >>> import sweep
    >>> round(sweep.annuity_factor(rate=0.05, lifetime=20), 4)
    0.0802
    """
    inputs = {"rate": rate, "lifetime": lifetime}
    return broadcast(_annuity, inputs, FormulaOutput("annuity_factor", "1/year"), fused=True)


def _discount(rate: Any, year: Any, out: Any) -> None:
    discounting.discount_factor(rate, year, out=out)


def _present_value(rate: Any, lifetime: Any, out: Any) -> None:
    discounting.present_value_factor(rate, lifetime, out=out)


def _annuity(rate: Any, lifetime: Any, out: Any) -> None:
    discounting.annuity_factor(rate, lifetime, out=out)
