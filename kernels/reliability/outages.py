"""Draws a year of forced outages.

Each unit's spells are a function of the year's key and the unit's own, so a unit fails at the same
times in every plan that has it. The failures and repairs are filed by *block* of steps, so that a
block in which little is out can be passed over without looking at its steps.
"""

import math
from typing import NamedTuple

import numpy as np

from sweep.kernels.compiler.floats import bits_of, from_bits
from sweep.kernels.compiler.jit import uncounted
from sweep.kernels.reliability.grid import Fleet
from sweep.kernels.statistics.sequences import mix

BLOCK_BITS = 5
BLOCK_STEPS = 1 << BLOCK_BITS
_STRIDE = np.uint64(0x9E3779B97F4A7C15)  # between the words of a unit's stream, as in SplitMix64
_LANES = 8
_HALF_WORD = np.uint64(32)
_LOW_HALF = np.uint64(2**32 - 1)
_SQRT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
# log(1 + x) / x, through Chebyshev's nodes, where 1 + x is from √½ to √2.
_LOG1P = (
    0.99999996811806, -0.5000037505628919, 0.333346060234506, -0.24968906958974899,
    0.19913347882442461, -0.17278206066262655, 0.16126247905370658, -0.0989535073656128,
)  # fmt: skip


class Outages(NamedTuple):
    """One year's *changes*, each a failure or a repair, in a linked list for each block."""

    net: np.ndarray  # (pool, block + 1): what fails in the block, less what is repaired
    failed: np.ndarray  # (pool, block + 1): what fails in the block
    first: np.ndarray  # (block + 1,): a change, or -1
    following: np.ndarray  # (change,): the block's next change, or -1
    step: np.ndarray  # (change,)
    unit: np.ndarray  # (change,): a change with an even number is a failure
    # Working space, for the units whose year has not ended yet.
    running: np.ndarray  # the unit's number
    stream: np.ndarray
    next_failure: np.ndarray  # a tick
    down_draw: np.ndarray  # exponential numbers for the unit's next two spells
    up_draw: np.ndarray


def empty_outages(fleet: Fleet, pools: int, changes: int) -> Outages:
    """Return the space for a year in which the fleet has up to so many changes."""
    blocks = (fleet.step_at[-1] >> BLOCK_BITS) + 2
    units = len(fleet.key) + _LANES
    return Outages(
        net=np.zeros((pools, blocks)),
        failed=np.zeros((pools, blocks)),
        first=np.empty(blocks, np.int32),
        following=np.empty(changes, np.int32),
        step=np.empty(changes, np.int32),
        unit=np.empty(changes, np.int32),
        running=np.empty(units, np.uint32),
        stream=np.zeros(units, np.uint64),
        next_failure=np.empty(units),
        down_draw=np.empty(units),
        up_draw=np.empty(units),
    )


@uncounted
def _padded(count: int) -> int:
    """Return a count rounded up to whole vectors, as a loop's scalar rest would take longest."""
    return (count + _LANES - 1) & -_LANES


@uncounted
def _uniform(half_word: np.uint64) -> float:
    """Return the number between 0 and 1 for which 32 random bits stand."""
    return (np.int64(half_word) + 0.5) * 2.0**-32


@uncounted
def _exponential(half_word: np.uint64) -> float:
    """Return minus the logarithm of a uniform number, to 7 digits and without a division."""
    bits = bits_of(_uniform(half_word))
    power = (bits - _SQRT_HALF_BITS) >> 52
    x = from_bits(bits - (power << 52)) - 1.0
    c, x2 = _LOG1P, x * x
    low = (c[0] + c[1] * x) + (c[2] + c[3] * x) * x2
    high = (c[4] + c[5] * x) + (c[6] + c[7] * x) * x2
    return -power * math.log(2.0) - x * (low + high * x2 * x2)


@uncounted
def _file(outages: Outages, change: int, step: np.uint32, unit: np.uint32) -> np.uint32:
    """Put a change at the head of its block's list, and return the block."""
    block = np.uint32(step >> BLOCK_BITS)
    place = np.uint32(change)
    outages.following[place] = outages.first[block]
    outages.first[block] = change
    outages.step[place] = step
    outages.unit[place] = unit
    return block


@uncounted
def draw_outages(fleet: Fleet, key: np.uint64, outages: Outages) -> bool:
    """Fill ``outages`` with the year that ``key`` names. Return False if they have no room for it.

    All units advance together, by one outage in each round, so that their draws vectorise.
    """
    ticks = len(fleet.step_at) - 1.0
    outages.net.fill(0.0)
    outages.failed.fill(0.0)
    outages.first.fill(-1)
    stream, running, next_failure = outages.stream, outages.running, outages.next_failure
    for place in range(len(fleet.key)):  # each unit starts in its steady state
        stream[place] = mix(key ^ fleet.key[place])
    for place in range(len(fleet.key)):
        bits = mix(stream[place])
        first_spell = 1.0 + np.floor(fleet.up_scale[place] * _exponential(bits >> _HALF_WORD))
        starts_down = _uniform(bits & _LOW_HALF) < fleet.outage_rate[place]
        next_failure[place] = 0.0 if starts_down else first_spell
    count = 0
    for place in range(len(fleet.key)):
        running[count] = place
        stream[count] = stream[place]
        next_failure[count] = next_failure[place]
        count += next_failure[count] < ticks

    changes = 0
    offset = np.uint64(0)
    while count:
        if changes + 2 * count > len(outages.step):
            return False
        offset += _STRIDE
        for place in range(_padded(count)):
            bits = mix(stream[place] + offset)
            outages.down_draw[place] = _exponential(bits & _LOW_HALF)
            outages.up_draw[place] = _exponential(bits >> _HALF_WORD)
        kept = np.uint32(0)
        for place in range(count):
            unit = running[place]
            failure = next_failure[place]
            repair = failure + 1.0 + np.floor(fleet.down_scale[unit] * outages.down_draw[place])
            pool, size = np.uint32(fleet.pool[unit]), fleet.size[unit]
            block = _file(outages, changes, fleet.step_at[np.uint32(failure)], unit)
            outages.net[pool, block] += size
            outages.failed[pool, block] += size
            block = _file(outages, changes + 1, fleet.step_at[np.uint32(min(repair, ticks))], unit)
            outages.net[pool, block] -= size
            changes += 2
            failure = repair + 1.0 + np.floor(fleet.up_scale[unit] * outages.up_draw[place])
            running[kept] = unit
            stream[kept] = stream[place]
            next_failure[kept] = failure
            kept = np.uint32(kept + (failure < ticks))
        count = int(kept)
    return True


@uncounted
def spread_block(fleet: Fleet, outages: Outages, block: int, by_step: np.ndarray) -> None:
    """Fill ``by_step`` (step of the block, pool) with what fails, less what is repaired."""
    by_step.fill(0.0)
    change = outages.first[block]
    while change >= 0:
        unit = outages.unit[change]
        sign = 1 - 2 * (change & 1)
        by_step[outages.step[change] % BLOCK_STEPS, fleet.pool[unit]] += sign * fleet.size[unit]
        change = outages.following[change]
