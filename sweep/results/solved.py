"""What people are told of a study that solves for an input."""

from collections.abc import Mapping
from math import isfinite
from typing import Any

from sweep.results import caveats
from sweep.results.components import section
from sweep.results.manifest import Manifest
from sweep.results.stored import StoredResult, first_rows, manifest_of
from sweep.results.wording import amount, span_parts, title


def _question(manifest: Manifest) -> Mapping[str, Any]:
    """Return the keys of ``solve``, or none if the scenarios solve for different things."""
    solve = section(manifest.study, "solve")
    others = [section(scenario.study, "solve") for scenario in manifest.scenarios.values()]
    same = all(other.get(key) == solve.get(key) for other in others for key in ("input", "output"))
    return solve if same else {}


def solved_input(manifest: Manifest) -> str | None:
    """Return the column of the input that is solved for, which is the first of the outputs."""
    return manifest.outputs[0] if _question(manifest) else None


def telling_outputs(manifest: Manifest) -> list[str]:
    """Return the outputs, without the one that ``solve`` holds at a fixed target."""
    solve = _question(manifest)
    pinned = None if isinstance(solve.get("equals"), str) else solve.get("output")
    return [name for name in manifest.outputs if name != pinned]


def aim(manifest: Manifest) -> str:
    """Return the target of ``solve`` as the start of a sentence: "With the equity IRR at 9%"."""
    solve = section(manifest.study, "solve")
    units = manifest.units
    output, target = solve["output"], solve["equals"]
    same = all(each.study.get("solve") == solve for each in manifest.scenarios.values())
    if same and isinstance(target, str):
        other = f"the {title(target, units[target])}" if target in units else f"that of {target}"
        words = f"equal to {other}"
    elif same and isinstance(target, float):
        words = f"at {amount(target, units.get(output, ''), 6)}"
    else:
        words = "at its target"
    return f"With the {title(output, units.get(output, ''))} {words}"


def answer(result: StoredResult) -> str:
    """Return the solved input's median and range in a sentence; "" unless there is just one."""
    manifest = manifest_of(result)
    name = solved_input(manifest)
    if name is None or not result.complete or manifest.dimensions.get("sample", 1) < 2:
        return ""
    row, *others = first_rows(result, "summary", 2, where={"output": name}).to_pylist()
    if others or not isfinite(row["p05"] + row["p95"]):
        return ""
    unit = manifest.units[name]
    unranked = caveats.left_out([row])
    caveat = f" (leaving out {unranked})" if unranked else ""
    span = " ".join(span_parts(row["p05"], row["p95"], unit)).strip()
    return (
        f"{aim(manifest)}, the median {title(name, unit)} is {amount(row['p50'], unit)}; nine "
        f"cases in ten lie from {span}{caveat}."
    )
