"""The technologies of a study that learn: their checks, and their curves for a batch."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from sweep.cases.batch import Batch
from sweep.errors import Faults
from sweep.kernels.plant.costs import KW_PER_MW
from sweep.kernels.plant.learning import learning_exponent, log_growth, remaining_share
from sweep.models.horizon.keys.assets import annual_costs
from sweep.models.horizon.keys.inventory import AT_NODES, Entry, Inventory, is_varied
from sweep.models.horizon.keys.numbers import Numbers
from sweep.models.horizon.keys.schema import LearningKeys, SystemKeys
from sweep.scenarios.learning.curves import Curves
from sweep.scenarios.system import System
from sweep.spec.forms import ByYear

# The key of the floor under each cost, and the costs that fall for each value of the key ``part``.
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
        """Yield the key of each given floor, with each entry and the key of its cost there."""
        for cost in self.costs:
            for entry in self.entries:
                key = _cost_key(entry, cost)
                if key and getattr(self.table, _FLOORS[cost]) is not None:
                    yield _FLOORS[cost], entry, key


def find_learners(study: SystemKeys, inventory: Inventory, faults: Faults) -> list[Learner]:
    """Return all that learns in a study, and add any faults in its keys to ``faults``."""
    learners = []
    for group in (inventory.generators, inventory.stores, inventory.converters):
        for name in dict.fromkeys(entry.name for entry in group if "learning" in entry):
            entries = tuple(entry for entry in group if entry.name == name)
            learner = _learner(entries, inventory.notes, faults)
            _check_curve(learner, faults)
            _check_costs(learner, faults)
            learners.append(learner)
    if not learners and not faults.found:
        if study.tolerance is not None and study.alternatives:
            faults.add("alternatives need the exact optimum, so tolerance cannot apply. Remove it.")
        if study.search is not None:
            faults.add("search applies to learning, but nothing in the study learns. Remove it.")
    return learners


def _cost_key(entry: Entry, cost: str) -> str | None:
    """Return the key by which an entry gives a cost, as a sum or as a yearly payment, if any."""
    return next((key for key in (cost, f"annual_{cost}") if key in entry), None)


def _learner(entries: tuple[Entry, ...], notes: list[str], faults: Faults) -> Learner:
    """Return the learner with these entries, and settle which part of a store learns."""
    first = next(entry for entry in entries if "learning" in entry)
    key = first.origins["learning"]
    table = first.values["learning"]
    group = next(group for group, kind in AT_NODES.items() if kind == first.kind)
    for entry in entries:
        origin = entry.origins.get("learning", "")
        if len(entries) > 1 and origin.startswith("nodes."):
            faults.add(
                f"{origin} holds for one node, but {entry.name} learns from its builds at all of "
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
    """Check that the keys of a learner's curve are complete, and agree with each other."""
    key = learner.key
    table = learner.table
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
        is_constant = "knowledge" in given and not isinstance(table.knowledge, ByYear)
        if is_constant and table.initial_knowledge is None:
            faults.add(
                f"{key}.knowledge never changes, so it lowers no cost. Give it by_year, or add "
                "initial_knowledge."
            )


def _check_costs(learner: Learner, faults: Faults) -> None:
    """Check that a learner has a cost to lower, and that each floor lies under one such cost."""
    key = learner.key
    entries = [entry for entry in learner.entries if entry.buildable]
    if not entries:
        faults.add(f"{key} has no effect, since no {learner.name} can be built. Remove it.")
        return
    cost_keys: dict[str, set[str]] = {cost: set() for cost in learner.costs}
    has_a_cost = False
    for cost, entry in product(learner.costs, entries):
        if cost_key := _cost_key(entry, cost):
            cost_keys[cost].add(cost_key)
            has_a_cost = has_a_cost or entry.values[cost_key] != 0
    if not has_a_cost:
        remedy = "Choose another part." if learner.kind == "storage" else "Remove it."
        faults.add(f"{key} has no effect, since {learner.costs[0]} is 0 or missing. {remedy}")
    for cost, floor in _FLOORS.items():
        if getattr(learner.table, floor, None) is None:
            continue
        if not cost_keys.get(cost):
            other = next(iter(set(_FLOORS.values()) - {floor}))
            faults.add(
                f"{key}.{floor} lies under {cost}, which {learner.name} does not have or does not "
                f"learn. Did you mean {other}, or another part?"
            )
        elif len(cost_keys[cost]) > 1:
            faults.add(
                f"{key}.{floor} has no clear unit, since {learner.name} has {cost} at one node and "
                f"annual_{cost} at another. Use one of them throughout."
            )


