"""PyPSA's components, with each attribute that its optimisation reads, and the default of each.

Every other attribute of the releases up to ``releases.NEWEST`` is a result or is listed as unused.
Any further column in a file is its author's own, or comes from a later release.
"""

import re
from collections.abc import Iterable
from math import inf, nan

RISK = ("risk_alpha", "risk_omega")  # the attributes of a network that hold its risk preference
Default = float | bool | str

# For each kind of asset, the letter in the name of its size: p_nom, e_nom or s_nom.
SIZES = {
    "generators": "p",
    "storage_units": "p",
    "stores": "e",
    "links": "p",
    "processes": "p",
    "lines": "s",
    "transformers": "s",
}
PASSIVE_BRANCHES = ("lines", "transformers")  # their flows obey Kirchhoff's voltage law


def _asset(letter: str) -> dict[str, Default]:
    """Return the attributes that every kind of asset has, named with this letter of its size."""
    size = {"": 0.0, "_extendable": False, "_min": 0.0, "_max": inf, "_set": nan, "_mod": 0.0}
    return {
        **{f"{letter}_nom{ending}": default for ending, default in size.items()},
        "carrier": "",
        "active": True,
        "build_year": 0.0,
        "lifetime": inf,
        "capital_cost": 0.0,
        "overnight_cost": nan,
        "discount_rate": nan,
        "fom_cost": 0.0,
        f"{letter}_max_pu": 1.0,
    }


# fmt: off
_ONE_PORT: dict[str, Default] = {"bus": "", "sign": 1.0}
_BRANCH: dict[str, Default] = {"bus0": "", "bus1": "", "sign": 1.0}
_COSTED: dict[str, Default] = {"p_set": nan, "marginal_cost": 0.0, "marginal_cost_quadratic": 0.0}
_STORING = _ONE_PORT | _COSTED | {"marginal_cost_storage": 0.0, "standing_loss": 0.0}
_DISPATCHED = _asset("p") | _COSTED | {
    "p_min_pu": 0.0, "p_init": nan, "committable": False, "up_time_before": 1.0,
    "ramp_limit_up": nan, "ramp_limit_down": nan,
    "ramp_limit_start_up": nan, "ramp_limit_shut_down": nan, "maintainable": False,
    "down_time_before": 0.0, "min_up_time": 0.0, "min_down_time": 0.0,
    "start_up_cost": 0.0, "shut_down_cost": 0.0, "stand_by_cost": 0.0,
}
_PASSIVE: dict[str, Default] = _asset("s") | _BRANCH | {
    "type": "", "x": 0.0, "r": 0.0, "num_parallel": 1.0, "v_ang_min": -inf, "v_ang_max": inf,
}
READ: dict[str, dict[str, Default]] = {
    "buses": {"carrier": "AC", "v_nom": 1.0},
    "carriers": {"co2_emissions": 0.0, "max_growth": inf, "max_relative_growth": 0.0},
    "loads": {"bus": "", "sign": -1.0, "active": True, "p_set": 0.0},
    "generators": _DISPATCHED | _ONE_PORT | {
        "efficiency": 1.0, "e_sum_min": -inf, "e_sum_max": inf,
    },
    "storage_units": _asset("p") | _STORING | {
        "p_min_pu": -1.0, "p_dispatch_set": nan, "p_store_set": nan, "max_hours": 1.0,
        "efficiency_store": 1.0, "efficiency_dispatch": 1.0, "inflow": 0.0, "spill_cost": 0.0,
        "state_of_charge_set": nan,
        "state_of_charge_initial": 0.0, "state_of_charge_initial_per_period": False,
        "cyclic_state_of_charge": False, "cyclic_state_of_charge_per_period": False,
    },
    "stores": _asset("e") | _STORING | {
        "e_min_pu": 0.0, "e_set": nan, "e_initial": 0.0, "e_initial_per_period": False,
        "e_cyclic": False, "e_cyclic_per_period": False,
    },
    "links": _DISPATCHED | _BRANCH | {"efficiency": 1.0, "delay": 0.0, "length": 0.0},
    "processes": _DISPATCHED | _BRANCH | {
        "rate0": -1.0, "rate1": 1.0, "delay0": 0.0, "delay1": 0.0,
    },
    "lines": _PASSIVE | {"length": 0.0},
    "transformers": _PASSIVE | {
        "tap_ratio": 1.0, "tap_position": 0.0,
        "phase_shift": 0.0, "phase_shift_min": 0.0, "phase_shift_max": 0.0,
    },
    "global_constraints": {
        "type": "primary_energy", "carrier_attribute": "co2_emissions", "sense": "==",
        "constant": 0.0, "investment_period": nan, "bus": "",
    },
    "line_types": {"x_per_length": 0.0, "r_per_length": 0.0},
    "transformer_types": {
        "s_nom": 0.0, "vsc": 0.0, "vscr": 0.0, "tap_neutral": 0.0, "tap_step": 0.0,
        "phase_shift": 0.0,
    },
}
# fmt: on
KINDS = (*READ, "shunt_impedances", "sub_networks", "shapes")
CALENDAR = ("snapshots", "investment_periods")

