"""The keys of a horizon study that names a network."""

import os
from collections.abc import Mapping
from math import isnan
from pathlib import Path
from typing import Annotated, Any

from pydantic import (
    Field,
    PlainValidator,
    PrivateAttr,
    StrictBool,
    TypeAdapter,
    ValidationInfo,
    WrapValidator,
    create_model,
    field_validator,
)

from sweep.models.horizon.keys import schema as system_keys
from sweep.models.horizon.planning.keys import PlanningKeys
from sweep.models.horizon.planning.limit_keys import LimitKeys
from sweep.models.horizon.solving_keys import Positive
from sweep.readers.pypsa.held import copy_network, is_network
from sweep.readers.pypsa.stored import Stored
from sweep.spec.forms import Reads, keys_of
from sweep.spec.section import Section, existing_path
from sweep.spec.sources import Window
from sweep.vocabulary import OPTIONS, SERIES, Quantity

_CALENDAR = "the network has its own snapshots and investment periods"
_COMPONENTS = (
    "[technologies.CARRIER] changes its components of any kind, and [nodes.BUS.technologies.NAME] "
    "or [nodes.BUS.storage.NAME] adds one"
)
# What to tell a user who gives one of these keys beside a network.
_WHY_REFUSED = {
    **dict.fromkeys(("years", "periods", "weather_year"), _CALENDAR),
    **dict.fromkeys(("storage", "lines", "converters", "markets", "carriers"), _COMPONENTS),
    **dict.fromkeys(("foresight", "foresight_years"), "its periods are planned together"),
    **dict.fromkeys(("capex", "annual_capex", "energy_capex", "costs"), "use capex_scale"),
    **dict.fromkeys(("variable_om", "fuel_price"), "use marginal_cost_scale"),
    **dict.fromkeys(("capacity_factor", "full_load_hours"), "use availability_scale"),
    **dict.fromkeys(("demand", "demand_growth"), "use demand_scale"),
    "max_capacity": "use max_capacity_scale",
    "within_period": "each of its periods is run as its first year",
    "resource_limit": 'bound the "generation" in a table [limits.NAME]',
    "carbon_price": "give it under [inputs], where it holds for all that emits",
    "rate": "the weightings of its investment periods do the discounting",
    "value_of_lost_load": "add a generator to the network that sheds load at that cost",
}


def why_refused(key: str) -> str:
    """Return the end of the message about a key that cannot stand beside a network."""
    why = _WHY_REFUSED.get(
        key, "give a carrier's table set = { ATTRIBUTE = value }, by PyPSA's name"
    )
    return f"has no meaning with a network: {why}."


class HeldNetwork(Section):
    """A copy of a ``pypsa.Network`` in memory. The manifest records the copy's hash."""

    in_memory: str
    _stored: Stored = PrivateAttr()

    @classmethod
    def of(cls, network: Any) -> "HeldNetwork":
        stored, digest = copy_network(network)
        self = cls(in_memory=digest)
        self._stored = stored
        return self

    @property
    def stored(self) -> Stored:
        return self._stored


def _network(raw: Any, info: ValidationInfo) -> Path | HeldNetwork:
    """Validate the key ``network``: a path, or a ``pypsa.Network``."""
    if isinstance(raw, str | os.PathLike):
        return existing_path(raw, info, folders=True)
    if is_network(raw) or hasattr(raw, "networks"):
        return HeldNetwork.of(raw)
    raise ValueError(
        f"is {raw!r:.80}, but must be the name of a NetCDF file or a CSV folder, or in Python a "
        "pypsa.Network."
    )


def _refusing(base: Any, other: type[Section]) -> Any:
    """Return a subclass of ``base`` that refuses, with a reason, each key that only ``other`` has.

    ``other`` is the same table in a study that describes its own system.
    """

    def refusal(key: str) -> Any:
        def refuse(_: Any) -> None:
            raise ValueError(why_refused(key))

        return Annotated[None, PlainValidator(refuse)], Field(None, exclude=True)

    keys: Mapping[str, Any] = {
        key: refusal(key) for key in other.model_fields if key not in base.model_fields
    }
    return create_model(base.__name__, __base__=base, **keys)


def _number_or_switch(raw: Any, read_number: Any) -> Any:
    """Let true and false pass, and nan, with which PyPSA leaves an attribute unset."""
    is_nan = isinstance(raw, float) and isnan(raw)
    return raw if isinstance(raw, bool) or is_nan else read_number(raw)


_Attribute = Annotated[
    Any, Reads(Quantity("", infinite=True), SERIES, names=True), WrapValidator(_number_or_switch)
]


class _Changes(keys_of("scaled")):  # type: ignore[misc]
    set: dict[str, _Attribute] | None = None


class _Planned(keys_of("firm", "committed", "modular"), _Changes):  # type: ignore[misc]
    can_retire: StrictBool | None = None


CHANGING_KEYS = tuple(_Changes.model_fields)  # they apply to the network's components alone
CARRIER_KEYS = tuple(_Planned.model_fields)
PLANNING_KEYS = tuple(key for key in CARRIER_KEYS if key not in CHANGING_KEYS)


class CarrierKeys(_refusing(_Planned, system_keys.Technology)):  # type: ignore[misc]
    """A table ``[technologies.CARRIER]``: changes to the components of one carrier."""


class BusTechnology(system_keys.Technology, _Changes):
    """A table ``[nodes.BUS.technologies.NAME]``: changes to a carrier there, or a new plant."""


class _Bus(keys_of("scaled_load", "margin")):  # type: ignore[misc]
    set: dict[str, _Attribute] | None = None
    technologies: dict[str, BusTechnology] = Field(default_factory=dict)
    storage: dict[str, system_keys.Storage] = Field(default_factory=dict)


class Bus(_refusing(_Bus, system_keys.Node)):  # type: ignore[misc]
    """A table ``[nodes.BUS]``: changes to the loads and the components at one bus."""


_INPUT_GROUPS = ("scaled", "scaled_load", "network", "margin")


class NetworkInputs(_refusing(keys_of(*_INPUT_GROUPS), system_keys.Inputs)):  # type: ignore[misc]
    """The table ``[inputs]``: scales on all loads and components, and system-wide values."""


_Constant = Annotated[Any, Reads(OPTIONS["bound"].quantity)]


class NetworkLimit(LimitKeys):
    """A table ``[limits.NAME]``: a new limit, or a new bound for a global constraint."""

    @field_validator("bound", mode="wrap")
    @classmethod
    def _as_a_constant(cls, raw: Any, read_bound: Any, info: ValidationInfo) -> Any:
        if info.data.get("quantity") or info.data.get("terms"):
            return read_bound(raw)
        return TypeAdapter(_Constant).validate_python(raw, context=info.context)


class NetworkKeys(PlanningKeys):
    """The top-level keys of a study that names a network."""

    network: Annotated[Path | HeldNetwork, PlainValidator(_network)]
    relax: tuple[str, ...] | None = None
    network_scenario: str | None = None
    window: Window | None = None
    step_hours: Positive | None = None
    inputs: NetworkInputs = Field(default_factory=NetworkInputs)
    technologies: dict[str, CarrierKeys] = Field(default_factory=dict)
    nodes: dict[str, Bus] = Field(default_factory=dict)
    limits: dict[str, NetworkLimit] = Field(default_factory=dict)  # type: ignore[assignment]


class Schema(_refusing(NetworkKeys, system_keys.SystemKeys)):  # type: ignore[misc]
    """The keys of a study that names a network, with a reason for each that it cannot have."""
