"""Keeps a loan that was sized once among a batch's values, so that it follows each case."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from sweep.cases.batch import Batch
from sweep.labelled.plant_arguments import OperatingYears

SIZING_TERMS = ("share", "amount", "dscr")  # the keys of a loan that set its debt


def with_fixed_loan(
    batch: Batch, plant: str, debt: np.ndarray, weights: np.ndarray | None, points: Any
) -> Batch:
    """Return the batch with the loan of the plant whose key is ``plant``.

    ``debt`` has one entry for each point, and ``points`` has each case's point. The ``weights`` of
    a sculpted loan's payments are (point, year).
    """
    columns = {f"{plant}: debt": debt}
    if weights is not None:
        columns |= {f"{plant}: weight {year}": each for year, each in enumerate(weights.T, 1)}
    by_case = {
        name: np.broadcast_to(column, len(batch)) if len(column) == 1 else column[points]
        for name, column in columns.items()
    }
    return replace(batch, values={**batch.values, **by_case})


def loan_in_batch(terms: Mapping[str, Any], batch: Batch, plant: str) -> dict[str, Any]:
    """Return the argument ``loan`` for a study's ``terms``, with any debt that the batch fixes."""

    def column(name: str) -> Any:
        """Return a column, or its one number if all cases share that, which is faster."""
        values = batch.values[f"{plant}: {name}"]
        return values[0] if values.strides == (0,) else values

    loan = {key: value for key, value in terms.items() if key != "sized"}
    if f"{plant}: debt" not in batch.values:
        return loan
    loan = {key: value for key, value in loan.items() if key not in SIZING_TERMS}
    loan["amount"] = column("debt")
    if "dscr" in terms:
        years = range(1, int(np.fmax.reduce(terms["years"], axis=None, initial=1)) + 1)
        loan["weights"] = OperatingYears(by_year={year: column(f"weight {year}") for year in years})
    return loan
