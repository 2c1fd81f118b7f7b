"""A partition of a system's steps, and the smaller system that has one step for each group.

A group's step has its members' total weight and the mean of each series. Where the families of
constraints allow the merging, the mean of any real dispatch is feasible there at the same cost,
so the smaller LP gives a lower bound.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sweep.kernels.lp.partition import group_means, split_groups
from sweep.scenarios.arrays import axes_of
from sweep.scenarios.calendar import Steps
from sweep.scenarios.programme import Blocks
from sweep.scenarios.series import Series, Shapes
from sweep.scenarios.system import System


class Profiles:
    """All the time series of one case, each once, and the places that use them."""

    def __init__(self, system: System) -> None:
        self.system = system
        # Each series that varies within a period, with the names of its table and its field.
        self.users: list[tuple[str, str, Series, Shapes]] = [
            (table, name, series, series.shapes)
            for table, axes in axes_of(System).items()
            if axes is None  # Only plain arrays have axes, and tables have none.
            for name, series in getattr(getattr(system, table), "__dict__", {}).items()
            if isinstance(series, Series) and series.shapes
        ]
        # Several series may draw on one pool of profiles, which is then stored once.
        pools = {id(shapes.profiles): shapes.profiles for *_, shapes in self.users}
        ends = np.cumsum([0, *map(len, pools.values())])
        self.columns = {key: slice(*ends[pool : pool + 2]) for pool, key in enumerate(pools)}
        self.weight = np.array(system.steps.weight)
        self.values = np.empty((len(self.weight), ends[-1]))  # (step, profile)
        for key, pool in pools.items():
            self.values[:, self.columns[key]] = pool.T

    def on(self, steps: Steps, values: np.ndarray) -> System:
        """Return the system with other steps, in which the profiles have these ``values``."""
        tables: dict = {"steps": steps}
        for table, name, series, shapes in self.users:
            shapes = replace(shapes, profiles=values.T[self.columns[id(shapes.profiles)]])
            owner = tables.get(table) or getattr(self.system, table)
            tables[table] = replace(owner, **{name: Series(series.base, shapes)})
        return self.system.on_steps(**tables)


@dataclass(frozen=True, eq=False)
class Groups:
    """Group ``g`` holds the steps ``members[starts[g]:starts[g + 1]]``, all of one period."""

    profiles: Profiles
    members: np.ndarray
    starts: np.ndarray
    weight: np.ndarray  # (group,)
    mean: np.ndarray  # (group, profile)
    parent: np.ndarray | None = None  # (group,): the group that it was split or joined from

    @classmethod
    def of(cls, profiles: Profiles, key: np.ndarray) -> "Groups":
        """Make one group for each value of ``key`` (step,), which must rise with the period."""
        counts = np.bincount(key)
        narrow = key.astype(np.min_scalar_type(len(counts)))  # NumPy sorts these by radix
        members = np.argsort(narrow, kind="stable").astype(np.uint32)
        starts = np.append(0, counts[counts > 0].cumsum())
        mean = np.empty((len(starts) - 1, profiles.values.shape[1]))
        groups = cls(profiles, members, starts, np.empty(len(mean)), mean)
        return groups._averaged(np.arange(len(groups)))

    def __len__(self) -> int:
        return len(self.starts) - 1

    @property
    def system(self) -> System:
        return self.profiles.system

    @cached_property
    def sizes(self) -> np.ndarray:
        """The number of steps in each group."""
        return self.starts[1:] - self.starts[:-1]

    @cached_property
    def first(self) -> np.ndarray:
        """One member of each group."""
        return self.members[self.starts[:-1]]

    @cached_property
    def period(self) -> np.ndarray:
        return self.system.steps.period[self.first]

    @cached_property
    def of_step(self) -> np.ndarray:
        """The group of each step."""
        group = np.empty(len(self.members), np.int64)
        group[self.members] = np.repeat(np.arange(len(self)), self.sizes)
        return group

    def steps_in(self, group: int | np.integer) -> np.ndarray:
        return self.members[self.starts[group] : self.starts[group + 1]]

    def split(self, label: np.ndarray, chosen: np.ndarray) -> "Groups":
        """Return the partition in which the ``chosen`` groups are split by ``label`` (step,)."""
        members = self.members.copy()
        cuts = split_groups(members, self.starts, label, chosen)
        starts = np.sort(np.concatenate([self.starts, cuts]))
        parent = np.searchsorted(self.starts, starts[:-1], side="right") - 1
        weight, mean = self.weight[parent], self.mean[parent]
        finer = Groups(self.profiles, members, starts, weight, mean, parent)
        return finer._averaged(np.flatnonzero(finer.sizes != self.sizes[parent]))

    def joined(self, key: np.ndarray) -> "Groups":
        """Return one group for each value of ``key`` (group,), which counts up with the period."""
        order = key.argsort(kind="stable")
        ends = zip(self.starts[order].tolist(), self.starts[order + 1].tolist(), strict=True)
        members = np.concatenate([self.members[start:stop] for start, stop in ends])
        weight = self.weight[order]
        cuts = key[order].searchsorted(np.arange(key.max() + 1))
        starts = np.append(0, np.add.reduceat(self.sizes[order], cuts).cumsum())
        total = np.add.reduceat(weight, cuts)
        mean = np.add.reduceat(self.mean[order] * weight[:, None], cuts) / total[:, None]
        parent = order[cuts] if self.parent is None else self.parent[order[cuts]]
        return Groups(self.profiles, members, starts, total, mean, parent)

    def parents(self, others: "Groups") -> np.ndarray:
        """Return, for each group, a group that it overlaps in ``others``, the last partition."""
        return others.of_step[self.first] if self.parent is None else self.parent

    def aggregated(self) -> System:
        """Return the system that has one step for each group."""
        steps = self.system.steps
        duration = self.weight * (steps.duration[self.first] / steps.weight[self.first])
        return self.profiles.on(Steps(self.period, self.weight, duration, self.weight), self.mean)

    def spread(self, blocks: Blocks, merged: np.ndarray, duals: bool) -> dict[str, np.ndarray]:
        """Return the values or the duals of the aggregated LP's blocks, in the real steps.

        A row in MW is the mean of its steps' rows, which share its dual by their weight.
        """
        share = self.profiles.weight / self.weight[self.of_step]
        by_block = {name: block.of(merged) for name, block in blocks.items()}
        for name in (name for name, block in blocks.items() if "step" in block.axes):
            by_block[name] = by_block[name].take(self.of_step, axis=-1)
            if duals:
                by_block[name] *= share
        return by_block

    def _averaged(self, new: np.ndarray) -> "Groups":
        """Work out the weight and the means of the ``new`` groups in place, and return self."""
        steps = (self.members, self.starts, self.profiles.weight, self.profiles.values)
        group_means(*steps, new, self.weight, self.mean)
        return self
