"""Notes on what the outputs ``emissions`` and ``co2_price`` leave out."""

from collections.abc import Sequence

import numpy as np

from sweep.models.horizon.notes.markets import Markets
from sweep.models.horizon.notes.review import CLOSE, Review, has_effect
from sweep.models.horizon.planning.limits import GroupLimit


def check_carbon(review: Review, limits: Sequence[GroupLimit], markets: Markets | None) -> None:
    """Note the prices of CO2 that ``co2_price`` lacks, and purchases that count as clean."""
    plan = review.plan
    emission_limits = [limit.key for limit in limits if limit.quantity == "emissions"]
    taxed = [e for _, e in review.having("carbon_price") if has_effect(e, "carbon_price")]
    if not (emission_limits or taxed or markets):
        return
    capped = plan.co2_prices > CLOSE
    priced = capped  # (case, period): whether emitting costs anything, by any of the three ways
    for key in emission_limits:
        rows = review.system.limits.name == key
        binds = (np.abs(plan.shadow_price[:, rows]) > CLOSE).any(axis=1)
        review.flag(
            f"{key} binds, and its price is not in co2_price. Read it in the table limits.", binds
        )
        priced = priced | binds
    for entry in taxed:
        pays = review.read(entry, "carbon_price") > 0
        review.flag(
            "co2_price comes on top of carbon_price: a tonne costs their sum to avoid.",
            capped & pays,
        )
        priced = priced | pays
    if markets and priced.any():
        _check_purchases(review, markets, priced)


def _check_purchases(review: Review, markets: Markets, priced: np.ndarray) -> None:
    """Note purchases that emit nothing, in the periods in which emissions are ``priced``."""
    buys: dict[str, np.ndarray] = {}
    for market, entry in enumerate(review.inventory.markets):
        if "emission_factor" not in entry and not _is_fuel(review, entry.carrier):
            buys[entry.name] = buys.get(entry.name, False) | (priced & markets.buys(market))
    consequence = (
        "counts as free of emissions, while those of the system are limited or priced. For "
        "purchases that emit, give the market an emission_factor."
    )
    review.flag_together(
        f"what is bought in the market {{names}} {consequence}",
        f"what is bought in the markets {{names}} {consequence}",
        buys,
    )


def _is_fuel(review: Review, carrier: str) -> bool:
    """Return whether a carrier's emissions are counted at the converters that burn it."""
    users = (entry for entry in review.inventory.converters if entry.carrier == carrier)
    return any(has_effect(entry, "carbon_price") for entry in users)
