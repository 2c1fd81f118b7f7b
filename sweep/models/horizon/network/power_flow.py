"""Linear power flow on a network's lines and transformers.

The voltage angle across a branch is its impedance × its flow, plus a transformer's phase shift.
Kirchhoff's voltage law says that these angles add up to zero around each loop, and v_ang_max bounds
each one. Shifts and bounded angles enter the system as flows without ports, which stand in loops.
"""

from dataclasses import dataclass

import numpy as np

from sweep.models.horizon.network.compiler import Compiler, as_series
from sweep.readers.pypsa.angles import has_free_shift, has_shift
from sweep.readers.pypsa.attributes import PASSIVE_BRANCHES
from sweep.readers.pypsa.network import Network
from sweep.scenarios.constraints.loops import cycle_basis, islands

_RADIANS_PER_DEGREE = np.pi / 180


@dataclass(frozen=True, eq=False)
class VoltageLaw:
    """The terms of Kirchhoff's voltage law, in each period for the branches that are then active.

    Branches are numbered through the lines, and then the transformers. Each loop is divided by its
    largest impedance.
    """

    loop: np.ndarray  # (term,)
    branch: np.ndarray  # (term,)
    per_mw: np.ndarray  # (term, period): the coefficient of the branch's flow
    per_degree: np.ndarray  # (term, period): that of its phase shift, or 0 if it has none
    void_loops: int  # how many have neither an impedance nor a shift, and so bind nothing

    @classmethod
    def of(cls, network: Network) -> "VoltageLaw":
        no_terms = np.zeros(0, int)
        no_values = np.zeros((0, len(network.calendar.year)))
        terms = [(no_terms, no_terms, no_values, no_values)]
        if not any(len(network[kind]) for kind in PASSIVE_BRANCHES):
            return cls(*terms[0], 0)
        start, end, x, r, alive = (
            _of_branches(network, key) for key in ("bus0", "bus1", "x_pu", "r_pu", "alive")
        )
        shifts = _shifting_branches(network)
        carrier = network["buses"]["carrier"]
        void_loops = 0
        for active in {mask.tobytes(): mask for mask in alive.T}.values():
            # An island goes by the carrier of its first bus: reactance if "AC", else resistance.
            first_bus = islands(start[active], end[active], len(carrier))
            impedance = np.where(carrier[first_bus[start]] == "AC", x, r)
            impedance = np.nan_to_num(impedance, posinf=0.0, neginf=0.0)
            closed = np.flatnonzero(active & ~np.isinf(x))  # num_parallel = 0 opens a branch
            loop, position, direction = cycle_basis(start[closed].tolist(), end[closed].tolist())
            branch = closed[position]
            counts = (impedance[branch] != 0) | shifts[branch]
            void_loops = max(void_loops, int((np.bincount(loop, counts) == 0).sum()))

            branch = branch[counts]
            loop = np.unique(loop[counts], return_inverse=True)[1]
            largest = np.zeros(loop.max(initial=-1) + 1)
            np.maximum.at(largest, loop, np.abs(impedance[branch]))
            divisor = direction[counts] * np.where(largest > 0, largest, 1.0)[loop]
            per_mw = impedance[branch] / divisor
            per_degree = shifts[branch] * _RADIANS_PER_DEGREE / divisor
            in_period = (alive == active[:, None]).all(axis=0)
            terms.append(
                (loop, branch, per_mw[:, None] * in_period, per_degree[:, None] * in_period)
            )
        loop, branch, per_mw, per_degree = map(np.concatenate, zip(*terms, strict=True))
        return cls(loop, branch, per_mw, per_degree, void_loops)


def add_power_flow(compiler: Compiler, law: VoltageLaw) -> None:
    """Add the phase shifts, Kirchhoff's voltage law, and the limits on voltage angles."""
    rows = [compiler.rows[kind] for kind in PASSIVE_BRANCHES if kind in compiler.rows]
    if not rows:
        return
    component = np.concatenate([each.component for each in rows])
    flow = np.concatenate([each.flow for each in rows])
    shift = _add_shifts(compiler, component)
    loop = compiler.new_loops(law.loop.max(initial=-1) + 1)[law.loop]
    for column, value in ((flow, law.per_mw), (shift, law.per_degree)):
        used = value.any(axis=1)
        compiler.add("loops", row=loop[used], column=column[law.branch[used]], value=value[used])
    _add_angle_limits(compiler, component, flow, shift)


def _of_branches(network: Network, key: str) -> np.ndarray:
    """Return a column of the lines, followed by that of the transformers."""
    return np.concatenate([network[kind][key] for kind in PASSIVE_BRANCHES if len(network[kind])])


def _shifting_branches(network: Network) -> np.ndarray:
    """Return whether each branch can shift the phase."""
    of_lines = np.zeros(len(network["lines"]), bool)
    return np.concatenate([of_lines, has_shift(network["transformers"])])


def _add_shifts(compiler: Compiler, component: np.ndarray) -> np.ndarray:
    """Add a flow for each phase shift, in degrees. Return that of each branch, or -1 for none."""
    shifts = _shifting_branches(compiler.network)
    flow = np.full(len(shifts), -1)
    if not shifts.any():
        return flow
    transformers = compiler.network["transformers"].where(shifts[len(compiler.network["lines"]) :])
    is_free = has_free_shift(transformers)
    # As a setpoint, unlike a bound, a fixed shift can be named as the reason for infeasibility.
    fixed = transformers["phase_shift"].map(lambda v, free: np.where(free, np.nan, v), is_free)
    flow[shifts] = compiler.add(
        "flows",
        component=component[shifts],
        role="phase_shift",
        sign=0.0,
        running=transformers["alive"],
        lower=np.where(is_free, transformers["phase_shift_min"], -np.inf)[:, None],
        upper=np.where(is_free, transformers["phase_shift_max"], np.inf)[:, None],
        setpoint=as_series(fixed, np.where(transformers["alive"], 1.0, np.nan)),
    )
    return flow


def _add_angle_limits(
    compiler: Compiler, component: np.ndarray, flow: np.ndarray, shift: np.ndarray
) -> None:
    """Bound the voltage angle across each branch that has a v_ang_max and a reactance.

    The angle is divided by the reactance, so that it is in MW like the flow beside it.
    """
    network = compiler.network
    degrees = _of_branches(network, "v_ang_max")
    reactance = _of_branches(network, "x_pu")
    limited = np.isfinite(degrees) & (np.abs(reactance) > 0)
    if not limited.any():
        return
    mw_per_degree = _RADIANS_PER_DEGREE / reactance[limited, None]
    most = degrees[limited, None] * np.abs(mw_per_degree)
    angle = compiler.add(
        "flows",
        component=component[limited],
        role="angle",
        sign=0.0,
        running=_of_branches(network, "alive")[limited],
        lower=-most,
        upper=most,
    )
    loop = compiler.new_loops(len(angle))
    compiler.add("loops", row=loop, column=flow[limited])
    compiler.add("loops", row=loop, column=angle, value=-1.0)
    shift = shift[limited]
    shifts = shift >= 0
    compiler.add("loops", row=loop[shifts], column=shift[shifts], value=mw_per_degree[shifts])
