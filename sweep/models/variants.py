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
from sweep.models.base import WORDS, DetailTable, Flag, Model, Outcome, gathered
from sweep.spec.overrides import SCENARIO
from sweep.spec.tree import Input
from sweep.spec.variants import Variant, by_scenario

ABSENT = "absent"  # the status of a plant in a scenario that lacks it
# The endings of the outputs of one technology or carrier. They are zero in a scenario without it.
_COMPONENT_OUTPUTS = (
    *(
        f"_{what}{end}"
        for what in ("built", "added", "generation")
        for end in ("", "_least", "_most")
    ),
    "_lost_load",
)
# A variant's table leaves out a column whose every row would have this value, or else zero.
_IMPLIED = {"years": 1, "carrier": "electricity", "input_carrier": "electricity", "name": ""}


@dataclass(frozen=True)
class Member:
    """One variant of a study, and its model."""

    variant: Variant
    model: Model
    fixed_inputs: Mapping[str, float]  # the values of inputs that only other scenarios solve for


class Variants(Model):
    """The models of all the variants of a study, with the outputs, statuses and tables of all.

    ``words`` lists the names in each column that picks a variant, such as ``scenario``. ``outputs``
    are those that the study asks for, if it lists any.
    """

    def __init__(
        self,
        members: Sequence[Member],
        words: Mapping[str, tuple[str, ...]],
        outputs: Sequence[str] | None,
    ) -> None:
        self.members = members
        self._words = words
        models = [member.model for member in members]
        self.technologies = _technologies(members)
        units = {name: unit for model in models for name, unit in model.outputs.items()}
        common = [name for name in units if all(name in model.outputs for model in models)]
        solved = [
            member.variant.unknown.varied.name for member in members if member.variant.unknown
        ]
        given_outputs = outputs or [
            name for name in units if name in common or name.endswith(_COMPONENT_OUTPUTS)
        ]
        given_outputs = list(dict.fromkeys([*solved, *given_outputs]))
        if not given_outputs or set(given_outputs) - set(units):
            lacking = ", ".join(name for name in given_outputs or units if name not in common)
            raise InputError(f"outputs: {lacking} cannot be given for every scenario.")
        self.outputs = {name: units[name] for name in given_outputs}
        self.statuses = tuple(dict.fromkeys(word for model in models for word in model.statuses))
        absences = _absences(members, self.technologies)
        if absences:
            self.statuses += (ABSENT,)
        self.batch_size = min(model.batch_size for model in models)
        self.least_batch_size = min(
            filter(None, (model.least_batch_size for model in models)), default=None
        )
        self.working_bytes = max(model.working_bytes for model in models)
        self.explains = models[0].explains
        for model in models:
            model.add_shared_tables({name for other in models for name in other.tables})
        self.tables = {
            name: _widest([model.tables[name] for model in models if name in model.tables])
            for name in dict.fromkeys(name for model in models for name in model.tables)
        }
        self.notes = (*self._by_scenario("notes"), *absences)
        if dropped := [name for name in units if name not in given_outputs and not outputs]:
            self.notes += (
                f"Not every scenario gives {', '.join(dropped)}, so the result does not.",
            )
        if len(spans := dict.fromkeys(model.span for model in models)) > 1:
            self.notes += (
                f"The scenarios cover different years ({'; '.join(spans)}), so their total costs, "
                "emissions and other sums do not compare. Give all the same years.",
            )
        self.overview = self._by_scenario("overview")
        self.assumptions = models[0].assumptions
        self.components = models[0].components

    def _by_scenario(self, attribute: str) -> list[str]:
        """Join a list of sentences that each model has, naming the scenarios of each sentence."""
        texts: dict[str, list[str]] = {}
        for member in self.members:
            scenario_texts = texts.setdefault(member.variant.chosen.get(SCENARIO, ""), [])
            scenario_texts += getattr(member.model, attribute)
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
        """Yield each variant that has cases in a batch: its number, its rows and their batch."""
        for variant, member in enumerate(self.members):
            chosen = np.ones(len(batch), bool)
            for column, name in member.variant.chosen.items():
                chosen &= batch.values[column] == self._words[column].index(name)
            if (rows := np.flatnonzero(chosen)).size:
                yield variant, rows, batch if rows.size == len(batch) else batch.select(rows)

    def model_of(self, batch: Batch) -> Model:
        """Return the model of the variant to which a batch's first case belongs."""
        return self.members[next(self.split(batch.select(slice(1))))[0]].model

    def evaluate(self, batch: Batch) -> Outcome:
        parts = []
        for variant, rows, variant_batch in self.split(batch):
            model = self.members[variant].model
            outcome = model.evaluate(variant_batch)
            parts.append((rows, self.widened(variant, outcome, model.statuses, self.statuses)))
        return gathered(self, parts, len(batch))

    def widened(
        self, variant: int, outcome: Outcome, statuses: Sequence[str], all_statuses: Sequence[str]
    ) -> Outcome:
        """Give one variant's outcome the technologies, outputs and columns of all the variants.

        The outcome's status codes index ``statuses``, and those returned index ``all_statuses``.
        """
        outputs = dict(outcome.outputs)
        if lacking := self.outputs.keys() - outputs.keys():
            unanswered = np.all([np.isnan(values) for values in outputs.values()], axis=0)
            for name in lacking:
                default = 0.0 if name.endswith(_COMPONENT_OUTPUTS) else np.nan
                value = self.members[variant].fixed_inputs.get(name, default)
                outputs[name] = np.where(unanswered, np.nan, value)
        codes = np.array([all_statuses.index(word) for word in statuses], np.uint8)
        technologies = self.members[variant].model.technologies

        def spread(values: Any, absent: Any = np.nan) -> Any:
            """Add a row of ``absent`` for each technology that the variant lacks."""
            if technologies == self.technologies or values is None:
                return values
            all_rows = np.full((len(self.technologies), outcome.status.shape[1]), absent)
            all_rows[[self.technologies.index(name) for name in technologies]] = values
            return all_rows

        absent_code = np.uint8(all_statuses.index(ABSENT) if ABSENT in all_statuses else 0)
        return Outcome(
            {name: spread(outputs[name]) for name in self.outputs},
            spread(codes[outcome.status], absent_code),
            {
                name: _filled(table, self.tables[name].schema)
                for name, table in outcome.tables.items()
            },
            outcome.reasons,
            {
                sentence: Flag(spread(flag.where, False), spread(flag.amount))
                for sentence, flag in outcome.flags.items()
            },
            {
                name: spread(values)
                for name, values in outcome.places.items()
                if name in self.outputs
            },
        )


