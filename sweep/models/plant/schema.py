"""The keys of a plant study."""

from pydantic import Field, StrictBool

from sweep.spec.forms import keys_of
from sweep.spec.schema import StudySchema
from sweep.spec.sources import CostKeys, CostSource, Window


class LearningCurve(keys_of("curve")):  # type: ignore[misc]
    """A curve on which the plant's capex, as given, lies at ``initial_experience``."""


class LoanKeys(keys_of("loan")):  # type: ignore[misc]
    """Debt in nominal money: a share of capex, or as much as a cover ratio allows."""


class PlantInputs(keys_of("marginal", "plant", "study")):  # type: ignore[misc]
    """The keys that all technologies share, or those of the one plant if there are none."""

    learning: LearningCurve | None = None
    loan: LoanKeys | None = None
    # With a series of prices: whether the plant runs while the price is below zero.
    negative_prices: StrictBool | None = None


class PlantTechnology(CostKeys, PlantInputs):
    """One technology's own keys."""


class Schema(StudySchema):
    costs: CostSource | None = None
    window: Window | None = None
    reference: str | None = None
    inputs: PlantInputs = Field(default_factory=PlantInputs)
    technologies: dict[str, PlantTechnology] = Field(default_factory=dict)
