"""The Newton step of an interior point method, for an LP that repeats one pattern in time.

With u for the columns and the negated duals of the equations, the conditions of optimality are

    q + K u - Gᵀ z = 0,    G u - s - h = 0,    s z = 0,    s, z >= 0,

where K is symmetric and holds the equations, and G holds every inequality and bound. A step solves
(K + Gᵀ (z / s) G) du = r, made quasi-definite by proximal terms (Friedlander and Orban 2012).

Time is cut into one or more *packs* of LANES stretches, which are eliminated side by side, one
*tile* of LANES steps after another (the partition method of Wang 1981). A tile numbers its nodes in
the order of elimination:

    its own | the chain of the tile before | its chain | slots

The *chain* is what the next tile refers to, such as the equations of levels. The first two groups
are eliminated, and stored, in the tile. A *slot* stands for a node of the *border*, which may be
another in each lane: a capacity, a limit, or the last chain of a stretch.

The time goes on reading memory. So an iteration makes only four passes (``advance``, ``backward``,
``forward``, ``backward``), and what merely steers it is kept in single precision. A pass takes one
pack and writes only to that pack's memory, so threads can share them out.
"""

from typing import NamedTuple

import numpy as np

from sweep.kernels.compiler.jit import inline, leaf
from sweep.kernels.compiler.lanes import LANES, fill, larger, load, prefetch, store
from sweep.kernels.lp.elimination import Fill, eliminate_lanes

# The rows of ``sums``. The errors are maxima, and the others are to be added over the lanes.
GAP, TURNOVER, PRIMAL_CHANGE, DUAL_CHANGE, BOTH_CHANGE, PRIMAL_ERROR, DUAL_ERROR, SUMS = range(8)
# What joins distant steps dies away. Adding this and taking it off keeps that from going subnormal.
_TINY = 1e-60


class Pattern(NamedTuple):
    """What is the same in every tile. The entries of K come first, and then those of G."""

    own: int
    chain: int
    node: np.ndarray  # (entry,)
    partner: np.ndarray  # (entry of K,): its other node
    starts: np.ndarray  # (inequality + 1,): its first entry
    carried: np.ndarray  # (2, place): from a tile's chain, to the next tile's chain before


class Tiles(NamedTuple):
    """The data of a programme."""

    entry: np.ndarray  # (tile, entry + inequality): its row of ``numbers``, and then those of h
    numbers: np.ndarray  # (row, lane)
    q: np.ndarray  # (tile, eliminated node, lane)
    border: np.ndarray  # (pack, chain + slot, lane): the node of the border that it ends as


class State(NamedTuple):
    """A point and its direction."""

    u: np.ndarray  # (tile, eliminated node, lane)
    du: np.ndarray  # between the passes, the right-hand side with L⁻¹ and D⁻¹ applied
    s: np.ndarray  # (tile, inequality, lane)
    z: np.ndarray
    ds: np.ndarray  # float32. After the predictor, 1 / s
    dz: np.ndarray  # float32. After the predictor, ds dz / s
    missed: np.ndarray  # float32: G u - s - h
    factor: np.ndarray  # (tile, place, lane)
    work: np.ndarray  # (pack, 3, node, lane): a direction or the point, residual, right-hand side
    front: np.ndarray  # (pack, place, lane): the matrix of the tile at hand
    sums: np.ndarray  # (pack, SUMS, lane)
    blocks: np.ndarray  # (2, tile, lane), float32: the largest -ds / s, and the largest -dz / z


class Part(NamedTuple):
    pattern: Pattern
    shape: Fill
    tiles: Tiles
    state: State


@leaf
def _gather(border: np.ndarray, values: np.ndarray, work: np.ndarray) -> None:
    start = len(work) - len(border)
    for slot in range(len(border)):
        for lane in range(LANES):
            work[start + slot, lane] = values[border[slot, lane]]


