"""One model for each scenario and each mix of named options, seen as a single one."""

from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa

from sweep.cases.batch import Batch
from sweep.cases.layout import Layout
from sweep.errors import InputError
from sweep.models.base import DetailTable, Flag, Model, Outcome, gathered
from sweep.spec.overrides import SCENARIO
from sweep.spec.tree import Input
from sweep.spec.variants import Variant, by_scenario

ABSENT = "absent"  # the status of a plant in a scenario that lacks it
# What a technology or a carrier gives in a scenario that lacks it is zero.
OF_ONE = (
    *(
        f"_{what}{end}"
        for what in ("built", "added", "generation")
        for end in ("", "_least", "_most")
    ),
    "_lost_load",
)
# A table leaves out a column that would hold nothing but this, or zero.
_IMPLIED = {"years": 1, "carrier": "electricity", "input_carrier": "electricity", "name": ""}


@dataclass(frozen=True)
class Member:
    variant: Variant
    model: Model
    held: Mapping[str, float]  # its number for each input that only other scenarios solve for


class Variants(Model):
    """``words`` lists the names of each column that picks a variant, ``scenario`` among them."""

    def __init__(
        self,
        members: Sequence[Member],
        words: Mapping[str, tuple[str, ...]],
        outputs: Sequence[str] | None,
    ) -> None:
        self.members, self._words = members, words
        models = [member.model for member in members]
        self.technologies = _technologies(members)
        units = {name: unit for model in models for name, unit in model.outputs.items()}
        common = [name for name in units if all(name in model.outputs for model in models)]
        solved = [each.variant.unknown.varied.name for each in members if each.variant.unknown]
        kept = outputs or [name for name in units if name in common or name.endswith(OF_ONE)]
        kept = list(dict.fromkeys([*solved, *kept]))
        if not kept or set(kept) - set(units):
            lacking = ", ".join(name for name in kept or units if name not in common)
            raise InputError(f"outputs: {lacking} cannot be given for every scenario.")
        self.outputs = {name: units[name] for name in kept}
        self.statuses = tuple(dict.fromkeys(word for model in models for word in model.statuses))
        absences = _absences(members, self.technologies)
        self.statuses += (ABSENT,) * bool(absences)
        self.batch_size = min(model.batch_size for model in models)
        self.least_batch_size = min(
            filter(None, (m.least_batch_size for m in models)), default=None
        )
        self.working_bytes = max(model.working_bytes for model in models)
        self.explains = models[0].explains
        for model in models:
            model.beside({name for other in models for name in other.tables})
        self.tables = {
            name: _widest([model.tables[name] for model in models if name in model.tables])
            for name in dict.fromkeys(name for model in models for name in model.tables)
        }
        self.notes = (*self._by_scenario("notes"), *absences)
        if lost := [name for name in units if name not in kept and not outputs]:
            self.notes += (f"Not every scenario gives {', '.join(lost)}, so the result does not.",)
        if len(spans := dict.fromkeys(model.span for model in models)) > 1:
            self.notes += (
                f"The scenarios cover different years ({'; '.join(spans)}), so their total costs, "
                "emissions and other sums do not compare. Give all the same years.",
            )
        self.overview = self._by_scenario("overview")
        self.assumptions, self.components = models[0].assumptions, models[0].components

    def _by_scenario(self, attribute: str) -> list[str]:
        texts: dict[str, list[str]] = {}
        for member in self.members:
            own = texts.setdefault(member.variant.chosen.get(SCENARIO, ""), [])
            own += getattr(member.model, attribute)
        return by_scenario(texts)

    def expect(self, layout: Layout) -> None:
        for member in self.members:
            member.model.expect(layout)

    def plain_models(self) -> Sequence[Model]:
        return [model for member in self.members for model in member.model.plain_models()]

    def with_plain_models(self, models: Sequence[Model]) -> Model:
        variants = copy(self)
        variants.members = [
            replace(member, model=member.model.with_plain_models([model]))
            for member, model in zip(self.members, models, strict=True)
        ]
        return variants

    def split(self, batch: Batch) -> Iterator[tuple[int, np.ndarray, Batch]]:
        """Each variant that has cases here: its place in ``members``, their rows, and them."""
        for number, member in enumerate(self.members):
            chosen = np.ones(len(batch), bool)
            for column, name in member.variant.chosen.items():
                chosen &= batch.values[column] == self._words[column].index(name)
            if (rows := np.flatnonzero(chosen)).size:
                yield number, rows, batch if rows.size == len(batch) else batch.select(rows)

    def model_of(self, batch: Batch) -> Model:
        """That of a batch's first case."""
        return self.members[next(self.split(batch.select(slice(1))))[0]].model

    def evaluate(self, batch: Batch) -> Outcome:
        parts = []
        for number, rows, some in self.split(batch):
            model = self.members[number].model
            own = model.evaluate(some)
            parts.append((rows, self.widened(number, own, model.statuses, self.statuses)))
        return gathered(self, parts, len(batch))

    def widened(
        self, number: int, own: Outcome, statuses: Sequence[str], known: Sequence[str]
    ) -> Outcome:
        """A variant's outcome, with the technologies, outputs, statuses and columns of all."""
        outputs = dict(own.outputs)
        if lacking := self.outputs.keys() - outputs.keys():
            unanswered = np.all([np.isnan(values) for values in outputs.values()], axis=0)
            for name in lacking:
                usual = 0.0 if name.endswith(OF_ONE) else np.nan
                value = self.members[number].held.get(name, usual)
                outputs[name] = np.where(unanswered, np.nan, value)
        codes = np.array([known.index(word) for word in statuses], np.uint8)
        has = self.members[number].model.technologies

        def spread(values: Any, absent: Any = np.nan) -> Any:
            if has == self.technologies or values is None:
                return values
            whole = np.full((len(self.technologies), own.status.shape[1]), absent)
            whole[[self.technologies.index(name) for name in has]] = values
            return whole

        return Outcome(
            {name: spread(outputs[name]) for name in self.outputs},
            spread(codes[own.status], np.uint8(known.index(ABSENT) if ABSENT in known else 0)),
            {name: _filled(table, self.tables[name].schema) for name, table in own.tables.items()},
            own.reasons,
            {text: Flag(spread(f.where, False), spread(f.amount)) for text, f in own.flags.items()},
            {name: spread(values) for name, values in own.places.items() if name in self.outputs},
        )


