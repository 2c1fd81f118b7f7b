"""The prices of one plan's reserve margins, reserves and limits, and which of them bind."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sweep.plot import details
from sweep.report.limit_words import limit_table, price_unit
from sweep.report.survey import Survey
from sweep.report.tables import TextColumn, TextTable
from sweep.results.noise import NOISE
from sweep.results.shown import year_spans
from sweep.results.wording import amount, counted, listed, number, share

_MOST_NODES = 4  # that get a row each for one constraint; more share a row
_MOST_PERIODS = 6  # that get a column
_MOST_ROWS = 30
_MOST_NAMED = 5  # constraints in a sentence
_WHOLE_SYSTEM = ("", "system")
# Each table of prices: what it is about, and the columns with a constraint's name and its price.
_TABLES = {
    "reserve_margin": ("reserve margin", None, "price"),
    "reserves": ("reserve", "reserve", "price"),
    "limits": ("limit", "limit", "shadow_price"),
}


@dataclass(frozen=True)
class PricedConstraint:
    """One reserve margin, reserve or limit of a plan, at one node or at several."""

    table: str
    name: str  # empty for a reserve margin
    where: str  # such as " at north", or nothing
    unit: str
    prices: pd.DataFrame  # by year and node; noise is set to zero

    @property
    def words(self) -> str:
        return f"{_TABLES[self.table][0]} {self.name}".strip() + self.where

    @property
    def binds(self) -> pd.Series:
        """Whether there is a price at any node, by year."""
        return self.prices.ne(0).any(axis=1)

    @property
    def peak(self) -> float:
        """The price that is furthest from zero."""
        return float(max(self.prices.to_numpy().ravel(), key=abs))


def constraints_of(survey: Survey, case: int) -> Iterator[PricedConstraint]:
    """Yield a case's reserve margins, then its reserves, and then its limits."""
    result = survey.result
    manifest = details.manifest_for(result, case)
    for table, (_, key, column) in _TABLES.items():
        if table not in result.tables:
            continue
        rows = result.to_pandas(table, where={"case": case})
        rows["price"] = rows[column].where(rows[column].abs() > NOISE, 0.0)
        rows["node"] = rows["node"].fillna("") if "node" in rows else ""
        names = rows[key] if key else pd.Series("", rows.index)
        for name, of_name in rows.groupby(names, sort=False):
            unit = details.unit_of(result, table, column)
            if table == "limits":
                unit = details.money(result, price_unit(limit_table(manifest, name)))
            prices = of_name.pivot_table("price", "year", "node", sort=False)
            for where, nodes in _node_groups(list(prices)):
                yield PricedConstraint(table, name, where, unit, prices[nodes])


def _node_groups(nodes: list[str]) -> Iterator[tuple[str, list[str]]]:
    """Yield the nodes that share a row of the table, each with the words that say where."""
    local = [node for node in nodes if node not in _WHOLE_SYSTEM]
    of_system = " of the whole system" if local else ""
    yield from ((of_system, [node]) for node in nodes if node in _WHOLE_SYSTEM)
    if len(local) > _MOST_NODES:
        yield f" at each of {len(local):,} nodes", local
    else:
        yield from ((f" at {node}", [node]) for node in local)


def sentences(survey: Survey, case: int) -> Iterator[str]:
    """Yield what a plan's reserve margins and reserves cost, and which limits hold it back."""
    constraints = list(constraints_of(survey, case))
    for each in [each for each in constraints if each.table != "limits"][:_MOST_NAMED]:
        if not each.binds.any():
            yield f"The {each.words} has no price."
            continue
        up_to = "up to " if each.prices.size > 1 else ""
        when = f" in {_years(survey, case, each)}" if not each.binds.all() else ""
        verb = f"binds{when}, at a" if each.table == "reserve_margin" else f"binds{when}, at a mean"
        subject = each.words.replace("each of", "some of") if _slack_nodes(each) else each.words
        yield f"The {subject} {verb} price of {up_to}{amount(each.peak, each.unit)}."
    binding = [each.name for each in constraints if each.table == "limits" and each.binds.any()]
    if names := list(dict.fromkeys(binding)):
        noun = "limits" if len(names) > 1 else "limit"
        yield f"The plan is held back by the {noun} {listed(names, _MOST_NAMED)}."


