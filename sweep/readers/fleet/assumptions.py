"""What a plant list may leave unsaid: the unit of its capacities, and its one technology."""

import re
from collections.abc import Collection

from sweep.errors import InputError, did_you_mean
from sweep.readers.fleet.columns import PlantColumns
from sweep.readers.names import folded, listed, matches
from sweep.readers.tables.table import Table
from sweep.readers.units import MEGAWATTS, power_in, unit_around, unit_of
from sweep.spec.sources import FleetSource


def sole_technology(
    source: FleetSource, table: Table, columns: PlantColumns, technologies: Collection[str]
) -> str | None:
    """Return the technology of all the plants, or None if a column must give each plant's.

    The key ``technology`` names it. A list without such a column is otherwise taken to hold the
    study's only technology.
    """
    if source.technology is not None:
        if source.columns.technology is not None:
            raise InputError("technology and columns.technology are both set. Remove one.")
        names = matches(source.technology, list(technologies))
        if len(names) != 1:
            raise InputError(
                f"technology is {source.technology!r:.80}, which the study does not have."
                f"{did_you_mean(source.technology, technologies)}"
            )
        return names[0]
    if columns.find("technology") or len(technologies) != 1 or source.rename:
        return None
    (technology,) = technologies
    # A cell that names the technology shows a column for it, under a header that is not known.
    for column in table.text_columns:
        if matches(technology, table.labels(column).unique().to_pylist()):
            return None
    return technology


def capacity_unit(
    source: FleetSource, table: Table, column: str, notes: list[str], assumptions: list[str]
) -> str:
    """Return the unit of the capacities: by the key, the header, a column of units or the title."""
    unit = source.unit or unit_of(column, table.unit_cell(column)) or power_in(column)
    if not source.unit and table.has("unit"):
        stated = {cell for cell in set(table.text("unit")) if unit_of("", cell) in MEGAWATTS}
        if {unit_of("", cell) for cell in stated} - {unit or "MW"}:
            raise InputError(
                f"{table.name} has a column of units ({listed(sorted(stated))}). Bring all "
                'capacities to one unit, and name it, as in unit = "GW".'
            )
        unit = unit or ("MW" if stated else None)
    if unit is None and (in_title := unit_around(column, table.cells.preamble, "")) in MEGAWATTS:
        notes.append(f"{table.name}: {column!r} is taken as {in_title}, as the title says.")
        unit = in_title
    if unit is None:
        unit, reason = "MW", ""
        if _is_german_register(table, column):
            unit, reason = "kW", ", as in the Marktstammdatenregister"
        assumptions.append(
            f"{table.name}: {column!r} states no unit, and is taken as {unit}{reason}. "
            "Set unit if it is not."
        )
    if unit not in MEGAWATTS:
        raise InputError(f"{table.name}: {column!r} is in {unit}, but must be in kW, MW or GW.")
    return unit


def _is_german_register(table: Table, capacity_column: str) -> bool:
    if not re.match("nettonennleistung|bruttoleistung", folded(capacity_column)):
        return False
    return any(re.search("mastr|der einheit", folded(column)) for column in table.columns)
