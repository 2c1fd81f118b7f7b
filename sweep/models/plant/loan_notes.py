"""The notes on a plant's loan, and on the cover ratio that follows from it."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from sweep.labelled.equity import findings, min_dscr
from sweep.labelled.plant_options import METRICS
from sweep.labelled.root_counts import ROUNDING
from sweep.models.plant.cases import Cases
from sweep.models.plant.flagging import OWNER_OUTPUTS, Answers, CaseNote

# Costs that fall in single years, and so can set the least cover ratio: the cost, and its cure.
_ODD_COSTS = {
    "replacement_cost": ("a replacement", "To pay it from a reserve, add it to fixed_om instead."),
    "decommissioning": ("decommissioning", "To end the loan before it, give fewer loan.years."),
}


def loan_notes(cases: Cases, answers: Answers) -> Iterator[CaseNote]:
    """Yield the notes on the loan of a plant that has one."""
    borrows = cases.get("loan.share", 1.0) > 0
    if "loan.dscr" in cases.settings:
        yield from _sculpted(cases, answers)
    else:
        if {*OWNER_OUTPUTS, "min_dscr"} & answers.keys():
            yield CaseNote(
                "the loan of {plant} outlasts its lifetime, so the owner pays the rest with no "
                "income to cover it. Give fewer loan.years.",
                borrows & (cases.get("loan.years") > cases.get("lifetime")),
            )
        if "min_dscr" in answers:
            yield from _odd_years(cases, answers["min_dscr"])
    if OWNER_OUTPUTS & answers.keys():
        yield CaseNote(
            "the loan of {plant} is drawn in year 0, so the owner alone pays for the years of "
            "construction before. To borrow for those too, give construction_factor instead.",
            borrows & cases.spends_before_year_0,
        )


def _sculpted(cases: Cases, answers: Answers) -> Iterator[CaseNote]:
    """Yield the notes on a loan whose service follows each year's earnings."""
    figures = findings(cases.arguments(METRICS["equity_irr"].accepts))
    yield CaseNote(
        "the sculpted debt of {plant} is capped at its capex: loan.dscr alone would allow up "
        "to {amount} money/kW more. A higher loan.dscr leaves room for equity.",
        figures.debt_cut_off > 0,
        figures.debt_cut_off,
    )
    no_ratio = ", and has no min_dscr" if "min_dscr" in answers else ""
    yield CaseNote(
        f"{{plant}} earns nothing in any year of its sculpted loan, so it can borrow nothing"
        f"{no_ratio}.",
        figures.debt_wanted == 0,
    )
    yield CaseNote(
        "{plant} loses money in a year of its sculpted loan. It pays the lender nothing then, "
        "and min_dscr leaves that year out. With loan.share, every year counts.",
        (figures.least_earnings < -ROUNDING) & (figures.debt_wanted > 0),
    )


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
