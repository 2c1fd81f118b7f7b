"""Write docs/keys.md, the reference of a study's keys: ``python -m docs.write_keys``.

The schemas say which keys each table has. The table of options describes the numbers among them,
and sweep/vocabulary/keys.py describes the rest.
"""

import inspect
import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from sweep.models.horizon import schema as horizon
from sweep.models.horizon.network import schema as network
from sweep.models.plant import schema as plant
from sweep.spec.distributions import Distribution
from sweep.spec.forms import Reads
from sweep.spec.schema import StudySchema
from sweep.spec.section import Section
from sweep.spec.sources import SeriesSource
from sweep.vocabulary import OPTIONS, Form, Option, Quantity
from sweep.vocabulary.keys import KEYS, Key

PAGE = Path(__file__).with_name("keys.md")
INTRODUCTION = """\
# Keys

<!-- Written by `python -m docs.write_keys` from sweep/vocabulary/ and the schemas. Do not edit. -->

This page lists every key of every table in a study. Rates and shares are fractions, so 5% is
`0.05`. Where one key excludes another, a table may have only one of the two, and either will do if
one is required. Any number that has a range here can be [varied](studies.md#varying-a-number). The
column "takes" also says which other forms a number can have:

| form | meaning |
|---|---|
| by year | `{ by_year = { 2030 = 900, 2050 = 600 } }` is linear between the years, and flat outside them. A plant study reads the value once, in `build_year`. A horizon study reads capital costs, fixed O&M, `lifetime` and `duration` in the year of each build, and all else in the year of operation. |
| a path | The same, but the value changes while a plant runs. It can also be [drawn each year](distributions.md#once-or-each-year). |
| a series | A path, or [a time series](#series) from a file. |
"""  # noqa: E501
# Each chapter's title, and the first part of the paths of its keys.
MODELS = {
    "A plant study": ("plant", plant.Schema),
    "A horizon study": ("horizon", horizon.Schema),
    "A study of a network": ("network", network.Schema),
}
FORMS = {Form.BY_YEAR: "by year", Form.PATH: "a path", Form.SERIES: "a series"}
TYPES = {tuple: "a list", dict: "a table", bool: "`true` or `false`", str: "text"}
TYPES |= {Path: "a file", int: "a whole number", float: "a number"}


@dataclass(frozen=True)
class StudyTable:
    """A table of a study, which gets one section of the page."""

    schema: type[Section]
    path: str  # as in sweep/vocabulary/keys.py
    header: str = ""  # as a user writes it between brackets; empty for the top level

    @property
    def title(self) -> str:
        """The section's heading, which names the model so that no two headings are the same."""
        model = self.path.partition(".")[0]
        if not self.header:
            return f"`{self.path}`"
        if any(model == name for name, _ in MODELS.values()):
            return f"{model.capitalize()} `[{self.header}]`"
        return f"`[{self.header}]`"


@dataclass
class Reference:
    """Writes the page, and keeps track of the tables and the keys that it has described."""

    undescribed: list[str] = field(default_factory=list)
    used: set[str] = field(default_factory=set)
    _tables: dict[type[Section], StudyTable] = field(default_factory=dict)
    _inherited: dict[tuple[type, str], Key] = field(default_factory=dict)

    def page(self) -> str:
        """Return the whole page as Markdown."""
        model = self._entry("model")
        model_row = _row("`model`", "", "text", model.default, model.meaning)
        chapters = {
            "Every study": self._sections(StudyTable(StudySchema, ""), first_rows=[model_row])
        }
        for title, (name, schema) in MODELS.items():
            note = "The top level takes the keys of [every study](#every-study), and these:"
            chapters[title] = [note, *self._sections(StudyTable(schema, name))]
        chapters["In place of a number"] = []
        for table in StudyTable(Distribution, "distribution"), StudyTable(SeriesSource, "series"):
            heading = [f"### {table.title}", self._entry(table.path).meaning]
            chapters["In place of a number"] += heading + self._sections(table)
        blocks = [INTRODUCTION.strip(), "\n".join(f"- {_link(title)}" for title in chapters)]
        for title, sections in chapters.items():
            blocks += [f"## {title}", *sections]
        return "\n\n".join(blocks) + "\n"

    def _sections(self, table: StudyTable, first_rows: list[str] | None = None) -> list[str]:
        """Return the list of a table's keys, and then a section for each table inside it."""
        rows = ["| key | unit | takes | default | meaning |", "|---|---|---|---|---|"]
        rows += first_rows or []
        inner_tables = []
        fields = _fields(table)
        for name, info in fields.items():
            key = info.alias or name
            description = self._describe(table, name, key)
            takes = _takes(info)
            if inner := _inner_table(table, key, info):
                if inner.schema not in self._tables:
                    self._tables[inner.schema] = inner
                    inner_tables.append((inner, description.meaning))
                takes = _link(self._tables[inner.schema].title)
            meaning = description.meaning + _alternatives(_option(table, key), fields)
            default = description.default or _default(info)
            rows.append(_row(f"`{key}`", description.unit or _unit(info), takes, default, meaning))
        sections = ["\n".join(rows)]
        for inner, meaning in inner_tables:
            sections += [f"### {inner.title}", meaning, *self._sections(inner)]
        return sections

    def _describe(self, table: StudyTable, name: str, key: str) -> Key:
        """Return a key's description: its own entry, an inherited one, or that of its option."""
        path = f"{table.path}.{key}".lstrip(".")
        paths = [path]
        if table.path.count(".") == 1:
            paths.append(f"{table.path.partition('.')[0]}.*.{key}")
        entry = next((self._entry(each) for each in paths if each in KEYS), None)
        declared = (_declaring_class(table.schema, name), name)
        if entry:
            self._inherited.setdefault(declared, entry)
        entry = entry or self._inherited.get(declared, Key(""))
        if option := _option(table, key):
            unit = entry.unit or option.quantity.unit
            entry = Key(entry.meaning or option.meaning, entry.default or option.default, unit)
        if not entry.meaning:
            self.undescribed.append(path)
        return entry

    def _entry(self, path: str) -> Key:
        self.used.add(path)
        return KEYS[path]


