"""Solve the sparse homogeneous equations on a step of the duals, by tearing (Kron 1963).

Each column whose reduced cost is held gives one equation. An equation with a single unknown dual
left determines that dual. When no equation has only one, a dual is *torn*: it is taken as a free
*parameter*, and substitution goes on in terms of it. Every dual's step thus becomes a short linear
combination of parameters. The few *leftover* equations tie the parameters to each other.
"""

from typing import NamedTuple

import numpy as np

from sweep.kernels.compiler.jit import kernel
from sweep.kernels.lp.basis import Sparse
from sweep.kernels.lp.least_norm import CANCELLATION

_STABLE_SHARE = 1e-3  # a pivot must be this share of the entries that it divides
# Tearing a dual that is in many equations unblocks the most. So duals are torn in sweeps, each of
# which takes only those that are in at least so many equations.
_SWEEP_DEGREES = (16, 3, 2, 1, 0)


class DualSteps(NamedTuple):
    """Each dual's step, as a sum of terms that are each a coefficient times a parameter."""

    begin: np.ndarray  # (dual,): its first term
    end: np.ndarray  # (dual,): one past its last term
    parameter: np.ndarray  # (term,): the torn dual that is its parameter
    coefficient: np.ndarray  # (term,)


@kernel
def tear(equations: Sparse, by_dual: Sparse, may_move: np.ndarray, max_terms: int) -> tuple:
    """Return the ``DualSteps``, the leftover equations, and whether ``max_terms`` were enough.

    ``equations`` and ``by_dual`` are the same matrix. A dual that may not move has no terms.
    """
    equation_count, duals = len(equations.start) - 1, len(may_move)
    begin, end = np.zeros(duals, np.uint32), np.zeros(duals, np.uint32)
    parameter, coefficient = np.empty(max_terms, np.uint32), np.empty(max_terms)
    steps = DualSteps(begin, end, parameter, coefficient)
    unknowns = np.empty(equation_count, np.int32)  # (equation,): its duals not yet expressed
    queue = np.empty(equation_count, np.uint32)  # the equations with one unknown
    leftover = np.empty(equation_count, np.int64)
    terms = queued = taken = leftover_count = 0
    for equation in range(equation_count):
        unknowns[equation] = equations.start[equation + 1] - equations.start[equation]
        if unknowns[equation] == 1:
            queue[queued] = equation
            queued += 1
    known = np.empty(duals, np.bool_)
    for i in range(duals):
        known[i] = not may_move[i]
    # (parameter,): the coefficient that is being summed, and the absolute sum of its parts
    total, magnitude = np.zeros(duals), np.zeros(duals)
    sweep = candidate = 0
    while True:  # Each turn expresses one more dual.
        dual = -1
        first_term = terms
        if taken < queued:
            equation = queue[taken]
            taken += 1
            pivot = largest = 0.0
            for entry in range(equations.start[equation], equations.start[equation + 1]):
                other, value = equations.place[entry], equations.value[entry]
                if not known[other]:
                    dual, pivot = int(other), value
                elif end[other] > begin[other]:
                    largest = max(largest, abs(value))
            if dual < 0 or abs(pivot) < _STABLE_SHARE * largest:
                if dual >= 0 or largest > 0:  # Otherwise the equation says only 0 = 0.
                    leftover[leftover_count] = equation
                    leftover_count += 1
                continue

            # Substitute the known duals, and collect the terms by parameter.
            for entry in range(equations.start[equation], equations.start[equation + 1]):
                other = equations.place[entry]
                for term in range(begin[other], end[other]):
                    torn = parameter[term]
                    part = coefficient[term] * equations.value[entry] / pivot
                    if magnitude[torn] == 0.0:
                        if terms == max_terms:
                            return steps, leftover[:0], False
                        parameter[terms] = torn
                        terms += 1
                    total[torn] -= part
                    magnitude[torn] += abs(part)
            collected = terms
            terms = first_term
            for term in range(first_term, collected):  # Keep the terms that have not cancelled.
                torn = parameter[term]
                parameter[terms], coefficient[terms] = torn, total[torn]
                terms += abs(total[torn]) > CANCELLATION * magnitude[torn]
                total[torn] = magnitude[torn] = 0.0
        else:
            while dual < 0 and sweep < len(_SWEEP_DEGREES):
                if candidate == duals:
                    candidate = 0
                    sweep += 1
                    continue
                degree = by_dual.start[candidate + 1] - by_dual.start[candidate]
                if not known[candidate] and degree >= _SWEEP_DEGREES[sweep]:
                    dual = candidate
                else:
                    candidate += 1
            if dual < 0 or terms == max_terms:
                return steps, leftover[:leftover_count], dual < 0
            parameter[terms], coefficient[terms] = dual, 1.0
            terms += 1
        begin[dual], end[dual] = first_term, terms
        known[dual] = True
        for entry in range(by_dual.start[dual], by_dual.start[dual + 1]):
            equation = by_dual.place[entry]
            unknowns[equation] -= 1
            if unknowns[equation] == 1:
                queue[queued] = equation
                queued += 1


@kernel
def add_dual(
    out: np.ndarray, steps: DualSteps, position: np.ndarray, dual: int, factor: float
) -> None:
    """Add ``factor`` times a dual's step to ``out``, which has a coefficient for each parameter.

    ``position`` gives each parameter's index in ``out``, or -1 to leave the parameter out.
    """
    for term in range(steps.begin[dual], steps.end[dual]):
        i = position[steps.parameter[term]]
        if i >= 0:
            total = out[i] + factor * steps.coefficient[term]
            out[i] = total if abs(total) > CANCELLATION * abs(out[i]) else 0.0


@kernel
def add_column(
    out: np.ndarray,
    steps: DualSteps,
    position: np.ndarray,
    columns: Sparse,
    column: int,
    sign: float,
) -> None:
    """Add ``sign`` times the step in what the duals pay a column, as ``add_dual`` does."""
    for entry in range(columns.start[column], columns.start[column + 1]):
        add_dual(out, steps, position, np.int64(columns.place[entry]), sign * columns.value[entry])
