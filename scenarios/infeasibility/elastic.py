"""The LP of least violation (Chinneck and Dravnieks 1991), with each of the user's limits as rows.

Doing nothing keeps every limit except those that ask for something, such as demand or a least
capacity. Those may be missed, and the LP minimises by how much. So it has an optimum, which is
zero exactly if the system is feasible, and whose duals mark the limits at fault.
"""

from typing import NamedTuple

from sweep.scenarios.constraints import active, declared_rows, formulate
from sweep.scenarios.constraints.blocks import Rows
from sweep.scenarios.programme import Programme
from sweep.scenarios.system import System


class Culprit(NamedTuple):
    """One owner's rows of one block, in some periods."""

    block: str
    owner: int  # its row in the system's table
    periods: tuple[int, ...]


Conflict = tuple[Culprit, ...]  # limits that cannot all hold


def blamable_rows() -> list[Rows]:
    """Return the blocks that a reason can name, with what is asked for before what restricts it."""
    named = [rows for rows in declared_rows().values() if rows.reason]
    return sorted(named, key=lambda rows: rows.role)


def elastic_programme(system: System) -> Programme:
    """Return the LP of least violation for one case or a batch."""
    families = active(system)
    unbounded = system
    for family in families:
        unbounded = family.without_bounds(unbounded)
    lp = formulate(unbounded)
    lp.expressions["missed"] = {}
    for family in families:
        family.make_elastic(lp, system)
    return lp.finish("missed")
