"""Existing plants, from a list of their technologies, capacities and years."""

import math
import re
from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np

from sweep.errors import Faults, InputError, did_you_mean
from sweep.readers.fleet import years as plant_years
from sweep.readers.fleet.assumptions import capacity_unit, sole_technology
from sweep.readers.fleet.columns import NODES, PlantColumns
from sweep.readers.fleet.years import ABSENT, BUILDING, CLOSED, read_years, status_of
from sweep.readers.names import folded, listed, matches, words
from sweep.readers.tables.table import read_table
from sweep.readers.units import MEGAWATTS
from sweep.spec.sources import FleetSource

Place = tuple[str | None, str]  # node and technology


@dataclass(frozen=True)
class Fleet:
    """The existing capacity in MW, by node and technology."""

    # Plants that last as long as their technology does, by build year.
    existing: dict[Place, dict[int, float]] = field(default_factory=dict)
    # Plants with a closing year or lifetime of their own, by build year and lifetime.
    closing: dict[Place, dict[tuple[int, float], float]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def read_fleet(
    source: FleetSource, *, technologies: Collection[str], nodes: Collection[str] = ()
) -> Fleet:
    """Sum a table's plants by node, technology and years, under the study's names."""
    plants = _Plants(source, technologies)
    plants.drop_ignored()
    plants.drop_by_status()
    places = plants.places(technologies, nodes)
    capacity, built, lives = plants.sizes_and_years()
    fleet = Fleet(notes=[*plants.table.notes, *plants.notes, *plants.assumptions])
    for row in sorted(plants.rows.tolist(), key=built.__getitem__):
        year = int(built[row])
        lifetime = float(lives[row])
        if math.isnan(lifetime):
            by_year = fleet.existing.setdefault(places[row], {})
            by_year[year] = by_year.get(year, 0.0) + float(capacity[row])
        else:
            by_life = fleet.closing.setdefault(places[row], {})
            by_life[year, lifetime] = by_life.get((year, lifetime), 0.0) + float(capacity[row])
    if unused := plants.columns.unused():
        fleet.notes.append(
            f"{plants.table.name}: no use is made of {listed(unused)}. Plants take all but their "
            "size and years from their technology. If one is their closing_year, lifetime or "
            "status, name it under columns."
        )
    return fleet


class _Plants:
    """A plant list, and the ``rows`` that still count. Only those rows are checked."""

    def __init__(self, source: FleetSource, technologies: Collection[str]) -> None:
        self.source = source
        self.table = read_table(source)
        self.columns = PlantColumns(self.table, source.columns)
        self.rows = np.arange(len(self.table))
        self.notes: list[str] = []
        self.assumptions: list[str] = []
        self._sole_technology = sole_technology(source, self.table, self.columns, technologies)
        self._technology = None if self._sole_technology else self.columns.need("technology")
        if self._sole_technology and source.technology is None:
            self.assumptions.append(
                f"{self.table.name} has no column of technologies, so every plant is taken as "
                f"{self._sole_technology!r}, the study's only one."
            )
        self._capacity = self.columns.need("capacity")
        self._built = self.columns.find("build_year")
        if source.missing_year is None:
            self._built = self.columns.need("build_year")
        self._closing = self.columns.closing()
        unit = capacity_unit(source, self.table, self._capacity, self.notes, self.assumptions)
        self._to_megawatts = MEGAWATTS[unit]
        if self._built and words(self._built) == "year" and not source.columns.build_year:
            self.assumptions.append(
                f"{self.table.name}: {self._built!r} is taken as the year in which each plant was "
                "built. If the list repeats its plants for several years, keep one with where."
            )

    def _cells(self, column: str) -> np.ndarray:
        """Return a column's text in the rows that still count."""
        return np.array(self.table.text(column), dtype=object)[self.rows]

    def drop_ignored(self) -> None:
        """Leave out the plants whose technology or place the key ``ignore`` names."""
        if self.source.columns.node:
            columns = [self.columns.need("node")]
        else:
            columns = self.columns.usual("node")
        if self._technology:
            columns.insert(0, self._technology)
        ignored = {folded(name) for name in self.source.ignore}
        seen: set[str] = set()
        dropped = np.zeros(len(self.rows), dtype=bool)
        for column in columns if ignored else ():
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
        """Leave out the plants that do not run, unless a year says when they did or will."""
        column = self.columns.find("status")
        if column is None or column in map(self.table.find, self.source.where or ()):
            return
        cells = self._cells(column)
        kinds = {cell: status_of(cell) for cell in dict.fromkeys(cells)}
        kind = np.array([kinds[cell] for cell in cells], dtype=object)
        actual_closings = [name for name, planned in self._closing.items() if not planned]
        dropped = kind == ABSENT
        for status, dates in (
            (CLOSED, actual_closings),
            (BUILDING, [self._built] if self._built else []),
        ):
            years = self._years(dates, self.rows[kind == status], plant_years.BUILT_FROM, [])
            dropped[kind == status] = np.isnan(years)
        if dropped.any():
            self.notes.append(
                f"{self.table.name}: {column!r} leaves out {dropped.sum():,} of {len(cells):,} "
                f"rows, which are {listed(dict.fromkeys(cells[dropped]))}. To choose otherwise, "
                f'list what counts, as in where = {{ "{column}" = ["...", "..."] }}.'
            )
        if unknown := [cell for cell, meaning in kinds.items() if cell and meaning is None]:
            self.notes.append(
                f"{self.table.name}: plants whose {column!r} is {listed(unknown)} are taken to "
                f'run. If not, list what counts, as in where = {{ "{column}" = ["...", "..."] }}.'
            )
        self.rows = self.rows[~dropped]

    def places(self, technologies: Collection[str], nodes: Collection[str]) -> dict[int, Place]:
        """Return the study's node and technology for each row."""
        faults = Faults()
        node_columns = self.columns.usual("node")
        if self._technology:
            technology_names = self._study_names(
                self._technology, technologies, "technology", faults
            )
        else:
            technology_names = [str(self._sole_technology)] * len(self.rows)
        node_names: list = [next(iter(nodes), None)] * len(self.rows)
        chosen_column = self.source.columns.node
        if chosen_column and not (nodes or self.source.ignore):
            raise InputError("columns.node is set, but the study has no nodes. Remove it.")
        if len(nodes) > 1 or (
            nodes and (chosen_column or (node_columns and words(node_columns[0]) in NODES))
        ):
            node_names = self._study_names(self.columns.need("node"), nodes, "node", faults)
        elif node_columns and len(set(self._cells(node_columns[0]))) > 1:
            self.notes.append(
                f"{self.table.name}: the study has one node, so it gets every {node_columns[0]!r}. "
                f'To keep one, set where = {{ "{node_columns[0]}" = "..." }}.'
            )
        faults.raise_any()
        return dict(
            zip(self.rows.tolist(), zip(node_names, technology_names, strict=True), strict=True)
        )

    def _study_names(
        self, column: str, known: Collection[str], role: str, faults: Faults
    ) -> list[str]:
        """Return each row's technology or node as the study spells it, after ``rename``."""
        cells = self._cells(column).tolist()
        rename = {folded(old): new for old, new in self.source.rename.items()}
        matched = {c: matches(rename.get(folded(c), c), list(known)) for c in dict.fromkeys(cells)}
        if unknown := [cell for cell, names in matched.items() if len(names) != 1]:
            cell = unknown[0]
            others = f" Nor has it {listed(unknown[1:])}." if len(unknown) > 1 else ""
            other_columns = [other for other in self.columns.usual(role) if other != column]
            other_column_hint = (
                f' Or use columns = {{ {role} = "{other_columns[0]}" }}.' if other_columns else ""
            )
            faults.add(
                f"{self.table.place(self.rows[cells.index(cell)])}: the study has no {role} "
                f"{rename.get(folded(cell), cell)!r:.80}.{did_you_mean(cell, known)}{others} "
                f'Add it, map it with rename = {{ "{cell:.80}" = "..." }}, or leave it out with '
                f'ignore = ["{cell:.80}"].{other_column_hint}'
            )
            return cells
        return [matched[cell][0] for cell in cells]

    def sizes_and_years(self) -> np.ndarray:
        """Return three rows of values for the table's plants: MW, build year and own lifetime.

        A lifetime is NaN where the plant has none of its own. Plants that are skipped for a missing
        value are removed from ``rows``.
        """
        values = np.full((3, len(self.table)), np.nan)
        capacity, built, lives = values
        capacity[self.rows] = self._amounts(self._capacity, 1e15) * self._to_megawatts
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
        return values

    def _amounts(self, column: str, most: float) -> np.ndarray:
        """Return a column's numbers, which must lie from 0 to ``most`` and not be percentages."""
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
        """Return, for each row, the year in the first of the columns that has one."""
        years = np.full(len(rows), np.nan)
        for column in columns:
            unknown = np.isnan(years)
            years[unknown] = read_years(self.table, column, rows[unknown], earliest, notes)
        return years

    def _settle_missing_years(self, capacity: np.ndarray, built: np.ndarray) -> None:
        """Apply the key ``missing_year`` to the plants that have no build year."""
        undated = np.isnan(built[self.rows])
        year = self.source.missing_year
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
        """Return each plant's years of life from its closing year or lifetime, or else NaN.

        ``stated`` marks the plants whose build year is in the table, and not assumed.
        """
        lives = self._years(self._closing, self.rows, plant_years.CLOSED_FROM, self.notes) - built
        if (early := (lives < 0) & stated).any():
            self.notes.append(
                f"{self.table.name}: plants close before they are built, and so never run, in "
                f"{self._lines(early)}."
            )
        used = list(self._closing)
        if (column := self.columns.find("lifetime")) and column not in used:
            lifetimes = self._amounts(column, np.inf)
            if (
                re.search("month|monat", folded(column))
                or ((lifetimes > 1900) & (lifetimes < 2200)).any()
            ):
                raise InputError(
                    f"{self.table.name}: {column!r} does not seem to be a number of years. Convert "
                    f'it, or if it holds dates, set columns = {{ closing_year = "{column}" }}.'
                )
            lives = np.where(np.isnan(lives) & (lifetimes > 0), lifetimes, lives)
            used.append(column)
        if (has_lifetime := ~np.isnan(lives)).any():
            self.notes.append(
                f"{self.table.name}: {capacity[has_lifetime].sum():,.6g} MW close as "
                f"{listed(used)} says, whatever their technology's lifetime. None runs in the year "
                "of its closing."
            )
        return np.maximum(lives, 0)

    def _lines(self, mask: np.ndarray) -> str:
        """Return the places of the masked rows for a message, as in "lines 3, 7"."""
        lines = self.table.cells.lines[self.rows[mask]]
        plural = "s" if len(lines) > 1 else ""
        return f"{self.table.cells.line_word}{plural} {listed(lines)}"
