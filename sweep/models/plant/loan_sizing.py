"""``loan.sized = "once"``: a plant's debt is set at the median inputs, and holds in every draw."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from sweep.cases.batch import Batch
from sweep.cases.medians import at_medians
from sweep.kernels.plant.flows import largest
from sweep.labelled.equity import sculpting_weights
from sweep.labelled.plant_options import METRICS
from sweep.models.plant.cases import Cases
from sweep.models.plant.fixed_loans import with_fixed_loan
from sweep.resolver import Component


def is_sized_once(settings: Component) -> bool:
    return settings.values.get("loan.sized") == "once"


def with_sized_loans(
    plants: Sequence[Component], batch: Batch, complete: Callable[[Batch], Batch]
) -> Batch:
    """Return the batch with the loan of each plant that is sized once.

    ``complete`` adds to a batch the values that the model derives from its inputs.
    """
    plants = [plant for plant in plants if is_sized_once(plant)]
    if not (plants and batch.medians):
        return batch
    medians, points = at_medians(batch)
    medians = complete(medians)
    for plant in plants:
        batch = with_loan_of(Cases(plant, medians), Cases(plant, batch), batch, points)
    return batch


def with_loan_of(medians: Cases, drawn: Cases, batch: Batch, points: Any) -> Batch:
    """Return the batch of the ``drawn`` cases, each with the loan of its point in ``medians``."""
    count = points[-1] + 1
    debt = np.broadcast_to(medians.metric("debt"), count)
    weights = None
    if "dscr" in medians.loan:
        years = max(int(largest(drawn.get("loan.years"))), 1)
        weights = sculpting_weights(medians.arguments(METRICS["debt"].accepts), years)
        weights = np.broadcast_to(weights, (count, years))
    return with_fixed_loan(batch, medians.settings.key, debt, weights, points)
