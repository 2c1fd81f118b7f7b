"""What ``emissions`` and ``co2_price`` leave out."""

from collections.abc import Sequence

import numpy as np

from sweep.models.horizon.notes.first_years import acts
from sweep.models.horizon.notes.review import CLOSE, Review
from sweep.models.horizon.planning.limits import GroupLimit


def check_carbon(review: Review, limits: Sequence[GroupLimit]) -> None:
    plan, names = review.plan, list(review.system.limits.name)
    emissions = [
        limit.key for limit in limits if limit.quantity == "emissions" and limit.key in names
    ]
    payers = [e for _, e in review.having("carbon_price") if acts(e, "carbon_price")]
    if not (emissions or payers or review.inventory.markets):
        return
    capped = priced = plan.co2_prices > CLOSE
    for key in emissions:
        binds = np.abs(plan.shadow_price[:, plan.system.limits.name == key]).max(axis=1) > CLOSE
        review.flag(
            f"{key} binds, and its price is not in co2_price. Read it in the table limits.", binds
        )
        priced = priced | binds
    for entry in payers:
        pays = review.read(entry, "carbon_price") > 0
        review.flag(
            "co2_price comes on top of carbon_price: a tonne costs their sum to avoid.",
            capped & pays,
        )
        priced = priced | pays
    flows, steps = review.system.flows, review.system.steps
    for at, entry in review.having("price"):
        bought = np.maximum(plan.dispatch[:, flows.component == at].sum(axis=1), 0.0)
        if not _emits_when_used(review, entry.carrier):
            review.flag(
                f"what is bought in the market {entry.name} counts as free of emissions, while "
                "those of the system are limited or priced. For purchases that emit, use a "
                "technology with a variable_om and an emission_factor.",
                priced & (np.maximum.reduceat(bought, steps.starts, axis=-1) > review.least),
            )


def _emits_when_used(review: Review, carrier: str) -> bool:
    """As a fuel does, whose emissions are those of the converters that burn it."""
    users = (entry for entry in review.inventory.converters if entry.carrier == carrier)
    return any(acts(entry, "carbon_price") for entry in users)
