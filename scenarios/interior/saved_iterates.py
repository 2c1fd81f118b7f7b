"""Iterates that are saved along the central path, so that later runs can start from them.

An optimum is a poor start for an interior point method, because it lies on the boundary. An earlier
iterate is still well centred, and can follow a change in the programme's numbers.
"""

from dataclasses import dataclass

import numpy as np

from sweep.kernels.lp.interior import settings
from sweep.scenarios.interior.equations import Equations


@dataclass
class SavedIterates:
    """What the runs on one programme have saved. Each iterate is due at its own gap."""

    warm_start: np.ndarray | None = None  # the start for the next programme
    restart: np.ndarray | None = None  # the start for a run that repeats this programme's end

    def update(self, equations: Equations, gap: float, iteration: int) -> None:
        """Save from the current point whatever is due at the relative ``gap``."""
        adapted = iteration >= settings.FIRST_SAVED_ITERATION
        if self.warm_start is None and gap < settings.WARM_START_GAP and adapted:
            self.warm_start = equations.point.copy()
        if self.restart is None and gap < settings.RESTART_GAP and adapted:
            self.restart = equations.point.copy()
