"""Groups of time steps, for aggregation: their means, their merit-order dispatch, and their splits.

Aggregation solves an LP in which each group is one mean step. It then dispatches the real steps
with that LP's capacities, and *labels* each step by what sets its price. A group whose steps all
have one label is represented exactly by its mean. Any other group is split by label.

Group ``g`` holds the steps ``members[starts[g]:starts[g + 1]]``. Arrays over steps have the step
first, so that one step's numbers lie together in memory. ``members`` is unsigned, which saves each
look-up the test for a negative index.
"""

import numpy as np

from sweep.kernels.compiler.jit import kernel
from sweep.kernels.plant.merit_order import ranking


@kernel
def group_means(
    members: np.ndarray,
    starts: np.ndarray,
    weight: np.ndarray,
    profile: np.ndarray,
    chosen: np.ndarray,
    totals: np.ndarray,
    means: np.ndarray,
) -> None:
    """Set each ``chosen`` group's total weight in ``totals``, and its mean profile in ``means``."""
    for group in chosen:
        steps = members[starts[group] : starts[group + 1]]
        total = 0.0
        for step in steps:
            total += weight[step]
        totals[group] = total
        for column in range(profile.shape[1]):
            weighted = 0.0
            for step in steps:
                weighted += weight[step] * profile[step, column]
            means[group, column] = weighted / total


@kernel
def dispatch_by_merit(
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
) -> None:
    """Dispatch each step of the ``chosen`` groups at one node, in the order of its group's costs.

    ``cost``, ``size`` and ``energy`` are shaped (group, offer), and ``profile`` and ``power`` are
    shaped (step, offer). An offer can give ``size × profile``. The last offer is lost load, whose
    profile is the demand. Offers of equal cost form a *tier*, and run at the same share.

    Fills ``power``, and adds its weighted sum to ``energy``. Each step's ``label`` becomes the rank
    at which its marginal tier begins.
    """
    offers = cost.shape[1]
    order = np.empty(offers, np.uint32)  # (rank,): the offer
    tier = np.empty(offers, np.uint32)  # (rank,): the first rank with the same cost
    for group in chosen:
        ranked = ranking(cost[group], cost[group])
        sizes, group_energy = size[group], energy[group]
        for rank in range(offers):
            tied = rank > 0 and cost[group, ranked[rank]] == cost[group, ranked[rank - 1]]
            order[rank] = ranked[rank]
            tier[rank] = tier[rank - 1] if tied else rank
        for step in members[starts[group] : starts[group + 1]]:
            unmet = profile[step, offers - 1]
            last = 0  # the last rank that is called on
            for rank in range(offers):
                offer = order[rank]
                if unmet <= 0.0:
                    power[step, offer] = 0.0
                    continue
                offered = sizes[offer] * profile[step, offer]
                taken = offered if offered < unmet else unmet
                power[step, offer] = taken
                group_energy[offer] += weight[step] * taken
                unmet = unmet - taken
                last = rank
            first = tier[last]
            label[step] = first
            while last + 1 < offers and tier[last + 1] == first:
                last += 1
            if last > first:  # Spread the marginal tier's output evenly over its offers.
                offered = needed = 0.0
                for rank in range(first, last + 1):
                    offered += sizes[order[rank]] * profile[step, order[rank]]
                    needed += power[step, order[rank]]
                share = needed / offered if offered > 0.0 else 0.0
                for rank in range(first, last + 1):
                    offer = order[rank]
                    taken = share * sizes[offer] * profile[step, offer]
                    group_energy[offer] += weight[step] * (taken - power[step, offer])
                    power[step, offer] = taken


@kernel
def mixed_groups(members: np.ndarray, starts: np.ndarray, label: np.ndarray) -> np.ndarray:
    """Return, for each group, whether its steps have more than one label."""
    mixed = np.empty(len(starts) - 1, np.bool_)
    for group in range(len(mixed)):
        first_label = label[members[starts[group]]]
        differs = False
        for step in members[starts[group] : starts[group + 1]]:
            differs |= label[step] != first_label
        mixed[group] = differs
    return mixed


@kernel
def split_groups(
    members: np.ndarray, starts: np.ndarray, label: np.ndarray, chosen: np.ndarray
) -> np.ndarray:
    """Gather the members of each ``chosen`` group by label, in place, and return the new starts.

    The starts of the old groups are not repeated. Within a new group the members keep their order.
    """
    cuts = np.empty(len(members), np.int64)
    others = np.empty_like(members)
    cut_count = 0
    for group in chosen:
        first, stop = starts[group], starts[group + 1]
        while first < stop:  # Each turn moves the steps with the first one's label to the front.
            wanted = label[members[first]]
            end = first
            other_count = 0
            for place in range(first, stop):  # Writing to both lists avoids a branch.
                step = members[place]
                same = label[step] == wanted
                members[end] = step
                others[other_count] = step
                end += same
                other_count += not same
            for place in range(other_count):
                members[end + place] = others[place]
            first = end
            if end < stop:
                cuts[cut_count] = end
                cut_count += 1
    return cuts[:cut_count]


@kernel
def halve_labels(
    members: np.ndarray,
    starts: np.ndarray,
    chosen: np.ndarray,
    cost: np.ndarray,
    power: np.ndarray,
    label: np.ndarray,
) -> None:
    """Part in two each label that ``dispatch_by_merit`` has given in the ``chosen`` groups.

    A label's steps are told apart by whether their marginal offer gives more than its mean there.
    """
    offers = cost.shape[1]
    for group in chosen:
        ranked = ranking(cost[group], cost[group])
        steps = members[starts[group] : starts[group + 1]]
        total, count = np.zeros(offers), np.zeros(offers)
        for step in steps:
            rank = label[step]
            total[rank] += power[step, ranked[rank]]
            count[rank] += 1.0
        for step in steps:
            rank = label[step]
            above_mean = power[step, ranked[rank]] * count[rank] > total[rank]
            label[step] = 2 * rank + above_mean
