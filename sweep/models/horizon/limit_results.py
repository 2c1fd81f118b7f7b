"""The rows of the tables ``limits`` and ``hourly_limits``: one for each limit that a user named."""

import numpy as np

from sweep.scenarios.plan import Plan
from sweep.scenarios.system import System

_PREFIX = "limits."  # starts the name of each such limit


class LimitResults:
    """The limits on years and on the horizon come first, and then those on shorter times."""

    def __init__(self, outline: System) -> None:
        limits, timed = outline.limits, outline.timed_limits
        self._listed = np.flatnonzero([name.startswith(_PREFIX) for name in limits.name])
        names, nodes = list(limits.name[self._listed]), list(limits.node[self._listed])
        self.labels = {}
        if timed is not None:
            self.labels["hourly_limits"] = _labels(list(timed.name), list(timed.node))
            names, nodes = [*names, *timed.name], [*nodes, *timed.node]
        if names:
            self.labels["limits"] = _labels(names, nodes)

    def yearly(self, plan: Plan) -> np.ndarray:
        """Return (case, limit, period). A limit on shorter times has the mean over the hours."""
        prices = plan.shadow_price[:, self._listed]
        if plan.system.timed_limits is None:
            return prices
        return np.concatenate([prices, plan.system.steps.mean(self.hourly(plan))], axis=1)

    def hourly(self, plan: Plan) -> np.ndarray:
        """Return (case, limit, step): the money saved if a bound there rises by one unit."""
        return -(plan.dual("step_limit") + plan.dual("span_limit")) + 0.0


def _labels(names: list[str], nodes: list[str]) -> dict[str, list[str]]:
    labels = {"limit": [name.removeprefix(_PREFIX) for name in names]}
    return labels | {"node": nodes} if any(nodes) else labels
