"""Say why a system has no plan: which of the user's limits conflict, and in which years."""

import numpy as np

from sweep.scenarios.infeasibility.elastic import Conflict, Culprit, elastic_programme
from sweep.scenarios.infeasibility.iis import find_conflicts
from sweep.scenarios.infeasibility.wording import describe
from sweep.scenarios.system import System


def explain(system: System, cases: int, deadline: float = np.inf) -> list[str | None]:
    """Return a sentence for each case of a batch, or None where no conflict is found in time.

    The sentences hold no figures, so an ensemble's failures can be counted by their reason.
    """
    conflicts = _above_max_capacity(system, cases)
    unexplained = np.flatnonzero([not conflict for conflict in conflicts])
    if len(unexplained):
        rest = system.case(unexplained)
        of_rest = find_conflicts(rest, elastic_programme(rest), len(unexplained), deadline)
        for case, conflict in zip(unexplained, of_rest, strict=True):
            conflicts[case] = conflict
    sentences = {conflict: describe(system, conflict) for conflict in set(conflicts) if conflict}
    return [sentences.get(conflict) for conflict in conflicts]


def proven_conflict(system: System, deadline: float) -> str | None:
    """Return why one large case is infeasible, or None if the interior point method has no proof.

    The proof is the certified optimum of the elastic LP: no plan can miss its limits by less.
    """
    (conflict,) = _above_max_capacity(system, 1)
    if not conflict:
        lp = elastic_programme(system)
        (conflict,) = find_conflicts(system, lp, 1, deadline, use_highs=False)
    return describe(system, conflict) if conflict else None


def _above_max_capacity(system: System, cases: int) -> list[Conflict]:
    """Return the conflicts that take no LP to see. The elastic LP relies on their absence."""
    assets = system.assets
    conflicts: list[Conflict] = [()] * cases
    for block, least in (("existing", system.unavoidable), ("min_capacity", assets.min_capacity)):
        above = least * (1 - 1e-12) > assets.max_capacity
        above = np.broadcast_to(above, (cases, len(assets), len(system.periods)))
        for case in np.flatnonzero(above.any(axis=(1, 2))):
            asset = int(above[case].any(axis=1).argmax())
            periods = tuple(np.flatnonzero(above[case, asset]).tolist())
            conflicts[case] = tuple(
                Culprit(name, asset, periods) for name in (block, "max_capacity")
            )
    return conflicts
