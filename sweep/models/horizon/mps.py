"""One case's LP as an MPS file in free format, unscaled: in MW, MWh, tonnes and the study's money.

HiGHS's own writer is not used, because it does not notice a full disk.
"""

import os
import re
from collections import Counter
from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

from sweep.errors import InputError
from sweep.scenarios.constraints import formulate
from sweep.scenarios.integers import in_units, unit_sizes
from sweep.scenarios.programme import Block, Blocks, Programme
from sweep.scenarios.system import System

_LONGEST_NAME = 255  # in CPLEX, Gurobi and GLPK
_KEPT_END = 40  # the characters kept at the end of a longer name, which hold its year and step
_WHOLE = 1e-9  # a bound that is this near a whole number of units is that number
_INFINITE = 1e20  # solvers read a cost or a bound of this size as infinite
_LARGEST_ENTRY = 1e15  # HiGHS refuses a matrix with a coefficient of this size


def write_mps(system: System, path: str | os.PathLike[str]) -> None:
    """Write the LP of a system of one case. The file's optimum is ``total_cost``.

    Columns and rows have names such as ``built(de,wind,2030)``. A column that comes in whole units
    is an integer, and counts those units.
    """
    with np.errstate(all="ignore"):  # what overflows is refused below
        lp = formulate(system).finish()
        sizes = unit_sizes(system, lp)
        lp = in_units(lp, sizes)
    labels = _labels(system)
    columns = _names(lp.columns, labels)
    rows = _names(lp.rows, labels)
    _check_numbers(lp, columns, rows)
    with open(path, "w", encoding="ascii", newline="\n") as file:
        file.writelines(f"{line}\n" for line in _lines(lp, columns, rows, sizes > 0))


def _check_numbers(lp: Programme, columns: list[str], rows: list[str]) -> None:
    """Raise InputError for the first number that a solver would misread or refuse."""
    _, _, column, entries = lp.matrix.by_column
    bounds = ((lp.lower, columns), (lp.upper, columns), (lp.row_lower, rows), (lp.row_upper, rows))
    for what, values, names, limit in (
        ("The cost of", lp.cost, columns, _INFINITE),
        ("The constant part of", lp.offset.reshape(1), ["the cost"], _INFINITE),
        ("A coefficient of", entries, np.array(columns, object)[column], _LARGEST_ENTRY),
        *(("A bound of", np.where(np.isinf(v), 0, v), names, _INFINITE) for v, names in bounds),
    ):
        beyond = np.flatnonzero(~(np.abs(values) < limit))  # NaN is beyond any limit
        if beyond.size:
            raise InputError(
                f"{what} {names[beyond[0]]} is {values[beyond[0]]:.3g}, but solvers read only "
                f"numbers below {limit:g} from an MPS file. Lower the input behind it, or state "
                "the study's money in a larger unit."
            )


def _lines(
    lp: Programme, columns: list[str], rows: list[str], is_integer: np.ndarray
) -> Iterator[str]:
    """Yield the lines of the file, given the names of the LP's columns and rows."""
    sides = list(zip(rows, lp.row_lower.tolist(), lp.row_upper.tolist(), strict=True))
    yield from ("NAME horizon", "ROWS", " N Obj")
    for name, low, high in sides:
        yield f" {_row_type(low, high)} {name}"
    yield "COLUMNS"
    start, row, _, value = lp.matrix.by_column
    changes = np.diff(is_integer.astype(int), prepend=0, append=0).tolist()
    for index, (name, cost) in enumerate(zip(columns, lp.cost.tolist(), strict=True)):
        if changes[index] > 0:
            yield "    MARKER 'MARKER' 'INTORG'"
        yield f"    {name} Obj {cost}"
        for entry in range(start[index], start[index + 1]):
            yield f"    {name} {rows[row[entry]]} {value[entry]}"
        if changes[index + 1] < 0:
            yield "    MARKER 'MARKER' 'INTEND'"
    # The right-hand side of the objective is minus its constant. Subtracting avoids "-0.0".
    yield from ("RHS", f"    RHS Obj {0 - float(lp.offset)}")
    for name, low, high in sides:
        side = low if low > -np.inf else high
        if 0 < abs(side) < np.inf:
            yield f"    RHS {name} {side}"
    yield "RANGES"
    for name, low, high in sides:
        if 0 < high - low < np.inf:
            yield f"    RANGE {name} {high - low}"
    yield "BOUNDS"
    lower = np.where(is_integer, np.ceil(lp.lower - _WHOLE) + 0.0, lp.lower).tolist()
    upper = np.where(is_integer, np.floor(lp.upper + _WHOLE), lp.upper).tolist()
    for name, low, high, whole in zip(columns, lower, upper, is_integer.tolist(), strict=True):
        if low == -np.inf:
            yield f" {'MI' if high < np.inf else 'FR'} BOUND {name}"
        elif low or high < 0:  # some solvers drop the default of 0 under a negative upper bound
            yield f" LO BOUND {name} {low}"
        if high < np.inf:
            yield f" UP BOUND {name} {high}"
        elif whole:  # some solvers take an integer without an upper bound to be 0 or 1
            yield f" PL BOUND {name}"
    yield "ENDATA"


