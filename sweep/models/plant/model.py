"""Builds the plant model from a study, and evaluates a batch of cases with it."""

from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from typing import Any

import numpy as np

from sweep.cases.batch import Batch
from sweep.cases.layout import Layout
from sweep.errors import Faults
from sweep.labelled.blocks import on_this_thread
from sweep.labelled.checks import without_warnings
from sweep.labelled.plant_options import METRICS
from sweep.models.base import OUT_OF_RANGE, Flag, Model, Outcome
from sweep.models.plant import checks
from sweep.models.plant.cases import Cases
from sweep.models.plant.conventions import case_notes
from sweep.models.plant.flagging import add_flags
from sweep.models.plant.loan_sizing import with_sized_loans
from sweep.models.plant.means import BatchMeans
from sweep.models.plant.outputs import OUTPUTS, default_outputs
from sweep.models.plant.places import places, trend
from sweep.models.plant.schema import Schema
from sweep.models.plant.series import SeriesFindings, reduce_series
from sweep.models.plant.settings import drop_idle_keys, merge
from sweep.resolver import Component
from sweep.spec.forms import ByYear, Varied, is_yearly

_ROWS_IN_BATCH = 1 << 17  # enough to hide Python's share of a call
_ROWS_WITH_YEARS = 1 << 14  # fewer, where each row has a draw for every year of its life
_MOST_NAMED = 20  # technologies that get notes of their own; more would bury the rest


def build(study: Schema, loans: bool = False) -> Model:
    """Return the model of a plant study, after reading its files and checking its keys.

    ``loans`` says that another scenario has a loan, so that this one must give the same outputs.
    """
    faults = Faults()
    plants, notes = merge(study, faults)
    unread = tuple(faults.found)
    series = reduce_series(plants, study, faults)
    for plant in plants:
        drop_idle_keys(plant)
    loans = loans or any("loan" in plant for plant in plants)
    asked = study.outputs or default_outputs(plants, study.reference is not None, loans)
    outputs = checks.known_outputs(asked, faults)
    checks.check_study(study, faults)
    for plant in plants:
        # Keys that a cost table failed to supply are not also reported as missing.
        if not any(fault.startswith(("costs:", f"{plant.key}:")) for fault in unread):
            checks.check_plant(plant, outputs, study, faults, loans)
    faults.raise_any()
    notes = [*notes, *series.notes, *checks.notes(plants, outputs, study)]
    return PlantModel(study, plants, outputs, notes, series)


