"""Small random studies, whose cost has a closed form that a grid of builds can search."""

import numpy as np
import pytest

import sweep

KINDS = ["integral", "start_of_year", "capacity_years"]
SHAPES = {"four periods": (4, 1, 1), "two nodes": (2, 2, 1), "two learners": (2, 1, 2)}


class Small:
    """Learners beside a plant that costs only its fuel, at nodes that are not joined."""

    def __init__(self, seed, kind, periods, nodes, learners):
        rng = np.random.default_rng(seed)
        self.kind, self.shape = kind, (learners, nodes, periods)
        self.length = rng.integers(1, 7, periods)
        self.year = 2030 + np.cumsum(self.length) - self.length
        self.rate = float(rng.choice([-0.04, 0.0, 0.03, 0.1]))
        self.demand = rng.uniform(20, 100, (nodes, periods))
        self.fuel = rng.uniform(20, 70, periods)
        self.capex = rng.uniform(500, 1500, (learners, 1, 1)) * np.ones(self.shape)
        if rng.random() < 0.6:
            self.capex *= rng.uniform(0.6, 1.6, self.shape)
        self.available = rng.uniform(0.5, 1, (learners, nodes))
        self.lifetime = rng.choice([3, 6, 11, 40], learners).astype(float)
        self.exponent = rng.choice([0.1, 0.3, 0.5, 1.0, 1.3], learners)
        self.floor = rng.choice([0, 30, 150], learners).astype(float)
        self.initial = rng.uniform(1, 30, learners)
        self.outside = rng.uniform(0, 40, (learners, periods)) * (rng.random() < 0.4)
        self.knowledge = rng.uniform(1, 4, (learners, periods))
        self.research = rng.choice([0, 0.15], learners)

    def yearly(self, values):
        return {"by_year": dict(zip(map(str, self.year), values.tolist(), strict=True))}

    def study(self, **keys):
        learners, nodes, _ = self.shape
        technologies = {"gas": {"capacity": 1000, "variable_om": self.yearly(self.fuel)}}
        for t in range(learners):
            learning = {
                "exponent": self.exponent[t],
                "floor": self.floor[t],
                "experience": self.initial[t],
                "outside_experience": self.yearly(self.outside[t]),
                "knowledge": self.yearly(self.knowledge[t]),
                "research_rate": self.research[t],
                "pricing": "integral" if self.kind == "integral" else "start_of_year",
                "counts": "capacity_years" if self.kind == "capacity_years" else "builds",
            }
            technologies[f"t{t}"] = {"lifetime": self.lifetime[t], "learning": learning}
        places = {
            f"n{n}": {
                "demand": self.yearly(self.demand[n]),
                "technologies": {
                    f"t{t}": {
                        "annual_capex": self.yearly(self.capex[t, n]),
                        "capacity_factor": self.available[t, n],
                    }
                    for t in range(learners)
                },
            }
            for n in range(nodes)
        }
        return {
            "model": "horizon",
            "years": {"first": 2030, "last": 2029 + int(self.length.sum())},
            "periods": self.year.tolist(),
            "inputs": {"rate": self.rate},
            "technologies": technologies,
            "nodes": places,
            **keys,
        }

    def cost(self, built):
        """Of builds shaped (plans, learner, node, period)."""
        total, supply = 0.0, np.zeros((len(built), *self.shape[1:]))
        discount = [
            sum((1 + self.rate) ** -float(y - 2030) for y in range(year, year + length))
            for year, length in zip(self.year, self.length, strict=True)
        ]
        for t, own in enumerate(built.swapaxes(0, 1)):
            gained, capacity, power = np.zeros(len(built)), np.zeros_like(own), -self.exponent[t]
            for v, year in enumerate(self.year):
                before = 1 + (self.outside[t, v] + gained) / self.initial[t]
                added = own[..., v].sum(axis=1)
                share = before**power
                if self.kind == "integral":
                    step = np.maximum(added / self.initial[t], 1e-7)
                    after = before + step
                    if power == -1:
                        share = np.log(after / before) / step
                    else:
                        share = (after ** (1 + power) - before ** (1 + power)) / (1 + power) / step
                doublings = np.log2(self.knowledge[t, v] / self.knowledge[t, 0])
                share = share * (1 - self.research[t]) ** doublings
                price = self.floor[t] + (self.capex[t, :, v] - self.floor[t]) * share[:, None]
                for p in np.flatnonzero(
                    (self.year >= year) & (self.year < year + self.lifetime[t])
                ):
                    capacity[..., p] += own[..., v]
                    total += discount[p] * 1000 * (price * own[..., v]).sum(axis=1)
                used = capacity[..., v].sum(axis=1) * self.length[v]
                gained += used if self.kind == "capacity_years" else added
            supply += capacity * self.available[t][:, None]
        burnt = np.maximum(self.demand - supply, 0).sum(axis=1)
        return total + 8760 * (burnt * self.fuel) @ discount

    def brute_force(self):
        """The best of a grid that reaches far beyond demand, then of ever finer ones around it."""
        axes = [np.r_[np.linspace(0, 180, 13), 400, 2000]] * 4
        for width in 15 * 0.5 ** np.arange(14):
            grid = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, *self.shape)
            costs = self.cost(grid)
            best = grid[costs.argmin()].ravel()
            axes = [np.maximum(size + width * np.linspace(-1, 1, 5), 0) for size in best]
        return costs.min()


def check(seed, kind, shape, tolerance=1e-5):
    small = Small(seed, kind, *SHAPES[shape])
    result = sweep.run(small.study(tolerance=tolerance), workers=1)
    (case,) = result.to_pandas().itertuples()
    plan = result.to_pandas("plan").query("technology != 'gas'")
    plan = plan.astype({"technology": str, "node": str}).sort_values(["technology", "node", "year"])
    exact = small.cost(plan.built.to_numpy().reshape(1, *small.shape))[0]
    assert case.total_cost == pytest.approx(exact, rel=1e-6)
    least = small.brute_force()
    assert case.total_cost * (1 - case.gap) <= least * (1 + 1e-7)
    assert case.total_cost <= least * (1 + 2 * tolerance)
    assert (case.status == "ok") == (case.gap <= tolerance)
    return case


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(5))
def test_plan_matches_brute_force_and_bound_never_exceeds_it(seed, kind, shape):
    case = check(seed, kind, shape)
    assert case.status == "ok" or kind != "integral"