def members_of(
    model: Model, inputs: Mapping[str, Input]
) -> list[tuple[Model, Mapping[str, Input]]]:
    """Each plain model, with the inputs that it reads."""
    if not isinstance(model, Variants):
        return [(model, inputs)]
    return [(member.model, member.variant.inputs) for member in model.members]


def _technologies(members: Sequence[Member]) -> tuple[str, ...]:
    names = tuple(dict.fromkeys(name for each in members for name in each.model.technologies))
    for each in members:
        if names and not each.model.technologies:
            raise InputError(
                f"scenario {each.variant.chosen[SCENARIO]!r} has no technologies, but others have "
                f"technologies.{names[0]}. Give each at least one."
            )
    return names


def _absences(members: Sequence[Member], technologies: Sequence[str]) -> list[str]:
    return by_scenario(
        {
            each.variant.chosen.get(SCENARIO, ""): [
                f"there is no technologies.{name}, so its rows have the status {ABSENT}."
                for name in technologies
                if name not in each.model.technologies
            ]
            for each in members
        }
    )


def _widest(tables: Sequence[DetailTable]) -> DetailTable:
    tables = sorted(tables, key=lambda table: -len(table.schema))
    fields = {field.name: field for table in tables for field in table.schema}
    for name, field in fields.items():
        if pa.types.is_timestamp(field.type) and any(name not in t.schema.names for t in tables):
            fields[name] = field.with_nullable(True)
    units = {name: unit for table in tables for name, unit in table.units.items()}
    return DetailTable(pa.schema(fields.values()), max(t.rows_per_case for t in tables), units)


def _filled(table: pa.Table, schema: pa.Schema) -> pa.Table:
    def column(field: pa.Field) -> pa.Array:
        if field.name in table.schema.names:
            return table[field.name]
        if field.nullable:
            return pa.nulls(len(table), field.type)
        return pa.repeat(_IMPLIED.get(field.name, 0), len(table)).cast(field.type)

    return pa.table(list(map(column, schema)), schema=schema)