@leaf
def advance(
    part: Part,
    pack: int,
    primal: float,
    dual: float,
    floor: float,
    proximal: np.ndarray,
    point: np.ndarray,
) -> None:
    """Take the steps ``primal`` and ``dual``; factorise there, and begin the predictor.

    Each s and z keeps at least the share ``floor`` of its size. ``proximal`` has the weights of the
    primal and the dual proximal term, and ``point`` is the border's.
    """
    pattern, shape, tiles, state = part
    own, chain, node, starts = pattern.own, pattern.chain, pattern.node, pattern.starts
    first, place, sign, numbers = shape.first, shape.place, shape.sign, tiles.numbers
    work, front, ends = state.work[pack], state.front[pack], tiles.border[pack]
    stored, u, f, v = own + chain, work[0], work[1], work[2]
    length, weight, zero = len(tiles.entry) // len(tiles.border), proximal[1], fill(0.0)
    gap = turnover = primal_error = dual_error = zero
    _gather(ends, point, u)
    clear(u, stored, stored + chain)
    clear(f, 0, len(f))
    clear(v, 0, len(v))
    clear(front, 0, len(front))
    last = (pack + 1) * length - 1
    for tile in range(pack * length, last + 1):
        clear(front, 0, first[stored])
        for at in range(pattern.carried.shape[1]):
            source = pattern.carried[0, at]
            store(front, pattern.carried[1, at], load(front, source) + _TINY - _TINY)
            store(front, source, zero)
        _pass_on(f, own, chain)
        _pass_on(v, own, chain)
        for at in range(stored):
            home, row = tile, at
            if at >= own:  # the next tile holds this one's chain
                store(u, at, load(u, at + chain))
                home, row = tile + 1, at + chain
            if home <= last:
                step = primal if sign[at] > 0 else dual
                value = load(state.u[home], at) + step * load(state.du[home], at)
                store(state.u[home], at, value)
                store(u, row, value)
            q = load(tiles.q[tile], at)
            store(f, at, load(f, at) + q)
            diagonal = proximal[0] if sign[at] > 0 else -weight
            store(front, first[at], load(front, first[at]) + diagonal)
            if sign[at] > 0:
                turnover = turnover + larger(q * load(u, at), zero - q * load(u, at))
        if tile == last:
            _gather(ends, point, u)
        entry = tiles.entry[tile]
        for at in range(len(pattern.partner)):
            value, one, other = load(numbers, entry[at]), node[at], pattern.partner[at]
            store(f, one, load(f, one) + value * load(u, other))
            store(f, other, load(f, other) + value * load(u, one))
            store(front, place[one, other], load(front, place[one, other]) + value)
        slacks, duals, missed = state.s[tile], state.z[tile], state.missed[tile]
        ds, dz, sides = state.ds[tile], state.dz[tile], entry[len(node) :]
        for row in range(len(slacks)):
            s, z = load(slacks, row), load(duals, row)
            _fetch_pair(slacks, duals, ds, dz, missed, row + len(slacks))
            s = larger(floor * s, s + primal * load(ds, row))
            z = larger(floor * z, z + dual * load(dz, row))
            store(slacks, row, s)
            store(duals, row, z)
            error, stiffness = zero - load(numbers, sides[row]), z / (s + weight * z)
            for at in range(starts[row], starts[row + 1]):
                error = error + load(numbers, entry[at]) * load(u, node[at])
            store(missed, row, error - s)
            error = load(missed, row)  # as rounded, which is what the other passes see
            gap, primal_error = gap + s * z, larger(larger(error, zero - error), primal_error)
            pull = stiffness * (s + error)
            for at in range(starts[row], starts[row + 1]):
                value, one = load(numbers, entry[at]), node[at]
                store(f, one, load(f, one) - value * z)
                store(v, one, load(v, one) - value * pull)
                value = value * stiffness
                for other in range(at, starts[row + 1]):
                    to = place[one, node[other]]
                    store(front, to, load(front, to) + value * load(numbers, entry[other]))
        for at in range(stored):
            error = load(f, at)
            store(v, at, load(v, at) - error)
            store(state.du[tile], at, zero)
            prefetch(state.du[tile], at + stored + chain)
            prefetch(state.u[tile], at + stored + chain)
            prefetch(tiles.q[tile], at + stored)
            if sign[at] > 0:
                dual_error = larger(larger(error, zero - error), dual_error)
            else:
                primal_error = larger(larger(error, zero - error), primal_error)
        eliminate_lanes(shape, front, state.factor[tile], proximal)
        _add_halfway(shape, state.factor[tile], v, state.du[tile])
    store(state.sums[pack], GAP, gap)
    store(state.sums[pack], TURNOVER, turnover)
    store(state.sums[pack], PRIMAL_ERROR, primal_error)
    store(state.sums[pack], DUAL_ERROR, dual_error)


@leaf
def forward(part: Part, pack: int, target: float, curvature: float, damping: float) -> None:
    """Add the corrector to the right-hand side: it brings each product s z to the ``target``.

    ``curvature`` weighs Mehrotra's second-order term. ``damping`` is a cost of every slack, against
    the barrier's push on one that nothing bounds.
    """
    pattern, shape, tiles, state = part
    node, starts, numbers, v = pattern.node, pattern.starts, tiles.numbers, state.work[pack, 2]
    length = len(tiles.entry) // len(tiles.border)
    clear(v, 0, len(v))
    for tile in range(pack * length, (pack + 1) * length):
        _pass_on(v, pattern.own, pattern.chain)
        entry, inverses, bends = tiles.entry[tile], state.ds[tile], state.dz[tile]
        for row in range(len(inverses)):
            push = target * load(inverses, row) - curvature * load(bends, row) - damping
            for at in range(starts[row], starts[row + 1]):
                store(v, node[at], load(v, node[at]) + load(numbers, entry[at]) * push)
        _add_halfway(shape, state.factor[tile], v, state.du[tile])


