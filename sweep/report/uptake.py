"""How often each technology is built, over the plans of a horizon study."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from sweep.plot import details
from sweep.plot.view import view_of
from sweep.report.survey import FEW_CASES, Survey
from sweep.report.tables import TextColumn, TextTable
from sweep.results.builds import build_columns
from sweep.results.components import section
from sweep.results.noise import NOISE
from sweep.results.stored import first_rows, schema_of
from sweep.results.wording import figures, listed, percents, scaled, share

_MOST_TABLE_ROWS = 40
_MOST_LEARNERS = 3  # that get a sentence
_MOST_SENTENCES = 4  # on where the plan for one of them changes
_MOST_COMPONENTS = 100_000  # rows of "plan" that are read to tell which technologies are lines


def how_often(survey: Survey) -> Iterator[str]:
    """Yield, for each ensemble, what every plan builds, what some build, and what none does."""
    if survey.manifest.cases <= FEW_CASES or not survey.builds:
        return
    includes_existing = build_columns(survey.result).includes_existing
    verb = "include" if includes_existing else "build"
    lines = _network_lines(survey)
    for where, (builds, notes) in survey.builds.items():
        shares = _is_built(builds).mean().sort_values(ascending=False, kind="stable")
        shares = shares.rename(lambda name: f"{name} lines" if name in lines else name)
        always = list(shares.index[shares == 1])
        never = list(shares.index[shares == 0])
        also = "also " if always else ""
        sometimes = [
            f"{share(part)} {also}{verb} {name}" for name, part in shares.items() if 0 < part < 1
        ]
        is_sample = any(note.startswith(details.SAMPLED) for note in notes)
        plan = "sampled plan" if is_sample else "plan"
        sentences = []
        if always:
            sentences.append(f"Every {plan}{where} {verb}s {listed(always)}.")
        if sometimes:
            plans = f"{len(builds):,} plans{'' if always else where}"
            if is_sample:
                plans = f"a sample of {plans}"
            sentences.append(f"Of {plans}, {listed(sometimes)}.")
        if not sentences and survey.is_project:  # whose sizes are all given
            continue
        if not sentences:
            sentences.append(f"No {plan}{where} builds anything new.")
        elif never:
            sentences.append(f"None builds {listed(never, word='or')}.")
        if includes_existing:
            sentences.append("That counts only what can be extended, whether new or existing.")
        yield " ".join(sentences)


def _network_lines(survey: Survey) -> set[str]:
    """Return the carriers of a network's lines, such as AC, whose names alone say little."""
    if "name" not in schema_of(survey.result, "plan").names:
        return set()
    plan = first_rows(survey.result, "plan", _MOST_COMPONENTS, ["technology", "kind"]).to_pandas()
    is_line = (plan["kind"] == "line").groupby(plan["technology"]).all()
    return set(is_line.index[is_line])


def _is_built(builds: pd.DataFrame) -> pd.DataFrame:
    """Return whether each case builds any power or any energy capacity of each technology."""
    return (builds > 0).T.groupby(level=1).any().T


def tables(survey: Survey) -> Iterator[TextTable]:
    """Yield a few plans side by side; or how often each technology is built, and how much."""
    for where, (builds, notes) in survey.builds.items():
        yield _table(survey, where, builds, notes)


