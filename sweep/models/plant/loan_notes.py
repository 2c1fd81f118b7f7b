"""The notes on a plant's loan, and on the cover ratio that follows from it."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from sweep.cases.batch import Batch
from sweep.kernels.plant.equity import LedgerFindings
from sweep.labelled.equity import findings, min_dscr
from sweep.labelled.plant_options import METRICS
from sweep.labelled.root_counts import ROUNDING
from sweep.models.plant.cases import Cases
from sweep.models.plant.flagging import OWNER_OUTPUTS, Answers, CaseNote
from sweep.models.plant.outputs import keys_read
from sweep.resolver import Component
from sweep.spec.distributions import Distribution
from sweep.spec.forms import Varied
from sweep.spec.solve import is_unknown
from sweep.spec.tree import varied_in

OUTLASTS = (
    "the loan of {plant} outlasts its lifetime, so the owner pays the rest with no income to "
    "cover it. Give fewer loan.years."
)
_INVESTMENT = {"capex", "capacity", "construction_factor", "learning"}  # of which a share is lent
# Costs that fall in single years, and so can set the least cover ratio: the cost, and its cure.
_ODD_COSTS = {
    "replacement_cost": ("a replacement", "To pay it from a reserve, add it to fixed_om instead."),
    "decommissioning": ("decommissioning", "To end the loan before it, give fewer loan.years."),
}


def loan_notes(cases: Cases, answers: Answers) -> Iterator[CaseNote]:
    """Yield the notes on the loan of a plant that has one."""
    loan = cases.loan
    borrows = loan.get("share", loan.get("amount", 1.0)) > 0
    yield from sizing_notes(cases.settings, _sizing_inputs(cases.settings), cases.batch)
    if "dscr" in loan or "amount" in loan:
        arguments = cases.arguments(METRICS["equity_irr"].accepts)
        figures = findings({"price": 0.0} | arguments)
        yield from debt_notes(figures, "dscr" in loan, answers, " money/kW")
    if "dscr" not in loan:
        if {*OWNER_OUTPUTS, "min_dscr"} & answers.keys():
            yield CaseNote(OUTLASTS, borrows & (loan["years"] > cases.get("lifetime")))
        if "min_dscr" in answers:
            yield from _odd_years(cases, answers["min_dscr"])
    if OWNER_OUTPUTS & answers.keys():
        yield CaseNote(
            "the loan of {plant} is drawn in year 0, so the owner alone pays for the years of "
            "construction before. To borrow for those too, give construction_factor instead.",
            borrows & cases.spends_before_year_0,
        )


def sizing_notes(settings: Component, inputs: Sequence[Varied], batch: Batch) -> Iterator[CaseNote]:
    """Yield the notes on a debt that differs between draws.

    ``inputs`` are the varied inputs from which the debt follows.
    """
    names = batch.drawn_names
    is_random = bool(batch.medians) and any(isinstance(each.form, Distribution) for each in inputs)
    sized = settings.values.get("loan.sized")
    is_given = "loan.amount" in settings and "loan.dscr" not in settings
    if sized is None and not is_given:
        yield CaseNote(
            "the loan of {plant} is sized anew in each draw, as if the lender knew the future, so "
            'min_dscr and the owner\'s return understate the risk. Set loan.sized = "once" to size '
            'it for the median inputs; to confirm it, "each_draw".',
            is_random or (bool(names) and "loan.dscr" in settings),
        )
    if sized == "once" and names and not is_given:
        yield CaseNote(
            f"the loan of {{plant}} is sized once for each name that {' and '.join(names)} can "
            "take, as names have no median. For one debt in all draws, give loan.amount.",
            True,
        )
    if sized == "once" and batch.medians and not is_given:
        for varied in filter(is_unknown, inputs):
            yield CaseNote(
                f"the loan of {{plant}} is sized for the median inputs and the draw's own solved "
                f"{varied.name}, so it differs between draws. For one debt, give loan.amount.",
                True,
            )


def debt_notes(
    figures: LedgerFindings, sculpted: bool, answers: Answers, unit: str
) -> Iterator[CaseNote]:
    """Yield the notes on a debt that is ``sculpted`` to each case's earnings, or else is given.

    ``unit`` follows an amount of the ``figures`` in a sentence.
    """
    no_ratio = ", and has no min_dscr" if "min_dscr" in answers else ""
    earnings = "" if sculpted else "at its median inputs, "
    yield CaseNote(
        f"{earnings}{{plant}} earns nothing in any year of its sculpted loan, so it can borrow "
        f"nothing{no_ratio}.",
        figures.debt_wanted == 0,
    )
    if not sculpted:
        yield CaseNote(
            "the debt of {plant} is as large as its capex, or larger, so the owner puts in nothing "
            "at the start and may have no rate of return.",
            (figures.equity_paid < ROUNDING) & (figures.debt_wanted > 0),
        )
        return
    yield CaseNote(
        "the sculpted debt of {plant} is capped at its capex: loan.dscr alone would allow up "
        f"to {{amount}}{unit} more. A higher loan.dscr leaves room for equity.",
        figures.debt_cut_off > 0,
        figures.debt_cut_off,
    )
    yield CaseNote(
        "{plant} loses money in a year of its sculpted loan. It pays the lender nothing then, "
        "and min_dscr leaves that year out. With loan.share in place of loan.dscr, every year "
        "counts.",
        (figures.least_earnings < -ROUNDING) & (figures.debt_wanted > 0),
    )


def _sizing_inputs(settings: Component) -> list[Varied]:
    """Return the varied inputs from which a plant's debt follows, apart from the loan's own."""
    keys = keys_read(["debt"]) - {"loan"} if "loan.dscr" in settings else _INVESTMENT
    values = [value for key, value in settings.values.items() if key.partition(".")[0] in keys]
    return list(varied_in(values))


def _odd_years(cases: Cases, cover: np.ndarray) -> Iterator[CaseNote]:
    """Yield a note for each one-off cost that sets ``cover``, the least cover ratio."""
    arguments = cases.arguments(METRICS["min_dscr"].accepts)
    costs = [key for key in _ODD_COSTS if key in arguments]
    if not costs:
        return

    def cover_without(*keys: str) -> Any:
        spared: dict[str, Any] = arguments | dict.fromkeys(keys, 0.0)
        return min_dscr(**spared)

    ordinary = cover_without(*costs)
    for key in costs:
        cost, cure = _ODD_COSTS[key]
        spared = ordinary if len(costs) == 1 else cover_without(key)
        yield CaseNote(
            f"the min_dscr of {{plant}} is that of a year with {cost}, which is paid from that "
            f"year's earnings. For operation alone, min_dscr would be {{up to}}{{amount}}. {cure}",
            spared > cover + ROUNDING,
            ordinary,
        )