@leaf
def backward(
    part: Part,
    pack: int,
    predicts: bool,
    target: float,
    curvature: float,
    weight: float,
    border: np.ndarray,
) -> None:
    """Finish a direction whose part in the ``border`` is solved, and find how far it may go.

    ``weight`` is that of the dual proximal term.
    """
    pattern, shape, tiles, state = part
    own, chain, node, starts = pattern.own, pattern.chain, pattern.node, pattern.starts
    first, neighbour = shape.first, shape.neighbour
    stored, v, numbers = own + chain, state.work[pack, 0], tiles.numbers
    primal_change = dual_change = both_change = zero = fill(0.0)
    length = len(tiles.entry) // len(tiles.border)
    _gather(tiles.border[pack], border, v)
    for tile in range((pack + 1) * length - 1, pack * length - 1, -1):
        lower, du, entry = state.factor[tile], state.du[tile], tiles.entry[tile]
        for pivot in range(stored - 1, -1, -1):
            value = load(du, pivot)
            for at in range(first[pivot + 1] - 1, first[pivot], -1):
                prefetch(lower, at - len(lower))
                value = value - load(lower, at) * load(v, neighbour[at])
            store(v, pivot, value)
            if not predicts:
                store(du, pivot, value)
        slacks, duals, missed = state.s[tile], state.z[tile], state.missed[tile]
        new_slacks, new_duals = state.ds[tile], state.dz[tile]
        primal_block = dual_block = zero
        for row in range(len(slacks) - 1, -1, -1):
            s, z, moved = load(slacks, row), load(duals, row), load(missed, row)
            for at in range(starts[row], starts[row + 1]):
                moved = moved + load(numbers, entry[at]) * load(v, node[at])
            _fetch_pair(slacks, duals, new_slacks, new_duals, missed, row - len(slacks))
            product, softened = s * z, s + weight * z
            inverse = 1.0 / (product * softened)  # one division serves for three
            dz = zero - z * (product * inverse) * (s + moved)
            if not predicts:
                dz = dz + (target * load(new_slacks, row) - curvature * load(new_duals, row))
            ds = moved + weight * dz
            store(new_slacks, row, product * inverse if predicts else ds)
            store(new_duals, row, product * inverse * (ds * dz) if predicts else dz)
            by_slack, by_dual, scale = z * ds, s * dz, zero - softened * inverse
            primal_block = larger(by_slack * scale, primal_block)
            dual_block = larger(by_dual * scale, dual_block)
            primal_change, dual_change = primal_change + by_slack, dual_change + by_dual
            both_change = both_change + ds * dz
        store(state.blocks[0], tile, primal_block)
        store(state.blocks[1], tile, dual_block)
        for at in range(own, stored):
            store(v, at + chain, load(v, at))
    store(state.sums[pack], PRIMAL_CHANGE, primal_change)
    store(state.sums[pack], DUAL_CHANGE, dual_change)
    store(state.sums[pack], BOTH_CHANGE, both_change)


@leaf
def _add_halfway(shape: Fill, factor: np.ndarray, v: np.ndarray, halfway: np.ndarray) -> None:
    """Forward substitution in one tile."""
    first, neighbour = shape.first, shape.neighbour
    for pivot in range(len(halfway)):
        value = load(v, pivot)
        prefetch(factor, first[pivot] + len(factor))
        store(halfway, pivot, load(halfway, pivot) + value * load(factor, first[pivot]))
        for at in range(first[pivot] + 1, first[pivot + 1]):
            prefetch(factor, at + len(factor))
            store(v, neighbour[at], load(v, neighbour[at]) - load(factor, at) * value)


@leaf
def _pass_on(sums: np.ndarray, own: int, chain: int) -> None:
    """Begin a tile: its sums are zero, but for what the tile before added to its chain."""
    clear(sums, 0, own)
    for at in range(own, own + chain):
        store(sums, at, load(sums, at + chain))
        store(sums, at + chain, fill(0.0))


@inline
def _fetch_pair(
    s: np.ndarray, z: np.ndarray, ds: np.ndarray, dz: np.ndarray, missed: np.ndarray, row: int
) -> None:
    """Of the tile that comes next: the processor does not foresee so many streams."""
    prefetch(s, row)
    prefetch(z, row)
    prefetch(ds, row)
    prefetch(dz, row)
    prefetch(missed, row)


@leaf
def clear(rows: np.ndarray, start: int, stop: int) -> None:
    for at in range(start, stop):
        store(rows, at, fill(0.0))
