"""The keys and outputs of a project's finance, and their checks before any case runs."""

from collections.abc import Iterator, Sequence

from sweep.errors import Faults
from sweep.labelled.plant_options import mismatches
from sweep.models.horizon.keys.inventory import Entry, Inventory
from sweep.models.horizon.keys.schema import SystemKeys
from sweep.resolver import Component, flattened
from sweep.spec.forms import Varied
from sweep.spec.tree import varied_in
from sweep.vocabulary import options_in

_OF_PURCHASES = ("depreciation", "investment_credit")  # the keys that act on a component's capex
_CREDITS = ("investment_credit", "production_credit")
_OF_PROJECT = ("rate", *options_in("project"), *options_in("loan"))
# The keys of a component that set the cost of a purchase whose size is given.
_PURCHASE_COST = ("capex", "energy_capex", "capacity", "duration", "existing")


def project_settings(study: SystemKeys, faults: Faults) -> Component:
    """Return the keys of finance that hold for the whole project, such as ``loan.rate``."""
    settings = Component("", "", "inputs")
    values = {key: value for key, value in flattened(study.inputs) if key in _OF_PROJECT}
    settings.lay("inputs", values, faults)
    return settings


def is_bought(entry: Entry) -> bool:
    """Return whether a component is paid for at once, and not by an ``annual_capex``."""
    return "capex" in entry or "energy_capex" in entry


def faults_of(
    settings: Component, inventory: Inventory, outputs: Sequence[str], loans: bool
) -> Iterator[str]:
    """Yield a sentence for each key that is missing, or that has nothing to act on.

    ``loans`` says whether any scenario has a loan, so that this one may do without.
    """
    if not inventory.markets:
        yield (
            f"{' and '.join(outputs) or 'Tax and a loan'} cannot be worked out, as the study has "
            "no market and so no price at which money changes hands. Add a table such as "
            "[markets.spot] with a price."
        )
    if "rate" not in settings and (needing := {"npv", "equity_npv"}.intersection(outputs)):
        yield f"inputs.rate is missing, and is needed for {', '.join(sorted(needing))}."
    if not loans and (needing := {"debt", "min_dscr"}.intersection(outputs)):
        yield f"inputs.loan is missing, and is needed for {', '.join(sorted(needing))}."
    given = [*settings.values, "price"]
    given += ["capex"] if any(map(is_bought, inventory.assets)) else []
    given += [key for key in _OF_PURCHASES if any(key in entry for entry in inventory.assets)]
    yield from (f"inputs: {fault}" for fault in mismatches(given))
    for entry in inventory.assets:
        for key in _OF_PURCHASES:
            if key in entry and entry.origins[key] != f"inputs.{key}" and not is_bought(entry):
                yield f"{entry.origins[key]} acts on a capex, but {entry.key} has none."


def study_notes(
    study: SystemKeys, settings: Component, inventory: Inventory, outputs: Sequence[str]
) -> Iterator[str]:
    """Yield the notes on the conventions that hold in all of a project's cases."""
    assets = inventory.assets

    def counts(component: Component, key: str) -> bool:
        return component.values.get(key, 0.0) != 0.0

    yield from settings.doubts()
    if not outputs:
        yield "Tax, credits and a loan change none of these outputs. Add npv or equity_irr."
    taxed = counts(settings, "tax_rate")
    credited = any(counts(entry, key) for entry in assets for key in _CREDITS)
    if (taxed or credited or "loan" in settings) and any(entry.buildable for entry in assets):
        yield (
            "The plan chooses its sizes before tax, credits and debt, for the least total_cost. "
            "Other sizes may earn the owner more: to compare them, vary a fixed capacity."
        )
    if any(counts(entry, "production_credit") for entry in assets):
        yield (
            "A production_credit is paid in a plant's first ten years. Dispatch does not know of "
            "it, so a plant still stops at a price below its running cost."
        )
    if (
        any(counts(entry, "investment_credit") for entry in assets)
        and "credit_year" not in settings
    ):
        yield "An investment_credit is paid at the purchase. For a later year, give credit_year."
    if taxed and (names := _names([e for e in assets if is_bought(e) and "depreciation" not in e])):
        yield f"The project pays tax, but the capex of {names} has no depreciation."
    first = study.years.first
    if names := _names([e for e in assets if any(year < first for year, _ in e.existing)]):
        yield (
            f"The plants of {names} from before {first} are sunk: the cash flows have their "
            "earnings and running costs, but neither their capex nor its depreciation."
        )
    has_return = not {"roi", "equity_irr"}.isdisjoint(outputs)
    if has_return and (names := _names([e for e in assets if e.priced and not is_bought(e)])):
        yield (
            f"The annual_capex of {names} is paid year by year, so it is no part of the outlay "
            "against which a rate of return is measured. Give capex instead."
        )
    if any("demand" in bus for bus in inventory.buses):
        yield (
            "Serving the demand earns no money, so the cash flows are those of its cost. To value "
            "an investment, compare the npv of two scenarios, with it and without."
        )
    has_real_rate = not {"roi", "equity_npv"}.isdisjoint(outputs)
    if counts(settings, "inflation") and "equity_irr" in outputs and has_real_rate:
        yield "equity_irr is nominal, so it counts inflation, whereas roi and rate are real."


def sizing_inputs(study: SystemKeys, settings: Component, inventory: Inventory) -> list[Varied]:
    """Return the varied inputs from which the debt follows, apart from the loan's own."""
    draw_sets_sizes = not study.commit and any(entry.buildable for entry in inventory.assets)
    if "loan.dscr" not in settings and not draw_sets_sizes:
        values = [entry.values.get(key) for entry in inventory.assets for key in _PURCHASE_COST]
        return list(varied_in(values))
    values = [
        value
        for entry in (*inventory.buses, *inventory.parts, *inventory.contracts)
        for key, value in entry.values.items()
        if key not in _CREDITS and (key != "rate" or entry.buildable)
    ]
    return list(varied_in([*values, study.inputs.weather_year, study.inputs.inflation]))


def _names(entries: Sequence[Entry]) -> str:
    return ", ".join(dict.fromkeys(entry.name for entry in entries))
