"""What must hold across the keys of a plant study, and what its user should be told."""

from collections.abc import Iterator, Sequence

from sweep import limits
from sweep.errors import Faults, did_you_mean
from sweep.labelled.plant_arguments import year_fault
from sweep.labelled.plant_options import METRICS, mismatches, missing
from sweep.models.plant.cases import follows_the_years
from sweep.models.plant.outputs import OUTPUTS, REFERENCE, keys_read
from sweep.models.plant.schema import Schema
from sweep.models.plant.series import negative_prices_origin
from sweep.models.plant.settings import FINANCING
from sweep.resolver import Component, flattened
from sweep.spec.forms import Axis, ByYear, Varied, is_yearly
from sweep.spec.solve import is_unknown

# The keys that a learning curve needs, one of each group; and those that a second factor adds.
_CURVE = (("rate", "exponent"), ("initial_experience",), ("experience",))
_SECOND_FACTOR = (("research_rate",), ("initial_knowledge",), ("knowledge",))
_NEED_AN_OUTLAY = ("roi", "equity_irr", "payback", "discounted_payback")


def known_outputs(names: Sequence[str], faults: Faults) -> list[str]:
    """Return those of ``names`` that are outputs of a plant, and add a fault for the rest."""
    for name in names:
        if name not in OUTPUTS:
            hint = did_you_mean("roi" if name.lower() == "irr" else name, OUTPUTS)
            hint = hint or f" There are: {', '.join(OUTPUTS)}."
            faults.add(f"outputs has {name!r:.80}, which is no output of a plant.{hint}")
        elif names.count(name) > 1:
            faults.add(f"outputs has {name!r} more than once.")
    return [name for name in dict.fromkeys(names) if name in OUTPUTS]


def check_plant(
    plant: Component, outputs: Sequence[str], study: Schema, faults: Faults, loans: bool
) -> None:
    """Add a fault for each key that one plant lacks, or that conflicts with another.

    ``loans`` says whether any plant of the study has a loan, so that this one may do without.
    """
    clashes = (f"{plant.key}: {fault}" for fault in mismatches(plant.values))
    for fault in (*_missing_keys(plant, outputs, loans), *clashes, *_faults_in_years(plant)):
        faults.add(fault)
    if "abatement_cost" in outputs and study.reference is None:
        for key in missing(tuple((key,) for key in REFERENCE), plant.values):
            faults.add(
                f"{plant.key}.{key} is missing, and abatement_cost needs it. Or name one of the "
                'technologies at the top, as in reference = "coal".'
            )
    for key in REFERENCE:
        if key in plant and study.reference is not None:
            faults.add(f"reference and {plant.origins[key]} both set the reference. Keep one.")


def check_study(study: Schema, faults: Faults) -> None:
    """Add the faults in the names of the technologies, and in that of the reference."""
    if study.reference is not None and study.reference not in study.technologies:
        hint = did_you_mean(study.reference, study.technologies)
        faults.add(
            f"reference is {study.reference!r:.80}, which is none of the technologies.{hint}"
        )
    if any(not name.strip() for name in study.technologies):
        faults.add("technologies has a table with no name.")


def _missing_keys(plant: Component, outputs: Sequence[str], loans: bool) -> Iterator[str]:
    """Yield a sentence for each key that the outputs, or the plant's other keys, need."""
    given = {key.partition(".")[0] for key in plant.values} | ({"loan"} if loans else set())
    if given.intersection(FINANCING):
        for key in missing(tuple((key,) for key in FINANCING), given):
            yield f"{plant.key}.{key} is missing: the rate follows from {', '.join(FINANCING)}."
        given.add("rate")
    wanted_by: dict[str, list[str]] = {}
    for output in outputs:
        for keys in missing(OUTPUTS[output].needs, given):
            wanted_by.setdefault(keys, []).append(output)
    for keys, names in wanted_by.items():
        if keys == "market_value":
            yield f"{plant.key}.price must be a time series for market_value."
        else:
            yield f"{plant.key}.{keys} is missing, and is needed for {', '.join(names)}."

    if curve := {key.partition(".")[2] for key in plant.table("learning")}:
        two_factor = any(key in curve for (key,) in _SECOND_FACTOR)
        for keys in missing(_CURVE + _SECOND_FACTOR if two_factor else _CURVE, curve):
            yield f"{plant.key}.learning.{keys} is missing."
    factors = [key.partition(".")[2] for key in plant.table("material_factors")]
    for key in plant.table("materials"):
        if (name := key.partition(".")[2]) not in factors:
            hint = did_you_mean(name, factors)
            yield f"{plant.origins[key]} has no entry in material_factors.{hint}"


