"""The passes over the tiles that factorise and solve the Newton equations described in ``tiles``.

The time goes on reading memory, so an iteration makes only four passes, and each does all that it
can while a tile is in the cache:

1. ``advance`` takes the previous step, factorises, and substitutes forward for the predictor.
2. ``backward`` substitutes back for the predictor, and finds how far it could go.
3. ``forward`` substitutes forward for the corrector.
4. ``backward`` substitutes back for the sum of both, and finds how far that may go.

The border is solved before each backward pass. A pass takes one pack and writes only to that
pack's memory, so threads can share out the packs. ``load`` and ``store`` move a whole row of lanes,
so all arithmetic here is on LANES time steps at once.
"""

import numpy as np

from sweep.kernels.compiler.jit import inline, kernel
from sweep.kernels.compiler.lanes import LANES, fill, larger, load, prefetch, store
from sweep.kernels.lp.interior.dense_front import (
    backward_dense,
    clear_complement,
    eliminate_dense,
    forward_dense,
)
from sweep.kernels.lp.interior.elimination import FLUSH, FactorPattern, eliminate_lanes
from sweep.kernels.lp.interior.tiles import (
    GROSS_COST,
    MAX_DUAL_ERROR,
    MAX_PRIMAL_ERROR,
    POINT,
    RESIDUAL,
    RIGHT_SIDE,
    SUM_DS_DZ,
    SUM_S_DZ,
    SUM_S_Z,
    SUM_Z_DS,
    TiledSystem,
    TilePattern,
)


