"""The keys with which a horizon study describes its own system."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, StrictBool, field_validator, model_validator

from sweep import limits
from sweep.models.horizon.planning.keys import PlanningKeys
from sweep.models.horizon.planning.limit_keys import Names
from sweep.models.horizon.solving_keys import Positive
from sweep.models.plant.schema import LoanKeys
from sweep.spec.forms import Reads, keys_of
from sweep.spec.section import Section
from sweep.spec.sources import CostKeys, CostSource, FleetSource, StorageCostKeys, Window
from sweep.vocabulary import GAINS, QUANTITIES, SERIES

_ASSET = ("asset", "investment", "size", "modular")
_PLANT = (*_ASSET, "operation", "firm", "committed")
_Year = Annotated[int, Field(strict=True, ge=1, le=9999)]


class Years(Section):
    """The first and the last year of the horizon, both included."""

    first: _Year
    last: _Year

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.last < self.first:
            raise ValueError(f"ends in {self.last}, before it starts in {self.first}.")
        if (count := self.last - self.first + 1) > limits.YEARS:
            raise ValueError(f"spans {count:,} years; the limit is {limits.YEARS}.")
        return self


class LearningKeys(keys_of("learner", required=["experience"])):  # type: ignore[misc]
    """The table ``learning`` of a technology or converter, whose cost falls with experience."""

    counts: Literal["builds", "capacity_years"] = "builds"
    pricing: Literal["integral", "start_of_year"] = "integral"


class StorageLearning(keys_of("store_learner"), LearningKeys):  # type: ignore[misc]
    """The table ``learning`` of a store. ``part`` says which of the store's costs fall."""

    part: Literal["power", "energy", "both"] | None = None


class Technology(CostKeys, keys_of(*_PLANT, "running", "generator")):  # type: ignore[misc]
    """A table ``[technologies.NAME]``: a kind of generator."""

    carrier: str | None = None
    can_retire: StrictBool | None = None
    learning: LearningKeys | None = None


class Converter(keys_of(*_PLANT, "converter")):  # type: ignore[misc]
    """A table ``[converters.NAME]``: a plant that turns one carrier into others."""

    start: Annotated[str | None, Field(alias="from")] = None
    to: dict[str, Annotated[Any, Reads(QUANTITIES["conversion"], SERIES)]] | None = None
    can_retire: StrictBool | None = None
    learning: LearningKeys | None = None

    @field_validator("to", mode="before")
    @classmethod
    def _with_efficiencies(cls, raw: Any) -> Any:
        if isinstance(raw, str):
            raise ValueError(f"must give each carrier's efficiency, like {{ {raw:.80} = 0.7 }}.")
        return raw


class Market(keys_of("market")):  # type: ignore[misc]
    """A table ``[markets.NAME]``: trade with the world outside the system."""

    carrier: str | None = None


class Contract(keys_of("contract", required=["price"])):  # type: ignore[misc]
    """A table ``[contracts.NAME]``: a fixed price for a share of some plants' output."""

    technologies: Names
    negative_prices: StrictBool = True
    market: str | None = None


class CarrierUnit(Section):
    """The unit in which people count a carrier, such as the kg, and the energy that one holds."""

    name: str
    kwh: Positive

    @field_validator("name")
    @classmethod
    def _one_word(cls, name: str) -> str:
        if not (name.isascii() and name.isalnum()):
            raise ValueError(
                f'is {name!r:.80}, but must be one word of letters and digits, such as "kg" or '
                '"m3", since it ends the names of outputs.'
            )
        return name


class CarrierAtNode(keys_of("load")):  # type: ignore[misc]
    """A table ``[nodes.N.carriers.NAME]``: the demand for one carrier at one node."""


class Carrier(CarrierAtNode):
    """A table ``[carriers.NAME]``: the demand for one carrier at each node."""

    unit: CarrierUnit | None = None


class Storage(StorageCostKeys, keys_of(*_ASSET, "store", "firm")):  # type: ignore[misc]
    """A table ``[storage.NAME]``: a kind of store."""

    carrier: str | None = None
    learning: StorageLearning | None = None


class Line(keys_of(*_ASSET, "line")):  # type: ignore[misc]
    """A table ``[lines.NAME]``: a connection between two nodes."""

    start: Annotated[str, Field(alias="from")]
    to: str
    carrier: str | None = None
    costs_row: str | None = None
    length: Positive | None = None

    @property
    def may_close_a_loop(self) -> bool:
        """Whether the line is part of Kirchhoff's voltage law only if the plan builds it."""
        return self.reactance is not None and not (
            self.existing or self.capacity or self.min_capacity
        )


class Node(keys_of("load", "margin")):  # type: ignore[misc]
    """A table ``[nodes.NAME]``: a node's demand, and the components at that node."""

    technologies: dict[str, Technology] = Field(default_factory=dict)
    storage: dict[str, Storage] = Field(default_factory=dict)
    carriers: dict[str, CarrierAtNode] = Field(default_factory=dict)
    converters: dict[str, Converter] = Field(default_factory=dict)
    markets: dict[str, Market] = Field(default_factory=dict)


class Inputs(keys_of("asset", "investment", "running", "load", "system", "margin", "project")):  # type: ignore[misc]
    """The table ``[inputs]``: defaults for all nodes and components, and system-wide values."""

    loan: LoanKeys | None = None


class SystemKeys(PlanningKeys):
    """The top-level keys of a study that describes its own system."""

    years: Years
    periods: Annotated[tuple[_Year, ...], Field(min_length=1)] | None = None
    within_period: Literal["first", "mean"] | None = None
    window: Window | None = None
    step_hours: Positive | None = None
    costs: CostSource | None = None
    fleet: FleetSource | None = None
    foresight: Literal["perfect", "myopic"] | None = None
    inputs: Inputs = Field(default_factory=Inputs)
    technologies: dict[str, Technology] = Field(default_factory=dict)
    storage: dict[str, Storage] = Field(default_factory=dict)
    nodes: dict[str, Node] = Field(default_factory=dict)
    lines: dict[str, Line] = Field(default_factory=dict)
    carriers: dict[str, Carrier] = Field(default_factory=dict)
    converters: dict[str, Converter] = Field(default_factory=dict)
    markets: dict[str, Market] = Field(default_factory=dict)
    contracts: dict[str, Contract] = Field(default_factory=dict)

    def all_quantiles(self, outputs: tuple[str, ...]) -> tuple[float, ...]:
        """A project's returns also get the quantile that lenders call the P90."""
        return self.quantiles if set(GAINS).isdisjoint(outputs) else (*self.quantiles, 0.1)

    @property
    def myopic(self) -> bool:
        return self.foresight == "myopic" or self.inputs.foresight_years is not None
