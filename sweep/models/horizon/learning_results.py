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

# The units of the tables' columns.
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
_NEGLIGIBLE = 1e-6  # A build below this share of the total, or below so many MW, is rounding.


def learning_outputs(learners: list[Learner]) -> dict[str, Output]:
    """Return the outputs that a study has because these technologies learn."""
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
    """Return the number of each case's local optima. A case that needed no search has one."""
    return np.array([len(optima or (None,)) for optima in plan.detail], float)


def _break_even(technology: str, plan: Plan) -> np.ndarray:
    return Payoff(plan).break_even_year(technology)


def _subsidy(technology: str, plan: Plan) -> np.ndarray:
    return Payoff(plan).subsidy(technology)


class LearningTables:
    """Makes the tables ``learning`` and ``optima``.

    ``learning`` lists all that learns, and the other generators too, so that LCOEs can be compared.
    """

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
        """Return the rows of both tables for a batch in which every case has an answer."""
        return {"learning": self._learning(plan, cases), "optima": self._optima(plan, cases)}

    def _learning(self, plan: Plan, cases: np.ndarray) -> pa.Table:
        years = plan.system.periods.year
        payoff = Payoff(plan)
        rows = [self._technology(plan, payoff, name) for name in self._names]
        shape = (len(cases), len(years))
        columns: dict[str, object] = {
            key: np.stack([np.broadcast_to(row.get(key, np.nan), shape) for row in rows], axis=-1)
            for key in (*_LEARNING, "learns", "cheapest")
        }
        columns |= {"case": cases[:, None, None], "year": years[:, None], "technology": self._names}
        return arrow_table(self.described["learning"], (*shape, len(rows)), columns)

    def _technology(self, plan: Plan, payoff: Payoff, name: str) -> dict[str, np.ndarray | bool]:
        """Return one technology's columns (case, period), with the costs of its cheapest node."""
        system = plan.system
        curves = system.learning
        row: dict[str, np.ndarray | bool] = {"learns": name in curves.names, "cheapest": False}
        assets = system.technology_of(system.assets) == name
        unit_cost = plan.capital_cost / KW_PER_MW
        costs = np.stack([unit_cost, unit_cost / curves.annuity])  # the unit cost and the capex
        if name in curves.names:
            curve = curves.names.index(name)
            assets = curves.adds_experience[curve]
            row["experience"] = experience(plan)[:, curve]
            # A store that learns as a whole is priced with the energy that comes with its power.
            tied = system.assets.tied[(curves.learns[curve] & ~assets)[system.assets.tied]]
            leaders = system.assets.follows[tied]
            ratio = system.assets.ratio[..., tied, :]
            known = np.where(unit_cost == 0, 0.0, costs)  # A free part has no capex, and adds 0.
            costs[:, :, leaders] = known[:, :, leaders] + ratio * known[:, :, tied]
        row["built"] = plan.built[:, assets].sum(axis=1)
        # Nodes are ranked by LCOE where there is one, and otherwise by unit cost.
        rank = np.where(system.assets.buildable, costs[0], np.inf)[:, assets]
        if name in self._generators:
            rank = payoff.lcoe[:, assets[payoff.assets]]
            lcoe = rank.min(axis=1)
            row["lcoe"] = np.where(np.isfinite(lcoe), lcoe, np.nan)
            row["cheapest"] = payoff.cheapest(name)
            if name in curves.names:
                row["subsidy"] = payoff.yearly_subsidy(name)
        best_node = rank.argmin(axis=1)[None, :, None]
        best = np.take_along_axis(costs[:, :, assets], best_node, axis=2)[:, :, 0]
        row["unit_cost"], row["capex"] = np.where(np.isinf(rank).all(axis=1), np.nan, best)
        return row

    def _optima(self, plan: Plan, cases: np.ndarray) -> pa.Table:
        rows = []
        for position, case in enumerate(cases):
            only = Optimum(plan.total_cost[position], plan.built[position])
            for rank, optimum in enumerate(plan.detail[position] or [only]):
                rows.append((case, rank, optimum))
        case, number, optima = zip(*rows, strict=True)
        by_asset = np.stack([optimum.built for optimum in optima])
        built = plan.system.learning.adds_experience @ by_asset
        total = built.sum(axis=-1)
        building = built > _NEGLIGIBLE * np.maximum(total[..., None], 1.0)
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
