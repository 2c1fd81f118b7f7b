"""The time series of each case, where they differ by site, by year or by scale.

A case's *choice* is the tuple of its inputs that decide which values are read: the weather year,
each series' own year, and its point on each axis. A varied scale only multiplies the values, so it
is no part of the choice, unless the series is also clipped.
"""

from collections.abc import Iterator, Mapping
from itertools import islice, product
from math import isnan
from typing import NamedTuple

import numpy as np

from sweep.cases.batch import Batch
from sweep.errors import Faults, InputError
from sweep.readers.series.alignment import AlignedSeries, StudySeries
from sweep.readers.series.profiles import SeriesFiles
from sweep.readers.series.zones import wall_time
from sweep.spec.distributions import Distribution
from sweep.spec.forms import Axis, Value, Varied
from sweep.spec.solve import is_unknown
from sweep.spec.sources import SeriesSource, Window
from sweep.vocabulary import ANY_NUMBER, QUANTITIES, Quantity

Choice = tuple[float, ...]

_VALUES_KEPT = 1 << 21  # of the choices that were read last
_POINTS_TRIED = 8  # if so many points in a row are faulty, the fault is taken to be the study's
_MOST_FAULTS = 10
_ANY_YEAR = 2001.0  # on which to try a series without dates


class _Slot(NamedTuple):
    """One entry of a choice. ``role`` is "point", "weather_year", "year" or "scale"."""

    role: str
    owner: str  # the axis of a point, or the key of the series
    varied: Varied


