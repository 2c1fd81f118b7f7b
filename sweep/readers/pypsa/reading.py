"""Turns what is stored into a network that has been checked."""

import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import AbstractContextManager, nullcontext
from copy import deepcopy
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from sweep.errors import Faults, InputError, did_you_mean
from sweep.readers.pypsa import derived
from sweep.readers.pypsa.angles import has_shift, with_effective_angles
from sweep.readers.pypsa.attributes import (
    MAY_BE_INFINITE,
    PASSIVE_BRANCHES,
    READ,
    RISK,
    SIZES,
    defaults_of,
)
from sweep.readers.pypsa.calendar import read_calendar
from sweep.readers.pypsa.columns import ColumnReader
from sweep.readers.pypsa.network import ComponentTable, Hourly, Network, NetworkCalendar
from sweep.readers.pypsa.releases import NEWEST_NAME, Release
from sweep.readers.pypsa.stored import Stored, first_few
from sweep.readers.pypsa.unmodelled import Refusals, has_p_set, without_unmodelled
from sweep.readers.pypsa.unread import check_unread

_BUS = re.compile(r"bus\d*")
_CYCLIC_PER_PERIOD = {
    "storage_units": "cyclic_state_of_charge_per_period",
    "stores": "e_cyclic_per_period",
}


@dataclass(frozen=True, eq=False)
class Draft:
    """One scenario of a network as its file states it, so that a study can still change it.

    The tables of ``stated`` name their buses, hold inactive components too, and are not checked.
    """

    stated: Network
    refusals: Refusals  # with the features and the notes that were met while reading
    stored_keys: Mapping[str, Collection[str]]  # by kind: the static columns that the file has
    has_all_types: bool

    def finished(self, tables: Mapping[str, ComponentTable] | None = None) -> Network:
        """Return the checked network, with ``tables`` in place of those that the file states."""
        return _Finisher(self, tables or self.stated.tables).finish()


def read_drafts(
    source: Path | Stored, relax: Collection[str] = (), scenario: str | None = None
) -> list[Draft]:
    """Return a draft for each scenario, or only for the one that is named.

    A source without scenarios gives one draft.
    """
    with opened(source) as stored:
        calendar = read_calendar(stored)
        names = list(stored.scenarios)
        if scenario is not None and scenario not in names:
            hint = did_you_mean(scenario, names) or f" It has {first_few(names) or 'none'}."
            raise InputError(f"{stored.label} has no scenario {scenario!r:.80}.{hint}")
        numbers = range(len(names) or 1) if scenario is None else [names.index(scenario)]
        return [_DraftReader(stored, calendar, number, relax).read() for number in numbers]


def read_networks(
    source: Path | Stored, relax: Collection[str] = (), scenario: str | None = None
) -> list[Network]:
    """Return the checked networks of ``read_drafts``, with nothing changed."""
    return [draft.finished() for draft in read_drafts(source, relax, scenario)]


def opened(source: Path | Stored) -> AbstractContextManager[Stored]:
    """Open a CSV folder or a NetCDF file, whose columns can be loaded until the context ends."""
    if isinstance(source, Stored):
        return nullcontext(source)
    if source.is_dir():
        from sweep.readers.pypsa.folder import read_folder

        return nullcontext(read_folder(source))
    from sweep.readers.pypsa.netcdf import open_netcdf

    return open_netcdf(source)


