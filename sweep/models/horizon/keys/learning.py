"""The technologies of a study that learn: their checks, and their curves for a batch."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from sweep.cases.batch import Batch
from sweep.errors import Faults
from sweep.kernels.plant.costs import KW_PER_MW
from sweep.kernels.plant.learning import learning_exponent, log_growth, remaining_share
from sweep.models.horizon.keys.assets import annual_costs
from sweep.models.horizon.keys.inventory import AT_NODES, Entry, Inventory, is_varied
from sweep.models.horizon.keys.numbers import Numbers
from sweep.models.horizon.schema import LearningKeys, Schema
from sweep.scenarios.learning.curves import Curves
from sweep.scenarios.system import System
from sweep.spec.forms import ByYear

_FLOORS = {"capex": "floor", "energy_capex": "energy_floor"}
_PARTS = {"power": ("capex",), "energy": ("energy_capex",), "both": ("capex", "energy_capex")}


@dataclass(frozen=True)
class Learner:
    """A technology, store or converter, with its entries at all nodes."""

    name: str
    key: str  # of its ``learning`` table
    table: LearningKeys
    entries: tuple[Entry, ...]
    costs: tuple[str, ...]  # the keys of the costs that fall; experience counts the first's builds

    @property
    def kind(self) -> str:
        return self.entries[0].kind

    def floors(self) -> Iterator[tuple[str, Entry, str]]:
        """Each floor that is given, with an entry and the key of the cost that it is under."""
        for cost in self.costs:
            for entry in self.entries:
                if getattr(self.table, _FLOORS[cost]) is not None and (key := _given(entry, cost)):
                    yield _FLOORS[cost], entry, key


def find_learners(study: Schema, inventory: Inventory, faults: Faults) -> list[Learner]:
    learners = []
    for group in (inventory.generators, inventory.stores, inventory.converters):
        for name in dict.fromkeys(entry.name for entry in group if "learning" in entry):
            entries = tuple(entry for entry in group if entry.name == name)
            learner = _learner(entries, inventory.notes, faults)
            _check_curve(learner, faults)
            _check_costs(learner, faults)
            learners.append(learner)
    if not learners and not faults.found:
        for key in ("tolerance", "search"):
            if getattr(study, key) is not None and not (study.commit and key == "tolerance"):
                faults.add(
                    f"{key} applies to learning, but nothing in the study learns. Remove it."
                )
    return learners


def _given(entry: Entry, cost: str) -> str | None:
    return next((key for key in (cost, f"annual_{cost}") if key in entry), None)


def _learner(entries: tuple[Entry, ...], notes: list[str], faults: Faults) -> Learner:
    first = next(entry for entry in entries if "learning" in entry)
    key, table = first.origins["learning"], first.values["learning"]
    group = next(group for group, kind in AT_NODES.items() if kind == first.kind)
    for entry in entries if len(entries) > 1 else ():
        if (own := entry.origins.get("learning", "")).startswith("nodes."):
            faults.add(
                f"{own} holds for one node, but {entry.name} learns from its builds at all of "
                f"them. Move it to [{group}.{entry.name}.learning]."
            )
    part = "power"
    if first.kind == "storage":
        tied = all("duration" in entry for entry in entries if entry.buildable)
        part = table.part or ("both" if tied else "power")
        if part == "both" and not tied:
            faults.add(
                f'{key}.part is "both", but without a duration, power and energy are built apart. '
                'Give the store a duration, or choose "power" or "energy".'
            )
        elif table.part is None and not tied:
            notes.append(
                f"{key} lowers the cost of power alone, since the store has no duration. For the "
                'cost of its energy, set part = "energy".'
            )
    return Learner(first.name, key, table, entries, _PARTS[part])


def _check_curve(learner: Learner, faults: Faults) -> None:
    key, table = learner.key, learner.table
    if table.rate is None and table.exponent is None:
        faults.add(f"{key}.rate is missing. It is the fall in cost for each doubling, such as 0.2.")
    elif table.rate is not None and table.exponent is not None:
        faults.add(f"{key} has both rate and exponent. Keep one of them.")
    if table.counts == "capacity_years" and table.pricing == "integral":
        faults.add(
            f'{key}.counts is "capacity_years", but integral pricing follows the curve through '
            'builds. Add pricing = "start_of_year".'
        )
    research = ("knowledge", "research_rate", "initial_knowledge")
    if given := [name for name in research if getattr(table, name) is not None]:
        for name in research[:2]:
            if name not in given:
                faults.add(f"{key}.{name} is missing, and {given[0]} does nothing without it.")
        level = "knowledge" in given and not isinstance(table.knowledge, ByYear)
        if level and table.initial_knowledge is None:
            faults.add(
                f"{key}.knowledge never changes, so it lowers no cost. Give it by_year, or add "
                "initial_knowledge."
            )


def _check_costs(learner: Learner, faults: Faults) -> None:
    key, entries = learner.key, [entry for entry in learner.entries if entry.buildable]
    if not entries:
        faults.add(f"{key} has no effect, since no {learner.name} can be built. Remove it.")
        return
    given = {cost: {_given(e, cost) for e in entries} - {None} for cost in learner.costs}
    if not any(e.values[name] != 0 for e in entries for c in given if (name := _given(e, c))):
        remedy = "Choose another part." if learner.kind == "storage" else "Remove it."
        faults.add(f"{key} has no effect, since {learner.costs[0]} is 0 or missing. {remedy}")
    for cost, floor in _FLOORS.items():
        if getattr(learner.table, floor, None) is None:
            continue
        if not given.get(cost):
            other = next(iter(set(_FLOORS.values()) - {floor}))
            faults.add(
                f"{key}.{floor} lies under {cost}, which {learner.name} does not have or does not "
                f"learn. Did you mean {other}, or another part?"
            )
        elif len(given[cost]) > 1:
            faults.add(
                f"{key}.{floor} has no clear unit, since {learner.name} has {cost} at one node and "
                f"annual_{cost} at another. Use one of them throughout."
            )


def check_floors(learners: list[Learner], years: np.ndarray, faults: Faults) -> None:
    """Those that hold for every case. ``floors_too_high`` finds the rest as the study runs."""
    for learner in learners:
        for floor, entry, cost in learner.floors():
            if not (is_varied(getattr(learner.table, floor)) or is_varied(entry.values[cost])):
                read = Numbers(Batch(np.zeros(1, int), {}), years)
                for _, fault in _too_high(learner, floor, entry, cost, read):
                    faults.add(fault)


def floors_too_high(learners: list[Learner], read: Numbers) -> dict[int, str]:
    """The rows of a batch in which a floor is above its cost, and that in words."""
    return {
        row: fault
        for learner in learners
        for floor in learner.floors()
        for row, fault in _too_high(learner, *floor, read)
    }


def _too_high(
    learner: Learner, floor: str, entry: Entry, cost: str, read: Numbers
) -> Iterator[tuple[int, str]]:
    shape = len(read.batch), len(read.years)
    low = np.broadcast_to(read.batch.by_year(getattr(learner.table, floor), read.years), shape)
    high = np.broadcast_to(read(entry, cost), shape)
    for row in np.flatnonzero((low > high).any(axis=1)):
        at = (low[row] > high[row]).argmax()
        when = f" in {read.years[at]}" if isinstance(entry.values[cost], ByYear) else ""
        yield (
            int(row),
            f"{learner.key}.{floor} is {low[row, at]:.12g}, but must be at most "
            f"{entry.origins[cost]}, which is {high[row, at]:.12g}{when}. They share their unit.",
        )


def with_curves(
    system: System, learners: list[Learner], inventory: Inventory, read: Numbers
) -> System:
    entries, costs = (
        inventory.parts,
        np.where(system.assets.energy, "energy_capex", "capex").tolist(),
    )
    parts = [(entries[own], cost) for own, cost in zip(system.assets.component, costs, strict=True)]
    learns = np.array([[e.name == it.name and c in it.costs for e, c in parts] for it in learners])
    first = np.array([[cost == it.costs[0] for _, cost in parts] for it in learners])
    tables = {learner.name: learner.table for learner in learners}

    def each(key: str) -> list[np.ndarray]:
        return [_number(table, key, read) for table in tables.values()]

    annuity, upkeep, floor = [], [], []
    for (entry, cost), learning in zip(parts, learns.sum(axis=0), strict=True):
        key = _given(entry, cost) or f"annual_{cost}"
        unit = replace(entry, values=entry.values | {key: 1.0, "fixed_om": 0.0})
        capital, shared = annual_costs(unit, cost != "capex", read)
        annuity.append(capital / KW_PER_MW if key == cost else np.full_like(capital, np.nan))
        upkeep.append(np.divide(shared, capital, out=0 * shared * capital, where=capital > 0))
        lowest = (
            _number(tables[entry.name], _FLOORS[cost], read) if learning and key in entry else 0
        )
        floor.append(capital * lowest)

    initial = each("experience")
    exponents = [_exponent(table, read) for table in tables.values()]
    curves = Curves(
        names=tuple(tables),
        learns=learns,
        adds_experience=learns & first,
        integral=np.array([table.pricing == "integral" for table in tables.values()]),
        capacity_years=np.array([table.counts != "builds" for table in tables.values()]),
        exponent=read.stack(exponents)[..., 0],
        initial=read.stack(initial)[..., 0],
        experience=read.stack(list(map(np.add, initial, each("outside_experience")))),
        research=read.stack([_research(table, read) for table in tables.values()]),
        floor=np.minimum(read.stack(floor), system.assets.capital_cost),
        upkeep=read.stack(upkeep),
        annuity=read.stack(annuity),
    )
    return replace(system, learning=curves)


def _number(table: LearningKeys, key: str, read: Numbers) -> np.ndarray:
    return read.batch.by_year(getattr(table, key) or 0.0, read.years)


def _exponent(table: LearningKeys, read: Numbers) -> np.ndarray:
    if table.rate is None:
        return _number(table, "exponent", read)
    return learning_exponent(_number(table, "rate", read))


def _research(table: LearningKeys, read: Numbers) -> np.ndarray:
    if table.knowledge is None:
        return np.ones((1, len(read.years)))
    stock = _number(table, "knowledge", read)
    initial = _number(table, "initial_knowledge", read) if table.initial_knowledge else stock[:, :1]
    exponent = learning_exponent(_number(table, "research_rate", read))
    return remaining_share(log_growth(stock, initial), exponent)