@kernel
def advance(
    system: TiledSystem,
    pack: int,
    primal_step: float,
    dual_step: float,
    floor: float,
    regularisation: np.ndarray,
    border_u: np.ndarray,
) -> None:
    """Step along the direction, factorise at the new point, and begin the predictor there.

    Each s and z keeps at least the share ``floor`` of its size. ``regularisation`` has the primal
    and the dual weight. ``border_u`` is the border's part of the point, which has moved already.
    The pack's ``front`` and ``work`` are left with its contributions to the border.
    """
    pattern, factor_pattern, data, state, dense = system
    local, chain = pattern.local, pattern.chain
    node, starts = pattern.node, pattern.starts
    first, place, sign = factor_pattern.first, factor_pattern.place, factor_pattern.sign
    numbers = data.numbers
    border_nodes = data.border_nodes[pack]
    front = state.front[pack]
    work = state.work[pack]
    u, residual, right_side = work[POINT], work[RESIDUAL], work[RIGHT_SIDE]
    eliminated = local + chain
    length = len(data.number_row) // len(data.border_nodes)
    last_tile = (pack + 1) * length - 1
    dual_weight = regularisation[1]
    zero = fill(0.0)
    gap = gross_cost = primal_error = dual_error = zero
    _gather(border_nodes, border_u, u)
    _clear(u, eliminated, eliminated + chain)
    _clear(residual, 0, len(residual))
    _clear(right_side, 0, len(right_side))
    _clear(front, 0, len(front))
    if len(dense.node):
        clear_complement(dense, pack)
    for tile in range(pack * length, last_tile + 1):
        # Begin with what the previous tile has added to its chain.
        _clear(front, 0, first[eliminated])
        for move in range(pattern.carried.shape[1]):
            source = pattern.carried[0, move]
            store(front, pattern.carried[1, move], load(front, source) + FLUSH - FLUSH)
            store(front, source, zero)
        _carry_chain(residual, local, chain)
        _carry_chain(right_side, local, chain)

        # Step u, and add q and the regularisation.
        for i in range(eliminated):
            stored_in, work_row = tile, i
            if i >= local:  # This tile's chain is stored in the next tile, which eliminates it.
                store(u, i, load(u, i + chain))
                stored_in, work_row = tile + 1, i + chain
            if stored_in <= last_tile:
                step = primal_step if sign[i] > 0 else dual_step
                value = load(state.u[stored_in], i) + step * load(state.du[stored_in], i)
                store(state.u[stored_in], i, value)
                store(u, work_row, value)
            q = load(data.q[tile], i)
            store(residual, i, load(residual, i) + q)
            diagonal = regularisation[0] if sign[i] > 0 else -dual_weight
            store(front, first[i], load(front, first[i]) + diagonal)
            if sign[i] > 0:
                gross_cost = gross_cost + larger(q * load(u, i), zero - q * load(u, i))
        if tile == last_tile:  # Its chain belongs to the border.
            _gather(border_nodes, border_u, u)

        # Add K u to the residual, and K to the matrix.
        number_row = data.number_row[tile]
        for entry in range(len(pattern.partner)):
            value = load(numbers, number_row[entry])
            one, other = node[entry], pattern.partner[entry]
            store(residual, one, load(residual, one) + value * load(u, other))
            store(residual, other, load(residual, other) + value * load(u, one))
            store(front, place[one, other], load(front, place[one, other]) + value)

        # Step s and z. Subtract Gᵀ z from the residual, and add Gᵀ (z / s) G to the matrix.
        slacks, duals = state.s[tile], state.z[tile]
        slack_residual = state.slack_residual[tile]
        ds, dz = state.ds[tile], state.dz[tile]
        h_row = number_row[len(node) :]
        for row in range(len(slacks)):
            s, z = load(slacks, row), load(duals, row)
            _prefetch_inequality(slacks, duals, ds, dz, slack_residual, row + len(slacks))
            s = larger(floor * s, s + primal_step * load(ds, row))
            z = larger(floor * z, z + dual_step * load(dz, row))
            store(slacks, row, s)
            store(duals, row, z)
            activity, coupling = _activity_and_coupling(pattern, numbers, number_row, row, u)
            scaling = z / (s + dual_weight * coupling * z)  # z / s, regularised
            store(slack_residual, row, activity - load(numbers, h_row[row]) - s)
            error = load(slack_residual, row)  # as rounded, which is what the other passes see
            gap = gap + s * z
            primal_error = larger(larger(error, zero - error), primal_error)
            predictor_term = scaling * (s + error)
            for entry in range(starts[row], starts[row + 1]):
                value = load(numbers, number_row[entry])
                one = node[entry]
                store(residual, one, load(residual, one) - value * z)
                store(right_side, one, load(right_side, one) - value * predictor_term)
                value = value * scaling
                for later in range(entry, starts[row + 1]):
                    to = place[one, node[later]]
                    store(front, to, load(front, to) + value * load(numbers, number_row[later]))

        # The residuals of the nodes that this tile eliminates are now complete.
        for i in range(eliminated):
            error = load(residual, i)
            store(right_side, i, load(right_side, i) - error)
            store(state.du[tile], i, zero)
            prefetch(state.du[tile], i + eliminated + chain)
            prefetch(state.u[tile], i + eliminated + chain)
            prefetch(data.q[tile], i + eliminated)
            if sign[i] > 0:
                dual_error = larger(larger(error, zero - error), dual_error)
            else:
                primal_error = larger(larger(error, zero - error), primal_error)
        eliminate_lanes(factor_pattern, front, state.factor[tile], regularisation)
        _substitute_forward(factor_pattern, state.factor[tile], right_side, state.du[tile])
        if len(dense.node):
            du = state.du[tile]
            eliminate_dense(
                dense, factor_pattern, pack, tile, front, regularisation, right_side, du
            )
    store(state.totals[pack], SUM_S_Z, gap)
    store(state.totals[pack], GROSS_COST, gross_cost)
    store(state.totals[pack], MAX_PRIMAL_ERROR, primal_error)
    store(state.totals[pack], MAX_DUAL_ERROR, dual_error)


