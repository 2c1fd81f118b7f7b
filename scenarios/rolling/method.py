"""Rolling dispatch of one case, from its sizes to its checked plan.

The LP of all the steps is formulated once, with the sizes fixed, and each window is a slice of it.
So a row that links steps sees what earlier windows kept, whether that is a level, an output that
limits a ramp, or a recent start. Each family of constraints says by its ``handover`` whether that
is right for its rows. The joined plan is then checked against the same LP.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from sweep.scenarios.arrays import NamedArrays
from sweep.scenarios.constraints import active, declared_rows, formulate, with_integers
from sweep.scenarios.constraints.capacity import Capacity
from sweep.scenarios.constraints.family import Handover
from sweep.scenarios.highs import refusal
from sweep.scenarios.integers import unit_sizes
from sweep.scenarios.methods import Options, choose
from sweep.scenarios.myopic import broken_family
from sweep.scenarios.plan import Plan
from sweep.scenarios.prices import price_weights
from sweep.scenarios.programme import Programme
from sweep.scenarios.rolling import spanning
from sweep.scenarios.rolling.overdrafts import widened
from sweep.scenarios.rolling.peaks import Peaks, add_running_peaks, set_peaks
from sweep.scenarios.rolling.reasons import explain_window
from sweep.scenarios.rolling.schedule import NO_STEP, Schedule, Timing, refusals
from sweep.scenarios.rolling.solver import RollingLP, WindowSolver
from sweep.scenarios.rolling.spanning import SHORTFALL, TARGET, Guide
from sweep.scenarios.solution import Status
from sweep.scenarios.system import System


@dataclass(frozen=True)
class Rolling:
    """How the windows of one case are laid out and solved."""

    look_ahead: float  # hours
    keep: float
    follow: frozenset[str]  # the stores' technologies and the limits' names
    options: Options
    level_prices: bool
    name_step: Callable[[int], str]  # gives the time at which a step begins, for a reason


def has_settled_sizes(system: System) -> bool:
    """Return whether a system can be run without a plan that sizes it first."""
    sizing = [family for family in active(system) if family.handover == Handover.SIZES]
    only_builds = all(isinstance(family, Capacity) for family in sizing)
    return only_builds and bool(system.fixed.all()) and system.learning is None


def operate(system: System, sized: Plan | None, rolling: Rolling, deadline: float) -> Plan:
    """Return one case's plan under rolling dispatch.

    ``sized`` is the case's plan with foresight. It may be None if the system ``has_settled_sizes``.
    """
    sizes = _sizes(system, sized)
    fixed = _with_builds(system, sizes["built"])
    guide = None
    if rolling.follow:
        foreseen = _with_all_duals(system, fixed, rolling.options, deadline)
        if foreseen.source is None or foreseen.status != Status.OK:
            return Plan.failed(system, Status(int(foreseen.status)))
        guide = Guide.of(foreseen.source, rolling.follow)
    for family in active(fixed):
        fixed = family.for_windows(fixed)
    if guide and len(guide.levels):
        fixed = _starting_as_guided(system, fixed, guide)

    schedule = Schedule.of(system.steps, rolling.look_ahead, rolling.keep)
    rolling_lp, timing, peaks = _formulate(fixed, sizes, schedule, guide)
    lp = rolling_lp.lp
    if refused := refusals(fixed, lp, timing):
        return Plan.failed(system, Status.UNSOLVED, refused[0])
    if unsound := refusal(lp):
        return Plan.failed(system, unsound)
    solver, status = _solve(fixed, rolling_lp, rolling, deadline)
    if status != Status.OK:
        reason = None
        if status in (Status.INFEASIBLE, Status.UNBOUNDED):
            reason = _failure(fixed, lp, solver, status, schedule, rolling, deadline)
        return Plan.failed(system, status, reason)

    values = solver.scaled.values(solver.settled.values)
    for each in peaks:
        set_peaks(lp, values, each)
    if broken := broken_family(fixed, _without_targets(lp), values):
        if sized is None:  # No LP has yet tested the limits that no window holds, such as on sizes.
            return Plan.failed(system, Status.INFEASIBLE)
        reason = f"With rolling dispatch, the windows together break {broken.name}."
        return Plan.failed(system, Status.UNSOLVED, reason)
    plan = Plan.read(system, lp, Status.OK, values, solver.scaled.duals(solver.settled.duals))
    price_status = np.asarray(solver.price_status, np.uint8)
    plan = replace(plan, source=None, gap=np.asarray(solver.gap), price_status=price_status)
    return plan if sized is None else _with_sizing(plan, sized, lp, timing)


def _sizes(system: System, sized: Plan | None) -> Mapping[str, np.ndarray]:
    """Return the values of the blocks of columns that have no steps, by name."""
    if sized is not None:
        names = [name for name, axes in sized.values.axes.items() if axes[-1] != "step"]
        return {name: sized.values[name] for name in names}
    built = system.assets.min_build
    added = np.einsum("av,avp->ap", built, system.alive)
    return {"built": built, "capacity": system.assets.existing + added}


def _with_builds(system: System, built: np.ndarray) -> System:
    """Return the system with these builds fixed, so that its ratings are bounds and not rows."""
    assets = replace(
        system.assets,
        min_build=built,
        max_build=built,
        buildable=np.ones(built.shape, bool),
        priced=np.zeros(len(built), bool),
    )
    return replace(system, assets=assets, learning=None)


def _with_all_duals(system: System, fixed: System, options: Options, deadline: float) -> Plan:
    """Return a plan with foresight whose ``source`` is the optimum of the LP of all the steps.

    A plan keeps no duals of its stores, so the LP is solved again. The sizes stay free if one LP
    chooses them. With those fixed at their optimum, almost any value of a store would support it.
    """
    has_one_lp = system.learning is None and not options.myopic
    solved = system if has_one_lp and not with_integers(system) else fixed
    return choose(solved, replace(options, myopic=False, merge_steps=False))(solved, deadline)


def _starting_as_guided(system: System, opened: System, guide: Guide) -> System:
    """Return ``opened`` with each cyclic store that follows the guide starting where that does."""
    levels, steps = opened.levels, system.steps
    follows = np.isin(np.arange(len(levels)), guide.levels)[:, None]
    was_cyclic = follows & levels.opens & ~system.levels.opens
    before = np.take_along_axis(guide.values_of("level"), system.levels.before(steps), axis=1)
    retained = ((1 - levels.decay.by_step(steps)) ** steps.duration)[:, steps.starts]
    levels = replace(
        levels,
        start=np.where(was_cyclic, before * retained, levels.start),
        start_share=np.where(was_cyclic, 0.0, levels.start_share),
    )
    return replace(opened, levels=levels)


def _formulate(
    system: System, sizes: Mapping[str, np.ndarray], schedule: Schedule, guide: Guide | None
) -> tuple[RollingLP, Timing, list[Peaks]]:
    """Return the LP of all the steps of a system with fixed sizes, cut into windows."""
    builder = formulate(system)
    peaks = add_running_peaks(builder, system)
    listed = []
    if guide and len(guide.levels):
        listed.append(spanning.add_targets(builder, system, schedule, guide))
    lp = builder.finish()
    timing = Timing.of(lp, len(system.steps))
    listed.append(spanning.budgets(system, lp, timing, schedule, guide))
    spanning_rows = spanning.by_window(listed, len(schedule.start))

    column_step = timing.column.copy()
    if SHORTFALL in lp.columns:
        lp.columns[SHORTFALL].of(column_step)[...] = schedule.end - 1
    # A row without bounds, such as a ramp in a period's first step, need not be in any window.
    is_bounded = np.isfinite(lp.row_lower) | np.isfinite(lp.row_upper)
    row_step = np.where(is_bounded, timing.last, NO_STEP)
    row_step[spanning_rows.row] = NO_STEP

    is_size = column_step == NO_STEP
    values = np.zeros(lp.columns.count)
    for name in sizes.keys() & lp.columns.keys():
        lp.columns[name].of(values)[...] = sizes[name]
    for each in peaks:  # Windows that follow foresight take its peaks as paid for.
        paid_for = lp.columns[each.block].of(values)
        paid_for[...] = 0.0
        if guide is not None and each.family.name in guide.names:
            paid_for[...] = guide.values_of(each.block)
    lp = replace(lp, cost=np.where(is_size, 0.0, lp.cost))  # Sunk costs must not set the scale.
    whole_units = np.where(is_size, 0.0, unit_sizes(system, lp))
    timetables = schedule.timetable(column_step), schedule.timetable(row_step)
    return RollingLP(lp, *timetables, spanning_rows, values, whole_units), timing, peaks


def _solve(
    system: System, rolling_lp: RollingLP, rolling: Rolling, deadline: float
) -> tuple[WindowSolver, Status]:
    """Solve the windows, and again with a finer unit of money if a huge cost is never paid."""
    options = rolling.options
    weights = None
    if rolling.level_prices:
        weights = price_weights(system, rolling_lp.lp).reshape(2, -1)
    money = None
    while True:
        solver = WindowSolver(rolling_lp, options.whole, options.integer_gap, weights, money)
        status = solver.solve(deadline)
        money = solver.scaled.finer_money(solver.settled.values)
        if status != Status.OK or np.isnan(money):
            return solver, status


def _without_targets(lp: Programme) -> Programme:
    """Return the LP without its targets, each of which holds in one window only."""
    if TARGET not in lp.rows:
        return lp
    row_lower = lp.row_lower.copy()
    lp.rows[TARGET].of(row_lower)[...] = -np.inf
    return replace(lp, row_lower=row_lower)


def _with_sizing(plan: Plan, sized: Plan, lp: Programme, timing: Timing) -> Plan:
    """Return the plan with what only the sizing knows: its costs, its status and its prices.

    Those prices belong to the rows that have no step, such as a reserve margin.
    """
    system = plan.system
    has_no_step = (timing.last == NO_STEP).astype(float)
    prices = {}
    for name, axes in plan.duals.axes.items():
        of_sizes = declared_rows()[name].prices(system, lp.rows[name], has_no_step) != 0
        prices[name] = axes, np.where(of_sizes, sized.dual(name), plan.duals[name])
    return replace(
        sized,
        values=plan.values,
        duals=NamedArrays(prices),
        gap=np.maximum(plan.gap, sized.gap),
        price_status=plan.price_status,
    )


def _failure(
    system: System,
    lp: Programme,
    solver: WindowSolver,
    status: Status,
    schedule: Schedule,
    rolling: Rolling,
    deadline: float,
) -> str:
    """Return the reason why the solver's current window is infeasible or unbounded."""
    step = int(schedule.start[solver.window])
    window = f"With rolling dispatch, the window that starts {rolling.name_step(step)}"
    if status == Status.UNBOUNDED:
        return f"{window} can earn without limit, as by trade between markets without a capacity."
    period = int(system.steps.period[step])
    window_lp, rows = solver.current()
    shared = solver.shared_budgets(len(rows))  # They can be overdrawn, so they are not to blame.
    window_lp = widened(window_lp, shared, np.full((2, len(shared)), np.inf))
    why = explain_window(system, lp, window_lp, rows, period, deadline)
    return (
        f"{window} cannot be run. {why} Look further ahead, let load be shed at a cost, or name "
        "stores and limits in dispatch.follow."
    )
