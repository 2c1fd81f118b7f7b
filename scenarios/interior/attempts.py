"""Give the interior point method any LP that is built on a system's time steps."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from sweep.scenarios.highs import refusal
from sweep.scenarios.interior.answers import Answer
from sweep.scenarios.interior.pattern import UnknownShape
from sweep.scenarios.interior.presolve import Presolved
from sweep.scenarios.interior.solver import Request, Solver
from sweep.scenarios.programme import Programme
from sweep.scenarios.solution import Solution, Status


class InteriorSession:
    """Solves one LP after another, and keeps its layout and a warm start while they fit.

    In its methods, ``counts`` has the number of time steps in each period.
    """

    def __init__(self) -> None:
        self.solver: Solver | None = None

    def attempts(self, lp: Programme, counts: np.ndarray, request: Request) -> Iterator[Answer]:
        """Yield the answer of a quick solve, and then that of a slower but surer one.

        Raises UnknownShape if the LP does not suit the method.
        """
        presolved = Presolved(lp)
        if self.solver is None or not self.solver.layout.fits(presolved.programme, counts):
            self.solver = None  # Free the old solver's memory before the new one takes its own.
            self.solver = Solver(presolved.programme, counts)
        for plain in False, True:
            yield self.solver.solve(presolved, request, plain)

    def optimum(self, lp: Programme, counts: np.ndarray, request: Request) -> Solution:
        """Return a certified optimum, or a failure with the status TIME_LIMIT or UNSOLVED."""
        with suppress(UnknownShape):
            for answer in () if refusal(lp) else self.attempts(lp, counts, request):
                if answer.status == Status.OK:
                    objective = float((lp.cost * answer.values).sum() + lp.offset)
                    return Solution(Status.OK, answer.values, answer.duals, objective)
                if answer.status == Status.TIME_LIMIT:
                    return Solution.failed(Status.TIME_LIMIT, lp.matrix.shape)
        return Solution.failed(Status.UNSOLVED, lp.matrix.shape)
