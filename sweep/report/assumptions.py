"""The study's inputs in words and with units, those from its files included."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from sweep.models import MODELS, model_module
from sweep.report.input_words import as_written, phrase
from sweep.report.limit_words import limit_lines, limit_table
from sweep.report.tables import TextColumn, TextTable
from sweep.resolver import INNER_TABLES
from sweep.results.components import section, with_years_joined
from sweep.results.manifest import Manifest, in_currency
from sweep.results.wording import title
from sweep.spec.families import FAMILIES
from sweep.spec.schema import StudySchema
from sweep.vocabulary import OPTIONS

Path = tuple[str, ...]
Tables = dict[tuple[str, str], list["CardLine"]]  # by title and kind

_GROUPS = {"technologies": "technology", "storage": "storage", "nodes": "node", "lines": "line"}
_GROUPS |= {"carriers": "carrier", "converters": "converter", "markets": "market"}
_GROUPS |= {"limits": "limit", "reserves": "reserve", "flexibility": "flexible demand"}
_GROUPS |= {"contracts": "contract"}
_SHOWN_ELSEWHERE = ("model", "title", "outputs", "inputs", "shared", "seed", *_GROUPS)
_MOST_CARDS = 60  # on the page; a workbook has them all
_MOST_LINES = 80  # on a card
_METHODS = {
    ("sampler", "sobol"): "scrambled Sobol sequence",
    ("sampler", "lhs"): "Latin hypercube",
    ("sensitivity", "sobol"): "Sobol indices",
    ("sensitivity", "morris"): "Morris screening",
    ("sensitivity", "swings"): "one input at a time",
    ("store", "summary"): "statistics only, no rows",
}


@dataclass(frozen=True)
class CardLine:
    """One input on a card, in words."""

    name: str
    value: str
    from_file: bool = False
    drawn: str = ""  # once, or each year

    @property
    def with_draw(self) -> str:
        return f"{self.value}; {self.drawn}" if self.drawn else self.value


@dataclass(frozen=True)
class Card:
    """One table of the study, such as a technology, as the section "Assumptions" shows it."""

    title: str
    kind: str
    lines: list[CardLine]


def all_cards(manifest: Manifest) -> list[Card]:
    """Return the cards that all scenarios share, and then each scenario's differences."""
    scenarios = _by_scenario(manifest)
    every_card = _common(scenarios)
    for name, tables in zip(manifest.scenarios, scenarios, strict=False):
        for head, lines in tables.items():
            differing = [line for line in lines if not _in_all(scenarios, head, line)]
            every_card.append(Card(f"{head[0]}, in scenario {name}", head[1], differing))
    return [card for card in every_card if card.lines]


def cards(manifest: Manifest, notes: list[str]) -> list[Card]:
    """Return the cards that all scenarios share, as far as they fit on a page."""
    *tables, method = _common(_by_scenario(manifest))
    tables = [card for card in tables if card.lines]
    if len(tables) > _MOST_CARDS:
        notes.append(f"Assumptions shows the first {_MOST_CARDS} of {len(tables):,} tables.")
    return [_shortened(card) for card in (*tables[:_MOST_CARDS], method) if card.lines]


def _common(scenarios: list[Tables]) -> list[Card]:
    """Return a card for each table, with the lines that are the same in all the scenarios."""
    return [
        Card(*head, [line for line in lines if _in_all(scenarios[1:], head, line)])
        for head, lines in scenarios[0].items()
    ]


def _in_all(scenarios: list[Tables], head: tuple[str, str], line: CardLine) -> bool:
    return all(line in tables.get(head, ()) for tables in scenarios)


