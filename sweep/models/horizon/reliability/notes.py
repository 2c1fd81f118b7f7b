"""What a user must know of the simulation: what it leaves out, and how far to trust its figures."""

from collections.abc import Iterable

import numpy as np

from sweep.kernels.reliability.grid import DISCHARGE, FLOOR, IS_LONG
from sweep.kernels.reliability.years import HOURS
from sweep.models.horizon.planning.parts import some_of
from sweep.scenarios.arrays import in_any_case
from sweep.scenarios.reliability.parts import SimulatedParts
from sweep.scenarios.reliability.risk import Risk
from sweep.scenarios.reliability.simulation import Simulation
from sweep.scenarios.system import System

_FEWEST_SHORT_YEARS = 30  # below this, even the standard error is rough
_LARGEST_ERROR = 0.1  # of the LOLE, as a share
_CONFIDENCE = 0.95
_NEARLY_EMPTY = 0.02  # of the most that a store holds in the year

NO_EVENTS = (
    "no simulated year has a shortfall, which does not mean that there is no risk. With 95% "
    "confidence, the upper bound on the chance that a year has one is {amount}%. The errors of "
    "lole and eue are those of one event as large as the largest unit and as long as its repair."
)
FEW_EVENTS = (
    "there are too few events to trust lole and eue: the error of lole is up to {amount}% of it. "
    "Raise reliability.draws."
)
ONE_DRAW = "one draw has too few events to give lole and eue an error. Raise reliability.draws."
NO_ELCC = (
    "{name} has no ELCC, as no simulated year has a shortfall even without it. Raise the demand, "
    "or reliability.draws."
)
LEVELS_FROM_LP = (
    "an LP is solved although all sizes are fixed, to find the level at which stores that last "
    "over a week start. Give them an initial_level to start from that."
)
LEVELS_FROM_PLAN = (
    "stores that last over a week start each simulated year at the plan's own level, and need not "
    "be as full at its end. If they are larger than the plan needs, that level is one of many: "
    "initial_level sets it."
)
DRAINED = (
    "the simulation drains a seasonal store or a stock of fuel, as it draws on what lasts longest "
    "even for shortfalls that a daily store could cover. That may overstate the risk many times: "
    'compare reliability.discharge_first = "daily".'
)
TIGHTENED = (
    "the plan holds capacity for reliability.target alone. The prices do not pay for that, so its "
    "revenue falls short of its cost."
)
MISSED_BY_CHANCE = (
    "the plan meets reliability.target on the draws of the search, but not on the fresh draws that "
    "give lole and eue, where it is up to {amount}% above. Raise reliability.draws."
)
MISSED_AS_FIXED = (
    "the system misses reliability.target, and has nothing that could be built to meet it."
)


def confidence_notes(risk: Risk) -> dict[str, float]:
    """Return the note on a risk that rests on too few events, with its amount."""
    if not risk.is_random:
        return {}
    if not risk.short_years:
        years = risk.draws * len(risk.tallies)
        return {NO_EVENTS: 100 * (1 - (1 - _CONFIDENCE) ** (1 / years))}
    if risk.draws == 1:
        return {ONE_DRAW: np.nan}
    share = risk.error[HOURS] / risk.mean[HOURS]
    is_rough = risk.short_years < _FEWEST_SHORT_YEARS or share > _LARGEST_ERROR
    return {FEW_EVENTS: 100 * share} if is_rough else {}


def on_drained_stores(simulation: Simulation) -> dict[str, float]:
    """Return a note if long stores run out even without outages, while there are daily ones."""
    grid = simulation.grid
    is_long = grid.store_links[:, IS_LONG] == 1
    if not (is_long.any() and grid.stores[:, ~is_long, DISCHARGE].any()):
        return {}
    held = (simulation.calm_year.level[1:] - grid.stores[..., FLOOR])[:, is_long]
    is_drained = held.min(axis=0) < _NEARLY_EMPTY * held.max(axis=0)
    return {DRAINED: np.nan} if is_drained.any() else {}


def structure_notes(system: System) -> list[str]:
    """Return the notes on how the simulation treats the parts of a system."""
    parts = SimulatedParts(system)
    components = system.components

    def named(chosen: Iterable[int]) -> str:
        return some_of(components.technology[list(chosen)])

    notes = []
    if system.outages is None:
        notes.append(
            "Nothing has an outage_rate, so each weather year is simulated once, and lole and eue "
            "show the risk from the weather alone."
        )
    if left_out := _left_out(system, parts):
        notes.append(
            f"The simulation of reliability leaves out {left_out}, so it may understate the risk."
        )
    if parts.budgets:
        notes.append(
            f"In the simulation of reliability, {some_of(system.limits.name[list(parts.budgets)])} "
            "is a stock of fuel that is full at the start of each year. If its plants could use it "
            "up, they run only against a shortfall, as a store does."
        )
    if markets := _markets(system, parts):
        notes.append(
            f"In the simulation of reliability, all that may be bought from {named(markets)} is "
            "always delivered, so a shortage outside the system is no risk."
        )
    if parts.shedding:
        notes.append(
            f"The simulation of reliability takes the generators of {named(parts.shedding)} for "
            "lost load, by their name or their cost, and not for plants."
        )
    if parts.with_second_output:
        notes.append(
            "In the simulation of reliability, a converter with several outputs "
            f"({named(parts.with_second_output)}) takes its input anew for each, which overstates "
            "the risk if that input is scarce."
        )
    return notes


def _markets(system: System, parts: SimulatedParts) -> list[int]:
    """Return the markets, and the generators of infinite size that stand beside a demand."""
    ports, flows = system.ports, system.flows
    is_unlimited = in_any_case(np.isinf(flows.upper.base).any(axis=-1), 1)
    has_demand = system.buses.demand.nonzero
    plants = [port for port in parts.plants if has_demand[ports.row[port]]]
    unlimited = [flows.component[flow] for flow in ports.column[plants] if is_unlimited[flow]]
    return [*np.flatnonzero(system.components.kind == "market").tolist(), *unlimited]


def _left_out(system: System, parts: SimulatedParts) -> str:
    """Return the list of the constraints that the simulation ignores."""
    flows, levels = system.flows, system.levels
    has_floor = (flows.lower.by_step(system.steps) > 0).any()
    is_set = len(flows.setpoint.rows_unlike(np.nan)) or len(levels.setpoint.rows_unlike(np.nan))
    second_inputs = some_of(system.components.technology[parts.with_second_input])
    present = {
        "Kirchhoff's voltage law": len(system.loops),
        "limits on ramping": len(flows.ramped),
        "least outputs": has_floor,
        "set outputs and levels": is_set,
        "unit commitment": system.units is not None or system.committables is not None,
        "operating reserves": system.reserves is not None,
        f"the second inputs of {second_inputs}": second_inputs,
    }
    names = [name for name, is_there in present.items() if is_there]
    on_operation = np.union1d(system.limited_flows.row, system.limited_levels.row).tolist()
    names += [system.limits.name[limit] for limit in on_operation if limit not in parts.budgets]
    if system.timed_limits is not None:
        names += list(system.timed_limits.name)
    return some_of(names)
