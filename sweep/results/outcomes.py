"""Events in the cases of a result: an output beyond a threshold, or a status."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import isnan
from numbers import Real
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sweep.errors import InputError, did_you_mean
from sweep.models import MODELS
from sweep.results.components import section
from sweep.results.noise import NOISE
from sweep.results.stored import StoredResult, first_rows, manifest_of, schema_of
from sweep.results.wording import amount, listed, title
from sweep.scenarios.solution import Status
from sweep.vocabulary import GAINS, THRESHOLDS

_SOLVER_STATUSES = [status.name.lower() for status in Status]
_STATUSES = (*_SOLVER_STATUSES, "out_of_range", "no_root", "no_abatement", "undefined")
_HIGH_REGRET = 0.8  # regret above this quantile counts as a bad outcome
_MOST_REGRETS = 100_000  # cases from which that quantile is taken
NPV_OF_RETURN = {"roi": "npv", "equity_irr": "equity_npv"}  # the NPV of which each rate is a root
# The stored status of a plan with no value for an output says where the statistics rank it.
_COSTS = ("total_cost", "mean_cost", "regret", "foresight_cost")
_PLACES_OF_COST = {"infeasible": np.inf, "unbounded": -np.inf}
_PLACES_OF_BREAK_EVEN = {"ok": np.inf, "local": np.inf}  # a break-even that never comes


@dataclass(frozen=True)
class Event:
    """Something that happens in some cases: an output beyond a threshold, or a status."""

    name: str  # of an output or, with no ``side``, of a status
    side: str = ""  # "above" or "below"
    threshold: float = np.nan

    @classmethod
    def asked(cls, result: StoredResult, name: Any, above: Any, below: Any) -> "Event":
        """Return the event that a user's arguments name, or raise InputError."""
        sides = {side: v for side, v in (("above", above), ("below", below)) if v is not None}
        statuses = manifest_of(result).statuses
        if name not in (*result.outputs, *statuses, *_STATUSES):
            known = f" Its outputs are {listed(list(result.outputs), 30)}."
            hint = did_you_mean(str(name), [*result.outputs, *statuses]) or known
            raise InputError(
                f"output is {name!r:.80}, but must be an output of the result, or a status such "
                f"as 'infeasible'.{hint}"
            )
        if name not in result.outputs:
            if sides:
                raise InputError(f"{name} is a status, so it takes neither above nor below.")
            return cls(name)
        if len(sides) != 1:
            raise InputError(f"Give either above or below, to say which {name} is of interest.")
        ((side, value),) = sides.items()
        if isinstance(value, bool) or not isinstance(value, Real) or isnan(value):
            raise InputError(f"{side} is {value!r:.80}, but must be a number.")
        return cls(name, side, float(value))

    def words(self, result: StoredResult) -> str:
        """Return the event in words, such as "a loss" or "LCOE above 60 per MWh"."""
        if not self.side:
            return "an infeasible plan" if self.name == "infeasible" else f"the status {self.name}"
        if manifest_of(result).model in MODELS and self == Event("npv", "below", 0.0):
            return "a loss"
        unit = result.units.get(self.name, "")
        return f"{title(self.name, unit)} {self.side} {amount(self.threshold, unit, 4)}"


def bad_outcomes(result: StoredResult) -> Iterator[Event]:
    """Yield the events that a study fears: infeasibility, a loss, a missed threshold, regret."""
    manifest = manifest_of(result)
    built_in = manifest.model in MODELS
    thresholds = section(manifest.study, "thresholds")
    if manifest.statuses.get("infeasible"):
        yield Event("infeasible")
    for name, value in (THRESHOLDS | thresholds if built_in else thresholds).items():
        if name in result.outputs:
            yield Event(name, "below" if built_in and name in GAINS else "above", float(value))
    if manifest.model == "horizon" and "regret" in result.outputs and "regret" not in thresholds:
        regrets = first_rows(result, "cases", _MOST_REGRETS, "regret").to_pandas()["regret"]
        high = float(f"{regrets.quantile(_HIGH_REGRET):.2g}")
        if high > NOISE:
            yield Event("regret", "above", high)


