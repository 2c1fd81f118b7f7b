"""Groups of time steps: their means, their merit-order dispatch, and splitting them.

Group ``g`` holds the steps ``members[starts[g]:starts[g + 1]]``. Arrays over steps have the step
first, so that one step's numbers lie together in memory. ``members`` is unsigned, which spares
each look-up the test for a negative index.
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
    """Set the total weight and the weighted mean profile of the ``chosen`` groups."""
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
    """Dispatch each step of the ``chosen`` groups at one node, by its group's ``cost``.

    An offer is ``size[group] × profile[step]``. The last is lost load, whose profile is the demand.
    Offers of equal cost form a tier, and run at the same share. ``label`` is the rank at which the
    marginal tier begins. ``energy[group]`` gains the weighted sum of the group's ``power``.
    """
    offers = cost.shape[1]
    order, tier = np.empty(offers, np.uint32), np.empty(offers, np.uint32)
    for group in chosen:
        ranked, sizes, total = ranking(cost[group], cost[group]), size[group], energy[group]
        for rank in range(offers):
            tied = rank > 0 and cost[group, ranked[rank]] == cost[group, ranked[rank - 1]]
            order[rank], tier[rank] = ranked[rank], tier[rank - 1] if tied else rank
        for step in members[starts[group] : starts[group + 1]]:
            left, last = profile[step, offers - 1], 0
            for rank in range(offers):
                offer = order[rank]
                if left <= 0.0:
                    power[step, offer] = 0.0
                    continue
                offered = sizes[offer] * profile[step, offer]
                power[step, offer] = taken = offered if offered < left else left
                total[offer] += weight[step] * taken
                left, last = left - taken, rank
            label[step] = first = tier[last]
            while last + 1 < offers and tier[last + 1] == first:
                last += 1
            if last > first:
                offered = needed = 0.0
                for rank in range(first, last + 1):
                    offered += sizes[order[rank]] * profile[step, order[rank]]
                    needed += power[step, order[rank]]
                share = needed / offered if offered > 0.0 else 0.0
                for rank in range(first, last + 1):
                    offer = order[rank]
                    taken = share * sizes[offer] * profile[step, offer]
                    total[offer] += weight[step] * (taken - power[step, offer])
                    power[step, offer] = taken


@kernel
def mixed_groups(members: np.ndarray, starts: np.ndarray, label: np.ndarray) -> np.ndarray:
    """Whether the labels differ within each group."""
    mixed = np.empty(len(starts) - 1, np.bool_)
    for group in range(len(mixed)):
        first, differs = label[members[starts[group]]], False
        for step in members[starts[group] : starts[group + 1]]:
            differs |= label[step] != first
        mixed[group] = differs
    return mixed


@kernel
def split_groups(
    members: np.ndarray, starts: np.ndarray, label: np.ndarray, chosen: np.ndarray
) -> np.ndarray:
    """Sort the members of the ``chosen`` groups by label, in place. Return the new groups' starts.

    Within a new group the members keep their order.
    """
    cuts, others, count = np.empty(len(members), np.int64), np.empty_like(members), 0
    for group in chosen:
        first, stop = starts[group], starts[group + 1]
        while first < stop:
            wanted, kept, moved = label[members[first]], first, 0
            for place in range(first, stop):
                step = members[place]
                same = label[step] == wanted
                members[kept], others[moved] = step, step
                kept += same
                moved += not same
            for place in range(moved):
                members[kept + place] = others[place]
            cuts[count] = first = kept
            count += kept < stop
    return cuts[:count]


@kernel
def halve_labels(
    members: np.ndarray,
    starts: np.ndarray,
    chosen: np.ndarray,
    cost: np.ndarray,
    power: np.ndarray,
    label: np.ndarray,
) -> None:
    """After ``dispatch_by_merit``: part each label of the ``chosen`` groups in two.

    Its steps are told apart by whether the marginal offer gives more there than on average.
    """
    offers = cost.shape[1]
    for group in chosen:
        ranked, steps = (
            ranking(cost[group], cost[group]),
            members[starts[group] : starts[group + 1]],
        )
        total, count = np.zeros(offers), np.zeros(offers)
        for step in steps:
            rank = label[step]
            total[rank] += power[step, ranked[rank]]
            count[rank] += 1.0
        for step in steps:
            rank = label[step]
            label[step] = 2 * label[step] + (power[step, ranked[rank]] * count[rank] > total[rank])
