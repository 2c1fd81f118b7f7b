"""Reads single cases, and samples of cases, from a result's row tables in bounded memory."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from math import prod
from numbers import Integral
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import xarray as xr

from sweep.errors import InputError
from sweep.plot.colours import colours
from sweep.plot.dimensions import At, Dimensions, case_dimensions, checked
from sweep.results.builds import has_network
from sweep.results.components import ASSETS, components_of, section
from sweep.results.joined import among
from sweep.results.manifest import Manifest, in_currency
from sweep.results.stored import StoredResult, first_rows, manifest_of, schema_of

LOST_LOAD = "lost_load"
YEARLY_TABLES = ("plan", "prices", "learning")
SIZES = ("capacity", "built", "added")
BY_INPUT = "A converter's size is that of its input."
SHADOW_PRICES = "the LP's shadow prices, which may differ from what a market pays"
_KEYS = ("case", "year", "years", "node", "technology", "kind")
NEVER_BUILT = ["market", "flexibility", LOST_LOAD]  # kinds of component that are not plants
# A line supplies nothing, so it is left out of both capacity and generation.
_KINDS_LEFT_OUT = {name: ["line", *NEVER_BUILT] for name in SIZES} | {"generation": ["line"]}
_MOST_CASES = 2048  # in a sample of plans
_MOST_BUSES = 100_000  # rows of "prices" that are searched for the carriers
SAMPLED = "From a sample of"  # starts the note that not every case is used
# Up to this many cases without level prices, for each case with them, are simply left out.
_UNLEVELLED_RATIO = 0.1
_PALETTES: WeakKeyDictionary[StoredResult, dict[str, str]] = WeakKeyDictionary()


def unit_of(result: StoredResult, table: str, column: str) -> str:
    return manifest_of(result).table_units.get(table, {}).get(column, "")


def require(result: StoredResult, table: str, remedy: str) -> None:
    """Raise InputError, with the remedy, unless the result is complete and has this table."""
    if not result.complete:
        raise InputError("The result is incomplete. Run its study again to finish it.")
    if table not in result.tables:
        raise InputError(f"The result has no table {table!r}, which this plot needs. {remedy}")


def technology_colours(result: StoredResult) -> dict[str, str]:
    """Return the colours of all the study's technologies, so that every plot agrees on them."""
    if result not in _PALETTES:
        manifest = manifest_of(result)
        scenarios = map(manifest.of_scenario, manifest.scenarios or [None])
        names = {part.name for each in scenarios for part in components_of(each, *ASSETS)}
        for scenario in manifest.scenarios.values() or [manifest]:
            names.update(section(scenario.study, "flexibility"))
        if has_network(result) and "plan" in result.tables:  # only its plans name its carriers
            for batch in result.batches("plan", columns="technology"):
                names.update(batch["technology"].unique().to_pylist())
        _PALETTES[result] = colours([*filter(None, names), LOST_LOAD])
    return _PALETTES[result]


def one_case(result: StoredResult, at: At, ignored: Collection[str] = ()) -> tuple[int, list[str]]:
    """Return the case that ``at`` names, and notes on it. The keys in ``ignored`` are skipped."""
    wanted = {name: value for name, value in checked(at).items() if name not in ignored}
    dimensions = case_dimensions(result)
    cases = manifest_of(result).cases
    shape = [len(labels) for labels in dimensions.labels.values()]
    if "case" not in wanted:
        positions = dimensions.held(wanted)
        case = int(np.ravel_multi_index(tuple(positions.values()), shape)) if shape else 0
        return case, dimensions.notes(positions)
    case = wanted.pop("case")
    if wanted:
        raise InputError(f"at has both case and {next(iter(wanted))}, but a case fixes that too.")
    if not isinstance(case, Integral) or not 0 <= int(case) < cases:
        raise InputError(f"at: case is {case!r:.80}, but must be from 0 to {cases - 1}.")
    return int(case), dimensions.notes(case_positions(result, int(case)))