class EventFinder:
    """Tells in which rows an event happens. A failed case counts where the statistics rank it."""

    def __init__(self, result: StoredResult, event: Event) -> None:
        self._result = result
        self._event = event
        self._model = manifest_of(result).model
        # Whether failed cases rank by a plant's rules, as those of a project's returns do too.
        is_plant = self._model == "plant" or (self._model == "horizon" and event.name in GAINS)
        self._npv = NPV_OF_RETURN.get(event.name, "") if is_plant else ""
        wanted = (event.name, self._npv) if event.side else ()
        self.columns = ["status", *(name for name in wanted if name in result.outputs)]
        self._technology_places = self._places_in_summary() if event.side and is_plant else None
        self.placed = 0  # the failed cases so far that rank below or above every value

    def __call__(self, rows: pa.RecordBatch) -> tuple[np.ndarray, np.ndarray]:
        """Return whether the event happens in each row, and whether that is known."""
        event = self._event
        if not event.side:
            known = ~_has_status(rows, "out_of_range") | (event.name == "out_of_range")
            return _has_status(rows, event.name), known
        values = rows[event.name].to_numpy()
        failed = np.isnan(values)
        if failed.any():
            values = values.copy()
            values[failed] = self._places(rows.filter(failed))
            self.placed += int((~np.isnan(values[failed])).sum())
        hit = values > event.threshold if event.side == "above" else values < event.threshold
        return hit, ~np.isnan(values)

    def _places(self, rows: pa.RecordBatch) -> np.ndarray:
        """Return -inf or inf for each failed row whose rank is known, and NaN for the others."""
        name = self._event.name
        places = np.full(len(rows), np.nan)
        if self._model == "horizon" and name not in GAINS:
            by_status = _PLACES_OF_COST if name.partition("_per_")[0] in _COSTS else {}
            if name.endswith("_break_even_year"):
                by_status = _PLACES_OF_BREAK_EVEN
            for status, place in by_status.items():
                places[_has_status(rows, status)] = place
            return places
        if self._technology_places is not None:
            places = self._technology_places[rows["case"].to_numpy() % len(self._technology_places)]
        if self._npv in self.columns:  # with no root, the NPV has one sign at every rate
            npv = rows[self._npv].to_numpy()
            places = np.select([npv < 0, npv > 0], [-np.inf, np.inf], places)
        for status, place in _PLACES_OF_COST.items():  # a project gains what it does not cost
            places = np.where(_has_status(rows, status), -place, places)
        return np.where(_has_status(rows, "out_of_range"), np.nan, places)

    def _places_in_summary(self) -> np.ndarray | None:
        """Return for each technology the end at which the summary ranks all its failed cases.

        The place is NaN if they do not all lie at one end. Early folders give None.
        """
        result = self._result
        keys = ["failed", "failed_low", "failed_high"]
        if "summary" not in result.tables or "failed_low" not in schema_of(result, "summary").names:
            return None
        out_of_range = manifest_of(result).statuses.get("out_of_range", 0)
        places = []
        for technology in [{"technology": name} for name in result.technologies] or [{}]:
            where = {"output": self._event.name} | technology
            rows = result.to_arrow("summary", columns=keys, where=where)
            failed, low, high = (rows[key].to_numpy().sum() for key in keys)
            all_placed = failed - low - high <= out_of_range
            if all_placed and bool(low) != bool(high):
                places.append(-np.inf if low else np.inf)
            else:
                places.append(np.nan)
        return np.array(places)


def _has_status(rows: pa.RecordBatch, status: str) -> np.ndarray:
    return pc.equal(rows["status"], status).to_numpy(zero_copy_only=False)
