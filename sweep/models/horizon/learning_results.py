"""What learning adds to a result: outputs, and the tables ``learning`` and ``optima``."""

from functools import partial
from operator import attrgetter

import numpy as np
import pyarrow as pa

from sweep.kernels.plant.costs import KW_PER_MW
from sweep.models.horizon.keys.inventory import Inventory
from sweep.models.horizon.keys.learning import Learner
from sweep.models.horizon.outputs import Output
from sweep.models.horizon.tables import arrow_table, detail_table
from sweep.scenarios.learning.method import MOST_OPTIMA, Optimum
from sweep.scenarios.learning.payoff import Payoff, experience
from sweep.scenarios.plan import Plan

_LEARNING = {
    "experience": "MW",
    "built": "MW",
    "unit_cost": "money/kW/year",
    "capex": "money/kW",
    "lcoe": "money/MWh",
    "subsidy": "money/year",
}
_EXPERIENCE = {"builds": "MW", "capacity_years": "MW-years"}
_OPTIMA = {"total_cost": "money", "built": "MW", "first_year": "year"}


def learning_outputs(learners: list[Learner]) -> dict[str, Output]:
    if not learners:
        return {}
    outputs = {
        "gap": Output("fraction", attrgetter("gap"), True),
        "local_optima": Output("count", _count_optima, True),
    }
    for name in (learner.name for learner in learners if learner.kind == "generator"):
        outputs[f"{name}_break_even_year"] = Output("year", partial(_break_even, name), True)
        outputs[f"{name}_subsidy"] = Output("money", partial(_subsidy, name), True)
    return outputs


def _count_optima(plan: Plan) -> np.ndarray:
    return np.array([len(optima or (None,)) for optima in plan.detail], float)


def _break_even(technology: str, plan: Plan) -> np.ndarray:
    return Payoff(plan).break_even_year(technology)


def _subsidy(technology: str, plan: Plan) -> np.ndarray:
    return Payoff(plan).subsidy(technology)


class LearningTables:
    """``learning`` has every generator, so that LCOEs can be compared, and all else that learns."""

    def __init__(self, learners: list[Learner], inventory: Inventory, periods: int) -> None:
        self._learners = [learner.name for learner in learners]
        self._generators = list(dict.fromkeys(entry.name for entry in inventory.generators))
        self._names = list(dict.fromkeys(self._generators + self._learners))
        counted = sorted({_EXPERIENCE[learner.table.counts] for learner in learners})
        units = _LEARNING | {"experience": " or ".join(counted)}
        self.described = {
            "learning": detail_table(
                ("year", "technology", "learns"), units, periods * len(self._names), "cheapest"
            ),
            "optima": detail_table(
                ("optimum", "technology"), _OPTIMA, MOST_OPTIMA // 2 * len(learners)
            ),
        }

    def of(self, plan: Plan, cases: np.ndarray) -> dict[str, pa.Table]:
        """The rows of a batch in which every case has an answer."""
        return {"learning": self._learning(plan, cases), "optima": self._optima(plan, cases)}

    def _learning(self, plan: Plan, cases: np.ndarray) -> pa.Table:
        years, payoff = plan.system.periods.year, Payoff(plan)
        rows = [self._row(plan, payoff, name) for name in self._names]
        shape = (len(cases), len(years))
        columns: dict[str, object] = {
            key: np.stack([np.broadcast_to(row.get(key, np.nan), shape) for row in rows], axis=-1)
            for key in (*_LEARNING, "learns", "cheapest")
        }
        columns |= {"case": cases[:, None, None], "year": years[:, None], "technology": self._names}
        return arrow_table(self.described["learning"], (*shape, len(rows)), columns)

    def _row(self, plan: Plan, payoff: Payoff, name: str) -> dict[str, np.ndarray | bool]:
        """Costs are those of the node where the technology is cheapest."""
        system, curves = plan.system, plan.system.learning
        row: dict[str, np.ndarray | bool] = {"learns": name in curves.names, "cheapest": False}
        own = system.technology_of(system.assets) == name
        annual = plan.capital_cost / KW_PER_MW
        costs = np.stack([annual, annual / curves.annuity])
        if name in curves.names:
            curve = curves.names.index(name)
            own, row["experience"] = curves.adds_experience[curve], experience(plan)[:, curve]
            # A store that learns as a whole is priced with the energy that comes with its power.
            tied = system.assets.tied[(curves.learns[curve] & ~own)[system.assets.tied]]
            leaders, known = system.assets.follows[tied], np.where(annual == 0, 0.0, costs)
            ratio = system.assets.ratio[..., tied, :]
            costs[:, :, leaders] = known[:, :, leaders] + ratio * known[:, :, tied]
        row["built"] = plan.built[:, own].sum(axis=1)
        rank = np.where(system.assets.buildable, costs[0], np.inf)[:, own]
        if name in self._generators:
            rank = payoff.lcoe[:, own[payoff.assets]]
            row["lcoe"] = np.where(np.isfinite(least := rank.min(axis=1)), least, np.nan)
            row["cheapest"] = payoff.cheapest(name)
            if name in curves.names:
                row["subsidy"] = payoff.yearly_subsidy(name)
        best = np.take_along_axis(costs[:, :, own], rank.argmin(axis=1)[None, :, None], axis=2)
        row["unit_cost"], row["capex"] = np.where(np.isinf(rank).all(axis=1), np.nan, best[:, :, 0])
        return row

    def _optima(self, plan: Plan, cases: np.ndarray) -> pa.Table:
        found = [
            (case, number, optimum)
            for at, case in enumerate(cases)
            for number, optimum in enumerate(
                plan.detail[at] or [Optimum(plan.total_cost[at], plan.built[at])]
            )
        ]
        case, number, optima = zip(*found, strict=True)
        built = plan.system.learning.adds_experience @ np.stack(
            [optimum.built for optimum in optima]
        )
        total = built.sum(axis=-1)
        building = built > np.maximum(1e-6 * total[..., None], 1e-6)
        first = plan.system.periods.year[building.argmax(axis=-1)]
        columns = {
            "case": np.array(case)[:, None],
            "optimum": np.array(number)[:, None],
            "technology": self._learners,
            "total_cost": np.array([optimum.total_cost for optimum in optima])[:, None],
            "built": total,
            "first_year": np.where(building.any(axis=-1), first, np.nan),
        }
        return arrow_table(self.described["optima"], total.shape, columns)
