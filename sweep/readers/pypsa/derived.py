"""What PyPSA works out before it optimises: impedances, carriers, lifetimes and annuities."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from sweep.errors import Faults, did_you_mean
from sweep.readers.pypsa import standard_types as standard
from sweep.readers.pypsa.network import ComponentTable, NetworkCalendar

_HOURS_PER_YEAR = 8760
_STANDARD_TYPES: dict[str, tuple[tuple[str, ...], Mapping[str, tuple[float, ...]]]] = {
    "lines": (standard.LINE_COLUMNS, standard.LINE_TYPES),
    "transformers": (standard.TRANSFORMER_COLUMNS, standard.TRANSFORMER_TYPES),
}


def type_data(
    branches: ComponentTable, types: ComponentTable, stored_first: bool, faults: Faults
) -> dict[str, np.ndarray]:
    """Return the data of each branch's type by attribute, with NaN for a branch that has none.

    With ``stored_first``, one of the network's ``types`` beats a standard one of the same name.
    """
    keys, standard_types = _STANDARD_TYPES[branches.kind]
    rows = zip(*(types[key] for key in keys), strict=True)
    stored_types = dict(zip(types.names, rows, strict=True))
    untyped = (np.nan,) * len(keys)
    if stored_first:
        known = {**standard_types, **stored_types, "": untyped}
    else:
        known = {**stored_types, **standard_types, "": untyped}
    for name in dict.fromkeys(branches["type"]):
        if name not in known:
            faults.add(
                f"{branches.named(branches['type'] == name)} have the type {name!r:.80}, which is "
                f"neither standard nor among its {types.kind}.{did_you_mean(name, known)}"
            )
    data = np.array([known.get(name, untyped) for name in branches["type"]])
    return dict(zip(keys, data.reshape(-1, len(keys)).T, strict=True))


def with_impedance(
    branches: ComponentTable, of_type: Mapping[str, np.ndarray], buses: ComponentTable
) -> ComponentTable:
    """Add the per-unit impedances ``x_pu`` and ``r_pu`` to lines or transformers.

    A type overrides the stored impedances, and a transformer's size, tap ratio and phase shift.
    """
    typed = branches["type"] != ""
    parallel = branches["num_parallel"]
    with np.errstate(divide="ignore", invalid="ignore"):
        if branches.kind == "lines":
            r = of_type["r_per_length"] * branches["length"] / parallel
            x = of_type["x_per_length"] * branches["length"] / parallel
            base = buses["v_nom"][branches["bus0"]] ** 2
        else:
            r = of_type["vscr"] / 100 / parallel
            x = np.sqrt(of_type["vsc"] ** 2 - of_type["vscr"] ** 2) / 100 / parallel
            taps = branches["tap_position"] - of_type["tap_neutral"]
            tap_ratio = np.where(typed, 1 + taps * of_type["tap_step"] / 100, branches["tap_ratio"])
            shift = branches["phase_shift"]
            branches = branches.with_columns(
                s_nom=np.where(typed, of_type["s_nom"], branches["s_nom"]),
                phase_shift=replace(
                    shift, static=np.where(typed, of_type["phase_shift"], shift.static)
                ),
            )
            base = branches["s_nom"] / tap_ratio
        return branches.with_columns(
            x_pu=np.where(typed, x, branches["x"]) / base,
            r_pu=np.where(typed, r, branches["r"]) / base,
        )


def with_carrier(assets: ComponentTable, buses: ComponentTable) -> ComponentTable:
    """Give a store, a link or a line that has no carrier the carrier of its bus."""
    if assets.kind not in ("stores", "links", "lines"):
        return assets
    carrier = assets["carrier"]
    return assets.with_columns(
        carrier=np.where(carrier == "", buses["carrier"][assets.bus], carrier)
    )


def alive_in(assets: ComponentTable, calendar: NetworkCalendar) -> np.ndarray:
    """Return (component, period): whether an asset stands. Without periods, every asset does."""
    if not calendar.has_periods:
        return np.ones((len(assets), 1), bool)
    built = assets["build_year"][:, None] // 1
    return (built <= calendar.year) & (calendar.year < built + assets["lifetime"][:, None])


def capital_of(assets: ComponentTable, calendar: NetworkCalendar, faults: Faults) -> np.ndarray:
    """Return the capital cost of one unit of each asset's size, for one period.

    An overnight_cost beats capital_cost. Its annuity is paid for the hours of the snapshots.
    """
    overnight = assets["overnight_cost"]
    has_overnight = ~np.isnan(overnight)
    if not has_overnight.any():
        return assets["capital_cost"]
    rate = assets["discount_rate"]
    lifetime = assets["lifetime"]
    usable = has_overnight & (rate > -1) & (lifetime > 0)
    if (unusable := has_overnight & ~usable).any():
        faults.add(
            f"{assets.named(unusable)} have an overnight_cost, which needs a discount_rate and a "
            "lifetime above 0."
        )
    hours = np.bincount(calendar.period, calendar.weights["objective"])
    if not np.allclose(hours, hours[0], rtol=1e-9):
        faults.add(
            f"{assets.named(has_overnight)} have an overnight_cost, but the periods' snapshots "
            "cover different numbers of hours. Give capital_cost."
        )
    from sweep.kernels.finance.discounting import annuity_factor

    factor = annuity_factor(np.where(usable, rate, 0.0), np.where(usable, lifetime, 1.0))
    annuity = overnight * factor * hours[0] / _HOURS_PER_YEAR
    return np.where(has_overnight, annuity, assets["capital_cost"])
