"""An LP whose optimum is below the exact cost of every plan in a box."""

from dataclasses import dataclass, replace

import highspy
import numpy as np

from sweep.scenarios.highs import Session
from sweep.scenarios.learning.objective import LearningCost
from sweep.scenarios.learning.underestimators import PLANES, Box, CostTerms
from sweep.scenarios.programme import Builder, Programme
from sweep.scenarios.scaling import LARGEST_COST, scale
from sweep.scenarios.solution import Status

_PROHIBITIVE = 2.0**20 * LARGEST_COST  # A higher cost is lowered to this, which keeps a bound true.
_DEAREST_PAID = 64  # No cost that matters is above so many times the plan's cost per MW of peak.
_STEEPEST = 1e4  # A steeper plane cannot be solved accurately.


@dataclass(frozen=True, eq=False)
class BoxOptimum:
    """The relaxation's optimum in a box. ``point``, ``reduced`` and ``error`` go by its entries."""

    bound: float
    values: np.ndarray  # of every column
    point: np.ndarray  # where in the box the optimum lies
    reduced: np.ndarray  # the least that the bound rises by, for each MW that the entry rises
    error: np.ndarray  # the underestimate of the exact cost that is put down to the entry
    basis: highspy.HighsBasis | None

    @property
    def cost(self) -> float:
        """The exact cost of the plan in ``values``."""
        return self.bound + float(self.error.sum())


class Relaxation:
    """Adds the underestimators of the learnable cost to an LP, and solves that box after box.

    ``lp`` holds the constraints and the costs at the floor, and has a block ``built``. It is scaled
    once, to suit plans that cost about ``cost``. Only costs, bounds and planes change with the box.
    """

    def __init__(self, lp: Builder, objective: LearningCost, terms: CostTerms, cost: float) -> None:
        self.terms = terms
        self._boxed = _add_boxed(lp, objective, terms)
        self._lifted = lp.add_columns(
            "lifted", {"term": len(terms.worth)}, cost=terms.worth, lower=-np.inf
        )
        self._planes = lp.add_rows("planes", {"term": len(terms.worth), "plane": PLANES}, lower=0.0)
        columns = np.column_stack([self._lifted, self._boxed[terms.arguments]])
        # These entries must be the matrix's last, because ``_with_planes`` overwrites them there.
        lp.add_entries(self._planes[..., None], columns[:, None], 1.0)
        self.programme = lp.finish()

        scaled = scale(self.programme)
        self._power = float(scaled.column[0])
        # A huge cost that is never paid must not push the others below the solver's tolerances.
        money = _DEAREST_PAID * abs(cost) / objective.peak * self._power / LARGEST_COST
        if 0 < money < scaled.money:
            scaled = scale(self.programme, np.asarray(money))
        self._lp = scaled.programme
        self._money = float(scaled.money)
        self._near = np.zeros(len(self._boxed))  # where some of the planes touch
        self._session = Session()

    def solve(self, box: Box, parent: BoxOptimum | None, deadline: float) -> BoxOptimum | Status:
        """Return the box's optimum, or why it has none. It starts from ``parent``, if given."""
        terms = self.terms
        lp = self._lp
        power = self._power
        if parent:
            self._near = parent.point
        slope, intercept = terms.chords(box)
        cost, lower, upper = lp.cost.copy(), lp.lower.copy(), lp.upper.copy()
        cost[self._boxed[: terms.size]] = slope * (power / self._money)
        cost = np.minimum(cost, _PROHIBITIVE)
        lower[self._boxed], upper[self._boxed] = box.lower / power, box.upper / power
        lp = replace(lp, cost=cost, lower=lower, upper=upper)
        if len(self._lifted):
            lp = self._with_planes(lp, box)

        basis = parent.basis if parent and parent.basis is not self._session.basis else None
        status, values, duals = self._session.solve_scaled(lp, deadline, basis)
        if status != Status.OK:
            return status

        bound = float(cost @ values) * self._money + float(self.programme.offset + intercept.sum())
        reduced = (cost - lp.matrix.priced(duals))[self._boxed] * (self._money / power)
        values = values * power
        point = box.clip(values[self._boxed])
        experience = point[: terms.size]
        error = np.zeros(len(point))
        error[: terms.size] = terms.concave(experience) - intercept - slope * experience
        if len(self._lifted):
            shortfall = terms.worth * (terms.lifted(point) - values[self._lifted])
            np.add.at(error, terms.loosest_arguments(box), shortfall)
        return BoxOptimum(bound, values, point, reduced, error, self._session.basis)

    def _with_planes(self, lp: Programme, box: Box) -> Programme:
        """Return the scaled LP with the planes that lie under the lifted terms in this box."""
        slopes, intercepts = self.terms.planes(box, self._near)
        # A plane that is too steep is replaced by its term's first, which is the flattest.
        steep = np.abs(slopes).max(axis=-1) > _STEEPEST
        slopes = np.where(steep[..., None], slopes[:, :1], slopes)
        intercepts = np.where(steep, intercepts[:, :1], intercepts)
        entries = np.concatenate([np.ones((*intercepts.shape, 1)), -slopes], axis=-1)
        value = lp.matrix.value.copy()
        value[-entries.size :] = entries.ravel()
        row_lower = lp.row_lower.copy()
        row_lower[self._planes] = intercepts / self._power
        return replace(lp, matrix=replace(lp.matrix, value=value), row_lower=row_lower)


def _add_boxed(lp: Builder, objective: LearningCost, terms: CostTerms) -> np.ndarray:
    """Add the columns that a box bounds, with rows that tie them to the builds, and return them."""
    built = lp.columns["built"].index
    over = dict(zip(("curve", "period"), terms.shape, strict=True))
    # The cost only tells the scaling how steep a chord can be.
    experience = lp.add_columns("experience", over, cost=objective.weight.max(axis=1))
    rows = lp.add_rows("experience", over, lower=0.0, upper=0.0)
    lp.add_entries(rows, experience, 1.0)
    lp.add_entries(rows[:, 1:], experience[:, :-1], -1.0)
    curve, asset, vintage, period = where = np.nonzero(objective.gain)
    lp.add_entries(rows[curve, period], built[asset, vintage], -objective.gain[where])

    loads = lp.add_columns("load", {"product": len(terms.loads)})
    rows = lp.add_rows("load", {"product": len(terms.loads)}, lower=0.0, upper=0.0)
    lp.add_entries(rows, loads, 1.0)
    lp.add_entries(rows[:, None], built[:, terms.vintages].T, -terms.loads)
    return np.concatenate([experience.ravel(), loads])
