"""Which stored columns hold new capacity.

In a PyPSA network, ``built`` is the whole optimal size of an extendable component, including
what exists, and ``added`` is the part above that. People are shown what is added.
"""

from typing import NamedTuple

from sweep.results.stored import StoredResult, manifest_of, schema_of


class BuildColumns(NamedTuple):
    """The columns of a table that come nearest to its new power and its new energy capacity."""

    power: str
    energy: str | None  # None if nothing stores energy
    includes_existing: bool  # true for a network's table that does not say what is added


def has_network(result: StoredResult) -> bool:
    """Return whether the study, or any of its scenarios, plans a PyPSA network."""
    manifest = manifest_of(result)
    return any(each.study.get("network") for each in manifest.scenarios.values() or [manifest])


def build_columns(result: StoredResult, table: str = "plan") -> BuildColumns:
    """Return the columns of new capacity in the table "plan" or "commitment"."""
    names = schema_of(result, table).names
    power = "added" if "added" in names else "built"
    energy = next((name for name in ("energy_added", "energy_built") if name in names), None)
    return BuildColumns(power, energy, has_network(result) and power == "built")


def name_for_title(result: StoredResult, name: str) -> str:
    """Return an output's name, or for a network's ``built``, one whose title says what it is."""
    if name.endswith("_built") and name in result.outputs and has_network(result):
        return name.removesuffix("built") + "new_and_existing"
    return name
