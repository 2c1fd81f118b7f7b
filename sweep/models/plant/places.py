"""Where a plant's failed cases rank among the cases that have an answer.

A failed case's *place* is LOWEST, HIGHEST, or NaN if it cannot be told.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np

from sweep.cases.batch import Batch
from sweep.labelled import equity, plant
from sweep.labelled.plant_options import CAPEX, METRICS, OUTPUT
from sweep.models.base import HIGHEST, LOWEST
from sweep.models.plant.cases import Cases
from sweep.resolver import Component
from sweep.vocabulary import GAINS

# Without a root, the NPV has one sign at every rate. At this one even an endless life converges.
_ANY_RATE = 1.0


# 1 if more of an input helps a profitable plant, and -1 if it harms it.
_HELPS = dict.fromkeys(("price", "lifetime", *OUTPUT), 1) | dict.fromkeys(
    (*CAPEX, "fixed_om", "variable_om", "rate", "equity_rate", "debt_rate", "degradation"), -1
)
# 1 if more of an output is good, and -1 if it is bad.
_GOOD = dict.fromkeys(GAINS, 1) | dict.fromkeys(("payback", "discounted_payback"), -1)


def trend(key: str, output: str) -> int:
    """Return 1 if an input raises a profitable plant's output, -1 if it lowers it, else 0.

    A search uses this when no value meets its target. It cannot go by the nearest miss: a plant
    that loses money on each MWh comes nearest by standing still, which is no cure.
    """
    option = key.split(".", 2 if key.startswith("technologies.") else 1)[-1]
    return _HELPS.get(option, 0) * _GOOD.get(output, 0)


def _rate_of_return(name: str, cases: Cases, _: Cases | None) -> np.ndarray:
    """Rank a plant lowest if it loses money at every rate, and highest if it always gains."""
    # The sign does not depend on the capacity, unless the debt is an amount of money.
    has_amount = name == "equity_irr" and cases.loan and "amount" in cases.loan
    unused = ("rate",) if has_amount else ("rate", "capacity")
    keys = [key for key in METRICS[name].accepts if key not in unused]
    value = (plant.npv if name == "roi" else equity.equity_npv)(
        **cases.arguments(keys), rate=_ANY_RATE
    )
    return np.select([np.less(value, 0), np.greater(value, 0)], [LOWEST, HIGHEST], np.nan)


def _abatement_cost(cases: Cases, reference: Cases | None) -> np.ndarray:
    """Rank a plant highest if it is dearer and no cleaner: no carbon price makes it pay."""
    from_keys = cases.get("reference_lcoe"), cases.get("reference_emission_factor")
    other_cost, other_carbon = from_keys if reference is None else reference.cost_and_carbon
    cost, carbon = cases.cost_and_carbon
    return np.where((cost > other_cost) & (carbon >= other_carbon), HIGHEST, np.nan)


def _cover_ratio(cases: Cases, _: Cases | None) -> np.ndarray:
    """Rank a plant lowest if it cannot borrow, so that it passes no threshold of cover."""
    debt = equity.findings(cases.arguments(METRICS["min_dscr"].accepts)).debt_wanted
    return np.where(debt == 0, LOWEST, np.nan)


# For each output, a function of the cases in which it is NaN and of their reference technology,
# which returns the places of those cases.
PLACES: dict[str, Callable[[Cases, Cases | None], np.ndarray]] = {
    "roi": partial(_rate_of_return, "roi"),
    "equity_irr": partial(_rate_of_return, "equity_irr"),
    "min_dscr": _cover_ratio,
    "abatement_cost": _abatement_cost,
}


def places(
    outputs: Mapping[str, np.ndarray],
    plants: Sequence[Component],
    reference: int | None,
    batch: Batch,
) -> dict[str, np.ndarray]:
    """Return the places of the failed cases, for each output that has any.

    Only the cases that failed are evaluated again. ``reference`` is the reference technology's row.
    """
    by_output: dict[str, np.ndarray] = {}
    for name in PLACES.keys() & outputs.keys():
        failed = np.isnan(outputs[name])
        for row in np.flatnonzero(failed.any(axis=1)).tolist():
            if name not in by_output:
                by_output[name] = np.full(failed.shape, np.nan)
            failed_batch = batch.select(failed[row])
            other = None if reference is None else Cases(plants[reference], failed_batch)
            by_output[name][row, failed[row]] = PLACES[name](
                Cases(plants[row], failed_batch), other
            )
    return by_output
