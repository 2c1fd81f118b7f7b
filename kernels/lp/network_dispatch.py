"""Least-cost dispatch of a network with fixed capacities, one time step after another.

Each step is a small LP with one row for each node. For each MW, column ``j`` delivers ``gain[j]``
to the node ``to[j]`` and, if it is a flow, draws that MW from ``source[j]``. Every column lies
between zero and a finite bound, so any basis can be made dual feasible. The steps of a group differ
only in their bounds and demands, so the dual simplex method goes from one step's optimum to the
next in a pivot or two. The basis has a dense inverse. At one node this is the merit order.
"""

import numpy as np

from sweep.kernels.compiler.jit import kernel

_AT_ZERO, _BASIC, _AT_BOUND = -1, 0, 1  # the status of a column, which also serves as a sign
_PIVOTS_BEFORE_RESTART = 500  # which limits the rounding errors that gather in the inverse
_PIVOTS_PER_COLUMN = 20  # a step that takes more is cycling
_SMALLEST_PIVOT = 1e-9  # the entries are gains, of about 1
_HASH_MULTIPLIER = 1000003  # a prime


@kernel
def dispatch_network(
    members: np.ndarray,
    starts: np.ndarray,
    weight: np.ndarray,
    profile: np.ndarray,
    chosen: np.ndarray,
    cost: np.ndarray,
    size: np.ndarray,
    power: np.ndarray,
    energy: np.ndarray,
    label: np.ndarray,
    to: np.ndarray,
    source: np.ndarray,
    gain: np.ndarray,
    nodes: int,
    price_tolerance: float,
    power_tolerance: float,
) -> None:
    """Dispatch each step of the ``chosen`` groups, as ``partition.dispatch_by_merit`` does.

    The columns are the plants, then each node's lost load, and then the flows. ``profile`` has no
    columns for flows, and ``source`` is -1 for all but flows. ``gain`` is shaped (group, column).
    Steps with the same prices, to within ``price_tolerance``, get the same label. Bounds hold to
    within ``power_tolerance``, in MW. A step that cannot be solved has NaN in its ``power``.
    """
    columns, with_profile = cost.shape[1], profile.shape[1]
    first_lost_load = with_profile - nodes
    inverse, basic = np.empty((nodes, nodes)), np.empty(nodes, np.int64)
    status = np.empty(columns, np.int64)
    reduced, bound, pivot_row = np.empty(columns), np.empty(columns), np.empty(columns)
    net_demand, basic_value, pivot_column = np.empty(nodes), np.empty(nodes), np.empty(nodes)
    for group in chosen:
        costs, gains = cost[group], gain[group]
        pivots = _PIVOTS_BEFORE_RESTART  # A new group has new costs, and so needs a new start.
        price_hash = 0
        for place in range(starts[group], starts[group + 1]):
            step = members[place]
            basis_changed = False
            if pivots >= _PIVOTS_BEFORE_RESTART:
                _restart(costs, to, source, gains, first_lost_load, inverse, basic, status, reduced)
                pivots = 0
                basis_changed = True
            for j in range(columns):
                bound[j] = size[group, j] * (profile[step, j] if j < with_profile else 1.0)

            solved = False
            for _ in range(_PIVOTS_PER_COLUMN * columns):
                # The basic columns must meet the demand that the others leave.
                for node in range(nodes):
                    net_demand[node] = profile[step, first_lost_load + node]
                for j in range(columns):
                    if status[j] == _AT_BOUND:
                        net_demand[to[j]] -= gains[j] * bound[j]
                        if source[j] >= 0:
                            net_demand[source[j]] += bound[j]
                leaving, worst = -1, power_tolerance
                for i in range(nodes):
                    value = 0.0
                    for node in range(nodes):
                        value += inverse[i, node] * net_demand[node]
                    basic_value[i] = value
                    outside = max(-value, value - bound[basic[i]])
                    if outside > worst:
                        leaving, worst = i, outside
                if leaving < 0:
                    solved = True
                    break
                new_status = _AT_BOUND if basic_value[leaving] > 0 else _AT_ZERO
                pivots += 1
                basis_changed = True
                if not _pivot(
                    leaving,
                    new_status,
                    to,
                    source,
                    gains,
                    inverse,
                    basic,
                    status,
                    reduced,
                    pivot_row,
                    pivot_column,
                ):
                    break

            for j in range(columns):
                power[step, j] = bound[j] if status[j] == _AT_BOUND else 0.0
            for i in range(nodes):
                clipped = min(max(basic_value[i], 0.0), bound[basic[i]])
                power[step, basic[i]] = clipped if solved else np.nan
            for j in range(columns):
                energy[group, j] += weight[step] * power[step, j]
            if basis_changed:  # The signs of the reduced costs identify the prices.
                price_hash = 0
                for j in range(columns):
                    positive, negative = reduced[j] > price_tolerance, reduced[j] < -price_tolerance
                    price_hash = price_hash * _HASH_MULTIPLIER + positive - negative
            label[step] = price_hash
            if not solved:
                pivots = _PIVOTS_BEFORE_RESTART


