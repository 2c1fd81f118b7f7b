"""How large a study's LP is: whether it fits in memory, and how many cases make a batch."""

from dataclasses import dataclass

from sweep.errors import InputError
from sweep.scenarios.constraints import footprint
from sweep.scenarios.methods import Choice, Options
from sweep.scenarios.system import System
from sweep.sizes import in_words, total_memory

# Peak memory for each column of the LP, measured on hourly studies and rounded up.
_BYTES_SOLVED_WHOLE = 2500
_BYTES_AGGREGATED = 150
_BYTES_A_RAMP_ROW = 1250  # in HiGHS, where a column's figure allows for about one row
_BYTES_A_VINTAGE = 100  # for each pair of a build period and a later one, of each asset

_COLUMNS_A_BATCH = 500_000  # of all its cases; their plans then take some tens of MB
_VINTAGES_A_COLUMN = 4  # a pair of periods takes a quarter of a column's memory in a batch
_MOST_CASES = 2048  # beyond this, warm starts gain no more
_MOST_LEARNING = 64  # cases, each of which takes a good part of a second
_LPS_TO_LEARN = 16  # the plans that a case with learning holds at once
_WARM_AGGREGATED = 16  # cases that make up for the cold first one, if each fits 8 times over
_WARM_INTERIOR = 32  # likewise: the first case takes only half as long again as the others
_SECONDS_A_BATCH = 3.0
_SECONDS_A_MERGED_COLUMN = 3e-7


@dataclass(frozen=True)
class Size:
    """The size of one case's LP, and the methods that will solve it."""

    columns: int
    ramp_rows: int  # They are the only rows that can far outnumber the columns.
    vintages: int
    choice: Choice
    needs_whole_lp: bool  # whether the whole LP is solved as well, as for alternatives
    learns: bool  # whether each case takes many LPs
    solves: int  # for each case; more than one with myopic foresight
    lifetimes_vary: bool  # whether each case has its own table of vintages

    @classmethod
    def of(cls, outline: System, steps: int, options: Options, needs_whole_lp: bool) -> "Size":
        """Return the size of a system like ``outline`` that has so many steps in each period."""
        periods, assets = len(outline.periods), len(outline.assets)
        size = footprint(outline)
        return cls(
            columns=periods * (2 * assets + size.columns * steps),
            ramp_rows=2 * periods * steps * max(size.linked - len(outline.levels), 0),
            vintages=assets * periods * (periods + 1) // 2,
            choice=Choice.of(outline, options, periods * steps),
            needs_whole_lp=needs_whole_lp,
            learns=outline.learning is not None,
            solves=periods if options.myopic else 1,
            lifetimes_vary=outline.assets.lifetime.ndim > 2,
        )

    @property
    def memory(self) -> int:
        """The bytes that one LP takes. Each worker holds its own."""
        choice = self.choice
        if choice.aggregated and not self.needs_whole_lp:
            solver = self.columns * _BYTES_AGGREGATED
        elif choice.interior:
            # Alternatives hold the LP in two more forms.
            solver = choice.interior.memory * (2 if self.needs_whole_lp else 1)
        else:
            solver = self.columns * _BYTES_SOLVED_WHOLE + self.ramp_rows * _BYTES_A_RAMP_ROW
        return solver + self.vintages * _BYTES_A_VINTAGE

    def check_memory(self, remedy: str) -> None:
        """Raise InputError if one case cannot fit in this machine's memory."""
        if self.memory > (allowed := total_memory()):
            raise InputError(
                f"The LP of one case has {self.columns:,} columns and needs about "
                f"{in_words(self.memory)}, but this machine has {in_words(allowed)} for this "
                f"process. {remedy}"
            )

    def batch_size(self) -> int:
        """Return a number of cases for which warm starts pay, and that takes a few seconds."""
        choice, pairs = self.choice, self.vintages // _VINTAGES_A_COLUMN
        fitting = 4 * _COLUMNS_A_BATCH // (4 * self.columns + pairs)
        if choice.integer:  # no case gains from the one before
            return 1
        if self.learns:
            return max(1, min(_MOST_LEARNING, fitting // _LPS_TO_LEARN))
        if choice.aggregated and not self.needs_whole_lp:
            warm = min(_WARM_AGGREGATED, 8 * fitting)
            return max(1, min(_MOST_CASES, fitting) // self.solves, warm)
        if choice.interior and not self.needs_whole_lp:
            timely = int(_SECONDS_A_BATCH / (choice.interior.seconds * self.solves))
            return max(1, min(fitting, timely), min(_WARM_INTERIOR, 8 * fitting, 4 * timely))
        fitting = 3 * _COLUMNS_A_BATCH // (self.columns + (pairs if self.lifetimes_vary else 0))
        timely = max(4, int(_SECONDS_A_BATCH / self._seconds_a_case()))
        return max(1, min(_MOST_CASES, fitting, timely))

    @property
    def seconds(self) -> float:
        """A rough estimate of the processor time that one case of an ensemble takes."""
        if self.choice.aggregated:
            return _SECONDS_A_MERGED_COLUMN * self.columns
        return self.choice.interior.seconds if self.choice.interior else self._seconds_a_case()

    def _seconds_a_case(self) -> float:
        """Return a fit to the times of cases solved whole, from the optimum of a similar one."""
        if self.choice.pivoted:
            return 1e-4 * (self.columns / 500) ** 2.5 + 5e-5 * (self.solves - 1)
        return self.solves * (1e-3 + 1e-7 * (self.columns / self.solves) ** 1.5)

    def least_batch_size(self) -> int:
        """Return how finely a small study may be cut, so that it uses all the cores."""
        return max(1, self.batch_size() // (8 if self.learns else 32))
