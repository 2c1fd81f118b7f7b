"""The coordinates of a study's series, such as ``site`` or ``lat``, as columns of its tables."""

from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from sweep.cases.batch import Batch
from sweep.models.base import WORDS

if TYPE_CHECKING:
    from sweep.readers.series.stacks import SeriesAxis


class CoordinateColumns:
    """The columns that one table gains after ``case``. ``schema`` is the table's, with them.

    A coordinate whose name the table has for something else gets the prefix ``series_``. The
    table has those that are ``present`` already.
    """

    def __init__(
        self, axes: Mapping[str, "SeriesAxis"], schema: pa.Schema, present: Collection[str] = ()
    ) -> None:
        self._columns: dict[str, tuple[SeriesAxis, pa.Array]] = {}
        taken = {name.casefold() for name in schema.names}
        for axis in axes.values():
            for name, labels in {axis.name: axis.labels, **axis.coordinates}.items():
                if name == axis.name and name in present:
                    continue
                while name.casefold() in taken:
                    name = f"series_{name}"
                taken.add(name.casefold())
                kind = WORDS if labels.dtype == object else pa.float64()
                schema = schema.insert(len(self._columns) + 1, pa.field(name, kind, False))
                self._columns[name] = axis, pa.array(labels, kind)
        self.schema = schema

    def added_to(self, table: pa.Table, batch: Batch) -> pa.Table:
        """Return a table of a batch's cases with the coordinates of each row."""
        if not self._columns:
            return table
        entries = np.searchsorted(batch.cases, table["case"].to_numpy(), "right") - 1
        for place, (name, (axis, labels)) in enumerate(self._columns.items(), 1):
            positions = axis.positions(batch.values[axis.name])[entries]
            table = table.add_column(place, self.schema.field(name), labels.take(positions))
        return table
