"""One technology in one batch of cases: its inputs as arrays, and what follows from them."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np

from sweep import limits
from sweep.cases.batch import Batch
from sweep.kernels.finance.capital import compounded, real_rate
from sweep.kernels.plant import emissions
from sweep.kernels.plant.costs import HOURS_PER_YEAR
from sweep.kernels.plant.flows import Path
from sweep.labelled import equity, finance, plant
from sweep.labelled.learning import learning_cost
from sweep.labelled.plant_arguments import OperatingYears, plain_running_costs
from sweep.labelled.plant_options import CAPEX, METRICS, OUTPUT, YEARLY
from sweep.labelled.root_counts import rate_and_roots
from sweep.models.plant.fixed_loans import loan_in_batch
from sweep.models.plant.means import RUNNING_SHARE
from sweep.models.plant.settings import FINANCING
from sweep.resolver import Component
from sweep.spec.forms import ByYear, Varied, is_yearly

OUTPUT_KEYS = (*OUTPUT, "lifetime", "degradation", "build_year")  # what the energy depends on
_WITHOUT_LOAN = {"debt": 0.0, "min_dscr": np.inf}  # for a plant that stands beside one with a loan
# An abatement cost compares LCOEs that are level, and free of any carbon price.
_NOT_COSTS = ("carbon_price", "price_escalation")
WITHOUT_CARBON = [key for key in METRICS["lcoe"].accepts if key not in _NOT_COSTS]


def follows_the_years(key: str, settings: Component) -> bool:
    """Return whether an input by year changes while the plant runs.

    Otherwise it is fixed when the plant is built. A cost table describes the plants built in its
    year, so of its values only the fuel price changes as they run.
    """
    return key == "fuel_price" if key in settings.from_files else key in YEARLY


def _scaled(argument: Any, factor: Any) -> Any:
    """Return an argument of the plant functions times ``factor``. Either may be given by year."""
    if isinstance(factor, dict):
        shares = factor["by_year"]
        points = (
            argument["by_year"] if isinstance(argument, dict) else dict.fromkeys(shares, argument)
        )
        return OperatingYears(by_year={year: points[year] * shares[year] for year in shares})
    if not isinstance(argument, dict):
        return argument * factor
    points = {year: point * factor for year, point in argument["by_year"].items()}
    return type(argument)(by_year=points)


class Cases:
    """One technology's inputs and outputs in the cases of a batch.

    Each value is a float, or an array with one entry a case. With ``counts_roots``, computing a
    rate of return also finds whether it is the only root.
    """

    def __init__(self, settings: Component, batch: Batch, counts_roots: bool = False) -> None:
        self.settings = settings
        self._batch = batch
        self._counts_roots = counts_roots
        # By-products of `metric`, for notes, by the name of each output computed so far.
        self.lasting_paybacks: dict[str, Any] = {}  # from when the running sum stays positive
        self.roots: dict[str, Any] = {}  # the `Roots` of a rate of return

    def get(self, key: str, default: Any = None) -> Any:
        """Return an input as it stands in the first year of operation."""
        value = self.settings.values.get(key, default)
        if not isinstance(value, ByYear):
            return self._batch[value]
        points = tuple(self._batch[point] for point in value.by_year.values())
        path = Path(tuple(value.by_year), points, self.get("build_year", 1.0))
        return path.in_years(np.ones(1))[..., 0]

    def arguments(self, keys: Iterable[str]) -> dict[str, Any]:
        """Return those of ``keys`` that the plant has, as the labelled functions take them."""
        arguments = {}
        for key in keys:
            value = self.settings.values.get(key)
            if key == "rate":
                arguments[key] = self.wacc
            elif key == "loan" and key in self.settings:
                arguments[key] = self.loan
            elif value is None:
                continue
            elif key in CAPEX:
                arguments[key] = self.learned_capex
            elif is_yearly(value):
                arguments[key] = self._drawn_each_year(value)
            elif isinstance(value, ByYear) and follows_the_years(key, self.settings):
                points = value.by_year.items()
                arguments[key] = {"by_year": {year: self._batch[point] for year, point in points}}
            else:
                arguments[key] = self.get(key)
        if RUNNING_SHARE in self.settings:
            share = self.settings.values[RUNNING_SHARE]
            share = self._drawn_each_year(share) if is_yearly(share) else self._batch[share]
            for key in arguments.keys() & OUTPUT:
                arguments[key] = _scaled(arguments[key], share)
        return arguments

    def _drawn_each_year(self, value: Varied) -> OperatingYears:
        years = self._batch.each_year(value, int(self.years.max())).T
        return OperatingYears(by_year=dict(enumerate(years, 1)))

    @cached_property
    def loan(self) -> dict[str, Any]:
        """The argument ``loan`` of the labelled functions, which is empty without a loan."""
        terms = {key.partition(".")[2]: self.get(key) for key in self.settings.table("loan")}
        return loan_in_batch(terms, self._batch, self.settings.key)

    @property
    def batch(self) -> Batch:
        return self._batch

    @property
    def spends_before_year_0(self) -> Any:
        """Whether construction costs money in any year before the one in which it ends."""
        early_shares = self.settings.values.get("construction_schedule", ())[:-1]
        return any(early_shares) | (self.get("construction_years", 0.0) > 1)

    @cached_property
    def years(self) -> np.ndarray:
        """How many years need a yearly draw: the lifetime rounded up, in each case or in all."""
        years = np.nan_to_num(np.ceil(np.atleast_1d(self.get("lifetime", 1.0))), nan=1.0)
        return np.clip(years, 1, limits.YEARS)

    def metric(self, name: str) -> Any:
        """Return the output ``name``, which is one of METRICS."""
        if name in _WITHOUT_LOAN and "loan" not in self.settings:
            return _WITHOUT_LOAN[name]
        read = self.arguments if METRICS[name].needs else self._first_year
        arguments = read(METRICS[name].accepts)
        if name in ("payback", "discounted_payback"):
            first, self.lasting_paybacks[name] = plant.payback_crossings(name, arguments)
            return first
        if name in ("roi", "equity_irr") and self._counts_roots:
            rate, self.roots[name] = rate_and_roots(name, arguments)
            return rate
        if name == "equity_npv" and "equity_rate" in self.settings:
            arguments["rate"] = real_rate(self.get("equity_rate"), self.get("inflation", 0.0))
        return (getattr(plant, name, None) or getattr(equity, name))(**arguments)

    @cached_property
    def wacc(self) -> Any:
        """The real discount rate: ``rate``, or the WACC that the keys of financing give."""
        if "debt_share" not in self.settings:
            return self.get("rate")
        return finance.wacc(**self._first_year((*FINANCING, "tax_rate", "inflation")))

    @property
    def nominal_wacc(self) -> Any:
        return compounded(self.wacc, self.get("inflation", 0.0))

    @cached_property
    def learned_capex(self) -> Any:
        """The capex, or annual capex, after any learning curve; NaN if that is no valid cost."""
        cost = self.get("capex", self.get("annual_capex"))
        curve = {key.partition(".")[2]: self.get(key) for key in self.settings.table("learning")}
        if not curve:
            return cost
        cost = learning_cost(cost=cost, learning_rate=curve.pop("rate", None), **curve)
        return np.where((cost >= 0) & (cost < np.inf), cost, np.nan)

    @property
    def market_value(self) -> Any:
        return self.get("market_value")

    @cached_property
    def embodied_emissions(self) -> Any:
        """The emissions of building the plant, in t/MW: as given, or from its materials."""
        other = self._first_year(("embodied_emissions", "processing", "installation"))
        bill = (
            self.get(key) * self.get(key.replace("materials", "material_factors", 1))
            for key in self.settings.table("materials")
        )
        return sum((*bill, *other.values()), 0.0)

    @cached_property
    def emissions_intensity(self) -> Any:
        return emissions.emissions_intensity(*self._emitter, self.get("lifetime"))

    @property
    def emissions_payback(self) -> Any:
        return emissions.emissions_payback(*self._emitter, self.get("grid_emission_factor"))

    def abatement_cost(self, reference: "Cases | None") -> Any:
        """Return the cost of each tonne avoided against the ``reference`` technology.

        With no such technology, the plant's own keys describe the reference.
        """
        from_keys = self.get("reference_lcoe"), self.get("reference_emission_factor")
        other = from_keys if reference is None else reference.cost_and_carbon
        return emissions.abatement_cost(*self.cost_and_carbon, *other)

    @cached_property
    def cost_and_carbon(self) -> tuple[Any, Any]:
        """The level LCOE with no carbon price, and the life-cycle emissions in t/MWh."""
        cost = plant.lcoe(**self.arguments(WITHOUT_CARBON))
        return cost, self.emissions_intensity / emissions.KG_PER_T

    @cached_property
    def _emitter(self) -> tuple[Any, ...]:
        """The embodied and operating emissions, the emission factor and the full-load hours."""
        running = self._first_year(METRICS["marginal_cost"].accepts)
        factor = (running | plain_running_costs(running)).get("emission_factor", 0.0)
        operating = self.get("operating_emissions", 0.0)
        return self.embodied_emissions, operating, factor, self._mean_hours()

    def _mean_hours(self) -> Any:
        """Return the full-load hours a year, as a mean over the lifetime."""
        output = self.arguments(OUTPUT_KEYS)
        if "degradation" in output or any(isinstance(value, dict) for value in output.values()):
            return equity.energy(**output)
        return output.get("full_load_hours", HOURS_PER_YEAR * output.get("capacity_factor", 0.0))

    def _first_year(self, keys: Iterable[str]) -> dict[str, Any]:
        """Return the first year's value of each of ``keys`` that the plant has."""
        return {key: self.get(key) for key in keys if key in self.settings.values}