def manifest_for(result: StoredResult, case: int) -> Manifest:
    """Return the manifest of the scenario that a case belongs to."""
    manifest = manifest_of(result)
    names = list(manifest.scenarios)
    return manifest.of_scenario(names[case * len(names) // manifest.cases] if names else None)


def money(result: StoredResult, unit: str) -> str:
    """Return a unit with the study's currency in place of "money"."""
    return in_currency(unit, manifest_of(result).currency)


def case_positions(result: StoredResult, case: int) -> dict[str, int]:
    """Return a case's position on each of the study's dimensions."""
    sizes = manifest_of(result).dimensions
    places = np.unravel_index(case, tuple(sizes.values())) if sizes else ()
    return dict(zip(sizes, map(int, places), strict=True))


def many_cases(
    result: StoredResult, at: At, ignored: Collection[str] = (), samples: int = _MOST_CASES
) -> tuple[np.ndarray, list[str]]:
    """Return the cases that ``at`` leaves free, or a fair sample of them, and notes on which.

    The keys in ``ignored`` are skipped, and only the first ``samples`` draws are considered.
    """
    dimensions = case_dimensions(result)
    chosen = dimensions.chosen({k: v for k, v in checked(at).items() if k not in ignored})
    sizes = {name: len(labels) for name, labels in dimensions.labels.items()}
    # A sensitivity design's other runs are no independent draws.
    fixed = ({"run": 0} if "run" in sizes else {}) | chosen
    free = {name: size for name, size in sizes.items() if name not in fixed}
    whole = prod(free.values())
    if "sample" in free:  # the first samples are as good as any, and lie in the fewest files
        free["sample"] = min(free["sample"], samples)
    count = prod(free.values())
    picks = np.random.default_rng(0).choice(count, min(count, _MOST_CASES), replace=False)
    places = np.unravel_index(picks, tuple(free.values())) if free else ()
    index = fixed | dict(zip(free, places, strict=True))
    cases = np.ravel_multi_index([index[n] for n in sizes], tuple(sizes.values())) if sizes else 0
    notes = dimensions.notes(chosen)
    if whole > _MOST_CASES:
        notes.append(f"{SAMPLED} {_MOST_CASES:,} of the {whole:,} cases.")
    return np.sort(np.atleast_1d(cases)), notes


def priced_cases(
    result: StoredResult, at: At, ignored: Collection[str] = ()
) -> tuple[np.ndarray, list[str]]:
    """Return cases as ``many_cases`` does, but keep to those with level prices if there are any.

    Where many prices support a plan, the level ones are the most even. A large study works them
    out for its first samples only.
    """
    cases, notes = many_cases(result, at, ignored)
    level, unlevelled = levelled(result, cases)
    if not len(unlevelled):
        return cases, notes
    if not (len(level) and manifest_of(result).random_inputs):
        return cases, [*notes, "Each case's prices may be one choice of many."]
    tolerated = _UNLEVELLED_RATIO * len(level)
    while len(unlevelled) > tolerated:
        # Every grid point must count alike, so keep to the samples that are levelled at all.
        samples = min(case_positions(result, case).get("sample", 0) for case in unlevelled)
        if not samples:
            break
        level, unlevelled = levelled(result, many_cases(result, at, ignored, samples)[0])
        tolerated = 0 if samples < _MOST_CASES else _UNLEVELLED_RATIO * len(level)
    notes = [note for note in notes if not note.startswith(SAMPLED)]
    return level, [*notes, f"From {len(level):,} cases that have level prices."]


def levelled(
    result: StoredResult, cases: Sequence[int] | np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Split the cases that have prices into those with level prices and those without."""
    if "prices" not in result.tables:
        return np.zeros(0, int), np.zeros(0, int)
    marks = ["levelled"] if "levelled" in schema_of(result, "prices").names else []
    level, priced = set[int](), set[int]()
    for batch in rows_of(result, "prices", cases, ["case", *marks]):
        priced.update(batch["case"].unique().to_pylist())
        if marks:
            level.update(batch["case"].filter(batch["levelled"]).unique().to_pylist())
    return np.array(sorted(level), int), np.array(sorted(priced - level), int)


def rows_of(
    result: StoredResult,
    table: str,
    cases: Sequence[int] | np.ndarray,
    columns: list[str] | None = None,
) -> Iterator[pa.RecordBatch]:
    """Return the batches of a table's rows that belong to these cases."""
    return result.batches(table, columns=columns, where=among(np.asarray(cases, np.int64)))


def case_frame(result: StoredResult, table: str, case: int, **where: Any) -> pd.DataFrame:
    """Return one case's rows of a table. Raise InputError if it has none."""
    frame = result.to_pandas(table, where={"case": case, **where})
    if frame.empty:
        raise InputError(f"Case {case} has no answer, so it has no rows in {table}.")
    return frame


def period_lengths(rows: pd.DataFrame) -> pd.Series:
    """Return the number of years in each period of a yearly table, by the period's first year."""
    years = rows["years"].clip(lower=1) if "years" in rows else pd.Series(1, rows.index)
    return years.groupby(rows["year"]).first()


def yearly_columns(result: StoredResult) -> dict[str, tuple[str, str]]:
    """Return the table and column that each name means: "capacity", or "plan.capacity"."""
    columns: dict[str, tuple[str, str]] = {}
    for table in YEARLY_TABLES:
        if table in result.tables:
            for field in schema_of(result, table):
                if field.name not in _KEYS and pa.types.is_floating(field.type):
                    columns.setdefault(field.name, (table, field.name))
                    columns[f"{table}.{field.name}"] = (table, field.name)
    return columns


def carriers_of(result: StoredResult) -> list[str]:
    """Return the system's carriers, or an empty list unless it has several."""
    if "carrier" not in schema_of(result, "prices").names:
        return []
    return first_rows(result, "prices", _MOST_BUSES, "carrier")["carrier"].unique().to_pylist()


def one_carrier(result: StoredResult, table: str, at: At) -> tuple[dict[str, str], list[str]]:
    """Return the ``where`` for the carrier in ``at``, by default electricity, and a note on it.

    The energy or the prices of several carriers are never added up.
    """
    if "carrier" not in schema_of(result, table).names:
        return {}, []
    carriers = carriers_of(result)
    dimensions = Dimensions({"carrier": pd.Index(carriers)}, {})
    usual = next((name for name in ("electricity", "AC") if name in carriers), carriers[0])
    held = dimensions.chosen({"carrier": checked(at).get("carrier", usual)})
    where = dimensions.values(held)
    return where, [f"For {carrier_words(where['carrier'])}."] if len(carriers) > 1 else []


def carrier_words(name: str) -> str:
    """Return a carrier's name for a sentence. A network calls electricity AC or DC."""
    return f"{name} electricity" if name in ("AC", "DC") else name


def yearly(
    result: StoredResult, name: str, cases: np.ndarray, by_node: bool, carrier: Mapping[str, str]
) -> xr.DataArray:
    """Return a column of a yearly table over case, year, and technology or node.

    Amounts are summed over the nodes unless ``by_node``. ``carrier`` is from ``one_carrier``.
    """
    table, column = yearly_columns(result)[name]
    unit = unit_of(result, table, column)
    stored = schema_of(result, table).names
    keys = [key for key in ("case", "year", "technology", "node") if key in stored]
    columns = [column, *carrier]
    if table == "plan":
        columns.append("kind")
        if not by_node and not unit.endswith("/MWh"):
            keys.remove("node")
    # A converter's second product, and all its inputs, are only in the table "balance".
    is_energy = column in ("generation", "consumption")
    from_balance = bool(carrier) and is_energy and "balance" in result.tables
    left_out = _KINDS_LEFT_OUT.get(column, []) if table == "plan" else []
    if from_balance:
        left_out = ["line"]
    pieces = []
    for batch in rows_of(result, "balance" if from_balance else table, cases, [*keys, *columns]):
        if left_out:
            batch = batch.filter(~pc.field("kind").isin(left_out))
        for key, value in carrier.items():
            batch = batch.filter(pc.field(key) == value)
        pieces.append(_summed(batch.to_pandas(), keys, column))
    if not pieces:
        which = f"Case {cases[0]} has no answer" if len(cases) == 1 else "No case has an answer"
        raise InputError(f"{which}, so there are no rows in {table} to draw.")
    frame = _summed(pd.concat(pieces), keys, column)
    if frame.empty:
        owner = ", ".join(carrier.values()) or "its own"
        raise InputError(f"Nothing has any {column} of {owner}.")
    if from_balance and frame[column].ne(0).any():
        active = frame.loc[frame[column] != 0, "technology"]
        frame = frame[frame["technology"].isin(active)]
    if table == "plan" and not frame.loc[frame["technology"] == LOST_LOAD, column].any():
        frame = frame[frame["technology"] != LOST_LOAD]
    array = frame.set_index(keys)[column].to_xarray()
    array = array.reindex({key: frame[key].unique().tolist() for key in keys})
    array["year"].attrs["units"] = "year"
    return array.assign_attrs(units=unit)


def _summed(frame: pd.DataFrame, keys: list[str], column: str) -> pd.DataFrame:
    return frame.groupby(keys, sort=False, as_index=False)[column].sum(min_count=1)