# The attributes that may change from snapshot to snapshot.
_HOURLY = re.compile(
    r"[pes]_(min|max)_pu|(p|e|p_dispatch|p_store|state_of_charge)_set|marginal_cost.*|spill_cost"
    r"|efficiency.*|rate\d+|standing_loss|inflow|ramp_limit_(up|down)|phase_shift"
    r"|(start_up|shut_down|stand_by)_cost"
)
_WITHOUT_SERIES = ("carriers", "transformer_types")
MAY_BE_INFINITE = re.compile(
    r"[pes]_nom(_min|_max)?|lifetime|max_hours|e_sum_m..|x|r|ramp_.*|max_growth|constant|v_ang_m.."
    r"|phase_shift_m..|nom_m.._.*|min_(up|down)_time|(up|down)_time_before"
)
BUS_LIMIT = re.compile(r"nom_(min|max)_(.+)", re.DOTALL)  # a column of buses, as nom_max_wind
_FURTHER_PORT = re.compile(r"bus([2-9]|[1-9]\d+)")
_RESULT = re.compile(
    r"[pq]\d*|e|\w+_opt|\w+_piecewise|mu(_.*)?|[xrgb]_pu(_eff)?|v_mag_pu|v_ang|marginal_price"
    r"|status|loss|start_up|shut_down|p_dispatch|p_store|spill|state_of_charge|sub_network"
    r"|generator|n_mod|maintenance(_start|_capacity|_status)?"
)
# These serve AC power flow or maps, or have no effect without an attribute that is refused.
_UNUSED = re.compile(
    r"name|type|x|y|unit|location|control|color|nice_name|carrier|q_set|v_mag_pu_(set|min|max)|g|b"
    r"|weight|terrain_factor|model|tap_(side|min|max)|v_nom(_[01])?|f_nom|i_nom|c_per_length|pfe|i0"
    r"|mounting|cross_section|references|length|cyclic_delay\d*|(start_up|shut_down|stand_by)_cost"
    r"|min_(up|down)_time|down_time_before|maintenance_(duration|pu|events)"
)


def is_hourly(kind: str, key: str) -> bool:
    """Return whether an attribute that is read of this kind of component may be a series."""
    return kind not in _WITHOUT_SERIES and bool(_HOURLY.fullmatch(key))


def is_result(key: object) -> bool:
    """Return whether PyPSA writes this attribute when it solves a network."""
    return bool(_RESULT.fullmatch(str(key)))


def is_unused(key: str) -> bool:
    """Return whether this is an attribute of PyPSA that cannot change the optimum."""
    return is_result(key) or bool(_UNUSED.fullmatch(key))


def as_attribute(header: str) -> str:
    """Return a column's name as PyPSA would spell it: "fom_cost" for "FOM cost"."""
    return re.sub(r"[\s-]+", "_", header.lower())


def ports_of(keys: Iterable[str]) -> list[int]:
    """Return the numbers of the ports that links or processes with these columns have."""
    further = filter(None, map(_FURTHER_PORT.fullmatch, keys))
    return [0, 1, *sorted(int(match[1]) for match in further)]


def defaults_of(kind: str, keys: Iterable[str]) -> dict[str, Default]:
    """Return each attribute that is read of a table with these columns, and its default."""
    defaults = dict(READ[kind])
    if kind in ("links", "processes"):
        coefficient = "efficiency" if kind == "links" else "rate"
        for port in ports_of(keys)[2:]:
            defaults |= {f"bus{port}": "", f"{coefficient}{port}": 1.0, f"delay{port}": 0.0}
    if kind == "buses":
        defaults |= {key: nan for key in keys if BUS_LIMIT.fullmatch(key)}
    return defaults
