"""The top-level keys for planning, and their tables."""

from collections.abc import Iterator
from typing import Any, Literal

from pydantic import Field

from sweep.models.horizon.planning.limit_keys import LimitKeys, Names
from sweep.models.horizon.solving_keys import SolvingKeys
from sweep.spec.forms import keys_of
from sweep.spec.sources import SeriesSource


class ReserveKeys(keys_of("reserve")):  # type: ignore[misc]
    """A table ``[reserves.NAME]``: spare power that is held in every step."""

    providers: Names | None = None
    nodes: Names | None = None
    direction: Literal["up", "down"] = "up"


class FlexibilityKeys(keys_of("flexibility", required=["share", "hours"])):  # type: ignore[misc]
    """A table ``[flexibility.NAME]``: a share of the demand that can wait."""

    carrier: str | None = None
    nodes: Names | None = None


class PlanningKeys(SolvingKeys):
    """The keys with which a planner adds constraints to a system."""

    limits: dict[str, LimitKeys] = Field(default_factory=dict)
    reserves: dict[str, ReserveKeys] = Field(default_factory=dict)
    flexibility: dict[str, FlexibilityKeys] = Field(default_factory=dict)
    unit_commitment: Literal["linear", "integer"] | None = None

    def planning_series(self) -> dict[str, tuple[SeriesSource, str]]:
        """Return the time series in these tables by their key, each with its quantity's name."""
        return {
            key: (value, quantity)
            for key, value, quantity in self._may_be_series()
            if isinstance(value, SeriesSource)
        }

    def _may_be_series(self) -> Iterator[tuple[str, Any, str]]:
        for name, limit in self.limits.items():
            yield f"limits.{name}.bound", limit.bound, limit.series_quantity
        for name, reserve in self.reserves.items():
            yield f"reserves.{name}.amount", reserve.amount, "demand"
        for name, flexibility in self.flexibility.items():
            yield f"flexibility.{name}.share", flexibility.share, "capacity_factor"
