"""One case's LP as an MPS file, unscaled: MW, MWh, tonnes and the study's money.

It is written here, in free format, since HiGHS's writer does not notice a full disk.
"""

import os
import re
from collections import Counter
from collections.abc import Iterator
from itertools import product

import numpy as np

from sweep.errors import InputError
from sweep.scenarios.constraints import formulate
from sweep.scenarios.programme import Block, Blocks, Programme
from sweep.scenarios.system import System

_LONGEST_NAME = 255  # in CPLEX, Gurobi and GLPK
_KEPT_END = 40  # of a longer name: its year and step
_INFINITE = 1e20  # solvers read a cost or a bound of this size as infinite
_LARGEST_ENTRY = 1e15  # HiGHS refuses a matrix with one of this size


def write_mps(system: System, path: str | os.PathLike[str]) -> None:
    """The optimum of the file is ``total_cost``. Names are like ``built(de,wind,2030)``."""
    with np.errstate(all="ignore"):  # what overflows is refused below
        lp = formulate(system).finish()
    labels = _labels(system)
    columns, rows = _names(lp.columns, labels), _names(lp.rows, labels)
    _check_numbers(lp, columns, rows)
    with open(path, "w", encoding="ascii", newline="\n") as file:
        file.writelines(f"{line}\n" for line in _lines(lp, columns, rows))


def _check_numbers(lp: Programme, columns: list[str], rows: list[str]) -> None:
    _, _, column, entries = lp.matrix.by_column
    bounds = ((lp.lower, columns), (lp.upper, columns), (lp.row_lower, rows), (lp.row_upper, rows))
    for what, values, names, limit in (
        ("The cost of", lp.cost, columns, _INFINITE),
        ("The constant part of", lp.offset.reshape(1), ["the cost"], _INFINITE),
        ("A coefficient of", entries, np.array(columns, object)[column], _LARGEST_ENTRY),
        *(("A bound of", np.where(np.isinf(v), 0, v), names, _INFINITE) for v, names in bounds),
    ):
        if (beyond := np.flatnonzero(~(np.abs(values) < limit))).size:
            raise InputError(
                f"{what} {names[beyond[0]]} is {values[beyond[0]]:.3g}, but solvers read only "
                f"numbers below {limit:g} from an MPS file. Lower the input behind it, or state "
                "the study's money in a larger unit."
            )


def _lines(lp: Programme, columns: list[str], rows: list[str]) -> Iterator[str]:
    sides = list(zip(rows, lp.row_lower.tolist(), lp.row_upper.tolist(), strict=True))
    yield from ("NAME horizon", "ROWS", " N Obj")
    for name, low, high in sides:
        kind = "E" if low == high else "G" if low > -np.inf else "L" if high < np.inf else "N"
        yield f" {kind} {name}"
    yield "COLUMNS"
    start, row, _, value = lp.matrix.by_column
    for at, (name, cost) in enumerate(zip(columns, lp.cost.tolist(), strict=True)):
        yield f"    {name} Obj {cost}"
        for k in range(start[at], start[at + 1]):
            yield f"    {name} {rows[row[k]]} {value[k]}"
    yield from ("RHS", f"    RHS Obj {0 - float(lp.offset)}")
    for name, low, high in sides:
        if 0 < abs(side := low if low > -np.inf else high) < np.inf:
            yield f"    RHS {name} {side}"
    yield "RANGES"
    yield from (f"    RANGE {n} {high - low}" for n, low, high in sides if 0 < high - low < np.inf)
    yield "BOUNDS"
    for name, low, high in zip(columns, lp.lower.tolist(), lp.upper.tolist(), strict=True):
        if low == -np.inf:
            yield f" {'MI' if high < np.inf else 'FR'} BOUND {name}"
        elif low or high < 0:
            yield f" LO BOUND {name} {low}"
        if high < np.inf:
            yield f" UP BOUND {name} {high}"
    yield "ENDATA"


def _labels(system: System) -> dict[str, np.ndarray]:
    parts, steps, years = system.components, system.steps, system.periods.year
    names = _plain(parts.node) + "," + _plain(parts.technology)
    if system.from_network:  # in a network, a line and a link may share even that
        names, counts = names + "," + _plain(parts.name), Counter[str]()
        for at, name in enumerate(names):
            counts[name] += 1
            names[at] += f",{counts[name]}" * (counts[name] > 1)
    flows, assets, carriers = system.flows, system.assets, system.buses.carrier
    limit, period = np.nonzero(system.limit_rows.starts)
    return {
        "asset": names[assets.component] + np.where(assets.energy, ",energy", ""),
        "flow": names[flows.component] + np.where(flows.role == "", "", "," + flows.role),
        "level": names[system.levels.component],
        "bus": _plain(system.buses.node) + ("," + _plain(carriers)) * (len(set(carriers)) > 1),
        "period": years.astype(str),
        "step": np.array([f"{years[p]},{t - steps.starts[p]}" for t, p in enumerate(steps.period)]),
        "limit": _plain(system.limits.name)[limit] + "," + years[period].astype(str),
    }


def _plain(names: np.ndarray) -> np.ndarray:
    """MPS has no quoting, so all but letters and digits are spelt as in a URL."""

    def escaped(found: re.Match[str]) -> str:
        return "".join(f"%{byte:02X}" for byte in found[0].encode())

    return np.array([re.sub(r"[^A-Za-z0-9_.-]", escaped, name) for name in names], object)


def _names(blocks: Blocks, labels: dict[str, np.ndarray]) -> list[str]:
    names = (
        f"{name}({','.join(place)})" if place else name
        for name, block in blocks.items()
        for place in product(*(_along(block, axis, labels) for axis in block.axes))
    )
    return [_shortened(name, number) for number, name in enumerate(names)]


def _shortened(name: str, number: int) -> str:
    if len(name) <= _LONGEST_NAME:
        return name
    end = f"~{number}~{name[-_KEPT_END:]}"
    return name[: _LONGEST_NAME - len(end)] + end


def _along(block: Block, axis: str, labels: dict[str, np.ndarray]) -> np.ndarray:
    members = block.members(axis)
    return labels[axis][members] if axis in labels else members.astype(str)