def _faults_in_years(plant: Component) -> Iterator[str]:
    """Yield a sentence for each input by year whose years do not suit the plant."""
    dated = "build_year" in plant
    for key, value in plant.values.items():
        origin = plant.origins[key]
        if is_yearly(value) and _longest_life(plant) > limits.YEARS:
            yield (
                f"{origin} is drawn each year, which needs a lifetime of at most {limits.YEARS} "
                f"years, but {plant.origins['lifetime']} can be more."
            )
        if not isinstance(value, ByYear):
            continue
        if not dated and key in plant.from_files:
            yield "costs has tables for several years, so each technology needs a build_year."
        elif not dated and not follows_the_years(key, plant):
            yield f"{origin} is fixed when the plant is built, so by_year needs build_year."
        elif fault := year_fault(list(value.by_year), dated):
            yield f"{origin} {fault}"


def _longest_life(plant: Component) -> float:
    """Return the longest lifetime that the study states. Draws and columns do not count."""
    life = plant.values.get("lifetime", 1.0)
    longest = 0.0
    for each in life.by_year.values() if isinstance(life, ByYear) else [life]:
        if not isinstance(each, Varied):
            longest = max(longest, each)
        elif isinstance(each.form, Axis):
            longest = max(longest, each.form.values.max())
    return longest


def notes(plants: Sequence[Component], outputs: Sequence[str], study: Schema) -> Iterator[str]:
    """Yield the notes on defaults that a user might not expect, and on keys with no effect."""
    for plant in plants:
        yield from _surprising_defaults(plant, outputs)

    read = keys_read(outputs)
    used = {
        origin
        for plant in plants
        for key, origin in plant.origins.items()
        if key.partition(".")[0] in read and _has_effect(key, plant, outputs)
    }
    sections = {f"technologies.{name}": keys for name, keys in study.technologies.items()}
    idle = [
        f"{place}.{key}"
        for place, section in {"inputs": study.inputs, **sections}.items()
        for key, _ in flattened(section)
        if f"{place}.{key}" not in used and not key.startswith("material_factors.")
    ]
    priced = [plant for plant in plants if "market_value" in plant]  # by a time series
    used.update(filter(None, (negative_prices_origin(plant, study) for plant in priced)))
    for place, section in {"inputs": study.inputs, **sections}.items():
        if section.negative_prices is not None and f"{place}.negative_prices" not in used:
            idle.append(f"{place}.negative_prices (which needs a time series of prices)")
    if study.reference is not None and "abatement_cost" not in outputs:
        idle.append("reference")
    if idle:
        yield f"These keys change none of the outputs: {', '.join(idle)}."


