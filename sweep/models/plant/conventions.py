"""The conventions that change a plant's answer in some cases only, and notes for those cases."""

from collections.abc import Iterator

import numpy as np

from sweep import limits
from sweep.kernels.plant.description import CREDIT_YEARS
from sweep.labelled.equity import findings
from sweep.labelled.plant_options import METRICS
from sweep.labelled.root_counts import ROUNDING
from sweep.models.plant.cases import Cases, follows_the_years
from sweep.models.plant.flagging import OWNER_OUTPUTS, Answers, CaseNote
from sweep.models.plant.loan_notes import loan_notes
from sweep.models.plant.outputs import keys_read
from sweep.models.plant.return_notes import return_notes
from sweep.spec.forms import ByYear, is_yearly

# Fixed when a plant is built, though a reader may expect them to change as it runs.
_VINTAGE = ("efficiency", "heat_rate", "emission_factor", "co2_intensity", "fixed_om_share")
# The outputs for which the plant sells at its price, and those for which it sells at its cost.
_AT_PRICE = {"npv", "roi", "payback", "discounted_payback"}
_AT_COST = {"lcoe", "nominal_lcoe", "abatement_cost"}
REFUNDED = (
    "{plant} has a tax loss that is refunded in its own year, as if the owner had other "
    'profits. If not, set tax_losses = "carry_forward"; to confirm it, "refund".'
)


def case_notes(
    cases: Cases, answers: Answers, least_price: float | np.ndarray | None, single_case: bool
) -> Iterator[CaseNote]:
    """Yield every note that may apply to some of one technology's cases.

    ``least_price`` is the lowest price from zero up at which the plant runs, if it has a series
    of prices. ``single_case`` says whether the whole study has one case.
    """
    keys = keys_read(list(answers))
    yield from return_notes(cases, answers, single_case)
    yield from _years(cases, keys)
    if "depreciation" in keys:  # so some output follows from the cash flows
        yield from _construction(cases)
        yield from _timing(cases)
        yield from _refunds(cases, answers)
    if "loan" in keys and "loan" in cases.settings:
        yield from loan_notes(cases, answers)
    if least_price is not None and {*_AT_PRICE, *OWNER_OUTPUTS, "min_dscr"} & answers.keys():
        yield CaseNote(
            "{plant} runs even in hours whose price is below its marginal cost, as a plant study "
            "does not dispatch. To let it stop then, use a horizon study with a market.",
            cases.metric("marginal_cost") - cases.get("production_credit", 0.0) > least_price,
        )


def _years(cases: Cases, keys: set[str]) -> Iterator[CaseNote]:
    """Yield the notes on those inputs among ``keys`` that are given or drawn by year."""
    plant = cases.settings
    for key, value in plant.values.items():
        if is_yearly(value) and key in keys:
            held = f"{plant.origins[key]} is drawn for {limits.YEARS} years, and then held."
            yield CaseNote(held, cases.get("lifetime", 1.0) > limits.YEARS)
        if not isinstance(value, ByYear) or key.partition(".")[0] not in keys:
            continue
        first, last = min(value.by_year), max(value.by_year)
        if first == last:
            continue
        start = cases.get("build_year", 1.0)
        end = start + np.ceil(cases.get("lifetime", 1.0)) - 1
        last_year_read = end if follows_the_years(key, plant) and "lifetime" in keys else start
        origin = "costs" if key in plant.from_files else plant.origins[key]
        held = "{} is held at its value of year {} for the years {} it. Add those to its by_year."
        yield CaseNote(held.format(origin, first, "before"), start < first)
        yield CaseNote(held.format(origin, last, "after"), last_year_read > last)
        if key in _VINTAGE and key not in plant.from_files and "lifetime" in keys:
            yield CaseNote(
                f"{origin} is read once, in build_year, and stays so while the plant runs.",
                (start < last) & (end > np.maximum(start, first)),
            )


def _construction(cases: Cases) -> Iterator[CaseNote]:
    """Yield the notes on whether interest during construction counts in the tax basis."""
    plant = cases.settings
    written_off = ("depreciation" in plant) & (cases.get("tax_rate", 0.0) > 0)
    credited = cases.get("investment_credit", 0.0) > 0
    has_basis = (written_off | credited) & (cases.get("capex", 0.0) > 0)
    basis = "the tax basis of {plant}, for depreciation and investment_credit,"
    if "construction_factor" in plant:
        yield CaseNote(
            f"{basis} counts the interest in construction_factor. "
            "With construction_years in its place, it is capex alone.",
            has_basis & (cases.get("construction_factor") != 1),
        )
    key = "construction_schedule" if "construction_schedule" in plant else "construction_years"
    yield CaseNote(
        f"{basis} leaves out the interest during its {key}. "
        "To count that interest, give construction_factor instead.",
        has_basis & cases.spends_before_year_0,
    )


def _timing(cases: Cases) -> Iterator[CaseNote]:
    """Yield the notes on flows that fall in other years than a user may expect."""
    plant = cases.settings
    lifetime = cases.get("lifetime")
    if "depreciation" in plant:
        years = len(np.trim_zeros(plant.values["depreciation"], "b"))
        yield CaseNote(
            "{plant} is still written off after its lifetime. Give a shorter depreciation.",
            (np.ceil(lifetime) < years) & (cases.get("tax_rate", 0.0) > 0),
        )
    if "credit_year" not in plant:
        yield CaseNote(
            "{plant} gets its investment_credit in year 0. For a later year, give credit_year.",
            cases.get("investment_credit", 0.0) > 0,
        )
    if "production_credit" in plant:
        yield CaseNote(
            f"the production_credit of {{plant}} ends after {CREDIT_YEARS:g} years. "
            "For support of another length, give price or variable_om by_year.",
            (lifetime > CREDIT_YEARS) & (cases.get("production_credit") != 0),
        )
    if "decommissioning" in plant:
        yield CaseNote(
            "{plant} never pays its decommissioning, as its lifetime is infinite.",
            (lifetime == np.inf) & (cases.get("decommissioning") != 0),
        )


def _refunds(cases: Cases, answers: Answers) -> Iterator[CaseNote]:
    """Yield the note on tax losses that are refunded by default, in any output's cash flows."""
    if "tax_losses" in cases.settings or not np.any(cases.get("tax_rate", 0.0)):
        return
    project = cases.arguments(METRICS["roi"].accepts)
    viewpoints = [project] if _AT_PRICE & answers.keys() else []
    if _AT_COST & answers.keys():
        cost = answers["lcoe"] if "lcoe" in answers else cases.metric("lcoe")
        viewpoints.append(project | {"price": np.where(np.isfinite(cost), cost, np.nan)})
    if OWNER_OUTPUTS & answers.keys():
        viewpoints.append(cases.arguments(METRICS["equity_irr"].accepts))
    refunded = False
    for arguments in viewpoints:
        refunded = refunded | (findings(arguments).least_tax < -ROUNDING)
    yield CaseNote(REFUNDED, refunded)
