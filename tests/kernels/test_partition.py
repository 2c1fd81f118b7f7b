"""The kernels of aggregation, against NumPy and against an LP for each step."""

import numpy as np
import pytest
from scipy.optimize import linprog

from sweep.kernels.lp.network_dispatch import dispatch_network
from sweep.kernels.lp.partition import (
    dispatch_by_merit,
    group_means,
    halve_labels,
    mixed_groups,
    split_groups,
)

STEPS, STARTS, BOTH = 24, np.array([0, 9, 24]), np.arange(2)


def shuffled(rng):
    return rng.permutation(STEPS).astype(np.uint32), rng.uniform(1, 3, STEPS)


def test_means_are_weighted():
    rng = np.random.default_rng(0)
    (members, weight), profile = shuffled(rng), rng.random((STEPS, 3))
    totals, means = np.empty(2), np.empty((2, 3))
    group_means(members, STARTS, weight, profile, BOTH, totals, means)
    for group, steps in enumerate(np.split(members, STARTS[1:-1])):
        assert totals[group] == pytest.approx(weight[steps].sum())
        assert means[group] == pytest.approx(np.average(profile[steps], 0, weight[steps]))


def test_a_split_parts_only_the_chosen_groups_and_keeps_their_order():
    members, label = np.arange(8, dtype=np.uint32), np.array([1, 2, 1, 5, 7, 5, 9, 7])
    cuts = split_groups(members, np.array([0, 3, 8]), label, np.array([1]))
    assert (members.tolist(), cuts.tolist()) == ([0, 1, 2, 3, 5, 4, 7, 6], [5, 7])
    assert mixed_groups(members, np.array([0, 3, 5, 7, 8]), label).tolist() == [True] + [False] * 3


def test_each_label_is_halved_at_the_mean_of_its_marginal_plant():
    cost, label = np.array([[30.0, 10.0], [30.0, 10.0]]), np.array([0, 0, 0, 1, 1, 1])
    power = np.array([[0, 1], [0, 2], [0, 9], [5, 10], [1, 10], [7, 10]], float)
    halve_labels(np.arange(6, dtype=np.uint32), np.array([0, 5, 6]), BOTH[:1], cost, power, label)
    assert label.tolist() == [0, 0, 1, 3, 2, 1]


def test_plants_of_equal_cost_run_at_the_same_share():
    profile = np.array([[1.0, 0.5, 1.0, 10.0], [1.0, 0.5, 1.0, 25.0]])
    cost, size = np.array([[0.0, 0.0, 30.0, 900.0]]), np.array([[15.0, 10.0, 50.0, 1.0]])
    power, energy, label = np.empty((2, 4)), np.zeros((1, 4)), np.empty(2, np.int64)
    steps = (np.arange(2, dtype=np.uint32), np.array([0, 2]), np.ones(2), profile, BOTH[:1])
    dispatch_by_merit(*steps, cost, size, power, energy, label)
    assert power.tolist() == [[7.5, 2.5, 0, 0], [15, 5, 5, 0]]
    assert (energy.tolist(), label.tolist()) == ([[22.5, 7.5, 5, 0]], [0, 2])


@pytest.mark.parametrize("nodes", [1, 2, 4])
@pytest.mark.parametrize("seed", range(3))
def test_each_step_is_dispatched_at_least_cost(nodes, seed):
    """The lines form a ring, and some costs tie."""
    rng = np.random.default_rng(seed)
    members, weight = shuffled(rng)
    plants, ring = 3 * nodes, np.arange(nodes if nodes > 1 else 0)
    shaped, onward = plants + nodes, (ring + 1) % nodes
    to = np.concatenate([np.arange(shaped) % nodes, onward, ring])
    source = np.concatenate([np.full(shaped, -1), ring, onward])
    profile = np.hstack([rng.random((STEPS, plants)), rng.uniform(0, 60, (STEPS, nodes))])
    cost, size = 20.0 * rng.integers(0, 4, (2, len(to))), rng.uniform(0, 40, (2, len(to)))
    cost[:, plants:shaped], size[:, plants:shaped], cost[:, shaped:] = 500.0, 1.0, 0.0
    gain = np.where(source < 0, 1.0, rng.choice([1.0, 0.9], (2, len(to))))
    power, energy = np.empty((STEPS, len(to))), np.zeros((2, len(to)))
    common = (members, STARTS, weight, profile, BOTH, cost, size, power, energy)
    label = np.empty(STEPS, np.int64)
    if nodes == 1:
        dispatch_by_merit(*common, label)
    else:
        dispatch_network(*common, label, to, source, gain, nodes, 1e-9, 1e-12)

    node = np.arange(nodes)[:, None]
    for group, steps in enumerate(np.split(members, STARTS[1:-1])):
        matrix = (to == node) * gain[group] - (source == node)
        assert energy[group] == pytest.approx(weight[steps] @ power[steps])
        for step in steps:
            upper = size[group] * np.append(profile[step], np.ones(2 * len(ring)))
            demand = profile[step, plants:]
            best = linprog(cost[group], A_eq=matrix, b_eq=demand, bounds=np.c_[0 * upper, upper])
            assert cost[group] @ power[step] == pytest.approx(best.fun, abs=1e-7)
            assert matrix @ power[step] == pytest.approx(demand)
            assert ((power[step] >= 0) & (power[step] <= upper + 1e-12)).all()
