"""Show the benchmarks' results: in the terminal, in docs/performance.md, and in the README.

Only the terminal shows the targets. ``python -m benchmarks.table`` copies the published figures
to the README again, and measures nothing.

A row is the ``data`` of a ``Row`` in conftest.py.
"""

import os
import platform
from datetime import date
from importlib.metadata import version
from pathlib import Path

from sweep.kernels.compiler.machine_code import processor_name

ROOT = Path(__file__).resolve().parents[1]
STUDIES = ROOT / "tests" / "studies"
PAGE = ROOT / "docs" / "performance.md"
README = ROOT / "README.md"
BEGIN = "<!-- written by make bench -->"
END = "<!-- end of what make bench writes -->"
LIBRARIES = (
    "numpy numba scipy highspy xarray dask pandas pyarrow "
    "numexpr jax pyxirr numpy-financial SALib pypsa linopy"
)
# The README's rows: each job in a newcomer's words, with the benchmarks that measure it.
HEADLINES = {
    "A million hourly years with storage, each proven within 0.5%": [
        "bounded",
        "bounded, PyPSA",
    ],
    "A year of hours with a battery and a hydrogen store": [
        "clean year",
        "clean year, general solvers",
    ],
    "A PyPSA network of five Italian regions for a year": ["eur-5-year.nc"],
    "20,000 fifty-year plans, written to Parquet": ["ensemble"],
    "The equity IRR of a million plants with a loan": ["equity"],
    "The LCOE on a grid of 100 million cells": ["grid"],
    "Sobol indices of 8 inputs, with intervals": ["Sobol"],
}


def duration(seconds):
    if seconds >= 36_000:
        return f"{figure(seconds / 3600)} hours"
    return f"{seconds * 1000:.3g} ms" if seconds < 0.9995 else f"{figure(seconds)} s"


def figure(value):
    """Return a number as text, with about three significant digits."""
    if value >= 10_000:  # rounded down, as it may follow "over"
        step = 10 ** (len(str(int(value))) - 3)
        return f"{value // step * step:,.0f}"
    if value >= 99.5:
        return f"{value:,.0f}"
    return f"{value:.3g}" if value >= 1 else f"{value:.2f}"


def against(row, peer):
    """Return two texts: the peer's name with its time, and the ratio of that time to ours."""
    over = "over " if peer["cut_off"] else ""
    ratio = figure(peer["seconds"] / row["ours"])
    return f"{peer['name']}: {over}{duration(peer['seconds'])}", f"{over}{ratio}×"


def fastest(row):
    """Return the fastest of the peers that do the same job, or None if there is none."""
    judged = [peer for peer in row["others"] if peer["judged"]]
    return min(judged, key=lambda peer: peer["seconds"], default=None)


def also_measured(row):
    """Return a text for each peer other than the fastest, followed by the row's notes."""
    peers = [peer for peer in row["others"] if peer is not fastest(row)]
    return ["{} ({})".format(*against(row, peer)) for peer in peers] + row["notes"]


def verdict(row):
    """Return the row as the terminal shows it, saying whether each target is met."""
    parts = [f"{row['name']}: {duration(row['ours'])}"]
    if peer := fastest(row):
        parts.append("{1} against {0}".format(*against(row, peer)))
        # A peer that was stopped might have taken long enough to meet the target.
        unmet = "not shown" if peer["cut_off"] else "missed"
        for kind in ("target", "goal"):
            if row[kind]:
                met = peer["seconds"] >= row[kind] * row["ours"]
                parts.append(f"{kind} {figure(row[kind])}× {'met' if met else unmet}")
    return "\n    ".join(["; ".join(parts + row["aims"]), *also_measured(row)])


def line(row):
    """Return the row as a line of the table in docs/performance.md."""
    peer = fastest(row)
    peer_time, ratio = against(row, peer) if peer else ("", "")
    cells = [row["name"], row["job"], duration(row["ours"]), peer_time, ratio and f"**{ratio}**"]
    return f"| {' | '.join([*cells, '<br>'.join(also_measured(row)), machine()])} |"


def machine():
    """Return the number and the kind of the cores. Rows may come from different machines."""
    return f"{os.cpu_count()} × {processor_name()}"


def setting():
    """Return the date, the system and the libraries' versions, as the end of a sentence."""
    versions = ", ".join(f"{name} {version(name)}" for name in LIBRARIES.split())
    return f"{date.today()} on {platform.system()}, Python {platform.python_version()}, {versions}."


def published(page):
    """Return the lines of a page's table, header included, by their first cell."""
    table = page.read_text("utf-8").split(BEGIN)[1].split(END)[0]
    lines = [text for text in table.splitlines() if text.startswith("|")]
    return {text.removeprefix("| ").split(" | ")[0]: text for text in lines}


def replace_table(page, lines):
    """Put these lines between the page's two markers."""
    before, rest = page.read_text("utf-8").split(BEGIN)
    after = rest.split(END)[1]
    page.write_text(before + "\n".join([BEGIN, *lines, END]) + after, "utf-8")


def publish(rows, page=PAGE):
    """Replace these rows where they stand, and add new ones at the end. The others stay."""
    lines = published(page) | {row["name"]: line(row) for row in rows}
    replace_table(page, [f"Last measured {setting()}", "", *lines.values()])


def write_headlines(page=PAGE, readme=README):
    """Rewrite the README's table from the figures that are published on the page."""
    table = published(page)
    lines = ["| job | our time | the peer and its time | ratio |", "|---|--:|---|--:|"]
    for job, benchmarks in HEADLINES.items():
        # The cells of each benchmark that hold our time, the fastest peer and the ratio.
        figures = [table[name].split(" | ")[2:5] for name in benchmarks]
        cells = ["<br>".join(column) for column in zip(*figures, strict=True)]
        lines.append(f"| {' | '.join([job, *cells])} |")
    replace_table(readme, lines)


if __name__ == "__main__":
    write_headlines()
