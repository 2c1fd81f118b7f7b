"""Chooses the maps and the rankings of a study whose series run over sites or a grid."""

from collections.abc import Iterator
from functools import partial

from sweep import plot
from sweep.plot.sites import map_coordinates
from sweep.plot.view import View, view_of
from sweep.report.picture import Plot
from sweep.report.survey import Survey

_MOST_TECHNOLOGIES = 3  # that get plots of their own
# A series' dimension of numbers holds places if it has one of these names, or has coordinates.
_NAMES_OF_PLACES = ("site", "station", "location", "region", "cell", "point", "bus", "node", "id")


def place_dimensions(survey: Survey) -> list[str]:
    """Return the two dimensions of a study's map, or the one of its sites, or none."""
    series_axes = survey.manifest.series_axes
    varied = [dim for dim in series_axes if survey.manifest.dimensions.get(dim, 1) > 1]
    if not varied or not (survey.has_rows or survey.random):  # a summary has no value by place
        return []
    array = view_of(survey.result, survey.lead, None).array
    if names := map_coordinates(array):
        dims = list(dict.fromkeys(str(array[name].dims[0]) for name in names))
        if set(dims) <= set(varied):
            return dims
    named = [dim for dim in varied if dim.lower() in _NAMES_OF_PLACES]
    return [*named, *(dim for dim in varied if dim in survey.manifest.words)][:1]


def place_plots(survey: Survey, name: str, dims: list[str]) -> Iterator[Plot]:
    """Yield an output's map or ranking, or both, over ``place_dimensions``."""
    view = view_of(survey.result, name, None)
    words = survey.title(name, capital=True)
    technologies = survey.result.technologies if survey.several_technologies else ()
    if len(technologies) > _MOST_TECHNOLOGIES:
        survey.notes.append(f"Places are shown for the first {_MOST_TECHNOLOGIES} technologies.")
    for technology in technologies[:_MOST_TECHNOLOGIES]:
        yield from _plots(view, f"{words} of {technology}", dims, {"technology": technology})
    if not technologies:
        yield from _plots(view, words, dims, {})


def _plots(view: View, words: str, dims: list[str], at: dict[str, str]) -> Iterator[Plot]:
    if len(dims) == 1:
        yield Plot(f"{words} by {dims[0]}", "", partial(plot.ranking, view, y=dims[0], at=at))
    names = map_coordinates(view.array)
    if names and {view.array[name].dims[0] for name in names} == set(dims):
        yield Plot(f"{words} on the map", "", partial(plot.site_map, view, at=at))