class _DraftReader:
    """Reads the tables of one scenario."""

    def __init__(
        self, stored: Stored, calendar: NetworkCalendar, scenario: int, relax: Collection[str]
    ) -> None:
        self._stored = stored
        self._calendar = calendar
        self._scenario = scenario
        self._release = Release.named(str(stored.attributes.get("pypsa_version", "")))
        self._notes: list[str] = []
        self._refusals = Refusals(relax, self._notes)
        self._columns = ColumnReader(stored, len(calendar.period), scenario, self._notes)
        self._tables: dict[str, ComponentTable] = {}

    def read(self) -> Draft:
        stored = self._stored
        faults = Faults()
        # Carriers come last, because the global constraints say which of their columns count.
        for kind in sorted(READ, key=lambda kind: kind == "carriers"):
            with faults.at():
                self._tables[kind] = self._read_table(kind)
        faults.raise_any()
        unread = check_unread(stored, self._tables, self._release, self._refusals, self._notes)
        if "lines" in stored.tables and "loss" in stored.tables["lines"].series:
            self._notes.append(
                "The network was last solved with transmission_losses, which is an argument of "
                "optimize() and no part of a network. Its lines lose nothing here."
            )
        scenario, weight = [*stored.scenarios.items(), ("", 1.0)][self._scenario]
        stated = Network(
            stored.label,
            self._release,
            self._calendar,
            self._tables,
            tuple(stored.notes),
            unread,
            scenario,
            weight,
            self._risk(),
        )
        keys = {kind: set(table.static) for kind, table in stored.tables.items()}
        return Draft(stated, self._refusals, keys, stored.has_all_types)

    def _read_table(self, kind: str) -> ComponentTable:
        stored = self._stored.tables.get(kind)
        defaults = defaults_of(kind, stored.static if stored else ())
        constraints = self._tables.get("global_constraints")
        if kind == "carriers" and stored and constraints:
            counted = constraints["carrier_attribute"][constraints["type"] == "primary_energy"]
            defaults = {key: 0.0 for key in counted if key in stored.static} | defaults
        known = {key: default for key, default in defaults.items() if self._release.knows(key)}
        table = self._columns.read(kind, known)
        later = {key: np.full(len(table), defaults[key]) for key in defaults if key not in known}
        return table.with_columns(**later)

    def _risk(self) -> tuple[float, ...]:
        """Return the network's risk preference, if it has one, and refuse one of another form."""
        attributes = self._stored.attributes
        if attributes.keys() >= {*RISK}:
            return tuple(float(attributes[key]) for key in RISK)
        if any("risk" in key for key in attributes):
            finding = "The network has a risk preference in a form that is not known"
            self._refusals.add("risk_preference", finding, "the mean cost is what counts")
        return ()


