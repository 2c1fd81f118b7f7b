"""Random inputs, as a study describes them."""

from sweep.study.section import Section
from sweep.vocabulary import Quantity


class Distribution(Section):
    uniform: tuple[float, float]

    def check(self, quantity: Quantity) -> None:
        """Raise ValueError if the parameters lie outside the quantity's range."""
        for value in self.uniform:
            if not quantity.allows(value):
                raise ValueError(f"has a bound that {quantity.complaint(value)}")
