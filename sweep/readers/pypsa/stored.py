"""What each form of a network holds, before any of it is interpreted.

Columns are loaded only when asked for, since most of a solved network is results.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sweep.errors import InputError
from sweep.readers.names import listed

_TRUTHS = {"true": 1.0, "false": 0.0}
_EMPTY = ("", "nan", "none", "n/a", "na", "<na>", "#n/a")
_MOST_NAMED = 3  # components in one message


@dataclass(frozen=True)
class StoredColumn:
    """One attribute of a table, shaped (component,), or (snapshot, component) for a series.

    In a stochastic network, an axis of scenarios may stand before that of the components.
    """

    place: str  # how a message names the column
    load: Callable[[], np.ndarray]
    names: Callable[[], np.ndarray] | None = None  # loads the names of a series' components
    parse: Callable[[], np.ndarray] | None = None  # loads numbers that a text file spells

    def words(self) -> np.ndarray:
        return as_words(self.load())

    def numbers(self) -> np.ndarray:
        """Return the values as floats: NaN where there is none, 1 for true and 0 for false."""
        values = (self.parse or self.load)()
        if values.dtype.kind in "fiub":
            return values.astype(float, copy=False)
        numbers = [self._number(word) for word in as_words(values).flat]
        return np.array(numbers).reshape(values.shape)

    def has_value(self) -> bool:
        """Return whether any cell holds something."""
        values = self.load()
        if values.dtype.kind == "f":
            return not np.isnan(values).all()
        return any(word.lower() not in _EMPTY for word in as_words(values).flat)

    def _number(self, word: str) -> float:
        folded = word.strip().lower()
        if folded in _EMPTY:
            return np.nan
        if folded in _TRUTHS:
            return _TRUTHS[folded]
        try:
            return float(folded.replace("_", "?"))  # Python alone reads "1_0" as 10
        except ValueError:
            raise InputError(
                f"{self.place} has {word!r:.80}, but must hold numbers, or True and False."
            ) from None


@dataclass
class StoredTable:
    """The components of one kind, or the snapshots, with their columns by attribute."""

    names: np.ndarray
    static: dict[str, StoredColumn] = field(default_factory=dict)
    series: dict[str, StoredColumn] = field(default_factory=dict)


@dataclass
class Stored:
    """A network as its file, its folder or its object in memory holds it."""

    label: str  # the name of the file or folder
    attributes: dict[str, Any]  # of the network as a whole, such as pypsa_version
    tables: dict[str, StoredTable]  # by PyPSA's list names, "snapshots" among them
    times: np.ndarray | None = None  # the dates of the snapshots
    scenarios: dict[str, float] = field(default_factory=dict)  # the weight of each
    notes: list[str] = field(default_factory=list)  # more are added as columns are loaded
    has_all_types: bool = False  # if not, a standard type beats a stored one of the same name


def as_words(values: np.ndarray) -> np.ndarray:
    """Return any array as strings. A missing value is empty, and 2030.0 is "2030"."""
    return np.array(list(map(_word, values.ravel().tolist())), object).reshape(values.shape)


def _word(value: Any) -> str:
    if isinstance(value, bytes):
        return value.decode("utf-8", "replace")
    if isinstance(value, str):
        return value
    if value is None or (isinstance(value, float) and np.isnan(value)):
        return ""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return str(value)


def as_times(labels: np.ndarray) -> np.ndarray | None:
    """Return the labels of snapshots as times, or None unless all are ISO dates."""
    if not all(label[4:5] == "-" and label[:4].isdigit() for label in labels):
        return None
    try:
        return np.array([label[:19] for label in labels], "datetime64[ms]")
    except ValueError:
        return None


def first_few(names: Any) -> str:
    """Return names for a message: "'a', 'b', 'c' and 12 more"."""
    return listed(names, _MOST_NAMED)