def _table(survey: Survey, where: str, builds: pd.DataFrame, notes: list[str]) -> TextTable:
    few = not survey.random and survey.manifest.cases <= FEW_CASES
    power = builds["power"]
    # A technology that is never built keeps one row, so that the reader sees that.
    unbuilt = ~_is_built(builds).any()
    zero_rows = [size == "power" and unbuilt[name] for size, name in builds.columns]
    builds = builds.loc[:, (builds > 0).any() | np.array(zero_rows)]
    weights = (power if few else _is_built(builds)).mean()
    every_key = sorted(builds, key=lambda key: (-weights[key[1]], key[1], key[0] != "power"))
    keys = every_key[:_MOST_TABLE_ROWS]

    names = []
    values = []
    for size, technology in keys:
        column = builds[size, technology]
        factor, unit = scaled("MW" if size == "power" else "MWh", builds[size])
        names.append(f"{technology}{'' if size == 'power' else ', energy'} ({unit})")
        values += list((column if few else column.quantile([0.05, 0.5, 0.95])) / factor)
    cells = figures(values, 3)
    columns = [TextColumn("Technology", names)]
    if few:
        title = "What each plan builds"
        headings = [survey.describe(case) for case in builds.index]
    else:
        title = f"How often each technology is built{where}, and how much"
        headings = ["5%", "Median", "95%"]
        shares = [(builds[key] > 0).mean() for key in keys]
        columns.append(TextColumn("Built in", percents(shares), True))
    for k, words in enumerate(headings):
        columns.append(TextColumn(words[:1].upper() + words[1:], cells[k :: len(headings)], True))

    remarks = ["New capacity, summed over all years and nodes.", *notes]
    if build_columns(survey.result).includes_existing:
        remarks[0] = "The whole size of what can be extended, new and existing, over all nodes."
    if len(keys) < len(every_key):
        remarks.append(f"Shows the first {len(keys)} of {len(every_key):,} rows.")
    if survey.carriers:
        remarks.append(details.BY_INPUT)
    return TextTable(title, columns, " ".join(remarks))


def learners(survey: Survey) -> list[str]:
    """Return the technologies whose costs fall with the plan's own builds."""
    if survey.manifest.model != "horizon":
        return []
    studies = [each.study for each in survey.manifest.scenarios.values() or [survey.manifest]]
    kinds = ("technologies", "storage", "converters")
    groups = [section(study, kind) for study in studies for kind in kinds]
    names = [name for group in groups for name in group if section(group, name, "learning")]
    return list(dict.fromkeys(names))


def of_learners(survey: Survey) -> Iterator[str]:
    """Yield in which cases the technologies that learn are built."""
    if not survey.has_rows or survey.method or survey.manifest.cases <= FEW_CASES:
        return
    for name in learners(survey)[:_MOST_LEARNERS]:
        if f"{name}_built" not in survey.outputs:
            continue
        tipping_points = _tipping_points(survey, name)
        if tipping_points or survey.builds:  # then ``how_often`` covers every technology
            yield from tipping_points
            continue
        built = answered = 0
        for _, values in survey.column(f"{name}_built"):
            built += int((values > NOISE).sum())
            answered += int(np.isfinite(values).sum())
        yield f"The plan builds {name}, which learns, in {share(built / answered)} of the cases."


def _tipping_points(survey: Survey, name: str) -> list[str]:
    """Return from where on a small grid's longest axis a technology is built, if that is simple."""
    sizes = survey.manifest.dimensions
    if survey.random or survey.named_axes or survey.table_rows > 1:
        return []
    if len(survey.axes) not in (1, 2):
        return []
    *others, axis = sorted(survey.axes, key=lambda axis: sizes[axis])
    if any(sizes[other] > _MOST_SENTENCES for other in others):
        return []
    view = view_of(survey.result, f"{name}_built", None).cut({a: sizes[a] for a in (*others, axis)})
    where_built = []
    where_never = []
    for label, _, values in view.series(others[0] if others else None):
        built = values > NOISE
        if np.isnan(values).any() or np.diff(built).sum() > 1:
            return []
        start = f"With {label}, the plan" if label else "The plan"
        if not built.any():
            where_never.append(f"{start} never builds {name}.")
        elif built.all():
            where_built.append(f"{start} always builds {name}.")
        else:
            edge = survey.amount(axis, view.index(axis)[built][-1 if built[0] else 0], 6)
            side = "or less" if built[0] else "or more"
            where_built.append(f"{start} builds {name} if {survey.title(axis)} is {edge} {side}.")
    return where_built + where_never
