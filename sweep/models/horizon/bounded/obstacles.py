"""Which studies ``method = "bounded"`` cannot run, and to which ``sweep check`` suggests it."""

from collections.abc import Iterator

import numpy as np

from sweep.models.horizon.solving_keys import SolvingKeys
from sweep.models.horizon.source import Source
from sweep.scenarios.constraints import formulate, with_integers
from sweep.spec.forms import is_yearly
from sweep.spec.tree import varied_in

_LONG_RUN = 600.0  # seconds
_SLOW_CASE = 2e-3  # seconds; bounding a case takes about a twentieth of this


def obstacles(study: SolvingKeys, source: Source) -> Iterator[tuple[str, str]]:
    """Yield each key of a study that the method cannot work with, and the reason."""
    outline = source.outline
    for family in with_integers(outline):
        yield f"{family.name} in whole units", "a blend of two plans would have fractions of units"
    if outline.learning is not None:
        yield "learning", "the cost is not linear, so duals prove no bound"
    if study.myopic:
        yield "myopic foresight", "its plans are not optima, so duals prove no bound"
    if source.finance:
        yield "a project's finance", "its cash flows need the hourly plan of every case"
    if any(line.may_close_a_loop for line in (getattr(study, "lines", None) or {}).values()):
        yield "a new line that has a reactance", "whether it is built changes the LP's matrix"
    if any(map(is_yearly, varied_in(study))):
        yield "each_year", "every year's draw would be an input of its own, which are too many"
    if study.detail == "hourly":
        yield 'detail = "hourly"', "a case that is not solved has no hourly arrays"
    for key in ("commit", "alternatives", "dispatch", "reliability"):
        if getattr(study, key, None):
            yield key, "it needs the LP, or the hourly plan, of every case"


def suggest(study: SolvingKeys, source: Source, seconds: float, cases: int) -> list[str]:
    """Return the advice to use the method, if the cases would take long at so many seconds each."""
    if study.method != "auto" or seconds < _SLOW_CASE or seconds * cases < _LONG_RUN:
        return []
    with np.errstate(all="ignore"):
        if any(obstacles(study, source)) or formulate(source.outline).matrix().value.ndim > 1:
            return []
    return [
        f"Solving every case would take about {seconds * cases / 3600:,.1f} hours of processor "
        'time. With method = "bounded", a few hundred solves may give every case a feasible plan '
        "within 0.5% of its optimum."
    ]
