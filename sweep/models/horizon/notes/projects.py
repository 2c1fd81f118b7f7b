"""Notes on the conventions of tariffs and contracts, where they change the answer."""

import numpy as np

from sweep.models.horizon.notes.review import Review
from sweep.models.horizon.projects.accounts import item_totals


def check_project_prices(review: Review) -> None:
    """Raise the notes of a system that has price items."""
    _check_sell_prices(review)
    _check_contract_terms(review)


def _check_sell_prices(review: Review) -> None:
    """Note sales that would have earned more than a purchase costs in the same step."""
    for name, _, forgone in item_totals(review.plan, "forgone"):
        items = review.system.price_items
        cuts = items.price.select(np.flatnonzero((items.kind == "forgone") & (items.name == name)))
        is_cut = np.atleast_2d((cuts.by_step(review.system.steps) > 0).any(axis=-1))
        review.flag(
            f"the sell price of the market {name} is at times above its buy price with all fees. "
            "A meter cannot buy and sell at once, so sales earn only that buy price in those "
            f"steps. This leaves out {review.up_to}{{amount}} a year that the plan's sales would "
            "earn, and a plan that sold more then might do better still. If there are two meters, "
            "describe two one-way markets.",
            is_cut & np.isfinite(review.plan.total_cost)[:, None],
            forgone.max(axis=1),
        )


def _check_contract_terms(review: Review) -> None:
    """Note a contract whose term does not start when its plants are built."""
    for contract in review.inventory.contracts:
        if "years" not in contract:
            continue
        for component, plant in enumerate(review.inventory.parts):
            if plant.buildable and plant.name in contract.values["technologies"]:
                built_later = review.built(component)[:, 1:].sum(axis=1) > 0
                review.flag(
                    f"{contract.key}.years counts from {review.periods.year[0]} for all of "
                    f"{plant.name}, and not from the year in which each plant is built. To give a "
                    "plant its full term, list it under existing in a technology that the plan "
                    "cannot build.",
                    (built_later | bool(plant.existing)) & review.used[:, component].any(axis=1),
                )
