"""The tables and columns of a network that are not read.

Most are the author's own, which PyPSA passes over too. The rest could change the optimum, and are
refused: piecewise curves, and whatever a release that is not known here may have added.
"""

import re
from collections.abc import Iterator, Mapping

from sweep.readers.pypsa.attributes import CALENDAR, KINDS, READ, as_attribute, is_hourly, is_unused
from sweep.readers.pypsa.network import ComponentTable
from sweep.readers.pypsa.releases import NEWEST_NAME, Release
from sweep.readers.pypsa.stored import Stored, StoredColumn, StoredTable
from sweep.readers.pypsa.unmodelled import Refusals

# The table of one attribute's piecewise curves. NetCDF holds a second, which ends in "_attr".
_CURVES = re.compile(rf"({'|'.join(READ)})_(?:pw|piecewise)_(.+?)(?:_attr)?")


def check_unread(
    stored: Stored,
    tables: Mapping[str, ComponentTable],
    release: Release,
    refusals: Refusals,
    notes: list[str],
) -> tuple[str, ...]:
    """Refuse whatever ``tables`` lack that may matter, and return the names of the rest."""
    harmless = []

    def check(name: str, key: str, column: StoredColumn | None) -> None:
        if not release.is_unknown:
            harmless.append(name)
        elif column is None or column.has_value():
            finding = (
                f"{name} is unknown to PyPSA {NEWEST_NAME}, and may matter in {release.name}, "
                "which wrote the network"
            )
            refusals.add(key, finding, "it has no effect")

    for kind, table in stored.tables.items():
        if not len(table.names):
            continue
        if curves := _CURVES.fullmatch(kind):
            _refuse_curves(curves[1], curves[2], refusals)
        elif kind not in (*KINDS, *CALENDAR):
            check(kind, kind, None)
        elif kind in READ:
            read = [key for key in tables[kind].columns if release.knows(key)]
            for key in _unread_static(kind, table, read, notes):
                check(f"{kind}.{key}", key, table.static[key])
            for key, column in table.series.items():
                if key in read and is_hourly(kind, key):
                    continue
                if key in read and release.may_read_any_series and column.has_value():
                    finding = f"{kind} have a series of {key}, which is modelled only as a number"
                    refusals.add(key, finding, f"their static {key} holds")
                elif key in read or not is_unused(key):
                    check(f"{kind}_t.{key}", key, column)
    return tuple(harmless)


def _unread_static(
    kind: str, table: StoredTable, read: list[str], notes: list[str]
) -> Iterator[str]:
    """Yield the static columns that PyPSA does not know, with a note on any that seems misspelt."""
    for key in table.static:
        if key in read or is_unused(key):
            continue
        meant = as_attribute(key)
        if meant in read and meant not in table.static:
            notes.append(
                f"{kind} have a column {key!r}, which PyPSA does not read. If it is meant to be "
                f"{meant}, rename it."
            )
        yield key


def _refuse_curves(kind: str, attribute: str, refusals: Refusals) -> None:
    as_in_netcdf = f"{kind}_pw_{attribute}"  # relax takes this name too
    key = as_in_netcdf if refusals.is_relaxed(as_in_netcdf) else f"{kind}_piecewise_{attribute}"
    finding = f"{kind} have piecewise curves of {attribute}, which are not modelled"
    refusals.add(key, finding, f"their plain {attribute} holds")
