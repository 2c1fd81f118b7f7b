"""The tables ``set`` of a study, which replace attributes of a network's components."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from sweep.cases.batch import Batch
from sweep.errors import Faults, InputError, did_you_mean
from sweep.models.horizon.network.scales import Masks, technologies
from sweep.models.horizon.network.schema import NetworkKeys
from sweep.readers.pypsa.attributes import BUS_LIMIT, READ, SIZES
from sweep.readers.pypsa.derived import alive_in
from sweep.readers.pypsa.network import ComponentTable, Hourly, Network
from sweep.spec.forms import Axis, Varied
from sweep.spec.sources import SeriesSource
from sweep.spec.tree import varied_in

Tables = dict[str, ComponentTable]


@dataclass(frozen=True)
class Setting:
    """One entry of a table ``set``, and the components that it reaches."""

    key: str  # such as "technologies.CCGT.set.efficiency"
    attribute: str
    value: Any
    components: Masks


class Settings:
    """All the settings of a study, the most general first, for a network as its file states it."""

    def __init__(self, study: NetworkKeys, stated: Network, faults: Faults) -> None:
        self._stated = stated
        self.settings: list[Setting] = []
        for place, values, scopes in _scopes(study, stated, faults):
            for attribute, value in values.items():
                with faults.at():
                    self.settings.append(self._resolved(place, attribute, value, scopes))
        self.varied = [one for setting in self.settings for one in varied_in(setting.value)]

    @property
    def series(self) -> dict[str, tuple[SeriesSource, str]]:
        """The time series by their key, each with the quantity in whose unit it is read."""
        return {
            one.key: (one.value, _quantity_of(one.attribute))
            for one in self.settings
            if isinstance(one.value, SeriesSource)
        }

    def typical_case(self) -> Batch:
        """Return one case in which each varied setting has a value that the study may give it."""
        values = {varied.name: np.array([_typical(varied)]) for varied in self.varied}
        return Batch(np.zeros(1, int), values, is_dummy=True)

    def applied(self, case: Batch, series: Mapping[str, np.ndarray]) -> Tables:
        """Return the network's tables with the settings of a batch's first case."""
        tables = dict(self._stated.tables)
        for setting in self.settings:
            for kind, mask in setting.components.items():
                table = tables[kind]
                column = self._changed(table, setting, mask, case, series)
                tables[kind] = table.with_columns(**{setting.attribute: column})
        for setting in self.settings:
            _check_effect(setting, tables)
        return tables

    def _resolved(self, place: str, attribute: str, value: Any, scopes: list[Masks]) -> Setting:
        """Return the setting for the first scope whose components have the attribute."""
        key = f"{place}.set.{attribute}"
        tables = self._stated.tables
        known: list[str] = []
        for scope in scopes:
            present = [kind for kind, mask in scope.items() if mask.any()]
            known += [name for kind in present for name in tables[kind].columns]
            kinds = [kind for kind in present if _column(tables[kind], attribute) is not None]
            for kind in kinds:
                _check_form(key, value, _column(tables[kind], attribute))
            if kinds:
                return Setting(key, attribute, value, {kind: scope[kind] for kind in kinds})
        if attribute in READ["carriers"] and place.startswith("technologies"):
            raise InputError(f"{key} belongs to a carrier, but the table carriers lacks that one.")
        raise InputError(
            f"{key} is no attribute by which PyPSA optimises those components."
            + did_you_mean(attribute, known)
        )

    def _changed(
        self,
        table: ComponentTable,
        setting: Setting,
        mask: np.ndarray,
        case: Batch,
        series: Mapping[str, np.ndarray],
    ) -> np.ndarray | Hourly:
        """Return a table's column with the setting's value for the components in ``mask``."""
        column, value = _column(table, setting.attribute), setting.value
        calendar = self._stated.calendar
        if isinstance(value, str | bool):
            return np.where(mask, value, column).astype(column.dtype)
        if isinstance(value, SeriesSource):
            return _with_values(column, mask, series[setting.key])
        by_period = case.by_year(value, calendar.year)[0]
        if isinstance(column, Hourly):
            changes = np.ptp(by_period) > 0
            return _with_values(column, mask, by_period[calendar.period if changes else 0])
        if column.dtype == bool and not np.isin(by_period, (0, 1)).all():
            raise InputError(f"{setting.key} must be true or false, or to vary it, 1 or 0.")
        first_period = alive_in(table, calendar).argmax(axis=1) if table.kind in SIZES else 0
        return np.where(mask, by_period[first_period], column).astype(column.dtype)


def _scopes(
    study: NetworkKeys, stated: Network, faults: Faults
) -> Iterator[tuple[str, Mapping[str, Any], list[Masks]]]:
    """Yield the place and the values of each table ``set``, and the components it may mean."""
    buses = stated["buses"].names
    carrier_of_bus = dict(zip(buses, stated["buses"]["carrier"], strict=True))
    technology = {}
    for assets in stated.assets:
        carrier = assets["carrier"]
        if assets.kind in ("stores", "links", "lines"):  # as in `derived.with_carrier`
            of_bus = np.array([carrier_of_bus.get(bus, "") for bus in assets.bus], object)
            carrier = np.where(carrier == "", of_bus, carrier)
        technology[assets.kind] = technologies(assets.with_columns(carrier=carrier))

    def at(bus: str) -> Masks:
        return {assets.kind: assets.bus == bus for assets in stated.assets}

    def of_carrier(place: str, name: str, within: Masks) -> Masks | None:
        masks = {
            kind: (names == name) & within.get(kind, True) for kind, names in technology.items()
        }
        if any(mask.any() for mask in masks.values()):
            return masks
        hint = did_you_mean(
            name, {name for names in technology.values() for name in names} - {name}
        )
        where = " at that bus" if within else ""
        faults.add(f"{place} names no carrier of the network's components{where}.{hint}")
        return None

    for name, keys in study.technologies.items():
        place = f"technologies.{name}"
        listed = {"carriers": stated["carriers"].names == name}
        if keys.set and listed["carriers"].any() and keys.set.keys() <= READ["carriers"].keys():
            yield place, keys.set, [listed]
        elif keys.set and (masks := of_carrier(place, name, {})):
            yield place, keys.set, [masks, listed]
    for bus, node in study.nodes.items():
        if bus not in buses:
            continue  # that is reported with the scales
        if node.set:
            scopes = [{"buses": buses == bus}, {"loads": stated["loads"].bus == bus}, at(bus)]
            yield f"nodes.{bus}", node.set, scopes
        for name, keys in node.technologies.items():
            place = f"nodes.{bus}.technologies.{name}"
            if keys.set and (masks := of_carrier(place, name, at(bus))):
                yield place, keys.set, [masks]


def _column(table: ComponentTable, attribute: str) -> Any:
    """Return the column of an attribute, or None if this kind of component has no such one."""
    if table.kind == "buses" and BUS_LIMIT.fullmatch(attribute):
        return table.columns.get(attribute, np.full(len(table), np.nan))
    return table.columns.get(attribute)


def _check_form(key: str, value: Any, column: np.ndarray | Hourly) -> None:
    """Raise InputError if a column cannot hold a value of this form."""
    is_hourly = isinstance(column, Hourly)
    dtype = float if isinstance(column, Hourly) else column.dtype
    if (dtype == np.dtype(object)) != isinstance(value, str):
        wanted = "a name, in quotes" if dtype == np.dtype(object) else "a number, or true or false"
        raise InputError(f"{key} must be {wanted}.")
    if isinstance(value, bool) and dtype != np.dtype(bool):
        raise InputError(f"{key} must be a number.")
    if isinstance(value, SeriesSource) and not is_hourly:
        raise InputError(f"{key} cannot be a time series, as it has one value in PyPSA.")
    if isinstance(value, Varied) and value.each_year:
        raise InputError(f"{key} cannot be drawn each year. Remove each_year, or use a scale.")
    defaults = [table[name] for table in READ.values() if (name := key.rpartition(".")[2]) in table]
    if value != value and not all(default != default for default in defaults):  # NaN
        raise InputError(f"{key} is nan, but PyPSA needs a value for it.")


def _check_effect(setting: Setting, tables: Tables) -> None:
    """Raise InputError if another attribute overrides a setting in all of its components."""

    def is_overridden(kind: str) -> np.ndarray:
        table = tables[kind]
        if setting.attribute == "capital_cost":
            return ~np.isnan(table["overnight_cost"])
        is_impedance = setting.attribute in ("x", "r") and kind in SIZES
        return table["type"] != "" if is_impedance else np.zeros(len(table), bool)

    if all(is_overridden(kind)[mask].all() for kind, mask in setting.components.items()):
        remedy = "overnight_cost = nan" if setting.attribute == "capital_cost" else 'type = ""'
        raise InputError(
            f"{setting.key} has no effect, as the {remedy.partition(' ')[0]} of those components "
            f"overrides it. Set {remedy} too."
        )


def _with_values(column: Hourly, mask: np.ndarray, values: np.ndarray) -> Hourly:
    """Give the components in a mask one number, or one series, in place of what they have."""
    stays = ~mask[column.rows]
    rows, profiles = column.rows[stays], column.profiles[stays]
    if not np.ndim(values):
        return Hourly(np.where(mask, values, column.static), rows, profiles)
    added = np.tile(values, (mask.sum(), 1))
    profiles = np.concatenate([profiles.reshape(-1, len(values)), added])
    return Hourly(column.static, np.append(rows, np.flatnonzero(mask)), profiles)


def _quantity_of(attribute: str) -> str:
    """Return the option in whose unit a series for an attribute is read."""
    if attribute.endswith("cost"):
        return "variable_om"
    is_power = attribute == "inflow" or (attribute.startswith("p_") and attribute.endswith("_set"))
    return "bound_on_power" if is_power else "bound"


def _typical(varied: Varied) -> float:
    """Return an axis's greatest finite value, a distribution's median, or else 1."""
    if isinstance(varied.form, Axis):
        values = varied.form.values
        return float(values[np.where(np.isfinite(values), np.abs(values), -1).argmax()])
    law = getattr(varied.form, "law", None)
    return float(law.quantile(np.array(0.5))) * varied.factor if law else 1.0
