"""One case's cash flows as the cells of a sheet, whose returns and cover are live formulas.

The items of each year are numbers. All that follows from them is a formula, which is stored with
its value for readers that do not recalculate. No user's text is ever part of a formula.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from math import ceil, inf, isfinite, nan
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from xlsxwriter.utility import xl_col_to_name

from sweep.errors import InputError
from sweep.kernels.plant.table import LOAN_ITEMS
from sweep.labelled.flows import irr
from sweep.plot.plant_case import flows_of_case
from sweep.plot.project import flows_of_project
from sweep.results.stored import StoredResult, manifest_of

_MONEY, _RATE, _RATIO = "#,##0", "0.00%", "0.0000"
# The cells of the inputs, which follow the header row.
_INPUTS = {"rate": "$B$2", "equity_rate": "$B$3", "inflation": "$B$4"}
_NOT_EARNINGS = ("investment", "tax", "credits")
_MEANINGS = {
    "rate": "The real rate that discounts the project's flows. Change it to see the NPV change.",
    "equity_rate": "The real rate that discounts the owner's flows.",
    "inflation": "Turns the owner's real flows into nominal ones. The items do not follow it.",
    "npv": "The sum of the present values, from year 0.",
    "roi": "The real rate at which the NPV is zero.",
    "equity_npv": "The present value of the owner's flows.",
    "equity_irr": "The owner's nominal rate of return.",
    "debt": "What is borrowed in year 0.",
    "min_dscr": "The least of the years' earnings over their debt service.",
}


class Cell(NamedTuple):
    """A number, or a ``formula`` with its ``value``, in a number format."""

    value: float | str
    style: str
    formula: str = ""


class Heading(list[str]):
    """A row of column names."""


SheetRow = Sequence[Cell | str | None]


def cash_flow_rows(result: StoredResult, case: int) -> list[SheetRow]:
    """Return the rows of the sheet: the inputs, the figures, any notes, and then the years."""
    if not isinstance(case, int | np.integer) or isinstance(case, bool):
        raise InputError(f"case is {case!r:.80}, but must be the number of a case.")
    manifest = manifest_of(result)
    if not 0 <= case < manifest.cases:
        raise InputError(f"case is {case}, but must be from 0 to {manifest.cases - 1}.")
    read = (
        flows_of_project
        if manifest.model == "horizon"
        else partial(flows_of_case, needs_rate=False)
    )
    flows, notes = read(result, {"case": case})
    (stored,) = result.to_arrow(where={"case": case}).to_pylist()
    frame = flows.to_pandas()
    assert isinstance(frame, pd.DataFrame)
    inputs = {name: flows.attrs[name] for name in _INPUTS}
    lifetime = flows.attrs.get("lifetime", frame.index[-1])
    if lifetime > frame.index[-1]:
        notes.append("The figures leave out the later years, and so differ from the stored ones.")
    elif lifetime % 1:
        notes.append(
            f"The plant stops after {lifetime:g} years, and its last flows are discounted from "
            "then. A spreadsheet's IRR takes them a whole year, and so differs a little from the "
            "stored rate."
        )
    notes.append(
        f"The flows are in real {flows.attrs['units']}, and fall at the end of each year. "
        "Operation starts at the end of year 0. Tax and the loan's payments are numbers, "
        "which do not follow a change to the other items."
    )
    figure_count = 6 if "debt" in frame else 4
    header_row = 1 + len(inputs) + figure_count + 1 + len(notes) + 2
    years = _Years(frame, inputs, lifetime, header_row)
    rows: list[SheetRow] = [Heading([f"case {case}", "in this sheet", "as stored", "meaning"])]
    rows += [[name, Cell(value, _RATE), None, _MEANINGS[name]] for name, value in inputs.items()]
    for name, cell in years.figures():
        as_stored = Cell(stored[name], cell.style) if name in result.outputs else None
        rows.append([name, cell, as_stored, _MEANINGS[name]])
    return [*rows, [], *([note] for note in notes), [], *years.rows()]


class _Years:
    """The table of years, whose header is in the sheet's row ``header_row``, counted from 1."""

    def __init__(
        self, frame: pd.DataFrame, inputs: dict[str, float], lifetime: float, header_row: int
    ) -> None:
        self._inputs = inputs
        self._rows = range(header_row + 1, header_row + 1 + len(frame))
        self._values: dict[str, np.ndarray] = {}
        self._styles: dict[str, str] = {}
        self._formulas: dict[str, str] = {}  # in which {name} is that column's cell in the row
        self._has_loan = "debt" in frame
        years = frame.index.to_numpy(float)
        self._add("year", years, "0")
        time = "year"
        if isfinite(lifetime) and lifetime % 1:
            time = "time"
            self._add(time, np.where(years == ceil(lifetime), lifetime, years), "0.00")
        listed = frame.loc[:, :"credits"].columns.drop("energy", errors="ignore")
        items = [name for name in listed if frame[name].any() or name == "income"]
        for name in items:
            self._add(name, frame[name].to_numpy())
        self._add_sum("net", items)
        factor = (1 + inputs["rate"]) ** -self._values[time]
        self._add("discount_factor", factor, _RATIO, f"(1+{_INPUTS['rate']})^(-{{{time}}})")
        value = self._values["net"] * factor
        self._add("present_value", value, formula="{net}*{discount_factor}")

        loan_items = list(LOAN_ITEMS[:-1]) if self._has_loan else []
        for name in loan_items:
            self._add(name, frame[name].to_numpy())
        self._add_sum("equity", ["net", *loan_items])
        equity = self._values["equity"]
        formula = f"{{equity}}*(1+{_INPUTS['equity_rate']})^(-{{{time}}})"
        value = equity * (1 + inputs["equity_rate"]) ** -self._values[time]
        self._add("equity_value", value, formula=formula)
        formula = f"{{equity}}*(1+{_INPUTS['inflation']})^{{year}}"
        self._add("nominal_equity", equity * (1 + inputs["inflation"]) ** years, formula=formula)
        if self._has_loan:
            self._add_sum("earnings", [name for name in items if name not in _NOT_EARNINGS])
            service = -(self._values["interest"] + self._values["principal"])
            self._add("debt_service", service, formula="-({interest}+{principal})")
            cover = self._values["earnings"] / np.where(service > 0, service, nan)
            self._add("dscr", cover, "0.000", 'IF({debt_service}>0,{earnings}/{debt_service},"")')

    def figures(self) -> Iterator[tuple[str, Cell]]:
        """Yield each figure that follows from whole columns, by the name of its output."""
        yield "npv", self._total("present_value")
        yield "roi", self._rate_of_return("net")
        yield "equity_npv", self._total("equity_value")
        yield "equity_irr", self._rate_of_return("nominal_equity")
        if self._has_loan:
            yield "debt", self._total("debt")
            least = np.fmin.reduce(self._values["dscr"], initial=inf)
            ratios = self._range("dscr")
            formula = f'=IF(COUNT({ratios})>0,MIN({ratios}),"none")'
            yield "min_dscr", Cell(least if least < inf else "none", "0.000", formula)

    def rows(self) -> Iterator[SheetRow]:
        yield Heading(self._values)
        for index, row in enumerate(self._rows):
            cells = {name: f"{self._letter(name)}{row}" for name in self._values}
            yield [self._cell(name, index, cells) for name in self._values]

    def _cell(self, name: str, index: int, cells: dict[str, str]) -> Cell:
        value = float(self._values[name][index]) + 0.0
        formula = self._formulas[name] and f"={self._formulas[name].format(**cells)}"
        return Cell(value if isfinite(value) else "", self._styles[name], formula)

    def _add(self, name: str, values: Any, style: str = _MONEY, formula: str = "") -> None:
        self._values[name] = values
        self._styles[name] = style
        self._formulas[name] = formula

    def _add_sum(self, name: str, parts: list[str]) -> None:
        total = sum(self._values[part] for part in parts)
        self._add(name, total, formula="+".join(f"{{{part}}}" for part in parts))

    def _letter(self, name: str) -> str:
        return xl_col_to_name(list(self._values).index(name))

    def _range(self, name: str) -> str:
        return f"{self._letter(name)}{self._rows[0]}:{self._letter(name)}{self._rows[-1]}"

    def _total(self, name: str) -> Cell:
        return Cell(float(self._values[name].sum()), _MONEY, f"=SUM({self._range(name)})")

    def _rate_of_return(self, name: str) -> Cell:
        """Return the IRR of a column. The search starts at our root, as there may be several."""
        rate = float(irr(self._values[name]))
        guess = f"{rate:.6f}" if isfinite(rate) else "0.1"
        formula = f'=IFERROR(IRR({self._range(name)},{guess}),"none")'
        return Cell(rate if isfinite(rate) else "none", _RATE, formula)