class CaseSeries:
    """Reads a model's series for any case. What can be checked beforehand is checked at once.

    ``sources`` and ``quantities`` are as for ``StudySeries``. ``tried`` holds the series of one
    point in each year that the study lists, and ``notes`` what is to be said of them.
    """

    def __init__(
        self,
        sources: Mapping[str, tuple[SeriesSource, str]],
        *,
        weather_year: Value | None = None,
        window: Window | None = None,
        step_hours: float | None = None,
        quantities: Mapping[str, Quantity] = QUANTITIES,
    ) -> None:
        self._sources = sources
        self._weather_year = weather_year
        self._window = window
        self._step_hours = step_hours
        self._quantities = {name: quantities.get(name, ANY_NUMBER) for _, name in sources.values()}
        self._files = SeriesFiles()
        self._slots = list(self._find_slots())
        self.scales: dict[str, Varied] = {}  # by key, those that the caller must apply
        for key, (source, _) in sources.items():
            if isinstance(source.scale, Varied) and not source.clip:
                self.scales[key] = source.scale
        self._recent: dict[Choice, AlignedSeries] = {}
        self.tried: dict[Choice, AlignedSeries] = {}
        self._try_points()
        self.notes = self._notes()
        roles = [(slot.role, type(slot.varied.form)) for slot in self._slots]
        if roles in ([], [("weather_year", Axis)]):
            self._files = SeriesFiles()  # all is read, so the workers need no tables

    @property
    def varies(self) -> bool:
        """Whether the series differ between cases."""
        return bool(self._slots or self.scales)

    @property
    def draws_years(self) -> bool:
        """Whether the years that are read become known only with the cases."""
        years = (slot.varied for slot in self._slots if slot.role in ("weather_year", "year"))
        return not all(isinstance(year.form, Axis) for year in years)

    @property
    def each_year(self) -> bool:
        """Whether any part of the choice is drawn anew each year."""
        return any(slot.varied.each_year for slot in self._slots)

    def choices(self, batch: Batch, years: np.ndarray) -> tuple[list[Choice], np.ndarray]:
        """Return a batch's distinct choices, and the number of each case's in each of ``years``.

        The numbers are shaped (cases, years), or (cases, 1) if no choice changes with the year.
        """
        years = years if self.each_year else years[:1]
        table = np.empty((len(batch), len(years), len(self._slots)))
        numbers = np.zeros(table.shape[:2], int)
        first = np.zeros(1, int)
        for column, slot in enumerate(self._slots):
            table[..., column] = batch.by_year(slot.varied, years)
            distinct, codes = np.unique(table[..., column], return_inverse=True)
            combined = numbers * len(distinct) + codes
            _, first, numbers = np.unique(combined, return_index=True, return_inverse=True)
        return list(map(tuple, table.reshape(numbers.size, -1)[first].tolist())), numbers

    def aligned(self, choice: Choice) -> AlignedSeries:
        """Return the series of a choice, before ``scales``. Raise InputError if they are faulty."""
        series = self.tried.get(choice) or self._recent.get(choice)
        if series is None:
            series = self._align(choice)
            if len(self._recent) * len(series.hours) * (len(series.values) + 2) > _VALUES_KEPT:
                self._recent = {}
            self._recent[choice] = series
        return series

    def scaled_too_far(self, key: str, extremes: np.ndarray, scales: np.ndarray) -> np.ndarray:
        """Return where ``scales`` take a series out of its range.

        The last axis of ``extremes`` has its least and greatest value; the others broadcast.
        """
        quantity = self._quantities[self._sources[key][1]]
        return ~quantity.allows(extremes * scales[..., None]).all(axis=-1)

    def scale_fault(self, key: str) -> str:
        """Return the sentence for a case in which a series is scaled out of its range."""
        name = self._sources[key][1]
        return (
            f"{key} is out of range once it is scaled: {name} must be "
            f"{self._quantities[name].rule}. Set clip = true to cut such values off."
        )

    def fault_for_all(self, error: InputError) -> str:
        """Return a note for the cases that ``aligned`` failed, which is the same at any point."""
        if any(slot.role in ("point", "scale") for slot in self._slots):
            return (
                f"{' or '.join(self._sources)} has gaps, or values that are out of range, so there "
                "is no answer. Set fill or clip, or run one such case alone to learn more."
            )
        return " ".join(error.faults)

    def _find_slots(self) -> Iterator[_Slot]:
        axes = {axis.name: axis for source, _ in self._sources.values() for axis in source.axes}
        for name, axis in axes.items():
            yield _Slot("point", name, Varied(Axis(axis.values), ANY_NUMBER, name))
        if isinstance(self._weather_year, Varied):
            yield _Slot("weather_year", "", self._weather_year)
        for key, (source, _) in self._sources.items():
            if isinstance(source.year, Varied):
                yield _Slot("year", key, source.year)
            if isinstance(source.scale, Varied) and source.clip:
                yield _Slot("scale", key, source.scale)

    def _align(self, choice: Choice) -> AlignedSeries:
        sources = dict(self._sources)
        weather_year = self._weather_year
        for (role, owner, varied), value in zip(self._slots, choice, strict=True):
            if isnan(value):
                raise InputError(f"{varied.name} is out of range.")
            if role == "weather_year":
                weather_year = value
            elif role != "point":
                source, name = sources[owner]
                number = int(value) if role == "year" else value
                sources[owner] = source.model_copy(update={role: number}), name
        series = StudySeries(sources, self._quantities, self._point(choice), self._files)
        year = int(weather_year) if isinstance(weather_year, float) else None
        return series.align(window=self._window, weather_year=year, step_hours=self._step_hours)

    def _point(self, choice: Choice) -> dict[str, float]:
        """Return the point of a choice, or of its first entries, which are the point's."""
        entries = zip(self._slots, choice, strict=False)
        return {slot.owner: value for slot, value in entries if slot.role == "point"}

    def _try_points(self) -> None:
        """Read the first point that is sound. Other points' faults only fail their own cases."""
        stacks = {key: source.stack for key, (source, _) in self._sources.items() if source.axes}
        axes = [_listed(slot.varied) for slot in self._slots if slot.role == "point"]
        with_data = (
            point
            for point in product(*axes)
            if all(stack.has_data(self._point(point)) for stack in stacks.values())
        )
        errors = []
        for point in islice(with_data, _POINTS_TRIED):
            try:
                self.tried = self._try_years(point)
                return
            except InputError as error:
                errors.append(error)
        raise errors[0] if errors else InputError(f"No point has data for {' and '.join(stacks)}.")

    def _try_years(self, point: Choice) -> dict[Choice, AlignedSeries]:
        """Read a point in each year that an input can have, changing one input at a time.

        Every year of an axis must be sound. Of the years that may be drawn, one must be.
        """
        slots = self._slots[len(point) :]
        candidates = [self._candidates(slot, point) for slot in slots]
        base = [values[0] for values in candidates]
        tried = {} if slots else {point: self._align(point)}
        order = sorted(range(len(slots)), key=lambda n: isinstance(slots[n].varied.form, Axis))
        for number in order:
            faults = Faults()
            sound = []
            for value in candidates[number]:
                choice = (*point, *base[:number], value, *base[number + 1 :])
                with faults.at():
                    tried[choice] = tried.get(choice) or self._align(choice)
                    sound.append(value)
                is_axis = isinstance(slots[number].varied.form, Axis)
                if is_axis and len(faults.found) > _MOST_FAULTS:
                    break
            if is_axis or not sound:
                faults.raise_any()
            base[number] = sound[0]
        if not point:
            self._check_listed_scales(tried)
        return tried

    def _candidates(self, slot: _Slot, point: Choice) -> list[float]:
        """Return the values of an input on which to try the series."""
        if slot.role == "scale":
            return _listed(slot.varied)[:1] or [1.0]
        if listed := _listed(slot.varied):
            return listed
        years: set[int] = set()
        for key, (source, _) in self._sources.items():
            if slot.owner in ("", key):
                in_any_year = source.model_copy(update={"year": int(_ANY_YEAR)})
                times = self._files.read(in_any_year, self._point(point)).timeline
                if times.start is not None:
                    end = times.start + times.step * (len(times.rows) - 1)
                    first, last = (wall_time(time, times.zone).year for time in (times.start, end))
                    years.update(range(first, last + 1))
        return [*map(float, sorted(years))] or [_ANY_YEAR]

    def _check_listed_scales(self, tried: Mapping[Choice, AlignedSeries]) -> None:
        """Refuse an axis of scales that takes a series out of its range."""
        for (key, scale), series in product(self.scales.items(), tried.values()):
            if isinstance(scale.form, Axis) and not is_unknown(scale):
                extremes = np.array([series.values[key].min(), series.values[key].max()])
                if self.scaled_too_far(key, extremes, scale.form.values).any():
                    raise InputError(self.scale_fault(key))

    def _notes(self) -> list[str]:
        """Return the notes on all that was tried, with one note for all the years of a series."""
        notes = []
        for choice, series in self.tried.items():
            for note in series.notes:
                for slot, value in zip(self._slots, choice, strict=True):
                    if slot.role == "year":
                        note = note.replace(f"day of {value:g}.", f"day of {slot.varied.name}.")
                notes.append(note)
        return list(dict.fromkeys(notes))


def _listed(varied: Varied) -> list[float]:
    """Return the values of an axis or of a random choice, and none for any other input."""
    if isinstance(varied.form, Distribution):
        return [value * varied.factor for value in varied.form.choice or ()]
    return varied.form.values.tolist() if isinstance(varied.form, Axis) else []
