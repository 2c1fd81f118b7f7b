"""The keys of a horizon study that names a network."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, PlainValidator, PrivateAttr, ValidationInfo, create_model

from sweep.models.horizon.keys import schema as system_keys
from sweep.models.horizon.planning.limit_keys import LimitKeys
from sweep.models.horizon.solving_keys import SolvingKeys
from sweep.readers.pypsa.held import copy_network, is_network
from sweep.readers.pypsa.stored import Stored
from sweep.spec.forms import keys_of
from sweep.spec.section import Section, existing_path

_CALENDAR = "the network has its own snapshots and investment periods"
_COMPONENTS = "the network has all the components; [technologies.CARRIER] scales those of any kind"
_CONSTRAINT = "add a global constraint to the network, and set it with [limits.NAME] bound"
# What to tell a user who gives one of these keys beside a network.
_WHY_REFUSED = {
    **dict.fromkeys(("years", "periods", "window", "step_hours", "weather_year"), _CALENDAR),
    **dict.fromkeys(("storage", "lines", "converters", "markets", "carriers"), _COMPONENTS),
    **dict.fromkeys(("co2_cap", "co2_budget", "resource_limit"), _CONSTRAINT),
    **dict.fromkeys(("foresight", "foresight_years"), "its periods are planned together"),
    **dict.fromkeys(("capex", "annual_capex", "energy_capex", "costs"), "use capex_scale"),
    **dict.fromkeys(("variable_om", "fuel_price"), "use marginal_cost_scale"),
    **dict.fromkeys(("capacity_factor", "full_load_hours"), "use availability_scale"),
    **dict.fromkeys(("demand", "demand_growth"), "use demand_scale"),
    "max_capacity": "use max_capacity_scale",
    "within_period": "each of its periods is run as its first year",
    "rate": "the weightings of its investment periods do the discounting",
    "value_of_lost_load": "add a generator to the network that sheds load at that cost",
}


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
            why = _WHY_REFUSED.get(key, "set it in the network itself")
            raise ValueError(f"has no meaning with a network: {why}.")

        return Annotated[None, PlainValidator(refuse)], Field(None, exclude=True)

    keys: Mapping[str, Any] = {
        key: refusal(key) for key in other.model_fields if key not in base.model_fields
    }
    return create_model(base.__name__, __base__=base, **keys)


class CarrierScales(_refusing(keys_of("scaled"), system_keys.Technology)):  # type: ignore[misc]
    """A table ``[technologies.CARRIER]``: scales on the components of one carrier."""


class _Bus(keys_of("scaled_load")):  # type: ignore[misc]
    technologies: dict[str, CarrierScales] = Field(default_factory=dict)


class Bus(_refusing(_Bus, system_keys.Node)):  # type: ignore[misc]
    """A table ``[nodes.BUS]``: scales on the loads and the components at one bus."""


class NetworkInputs(_refusing(keys_of("scaled", "scaled_load", "network"), system_keys.Inputs)):  # type: ignore[misc]
    """The table ``[inputs]``: scales on all loads and components."""


class GlobalConstraint(_refusing(keys_of("constraint", required=["bound"]), LimitKeys)):  # type: ignore[misc]
    """A table ``[limits.NAME]``: a new bound for one of the network's global constraints."""


class NetworkKeys(SolvingKeys):
    """The top-level keys of a study that names a network."""

    network: Annotated[Path | HeldNetwork, PlainValidator(_network)]
    relax: tuple[str, ...] | None = None
    network_scenario: str | None = None
    inputs: NetworkInputs = Field(default_factory=NetworkInputs)
    technologies: dict[str, CarrierScales] = Field(default_factory=dict)
    nodes: dict[str, Bus] = Field(default_factory=dict)
    limits: dict[str, GlobalConstraint] = Field(default_factory=dict)


Schema = _refusing(NetworkKeys, system_keys.SystemKeys)
