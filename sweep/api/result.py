"""``Result``, the public face of a study's stored tables, and ``open_result``."""

import os
import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from sweep.errors import InputError
from sweep.results.atomic_write import new_file
from sweep.results.display import as_html, as_text
from sweep.results.location import Location
from sweep.results.stored import Columns, StoredResult, open_folder, write_report

if TYPE_CHECKING:
    import pandas as pd


class Result(StoredResult):
    """What ``run`` and ``open_result`` return. Rows are read only when asked for.

    ``table`` is "cases" or another of ``tables``. ``columns`` names the columns to read.
    ``where`` picks rows: a dict from column to a value, a list of values or a slice (both ends
    included), or else a ``pyarrow.compute`` expression.

    >>> import sweep
    >>> result = sweep.run({"model": lambda x: {"y": x**2}, "inputs": {"x": [1, 2, 3]}})
    >>> result.to_pandas(columns=["x", "y"], where={"x": slice(2, None)})
         x    y
    0  2.0  4.0
    1  3.0  9.0
    >>> float(result.to_xarray().y.sel(x=3))
    9.0
    """

    def export(
        self,
        path: str | os.PathLike[str],
        table: str = "cases",
        *,
        columns: Columns = None,
        where: Any = None,
        overwrite: bool = False,
        case: int | None = None,
    ) -> None:
        """Write a table as ``.csv``, or on its dimensions as ``.nc``; or write all as ``.xlsx``.

        In a workbook, ``columns`` and ``where`` choose from the sheet of ``table``. A ``case``
        adds that case's cash flows as a sheet with live formulas.
        """
        if os.fspath(path).lower().endswith(".xlsx"):
            from sweep.report.workbook import write_workbook

            write_workbook(self, path, table, columns, where, overwrite, case)
        elif case is not None:
            raise InputError(
                "case adds a sheet with formulas, so the file must end in .xlsx. To choose the "
                "rows of a table, use where."
            )
        else:
            from sweep.results.export import export

            export(self, path, table, columns, where, overwrite)

    def first_order(self) -> "pd.DataFrame":
        """Return first-order sensitivity indices from the stored rows. Inputs may be correlated."""
        from sweep.results.given_data import first_order

        return first_order(self)

    def discover(
        self, output: str, *, above: float | None = None, below: float | None = None
    ) -> "pd.DataFrame":
        """Find the few boxes of inputs in which an output is above or below a value, by PRIM.

        ``output`` may instead be a status, such as "infeasible". There is a row for each input
        that a box limits, from ``low`` to ``high``. ``density`` is the share of the box's cases
        in which it happens, and ``coverage`` the share of all such cases that the box holds; both
        are measured on cases that the search did not see. ``attrs["notes"]`` says it in words.
        Where no box explains it, the table is empty and a warning says why.

        >>> import sweep
        >>> grid = {"x": list(range(10)), "z": list(range(10))}
        >>> result = sweep.run({"model": lambda x, z: {"y": x + z / 10}, "inputs": grid})
        >>> result.discover("y", below=4)
           box input  low  high  coverage  density
        0    1     x  0.0   3.0       1.0      1.0
        """
        from sweep.results.discovery import discover
        from sweep.results.outcomes import Event

        discovery = discover(self, Event.asked(self, output, above, below))
        if not discovery.rows:
            warnings.warn(" ".join([discovery.sentence, *discovery.notes]), stacklevel=2)
        return discovery.frame()

    def write_network(
        self,
        path: str | os.PathLike[str],
        *,
        case: int = 0,
        network: Any = None,
        overwrite: bool = False,
        solved: bool = False,
    ) -> None:
        """Write a copy of the study's network, with a case's p_nom_opt, e_nom_opt and s_nom_opt.

        It is a ``.nc`` file, or a CSV folder if the original is. Its inputs are the original's,
        without the study's scales. ``network`` says where the original is, if it has moved, or is
        the ``pypsa.Network`` that the study had. InputError is raised if it has changed.

        A ``solved`` copy has the case's own inputs instead, and its dispatch and prices. Unless
        the study had ``detail = "hourly"``, the case is solved again for those.
        """
        from sweep.api.network_copy import write_network

        write_network(self, path, case, network, overwrite, solved)

    def report(self, path: str | os.PathLike[str] | None = None) -> str:
        """Write one self-contained HTML page, by default into the folder. Return its path."""
        from sweep.report.page import render

        if path is None:
            return write_report(self, lambda: render(self))
        with new_file(path, overwrite=True) as staged:
            staged.write_text(render(self), "utf-8")
        return os.fspath(path)

    def __repr__(self) -> str:
        return as_text(self)

    def _repr_html_(self) -> str:
        return as_html(self)


def open_result(
    path: str | os.PathLike[str],
    *,
    partial: bool = False,
    verify: bool | None = None,
    storage_options: Mapping[str, Any] | None = None,
) -> Result:
    """Open a result folder, local or at an fsspec URL. Nothing in it is run or unpickled.

    An incomplete or damaged result raises InputError; with ``partial`` it opens with the rows
    that are whole, and ``complete`` is false. Each file's size is checked, and so is its hash
    if ``verify`` is true or, by default, if the result is under 2 GB (50 MB at a URL).
    """
    return Result(*open_folder(Location(path, storage_options), partial, verify))
