"""Checking that the names in a selection exist, before anything is read."""

from collections.abc import Iterator

from stoc_core.errors import InputError
from stoc_core.graph.part import Part
from stoc_core.graph.selection import LEFT_OUT_MEMBERS, Selection
from stoc_core.graph.where.conditions import ALL_EDGES, ALL_NODES
from stoc_core.runtime.settings import did_you_mean
from stoc_core.runtime.spelling import not_yet_in_use
from stoc_cypher.database import Database
from stoc_cypher.inspection.contents import labels_in_use, types_in_use
from stoc_cypher.keys import KeyScheme
from stoc_cypher.syntax import is_member, is_selected, quote

_SAMPLED_NODES = 10_000


def check_names(database: Database, selection: Selection) -> list[str]:
    """Raise an error for a wrong name, and return warnings on names that may yet come into use."""
    keys = KeyScheme(selection)
    needed_labels = [
        *selection.node_labels,
        *selection.members,
        *(label for label, _ in keys.table),
    ]
    selected = is_selected(selection, "n")
    # A database that holds nothing but the records of a migration tool is still empty.
    is_data = f"{is_selected(Selection(), 'n')} OR {selected}"
    if not database.rows(f"MATCH (n) WHERE {is_data} RETURN 1 LIMIT 1"):
        return _warn_of_empty_database(selection, needed_labels)

    labels = database.column("CALL db.labels()")
    for label in needed_labels:
        if label not in labels:
            raise InputError(f"No node has the label {label!r}. {did_you_mean(label, labels)}")

    for label in selection.members:
        if not database.rows(f"MATCH (n:{quote(label)}) WHERE {selected} RETURN 1 LIMIT 1"):
            raise InputError(LEFT_OUT_MEMBERS.format(label=label))
    for name in keys.names:
        _check_key(database, selected, "selected", name)
    for label, names in keys.table:
        for name in names:
            _check_key(database, f"n:{quote(label)} AND {selected}", label, name)

    types = database.column("CALL db.relationshipTypes()")
    wanted_types = dict.fromkeys([*selection.relationship_types, *selection.via_types])
    attributes = selection.declared_properties
    properties = [name for name in attributes if _any_has(database, selected, name)]
    if len(properties) < len(attributes):
        properties += _sample_properties(database, selected)
    return [
        *not_yet_in_use("No node has the label", selection.exclude_labels, labels),
        *not_yet_in_use("No relationship has the type", wanted_types, types),
        *not_yet_in_use("No selected node has the property", attributes, properties),
        *_check_far_properties(database, selection),
        *_check_weights(database, selection, types),
    ]


def check_conditions(database: Database, selection: Selection) -> Iterator[str]:
    """Warnings of names in `where` that the database lacks. A load finds them by itself."""
    labels, types = labels_in_use(database), types_in_use(database)
    matches = {name: f"MATCH ()-[n:{quote(name)}]->()" for name in selection.where if name in types}
    matches |= {name: f"MATCH (n:{quote(name)})" for name in selection.where if name in labels}
    matches |= {ALL_NODES: "MATCH (n)", ALL_EDGES: "MATCH ()-[n]->()"}
    for name, conditions in selection.where.items():
        if not (match := matches.get(name)):
            hint = did_you_mean(name, [*labels, *types])
            yield f"graph.where.{name}: there is no such label or relationship type. {hint}"
            continue
        for tested in sorted(conditions.keys() - selection.via.keys()):
            if not _has_property(database, match, tested):
                hint = did_you_mean(tested, _properties_in(database, match))
                yield f"graph.where.{name}: none has the property {tested!r}. {hint}"


def check_part_names(database: Database, selection: Selection, part: Part) -> None:
    """Raise an error for a name that no node has, unless the graph is still empty."""
    selected = is_selected(selection, "n")
    if not database.rows(f"MATCH (n) WHERE {selected} RETURN 1 LIMIT 1"):
        return
    labels = [*labels_in_use(database), *selection.node_labels, *selection.members]
    for label in (*part.node_labels, *part.members):
        if label not in labels:
            raise InputError(f"No node has the label {label!r}. {did_you_mean(label, labels)}")
    name = part.partition_by
    if name and name not in selection.via and not _any_has(database, selected, name):
        raise InputError(
            f"partition_by names {name!r}, but no node has that property. "
            f"{did_you_mean(name, _sample_properties(database, selected))}"
        )


def _warn_of_empty_database(selection: Selection, labels: list[str]) -> list[str]:
    names = [
        *labels,
        *selection.relationship_types,
        *sorted(selection.key_properties),
        *selection.declared_properties,
        *selection.via_types,
        *selection.via_properties,
    ]
    if not names:
        return []
    listed = ", ".join(map(repr, dict.fromkeys(names)))
    return [f"The database is empty, so these names could not be checked: {listed}."]


def _check_key(database: Database, condition: str, which: str, name: str) -> None:
    if _any_has(database, condition, name):
        return
    if database.rows(f"MATCH (n) WHERE {condition} RETURN 1 LIMIT 1"):
        advice = did_you_mean(name, _sample_properties(database, condition))
        raise InputError(f"No {which} node has the key property {name!r}. {advice}")


def _check_far_properties(database: Database, selection: Selection) -> Iterator[str]:
    for attribute in selection.via.values():
        if not attribute.via or not (name := attribute.property):
            continue
        match = f"MATCH (m)-[:{quote(attribute.via)}]-(n) WHERE {is_member(selection, 'm')}"
        if not database.rows(f"{match} AND n.{quote(name)} IS NOT NULL RETURN 1 LIMIT 1"):
            absent = f"No {attribute.via} neighbour of a member has the property"
            yield from not_yet_in_use(absent, [name], _properties_in(database, match))


def _check_weights(database: Database, selection: Selection, types: list[str]) -> Iterator[str]:
    by_type = selection.weight if isinstance(selection.weight, dict) else {}
    yield from not_yet_in_use("No relationship has the type", by_type, types)
    for edge_type, name in by_type.items():
        if name and edge_type in types:
            match = f"MATCH ()-[n:{quote(edge_type)}]->()"
            if not _has_property(database, match, name):
                absent = f"No {edge_type} relationship has the weight property"
                yield from not_yet_in_use(absent, [name], _properties_in(database, match))


def _has_property(database: Database, match: str, name: str) -> bool:
    return bool(database.rows(f"{match} WHERE n.{quote(name)} IS NOT NULL RETURN 1 LIMIT 1"))


def _any_has(database: Database, condition: str, name: str) -> bool:
    found = f"MATCH (n) WHERE {condition} AND n.{quote(name)} IS NOT NULL RETURN 1 LIMIT 1"
    return bool(database.rows(found))


def _sample_properties(database: Database, condition: str) -> list[str]:
    return _properties_in(database, f"MATCH (n) WHERE {condition}")


def _properties_in(database: Database, match: str) -> list[str]:
    return database.column(
        f"{match} WITH n LIMIT {_SAMPLED_NODES} UNWIND keys(n) AS name RETURN DISTINCT name"
    )