@kernel
def forward(
    system: TiledSystem, pack: int, target: float, second_order: float, damping: float
) -> None:
    """Add the corrector's right-hand side to the predictor's, by forward substitution.

    The corrector brings each product s z to ``target``, which is σ μ. ``second_order`` is the
    weight of Mehrotra's term ds dz, and ``damping`` is a linear cost on every slack.
    """
    pattern, factor_pattern, data, state, dense = system
    node, starts = pattern.node, pattern.starts
    numbers = data.numbers
    right_side = state.work[pack, RIGHT_SIDE]
    length = len(data.number_row) // len(data.border_nodes)
    _clear(right_side, 0, len(right_side))
    for tile in range(pack * length, (pack + 1) * length):
        _carry_chain(right_side, pattern.local, pattern.chain)
        number_row = data.number_row[tile]
        one_over_s, ds_dz_over_s = state.ds[tile], state.dz[tile]  # as the predictor left them
        for row in range(len(one_over_s)):
            term = target * load(one_over_s, row) - second_order * load(ds_dz_over_s, row) - damping
            for entry in range(starts[row], starts[row + 1]):
                total = load(right_side, node[entry]) + load(numbers, number_row[entry]) * term
                store(right_side, node[entry], total)
        _substitute_forward(factor_pattern, state.factor[tile], right_side, state.du[tile])
        if len(dense.node):
            forward_dense(dense, pack, tile, right_side, state.du[tile])


@kernel
def backward(
    system: TiledSystem,
    pack: int,
    is_predictor: bool,
    target: float,
    second_order: float,
    dual_weight: float,
    border_du: np.ndarray,
) -> None:
    """Finish a direction by back substitution, and find the longest step that each tile allows.

    ``border_du`` is the border's part of the direction. ``target`` and ``second_order`` are as in
    ``forward``, and ``dual_weight`` is the dual regularisation. The predictor itself is never
    stored: in place of ds and dz, it leaves the two terms that the corrector needs.
    """
    pattern, factor_pattern, data, state, dense = system
    local, chain = pattern.local, pattern.chain
    first, neighbour = factor_pattern.first, factor_pattern.neighbour
    numbers = data.numbers
    direction = state.work[pack, POINT]
    sparse_pivots = factor_pattern.supernodes[-1]
    eliminated = local + chain
    length = len(data.number_row) // len(data.border_nodes)
    zero = fill(0.0)
    sum_z_ds = sum_s_dz = sum_ds_dz = zero
    _gather(data.border_nodes[pack], border_du, direction)
    for tile in range((pack + 1) * length - 1, pack * length - 1, -1):
        factor, du = state.factor[tile], state.du[tile]
        number_row = data.number_row[tile]
        if len(dense.node):
            backward_dense(dense, pack, tile, du, direction)
            if not is_predictor:
                for pivot in range(sparse_pivots, eliminated):
                    store(du, pivot, load(direction, pivot))
        for pivot in range(sparse_pivots - 1, -1, -1):
            value = load(du, pivot)
            for place in range(first[pivot + 1] - 1, first[pivot], -1):
                prefetch(factor, place - len(factor))
                value = value - load(factor, place) * load(direction, neighbour[place])
            store(direction, pivot, value)
            if not is_predictor:
                store(du, pivot, value)

        # Recover ds and dz from du, and make the ratio test.
        slacks, duals = state.s[tile], state.z[tile]
        slack_residual = state.slack_residual[tile]
        ds_rows, dz_rows = state.ds[tile], state.dz[tile]
        inverse_primal_step = inverse_dual_step = zero
        for row in range(len(slacks) - 1, -1, -1):
            s, z = load(slacks, row), load(duals, row)
            change, coupling = _activity_and_coupling(pattern, numbers, number_row, row, direction)
            change = change + load(slack_residual, row)  # G (u + du) - s - h
            _prefetch_inequality(slacks, duals, ds_rows, dz_rows, slack_residual, row - len(slacks))
            product = s * z
            regularised_s = s + dual_weight * coupling * z
            inverse = 1.0 / (product * regularised_s)  # One division gives all the reciprocals.
            dz = zero - z * (product * inverse) * (s + change)
            if not is_predictor:
                dz = dz + (target * load(ds_rows, row) - second_order * load(dz_rows, row))
            ds = change + dual_weight * coupling * dz
            store(ds_rows, row, product * inverse if is_predictor else ds)
            store(dz_rows, row, product * inverse * (ds * dz) if is_predictor else dz)
            z_ds, s_dz = z * ds, s * dz
            minus_one_over_product = zero - regularised_s * inverse
            inverse_primal_step = larger(z_ds * minus_one_over_product, inverse_primal_step)
            inverse_dual_step = larger(s_dz * minus_one_over_product, inverse_dual_step)
            sum_z_ds = sum_z_ds + z_ds
            sum_s_dz = sum_s_dz + s_dz
            sum_ds_dz = sum_ds_dz + ds * dz
        store(state.inverse_steps[0], tile, inverse_primal_step)
        store(state.inverse_steps[1], tile, inverse_dual_step)
        for i in range(local, eliminated):  # The previous tile comes next, and needs its chain.
            store(direction, i + chain, load(direction, i))
    store(state.totals[pack], SUM_Z_DS, sum_z_ds)
    store(state.totals[pack], SUM_S_DZ, sum_s_dz)
    store(state.totals[pack], SUM_DS_DZ, sum_ds_dz)


