"""Shows a result in brief, as text for a terminal or as HTML for a notebook."""

import shutil
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass
from html import escape
from math import isfinite, isnan, nan
from typing import Any

from sweep.errors import printable
from sweep.results import caveats, decided, shown, solved
from sweep.results.manifest import Manifest
from sweep.results.noise import denoised
from sweep.results.stored import StoredResult, first_rows, manifest_of, schema_of, stale_report
from sweep.results.wording import amount, figures, percents, quantile_levels, scaled
from sweep.vocabulary import THRESHOLDS

_MOST_ROWS = 24  # of a table, so that it fits on a screen
_MOST_OUTPUTS = 12
_MOST_RANKED = 10_000  # rows of indices that are read, to rank the inputs of the first groups
_NARROWEST = 40  # characters in a line
_GAP = "  "
_SHARES = ("first_order", "total_order")
_EFFECTS = ("mu_star", "sigma", "output_low", "output_high", "swing")
_RANKED_BY = ("swing", "total_order", "mu_star")
_PLAIN = str.maketrans({"−": "-", "–": "-", "∞": "inf", "₂": "2"})  # a console may lack these

Rows = list[dict[str, Any]]


@dataclass(frozen=True)
class _PrintedColumn:
    name: str
    cells: list[str]
    unit: str = ""
    numeric: bool = True


@dataclass(frozen=True)
class _PrintedTable:
    title: str
    keys: list[_PrintedColumn]  # which name a row, and are repeated if the table has to be folded
    columns: list[_PrintedColumn]
    remarks: list[str]


def as_text(result: StoredResult) -> str:
    """Return the result as text that fits the terminal's width."""
    width = max(_NARROWEST, shutil.get_terminal_size().columns)

    def wrapped(*texts: str) -> list[str]:
        options: dict[str, Any] = {"subsequent_indent": _GAP, "break_on_hyphens": False}
        return [
            line for text in texts for line in textwrap.wrap(_for_console(text), width, **options)
        ]

    parts = [wrapped(headline(manifest_of(result))), wrapped(solved.answer(result))]
    parts += [wrapped(*paragraph) for paragraph in decided.in_brief(result)]
    for table in _tables(result):
        parts.append([*wrapped(table.title), *_folded(table, width), *wrapped(*table.remarks)])
    parts.append(wrapped(*_footnotes(result)))
    return "\n\n".join("\n".join(lines) for lines in parts if lines)


