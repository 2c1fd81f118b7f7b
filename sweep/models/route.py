"""The points at which the search for a root looks for a change of sign."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sweep.vocabulary import Quantity

# The distances from the start that are tried, as multiples of the first step. An input without a
# unit may be of any size, so the search goes farther.
_STRIDES = (1, 2, 4, 8, 16, 32, 64, 256, 1e3, 1e4, 1e5, 1e6)
_STRIDES_WITHOUT_UNIT = (1e8, 1e10, 1e12, 1e15, 1e18)
_APPROACH = (0.5, 0.1, 1e-2, 1e-3, 1e-6, 1e-9)  # of the way left to a bound that is excluded
_PIECES = 16  # into which a given range is cut, if the function has the same sign at both ends


@dataclass(frozen=True)
class Route:
    """A start, and the ways that lead away from it.

    The search goes from ``start`` along each of ``ways``, and the ways take turns.
    """

    start: float
    ways: Sequence[Sequence[float]]

    @classmethod
    def between(cls, low: float, high: float) -> "Route":
        """Return a route that tries both ends of a range, and then points in between."""
        return cls(low, [[high], np.linspace(low, high, _PIECES + 1)[1:-1].tolist()])

    @classmethod
    def outward(cls, start: float, step: float, allowed: Quantity) -> "Route":
        """Return a route up and down from ``start``, in growing strides within a range."""
        strides = _STRIDES if allowed.unit else _STRIDES + _STRIDES_WITHOUT_UNIT
        ways = []
        for sign, bound in ((1, allowed.high), (-1, allowed.low)):
            points = [start + sign * step * stride for stride in strides]
            way = [x for x in points if sign * (bound - x) > 0]
            if len(way) < len(points) and bound != start:
                last = way[-1] if way else start
                near = [bound + (last - bound) * share for share in _APPROACH]
                way += [bound] if allowed.allows(bound) else near
            ways.append(way)
        return cls(start, ways)

    @property
    def ends(self) -> tuple[float, float]:
        """The lowest and the highest point of the route."""
        points = [self.start, *(x for way in self.ways for x in way)]
        return min(points), max(points)
