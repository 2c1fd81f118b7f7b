"""Learning curves: costs that fall by a fixed share each time that experience doubles.

    cost = floor + (cost0 - floor) × (experience / experience0)^-γ × (knowledge / knowledge0)^-γ2
    learning_rate = 1 - 2^-γ

Experience is cumulative production, in any one unit. Each function that takes ``learning_rate``
takes ``exponent`` (γ) in its place.
"""

from functools import partial
from typing import Any, Literal

import numpy as np

from sweep.errors import InputError
from sweep.kernels.compiler.cases import over_cases
from sweep.kernels.plant import learning
from sweep.kernels.plant.series import cost_path_cases
from sweep.labelled.broadcast import FormulaOutput, Values, broadcast
from sweep.labelled.core_dims import along
from sweep.labelled.years import YEAR, years_of
from sweep.vocabulary import QUANTITIES, Quantity

_FINITE, _STOCK, _ADDED = Quantity(""), Quantity("", 0, above=True), Quantity("", 0)
_RANGES = {
    **dict.fromkeys(("cost", "floor", "competitor_cost", "exponent"), _FINITE),
    **dict.fromkeys(("experience", "initial_experience", "knowledge", "initial_knowledge"), _STOCK),
    **dict.fromkeys(("learning_rate", "research_rate"), QUANTITIES["learning_rate"]),
    **dict.fromkeys(("deployment", "research"), _ADDED),
}
_UNIT_COST, _TOTAL_COST = "as cost", "cost × experience"


def learning_exponent(*, learning_rate: Values) -> Values:
    """The exponent of a learning curve: ``-log2(1 - learning_rate)``.

    >>> import sweep
    >>> round(sweep.learning_exponent(learning_rate=0.2), 4)
    0.3219
    """
    inputs = {"learning_rate": learning_rate}
    return broadcast(_exponent, inputs, FormulaOutput("exponent", "factor"), quantities=_RANGES)


def learning_rate(*, exponent: Values) -> Values:
    """The share by which cost falls each time that experience doubles: ``1 - 2 ** -exponent``.

    >>> import sweep
    >>> round(sweep.learning_rate(exponent=0.33), 3)
    0.204
    """
    output = FormulaOutput("learning_rate", "fraction")
    return broadcast(_rate, {"exponent": exponent}, output, quantities=_RANGES)


def learning_cost(
    *,
    cost: Values,
    experience: Values,
    initial_experience: Values,
    learning_rate: Values = None,
    exponent: Values = None,
    floor: Values = 0.0,
    knowledge: Values = None,
    initial_knowledge: Values = None,
    research_rate: Values = None,
) -> Values:
    """The unit cost at ``experience``, of what had ``cost`` at ``initial_experience``.

    ``floor + (cost - floor) × (experience / initial_experience) ** -exponent``, in the unit of
    ``cost``. In a two-factor curve, the part above the floor also falls by ``research_rate`` each
    time that ``knowledge`` doubles from ``initial_knowledge``. NaN in gives NaN out.

    >>> import sweep
    >>> round(sweep.learning_cost(
    ...     cost=150, experience=8, initial_experience=1, learning_rate=0.2), 6)
    76.8
    """
    inputs = _curve(locals())
    inputs |= _all_or_none(
        knowledge=knowledge, initial_knowledge=initial_knowledge, research_rate=research_rate
    )
    output = FormulaOutput("learning_cost", _UNIT_COST)
    inputs["experience"] = experience
    return broadcast(_cost, inputs, output, quantities=_RANGES, fused=True)


def component_cost(
    *,
    cost: Values,
    experience: Values,
    initial_experience: Values,
    learning_rate: Values = None,
    exponent: Values = None,
    floor: Values = 0.0,
) -> Values:
    """The sum of the ``learning_cost`` of several parts, plus a ``floor`` that does not learn.

    Each argument but ``floor`` has one value for all parts or one for each: in a dict, on the last
    axis of an array, or on the dimension "component".

    >>> import sweep
    >>> round(sweep.component_cost(cost={"module": 300, "mounting": 400}, floor=100,
    ...     learning_rate={"module": 0.2, "mounting": 0.1}, experience=4, initial_experience=1), 6)
    616.0
    """
    inputs = _curve(locals(), "experience")
    dims = {name: ("component",) for name in inputs if name != "floor"}
    output = FormulaOutput("component_cost", _UNIT_COST)
    return along(_sum_of_parts, inputs, output, dims=dims, quantities=_RANGES)