@kernel
def _restart(
    cost: np.ndarray,
    to: np.ndarray,
    source: np.ndarray,
    gain: np.ndarray,
    first_lost_load: int,
    inverse: np.ndarray,
    basic: np.ndarray,
    status: np.ndarray,
    reduced: np.ndarray,
) -> None:
    """Set up the basis in which lost load sets every price, and whose inverse is the identity."""
    for j in range(len(cost)):
        reduced[j] = cost[j] - gain[j] * cost[first_lost_load + to[j]]
        if source[j] >= 0:
            reduced[j] += cost[first_lost_load + source[j]]
        status[j] = _AT_BOUND if reduced[j] < 0 else _AT_ZERO
    for i in range(len(basic)):
        basic[i] = first_lost_load + i
        status[first_lost_load + i] = _BASIC
        for node in range(len(basic)):
            inverse[i, node] = i == node


@kernel
def _pivot(
    leaving: int,
    new_status: int,
    to: np.ndarray,
    source: np.ndarray,
    gain: np.ndarray,
    inverse: np.ndarray,
    basic: np.ndarray,
    status: np.ndarray,
    reduced: np.ndarray,
    row: np.ndarray,
    column: np.ndarray,
) -> bool:
    """Make one pivot of the dual simplex method. Return False if no column can enter.

    The column that is basic in the row ``leaving`` gets ``new_status``, and the cheapest column
    that can make up for it enters. ``row`` and ``column`` are work space for the tableau's.
    """
    entering, least_ratio = -1, np.inf
    for j in range(len(status)):
        row[j] = _tableau_entry(inverse, leaving, to[j], source[j], gain[j])
        if new_status * status[j] * row[j] < -_SMALLEST_PIVOT:
            ratio = abs(reduced[j] / row[j])
            if ratio < least_ratio:
                entering, least_ratio = j, ratio
    if entering < 0:
        return False
    dual_step = reduced[entering] / row[entering]
    for j in range(len(status)):
        reduced[j] -= dual_step * row[j]
    for i in range(len(basic)):
        column[i] = _tableau_entry(inverse, i, to[entering], source[entering], gain[entering])
    for node in range(len(basic)):
        scaled = inverse[leaving, node] / row[entering]
        if scaled != 0.0:
            for i in range(len(basic)):
                inverse[i, node] -= column[i] * scaled
            inverse[leaving, node] = scaled
    status[basic[leaving]] = new_status
    status[entering] = _BASIC
    basic[leaving] = entering
    return True


@kernel
def _tableau_entry(inverse: np.ndarray, row: int, to: int, source: int, gain: float) -> float:
    """Return one ``row`` of the inverse, times the column with this ``to``, ``source`` and gain."""
    return gain * inverse[row, to] - (inverse[row, source] if source >= 0 else 0.0)
