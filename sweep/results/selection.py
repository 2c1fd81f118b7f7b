"""Turns a user's choice of columns and rows into Arrow's terms."""

from collections.abc import Mapping, Sequence
from functools import reduce
from operator import and_, or_
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from sweep.errors import InputError, did_you_mean

if TYPE_CHECKING:
    from pyarrow.compute import Expression

# So that 0.07 finds the rows of an axis that holds 0.07000000000000001.
_ROUNDING = 1e-14


def chosen_columns(schema: pa.Schema, columns: str | Sequence[str] | None) -> list[str]:
    """Return the names that ``columns`` picks, by default all. Refuse an unknown name."""
    if columns is None:
        return list(schema.names)
    names = [columns] if isinstance(columns, str) else list(dict.fromkeys(columns))
    for name in names:
        if name not in schema.names:
            known = did_you_mean(str(name), schema.names) or f" It has {', '.join(schema.names)}."
            raise InputError(f"The table has no column {name!r}.{known}")
    return names


def chosen_rows(schema: pa.Schema, where: Any) -> "Expression | None":
    """Return ``where`` as an Arrow filter, or None for all the rows."""
    if where is None:
        return None
    import pyarrow.compute as pc

    if isinstance(where, pc.Expression):
        return where
    if not isinstance(where, Mapping):
        raise InputError(
            f"where is {where!r:.80}, but must be a dict such as {{'status': 'ok'}}, "
            "or a pyarrow.compute expression."
        )
    tests = [_test(schema.field(n), where[n]) for n in chosen_columns(schema, list(where))]
    return reduce(and_, tests, pc.scalar(True))


def _test(column: pa.Field, wanted: Any) -> "Expression":
    """Return the filter for one column, given a value, several values or a slice."""
    import pyarrow.compute as pc

    field = pc.field(column.name)
    if isinstance(wanted, slice):
        if wanted.step is not None:
            raise InputError(f"where: the slice for {column.name} cannot have a step.")
        tests = [pc.scalar(True)]
        if wanted.start is not None:
            tests.append(field >= _bounds(column, wanted.start)[0])
        if wanted.stop is not None:
            tests.append(field <= _bounds(column, wanted.stop)[1])
        return reduce(and_, tests)
    several = isinstance(wanted, set | frozenset) or np.ndim(wanted) > 0
    bounds = [_bounds(column, value) for value in (wanted if several else [wanted])]
    if bounds and not pa.types.is_floating(column.type):
        return field.isin([low for low, _ in bounds])
    return reduce(or_, [(field >= lo) & (field <= hi) for lo, hi in bounds], pc.scalar(False))


def _bounds(column: pa.Field, value: Any) -> tuple[Any, Any]:
    """Return the least and the greatest stored value that count as equal to ``value``."""
    holds_text = column.type == pa.string()
    if holds_text != isinstance(value, str):
        kind = "text" if holds_text else "numbers"
        raise InputError(f"where: {column.name} holds {kind}, so it cannot be {value!r}.")
    if pa.types.is_floating(column.type) and np.isfinite(value):
        return value - abs(value) * _ROUNDING, value + abs(value) * _ROUNDING
    return value, value
