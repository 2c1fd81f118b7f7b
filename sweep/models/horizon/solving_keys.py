"""The keys that say how a horizon study is solved, whatever describes its system."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from sweep.models.horizon.commit.keys import CommitKeys
from sweep.models.horizon.reliability.keys import ReliabilityKeys
from sweep.spec.forms import keys_of
from sweep.spec.schema import StudySchema

Positive = Annotated[float, Field(strict=True, gt=0, allow_inf_nan=False)]


class DispatchKeys(keys_of("dispatch", required=["look_ahead"])):  # type: ignore[misc]
    """The table ``dispatch``: operation sees only some hours ahead."""

    follow: tuple[str, ...] = ()

    @field_validator("follow", mode="before")
    @classmethod
    def _as_list(cls, raw: Any) -> Any:
        return [raw] if isinstance(raw, str) else raw

    @model_validator(mode="after")
    def _keeps_what_it_sees(self) -> Self:
        are_fixed = isinstance(self.keep, float) and isinstance(self.look_ahead, float)
        if are_fixed and self.keep > self.look_ahead:
            raise ValueError(
                f"keeps {self.keep:g} hours of each window, but looks only {self.look_ahead:g} "
                "ahead. keep must be at most look_ahead."
            )
        return self


class SolvingKeys(StudySchema):
    """The keys that hold whether a study describes its own system, or names a network."""

    alternatives: tuple[str, ...] = ()
    method: Literal["auto", "whole", "bounded"] = "auto"
    time_limit: Positive | None = None
    tolerance: Annotated[float, Field(strict=True, ge=1e-9, lt=1)] | None = None
    search: Literal["global", "local"] | None = None
    level_prices: Annotated[bool, Field(strict=True)] | None = None
    detail: Literal["none", "yearly", "hourly"] = "yearly"
    commit: CommitKeys | None = None
    dispatch: DispatchKeys | None = None
    reliability: ReliabilityKeys | None = None

    @property
    def myopic(self) -> bool:
        """Whether the periods are planned one after another, without seeing the whole horizon."""
        return False