def members_of(
    model: Model, inputs: Mapping[str, Input]
) -> list[tuple[Model, Mapping[str, Input]]]:
    """Return the model of each variant, with the inputs that the variant reads."""
    if not isinstance(model, Variants):
        return [(model, inputs)]
    return [(member.model, member.variant.inputs) for member in model.members]


def _technologies(members: Sequence[Member]) -> tuple[str, ...]:
    """Return the technologies of all the variants, each of which must have some if any has."""
    names = tuple(dict.fromkeys(name for member in members for name in member.model.technologies))
    for member in members:
        if names and not member.model.technologies:
            raise InputError(
                f"scenario {member.variant.chosen[SCENARIO]!r} has no technologies, but others "
                f"have technologies.{names[0]}. Give each at least one."
            )
    return names


def _absences(members: Sequence[Member], technologies: Sequence[str]) -> list[str]:
    """Return a note for each technology that some scenario lacks."""
    return by_scenario(
        {
            member.variant.chosen.get(SCENARIO, ""): [
                f"there is no technologies.{name}, so its rows have the status {ABSENT}."
                for name in technologies
                if name not in member.model.technologies
            ]
            for member in members
        }
    )


def _widest(tables: Sequence[DetailTable]) -> DetailTable:
    """Return the description of a table that has the columns of all the variants' tables."""
    tables = sorted(tables, key=lambda table: -len(table.schema))
    fields = {field.name: field for table in tables for field in table.schema}
    for name, field in fields.items():
        if pa.types.is_timestamp(field.type) and any(name not in t.schema.names for t in tables):
            fields[name] = field.with_nullable(True)
    units = {name: unit for table in tables for name, unit in table.units.items()}
    rows_per_case = max(table.rows_per_case for table in tables)
    return DetailTable(pa.schema(fields.values()), rows_per_case, units)


def _filled(table: pa.Table, schema: pa.Schema) -> pa.Table:
    """Return a variant's table with every column of ``schema``, filling in those that it lacks."""

    def column(field: pa.Field) -> pa.Array:
        if field.name in table.schema.names:
            return table[field.name]
        if field.nullable:
            return pa.nulls(len(table), field.type)
        blank = "" if field.type == WORDS else 0
        return pa.repeat(_IMPLIED.get(field.name, blank), len(table)).cast(field.type)

    return pa.table(list(map(column, schema)), schema=schema)