def _fields(table: StudyTable) -> dict[str, FieldInfo]:
    """Return the fields to list. A schema has excluded fields only in order to refuse them."""
    fields = {name: info for name, info in table.schema.model_fields.items() if not info.exclude}
    if table.schema is StudySchema:  # the study's own keys read better before those of statistics
        return dict(sorted(fields.items(), key=lambda item: item[0] not in _declared(StudySchema)))
    if issubclass(table.schema, StudySchema):
        return {name: info for name, info in fields.items() if name not in StudySchema.model_fields}
    return fields


def _declared(cls: type) -> dict[str, Any]:
    """Return the annotations of a class itself, without those that it inherits."""
    return inspect.get_annotations(cls)


def _declaring_class(schema: type[Section], name: str) -> type:
    return next(cls for cls in schema.__mro__ if name in _declared(cls))


def _option(table: StudyTable, key: str) -> Option | None:
    """Return the row of the table of options that a key comes from, if there is one."""
    table_name = table.path.rpartition(".")[2]
    if table.path.startswith("horizon.") and table_name == "learning":
        table_name = "endogenous"
    info = table.schema.model_fields.get(key)
    reads = _reads(info) if info else None
    for name in f"{table_name}.{key}", key:
        option = OPTIONS.get(name)
        if option and reads and option.quantity == reads.quantity:
            return option
    return None


def _alternatives(option: Option | None, fields: dict[str, FieldInfo]) -> str:
    """Return a sentence that names the keys of the same table which an option excludes."""
    names = [name.rpartition(".")[2] for name in option.instead_of] if option else []
    quoted = [f"`{name}`" for name in names if name in fields]
    return f" It excludes {' and '.join(quoted)}." if quoted else ""


def _parts(annotation: Any) -> Iterator[Any]:
    """Yield an annotation and everything inside it, outermost first."""
    yield annotation
    for argument in get_args(annotation):
        yield from _parts(argument)


def _reads(info: FieldInfo) -> Reads | None:
    parts = [*info.metadata, *_parts(info.annotation)]
    return next((part for part in parts if isinstance(part, Reads)), None)


def _inner_table(table: StudyTable, key: str, info: FieldInfo) -> StudyTable | None:
    """Return the table that a key holds, or None if it holds a value."""
    parts = list(_parts(info.annotation))
    schemas = [part for part in parts if isinstance(part, type) and issubclass(part, Section)]
    if not schemas or Path in parts:  # a network in memory is a Section, but no user writes one
        return None
    path = f"{table.path}.{key}".lstrip(".")
    if table.path == "distribution":
        return StudyTable(schemas[0], path)
    header = f"{table.header}.{key}".lstrip(".")
    is_named = any(get_origin(part) is dict for part in parts)
    return StudyTable(schemas[0], path, f"{header}.NAME" if is_named else header)


def _unit(info: FieldInfo) -> str:
    reads = _reads(info)
    return reads.quantity.unit if reads else ""


def _takes(info: FieldInfo) -> str:
    """Return the values that a key takes, in a few words."""
    parts = list(_parts(info.annotation))
    if reads := _reads(info):
        by_name = any(get_origin(part) is dict for part in parts)
        return _numbers(reads) + ("; by name" if by_name else "")
    for part in parts:
        if get_origin(part) is Literal:
            return ", ".join(f"`{json.dumps(choice)}`" for choice in get_args(part))
        if (kind := get_origin(part) or part) in list(TYPES):
            return TYPES[kind]
    return ""


def _numbers(reads: Reads) -> str:
    """Return the range and the forms of a key that holds numbers."""
    if reads.form is Form.WORD:
        return "text"
    if reads.form is Form.SHARES:
        return "a list of shares"
    if reads.form is Form.VINTAGES:
        return f"{_range(reads.quantity)}; by build year"
    return "; ".join(filter(None, [_range(reads.quantity), FORMS.get(reads.form)]))


def _range(quantity: Quantity) -> str:
    rule = quantity.rule.removeprefix("finite and ").replace("a finite number", "any number")
    return f"{rule}, or `inf`" if quantity.infinite else rule


def _default(info: FieldInfo) -> str:
    if info.is_required():
        return "required"
    if info.default_factory or info.default in (None, ()):
        return "none"
    return f"`{json.dumps(info.default)}`"


def _link(title: str) -> str:
    anchor = re.sub(r"[^\w -]", "", title).lower().replace(" ", "-")
    return f"[{re.sub(r'^[A-Z][a-z]+ (?=`)', '', title)}](#{anchor})"


def _row(*cells: str) -> str:
    return f"| {' | '.join(cells)} |"


def main() -> None:
    reference = Reference()
    page = reference.page()
    if reference.undescribed:
        raise SystemExit(
            f"These keys have no description: {', '.join(reference.undescribed)}. Give each a "
            "meaning in sweep/vocabulary/options.py, or an entry in sweep/vocabulary/keys.py."
        )
    PAGE.write_text(page, "utf-8")


if __name__ == "__main__":
    main()