class _Finisher:
    """Checks and completes a draft in stages. Each reports all its faults at once."""

    def __init__(self, draft: Draft, tables: Mapping[str, ComponentTable]) -> None:
        self._draft = draft
        self._tables = tables
        self._calendar = draft.stated.calendar
        self._release = draft.stated.release
        self._faults = Faults()
        self._refusals = deepcopy(draft.refusals)
        self._notes = self._refusals.notes

    def finish(self) -> Network:
        for stage in (self._active, self._checked, self._completed):
            self._tables = {kind: stage(table) for kind, table in self._tables.items()}
            self._faults.raise_any()
        self._refusals.report(self._faults)
        self._faults.raise_any()
        stated = self._draft.stated
        notes = dict.fromkeys([*stated.notes, *self._notes, *self._notes_on_the_release()])
        return replace(stated, tables=self._tables, notes=tuple(notes))

    def _active(self, table: ComponentTable) -> ComponentTable:
        """Return the components that are ever active, with their buses as numbers."""
        active = table.columns.get("active", np.ones(len(table), bool))
        if table.kind in SIZES:
            table = table.with_columns(alive=derived.alive_in(table, self._calendar))
            active = active & table["alive"].any(axis=1)
        if not active.all():
            self._notes.append(f"{table.named(~active)} are never active, and are left out.")
            stay_in_loops = self._release.keeps_inactive_branches and not self._calendar.has_periods
            if table.kind in PASSIVE_BRANCHES and stay_in_loops:
                self._notes.append(
                    "PyPSA 1.2.4 and 1.3 keep an inactive line or transformer in its loops, with "
                    "no flow, which ties the voltage angles at its ends. That can cost more."
                )
        return self._with_bus_numbers(table.where(active))

    def _with_bus_numbers(self, table: ComponentTable) -> ComponentTable:
        """Replace the name of each bus by its number, or by -1 where a bus may be left out."""
        number = {name: row for row, name in enumerate(self._tables["buses"].names)}
        for key in filter(_BUS.fullmatch, table.columns):
            names = table[key]
            buses = np.array([number.get(name, -1) for name in names], int)
            unknown = buses < 0
            if key not in ("bus", "bus0", "bus1") or table.kind == "global_constraints":
                unknown &= names != ""
            if unknown.any():
                example = names[unknown][0]
                self._faults.add(
                    f"{table.named(unknown)} have a {key} that the network lacks, such as "
                    f"{example!r:.80}.{did_you_mean(example, number)}"
                )
            table = table.with_columns(**{key: buses})
        return table

    def _checked(self, table: ComponentTable) -> ComponentTable:
        """Refuse features that are not modelled, and values that no LP can hold."""
        if not len(table):
            return table
        table = without_unmodelled(table, self._refusals)
        for faulty, what in _impossible_values(table, self._release):
            if faulty.any():
                self._faults.add(f"{table.named(faulty)} have {what}, which cannot be solved.")
        return table

    def _completed(self, table: ComponentTable) -> ComponentTable:
        """Add to a table of assets the columns that PyPSA derives."""
        if table.kind not in SIZES or not len(table):
            return table
        buses = self._tables["buses"]
        table = derived.with_carrier(table, buses)
        if table.kind in PASSIVE_BRANCHES:
            types = self._tables[f"{table.kind[:-1]}_types"]
            of_type = derived.type_data(table, types, self._draft.has_all_types, self._faults)
            table = derived.with_impedance(table, of_type, buses)
            table = with_effective_angles(table, self._release, self._refusals, self._notes)
        return table.with_columns(capital=derived.capital_of(table, self._calendar, self._faults))

    def _depends_on_the_release(self) -> bool:
        """Return whether the network has any of the features whose rules have changed."""
        tables = self._tables
        changed_limits = ("tech_capacity_expansion_limit", "transmission_expansion_cost_limit")
        features = [
            has_shift(tables["transformers"]),
            np.isin(tables["global_constraints"]["type"], changed_limits),
            np.isfinite(tables["carriers"]["max_growth"]) & self._calendar.has_periods,
            *(np.isfinite(tables[kind]["v_ang_max"]) for kind in PASSIVE_BRANCHES),
            *(tables[kind]["up_time_before"] < 1 for kind in ("generators", "links", "processes")),
            *(tables[kind]["committable"] for kind in ("generators", "links", "processes")),
        ]
        return any(feature.any() for feature in features)

    def _notes_on_the_release(self) -> Iterator[str]:
        """Yield a note wherever the PyPSA that wrote the network would have solved it otherwise."""
        stored = self._draft.stored_keys
        version = self._release.name
        if self._release.is_unknown:
            yield (
                f"PyPSA {version} wrote the network. It is read by the rules of {NEWEST_NAME}, the "
                "newest release that is known here."
            )
        if not version and self._depends_on_the_release():
            yield (
                f"The network names no release of PyPSA, so the rules of {NEWEST_NAME} hold. "
                "Earlier releases treat its phase shifts, limits or first ramps differently."
            )
        if not self._release.has_old_defaults:
            return
        several_periods = len(self._calendar.year) > 1
        for kind, key in _CYCLIC_PER_PERIOD.items():
            if several_periods and self._tables[kind] and key not in stored[kind]:
                yield (
                    f"{kind} have no {key}. It is false, as from PyPSA 1.0 on, so their level "
                    f"carries from period to period. In {version}, which wrote the network, its "
                    "default was true; set it in the network to keep that."
                )
        for kind in SIZES:
            table = self._tables[kind]
            is_stored = table and "p_set" in table.columns and "p_set" in stored[kind]
            if is_stored and has_p_set(table).any():
                yield (
                    f"{table.named(has_p_set(table))} are held at their p_set, as from PyPSA 1.0 "
                    f"on. In {version}, which wrote the network, 0 was its default. To let them "
                    'run freely, add relax = ["p_set"].'
                )


def _impossible_values(table: ComponentTable, release: Release) -> Iterator[tuple[np.ndarray, str]]:
    """Yield, for each rule on a table's values, a mask of its breaches and a phrase for them."""
    for key, column in table.columns.items():
        if MAY_BE_INFINITE.fullmatch(key):
            continue
        if isinstance(column, Hourly):
            yield column.any(np.isinf), f"an infinite {key}"
        elif column.dtype == float:
            yield np.isinf(column), f"an infinite {key}"
    if "standing_loss" in table.columns:
        yield table["standing_loss"].any(lambda loss: loss > 1), "a standing_loss above 1"
    if table.kind == "storage_units":
        stuck = table["efficiency_dispatch"].any(lambda efficiency: efficiency == 0)
        yield stuck, "an efficiency_dispatch of 0"
        yield table["max_hours"] < 0, "a max_hours below 0"
    if table.kind in PASSIVE_BRANCHES and release.limits_angles:
        yield table["v_ang_max"] < 0, "a v_ang_max below 0"
    if table.kind == "global_constraints":
        known = np.isin(table["sense"], ("<=", ">=", "==", "="))
        yield ~known, 'a sense other than "<=", ">=" and "=="'
