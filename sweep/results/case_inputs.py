"""The inputs of one case of a plant study, from the case's row and the manifest's components."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import isfinite
from typing import Any

import numpy as np

from sweep.errors import InputError
from sweep.resolver import Component
from sweep.results.components import components_of, section, with_years_joined
from sweep.results.manifest import Manifest
from sweep.spec.forms import ByYear
from sweep.vocabulary import Form, options_in

_NOT_NUMBERS = [
    key for key, form in options_in("plant", "loan").items() if form in (Form.WORD, Form.SHARES)
]


@dataclass(frozen=True)
class YearlyInput:
    """An option that follows an input which is drawn anew each year."""

    column: str
    scale: float


def plant_of_case(
    manifest: Manifest, row: Mapping[str, Any]
) -> tuple[Component, dict[str, YearlyInput]]:
    """Return a case's plant, in which each varied option has the value that the row holds.

    Also return the options that are drawn each year, which have only their first year's value.
    ``manifest`` is that of the case's scenario.
    """
    shared = section(manifest.study, "shared")
    yearly: dict[str, YearlyInput] = {}

    def value_of(option: str, stored: Any, column: str, scale: float = 1.0) -> Any:
        table = stored if isinstance(stored, dict) else {}
        if "use" in table:
            name = table["use"]
            return value_of(option, shared.get(name, {}), name, table.get("scale", 1.0))
        if "by_year" in table:
            points = table["by_year"].items()
            return ByYear({int(y): value_of(option, v, f"{column}_{y}") for y, v in points})
        if "solved_from" in table:
            if not isfinite(row[column]):
                raise InputError(f"Case {row['case']} has no {column}, so it has no cash flows.")
            return row[column] * scale
        if column in manifest.yearly_inputs:
            yearly[option] = YearlyInput(column, scale)
        if isinstance(stored, dict | list) and column in manifest.inputs:
            return row[column] if column in manifest.words else row[column] * scale
        return stored if option in _NOT_NUMBERS or isinstance(stored, list) else float(stored)

    plants = {plant.name: plant for plant in components_of(manifest, "technologies")}
    plant = plants[row["technology"] if manifest.technologies else ""]
    for option, origin in plant.origins.items():
        prefix = "" if origin.startswith("inputs.") else f"{plant.name}_"
        column = prefix + option.replace(".", "_", 1)
        plant.values[option] = value_of(option, plant.values[option], column)
    return plant, yearly


def has_varied_series(manifest: Manifest, technology: str | None = None) -> bool:
    """Return whether a plant, by default any, has a series that differs from case to case.

    The manifest then lacks the series' mean, and no row holds it either.
    """
    means = with_years_joined(manifest.assumptions)
    return any(
        f"{plant.key}.{option}" not in means
        for plant in manifest.components.get("technologies", [])
        for option in {"capacity_factor", "price"}.intersection(plant.from_files)
        if technology in (None, plant.name)
    )


def samples_with_draws(manifest: Manifest) -> int | None:
    """Return for how many samples the manifest holds the yearly draws; None if it holds none."""
    for scenario in manifest.scenarios.values() or [manifest]:
        for draws in scenario.yearly_draws.values():
            return len(draws)
    return None


def yearly_draws(manifest: Manifest, row: Mapping[str, Any], years: int) -> dict[str, np.ndarray]:
    """Return each yearly input's values in the first ``years`` of a case."""
    sample = row["sample"]
    stored = {
        name: np.array(draws[sample][:years])
        for name, draws in manifest.yearly_draws.items()
        if sample < len(draws) and years <= len(draws[sample])
    }
    if stored and not row.get("run"):
        return stored
    return _drawn_from_seed(manifest, row, years)


def _drawn_from_seed(
    manifest: Manifest, row: Mapping[str, Any], years: int
) -> dict[str, np.ndarray]:
    """Return yearly draws that are not stored: those of an early folder, or of a late sample."""
    from sweep.cases.sampler import Sampler
    from sweep.spec.distributions import Distribution
    from sweep.spec.schema import StudySchema

    study = manifest.study
    by_column = section(study, "inputs") | section(study, "shared")
    for technology, table in section(study, "technologies").items():
        by_column |= {f"{technology}_{key}": value for key, value in table.items()}
    laws = {}
    for name in manifest.yearly_inputs:
        keys = by_column[name]
        if row.get("run") or keys.keys() & {"empirical", "scipy"}:
            raise InputError(
                f"The yearly draws of case {row['case']} do not follow from its manifest."
            )
        bounds = {key: float(v) for key, v in keys.items() if isinstance(v, str)}  # "inf" is text
        laws[name] = Distribution.model_validate(keys | bounds)
    pairs = tuple(pair for pair in study.get("correlations", ()) if {*pair[:2]} <= laws.keys())
    sampler = Sampler(StudySchema(samples=1, seed=manifest.seed, correlations=pairs), laws)
    paths = sampler.paths(range(row["sample"], row["sample"] + 1))
    return {name: path.first(years)[0] for name, path in paths.items()}
