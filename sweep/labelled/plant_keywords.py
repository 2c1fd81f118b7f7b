"""The keywords of a plant's functions, as editors, type checkers and `help` see them.

Type checkers run no code, so the classes repeat the table of options. A test holds them equal.
"""

from collections.abc import Callable, Mapping
from inspect import Parameter, signature
from typing import Any, Required, TypedDict, TypeVar

from numpy.typing import ArrayLike

from sweep.labelled.plant_options import FORMS, METRICS, YEARLY
from sweep.vocabulary import Form

Function = TypeVar("Function", bound=Callable[..., Any])
Numbers = ArrayLike | None
Yearly = ArrayLike | Mapping[str, Any] | None
Shares = str | ArrayLike | None
_KINDS = {Form.SHARES: "str | ArrayLike", Form.WORD: "str"}


def takes_options_of(name: str) -> Callable[[Function], Function]:
    """Return a decorator that lists the options of the metric ``name`` in a signature.

    They take the place of the function's ``**plant``, so that `help` shows each keyword.
    """
    metric = METRICS[name]

    def parameter(key: str) -> Parameter:
        kind = "Mapping[str, Any]" if key == "loan" else _KINDS.get(FORMS[key], "ArrayLike")
        if key in YEARLY and metric.needs:  # marginal_cost needs nothing, and has no years
            kind += " | Mapping[str, Any]"
        if (key,) in metric.needs:
            return Parameter(key, Parameter.KEYWORD_ONLY, annotation=kind)
        return Parameter(key, Parameter.KEYWORD_ONLY, default=None, annotation=f"{kind} | None")

    def decorate(function: Any) -> Any:
        written = signature(function)
        *explicit, _ = written.parameters.values()
        function.__signature__ = written.replace(
            parameters=[*map(parameter, metric.accepts), *explicit]
        )
        return function

    return decorate


class _Burning(TypedDict, total=False):
    efficiency: Numbers
    heat_rate: Numbers
    emission_factor: Numbers
    co2_intensity: Numbers


class MarginalCost(_Burning, total=False):
    variable_om: Numbers
    fuel_price: Numbers
    fuel_price_mmbtu: Numbers
    carbon_price: Numbers


class _Plant(_Burning, total=False):
    lifetime: Required[ArrayLike]
    capacity: Numbers
    capacity_factor: Yearly
    full_load_hours: Yearly
    capex: Numbers
    annual_capex: Numbers
    fixed_om: Yearly
    fixed_om_share: Numbers
    variable_om: Yearly
    fuel_price: Yearly
    fuel_price_mmbtu: Yearly
    carbon_price: Yearly
    build_year: Numbers
    construction_years: Numbers
    construction_schedule: Shares
    construction_factor: Numbers
    replacement_cost: Numbers
    replacement_interval: Numbers
    decommissioning: Numbers
    degradation: Numbers
    fuel_escalation: Numbers
    om_escalation: Numbers
    tax_rate: Numbers
    depreciation: Shares
    investment_credit: Numbers
    production_credit: Numbers
    credit_year: Numbers
    tax_losses: str | None


class NominalLcoe(_Plant):
    rate: ArrayLike
    inflation: ArrayLike


class _InRealMoney(_Plant, total=False):
    price_escalation: Numbers
    inflation: Numbers


class Lcoe(_InRealMoney):
    rate: ArrayLike


class Roi(_InRealMoney):
    price: ArrayLike | Mapping[str, Any]


class Npv(Lcoe, Roi):
    """The keywords of `npv` and `discounted_payback`, which need a rate and a price."""


class _MayBorrow(TypedDict, total=False):
    loan: Mapping[str, Any] | None


class _MaySell(_InRealMoney, total=False):
    price: Yearly


class EquityIrr(Roi, _MayBorrow):
    """The keywords of `equity_irr`, which needs a price and may have a loan."""


class EquityNpv(Npv, _MayBorrow):
    """The keywords of `equity_npv`, which needs a rate and a price, and may have a loan."""


class Energy(_MaySell, _MayBorrow):
    """The keywords of `energy`, which accepts a price and a loan but needs neither."""


class Debt(_MaySell):
    loan: Mapping[str, Any]


class MinDscr(Roi):
    loan: Mapping[str, Any]
