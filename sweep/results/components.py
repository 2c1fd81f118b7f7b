"""The final values of a result's technologies, stores, lines and nodes, as JSON data."""

from collections import defaultdict
from collections.abc import Container, Iterable, Iterator, Mapping
from typing import Any

from sweep.errors import Faults
from sweep.resolver import Component, flattened
from sweep.results.manifest import Manifest, StoredComponent
from sweep.vocabulary import QUANTITIES, options_in

ASSETS = ("technologies", "storage", "lines", "converters", "markets")


def stored(components: Iterable[Component]) -> list[StoredComponent]:
    """Return the manifest's records of components. Those that differ only by node share one."""
    records: dict[tuple[str, ...], StoredComponent] = {}
    for component in components:
        identity = (component.name, component.key, *component.origins.values())
        if identity not in records:
            records[identity] = _record(component)
        if component.node:
            records[identity].nodes.append(component.node)
    return list(records.values())


def _record(component: Component) -> StoredComponent:
    from_files = sorted(component.from_files)
    from_tables = defaultdict(list)
    for option, origin in component.origins.items():
        if option not in from_files:
            from_tables[origin.removesuffix(f".{option}")].append(option)
    return StoredComponent(
        name=component.name,
        key=component.key,
        nodes=[],
        from_tables=from_tables,
        from_files=from_files,
    )


def components_of(manifest: Manifest, *groups: str) -> Iterator[Component]:
    """Yield the components in groups such as "technologies", with their values but no nodes."""
    tables = _study_tables(manifest)
    file_values = with_years_joined(manifest.assumptions)
    for group in groups:
        records: Iterable[StoredComponent] = manifest.components.get(group, [])
        if not manifest.components:
            records = _records_of_early_folder(manifest, group, file_values)
        for record in records:
            component = Component(record.name, "", record.key)
            for place, options in record.from_tables.items():
                table = tables.get(place, {})
                component.lay(place, {key: table[key] for key in table if key in options}, Faults())
            read = {key: file_values.get(f"{record.key}.{key}") for key in record.from_files}
            component.take_from_files({key: read[key] for key in read if read[key] is not None})
            yield component


def section(tree: Any, *keys: str) -> dict[str, Any]:
    """Return the table under these keys of a stored study, or an empty one if there is none."""
    for key in keys:
        tree = tree.get(key) if isinstance(tree, dict) else None
    return tree if isinstance(tree, dict) else {}


def with_years_joined(assumptions: Mapping[str, Any]) -> dict[str, Any]:
    """Return the values from files, with the years of each joined in one ``by_year`` table."""
    joined: dict[str, Any] = {}
    for key, value in assumptions.items():
        name, _, year = key.replace(".by_year.", ".").rpartition(".")
        if name and year.isdigit() and name not in assumptions:
            joined.setdefault(name, {"by_year": {}})["by_year"][year] = value
        else:
            joined[key] = value
    return joined


def _study_tables(manifest: Manifest) -> dict[str, dict[str, Any]]:
    """Return each table of the stored study that can set a component's options, by dotted key."""
    study = manifest.study
    paths: list[tuple[str, ...]] = [("inputs",)]
    for owner in [(), *(("nodes", node) for node in section(study, "nodes"))]:
        for group in (*ASSETS, "nodes"):
            paths += [(*owner, group, name) for name in section(study, *owner, group)]
    tables = {".".join(path): section(study, *path) for path in paths}
    if manifest.model == "plant":  # its options have dotted names, such as loan.rate
        return {place: dict(flattened(table.items())) for place, table in tables.items()}
    return tables


def _records_of_early_folder(
    manifest: Manifest, group: str, file_values: Container[str]
) -> Iterator[StoredComponent]:
    """Yield the records of one group for a folder from before the manifest listed components."""
    study = manifest.study
    tables = _study_tables(manifest)
    if manifest.model != "plant":
        kinds = ("asset", "investment", "running") if group == "technologies" else ("asset",)
        inherited = options_in(*kinds)
        tables["inputs"] = {key: v for key, v in tables["inputs"].items() if key in inherited}
    for node in section(study, "nodes") or [""]:
        names = list(section(study, group) | section(study, "nodes", node, group))
        if not names and (manifest.model, group) == ("plant", "technologies"):
            names = [""]  # the study's only plant, which [inputs] describes
        for name in names:
            candidates = (f"{group}.{name}", f"nodes.{node}.{group}.{name}")
            places = [place for place in candidates if place in tables]
            key = places[0] if places else "inputs"
            yield StoredComponent(
                name=name,
                key=key,
                nodes=[],
                from_tables={place: list(tables[place]) for place in ("inputs", *places)},
                from_files=[option for option in QUANTITIES if f"{key}.{option}" in file_values],
            )
