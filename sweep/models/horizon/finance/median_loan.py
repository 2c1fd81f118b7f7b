"""``loan.sized = "once"`` for a project: the plan of the median inputs sets every draw's loan."""

from collections.abc import Iterator, Mapping
from copy import copy

import numpy as np

from sweep.cases.batch import Batch
from sweep.cases.medians import at_medians
from sweep.kernels.plant import equity
from sweep.kernels.plant.description import Loan
from sweep.kernels.plant.flows import Path
from sweep.kernels.plant.listed import ListedPlant
from sweep.models.base import Model

_DEBT = "the median's debt"
_MOST_KEPT = 64  # answers; the batches of one grid point follow each other, so few are needed


class MedianLoan:
    """Sizes the loan of a project whose horizon has so many ``years``.

    The median inputs go through a copy of the model that has the loan's terms as further outputs.
    So their plan is made as any case's is, under ``commit`` for example.
    """

    def __init__(self, years: int) -> None:
        # A sculpted loan has a weight for each year. The last is 0, and holds after the horizon.
        self._weights = {year: f"the median's weight {year}" for year in range(1, years + 2)}
        self._answers: dict[tuple, Mapping[str, np.ndarray]] = {}

    def is_asked_by(self, model: Model) -> bool:
        """Return whether a model is the copy that evaluates the median inputs."""
        return _DEBT in model.outputs

    def terms(self, project: ListedPlant) -> Iterator[tuple[str, np.ndarray]]:
        """Yield that copy's further outputs, for the projects of the median inputs."""
        yield _DEBT, equity.debt(project)
        weights = equity.sculpting_weights(project, len(self._weights))
        yield from zip(self._weights.values(), weights.T, strict=True)

    def given_to(self, project: ListedPlant, batch: Batch, model: Model) -> ListedPlant:
        """Return the projects of a batch with the debt and the schedule of the median inputs."""
        medians, points = at_medians(batch)
        answers = self._evaluated(medians, model)
        loan = project.loan
        assert loan is not None
        fixed = Loan(loan.rate, loan.years, None, answers[_DEBT][0, points], None, loan.repayment)
        if loan.dscr is not None:
            weights = tuple(answers[name][0, points] for name in self._weights.values())
            fixed = fixed._replace(weights=Path(tuple(self._weights), weights, start=1.0))
        return project.changed(loan=fixed)

    def _evaluated(self, medians: Batch, model: Model) -> Mapping[str, np.ndarray]:
        key = tuple((name, values.tobytes()) for name, values in medians.values.items())
        if (answers := self._answers.get(key)) is None:
            sizer = copy(model)
            sizer.outputs = {**model.outputs, **dict.fromkeys((_DEBT, *self._weights.values()), "")}
            answers = sizer.evaluate(medians).outputs
            if len(self._answers) >= _MOST_KEPT:
                self._answers.clear()
            self._answers[key] = answers
        return answers
