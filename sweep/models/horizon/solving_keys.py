"""The keys that say how a horizon study is solved, whatever describes its system."""

from typing import Annotated, Literal

from pydantic import Field

from sweep.models.horizon.commit.keys import CommitKeys
from sweep.spec.schema import StudySchema

Positive = Annotated[float, Field(strict=True, gt=0, allow_inf_nan=False)]


class SolvingKeys(StudySchema):
    """The keys that hold whether a study describes its own system, or names a network."""

    alternatives: tuple[str, ...] = ()
    method: Literal["auto", "whole"] = "auto"
    time_limit: Positive | None = None
    tolerance: Annotated[float, Field(strict=True, ge=1e-9, lt=1)] | None = None
    search: Literal["global", "local"] | None = None
    level_prices: Annotated[bool, Field(strict=True)] | None = None
    detail: Literal["none", "yearly", "hourly"] = "yearly"
    commit: CommitKeys | None = None

    @property
    def myopic(self) -> bool:
        """Whether the periods are planned one after another, without seeing the whole horizon."""
        return False
