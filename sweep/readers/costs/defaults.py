"""A study's defaults from technology-data tables, for plants, stores and lines."""

from collections.abc import Callable, Collection
from typing import TypeVar

from sweep.errors import InputError
from sweep.readers.costs.generators import PlantLookup
from sweep.readers.costs.lookup import Lookup
from sweep.readers.costs.stores import StoreLookup
from sweep.readers.costs.table import CostTable
from sweep.readers.costs.units import currency_code
from sweep.resolver import Component, with_rivals
from sweep.spec.forms import ByYear
from sweep.spec.sources import CostSource, TableOptions, TableSource

Defaults = dict[str, float | ByYear]
_Kind = TypeVar("_Kind", bound=Lookup)


def read_costs(source: CostSource) -> "Costs":
    """Read the cost table that a study names, or one table for each year of a cost path."""
    options = {key: getattr(source, key) for key in TableOptions.model_fields}
    files = sorted(source.by_year.items()) if source.by_year else [(None, source.file)]
    tables = {
        year: CostTable(TableSource.model_construct(file=file, **options), source, year)
        for year, file in files
    }
    return Costs(tables, source.exchange_rates)


class Costs:
    """Supplies the inputs that a study leaves out, from its cost tables.

    In each method, ``given`` names the keys that the study sets itself, and ``row`` is the table's
    name for the component if that is not ``name``.
    """

    def __init__(self, tables: dict[int | None, CostTable], rates: dict[str, float]) -> None:
        self._tables = tables
        self._rates = {currency.upper(): rate for currency, rate in rates.items()}
        self._currencies: dict[str, str] = {}  # for each currency, the first value stated in it
        # By key, the row and value of the last look-up that the study's own keys replaced.
        self._unused: dict[str, tuple[str, float]] = {}
        self.notes = [note for table in tables.values() for note in table.table.notes]

    def defaults(
        self, name: str, *, given: Collection[str], row: str | None = None, fuel: str | None = None
    ) -> Defaults:
        """Return a generator's capex, O&M, lifetime, efficiency, fuel price and CO2 intensity."""
        return self._by_year(given, PlantLookup, lambda lookup: lookup.generator(name, row, fuel))

    def storage_defaults(
        self,
        name: str,
        *,
        given: Collection[str],
        row: str | None = None,
        energy_row: str | None = None,
    ) -> Defaults:
        """Return a store's capex, energy_capex, O&M, lifetime, efficiencies and standing loss."""
        return self._by_year(given, StoreLookup, lambda lookup: lookup.store(name, row, energy_row))

    def line_defaults(
        self,
        name: str,
        *,
        given: Collection[str],
        row: str | None = None,
        length: float | None = None,
    ) -> Defaults:
        """Return a line's capex, O&M and lifetime. ``length`` is in km."""
        return self._by_year(given, Lookup, lambda lookup: lookup.line(name, row, length))

    def note_replaced(self, component: Component) -> None:
        """Note the table's values that shared inputs replace, for the component last looked up."""
        for note in component.replacements(self._unused):
            self.note(note)

    def check_currencies(self, stated: str | None = None) -> None:
        """Refuse a mix of currencies among the values looked up, or another than the study's."""
        unconverted = [currency for currency in self._currencies if currency not in self._rates]
        if len(unconverted) > 1:
            uses = "; ".join(f"{self._currencies[c]} is in {c}" for c in unconverted)
            raise InputError(
                f"the rows that are used mix currencies: {uses}. Beside the file's name, say what "
                f"one {unconverted[1]} is worth in {unconverted[0]}, as in "
                f"exchange_rates = {{ {unconverted[1]} = ... }}."
            )
        study_currency = currency_code(stated or "")
        if unconverted and study_currency not in (None, unconverted[0]):
            raise InputError(
                f"{self._currencies[unconverted[0]]} is in {unconverted[0]}, but the study's "
                f"currency is {stated}. Beside the file's name, say what one {unconverted[0]} is "
                f"worth in {study_currency}, as in exchange_rates = {{ {unconverted[0]} = ... }}."
            )
        for currency in self._rates.keys() - self._currencies.keys():
            self.note(f"No cost that is used is in {currency}, so its exchange rate has no effect.")

    def exchange_rate(self, currency: str, use: str) -> float:
        """Return the factor for a currency, and record that the value ``use`` is stated in it."""
        self._currencies.setdefault(currency, use)
        return self._rates.get(currency, 1.0)

    def note(self, note: str) -> None:
        if note not in self.notes:
            self.notes.append(note)

    def _by_year(
        self, given: Collection[str], kind: type[_Kind], fill: Callable[[_Kind], None]
    ) -> Defaults:
        """Run the look-up ``fill`` on each year's table. Values that differ become a path."""
        settled = set(with_rivals(given))
        values_by_year: dict[int | None, dict[str, float]] = {}
        for year, table in self._tables.items():
            lookup = kind(self, table, settled)
            fill(lookup)
            lookup.faults.raise_any()
            values_by_year[year] = lookup.values
            self._unused = lookup.unused
        defaults: Defaults = {}
        for key in dict.fromkeys(key for values in values_by_year.values() for key in values):
            for year, values in values_by_year.items():
                if key not in values:
                    raise InputError(
                        f"{self._tables[year].name} gives no {key} for {year}, though the table of "
                        f"another year does. Add the row, or give {key} in the study."
                    )
            path = {year or 0: values[key] for year, values in values_by_year.items()}
            distinct = set(path.values())
            defaults[key] = distinct.pop() if len(distinct) == 1 else ByYear(path)
        return defaults
