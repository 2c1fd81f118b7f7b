"""Estimate the time of the interior point method and of HiGHS, from a system's shape alone.

The times are fitted to systems of 1 to 20 buses and 24 to 8,760 steps, and are right to a factor of
about three. They only compare the methods, so the speed of the machine has no say.
"""

from dataclasses import dataclass

from sweep.kernels.compiler.lanes import LANES
from sweep.scenarios.constraints import footprint
from sweep.scenarios.system import System

# The interior point method.
_ITERATIONS = 45  # in a typical solve
_SECONDS_AN_ITERATION = 2.5e-4  # spent in Python, whatever the size
_SECONDS_A_COLUMN = 4e-8  # in each iteration
_SECONDS_TO_ORDER = 5e-5  # for each column of one step, to choose the order of elimination
_SECONDS_A_PRODUCT = 8e-11  # in the factorisation, where products run in SIMD lanes
_BORDER_SLOWDOWN = 4  # The products of the border are scattered to their places.
_BYTES_A_COLUMN = 900  # an estimate for the LP, its layout and the iterates

# The dual simplex method of HiGHS takes this × steps^1.7 × (columns in a step)^1.2.
_SECONDS_OF_SIMPLEX = 1e-6
# Two things link the steps: levels or ramps, and capacities that are chosen. The simplex method is
# so many times quicker for each of the two that a system lacks.
_UNLINKED_SPEEDUP = 4
_LOOP_SLOWDOWN = 3  # With loops, each pivot moves every flow,
_LINKS_TO_DOUBLE = 33  # and so many stores or ramps then double the time.
_LEARNING_SPEEDUP = 10  # A search with learning solves many similar LPs from a warm start.

# Below this, HiGHS is quicker from a similar case's basis, and a single case takes no time anyway.
_LEAST_SECONDS = 0.15
_MARGIN = 2  # The interior point method must be expected to win by this factor.
_NOTICEABLE_SECONDS = 3.0


@dataclass(frozen=True)
class Effort:
    """The dimensions of an LP that decide the time and the memory that solving it takes."""

    steps: int  # in all periods together
    periods: int
    width: int  # the columns of one step
    equations: int  # those of one step that do not link it to the next
    chain: int  # the links from one step to the next: levels, and flows with ramps
    border: int  # what all the steps of a period share: chosen capacities, and limits
    sized: bool  # whether any capacity is chosen
    loops: bool  # whether Kirchhoff's voltage law applies
    learns: bool  # whether the system has learning curves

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

    @classmethod
    def of_system(cls, system: System) -> "Effort":
        """Return the effort for a system with its own periods and steps."""
        return cls.of(system, len(system.steps), len(system.periods))

    @property
    def is_worthwhile(self) -> bool:
        """Whether the interior point method is expected to be clearly quicker than HiGHS."""
        return self.simplex_seconds > max(_LEAST_SECONDS, _MARGIN * self.seconds)

    @property
    def is_long_in_highs(self) -> bool:
        """Whether HiGHS is expected to take so long that a user should be told why it is used."""
        return self.simplex_seconds > _NOTICEABLE_SECONDS

    @property
    def simplex_seconds(self) -> float:
        """The expected time of one solve by the dual simplex method of HiGHS."""
        simplex_seconds = _SECONDS_OF_SIMPLEX * self.steps**1.7 * self.width**1.2
        if not self.chain:
            simplex_seconds /= _UNLINKED_SPEEDUP
        if not self.sized:
            simplex_seconds /= _UNLINKED_SPEEDUP
        if self.learns:
            simplex_seconds /= _LEARNING_SPEEDUP
        if self.loops:
            simplex_seconds *= _LOOP_SLOWDOWN * (1 + self.chain / _LINKS_TO_DOUBLE)
        return simplex_seconds

    @property
    def seconds(self) -> float:
        """The expected time of one solve by the interior point method."""
        # The products that the factorisation takes: two parts for each step, and one in all.
        for_chain = self.chain * (2 * self.chain + self.border) ** 2 / 2 + self.chain**3
        for_equations = self.equations * self._mean_degree**2 / 2
        for_border = max(LANES, self.periods) * for_chain + (self.border * self.periods) ** 3 / 6
        padded_steps = self.steps + LANES * self.periods / 2  # Some lanes stay empty.
        products = padded_steps * (for_chain + for_equations) + _BORDER_SLOWDOWN * for_border
        vector_seconds = _SECONDS_AN_ITERATION + padded_steps * self.width * _SECONDS_A_COLUMN
        iteration_seconds = vector_seconds + products * _SECONDS_A_PRODUCT
        return _ITERATIONS * iteration_seconds + _SECONDS_TO_ORDER * self.width

    @property
    def memory(self) -> int:
        """The expected bytes of one solve by the interior point method."""
        chain_entries = self.chain * (2.5 * self.chain + self.border)
        factor_entries = chain_entries + self.equations * self._mean_degree
        return int(self.steps * (self.width * _BYTES_A_COLUMN + 8 * factor_entries))

    @property
    def _mean_degree(self) -> float:
        """The number of unknowns that an equation is joined to when it is eliminated."""
        return (self.chain + self.border) / 4 + self.equations**0.5
