"""Existing plants, from a list of their technologies, capacities and years."""

import math
import re
from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np

from sweep.errors import Faults, InputError, did_you_mean
from sweep.readers.fleet import years as plant_years
from sweep.readers.fleet.columns import NODES, PlantColumns
from sweep.readers.fleet.years import ABSENT, BUILDING, CLOSED, read_years, status_of
from sweep.readers.names import folded, listed, matches, words
from sweep.readers.tables.table import read_table
from sweep.readers.units import MEGAWATTS, power_in, unit_around, unit_of
from sweep.spec.sources import FleetSource

Place = tuple[str | None, str]  # node and technology


@dataclass(frozen=True)
class Fleet:
    """MW by node and technology."""

    # Those that live as long as their technology does, by build year.
    existing: dict[Place, dict[int, float]] = field(default_factory=dict)
    # Those with an end of their own, by build year and lifetime.
    closing: dict[Place, dict[tuple[int, float], float]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def read_fleet(
    source: FleetSource, *, technologies: Collection[str], nodes: Collection[str] = ()
) -> Fleet:
    """Sum a table's plants by node, technology and years, under the study's names."""
    plants = _Plants(source)
    plants.drop_ignored()
    plants.drop_by_status()
    places = plants.places(technologies, nodes)
    capacity, built, lives = plants.sizes_and_years()
    fleet = Fleet(notes=plants.notes + plants.assumptions)
    for row in sorted(plants.rows.tolist(), key=built.__getitem__):
        year, life = int(built[row]), float(lives[row])
        sums: dict = (fleet.existing if math.isnan(life) else fleet.closing).setdefault(
            places[row], {}
        )
        key = year if math.isnan(life) else (year, life)
        sums[key] = sums.get(key, 0.0) + float(capacity[row])
    if unused := plants.columns.unused():
        fleet.notes.append(
            f"{plants.table.name}: no use is made of {listed(unused)}. Plants take all but their "
            "size and years from their technology. If one is their closing_year, lifetime or "
            "status, name it under columns."
        )
    return fleet


class _Plants:
    """A plant list, and the ``rows`` that still count. Only those need to be sound."""

    def __init__(self, source: FleetSource) -> None:
        self.source = source
        self.table = read_table(source)
        self.columns = PlantColumns(self.table, source.columns)
        self.rows = np.arange(len(self.table))
        self.notes = list(self.table.notes)
        self.assumptions: list[str] = []
        self._technology = self.columns.need("technology")
        self._capacity = self.columns.need("capacity")
        self._built = self.columns.find("build_year")
        if source.missing_year is None:
            self._built = self.columns.need("build_year")
        self._closing = self.columns.closing()
        self._factor = MEGAWATTS[self._unit()]
        if self._built and words(self._built) == "year" and not source.columns.build_year:
            self.assumptions.append(
                f"{self.table.name}: {self._built!r} is taken as the year in which each plant was "
                "built. If the list repeats its plants for several years, keep one with where."
            )

    def _cells(self, column: str) -> np.ndarray:
        return np.array(self.table.text(column), dtype=object)[self.rows]

    def drop_ignored(self) -> None:
        named = [self.columns.need("node")] if self.source.columns.node else None
        ignored, seen = {folded(name) for name in self.source.ignore}, set[str]()
        dropped = np.zeros(len(self.rows), dtype=bool)
        for column in (self._technology, *(named or self.columns.usual("node"))) if ignored else ():
            cells = self._cells(column)
            seen.update(cells)
            dropped |= [folded(cell) in ignored for cell in cells]
        if dropped.any():
            self.notes.append(
                f"{self.table.name}: ignore leaves out {dropped.sum():,} of {len(dropped):,} rows."
            )
        self.notes += [
            f"{self.table.name} has no technology or node {name!r:.80} to ignore."
            f"{did_you_mean(name, seen)}"
            for name in self.source.ignore
            if not matches(name, list(seen))
        ]
        self.rows = self.rows[~dropped]

    def drop_by_status(self) -> None:
        """Leave out what does not run, unless a year says when it did or will."""
        column = self.columns.find("status")
        if column is None or column in map(self.table.find, self.source.where or ()):
            return
        cells = self._cells(column)
        kinds = {cell: status_of(cell) for cell in dict.fromkeys(cells)}
        kind = np.array([kinds[cell] for cell in cells], dtype=object)
        facts = [name for name, planned in self._closing.items() if not planned]
        dropped = kind == ABSENT
        for which, dates in ((CLOSED, facts), (BUILDING, [self._built] if self._built else [])):
            years = self._years(dates, self.rows[kind == which], plant_years.BUILT_FROM, [])
            dropped[kind == which] = np.isnan(years)
        if dropped.any():
            self.notes.append(
                f"{self.table.name}: {column!r} leaves out {dropped.sum():,} of {len(cells):,} "
                f"rows, which are {listed(dict.fromkeys(cells[dropped]))}. To choose otherwise, "
                f'list what counts, as in where = {{ "{column}" = ["...", "..."] }}.'
            )
        if unknown := [cell for cell, meant in kinds.items() if cell and meant is None]:
            self.notes.append(
                f"{self.table.name}: plants whose {column!r} is {listed(unknown)} are taken to "
                f'run. If not, list what counts, as in where = {{ "{column}" = ["...", "..."] }}.'
            )
        self.rows = self.rows[~dropped]

    def places(self, technologies: Collection[str], nodes: Collection[str]) -> dict[int, Place]:
        """The study's node and technology for each row."""
        faults, usual = Faults(), self.columns.usual("node")
        names = self._names(self._technology, technologies, "technology", faults)
        at: list = [next(iter(nodes), None)] * len(self.rows)
        named = self.source.columns.node
        if named and not (nodes or self.source.ignore):
            raise InputError("columns.node is set, but the study has no nodes. Remove it.")
        if len(nodes) > 1 or (nodes and (named or (usual and words(usual[0]) in NODES))):
            at = self._names(self.columns.need("node"), nodes, "node", faults)
        elif usual and len(set(self._cells(usual[0]))) > 1:
            self.notes.append(
                f"{self.table.name}: the study has one node, so it gets every {usual[0]!r}. "
                f'To keep one, set where = {{ "{usual[0]}" = "..." }}.'
            )
        faults.raise_any()
        return dict(zip(self.rows.tolist(), zip(at, names, strict=True), strict=True))

    def _names(self, column: str, known: Collection[str], role: str, faults: Faults) -> list[str]:
        cells = self._cells(column).tolist()
        rename = {folded(old): new for old, new in self.source.rename.items()}
        found = {c: matches(rename.get(folded(c), c), list(known)) for c in dict.fromkeys(cells)}
        if unknown := [cell for cell, names in found.items() if len(names) != 1]:
            cell = unknown[0]
            others = f" Nor has it {listed(unknown[1:])}." if len(unknown) > 1 else ""
            rivals = [other for other in self.columns.usual(role) if other != column]
            rival = f' Or use columns = {{ {role} = "{rivals[0]}" }}.' if rivals else ""
            faults.add(
                f"{self.table.place(self.rows[cells.index(cell)])}: the study has no {role} "
                f"{rename.get(folded(cell), cell)!r:.80}.{did_you_mean(cell, known)}{others} "
                f'Add it, map it with rename = {{ "{cell:.80}" = "..." }}, or leave it out with '
                f'ignore = ["{cell:.80}"].{rival}'
            )
            return cells
        return [found[cell][0] for cell in cells]

    def _unit(self) -> str:
        table, column = self.table, self._capacity
        unit = self.source.unit or unit_of(column, table.unit_cell(column)) or power_in(column)
        if not self.source.unit and table.has("unit"):
            stated = {cell for cell in set(table.text("unit")) if unit_of("", cell) in MEGAWATTS}
            if {unit_of("", cell) for cell in stated} - {unit or "MW"}:
                raise InputError(
                    f"{table.name} has a column of units ({listed(sorted(stated))}). Bring all "
                    'capacities to one unit, and name it, as in unit = "GW".'
                )
            unit = unit or ("MW" if stated else None)
        if unit is None and (titled := unit_around(column, table.cells.preamble, "")) in MEGAWATTS:
            self.notes.append(f"{table.name}: {column!r} is taken as {titled}, as the title says.")
            unit = titled
        if unit is None:
            register = re.match("nettonennleistung|bruttoleistung", folded(column)) and any(
                re.search("mastr|der einheit", folded(other)) for other in table.columns
            )
            unit, why = ("kW", ", as in the Marktstammdatenregister") if register else ("MW", "")
            self.assumptions.append(
                f"{table.name}: {column!r} states no unit, and is taken as {unit}{why}. "
                "Set unit if it is not."
            )
        if unit not in MEGAWATTS:
            raise InputError(f"{table.name}: {column!r} is in {unit}, but must be in kW, MW or GW.")
        return unit

    def sizes_and_years(self) -> np.ndarray:
        """For every row of the table: MW, build year, and its own lifetime or NaN."""
        capacity, built, lives = found = np.full((3, len(self.table)), np.nan)
        capacity[self.rows] = self._amounts(self._capacity, 1e15) * self._factor
        if (empty := np.isnan(capacity[self.rows])).any():
            report = f"{self.table.name}: {self._capacity!r} has no value in {self._lines(empty)}."
            if self.source.missing_capacity is None:
                raise InputError(f'{report} Fill it in, or set missing_capacity = "skip".')
            self.notes.append(f"{report} Those plants are left out.")
            self.rows = self.rows[~empty]
        dates = [self._built] if self._built else []
        built[self.rows] = self._years(dates, self.rows, plant_years.BUILT_FROM, self.notes)
        stated = ~np.isnan(built)
        if not stated[self.rows].all():
            self._settle_missing_years(capacity, built)
        lives[self.rows] = self._lifetimes(capacity[self.rows], built[self.rows], stated[self.rows])
        return found

    def _amounts(self, column: str, most: float) -> np.ndarray:
        values = self.table.numbers(column, missing=True, rows=self.rows)
        refused = (values < 0) | (values > most) | self.table.percent_cells(column)[self.rows]
        if refused.any():
            row = self.rows[refused.argmax()]
            raise InputError(
                f"{self.table.place(row)}: {column!r} is {self.table.text(column)[row]}, "
                "but must be a finite number, at least 0."
            )
        return values

    def _years(
        self, columns: Collection[str], rows: np.ndarray, earliest: int, notes: list[str]
    ) -> np.ndarray:
        """For each row, the year in the first of the columns that has one."""
        years = np.full(len(rows), np.nan)
        for column in columns:
            open_ = np.isnan(years)
            years[open_] = read_years(self.table, column, rows[open_], earliest, notes)
        return years

    def _settle_missing_years(self, capacity: np.ndarray, built: np.ndarray) -> None:
        undated, year = np.isnan(built[self.rows]), self.source.missing_year
        report = (
            f"{self.table.name}: {capacity[self.rows[undated]].sum():,.6g} MW have no build year, "
            f"in {self._lines(undated)}."
        )
        if year is None:
            raise InputError(
                f'{report} Fill them in, or set missing_year to a year to assume, or to "skip".'
            )
        if year == "skip":
            self.notes.append(f"{report} They are left out.")
            self.rows = self.rows[~undated]
        else:
            self.notes.append(f"{report} They count as built in {year}.")
            built[self.rows[undated]] = year

    def _lifetimes(self, capacity: np.ndarray, built: np.ndarray, stated: np.ndarray) -> np.ndarray:
        lives = self._years(self._closing, self.rows, plant_years.CLOSED_FROM, self.notes) - built
        if (early := (lives < 0) & stated).any():
            self.notes.append(
                f"{self.table.name}: plants close before they are built, and so never run, in "
                f"{self._lines(early)}."
            )
        used = list(self._closing)
        if (column := self.columns.find("lifetime")) and column not in used:
            given = self._amounts(column, np.inf)
            if re.search("month|monat", folded(column)) or ((given > 1900) & (given < 2200)).any():
                raise InputError(
                    f"{self.table.name}: {column!r} does not seem to be a number of years. Convert "
                    f'it, or if it holds dates, set columns = {{ closing_year = "{column}" }}.'
                )
            lives = np.where(np.isnan(lives) & (given > 0), given, lives)
            used.append(column)
        if (own := ~np.isnan(lives)).any():
            self.notes.append(
                f"{self.table.name}: {capacity[own].sum():,.6g} MW close as {listed(used)} says, "
                "whatever their technology's lifetime. None runs in the year of its closing."
            )
        return np.maximum(lives, 0)

    def _lines(self, which: np.ndarray) -> str:
        lines = self.table.cells.lines[self.rows[which]]
        return f"{self.table.cells.line_word}{'s' * (len(lines) > 1)} {listed(lines)}"
