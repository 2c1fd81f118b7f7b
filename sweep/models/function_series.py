"""The time series among the arguments of a user's function, as arrays of (cases, steps)."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from sweep.cases.batch import Batch
from sweep.errors import InputError
from sweep.models.series import CaseSeries
from sweep.spec.distributions import Distribution
from sweep.spec.forms import Axis, Varied
from sweep.spec.sources import SeriesSource
from sweep.vocabulary import QUANTITIES, Quantity

_VALUES_A_CALL = 1 << 21  # in each of the function's series


class SeriesArguments(NamedTuple):
    """The series of those ``rows`` of a batch that have the same number of steps."""

    rows: np.ndarray
    arrays: dict[str, np.ndarray]


class FunctionSeries:
    """Reads the ``sources`` of a function, by argument. A declared unit is converted to."""

    def __init__(self, sources: Mapping[str, SeriesSource], study: Any) -> None:
        weather_year = study.inputs.get("weather_year")
        _check_weather_year(weather_year)
        self._keys = {name: f"inputs.{name}" for name in sources}
        self._series = CaseSeries(
            {self._keys[name]: (source, name) for name, source in sources.items()},
            weather_year=weather_year,
            window=study.window,
            step_hours=study.step_hours,
            quantities={name: Quantity(unit) for name, unit in (study.units or {}).items()},
        )
        self.notes = tuple(self._series.notes)
        steps = max(len(series.hours) for series in self._series.tried.values())
        self.batch_size = max(1, _VALUES_A_CALL // steps)

    def of(
        self, batch: Batch
    ) -> tuple[Iterator[SeriesArguments], np.ndarray, dict[str, np.ndarray]]:
        """Return a batch's series, a mask of the cases whose series are faulty, and notes' masks.

        A faulty case is given sound series of another, so that the function never sees a gap.
        """
        choices, numbers = self._series.choices(batch, np.zeros(1))
        numbers = numbers[:, 0]
        failed = np.zeros(len(batch), bool)
        notes: dict[str, np.ndarray] = {}
        by_choice = []
        for number, choice in enumerate(choices):
            try:
                by_choice.append(self._series.aligned(choice))
                sentences = by_choice[-1].point_notes
            except InputError as error:
                by_choice.append(next(iter(self._series.tried.values())))
                sentences = (self._series.fault_for_all(error),)
                failed |= numbers == number
            for sentence in sentences:
                notes[sentence] = notes.get(sentence, False) | (numbers == number)
        lengths = np.array([len(series.hours) for series in by_choice])[numbers]

        def arguments(rows: np.ndarray) -> SeriesArguments:
            arrays = {}
            for name, key in self._keys.items():
                arrays[name] = np.stack([by_choice[number].values[key] for number in numbers[rows]])
                if scale := self._series.scales.get(key):
                    arrays[name] *= np.asarray(batch[scale])[rows, None]
            return SeriesArguments(rows, arrays)

        groups = (np.flatnonzero(lengths == length) for length in np.unique(lengths))
        return map(arguments, groups), failed, notes


def _check_weather_year(year: Any) -> None:
    """Refuse an argument ``weather_year`` that could be other than a year of the series."""
    quantity = QUANTITIES["weather_year"]
    if isinstance(year, Varied):
        form = year.form
        is_year = not isinstance(form, Distribution) or form.law.whole
        is_year = is_year and (not isinstance(form, Axis) or quantity.allows(form.values).all())
    else:
        is_year = year is None or (isinstance(year, float) and quantity.allows(year))
    if not is_year:
        raise InputError(
            f"inputs.weather_year picks a year of the time series, so it must be {quantity.rule}."
        )