def cumulative_cost(
    *,
    cost: Values,
    experience: Values,
    initial_experience: Values,
    learning_rate: Values = None,
    exponent: Values = None,
    floor: Values = 0.0,
) -> Values:
    """What all units from ``initial_experience`` to ``experience`` cost: the area under the curve.

    It is undiscounted, and in money if ``cost`` is for one unit of experience (money/kW with kW).
    NaN in gives NaN out.

    >>> import sweep
    >>> round(sweep.cumulative_cost(cost=100, experience=4, initial_experience=1, exponent=0.5), 6)
    200.0
    """
    inputs = _curve(locals(), "experience")
    output = FormulaOutput("cumulative_cost", _TOTAL_COST)
    return broadcast(_cumulative, inputs, output, quantities=_RANGES, fused=True)


def break_even_experience(
    *,
    cost: Values,
    competitor_cost: Values,
    initial_experience: Values,
    learning_rate: Values = None,
    exponent: Values = None,
    floor: Values = 0.0,
) -> Values:
    """The experience at which the cost has fallen to ``competitor_cost``.

    ``initial_experience × ((cost - floor) / (competitor_cost - floor)) ** (1 / exponent)``. It is
    ``initial_experience`` if the cost is that low already, and infinite if it never will be.

    >>> import sweep
    >>> round(sweep.break_even_experience(
    ...     cost=100, competitor_cost=64, initial_experience=10, learning_rate=0.2), 6)
    40.0
    """
    inputs = _curve(locals(), "competitor_cost")
    output = FormulaOutput("break_even_experience", "as experience")
    return broadcast(_break_even, inputs, output, quantities=_RANGES, fused=True)


def learning_investment(
    *,
    cost: Values,
    competitor_cost: Values,
    initial_experience: Values,
    learning_rate: Values = None,
    exponent: Values = None,
    floor: Values = 0.0,
) -> Values:
    """The cost above ``competitor_cost``, summed over all units up to break-even.

    Its unit is that of ``cumulative_cost``. It is zero if the cost is that low already, and
    infinite if the sum has no end.

    >>> import sweep
    >>> round(sweep.learning_investment(
    ...     cost=100, competitor_cost=50, initial_experience=1, exponent=0.5), 6)
    50.0
    """
    inputs = _curve(locals(), "competitor_cost")
    output = FormulaOutput("learning_investment", _TOTAL_COST)
    return broadcast(_investment, inputs, output, quantities=_RANGES, fused=True)


def cost_path(
    deployment: Values,
    *,
    cost: Values,
    initial_experience: Values,
    learning_rate: Values = None,
    exponent: Values = None,
    floor: Values = 0.0,
    pricing: Literal["start_of_year", "integral"] = "start_of_year",
    research: Values = None,
    initial_knowledge: Values = None,
    research_rate: Values = None,
) -> Values:
    """The unit cost in each year, where ``deployment`` is what each year adds to experience.

    Years lie on the last axis, or on the dimension "year". ``"start_of_year"`` prices a year at the
    experience of earlier years, so the first has ``cost``; ``"integral"`` gives the mean cost of
    the year's own build. ``research`` is each year's R&D, laid out like ``deployment``, and adds to
    ``initial_knowledge`` from the next year on. A NaN makes the later years NaN.

    >>> import sweep
    >>> sweep.cost_path([1, 2, 4], cost=1000, initial_experience=1, learning_rate=0.2)
    array([1000.,  800.,  640.])
    """
    if pricing not in ("start_of_year", "integral"):
        raise InputError(f'pricing is {pricing!r}, but must be "start_of_year" or "integral".')
    inputs = {"deployment": deployment} | _curve(locals())
    inputs |= _all_or_none(
        research=research, initial_knowledge=initial_knowledge, research_rate=research_rate
    )
    series: dict[str, Values] = {
        name: inputs[name] for name in ("deployment", "research") if name in inputs
    }
    years = years_of(series)
    order = slice(None) if years is None else np.argsort(years)
    return broadcast(
        partial(_path, order, pricing == "integral"),
        inputs,
        FormulaOutput("cost_path", _UNIT_COST, {"year": None}),
        core=dict.fromkeys(series, YEAR),
        quantities=_RANGES,
    )


