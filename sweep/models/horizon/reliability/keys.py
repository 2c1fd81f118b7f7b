"""The keys of ``reliability``."""

from typing import Annotated, Any, Literal, Self

from pydantic import PlainValidator, model_validator

from sweep.spec.forms import keys_of


class TargetKeys(keys_of("standard")):  # type: ignore[misc]
    """The table ``reliability.target``: the standard that the plan must meet."""

    @model_validator(mode="after")
    def _one_measure(self) -> Self:
        if (self.lole is None) == (self.eue is None):
            raise ValueError("must have one of lole, in hours a year, and eue, in MWh a year.")
        return self

    @property
    def measure(self) -> str:
        """The name of the key that is given."""
        return "lole" if self.eue is None else "eue"


def _read_years(raw: Any) -> tuple[int, ...]:
    """Read a year or a list of years. The study has put its whole years in place of "all"."""
    years = raw.tolist() if hasattr(raw, "tolist") else raw
    years = tuple(years) if isinstance(years, list | tuple | range) else (years,)
    if not (years and all(type(year) is int and 1 <= year <= 9999 for year in years)):
        raise ValueError(f'is {raw!r:.80}, but must be a list of years, or "all".')
    if len(set(years)) < len(years):
        raise ValueError(f"has {max(years, key=years.count)} more than once.")
    return years


class ReliabilityKeys(keys_of("simulation")):  # type: ignore[misc]
    """The table ``reliability``: over which years each case's plan is simulated."""

    weather_years: Annotated[tuple[int, ...], PlainValidator(_read_years)] | None = None
    discharge_first: Literal["longest", "daily"] = "longest"
    target: TargetKeys | None = None
