"""The systems of a study that names a network."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from sweep.cases.batch import Batch
from sweep.errors import Faults, InputError
from sweep.models.horizon.network import description
from sweep.models.horizon.network.additions import Additions
from sweep.models.horizon.network.recipe import Recipe
from sweep.models.horizon.network.scales import technologies
from sweep.models.horizon.network.schema import NetworkKeys
from sweep.models.horizon.network.series import on_snapshots
from sweep.models.horizon.network.settings import Settings
from sweep.models.horizon.network.stacking import stacked
from sweep.models.horizon.network.stochastic import as_a_study
from sweep.models.horizon.planning.outputs import planning_outputs
from sweep.models.horizon.source import Group, Source
from sweep.readers.pypsa.reading import Draft, read_drafts
from sweep.readers.pypsa.resampling import Resampling
from sweep.scenarios.system import System

_OTHER_STRUCTURE = (
    "With this case's values under set, the network has other components or limits than in the "
    "other cases. Give each such value a scenario of its own."
)


def _read(study: NetworkKeys) -> list[Draft]:
    source = study.network if isinstance(study.network, Path) else study.network.stored
    return read_drafts(source, study.relax or (), study.network_scenario)


def carrier_names(study: NetworkKeys) -> set[str]:
    """Return the carriers of a network, and the study's additions: outputs are named after them."""
    try:
        network = _read(study)[0].stated
    except InputError:  # the fault is reported when the study's model is built
        return set()
    added = [{*node.technologies, *node.storage} for node in study.nodes.values()]
    return set(network["buses"]["carrier"]).union(*map(technologies, network.assets), *added)


def network_source(study: NetworkKeys) -> "NetworkSource":
    """Read and check a study's network.

    For a stochastic network, raise ``MoreKeys`` so that the study is read again with its scenarios.
    """
    faults = Faults()
    with faults.at("network"):
        drafts = _read(study)
        if drafts[0].stated.scenario and not study.network_scenario:
            raise as_a_study([draft.finished() for draft in drafts])
    faults.raise_any()
    return NetworkSource(study, drafts[0])


class NetworkSource(Source):
    """The source of systems for one network, or for one scenario of a stochastic network."""

    shrinking = "Use fewer days with window, longer step_hours, or a network with fewer buses."

    def __init__(self, study: NetworkKeys, draft: Draft) -> None:
        faults = Faults()
        stated = draft.stated
        self.draft = draft
        self.additions = Additions(study, stated, faults)
        self.settings = Settings(self.additions.rest, stated, faults)
        faults.raise_any()
        self.resampling = Resampling.of(stated.calendar, study.window, study.step_hours)
        notes: list[str] = []
        sources = self.settings.series | self.additions.series | study.planning_series()
        self._series, self._in_megawatts = on_snapshots(sources, stated.calendar, notes)

        self._typical = recipe = self._new_recipe(self.settings.typical_case(), strict=True)
        calendar = recipe.network.calendar
        self.outline = recipe.outline
        self.most_steps = int(np.bincount(calendar.period).max())
        self.timed = calendar.times is not None
        self.notes = recipe.notes + notes
        self.overview = list(description.overview(recipe.network, recipe.constraints))
        self.outputs = planning_outputs(self.outline)

    def groups(self, batch: Batch) -> Iterator[Group]:
        times = self._typical.network.calendar.times
        if not self.settings.varied:
            yield Group(np.arange(len(batch)), self._typical.system(batch), times)
            return
        # A varied attribute changes the network itself, so each case is compiled on its own.
        systems: dict[int, System] = {}
        for rows in self._alike(batch):
            try:
                recipe = self.recipe_of(batch.select(rows))
            except InputError as error:
                yield Group(rows, " ".join(error.faults))
            else:
                systems |= {row: recipe.system(batch.select(np.array([row]))) for row in rows}
        rows = np.array(sorted(systems))
        if systems and (together := stacked([systems[row] for row in rows])):
            yield Group(rows, together, times)
        else:
            yield from (Group(np.array([row]), systems[row], times) for row in rows)

    def recipe_of(self, case: Batch) -> Recipe:
        """Return the recipe of a batch's first case. Raise InputError for a faulty setting."""
        if not self.settings.varied:
            return self._typical
        recipe = self._new_recipe(case, strict=False)
        if _structure(recipe.outline) != _structure(self.outline):
            raise InputError(_OTHER_STRUCTURE)
        return recipe

    def _new_recipe(self, case: Batch, strict: bool) -> Recipe:
        tables = self.settings.applied(case, self._series)
        faults = Faults()
        with faults.at("network"):
            network = self.resampling.applied(self.draft.finished(tables))
            description.check_assets(network, faults)
        faults.raise_any()
        series = {key: self.resampling.mean(values) for key, values in self._series.items()}
        return Recipe(self.additions, network, series, self._in_megawatts, strict)

    def _alike(self, batch: Batch) -> list[np.ndarray]:
        """Return the rows of a batch, in sets that have the same values under ``set``."""
        values = np.stack([batch.unchecked(varied) for varied in self.settings.varied], axis=1)
        distinct, labels = np.unique(values, axis=0, return_inverse=True)
        return [np.flatnonzero(labels.ravel() == label) for label in range(len(distinct))]


def _structure(outline: System) -> list[list[object]]:
    """Return all by which the rows of the result tables are laid out."""
    components, limits = outline.components, outline.limits
    columns = (components.name, components.kind, outline.ports.row, limits.name)
    return [column.tolist() for column in columns]