def _surprising_defaults(plant: Component, outputs: Sequence[str]) -> Iterator[str]:
    """Yield the notes on conventions that hold in all of a plant's cases."""
    read = keys_read(outputs)

    def counts(key: str) -> bool:
        """Return whether an output reads ``key``, and the plant has it at other than 0."""
        return key in read and plant.values.get(key, 0.0) != 0.0

    if "efficiency" not in plant and "heat_rate" not in plant:
        if counts("fuel_price"):
            yield f"{plant.key} has no efficiency, so its fuel_price counts per MWh electric."
        if counts("co2_intensity") and (counts("carbon_price") or "operating_emissions" in read):
            yield f"{plant.key} has no efficiency, so its co2_intensity counts per MWh electric."
    if counts("tax_rate") and counts("capex") and "depreciation" in read - plant.values.keys():
        yield f"{plant.key} pays tax but has no depreciation: capex is not written off."
    if counts("price_escalation") and "lcoe" in outputs:
        yield "With price_escalation, lcoe is the price in year 1 that breaks even as it grows."
    if counts("inflation") and "equity_irr" in outputs and {"roi", "equity_npv"} & {*outputs}:
        yield "equity_irr is nominal, so it counts inflation, whereas roi and rate are real."
    on_outlay = [name for name in _NEED_AN_OUTLAY if name in outputs]
    if on_outlay and counts("annual_capex"):
        yield (
            f"{plant.key} pays annual_capex year by year, so there is no outlay to measure "
            f"{' and '.join(on_outlay)} against. Give capex instead."
        )
    if "min_dscr" in outputs and "loan" in plant and _can_be_zero(plant.values.get("loan.share")):
        yield (
            f"With a loan.share of 0, {plant.key} has no debt to cover, so its min_dscr is "
            "infinite whatever it earns."
        )
    owner = [name for name in ("equity_irr", "equity_npv") if name in outputs]
    if owner and plant.values.get("debt_share", 0.0) != 0.0 and "loan" not in plant:
        yield (
            f"{plant.origins['debt_share']} only sets the WACC, so {' and '.join(owner)} will "
            "count no debt. To borrow, give loan = { share, rate, years }."
        )
    if "equity_npv" in outputs and "rate" in plant and "loan" in plant and "npv" in outputs:
        yield (
            "npv and equity_npv are discounted at the same rate. For one each, give debt_share, "
            "debt_rate and equity_rate in its place."
        )
    emits = counts("emission_factor") or counts("co2_intensity")
    if "abatement_cost" in outputs and emits and plant.values.get("carbon_price", 0.0) != 0.0:
        yield "abatement_cost leaves out carbon_price: it is the whole price that closes the gap."
    changing = [key for key in METRICS["marginal_cost"].accepts if _is_path(key, plant)]
    changing += [key for key in ("fuel_escalation", "om_escalation") if plant.values.get(key)]
    if "marginal_cost" in outputs and changing:
        yield f"marginal_cost is that of year 1, before {' and '.join(changing)} can change it."


def _can_be_zero(value: object) -> bool:
    """Return whether an input is fixed at 0, or is an axis that has 0."""
    if isinstance(value, Varied) and isinstance(value.form, Axis):
        return 0.0 in value.form.values and not is_unknown(value)
    return value == 0.0


def _is_path(key: str, plant: Component) -> bool:
    """Return whether an input changes from year to year while the plant runs."""
    value = plant.values.get(key)
    return is_yearly(value) or (isinstance(value, ByYear) and follows_the_years(key, plant))


def _has_effect(key: str, plant: Component, outputs: Sequence[str]) -> bool:
    """Return whether the plant has any of the other keys through which ``key`` acts."""
    if key == "build_year":
        return any(isinstance(value, ByYear) for value in plant.values.values())
    if key == "inflation" and {"nominal_lcoe", "nominal_wacc", "equity_irr"}.intersection(outputs):
        return True
    partners = {
        "carbon_price": ("emission_factor", "co2_intensity"),
        "efficiency": ("fuel_price", "fuel_price_mmbtu", "co2_intensity"),
        "heat_rate": ("fuel_price_mmbtu", "co2_intensity"),
        "inflation": ("depreciation", "debt_share", "loan", "credit_year", "tax_losses"),
        "tax_losses": ("tax_rate",),
        "depreciation": ("tax_rate",),
    }
    return any(other in plant for other in partners.get(key, (key,)))
