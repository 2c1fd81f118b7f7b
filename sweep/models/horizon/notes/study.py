"""All the notes on the plans of a study that describes its own system."""

from collections.abc import Sequence

from sweep.models.base import Flag
from sweep.models.horizon.keys.inventory import Inventory
from sweep.models.horizon.keys.periods import BatchCalendar
from sweep.models.horizon.keys.schema import SystemKeys
from sweep.models.horizon.notes.carbon import check_carbon
from sweep.models.horizon.notes.first_years import FirstYears
from sweep.models.horizon.notes.operation import negative_prices, rationing
from sweep.models.horizon.notes.plants import check_plants
from sweep.models.horizon.notes.review import Review
from sweep.models.horizon.planning.limits import GroupLimit
from sweep.scenarios.plan import Plan


class StudyNotes:
    """The checks that raise notes on one study's plans."""

    def __init__(
        self, study: SystemKeys, inventory: Inventory, limits: Sequence[GroupLimit]
    ) -> None:
        self._inventory = inventory
        self._limits = limits
        self._co2_cap = study.inputs.co2_cap
        self._myopic = study.myopic

    def flags(self, plan: Plan, calendar: BatchCalendar) -> dict[str, Flag]:
        """Return the notes on the plan of a batch, each with the cases to which it applies."""
        review = Review(plan, self._inventory, calendar)
        if not calendar.averages:
            FirstYears(review).check(self._co2_cap, self._limits)
        check_plants(review)
        check_carbon(review, self._limits)
        flags = review.flags | negative_prices(plan, review.up_to)
        return flags | rationing(plan) if self._myopic else flags
