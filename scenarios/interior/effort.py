"""What the interior point method and HiGHS would each take for a system, by its shape alone.

The times are fitted to systems of 1 to 20 buses and 24 to 8,760 steps, and are right to a factor of
about three. They only compare the methods, so the speed of the machine has no say.
"""

from dataclasses import dataclass

from sweep.kernels.compiler.lanes import LANES
from sweep.scenarios.constraints import footprint
from sweep.scenarios.system import System

_ITERATIONS = 45
_SECONDS_AN_ITERATION = 2.5e-4  # in Python
_SECONDS_A_COLUMN = 4e-8  # in an iteration
_SECONDS_TO_ORDER = 5e-5  # each column of one step
_SECONDS_A_PRODUCT = 8e-11  # in lanes
_SLOWER_ALONE = 8  # times: in the border, whose products are not in lanes
# The dual simplex method takes this × steps^1.7 × (columns in a step)^1.2, and less for each of
# the two things that join steps: levels or ramps, and capacities that are chosen.
_SECONDS_OF_SIMPLEX, _QUICKER_APART = 1e-6, 4
_SLOWER_MESHED = 3  # times, with loops: each pivot then moves every flow
# Below this, HiGHS is quicker from a similar case's basis, and a single case takes no time anyway.
_LEAST_SECONDS = 0.15
_MARGIN = 2  # by which the interior point method must be expected to win
_WARM = 10  # times quicker: HiGHS in the many similar LPs of a search with learning
_BYTES_A_COLUMN = 900  # the LP, its layout and the iterates; an estimate


@dataclass(frozen=True)
class Effort:
    steps: int  # of all periods
    periods: int
    width: int  # the columns of a step
    equations: int  # of a step, but for its chain
    chain: int  # the levels and the flows with ramps
    border: int  # of a period: the capacities that are chosen, and the limits
    sized: bool  # whether any capacity is
    loops: bool
    learns: bool

    @classmethod
    def of(cls, system: System, steps: int, periods: int) -> "Effort":
        """Return the effort for so many periods and steps, which the system need not have."""
        size = footprint(system)
        return cls(
            steps,
            periods,
            width=size.columns,
            equations=size.equations,
            chain=size.linked,
            border=size.border,
            sized=not system.fixed.all(),
            loops=len(system.loops) > 0,
            learns=system.learning is not None,
        )

    @property
    def is_worthwhile(self) -> bool:
        simplex = _SECONDS_OF_SIMPLEX * self.steps**1.7 * self.width**1.2
        simplex /= _QUICKER_APART ** ((not self.chain) + (not self.sized)) * _WARM**self.learns
        simplex *= _SLOWER_MESHED if self.loops else 1
        return simplex > max(_LEAST_SECONDS, _MARGIN * self.seconds)

    @property
    def seconds(self) -> float:
        chain = self.chain * (2 * self.chain + self.border) ** 2 / 2 + self.chain**3
        own = self.equations * self._met**2 / 2
        border = max(LANES, self.periods) * chain + (self.border * self.periods) ** 3 / 6
        steps = self.steps + LANES * self.periods / 2  # with the lanes that stay empty
        products = steps * (chain + own) + _SLOWER_ALONE * border
        passes = _SECONDS_AN_ITERATION + steps * self.width * _SECONDS_A_COLUMN
        iteration = passes + products * _SECONDS_A_PRODUCT
        return _ITERATIONS * iteration + _SECONDS_TO_ORDER * self.width

    @property
    def memory(self) -> int:
        factor = self.chain * (2.5 * self.chain + self.border) + self.equations * self._met
        return int(self.steps * (self.width * _BYTES_A_COLUMN + 8 * factor))

    @property
    def _met(self) -> float:
        """The nodes that an equation is joined to when it is eliminated, on average."""
        return (self.chain + self.border) / 4 + self.equations**0.5
