"""The notes on negative prices, and on the energy that a plan burns because of them."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import TypeVar

import numpy as np

from sweep.models.horizon.notes.burning import Burner, burnt_energy
from sweep.models.horizon.notes.price_causes import Cause, Motive, forced_surplus, price_causes
from sweep.models.horizon.notes.review import PlanReview, listed
from sweep.scenarios.series import Series

_Key = TypeVar("_Key")

# What each kind of burner does, said of one and of several.
_BURNING = {
    "storage": ("{} charges and discharges at once", "{} charge and discharge at once"),
    "line": ("line {} sends power both ways at once", "lines {} send power both ways at once"),
    "pair": ("{} undo each other at once", "the pairs {} undo each other at once"),
}
_SHARE_REMEDY = (
    'A "share" counts all that is generated, even what is then lost. With quantity = '
    '"share_of_demand", wasted energy does not help to meet the limit.'
)


def check_negative_prices(review: PlanReview, shares: Collection[str] = ()) -> None:
    """Note burnt energy with its cause, and the negative prices that a user would not expect.

    ``shares`` are the keys of the limits on a share of generation.
    """
    system = review.system
    price = review.plan.price
    can_burn = len(system.ports) > len(system.components)  # some component has two ports
    if not (can_burn or shares):
        return
    negative = price < -review.negligible_price
    surplus = negative
    zero = np.abs(price) <= review.negligible_price
    if can_burn and zero.any() and _may_force_supply(review) and burnt_energy(review, zero):
        surplus = negative | forced_surplus(review, zero)
    if not (surplus.any() or _has_paid_store(review)):
        return
    named = _note_burning(review, surplus, shares)
    # In a network, a bus for CO2 is meant to have a negative price, so by-products get no note.
    if not system.from_network and (shares or _has_by_products(review)):
        # A cause that a case's note on burning names gets no second note in that case.
        causes = price_causes(review, negative)
        unnamed = {
            cause: cases & ~named.get(cause.words, np.False_) for cause, cases in causes.items()
        }
        for present, cases in _cases_alike(unnamed):
            for note in _price_notes(present, shares):
                review.flag(note, cases)


def _note_burning(
    review: PlanReview, surplus: np.ndarray, shares: Collection[str]
) -> dict[str, np.ndarray]:
    """Raise one note in each case that burns energy. Return the cases in which each cause is named.

    ``surplus`` says where it pays to be rid of energy, as (case, bus, step).
    """
    burnt = burnt_energy(review, surplus)
    if not burnt:
        return {}
    most_in_a_year = np.sum(list(burnt.values()), axis=0).max(axis=1)
    findings: dict[Burner | Cause, np.ndarray] = {}
    findings.update((burner, review.in_cases(energy)) for burner, energy in burnt.items())
    findings.update(price_causes(review, surplus).items())
    named: dict[str, np.ndarray] = {}
    for present, cases in _cases_alike(findings):
        burners = [each for each in present if isinstance(each, Burner)]
        if not burners:
            continue
        causes = [each for each in present if isinstance(each, Cause)]
        causes = _causes_of_burning(review, burners, causes)
        review.flag(_burning_note(review, burners, causes, shares), cases, most_in_a_year)
        for cause in causes:
            named[cause.words] = named.get(cause.words, False) | cases
    return named


def _has_by_products(review: PlanReview) -> bool:
    """Return whether some converter has more than an input and one output."""
    return bool((np.bincount(review.system.ports.column) > 2).any())


def _may_force_supply(review: PlanReview) -> bool:
    """Return whether the system has anything that could make a surplus worth supplying.

    Most studies have zero prices only from curtailment, and this spares them a search.
    """
    system = review.system
    flows = system.flows
    is_plant = system.kind_of(flows) != "market"  # a market's lower bound is what it can sell
    if (flows.lower.nonzero & is_plant).any() or len(flows.ramped) or _has_by_products(review):
        return True
    if len(flows.setpoint.rows_unlike(np.nan)) or not system.limits.co2.all():
        return True
    if system.units is not None or system.timed_limits is not None:
        return True
    series = (flows.cost, flows.emission_factor, system.buses.demand)
    return any(_may_be_negative(each) for each in series)


def _may_be_negative(series: Series) -> bool:
    """Return whether a series has a negative part, without working out all its steps."""
    shapes = series.shapes
    if shapes is None:
        return bool((series.base < 0).any())
    parts = (series.base, shapes.factor, shapes.profiles[..., shapes.profile, :])
    return any((part < 0).any() for part in parts)


def _has_paid_store(review: PlanReview) -> bool:
    """Return whether a store may be paid to run, which makes it burn energy at any price."""
    system = review.system
    cost = system.flows.cost
    if not (len(system.levels) and _may_be_negative(cost)):
        return False
    return bool((cost.by_step(system.steps)[..., system.feeds.column, :] < 0).any())


def _cases_alike(where: Mapping[_Key, np.ndarray]) -> Iterator[tuple[list[_Key], np.ndarray]]:
    """Yield each set of keys that hold together in some case, with a mask of those cases.

    A note that is worded for such a set does not depend on the other cases of the batch.
    """
    if not where:
        return
    holds = np.array(list(where.values())).T
    for pattern in np.unique(holds, axis=0):
        keys = [key for key, present in zip(where, pattern, strict=True) if present]
        yield keys, (holds == pattern).all(axis=1)


def _causes_of_burning(
    review: PlanReview, burners: Sequence[Burner], causes: Sequence[Cause]
) -> list[Cause]:
    """Return the causes on the burners' carriers, or else those that a converter may pass on."""
    carriers = {burner.carrier for burner in burners}
    direct = [cause for cause in causes if cause.carrier in carriers]
    if direct or not review.system.from_network:
        return direct or list(causes)
    return [cause for cause in causes if cause.motive is not Motive.BY_PRODUCT]


