"""Choose among the optimal duals of many LPs of one pattern, and prove each choice."""

from typing import NamedTuple

import numpy as np

from sweep.kernels.compiler.jit import kernel
from sweep.kernels.lp.certificate import add_products, verdict
from sweep.kernels.lp.dual_face import MOVED, STAYS, TOO_LARGE, UNIQUE, Face, describe, least_duals

REFUTED = 3  # beside the ends of ``least_duals``: the certificate refused the new duals


class Optima(NamedTuple):
    """Each array has a row for each case, or one for all."""

    entries: np.ndarray
    cost: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    row_lower: np.ndarray
    row_upper: np.ndarray
    values: np.ndarray
    units: np.ndarray  # of a value, of a cost, and the cost that a gap is at least a share of
    weights: np.ndarray  # for each rule in turn, by row


@kernel
def level_in_turn(
    row: np.ndarray,
    column: np.ndarray,
    lps: Optima,
    duals: np.ndarray,
    work: np.ndarray,
    first_matters: bool,
    most_gap: float,
) -> np.ndarray:
    """Replace ``duals`` in each case that is given some ``work``, and return how each ended.

    Each rule makes the sum of its (weight × dual)² least, and holds those duals for the next.
    Unless the ``first_matters``, a case is left alone if the duals of the last rule are unique.
    """
    count, size = lps.values.shape[1], duals.shape[1]
    ends = np.zeros(len(duals), np.uint8)
    asks = np.empty(count + size, np.int8)
    face = Face(asks, np.empty(count + size), np.empty(count + size), np.empty(size))
    for case in range(len(duals)):
        if not work[case] > 0:
            continue
        entries, values, weights = _of(lps.entries, case), lps.values[case], _of(lps.weights, case)
        lp = _of(lps.cost, case), _of(lps.lower, case), _of(lps.upper, case)
        bounds = _of(lps.row_lower, case), _of(lps.row_upper, case)
        unit, unit_cost, least = lps.units[case, 0], lps.units[case, 1], lps.units[case, 2]
        found, moves, rules = duals[case].copy(), np.ones(size, np.bool_), len(weights) // size
        for rule in range(rules + 1):  # and then the proof
            weight, wanted = weights[rule * size : (rule + 1) * size], False
            for at in range(len(weight)):
                wanted |= moves[at] and weight[at] > 0
            if not (wanted or (rule == rules and ends[case] == MOVED)):
                continue
            by_row, by_column = np.zeros((size, 3)), np.zeros((count, 2))
            matrix = row[None, :], column[None, :], entries[None, :]
            add_products(*matrix, values, found, by_row, by_column)
            evidence = (by_row, by_column, *lp, *bounds, values, found, unit, unit_cost)
            if rule == rules:
                feasible, gap, turnover = verdict(*evidence)
                if feasible and abs(gap) <= most_gap * (turnover + least):
                    for at in range(size):
                        duals[case, at] = found[at]
                else:
                    ends[case] = REFUTED
                break
            describe(*evidence, face)
            for earlier in range(rule):
                for at in range(size):
                    if weights[earlier * size + at] > 0:
                        asks[count + at] = STAYS
            watched = weight if first_matters else weights[(rules - 1) * size :]
            end = least_duals(row, column, entries, face, weight, watched, found, moves, work[case])
            if end != UNIQUE:
                ends[case] = end
            if end == TOO_LARGE:
                break
    return ends


@kernel
def _of(array: np.ndarray, case: int) -> np.ndarray:
    return array[min(case, len(array) - 1)]
