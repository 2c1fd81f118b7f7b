"""The notes on a rate of return or a payback time that does not mean what it seems to."""

from collections.abc import Iterator

import numpy as np

from sweep.labelled.plant_options import METRICS
from sweep.labelled.root_counts import Roots, every_rate
from sweep.models.plant.cases import Cases
from sweep.models.plant.flagging import Answers, CaseNote

_NPV_OF = {"roi": "npv", "equity_irr": "equity_npv"}


def return_notes(cases: Cases, answers: Answers, single_case: bool) -> Iterator[CaseNote]:
    """Yield the notes on a plant's rates of return and paybacks.

    A note's sentence is shared by all its cases, so only a ``single_case`` has its roots listed.
    """
    for name, roots in cases.roots.items():
        lists = single_case and np.equal(roots, Roots.SEVERAL).any()
        rates = every_rate(name, cases.arguments(METRICS[name].accepts)) if lists else []
        yield from root_notes(name, roots, rates)
    for name, lasting in cases.lasting_paybacks.items():
        relapses = lasting > answers[name]
        relapse = f"the running sum of {{plant}} is negative again after its {name}"
        meaning = f"{name} is the first time that it reaches zero; npv counts every year."
        yield CaseNote(
            f"{relapse}, until year {{amount}} at the latest. {meaning}",
            relapses & (lasting < np.inf),
            lasting,
        )
        yield CaseNote(f"{relapse}, and ends so. {meaning}", relapses & (lasting == np.inf))
    if "emissions_payback" in answers:
        years = answers["emissions_payback"]
        yield CaseNote(
            "the emissions_payback of {plant} is longer than its lifetime, so it never makes up "
            "for its embodied emissions.",
            (years > cases.get("lifetime", np.inf)) & (years < np.inf),
        )


def root_notes(name: str, roots: np.ndarray, rates: list[float]) -> Iterator[CaseNote]:
    """Yield the notes on the `Roots` of the output ``name``, and list any ``rates`` in them."""
    several = np.equal(roots, Roots.SEVERAL)
    words = [f"{rate:.1%}" for rate in rates]
    listed = f" ({', '.join(words[:-1])} and {words[-1]})" if len(words) > 1 else ""
    yield CaseNote(
        f"the {name} of {{plant}} is one of several rates at which the NPV is zero{listed}, "
        f"as the cash flows change sign more than once. Judge it by {_NPV_OF[name]}.",
        several,
    )
    yield CaseNote(
        f"the {name} of {{plant}} is a cost of borrowing and no return, as the cash flows "
        f"begin with income and end with costs: lower is better. Judge it by {_NPV_OF[name]}.",
        np.equal(roots, Roots.BORROWING),
    )
