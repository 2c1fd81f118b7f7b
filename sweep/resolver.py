"""Work out which options hold for a component, when several tables of a study set them.

Two options are rivals if they say the same thing in different ways, as `capacity_factor` and
`full_load_hours` do. This module also reads the years of a value that is given by year.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from math import inf
from numbers import Integral
from typing import Any, ClassVar

from sweep.errors import Faults
from sweep.vocabulary import OPTIONS

# The tables inside a plant's table whose entries are overridden one by one, and not as a whole.
INNER_TABLES = ("learning", "loan", "materials", "material_factors")
_RIVALS = [(other, name) for name, option in OPTIONS.items() for other in option.instead_of]
_REPLACED = [{other, name} for name, option in OPTIONS.items() for other in option.replaces]


def with_rivals(names: Collection[str]) -> tuple[str, ...]:
    """Return these options, followed by their rivals."""
    both_ways = (way for pair in _RIVALS for way in (pair, pair[::-1]))
    return (*names, *(rival for name, rival in both_ways if name in names))


def displaced(earlier: Collection[str], names: Collection[str]) -> set[str]:
    """Return the options that a table with these ``names`` removes from the ``earlier`` ones."""
    removed = set(with_rivals(names))
    if not any(pair.issubset(earlier) for pair in _REPLACED):
        removed = removed.union(*(pair for pair in _REPLACED if not pair.isdisjoint(names)))
    return removed.difference(names)


def clashes(names: Collection[str]) -> list[tuple[str, str]]:
    """Return the pairs of rivals among these options."""
    return [(one, other) for one, other in _RIVALS if one in names and other in names]


@dataclass
class Component:
    """The options that hold for a plant, a node, or a technology at a node.

    They are built up by calling ``lay`` with each table in turn, the most general one first.
    ``values`` lacks the keys that no table sets.
    """

    CLASH: ClassVar[str] = "{0}.{1} and {0}.{2} set the same thing in different ways. Keep one."

    name: str
    node: str
    key: str  # the dotted path of the study's table that describes the component
    values: dict[str, Any] = field(default_factory=dict)
    origins: dict[str, str] = field(default_factory=dict)  # the dotted path that set each value
    from_files: set[str] = field(default_factory=set)  # the keys whose values came from a file

    def __contains__(self, key: str) -> bool:
        """Return whether a key is set, or an inner table has an entry."""
        return key in self.values or (key in INNER_TABLES and bool(self.table(key)))

    def table(self, name: str) -> list[str]:
        """Return the keys of an inner table's entries, such as ``materials.steel``."""
        return [key for key in self.values if key.startswith(f"{name}.")]

    def lay(self, place: str, values: Mapping[str, Any], faults: Faults) -> None:
        """Override the options so far with those of the more specific table at ``place``.

        An option also removes its rivals. Two rivals in the same table are a fault.
        """
        names = set(map(_option_of, values))
        for pair in clashes(names):
            faults.add(self.CLASH.format(place, *pair))
        removed = displaced(self.values, names)
        self.drop([key for key in self.values if _option_of(key) in removed])
        self.values |= values
        self.origins |= {key: f"{place}.{key}" for key in values}

    def take_from_files(self, values: Mapping[str, Any]) -> None:
        """Add values from a cost table, or numbers that stand for time series."""
        self.values |= values
        self.origins = {key: f"{self.key}.{key}" for key in values} | self.origins
        self.from_files.update(values)

    def doubts(self) -> Iterator[str]:
        """Yield a note for each fixed fraction that looks like a percentage."""
        for key, value in self.values.items():
            if key not in OPTIONS:
                continue
            quantity = OPTIONS[key].quantity
            points = value.by_year.values() if hasattr(value, "by_year") else [value]
            for point in points:
                if isinstance(point, float) and quantity.doubtful <= point < inf:
                    yield f"{self.origins[key]} {quantity.doubt(point)}"

    def replacements(self, unused: Mapping[str, tuple[str, float]]) -> Iterator[str]:
        """Yield a note for each value of the cost table that a key of [inputs] replaces.

        ``unused`` maps each option that was not taken from the cost table to its row and value.
        """
        for option, (row, value) in unused.items():
            for key in with_rivals([option]):
                from_inputs = self.origins.get(key) == f"inputs.{key}"
                if from_inputs and (key, self.values[key]) != (option, value):
                    yield (
                        f"inputs.{key} replaces the cost table's {option} for {self.key} "
                        f"({value:.6g} {OPTIONS[option].quantity.unit}, from {row!r}). To keep "
                        f"that, move {key} from [inputs] to the tables that it is meant for."
                    )

    def drop(self, keys: Iterable[str]) -> None:
        """Remove these keys, as if no table had set them."""
        for key in keys:
            del self.values[key], self.origins[key]


def _option_of(key: str) -> str:
    """Return the option that a key belongs to: ``materials`` for ``materials.steel``."""
    return key if key in OPTIONS else key.partition(".")[0]


def flattened(table: Iterable[tuple[str, Any]]) -> Iterator[tuple[str, Any]]:
    """Yield the options that a plant's table sets, each with its value.

    An entry of an inner table gets a dotted key of its own, so that it can be overridden alone.
    """
    for key, value in table:
        if key in INNER_TABLES:
            for name, entry in dict(value or {}).items():
                if entry is not None:
                    yield f"{key}.{name}", entry
        elif value is not None and key in OPTIONS:
            yield key, value


def read_by_year(raw: Mapping[Any, Any]) -> dict[int, Any]:
    """Return the points of ``{"by_year": points}``, sorted by year.

    The text of a ValueError, here and below, is written to follow the option's name.
    """
    points: Any = raw.get("by_year")
    well_formed = len(raw) == 1 and hasattr(points, "items")
    by_year = read_years(points) if well_formed else {}
    if not by_year:
        raise ValueError(
            "must be written like { by_year = { 2030 = 900, 2050 = 600 } }, "
            'or in Python {"by_year": {2030: 900, 2050: 600}}.'
        )
    return by_year


def read_years(points: Any) -> dict[int, Any]:
    """Return the items of a dict or a pandas Series by whole years, in ascending order."""
    by_year = {}
    for key, value in points.items():
        year = read_year(key)
        if year in by_year:
            raise ValueError(f"has the year {year} more than once.")
        by_year[year] = value
    return dict(sorted(by_year.items()))


def read_year(key: Any) -> int:
    """Return the year that a key names. TOML gives its keys as text, and Python as numbers."""
    text = str(int(key) if isinstance(key, Integral) else key)
    if not (text.isascii() and text.isdigit() and len(text) <= 4):
        raise ValueError(f"has the key {key!r}, but its keys must be years.")
    return int(text)
