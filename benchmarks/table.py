"""Writes the rows that the benchmarks left in .benchmarks/ into docs/performance.md."""

import json
import os
import platform
import re
from importlib.metadata import version
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ROWS = ROOT / ".benchmarks" / "rows"
PAGE = ROOT / "docs" / "performance.md"
BEGIN, END = "<!-- written by make bench -->", "<!-- end of what make bench writes -->"
FIRST = ("grid", "sampled", "irr", "roi", "sobol", "ensemble", "hourly", "decades", "start")
LIBRARIES = (
    "numpy numba scipy highspy xarray dask pandas pyarrow "
    "numexpr jax pyxirr numpy-financial SALib pypsa linopy"
)


def duration(seconds):
    return f"{seconds * 1000:.3g} ms" if seconds < 0.9995 else f"{figure(seconds)} s"


def figure(value):
    return f"{value:,.0f}" if value >= 99.5 else f"{value:.3g}" if value >= 1 else f"{value:.2f}"


def against(row, other):
    over = "over " if other["cut_off"] else ""
    ratio = figure(other["seconds"] / row["ours"])
    return f"{other['name']}: {over}{duration(other['seconds'])}", f"{over}{ratio}×"


def line(row):
    judged = [other for other in row["others"] if other["judged"]]
    best = min(judged, key=lambda other: other["seconds"], default=None)
    peer, ratio = against(row, best) if best else ("", "")

    def aim(value):
        if not (value and best):
            return ""
        short = "not shown" if best["cut_off"] else "missed"
        return f"{figure(value)}× {'met' if best['seconds'] >= value * row['ours'] else short}"

    rest = ["{} ({})".format(*against(row, other)) for other in row["others"] if other is not best]
    cells = [row["name"], row["job"], duration(row["ours"]), peer, ratio and f"**{ratio}**"]
    cells += [aim(row["target"]), aim(row["goal"]), "<br>".join(rest + row["notes"])]
    return f"| {' | '.join(cells)} |"


def machine():
    info = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    vectors = ", AVX-512" if found and "avx512f" in info.read_text() else ""
    name = found[1] if found else platform.processor()
    return f"{os.cpu_count()} cores of {name}{vectors}, {platform.system()}"


def main():
    rows = [json.loads(path.read_text()) for path in sorted(ROWS.glob("*.json"))]
    order = {name: place for place, name in enumerate(FIRST)}
    rows.sort(key=lambda row: (order.get(row["name"].lower(), len(order)), not row["others"]))
    versions = ", ".join(f"{name} {version(name)}" for name in LIBRARIES.split())
    dates = " to ".join(sorted({pick(row["date"] for row in rows) for pick in (min, max)}))
    table = [
        f"Measured {dates} on {machine()}. Python {platform.python_version()}, {versions}.\n",
        "| benchmark | job | energy-sweep | fastest peer | ratio | target | goal | also measured |",
        "|---|---|--:|---|--:|---|---|---|",
        *map(line, rows),
    ]
    before, rest = PAGE.read_text("utf-8").split(BEGIN)
    PAGE.write_text("\n".join([before + BEGIN, *table, END + rest.split(END)[1]]), "utf-8")
    print("\n".join(table))


if __name__ == "__main__":
    main()
