"""The sparse factorisation in lanes, against dense linear algebra."""

import numpy as np
import pytest

from sweep.kernels.compiler.lanes import LANES, zeros
from sweep.kernels.lp.interior.elimination import eliminate, eliminate_lanes, substitute
from sweep.scenarios.interior.ordering import (
    amalgamated,
    factor_pattern_of,
    fill_in,
    graph_of,
    minimum_degree,
    relaxed,
)


@pytest.mark.parametrize("density", [0.03, 0.3, 1.0])
@pytest.mark.parametrize("pivots, rest", [(1, 1), (2, 4), (7, 0), (26, 5), (53, 21)])
def test_elimination_leaves_the_schur_complement(pivots, rest, density):
    rng, size = np.random.default_rng(pivots), pivots + rest
    edges = np.argwhere(np.triu(rng.random((size, size)) < density, 1)).T
    sign = rng.choice([-1.0, 1.0], size)
    upper = fill_in(graph_of(edges, size), pivots)
    pattern = factor_pattern_of(fill_in(amalgamated(upper, pivots), pivots), pivots, sign)
    dense = np.diag(2.0 * size * sign) * np.ones((LANES, 1, 1))
    dense[:, *edges] = dense[:, *edges[::-1]] = rng.uniform(-1, 1, (LANES, edges.shape[1]))
    row = np.repeat(np.arange(size), np.diff(pattern.first.astype(int)))
    front, factor = zeros(len(row), LANES), zeros(int(pattern.first[pivots]), LANES)
    front[:] = dense[:, row, pattern.neighbour].T

    eliminate_lanes(pattern, front, factor, np.zeros(2))

    head, coupling = dense[:, :pivots, :pivots], dense[:, :pivots, pivots:]
    expected = dense[:, pivots:, pivots:] - coupling.mT @ np.linalg.solve(head, coupling)
    complement = np.zeros_like(dense)
    complement[:, row, pattern.neighbour] = front.T
    assert complement[:, pivots:, pivots:] == pytest.approx(np.triu(expected), abs=1e-12)
    inverses = factor[pattern.first[:pivots]]
    assert np.linalg.det(head) * inverses.prod(axis=0) == pytest.approx(1.0)


@pytest.mark.parametrize("density", [0.02, 0.2, 1.0])
@pytest.mark.parametrize("size", [5, 9, 16, 43, 130])
def test_the_factor_of_the_border_solves_its_equations(size, density):
    rng = np.random.default_rng(size)
    edges = np.argwhere(np.triu(rng.random((size, size)) < density, 1)).T
    sign = rng.choice([-1.0, 1.0], size)
    upper = relaxed(fill_in(graph_of(edges, size), size), size // 3)
    assert fill_in(upper, size) == upper
    pattern = factor_pattern_of(upper, size, sign, supernode_pivots=27)
    dense = np.diag(2.0 * size * sign)
    dense[*edges] = dense[*edges[::-1]] = rng.uniform(-1, 1, edges.shape[1])
    row = np.repeat(np.arange(size), np.diff(pattern.first.astype(int)))
    matrix, vector = dense[row, pattern.neighbour], rng.normal(size=size)
    expected = np.linalg.solve(dense, vector)

    eliminate(pattern, matrix, np.zeros(2))
    substitute(pattern, matrix, vector)

    assert vector == pytest.approx(expected, abs=1e-13)


def test_a_tree_is_ordered_without_fill():
    rng = np.random.default_rng(0)
    edges = np.array([np.arange(1, 200), rng.integers(np.arange(1, 200))])
    order = minimum_degree(graph_of(edges, 200), [np.arange(200)])
    upper = fill_in(graph_of(order.argsort()[edges], 200), 200)
    assert sum(bits.bit_count() for bits in upper) == 200 + 199
