"""The parts of a row in the table of options: a unit with its range, and the forms of a value."""

from dataclasses import dataclass
from enum import Enum
from math import inf
from typing import Any


@dataclass(frozen=True)
class Quantity:
    """A unit, and the range of values that are allowed in it. NaN is never allowed."""

    unit: str
    low: float = -inf
    high: float = inf
    above: bool = False  # ``low`` itself is excluded
    below: bool = False  # ``high`` itself is excluded
    infinite: bool = False  # positive infinity is allowed, and means "no limit"
    whole: bool = False  # only whole numbers are allowed
    doubtful: float = inf  # a value from here up is probably a percentage, and gets a note

    def allows(self, value: Any) -> Any:
        """Return whether a number is in range; for an array, return a mask."""
        excludes_low = self.above or self.low == -inf
        excludes_high = self.below or (self.high == inf and not self.infinite)
        high_enough = value > self.low if excludes_low else value >= self.low
        low_enough = value < self.high if excludes_high else value <= self.high
        inside = high_enough & low_enough
        if not self.whole:
            return inside
        return inside & ((value == inf) | (value // 1 == value))

    @property
    def rule(self) -> str:
        """The range in words, such as "from 0 to 1". In a message it follows "must be"."""
        kind = "a whole number " if self.whole else ""
        low = f"{'above' if self.above else 'at least'} {self.low:g}"
        high = f"{'below' if self.below else 'at most'} {self.high:g}"
        if self.low == -inf:
            return f"{kind}{high}" if self.high < inf else kind.strip() or "a finite number"
        if self.high == inf:
            return f"{kind}{low}" if self.infinite or self.whole else f"finite and {low}"
        if self.above or self.below:
            return f"{kind}{low} and {high}"
        return f"{kind}from {self.low:g} to {self.high:g}"

    def complaint(self, value: float) -> str:
        """Return the error message for a value out of range. It follows the input's name."""
        text = f"is {value:.12g}, but must be {self.rule}."
        if self.unit.startswith("fraction") and abs(value) > 1 and self.allows(value / 100):
            text += f" Did you mean {value / 100:.12g}?"
        if self.unit == "t/MWh" and self.allows(value / 1000):
            text += " It is in t/MWh: divide a figure in kg/MWh by 1000."
        return text

    def doubt(self, value: float | None = None) -> str:
        """Return the warning for a fraction that looks like a percentage.

        The text follows the input's name. Leave out ``value`` where an array holds several.
        """
        if value is None:
            return (
                f"is {self.doubtful:g} or more, which means at least {self.doubtful:.0%}. "
                "It is a fraction: divide a percentage by 100."
            )
        return (
            f"is {value:.12g}, which means {100 * value:.12g}%. It is a fraction: "
            f"for {value:.12g}%, write {value / 100:.12g}."
        )


ANY_NUMBER = Quantity("", infinite=True)


class Form(Enum):
    """The kind of value that an option takes. In a study, any number in the value may be varied."""

    NUMBER = "a number"
    BY_YEAR = "a number, or one by year; a plant keeps that of the year in which it is built"
    PATH = "a number, or one by year that changes while a plant runs"
    SERIES = "a path, or a time series"
    SHARES = "a list of yearly shares, or the name of one"
    BY_NAME = "a table of numbers by name"
    VINTAGES = "a table of numbers by build year"
    WORD = "one of a few words"


class Option:
    """A row of the table of options.

    ``title`` labels the option in plots and reports, where its name will not do. ``meaning`` and
    ``default`` are printed in the manual's reference of keys. Each further keyword names a group of
    keys that has the option, and gives the option's form there.

    Four relations each list other options, with spaces between the names:

    - ``instead_of``: the options that say the same in another way, and so exclude this one.
    - ``replaces``: as ``instead_of`` between tables that override each other, but one table may
      give both. A later table that gives one of them then keeps the other.
    - ``needs``: a plant that has this option must also have one of those.
    - ``acts_on``: as ``needs``, except that [inputs] may offer this option to all plants, and a
      plant that has none of those ignores it.
    """

    def __init__(
        self,
        quantity: Quantity,
        title: str = "",
        *,
        meaning: str = "",
        default: str = "none",
        instead_of: str = "",
        replaces: str = "",
        needs: str = "",
        acts_on: str = "",
        **forms: Form,
    ) -> None:
        self.quantity = quantity
        self.title = title
        self.meaning = meaning
        self.default = default
        self.instead_of = instead_of.split()
        self.replaces = replaces.split()
        self.needs = needs.split()
        self.acts_on = acts_on.split()
        self.forms = forms
