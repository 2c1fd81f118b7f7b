"""All the notes on the plans of a study that describes its own system."""

from collections.abc import Sequence

from sweep.models.base import Flag
from sweep.models.horizon.keys.inventory import Inventory
from sweep.models.horizon.keys.periods import BatchCalendar
from sweep.models.horizon.keys.schema import SystemKeys
from sweep.models.horizon.notes.carbon import check_carbon
from sweep.models.horizon.notes.first_years import FirstYears
from sweep.models.horizon.notes.markets import Markets
from sweep.models.horizon.notes.negative_prices import check_negative_prices
from sweep.models.horizon.notes.operation import check_hours_of_lost_load, check_rationing
from sweep.models.horizon.notes.plants import check_plants
from sweep.models.horizon.notes.review import Review
from sweep.models.horizon.notes.unused_paths import UnusedPaths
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
        self._detail = study.detail if study.store == "rows" else "none"
        self._shows_mean_cost = "mean_cost" in (study.outputs or ())
        self._shares = {limit.key for limit in limits if limit.quantity == "share"}
        self._unused_paths = UnusedPaths(inventory)

    def flags(self, plan: Plan, calendar: BatchCalendar) -> dict[str, Flag]:
        """Return the notes on the plan of a batch, each with the cases to which it applies."""
        review = Review(plan, self._inventory, calendar)
        if not calendar.averages:
            FirstYears(review).check(self._co2_cap, self._limits)
        check_plants(review)
        self._unused_paths.check(review)
        markets = Markets(review) if self._inventory.markets else None
        if markets:
            markets.check(self._detail != "none", self._shows_mean_cost)
        if plan.system.price_items is not None:  # Few studies have any, so few import this.
            from sweep.models.horizon.notes.projects import check_project_prices

            check_project_prices(review)
        check_carbon(review, self._limits, markets)
        check_negative_prices(review, self._shares)
        if self._detail == "hourly":
            check_hours_of_lost_load(review)
        if self._myopic:
            check_rationing(review)
        return review.flags