def price_table(survey: Survey, case: int) -> Iterator[TextTable]:
    """Yield the table of a plan's constraints, if it has any, with a price for each period."""
    everything = list(constraints_of(survey, case))
    if not everything:
        return
    remarks = ["A constraint binds where it has a price."]
    shown = everything
    if len(everything) > _MOST_ROWS:
        shown = sorted(everything, key=lambda each: not each.binds.any())[:_MOST_ROWS]
        remarks.append(f"Shows {_MOST_ROWS} of {len(everything):,}, those that bind first.")
    years = shown[0].prices.index
    picks = np.linspace(0, len(years) - 1, min(len(years), _MOST_PERIODS)).round().astype(int)
    columns = [
        TextColumn("Constraint", [each.words[0].upper() + each.words[1:] for each in shown]),
        TextColumn("Binds", [_binding(survey, case, each) for each in shown]),
        TextColumn("Unit", [each.unit for each in shown]),
    ]
    for year in years[picks]:
        cells = [_price_range(each.prices.loc[year]) for each in shown]
        columns.append(TextColumn(str(year), cells, True))
    if len(picks) < len(years):
        columns.append(TextColumn("Peak", [number(each.peak) for each in shown], True))
        remarks.append(f"Shows {len(picks)} of the {len(years)} {survey.period}s.")
    remarks += _on_prices(survey, case, shown)
    yield TextTable("Prices of the constraints", columns, " ".join(remarks))


def _on_prices(survey: Survey, case: int, shown: list[PricedConstraint]) -> Iterator[str]:
    """Yield the remarks that say how to read these constraints' prices."""
    manifest = details.manifest_for(survey.result, case)
    limits = [limit_table(manifest, each.name) for each in shown if each.table == "limits"]
    if limits:
        yield (
            "A limit's price is what one more unit of its bound would save, so it is negative for "
            "a bound from below."
        )
    timed = any(limit.get("per") in ("step", "day", "month") for limit in limits)
    if timed or any(each.table == "reserves" for each in shown):
        yield "A price that changes within the year is given as its mean over all the hours."
    if any(each.prices.shape[1] > 1 for each in shown):
        yield "A range runs over the nodes."
    if fixed := _held_fixed(survey, case):
        yield (
            f"Prices are found with {fixed} held fixed, so a constraint may have shaped the plan "
            "and yet have no price."
        )


def _held_fixed(survey: Survey, case: int) -> str:
    """Return in words the decisions that are fixed when a case's prices are found, if any."""
    if survey.decisions:
        return "the committed builds"
    return "the whole units" if has_whole_units(survey, case) else ""


def has_whole_units(survey: Survey, case: int) -> bool:
    """Return whether a case builds or starts its plants in whole units."""
    study = details.manifest_for(survey.result, case).study
    if chosen := study.get("unit_commitment"):
        return bool(chosen == "integer")
    return survey.has_network and "started" in survey.manifest.table_units["plan"]


def _price_range(by_node: pd.Series) -> str:
    low, high = number(by_node.min()), number(by_node.max())
    return low if low == high else f"{low} to {high}"


def _slack_nodes(constraint: PricedConstraint) -> int:
    return int(constraint.prices.eq(0).all().sum())


def _binding(survey: Survey, case: int, constraint: PricedConstraint) -> str:
    """Return when and where a constraint binds, or that it does not."""
    if not constraint.binds.any():
        return "no price" if _held_fixed(survey, case) else "no"
    parts = ["yes" if constraint.binds.all() else f"in {_years(survey, case, constraint)}"]
    if (nodes := constraint.prices.shape[1]) > 1:
        parts.append(f"at {counted(nodes - _slack_nodes(constraint), 'node')}")
        peaks = constraint.prices.abs().max().nlargest(2)
        if peaks.iloc[1] < peaks.iloc[0] * (1 - NOISE):
            parts.append(f"most at {peaks.index[0]}")
    if hours := _share_of_hours(survey, case, constraint):
        parts.append(f"in {share(hours)} of all hours")
    return ", ".join(parts)


def _years(survey: Survey, case: int, constraint: PricedConstraint) -> str:
    """Return the years in which a constraint binds. A period counts with all its years."""
    lengths = details.period_lengths(details.case_frame(survey.result, "prices", case))
    firsts = constraint.prices.index[constraint.binds]
    return year_spans([first + k for first in firsts for k in range(lengths[first])])


def _share_of_hours(survey: Survey, case: int, constraint: PricedConstraint) -> float:
    """Return the share of the horizon's hours with a price, or 0 if no hourly prices are stored."""
    result = survey.result
    table = f"hourly_{constraint.table}"
    _, key, column = _TABLES[constraint.table]
    if table not in result.tables:
        return 0.0
    rows = result.to_pandas(table, where={"case": case, key: constraint.name})
    if "node" in rows:
        rows = rows[rows["node"].fillna("").isin(constraint.prices.columns)]
    steps = ["year", "step"]
    priced = rows.loc[rows[column].abs() > NOISE, steps].drop_duplicates()
    hours = result.to_pandas("hourly_prices", columns=[*steps, "hours"], where={"case": case})
    hours = hours.drop_duplicates(steps)
    lengths = details.period_lengths(details.case_frame(result, "prices", case))
    hours["hours"] *= hours["year"].map(lengths)
    return float(hours.merge(priced)["hours"].sum() / hours["hours"].sum())