def changes(manifest: Manifest) -> TextTable | None:
    """Return a table of the inputs that differ between the scenarios, or None if none does."""
    scenarios = [
        {
            (head, line.name): f"{line.with_draw} †" if line.from_file else line.with_draw
            for head, lines in tables.items()
            for line in lines
        }
        for tables in _by_scenario(manifest)
    ]
    keys = dict.fromkeys(key for values in scenarios for key in values)
    differing = [key for key in keys if len({values.get(key) for values in scenarios}) > 1]
    if not differing:
        return None
    rows = differing[:_MOST_LINES]
    names = [f"{owner}: {name}" if kind else name for (owner, kind), name in rows]
    columns = [
        TextColumn(name, [values.get(key, "–") for key in rows])
        for name, values in zip(manifest.scenarios, scenarios, strict=True)
    ]
    remark = "All else, below, is the same in each, and so are the draws."
    if len(rows) < len(differing):
        remark = f"Shows the first {len(rows)} of {len(differing):,} differences. {remark}"
    return TextTable("What the scenarios change", [TextColumn("Input", names), *columns], remark)


def has_file_values(manifest: Manifest) -> bool:
    """Return whether any scenario has a value from a cost table or a time series."""
    return any(_file_values(manifest.of_scenario(name)) for name in manifest.scenarios or [""])


def _file_values(manifest: Manifest) -> dict[str, Any]:
    """Return the values from files, without what ``limit_table`` reads of a network's limits."""
    return {k: v for k, v in manifest.assumptions.items() if not k.startswith("limits.")}


def _by_scenario(manifest: Manifest) -> list[Tables]:
    return [_tables(manifest.of_scenario(name)) for name in manifest.scenarios or [""]]


def _tables(manifest: Manifest) -> Tables:
    """Return the lines of one scenario's shared values, inputs, components and method."""
    study = manifest.study
    unclaimed = _file_values(manifest)
    owners: list[tuple[str, str, Path]] = [("Inputs", "", ("inputs",))]
    owners += [(n, kind, (g, n)) for g, kind in _GROUPS.items() for n in section(study, g)]
    from_files: dict[Path, list[CardLine]] = {path: [] for *_, path in owners}
    # A name may hold a dot, so a key belongs to the longest name that it starts with.
    for path in sorted(from_files, key=lambda path: -len(path[-1])):
        prefix = f"{'.'.join(path)}."
        values = {
            k[len(prefix) :]: unclaimed.pop(k) for k in list(unclaimed) if k.startswith(prefix)
        }
        from_files[path] = list(_from_files(values, manifest))
    tables = {("Shared values", ""): list(_shared(manifest))}
    for name, kind, path in owners:
        if kind == "limit":
            tables[name, kind] = _limit(manifest, name)
        else:
            lines = _lines(section(study, *path), path, manifest)
            tables[name, kind] = [*lines, *from_files[path]]
    return tables | {("Method", ""): [*_method(manifest), *_from_files(unclaimed, manifest)]}


def _limit(manifest: Manifest, name: str) -> list[CardLine]:
    """Return the lines that state a limit, with how often its bound is drawn."""
    table = limit_table(manifest, name)
    *lines, bound = limit_lines(table, manifest.currency)
    drawn = _drawn(table.get("bound"), manifest)
    return [*(CardLine(*line) for line in lines), CardLine(*bound, drawn=drawn)]


def _shared(manifest: Manifest) -> Iterator[CardLine]:
    for name, node in section(manifest.study, "shared").items():
        yield CardLine(
            name, phrase(node, manifest.units.get(name, "")), drawn=_drawn(node, manifest)
        )


def _drawn(node: Any, manifest: Manifest) -> str:
    """Return how often an input is drawn, or "" if it is not random."""
    if not isinstance(node, dict) or manifest.model not in MODELS:
        return ""
    if node.get("each_year"):
        memory = node.get("persistence")
        return "drawn anew each year" + (f", with persistence {memory:g}" if memory else "")
    if any(_drawn(point, manifest) for point in section(node, "by_year").values()):
        return "each drawn once"
    once = "drawn once for the life" if manifest.model == "plant" else "drawn once for all years"
    return once if node.keys() & FAMILIES else ""


def _shortened(card: Card) -> Card:
    if (more := len(card.lines) - _MOST_LINES) <= 0:
        return card
    return Card(card.title, card.kind, [*card.lines[:_MOST_LINES], CardLine("…", f"{more:,} more")])