def _burning_note(
    review: PlanReview, burners: Sequence[Burner], causes: Sequence[Cause], shares: Collection[str]
) -> str:
    """Return the note that says what burns energy, why, and what to do about it."""
    actions = []
    for kind, (one, several) in _BURNING.items():
        names = sorted({burner.name for burner in burners if burner.kind == kind})
        if names:
            actions.append((one if len(names) == 1 else several).format(listed(names)))
    is_singular = len({burner.name for burner in burners}) == 1 and burners[0].kind != "pair"
    verb = "burns" if is_singular else "burn"
    reasons = sorted({cause.words for cause in causes})
    because = f", because of {listed(reasons)}" if reasons else ""

    remedies = sorted({_remedy(review, cause, shares) for cause in causes} - {""})
    if not remedies and any(burner.kind != "line" for burner in burners):
        key = "marginal_cost" if review.system.from_network else "variable_om"
        remedies = [f"A higher {key} on what burns the energy makes that dearer."]
    return " ".join(
        [
            f"{', '.join(actions)}, and so {verb} {review.up_to}{{amount}} MWh a year.",
            f"That is the optimum, since it pays to be rid of energy{because}.",
            *remedies,
        ]
    )


def _price_notes(causes: Sequence[Cause], shares: Collection[str]) -> Iterator[str]:
    """Yield the notes on negative prices that come from a share or from a by-product.

    Other causes, such as a negative cost, are plain from the study itself.
    """
    for cause in causes:
        if cause.motive is Motive.LIMIT and cause.name in shares:
            yield (
                f"{cause.carrier} has a negative price at times, because more generation helps to "
                f"meet {cause.name}. {_SHARE_REMEDY}"
            )
    by_products = [cause for cause in causes if cause.motive is Motive.BY_PRODUCT]
    for carrier in sorted({cause.carrier for cause in by_products}):
        makers = sorted(cause.name for cause in by_products if cause.carrier == carrier)
        yield (
            f"{carrier} has a negative price at times, since all that {listed(makers)} gives of it "
            f"must be taken. {_disposal(carrier)}"
        )


def _remedy(review: PlanReview, cause: Cause, shares: Collection[str]) -> str:
    """Return how to remove a cause of burning, or "" if there is no particular way."""
    if cause.motive is Motive.LIMIT and cause.name in shares:
        return _SHARE_REMEDY
    if cause.motive is Motive.BY_PRODUCT and not review.system.from_network:
        return _disposal(cause.carrier)
    return ""


def _disposal(carrier: str) -> str:
    return f'To let a surplus go, add a converter with from = "{carrier}" and to = {{}}.'