def _curve(arguments: dict[str, Values], *others: str) -> dict[str, Values]:
    """Return those of a function's ``arguments`` that describe the curve, and the ``others``."""
    slope = [name for name in ("learning_rate", "exponent") if arguments[name] is not None]
    if len(slope) != 1:
        raise InputError("Give one of learning_rate and exponent.")
    names = ("cost", "initial_experience", *slope, "floor", *others)
    return {name: arguments[name] for name in names}


def _all_or_none(**second_factor: Values) -> dict[str, Values]:
    """Return the arguments of a curve's second factor: all of them, or none if none is given."""
    missing = [name for name, value in second_factor.items() if value is None]
    if 0 < len(missing) < len(second_factor):
        raise InputError(f"A two-factor curve also needs {' and '.join(missing)}.")
    return {} if missing else second_factor


def _exponent(learning_rate: Any = None, exponent: Any = None) -> np.ndarray:
    """Return the curve's exponent, from whichever of its two forms is given."""
    return exponent if learning_rate is None else learning.learning_exponent(learning_rate)


def _rate(exponent: np.ndarray) -> np.ndarray:
    return learning.learning_rate(exponent)


def _share(stock: np.ndarray, initial: np.ndarray, exponent: np.ndarray) -> np.ndarray:
    """Return the share of the learning cost that is left once ``stock`` has grown."""
    return learning.remaining_share(learning.log_growth(stock, initial), exponent)


def _cost(
    cost: np.ndarray,
    experience: np.ndarray,
    initial_experience: np.ndarray,
    floor: Any,
    knowledge: Any = None,
    initial_knowledge: Any = None,
    research_rate: Any = None,
    out: np.ndarray | None = None,
    **slope: np.ndarray,
) -> np.ndarray:
    """Return the unit cost on a curve. ``slope`` is its learning_rate or its exponent."""
    share = _share(experience, initial_experience, _exponent(**slope))
    if knowledge is not None:
        share = share * _share(knowledge, initial_knowledge, _exponent(research_rate))
    return learning.cost_at_share(cost, floor, share, out=out)


def _sum_of_parts(floor: np.ndarray, **parts: np.ndarray) -> list[np.ndarray]:
    return [floor + _cost(floor=0.0, **parts).sum(axis=-1)]


def _on_curve(
    kernel: Any, target: Any, cost: Any, initial_experience: Any, floor: Any, out: Any, **slope: Any
) -> None:
    """Call a kernel of the curve with ``target``: an experience, or a competitor's cost."""
    kernel(cost, target, initial_experience, _exponent(**slope), floor, out=out)


def _cumulative(experience: np.ndarray, **curve: Any) -> None:
    _on_curve(learning.cumulative_cost, experience, **curve)


def _break_even(competitor_cost: np.ndarray, **curve: Any) -> None:
    _on_curve(learning.break_even_experience, competitor_cost, **curve)


def _investment(competitor_cost: np.ndarray, **curve: Any) -> None:
    _on_curve(learning.learning_investment, competitor_cost, **curve)


def _path(
    order: Any,
    integral: bool,
    deployment: np.ndarray,
    cost: np.ndarray,
    initial_experience: np.ndarray,
    floor: np.ndarray,
    research: Any = None,
    initial_knowledge: Any = 1.0,
    research_rate: Any = 0.0,
    **slope: np.ndarray,
) -> np.ndarray:
    """Return the unit cost in each year. ``order`` indexes the years from first to last."""
    years = deployment.shape[-1:]
    series = deployment, np.zeros(years) if research is None else research
    curve = cost, initial_experience, _exponent(**slope), floor
    numbers = *curve, initial_knowledge, _exponent(research_rate), integral
    inputs = [(each[..., order], 1) for each in series] + [(each, 0) for each in numbers]
    (in_order,) = over_cases(cost_path_cases, inputs, [years])
    path = np.empty_like(in_order)
    path[..., order] = in_order
    return path