@inline
def _activity_and_coupling(
    pattern: TilePattern, numbers: np.ndarray, number_row: np.ndarray, row: int, vector: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return one ``row`` of G times ``vector``, and the row's share of the dual regularisation.

    That share is the absolute sum of all entries but the largest. The regularisation limits the
    damage when a row's terms cancel, so a bound needs none. A full share would blur a very narrow
    range, as of a plant with a capacity factor of 1e-9, whose duals would then never settle.
    """
    activity = total = largest = fill(0.0)
    for entry in range(pattern.starts[row], pattern.starts[row + 1]):
        value = load(numbers, number_row[entry])
        activity = activity + value * load(vector, pattern.node[entry])
        size = larger(value, 0.0 - value)
        total, largest = total + size, larger(size, largest)
    return activity, total - largest


@kernel
def _substitute_forward(
    pattern: FactorPattern, factor: np.ndarray, right_side: np.ndarray, du: np.ndarray
) -> None:
    """Add D⁻¹ L⁻¹ ``right_side`` to one tile's ``du``, and update the later nodes' right side."""
    first, neighbour = pattern.first, pattern.neighbour
    for pivot in range(pattern.supernodes[-1]):
        value = load(right_side, pivot)
        prefetch(factor, first[pivot] + len(factor))
        store(du, pivot, load(du, pivot) + value * load(factor, first[pivot]))
        for place in range(first[pivot] + 1, first[pivot + 1]):
            prefetch(factor, place + len(factor))
            other = neighbour[place]
            store(right_side, other, load(right_side, other) - load(factor, place) * value)


@kernel
def _gather(border_nodes: np.ndarray, border_vector: np.ndarray, vector: np.ndarray) -> None:
    """Copy the border's values into the chain and the slots, which end a tile's ``vector``."""
    start = len(vector) - len(border_nodes)
    for slot in range(len(border_nodes)):
        for lane in range(LANES):
            vector[start + slot, lane] = border_vector[border_nodes[slot, lane]]


@kernel
def _carry_chain(sums: np.ndarray, local: int, chain: int) -> None:
    """Renumber a vector of sums for the next tile: keep the old chain's, and start the new at 0."""
    _clear(sums, 0, local)
    for i in range(local, local + chain):
        store(sums, i, load(sums, i + chain))
        store(sums, i + chain, fill(0.0))


@inline
def _prefetch_inequality(
    s: np.ndarray, z: np.ndarray, ds: np.ndarray, dz: np.ndarray, residual: np.ndarray, row: int
) -> None:
    """Prefetch a row of the tile that comes next. The processor cannot foresee so many streams."""
    prefetch(s, row)
    prefetch(z, row)
    prefetch(ds, row)
    prefetch(dz, row)
    prefetch(residual, row)


@kernel
def _clear(rows: np.ndarray, start: int, stop: int) -> None:
    for row in range(start, stop):
        store(rows, row, fill(0.0))