def check_floors(learners: list[Learner], years: np.ndarray, faults: Faults) -> None:
    """Refuse a floor that is above its cost, if neither varies. See also ``floors_too_high``."""
    for learner in learners:
        for floor, entry, cost in learner.floors():
            if not (is_varied(getattr(learner.table, floor)) or is_varied(entry.values[cost])):
                read = Numbers(Batch(np.zeros(1, int), {}), years)
                for _, fault in _too_high(learner, floor, entry, cost, read):
                    faults.add(fault)


def floors_too_high(learners: list[Learner], read: Numbers) -> dict[int, str]:
    """Return the rows of a batch in which a floor is above its cost, each with a message."""
    return {
        row: fault
        for learner in learners
        for floor in learner.floors()
        for row, fault in _too_high(learner, *floor, read)
    }


def _too_high(
    learner: Learner, floor: str, entry: Entry, cost: str, read: Numbers
) -> Iterator[tuple[int, str]]:
    """Yield each row of a batch in which one floor is above one entry's cost, with a message."""
    shape = len(read.batch), len(read.years)
    low = np.broadcast_to(read.batch.by_year(getattr(learner.table, floor), read.years), shape)
    high = np.broadcast_to(read(entry, cost), shape)
    for row in np.flatnonzero((low > high).any(axis=1)):
        period = (low[row] > high[row]).argmax()
        when = f" in {read.years[period]}" if isinstance(entry.values[cost], ByYear) else ""
        yield (
            int(row),
            f"{learner.key}.{floor} is {low[row, period]:.12g}, but must be at most "
            f"{entry.origins[cost]}, which is {high[row, period]:.12g}{when}. "
            "They share their unit.",
        )


def with_curves(
    system: System, learners: list[Learner], inventory: Inventory, read: Numbers
) -> System:
    """Return the system of a batch with the learning curves of its learners."""
    # Each asset's entry in the study, and the key of its cost.
    assets = [
        (inventory.parts[component], "energy_capex" if is_energy else "capex")
        for component, is_energy in zip(system.assets.component, system.assets.energy, strict=True)
    ]
    learns = np.array(
        [
            [entry.name == learner.name and cost in learner.costs for entry, cost in assets]
            for learner in learners
        ]
    )
    counted = np.array([[cost == learner.costs[0] for _, cost in assets] for learner in learners])
    tables = {learner.name: learner.table for learner in learners}

    def by_curve(key: str) -> list[np.ndarray]:
        return [_number(table, key, read) for table in tables.values()]

    annuity, upkeep, floor = [], [], []
    for (entry, cost), learning in zip(assets, learns.sum(axis=0), strict=True):
        key = _cost_key(entry, cost) or f"annual_{cost}"
        # The yearly costs that come from one unit of the cost that learns.
        unit = replace(entry, values=entry.values | {key: 1.0, "fixed_om": 0.0})
        capital, fixed_om = annual_costs(unit, cost != "capex", read)
        annuity.append(capital / KW_PER_MW if key == cost else np.full_like(capital, np.nan))
        upkeep.append(np.divide(fixed_om, capital, out=0 * fixed_om * capital, where=capital > 0))
        has_floor = learning and key in entry
        lowest = _number(tables[entry.name], _FLOORS[cost], read) if has_floor else 0
        floor.append(capital * lowest)

    initial = by_curve("experience")
    exponents = [_exponent(table, read) for table in tables.values()]
    curves = Curves(
        names=tuple(tables),
        learns=learns,
        adds_experience=learns & counted,
        integral=np.array([table.pricing == "integral" for table in tables.values()]),
        capacity_years=np.array([table.counts != "builds" for table in tables.values()]),
        exponent=read.stack(exponents)[..., 0],
        initial=read.stack(initial)[..., 0],
        experience=read.stack(list(map(np.add, initial, by_curve("outside_experience")))),
        research=read.stack([_research(table, read) for table in tables.values()]),
        floor=np.minimum(read.stack(floor), system.assets.capital_cost),
        upkeep=read.stack(upkeep),
        annuity=read.stack(annuity),
    )
    return replace(system, learning=curves)


def _number(table: LearningKeys, key: str, read: Numbers) -> np.ndarray:
    """Return (case, period): the value of a key of a learning table, or 0 if it is not given."""
    return read.batch.by_year(getattr(table, key) or 0.0, read.years)


def _exponent(table: LearningKeys, read: Numbers) -> np.ndarray:
    if table.rate is None:
        return _number(table, "exponent", read)
    return learning_exponent(_number(table, "rate", read))


def _research(table: LearningKeys, read: Numbers) -> np.ndarray:
    """Return (case, period): the share of the learnable cost that research leaves."""
    if table.knowledge is None:
        return np.ones((1, len(read.years)))
    stock = _number(table, "knowledge", read)
    initial = _number(table, "initial_knowledge", read) if table.initial_knowledge else stock[:, :1]
    exponent = learning_exponent(_number(table, "research_rate", read))
    return remaining_share(log_growth(stock, initial), exponent)
