"""The tables ``decision`` and ``commitment``."""

from collections.abc import Mapping, Sequence
from math import nan
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from sweep.models.horizon.commit.builds import LEFT_OUT, Build
from sweep.models.horizon.commit.decision import FIGURES, DecisionTerms
from sweep.models.horizon.outputs import excess_over
from sweep.models.stage import NamedArrays
from sweep.scenarios.solution import Status


def table_units(weather_varies: bool, from_network: bool) -> dict[str, Mapping[str, str]]:
    """Return the unit of each column of the two tables."""
    decision = dict.fromkeys((*FIGURES, "promised"), "money")
    decision |= dict.fromkeys(("gap", "level", "aversion"), "fraction") | {"until": "year"}
    commitment = {"built": "MW", "energy_built": "MWh"}
    if weather_varies:
        decision["rival_weather_year"] = "year"
    if from_network:
        commitment |= {"added": "MW", "energy_added": "MWh"}
    return {"decision": decision, "commitment": commitment}


_WITHOUT_UNIT = ("futures", "failed", "minimise", "status", "reason")
# The names that an axis of the decisions cannot have, as it becomes a column of both tables.
COLUMNS = {*Build._fields, *_WITHOUT_UNIT}.union(*table_units(False, False).values())


class Decided(NamedTuple):
    """A finished decision."""

    place: dict[str, Any]  # its value on each axis of the decisions
    terms: DecisionTerms
    builds: list[Build]
    nominal: np.ndarray  # how much of each build stands already
    outcome: NamedArrays  # as ``Decision.make`` returns it


def decision_table(decisions: Sequence[Decided], weather_varies: bool) -> pa.Table:
    """Return a table with a row for each decision: its figures, its terms and its status."""
    rows = []
    for place, terms, _, _, outcome in decisions:
        statuses = outcome["statuses"][outcome["statuses"] != LEFT_OUT]
        row = place | {name: float(outcome[name]) for name in FIGURES}
        if terms.given is None:
            del row["value_where_served"]
        else:
            row["promised"] = terms.promised
        row |= {
            "futures": len(statuses),
            "failed": np.count_nonzero(statuses),
            "until": int(terms.until),
            "minimise": terms.minimise,
            "level": terms.level,
            "aversion": terms.aversion if terms.minimise == "cvar" else nan,
            "status": Status(int(outcome["status"])).name.lower(),
            "reason": str(outcome["reason"]),
        }
        if weather_varies and terms.given is None:
            row["rival_weather_year"] = float(outcome.get("rival_weather_year", nan))
        rows.append(row)
    return pa.Table.from_pylist(rows)


def commitment_table(decisions: Sequence[Decided], from_network: bool) -> pa.Table:
    """Return a table of what each decision builds of each component in each period.

    A store's MW and MWh share a row. A decision that found no builds has no rows. A network's
    ``built`` includes what stands already, so its table also has what is ``added``.
    """
    rows: dict[tuple, dict[str, Any]] = {}
    sizes = ("built", "added") if from_network else ("built",)
    zeros = {column: 0.0 for size in sizes for column in (size, f"energy_{size}")}
    has_stores = has_names = False
    for number, (place, _, builds, nominal, outcome) in enumerate(decisions):
        amounts = {"built": outcome["builds"], "added": excess_over(outcome["builds"], nominal)}
        for column, build in sorted(enumerate(builds), key=lambda entry: entry[1].year):
            duration = float(outcome["duration"][column])
            has_stores = has_stores or build.energy or duration > 0
            has_names = has_names or bool(build.name)
            blank = place | build._asdict() | zeros
            row = rows.setdefault((number, build._replace(energy=False)), blank)
            for size in sizes:
                amount = float(amounts[size][column])
                row[f"energy_{size}" if build.energy else size] += amount
                row[f"energy_{size}"] += amount * duration  # NaN if the decision found no builds
    columns = [*decisions[0].place, "year", "node", "technology"]
    columns += ["name", "kind"] if has_names else ["kind"]
    for size in sizes:
        columns += [size, f"energy_{size}"] if has_stores else [size]
    table = pa.Table.from_pylist(list(rows.values())).select(columns)
    return table.filter(~np.isnan([row["energy_built"] for row in rows.values()]))
