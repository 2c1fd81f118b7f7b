"""The extensive form: one LP for the mean cost of a few futures with many time steps.

Cuts learn a nearly smooth cost slowly. But the futures' steps can be laid end to end, as if they
were periods, and are then joined only by the committed builds. That is the shape which the interior
point method takes, in about the time of solving each future twice.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sweep.scenarios.certificate import GAP
from sweep.scenarios.commitment.master import FutureLP
from sweep.scenarios.interior.attempts import InteriorSession
from sweep.scenarios.interior.solver import Request
from sweep.scenarios.programme import Blocks, Matrix, Programme
from sweep.scenarios.solution import Status


class MeanOptimum(NamedTuple):
    """The builds with the least mean cost, and a proven bound below that cost."""

    builds: np.ndarray
    bound: float


def least_mean_cost(
    futures: Sequence[FutureLP], counts: np.ndarray, weights: np.ndarray, deadline: float
) -> MeanOptimum | None:
    """Return the optimum, or None if the futures' LPs are unlike or the method proves nothing.

    ``counts`` has the number of time steps in each period of each future, one after another. The
    ``weights`` add up to 1, and each future must have every committed build.
    """
    if any(_outline(future) != _outline(futures[0]) for future in futures):
        return None
    # With weights of about 1, costs are as large as in one future.
    lp, shared = _joined(futures, weights * len(futures))
    waste = np.zeros(len(lp.cost))
    waste[shared] = 1.0
    solution = InteriorSession().optimum(lp, counts, Request(deadline, waste))
    if solution.status != Status.OK:
        return None
    builds = np.zeros(len(shared))
    builds[futures[0].builds] = solution.values[shared]
    gross_cost = np.abs(lp.cost * solution.values).sum() + abs(lp.offset)
    return MeanOptimum(builds, float(solution.objective - GAP * gross_cost) / len(futures))


def _outline(future: FutureLP) -> list:
    """Return all that the futures must share: their blocks, but for the number of steps."""
    lp = future.programme
    blocks = [
        (name, [size for axis, size in block.axes.items() if axis != "step"])
        for name, block in (*lp.columns.items(), *lp.rows.items())
    ]
    return [blocks, future.columns.tolist(), future.builds.tolist()]


def _joined(futures: Sequence[FutureLP], weights: np.ndarray) -> tuple[Programme, np.ndarray]:
    """Return the LP of the weighted sum of the futures' costs, and its committed columns."""
    lps = [future.programme for future in futures]
    columns, column_maps = _joined_blocks([lp.columns for lp in lps])
    rows, row_maps = _joined_blocks([lp.rows for lp in lps])
    shared = column_maps[0][futures[0].columns]
    cost = np.zeros(columns.count)
    lower, upper = np.full(columns.count, -np.inf), np.full(columns.count, np.inf)
    row_lower, row_upper = np.empty(rows.count), np.empty(rows.count)
    for number, (lp, column, row) in enumerate(zip(lps, column_maps, row_maps, strict=True)):
        if number > 0:  # This future uses the first one's builds, and its own are fixed at zero.
            committed = futures[number].columns
            lower[column[committed]] = upper[column[committed]] = 0.0
            column[committed] = shared
        cost[column] += weights[number] * lp.cost
        lower[column] = np.maximum(lower[column], lp.lower)
        upper[column] = np.minimum(upper[column], lp.upper)
        row_lower[row] = lp.row_lower
        row_upper[row] = lp.row_upper
    matrix = Matrix(
        (rows.count, columns.count),
        np.concatenate([row[lp.matrix.row] for lp, row in zip(lps, row_maps, strict=True)]),
        np.concatenate([to[lp.matrix.column] for lp, to in zip(lps, column_maps, strict=True)]),
        np.concatenate([lp.matrix.value for lp in lps]),
    )
    offset = np.asarray(weights @ [lp.offset for lp in lps])
    power = np.asarray(max(float(lp.power) for lp in lps))
    bounds = lower, upper, row_lower, row_upper
    return Programme(columns, rows, matrix, cost, *bounds, offset, power), shared


def _joined_blocks(parts: list[Blocks]) -> tuple[Blocks, list[np.ndarray]]:
    """Return blocks that hold all the ``parts``, and for each part the new number of each member.

    A block with time steps gets those of all parts. Any other gets a copy for each part.
    """
    joined = Blocks()
    maps = [np.empty(part.count, np.int32) for part in parts]
    for name, first in parts[0].items():
        if "step" in first.axes:
            ends = np.cumsum([part[name].axes["step"] for part in parts])
            block = joined.add(name, {**first.axes, "step": int(ends[-1])})
            pieces = np.split(block.index, ends[:-1], axis=list(first.axes).index("step"))
        else:
            pieces = list(joined.add(name, {"future": len(parts), **first.axes}).index)
        for part, numbers, piece in zip(parts, maps, pieces, strict=True):
            part[name].of(numbers)[...] = piece
    return joined, maps