class PlantModel(Model):
    """Evaluates each technology's outputs in closed form, or from its cash flows."""

    _flagging = True  # false while a search tries values, for which no notes are wanted
    _single_case = False  # whether the whole study has one case

    def __init__(
        self,
        study: Schema,
        plants: Sequence[Component],
        outputs: Sequence[str],
        notes: list[str],
        series: SeriesFindings,
    ) -> None:
        self._plants = plants
        self._series = series
        self.technologies = tuple(study.technologies)
        self._reference = (
            None if study.reference is None else self.technologies.index(study.reference)
        )
        self.outputs = {name: OUTPUTS[name].unit for name in outputs}
        self.statuses = tuple(dict.fromkeys(("ok", *(OUTPUTS[name].failure for name in outputs))))
        if series.varied:
            self.statuses += (OUT_OF_RANGE,)
        yearly = any(is_yearly(value) for plant in plants for value in plant.values.values())
        self.batch_size = max(1024, (_ROWS_WITH_YEARS if yearly else _ROWS_IN_BATCH) // len(plants))
        self.notes = tuple(dict.fromkeys(notes))
        self.assumptions = dict(_values_from_files(plants))
        self.components = {"technologies": plants}

    def users(self, key: str) -> np.ndarray:
        """Return, for each technology, whether the input at this dotted key reaches it."""
        return np.array(
            [
                any(f"{key}.".startswith(f"{origin}.") for origin in plant.origins.values())
                for plant in self._plants
            ]
        )

    def moved_by(self, key: str) -> np.ndarray:
        users = self.users(key)
        compares = self._reference is not None and "abatement_cost" in self.outputs
        return users | (compares and users[self._reference])

    def trend(self, key: str, output: str) -> int:
        return trend(key, output)

    def narrowed(self, row: int, outputs: Sequence[str] | None = None) -> tuple[Model, int]:
        model = copy(self)
        model._plants = [self._plants[row]]
        if self._reference is not None:
            model._plants.append(self._plants[self._reference])
            model._reference = 1
        if outputs is not None:
            model.outputs = {name: self.outputs[name] for name in outputs}
            model._flagging = False
        return model, 0

    def expect(self, layout: Layout) -> None:
        self._single_case = layout.cases == 1 and not layout.random

    def years_read(self, batch: Batch) -> np.ndarray:
        years = np.stack(
            np.broadcast_arrays(*(Cases(plant, batch).years for plant in self._plants))
        )
        return np.arange(years.max()) < years[..., None]

    def evaluate(self, batch: Batch) -> Outcome:
        shape = (len(self._plants), len(batch))
        outputs = {name: np.empty(shape) for name in self.outputs}
        with on_this_thread(), without_warnings(), np.errstate(all="ignore"):
            batch = with_sized_loans(self._plants, batch, lambda each: self._with_means(each)[0])
            batch, means = self._with_means(batch)
            technologies = [
                Cases(plant, batch, counts_roots=self._flagging) for plant in self._plants
            ]
            reference = None if self._reference is None else technologies[self._reference]
            for row, cases in enumerate(technologies):
                for name, values in outputs.items():
                    values[row] = _answer(cases, name, reference)
            flags = self._flags(technologies, outputs, means, shape) if self._flagging else {}
            placed = places(outputs, self._plants, self._reference, batch)

        for row, of_plant in means.items():
            for name, values in (*outputs.items(), *placed.items()):
                compared = name == "abatement_cost" and row == self._reference
                values[slice(None) if compared else row, of_plant.failed] = np.nan
        status = np.zeros(shape, np.uint8)
        for name, values in reversed(outputs.items()):  # so the first failed output sets the status
            if (failed := np.isnan(values)).any():
                status[failed] = self.statuses.index(OUTPUTS[name].failure)
        for row, of_plant in means.items():
            status[row, of_plant.failed] = self.statuses.index(OUT_OF_RANGE)
        return Outcome(outputs, status, flags=flags, places=placed)

    def _with_means(self, batch: Batch) -> tuple[Batch, dict[int, BatchMeans]]:
        """Return the batch with the means of its varied series, and those by technology's row."""
        means = {}
        for row, plant in enumerate(self._plants):
            if varied := self._series.varied.get(plant.key):
                means[row] = varied.of(batch, Cases(plant, batch).years)
                batch = means[row].batch
        return batch, means

    def _flags(
        self,
        technologies: Sequence[Cases],
        outputs: dict[str, np.ndarray],
        means: Mapping[int, BatchMeans],
        shape: tuple[int, int],
    ) -> dict[str, Flag]:
        """Return the notes that apply to any case of any technology, by sentence."""
        flags: dict[str, Flag] = {}
        for row, cases in enumerate(technologies):
            plant = cases.settings
            subject = plant.key if plant.name else "the plant"
            if len(self.technologies) > _MOST_NAMED:
                subject = "a technology"
            answers = {name: values[row] for name, values in outputs.items()}
            varied = means.get(row)
            least_price = varied.least_price if varied else self._series.least_prices.get(plant.key)
            notes = list(case_notes(cases, answers, least_price, self._single_case))
            if varied:
                notes = [note._replace(where=note.where & ~varied.failed) for note in notes]
                notes += varied.notes
            words = {"{up to}": "" if self._single_case else "up to ", "{plant}": subject}
            add_flags(flags, notes, words, row, shape)
        return flags


def _answer(cases: Cases, name: str, reference: Cases | None) -> float | np.ndarray:
    """Return one technology's values of the output ``name``."""
    if name == "abatement_cost":
        return cases.abatement_cost(reference)
    return cases.metric(name) if name in METRICS else getattr(cases, name)


def _values_from_files(plants: Sequence[Component]) -> Iterator[tuple[str, Any]]:
    """Yield the dotted key and the value of each input that a file supplied."""
    for plant in plants:
        for key, value in plant.values.items():
            if key in plant.from_files and isinstance(value, ByYear):
                yield from (
                    (f"{plant.key}.{key}.by_year.{year}", point)
                    for year, point in value.by_year.items()
                )
            elif (
                key in plant.from_files and key != "market_value" and not isinstance(value, Varied)
            ):
                yield f"{plant.key}.{key}", value