def _row_type(low: float, high: float) -> str:
    """Return the MPS letter of a row with these bounds. A row with two bounds gets a range too."""
    if low == high:
        return "E"
    if low > -np.inf:
        return "G"
    return "L" if high < np.inf else "N"


def _labels(system: System) -> dict[str, np.ndarray]:
    """Return, for each axis that a block can have, the label of each place along that axis."""
    components = system.components
    steps = system.steps
    years = system.periods.year
    names = _escaped(components.node) + "," + _escaped(components.technology)
    if system.from_network:
        names = names + "," + _escaped(components.name)
        counts = Counter[str]()  # a line and a link may have the same name, so repeats are numbered
        for index, name in enumerate(names):
            counts[name] += 1
            if counts[name] > 1:
                names[index] += f",{counts[name]}"
    flows = system.flows
    assets = system.assets
    buses = _escaped(system.buses.node)
    if len(set(system.buses.carrier)) > 1:
        buses = buses + "," + _escaped(system.buses.carrier)
    limit, period = np.nonzero(system.limit_rows.starts)
    plants: dict[str, Any] = {"unit": system.units, "committable": system.committables}
    return {
        **{axis: names[table.component] for axis, table in plants.items() if table is not None},
        "asset": names[assets.component] + np.where(assets.energy, ",energy", ""),
        "flow": names[flows.component] + np.where(flows.role == "", "", "," + flows.role),
        "level": names[system.levels.component],
        "bus": buses,
        "period": years.astype(str),
        "step": np.array([f"{years[p]},{t - steps.starts[p]}" for t, p in enumerate(steps.period)]),
        "limit": _escaped(system.limits.name)[limit] + "," + years[period].astype(str),
    }


def _escaped(names: np.ndarray) -> np.ndarray:
    """Return names with unsafe characters percent-encoded as in a URL, since MPS has no quoting."""

    def percent_encoded(match: re.Match[str]) -> str:
        return "".join(f"%{byte:02X}" for byte in match[0].encode())

    return np.array([re.sub(r"[^A-Za-z0-9_.-]", percent_encoded, name) for name in names], object)


def _names(blocks: Blocks, labels: dict[str, np.ndarray]) -> list[str]:
    """Return the name of each column or row of these blocks, in the order of the LP."""
    names = (
        f"{name}({','.join(place)})" if place else name
        for name, block in blocks.items()
        for place in product(*(_labels_along(block, axis, labels) for axis in block.axes))
    )
    return [_shortened(name, number) for number, name in enumerate(names)]


def _shortened(name: str, number: int) -> str:
    """Cut the middle out of a name that is too long, and keep it unique by its ``number``."""
    if len(name) <= _LONGEST_NAME:
        return name
    end = f"~{number}~{name[-_KEPT_END:]}"
    return name[: _LONGEST_NAME - len(end)] + end


def _labels_along(block: Block, axis: str, labels: dict[str, np.ndarray]) -> np.ndarray:
    """Return the labels of a block's members along an axis, or else their numbers."""
    members = block.members(axis)
    return labels[axis][members] if axis in labels else members.astype(str)
