"""What people are shown in place of what is stored: rows by name, and the price of a CO2 cap.

Under a cap, the output ``co2_price`` is spread over all the years, including those in which the cap
is slack. It is shown under the name SPREAD. Where the table "prices" allows, the mean over the
years in which the cap binds is shown instead, under the name BINDING.
"""

from itertools import takewhile
from math import prod
from typing import Any

import numpy as np

from sweep.results.components import section
from sweep.results.manifest import in_currency
from sweep.results.noise import NOISE, denoised
from sweep.results.stored import StoredResult, first_rows, manifest_of, schema_of
from sweep.results.wording import amount, listed

MOST_NAMED_ROWS = 1000
BINDING = "binding_co2_price"
SPREAD = "spread_co2_price"
_MOST_PRICES = 1_000_000  # rows of "prices" that are read to describe a cap


def row_names(result: StoredResult) -> list[str] | None:
    """Return a distinct name for each row of the study's table, or None if there are none.

    The names are those of the first text column that tells the rows apart, or else of all the text
    columns joined.
    """
    manifest = manifest_of(result)
    rows = manifest.dimensions.get("row", 0)
    if not (manifest.labels and result.complete and 0 < rows <= MOST_NAMED_ROWS):
        return None
    if manifest.row_tables:
        sizes = list(manifest.dimensions.values())
        stride = prod(sizes[list(manifest.dimensions).index("row") + 1 :])
        firsts = list(range(0, rows * stride, stride))
        table = result.to_arrow(columns=manifest.labels, where={"case": firsts})
    elif labels := label_columns(result, "summary"):
        most = prod(n for dim, n in manifest.dimensions.items() if dim not in ("sample", "run"))
        table = first_rows(result, "summary", most, ["row", *labels])
        table = table.take(np.unique(table["row"], return_index=True)[1]).select(labels)
    else:
        return None
    columns = [column.fill_null("").to_pylist() for column in table.columns]
    joined = [", ".join(words) for words in zip(*columns, strict=True)]
    return next((names for names in (*columns, joined) if len(set(names)) == rows), None)


def label_columns(result: StoredResult, table: str) -> list[str]:
    """Return the columns of a table of statistics that name ``row``. Early folders have none."""
    labels = manifest_of(result).labels
    names = schema_of(result, table).names
    following = names[names.index("row") + 1 :] if "row" in names else []
    words = {*labels, *(f"table_{name}" for name in labels)}
    return list(takewhile(words.__contains__, following))[: len(labels)]


def shown_name(result: StoredResult, output: str) -> str:
    """Return the name under which an output is shown: its own, or SPREAD for a cap's price."""
    manifest = manifest_of(result)
    for scenario in manifest.scenarios.values() or [manifest]:
        years = section(scenario.study, "years")
        capped = section(scenario.study, "inputs").get("co2_cap") is not None
        if output == "co2_price" and capped and years.get("first") != years.get("last"):
            return SPREAD
    return output


def shown_cases(result: StoredResult, where: Any = None) -> list[dict[str, Any]]:
    """Return a few rows of "cases", which also hold the outputs under their ``case_columns``."""
    manifest = manifest_of(result)
    rows = [denoised(manifest, row) for row in result.to_arrow(where=where).to_pylist()]
    columns = case_columns(result)
    if columns.keys() & {BINDING, SPREAD}:
        prices = _binding_prices(result, where)[0] if BINDING in columns else {}
        for row in rows:
            row[SPREAD] = row["co2_price"]
            row[BINDING] = prices.get(row["case"], np.nan)
    return rows


def case_columns(result: StoredResult) -> dict[str, str]:
    """Return the outputs that are shown for single cases, with their units."""
    names = {shown_name(result, name): result.units.get(name, "") for name in result.outputs}
    priced = "prices" in result.tables
    return {BINDING if name == SPREAD and priced else name: unit for name, unit in names.items()}


def cap_sentence(result: StoredResult) -> str:
    """Return a sentence on when a CO2 cap binds and what a tonne then costs; "" without a cap."""
    if not result.complete or shown_name(result, "co2_price") != SPREAD:
        return ""
    if "prices" not in result.tables:
        if "co2_price" not in result.outputs:
            return ""
        return (
            "The CO₂ price is discounted and spread over all the years. For its level in the "
            "years in which the cap binds, keep rows and detail, and read the table prices."
        )
    by_case, years, read_all = _binding_prices(result, None)
    if not by_case:
        return ""
    prices = [price for price in by_case.values() if price > 0]
    plans = f"{len(by_case):,} plans" if read_all else f"the first {len(by_case):,} plans"
    several = len(by_case) > 1
    if not prices:
        return f"The CO₂ cap binds in none of {plans}." if several else "The CO₂ cap does not bind."
    among = f" in {len(prices):,} of {plans}," if several else ""
    unit = in_currency("money/t", manifest_of(result).currency)
    low, high = (amount(end, unit) for end in (min(prices), max(prices)))
    cost = low if low == high else f"from {low} to {high}"
    mean = ", as a mean over those years" if len(years) > 1 else ""
    return f"CO₂ has a price{among} in {year_spans(years)}: {cost}{mean}."


def _binding_prices(result: StoredResult, where: Any) -> tuple[dict[int, float], list[int], bool]:
    """Return each case's mean CO2 price over the years in which its cap binds.

    Also return the years in which any cap binds, and whether every case was read.
    """
    stored = schema_of(result, "prices").names
    names = [name for name in ("case", "year", "years", "co2_price") if name in stored]
    table = first_rows(result, "prices", _MOST_PRICES, names, where)
    read_all = len(table) < _MOST_PRICES
    case, year, price = (table[name].to_numpy() for name in ("case", "year", "co2_price"))
    length = table["years"].to_numpy() if "years" in names else np.ones(len(table), int)
    runs = manifest_of(result).dimensions.get("run", 1) if where is None else 1
    counts = case % runs == 0  # only the plain draws of a sensitivity design
    if not read_all:
        counts &= case < case[-1]  # the last case may be cut short
    cases, index = np.unique(case[counts], return_inverse=True)
    binds = counts & (price > NOISE)
    weights = (length * binds)[counts]
    means = np.bincount(index, weights * price[counts]) / np.maximum(np.bincount(index, weights), 1)
    periods = np.unique(np.column_stack([year[binds], length[binds]]), axis=0).tolist()
    years = [first + k for first, count in periods for k in range(count)]
    return dict(zip(cases.tolist(), means.tolist(), strict=True)), years, read_all


def year_spans(years: list[int]) -> str:
    """Return sorted years as runs, such as "2030 and 2040 to 2049"."""
    runs = np.split(years, np.flatnonzero(np.diff(years) > 1) + 1)
    return listed([f"{run[0]} to {run[-1]}" if len(run) > 1 else str(run[0]) for run in runs])