def _lines(
    table: Mapping[str, Any], path: Path, manifest: Manifest, prefix: str = ""
) -> Iterator[CardLine]:
    """Yield a line for each key of the table at ``path``. ``prefix`` starts the name of each."""
    model = manifest.model
    for key, node in table.items():
        here = (*path, key)
        if model not in MODELS:  # a user's function: the names are theirs, and there are no units
            yield CardLine(key, phrase(node, ""))
        elif key in _GROUPS and isinstance(node, dict):
            for name in node:
                yield from _lines(section(node, name), (*here, name), manifest, f"{name} ")
        elif key == "to" and isinstance(node, dict):  # a converter's efficiencies
            for carrier, value in node.items():
                yield CardLine(
                    f"{prefix}{'to' if prefix else 'To'} {carrier}", phrase(value, "MWh/MWh")
                )
        elif key == "generation_share" and isinstance(node, dict):
            for technology, value in node.items():
                yield CardLine(f"Share of {technology} generation", phrase(value, "fraction"))
        elif key in INNER_TABLES and isinstance(node, dict):
            yield from _lines(node, here, manifest, f"{prefix}{key.replace('_', ' ')}: ")
        else:
            inner = "endogenous" if (model, path[-1]) == ("horizon", "learning") else path[-1]
            unit = _unit(f"{path[0]}.{key}") or _unit(key)  # as in flexibility.share
            if prefix.endswith(": "):  # a key of an inner table, such as loan.rate
                unit = _unit(f"{inner}.{key}") or _unit(inner)
            if key.endswith("experience") and table.get("counts") == "capacity_years":
                unit = "MW-years"
            name = key if path[-1] in INNER_TABLES else title(key, "known").replace("_", " ")
            node = {"by_year": node} if key == "existing" else node
            text = prefix + name
            yield CardLine(
                text if prefix else text[:1].upper() + text[1:],
                phrase(node, in_currency(unit, manifest.currency)),
                drawn=_drawn(node, manifest),
            )


def _unit(name: str) -> str:
    return OPTIONS[name].quantity.unit if name in OPTIONS else ""


def _from_files(values: Mapping[str, Any], manifest: Manifest) -> Iterator[CardLine]:
    """Yield a line for each value that came from a cost table or a time series."""
    for key, node in with_years_joined(values).items():
        *owner, name = key.split(".")
        unit = in_currency(_unit(name), manifest.currency)
        if name == "running_share":  # worked out from the prices, and so not an option
            unit = "fraction"
        words = " ".join([*owner[-1:], title(name, unit, capital=not owner)])
        yield CardLine(words, phrase(node, unit), from_file=True)


def _method(manifest: Manifest) -> Iterator[CardLine]:
    """Yield a line for each top-level key that is not at its default."""
    known = manifest.model in MODELS
    schema = model_module(manifest.model, "schema").Schema if known else StudySchema
    fields = schema.suiting(manifest.study).model_fields
    for key, node in manifest.study.items():
        default = fields[key].get_default(call_default_factory=True) if key in fields else None
        usual = node == (list(default) if isinstance(default, tuple) else default)
        sampled = key == "sampler" and manifest.dimensions.get("sample", 1) > 1
        if key not in _SHOWN_ELSEWHERE and (sampled or not usual):
            yield CardLine(key.replace("_", " ").capitalize(), _setting(key, node))


def _setting(key: str, node: Any) -> str:
    """Return the value of a top-level key in words."""
    match key, node:
        case ("years", {"first": first, "last": last}) | ("window", {"from": first, "to": last}):
            return str(first) if first == last else f"{first} to {last}"
        case _, str() if (key, node) in _METHODS:
            return _METHODS[key, node]
        case "solve", {"input": name, "output": output, "equals": target, **rest}:
            within = "".join(f", between {as_written(ends)}" for ends in rest.values())
            return f"{name}{within}, so that {output} equals {phrase(target, '')}"
        case "samples", int():
            return f"{node:,}"
        case "groups", dict():
            return "; ".join(f"{name}: {as_written(members)}" for name, members in node.items())
        case "correlations", [*pairs] if all(isinstance(p, list) and len(p) == 3 for p in pairs):
            return "; ".join(f"{a} and {b}: {rank}" for a, b, rank in pairs)
    return as_written(node)
