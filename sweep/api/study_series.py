"""What a study's series add to its keys: their dimensions as axes, and the years of "all"."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from sweep.errors import Faults, InputError
from sweep.spec.forms import Axis, Varied
from sweep.spec.overrides import SCENARIO, value_at
from sweep.spec.sources import SeriesSource
from sweep.spec.tree import Input, Place, series_in, with_series
from sweep.spec.variants import Scenario
from sweep.vocabulary import Quantity

if TYPE_CHECKING:
    from sweep.readers.series.stacks import SeriesAxis

_WEATHER_KEYS = ("weather_year", "weather_years")  # the second is that of `reliability`


def add_dimensions(
    scenarios: Sequence[Scenario], inputs: Mapping[str, Input]
) -> tuple[dict[str, "SeriesAxis"], dict[str, Input]]:
    """Open the stacks of all the scenarios' series, and give each variant their axes as inputs.

    Return those axes, and the study's ``inputs`` with them in front.
    """
    variants = [variant for scenario in scenarios for variant in scenario.variants]
    sources = [keyed for variant in variants for keyed in _by_key(variant.study).items()]
    if not sources:
        return {}, dict(inputs)
    from sweep.readers.series.dimensions import SeriesDimensions

    dimensions = SeriesDimensions(sources)
    taken = {*inputs, *([SCENARIO] if scenarios[0].name else [])}
    if clashes := [name for name in dimensions.axes if name in taken]:
        raise InputError(
            f"A series has the dimension {clashes[0]!r}, which would share its column with an "
            "input or with the scenarios. Rename the dimension."
        )
    for item in inputs.values():
        if (dimension := getattr(item.varied.form, "dimension", None)) in dimensions.axes:
            raise InputError(
                f"{item.key} runs along {dimension!r}, but only time series can share a dimension. "
                f"To try each of its values at every {dimension}, give them as a list."
            )
    for scenario in scenarios:
        for number, variant in enumerate(scenario.variants):
            study = with_series(variant.study, dimensions.opened)
            added = _as_inputs(dimensions.axes, _by_key(study))
            scenario.variants[number] = replace(
                variant, study=study, inputs={**added, **variant.inputs}
            )
        scenario.inputs = _as_inputs(dimensions.axes, {}) | scenario.inputs
    first = scenarios[0].variants[0]
    return dimensions.axes, {**{name: first.inputs[name] for name in dimensions.axes}, **inputs}


def _by_key(study: Any) -> dict[str, SeriesSource]:
    return {".".join(map(str, place)): source for place, source in series_in(study)}


def _as_inputs(
    axes: Mapping[str, "SeriesAxis"], sources: Mapping[str, SeriesSource]
) -> dict[str, Input]:
    """Return each axis as a varied input, with those of ``sources`` that run along it."""
    inputs = {}
    for name, axis in axes.items():
        series = {
            key: source
            for key, source in sources.items()
            if axis in source.axes and not key.startswith("shared.")
        }
        varied = Varied(Axis(axis.values), Quantity(axis.unit), name)
        inputs[name] = Input(varied, (name,), words=axis.words, series=series)
    return inputs


def places_of_all(raw: Any, place: Place = ()) -> Iterator[Place]:
    """Yield each place of a raw study where "all" stands for years, as an axis or as a choice."""
    for key, value in raw.items() if isinstance(raw, Mapping) else ():
        if key in _WEATHER_KEYS or (key == "year" and "file" in raw):
            is_drawn = isinstance(value, Mapping)
            years = value.get("choice") if is_drawn else value
            if isinstance(years, str) and years == "all":
                yield (*place, key, "choice") if is_drawn else (*place, key)
        else:
            yield from places_of_all(value, (*place, key))


def years_of_all(place: Place, scenarios: Sequence[Scenario]) -> list[int]:
    """Return the whole years for which "all" stands at ``place``.

    For ``weather_year`` they are those of every series. For a ``year`` they are that series' own.
    """
    from sweep.readers.series.alignment import StudySeries

    place = place[:-1] if place[-1] == "choice" else place
    key = ".".join(map(str, place))
    if place[0] == "scenarios":
        scenarios = [scenario for scenario in scenarios if scenario.name == place[1]]
        place = place[2:]
    years_by_scenario = []
    faults = Faults()
    for scenario in scenarios:
        if value_at(scenario.raw, place) is None:  # the scenario has removed the key
            continue
        sources = _sources_for(place, scenario.study)
        point = {
            axis.name: axis.values[0] for source, _ in sources.values() for axis in source.axes
        }
        window = getattr(scenario.study, "window", None) if place[-1] in _WEATHER_KEYS else None
        with faults.at():
            years_by_scenario.append(StudySeries(sources, point=point).whole_years(window))
    faults.raise_any()
    first, *others = years_by_scenario or [[]]
    if not (years := sorted(set(first).intersection(*others))):
        raise InputError(
            f'{key} is "all", but there is no whole calendar year that the dated series all '
            "cover. List the years, and pick their days with window."
        )
    return years


def _sources_for(place: Place, study: Any) -> dict[str, tuple[SeriesSource, str]]:
    """Return the series whose years count for the key at ``place``, with no quantity."""
    owner = place[:-1]
    sources = {}
    for where, source in series_in(study):
        if place[-1] == "year":
            counts = where == owner
        else:  # a technology's weather year is for its own series, and those that all share
            counts = where[0] != "shared" and source.year is None
            counts &= owner[0] != "technologies" or where[0] == "inputs" or where[:2] == owner
        if counts:
            sources[".".join(map(str, where))] = source.model_copy(update={"year": None}), ""
    return sources
