"""One technology-data table: a row for each technology and parameter."""

from difflib import get_close_matches
from typing import NamedTuple

import numpy as np

from sweep.errors import InputError, did_you_mean
from sweep.readers.costs.units import EXPECTED, conversion
from sweep.readers.names import folded, listed, matches
from sweep.readers.tables.table import read_table
from sweep.spec.sources import CostSource, TableSource
from sweep.vocabulary import QUANTITIES

# The columns by which a table may repeat its rows.
_CHOICES = ("scenario", "financial_case", "year")
_ALIASES = {
    **dict.fromkeys(("capex", "investment cost", "overnight cost"), "investment"),
    **dict.fromkeys(("fixed om", "fixed o&m", "fixed om share", "fixed opex"), "fom"),
    **dict.fromkeys(("variable om", "variable o&m", "variable opex"), "vom"),
    **dict.fromkeys(("fuel price", "fuel cost"), "fuel"),
    **dict.fromkeys(("standing loss", "self discharge", "self-discharge"), "standing losses"),
    "technical lifetime": "lifetime",
    "co2 emissions": "co2 intensity",
}


def _comparable(name: str) -> str:
    return folded(name).rstrip(".:")


class CostFigure(NamedTuple):
    """A row's value in the glossary's unit, but still in the row's currency."""

    value: float
    currency: str | None


class CostTable:
    """A cost table's rows, by technology and parameter.

    A row is checked only when it is used, so the others may hold anything.
    """

    def __init__(self, file: TableSource, source: CostSource, year: int | None) -> None:
        self.table = table = read_table(file)
        self.name = table.name
        absent = [c for c in ("technology", "parameter", "value", "unit") if not table.has(c)]
        if absent:
            raise InputError(
                f"{table.name} is not a technology-data table: it has no column {listed(absent)}. "
                f"Its columns are {listed(table.columns)}."
            )
        self._units = table.text("unit")
        self._choices = {key: table.text(key) for key in _CHOICES if table.has(key)}
        chosen = self._chosen(
            scenario=source.scenario,
            financial_case=source.financial_case,
            year=str(year) if year is not None and "year" in self._choices else None,
        )
        self._rows: dict[str, dict[str, list[int]]] = {}
        self._spellings: dict[str, str] = {}
        parameters = table.text("parameter")
        for row, technology in enumerate(table.text("technology")):
            if not technology:
                raise InputError(f"{table.place(row)} names no technology. Fill it in.")
            if chosen[row]:
                technology = self._spellings.setdefault(_comparable(technology), technology)
                by_parameter = self._rows.setdefault(technology, {})
                by_parameter.setdefault(_comparable(parameters[row]), []).append(row)
        # An alias stands in for a parameter only where its usual name is absent.
        for by_parameter in self._rows.values():
            for name in [n for n in by_parameter if _ALIASES.get(n, n) not in by_parameter]:
                by_parameter.setdefault(_ALIASES[name], []).extend(by_parameter.pop(name))

    def _chosen(self, **wanted: str | None) -> np.ndarray:
        """Return a mask of the rows for the chosen scenario, case and year, or for all of them."""
        chosen = np.ones(len(self.table), dtype=bool)
        for key, choice in wanted.items():
            if choice is None:
                continue
            offered = sorted(set(self._choices.get(key, ())) - {""})
            meant = matches(choice, offered)
            if not meant:
                has = f"It has {listed(offered)}." if offered else "Remove the key."
                raise InputError(f"{self.name} has no {key} {choice!r}. {has}")
            chosen &= np.isin(self._choices[key], ["", *meant])
        return chosen

    def technology(self, name: str) -> str | None:
        """Return the table's spelling of a technology's name, or None if it has no such rows."""
        return self._spellings.get(_comparable(name))

    def lacks(self, name: str, remedy: str) -> InputError:
        """Return the error for a technology that has no rows."""
        nearest = did_you_mean(name, self._rows)
        return InputError(f"{self.name} has no rows for {name!r}.{nearest} {remedy}".rstrip())

    def has(self, technology: str | None, parameter: str) -> bool:
        """Return whether a technology has a parameter. Raises InputError if one is misspelled."""
        if technology is None:
            return False
        rows = self._rows[technology]
        if folded(parameter) in rows:
            return True
        # Unknown parameters are skipped, so a misspelling would otherwise lose a cost.
        for misspelled in get_close_matches(folded(parameter), rows, n=1, cutoff=0.86):
            raise InputError(
                f"{self.table.place(rows[misspelled][0])} has the parameter {misspelled!r}. "
                f"Did you mean {parameter!r}?"
            )
        return False

    def parameters(self, technology: str) -> list[str]:
        return list(self._rows[technology])

    def unit(self, technology: str, parameter: str) -> str:
        return self._units[self._rows[technology][folded(parameter)][0]]

    def origin(self, technology: str, parameter: str) -> str:
        """Return the source that the table cites for a value."""
        row = self._rows[technology][folded(parameter)][0]
        return self.table.labels("source")[row].as_py() if self.table.has("source") else ""

    def entry(self, technology: str, parameter: str, key: str) -> CostFigure:
        """Return a parameter's value, converted to the unit of the input ``key`` and checked."""
        rows = self._rows[technology][folded(parameter)]
        values = self.table.numbers("value", rows=np.array(rows))
        if len({(value, self._units[row]) for value, row in zip(values, rows, strict=True)}) > 1:
            raise self._repeated(technology, parameter, rows)
        row, unit = rows[0], self._units[rows[0]]
        subject = f"{self.table.place(row)}: the {parameter} of {technology!r}"
        study_key = key.removesuffix("_per_km")
        converts = conversion(unit, key)
        if converts is None:
            raise InputError(
                f"{subject} has the unit {unit!r}, which cannot be converted to {EXPECTED[key]}. "
                f"Correct the row, or give {study_key} in the study."
            )
        value = float(values[0])
        if not self.table.percent_cells("value")[row]:
            if key == "efficiency" and converts.factor < 1 and 0 < value <= 1:
                raise InputError(f"{subject} is {value:g}%. If it is a fraction, write per unit.")
            value *= converts.factor
        elif key not in ("fixed_om_share", "efficiency", "standing_loss"):
            raise InputError(f"{subject} is a percentage, but its unit is {unit!r}.")
        if not QUANTITIES[study_key].allows(value):
            raise InputError(f"{subject}, as {study_key}, {QUANTITIES[study_key].complaint(value)}")
        return CostFigure(value, converts.currency)

    def _repeated(self, technology: str, parameter: str, rows: list[int]) -> InputError:
        """Return the error for a parameter with several values, naming any key that picks one."""
        offered = {key: sorted({c[row] for row in rows} - {""}) for key, c in self._choices.items()}
        undecided = {key: choices for key, choices in offered.items() if len(choices) > 1}
        if "year" in undecided:
            return InputError(
                f"{self.name} has rows for the years {', '.join(undecided['year'])}. Choose, as in "
                f'costs = {{ by_year = {{ {undecided["year"][0]} = "{self.name}" }} }}.'
            )
        if undecided:
            choices = " and ".join(f"{key} ({listed(names)})" for key, names in undecided.items())
            keys = ", ".join(f'{key} = "{names[0]}"' for key, names in undecided.items())
            return InputError(
                f"{self.name} has different values by {choices}. "
                f'Choose, as in costs = {{ file = "{self.name}", {keys} }}.'
            )
        return InputError(
            f"{self.name} gives the {parameter} of {technology!r} more than once, in "
            f"{self.table.cells.line_word}s {listed(self.table.cells.lines[rows])}. Keep one."
        )