def as_html(result: StoredResult) -> str:
    """Return the result as an HTML fragment for a notebook."""
    parts = [f"<p><strong>{escape(headline(manifest_of(result)))}</strong></p>"]
    paragraphs = [solved.answer(result), *map(" ".join, decided.in_brief(result))]
    parts += [f"<p>{escape(text)}</p>" for text in paragraphs if text]
    for table in _tables(result):
        columns = [*table.keys, *table.columns]
        head = "".join(f"<th>{escape(c.name)}<br>{escape(c.unit)}</th>" for c in columns)
        body = "".join(
            f"<tr>{''.join(f'<td>{escape(cell)}</td>' for cell in row)}</tr>"
            for row in zip(*(column.cells for column in columns), strict=True)
        )
        parts.append(f"<p>{escape(table.title)}</p>")
        if body:
            parts.append(f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>")
        parts += map(_small_print, table.remarks)
    parts += map(_small_print, _footnotes(result))
    return f"<div>{''.join(parts)}</div>"


def _small_print(text: str) -> str:
    return f"<p><small>{escape(text)}</small></p>"


def headline(manifest: Manifest) -> str:
    """Return a line such as "plant: 600 cases (3 rate × 200 sample): 598 ok, 2 no_root"."""
    title = manifest.study.get("title") or manifest.model
    text = f"{title}{'' if title.endswith('?') else ':'} {manifest.cases:,} "
    text += "case" if manifest.cases == 1 else "cases"
    if manifest.dimensions:
        text += f" ({' × '.join(f'{n:,} {name}' for name, n in manifest.dimensions.items())})"
    if manifest.statuses:
        text += f": {', '.join(f'{n:,} {status}' for status, n in manifest.statuses.items())}"
    return text


def _tables(result: StoredResult) -> Iterator[_PrintedTable]:
    """Yield the tables to print: the cases or their statistics, and then any sensitivities."""
    if not result.complete:
        return
    listed = _lists_cases(result)
    outputs = solved.telling_outputs(manifest_of(result))[:_MOST_OUTPUTS]
    if "accuracy" in result.tables:  # of a bounded ensemble, whose note says how it was solved
        outputs = [name for name in outputs if name not in ("gap", "solved")] or outputs
    if listed:
        yield _cases(result)
    if not listed or manifest_of(result).study.get("quantiles"):
        yield from (_statistics(result, name) for name in outputs)
    if "sensitivity" in result.tables:
        yield from (_drivers(result, name) for name in outputs)


def _lists_cases(result: StoredResult) -> bool:
    """Return whether the cases are few and fixed, and so are printed one by one."""
    manifest = manifest_of(result)
    return manifest.cases <= _MOST_ROWS and "cases" in result.tables and not manifest.random_inputs


def _column(name: str, unit: str, values: list[Any], digits: int = 5) -> _PrintedColumn:
    """Format a column. Its floats share one scale and one number of decimals."""
    if not all(isinstance(value, float) for value in values):
        cells = ["" if value is None else str(value) for value in values]
        return _PrintedColumn(name, cells, numeric=all(isinstance(value, int) for value in values))
    factor, words = scaled(unit, values)
    return _PrintedColumn(name, figures([v / factor for v in values], digits, unit), words)


def _cases(result: StoredResult) -> _PrintedTable:
    """Return a table with a row for each case."""
    manifest = manifest_of(result)
    rows = shown.shown_cases(result)
    outputs = shown.case_columns(result)
    units = result.units | outputs
    technology = ["technology"] if manifest.technologies else []
    keys = [*manifest.labels, *technology, *manifest.axes]
    others = [name for name in (*manifest.inputs, *outputs) if name not in keys]
    if any(row["status"] != "ok" for row in rows):
        others.append("status")
    columns = [
        _column(name, units.get(name, ""), [row[name] for row in rows], 6)
        for name in (*keys, *others)
    ]
    return _PrintedTable("Cases", columns[: len(keys)], columns[len(keys) :], [])


def _key_columns(result: StoredResult, rows: Rows, first_figure: str) -> list[_PrintedColumn]:
    """Return the columns before ``first_figure``, which say what each row of statistics is for."""
    names = list(rows[0])
    keys = names[1 : names.index(first_figure)]
    labels = shown.label_columns(result, "summary")
    if "row" in keys and (words := shown.row_names(result)):
        keys = [key for key in keys if key not in labels]
        rows = [row | {"row": words[row["row"]]} for row in rows]
    return [_column(k, result.units.get(k, ""), [row[k] for row in rows], 6) for k in keys]


def _in_one_unit(
    result: StoredResult, rows: Rows, names: list[str]
) -> tuple[list[_PrintedColumn], str]:
    """Format columns of one output in a common scale. Return them, and the unit for a title."""
    unit = result.units.get(rows[0]["output"], "")
    block = _column("", unit, [row[name] for name in names for row in rows], 4)
    cells = (
        block.cells[start : start + len(rows)] for start in range(0, len(block.cells), len(rows))
    )
    return list(map(_PrintedColumn, names, cells)), f" ({block.unit})" if block.unit else ""


def _statistics(result: StoredResult, name: str) -> _PrintedTable:
    """Return the table of one output's statistics."""
    summary = first_rows(result, "summary", _MOST_ROWS + 1, where={"output": name}).to_pylist()
    rows = [caveats.as_shown(denoised(manifest_of(result), row)) for row in summary[:_MOST_ROWS]]
    rows = caveats.present(manifest_of(result), rows) or rows
    if len(summary) == len(result.technologies):  # a ranking: the lowest median first
        rows.sort(key=lambda row: (isnan(row["p50"]), row["p50"]))
    limit = rows[0].get("threshold", nan)
    spread = ["mean", "std", "min", *quantile_levels(rows[0]), "max"]
    columns, unit = _in_one_unit(result, rows, ["p50"] if _has_one_case_each(rows) else spread)
    chances = {"cheapest_share": "cheapest"}
    if isfinite(limit):
        text = amount(limit, result.units.get(name, ""), 6).partition(" per ")[0]
        sides = ("below",) if THRESHOLDS.get(name) == limit else ("below", "above")
        chances = {f"probability_{side}": f"{side} {text}" for side in sides} | chances
    for key, words in chances.items():
        if not all(isnan(row.get(key, nan)) for row in rows):
            columns.append(_PrintedColumn(words, percents([row[key] for row in rows])))
    if len(rows) > 1 and any(row["failed"] for row in rows):
        columns.append(_PrintedColumn("failed", [f"{row['failed']:,}" for row in rows]))
    remarks = caveats.of_statistics(rows) + _cut_remark(summary)
    title = f"{shown.shown_name(result, name)}{unit}"
    return _PrintedTable(title, _key_columns(result, rows, "count"), columns, remarks)


def _has_one_case_each(rows: Rows) -> bool:
    return all(row["count"] + row["failed"] == 1 for row in rows)


def _cut_remark(rows: Rows) -> list[str]:
    return [f"Shows the first {_MOST_ROWS} rows."] if len(rows) > _MOST_ROWS else []


def _drivers(result: StoredResult, name: str) -> _PrintedTable:
    """Return the table of one output's sensitivities, with the strongest of each group first."""
    indices = first_rows(result, "sensitivity", _MOST_RANKED, where={"output": name}).to_pylist()
    summary_columns = schema_of(result, "summary").names
    inputs = len({row["input"] for row in indices})
    measures = [key for key in (*_SHARES, *_EFFECTS) if key in indices[0]]
    rank = next(key for key in _RANKED_BY if key in measures)
    remarks = []
    for number, row in enumerate(indices):
        row["_group"] = number // inputs
        if caveats.is_withheld(row, summary_columns):
            row |= dict.fromkeys(measures, nan)
            remarks = ["Partial indices are withheld: see the note."]
    indices.sort(
        key=lambda row: (row["_group"], isnan(row[rank]), 0 if isnan(row[rank]) else -row[rank])
    )
    rows = indices[:_MOST_ROWS]
    if rank in _SHARES:
        unit = " (share of its variance)"
        columns = [
            _PrintedColumn(key, percents([row[key] for row in rows], False)) for key in measures
        ]
    else:
        columns, unit = _in_one_unit(result, rows, measures)
    if any(row["status"] != "ok" for row in rows):
        if any(row.get("failed") for row in rows):
            columns.append(_PrintedColumn("failed", [f"{row['failed']:,}" for row in rows]))
        columns.append(_column("status", "", [row["status"] for row in rows]))
    if any(row["status"] == "partial" and not isnan(row[rank]) for row in rows):
        remarks.append("A partial figure leaves out the failed samples: it is for cases that work.")
    keys = [
        *_key_columns(result, rows, "input"),
        _column("input", "", [row["input"] for row in rows]),
    ]
    title = f"Sensitivity of {shown.shown_name(result, name)}{unit}"
    return _PrintedTable(title, keys, columns, remarks + _cut_remark(indices))


def _footnotes(result: StoredResult) -> Iterator[str]:
    if not result.complete:
        yield "This result is incomplete: it holds only some of its cases."
    else:
        if len(result.outputs) > _MOST_OUTPUTS and not _lists_cases(result):
            yield f"Shows {_MOST_OUTPUTS} of the {len(result.outputs):,} outputs."
        if manifest_of(result).row_tables and "reason" in schema_of(result).names:
            yield from _first_reason(result)
    yield from (f"Run with --set {each}" for each in manifest_of(result).overrides)
    yield from filter(None, [shown.cap_sentence(result), stale_report(result)])
    yield from (f"Note: {note}" for note in result.notes)


def _first_reason(result: StoredResult) -> Iterator[str]:
    """Yield the reason of the first failed case that has one."""
    failures = [status for status in manifest_of(result).statuses if status != "ok"]
    if failures:
        for batch in result.batches(
            columns=["case", "status", "reason"], where={"status": failures}
        ):
            for row in batch.drop_null()[:1].to_pylist():
                yield f"Case {row['case']} is {row['status']}: {row['reason']}"
                return


def _for_console(text: str) -> str:
    return printable(text).translate(_PLAIN)


def _folded(table: _PrintedTable, width: int) -> Iterator[str]:
    """Yield a table's lines. Columns that do not fit go below the others, beside the same keys."""
    has_units = any(column.unit for column in (*table.keys, *table.columns))

    def padded(column: _PrintedColumn) -> list[str]:
        heading = [column.name, column.unit] if has_units else [column.name]
        cells = [_for_console(cell) for cell in (*heading, *column.cells)]
        most = width // 2 - len(_GAP)
        cells = [cell if len(cell) <= most else f"{cell[: most - 3]}..." for cell in cells]
        pad = str.rjust if column.numeric else str.ljust
        size = max(map(len, cells))
        return [pad(cell, size) for cell in cells]

    def length(columns: list[list[str]]) -> int:
        return sum(len(cells[0]) + len(_GAP) for cells in columns) - len(_GAP)

    keys, rest = list(map(padded, table.keys)), list(map(padded, table.columns))
    if any(length([*keys, cells]) > width for cells in rest):
        # The keys are too wide to repeat, so the rows are numbered instead.
        numbers = [str(n + 1) for n in range(len(table.columns[0].cells))]
        keys, rest = [padded(_PrintedColumn("#", numbers))], keys + rest
    blocks = [keys]
    for cells in rest:
        if length([*blocks[-1], cells]) > width:
            blocks.append(keys)
        blocks[-1] = [*blocks[-1], cells]
    for number, block in enumerate(blocks):
        if number:
            yield ""
        yield from (_GAP.join(row).rstrip() for row in zip(*block, strict=True))
