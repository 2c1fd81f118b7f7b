"""What each metric of a plant takes. The labelled functions and the plant study both follow it."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

from sweep.resolver import with_rivals
from sweep.vocabulary import OPTIONS, Form, options_in

FORMS = options_in("marginal", "plant", "study")
YEARLY = tuple(name for name, form in FORMS.items() if form in (Form.PATH, Form.SERIES))
CAPEX = with_rivals(["capex"])  # the ways to give the investment
OUTPUT = with_rivals(["capacity_factor"])  # the ways to give the output
LOAN = tuple(options_in("loan"))
_OPTIONS = tuple(options_in("marginal", "plant"))
_FINANCED = (*_OPTIONS, "price", "loan")


@dataclass(frozen=True)
class Metric:
    """A number that follows from a plant's options."""

    unit: str
    needs: tuple[tuple[str, ...], ...]  # groups of options; one of each group must be given
    options: tuple[str, ...] = _OPTIONS  # the other options that can change the metric
    failure: str = "undefined"  # in a study, the status of a case in which it is NaN

    @cached_property
    def accepts(self) -> tuple[str, ...]:
        """All the options that the metric takes, with the needed ones first."""
        return tuple(dict.fromkeys(chain(*self.needs, self.options)))


_PLANT = (CAPEX, OUTPUT, ("lifetime",))
_RATE, _PRICE = ("rate",), ("price",)

METRICS = {
    "lcoe": Metric("money/MWh", (*_PLANT, _RATE)),
    "nominal_lcoe": Metric(
        "money/MWh, nominal",
        (*_PLANT, _RATE, ("inflation",)),
        tuple(name for name in _OPTIONS if name != "price_escalation"),
    ),
    "npv": Metric("money", (*_PLANT, _RATE, _PRICE)),
    "roi": Metric("fraction/year", (*_PLANT, _PRICE), failure="no_root"),
    "payback": Metric("years", (*_PLANT, _PRICE)),
    "discounted_payback": Metric("years", (*_PLANT, _RATE, _PRICE)),
    "marginal_cost": Metric("money/MWh", (), tuple(options_in("marginal"))),
    "equity_irr": Metric("fraction/year", (*_PLANT, _PRICE), _FINANCED, "no_root"),
    "equity_npv": Metric("money", (*_PLANT, _RATE, _PRICE), _FINANCED),
    "debt": Metric("money", (*_PLANT, ("loan",)), _FINANCED),
    "min_dscr": Metric("factor", (*_PLANT, _PRICE, ("loan",)), _FINANCED, "no_debt"),
    "energy": Metric("MWh/year", (OUTPUT, ("lifetime",)), _FINANCED),
}


def missing(needs: Iterable[Sequence[str]], given: Collection[str]) -> list[str]:
    """Return each group in ``needs`` of which no option is given, worded as "a or b"."""
    return [" or ".join(names) for names in needs if not any(name in given for name in names)]


def mismatches(given: Collection[str]) -> Iterator[str]:
    """Yield a sentence for each option that lacks its partner, or has the wrong one."""
    for name in filter(OPTIONS.__contains__, given):
        if (others := OPTIONS[name].needs or OPTIONS[name].acts_on) and missing([others], given):
            yield f"{name} needs {' or '.join(others)}."
    if any(name in given for name in LOAN):
        for key in missing([["loan.rate"], ["loan.years"]], given):
            yield f"{key} is missing."
        if missing([["loan.share", "loan.dscr", "loan.amount"]], given):
            yield "loan.share or loan.dscr is missing. Or give the debt itself, as loan.amount."
    if "heat_rate" in given and "fuel_price" in given:
        yield (
            "heat_rate is in MMBtu/MWh, but fuel_price is per MWh thermal. "
            "Give fuel_price_mmbtu with heat_rate, or efficiency with fuel_price."
        )
