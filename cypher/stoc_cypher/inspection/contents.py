"""What a database holds: labels, types, constraints, indexes, and a sample of its nodes."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from stoc_core.errors import ServerError
from stoc_core.graph.composite_keys import KeyNames, names_in
from stoc_core.graph.selection import COMMUNITY_MARK, Selection
from stoc_cypher.database import Database
from stoc_cypher.indexes import KeyIndex
from stoc_cypher.properties import portable
from stoc_cypher.syntax import NODES_BY_ID, is_member, is_selected, quote, via_types

_FEWEST_OF_A_LABEL = 100
_PAGE = 500
_MARK = quote(COMMUNITY_MARK)
_PRIME, _GOLDEN_STEP = 1_000_003, 618_034
"""These spread a sample evenly over the ids, and out of step with any pattern in an import."""


class SampledNode(NamedTuple):
    labels: list[str]
    properties: dict[str, Any]


class PropertyTally(NamedTuple):
    """A property, or several together, over the nodes asked about. Only text and numbers count."""

    nodes: int
    values: int
    distinct: int
    """Compared as text, as keys are."""
    integer_span: int
    """How many integers lie from the lowest to the highest, in the first property."""


def count_label_sets(database: Database, selection: Selection) -> dict[frozenset[str], int]:
    counts: dict[frozenset[str], int] = {}
    statement = f"MATCH (n) WHERE {is_selected(selection, 'n')} RETURN labels(n), count(*)"
    for labels, count in database.rows(statement):
        counts[frozenset(labels)] = counts.get(frozenset(labels), 0) + count
    return counts


def count_types(database: Database, selection: Selection) -> dict[str, int]:
    """The relationships between selected nodes."""
    if selection.node_labels or set(selection.left_out_labels) & set(labels_in_use(database)):
        ends = f"{is_selected(selection, 'a')} AND {is_selected(selection, 'b')}"
        rows = database.rows(f"MATCH (a)-[r]->(b) WHERE {ends} RETURN type(r), count(*)")
        return {row[0]: row[1] for row in rows}
    return {  # from the count store, with no scan
        name: database.column(f"MATCH ()-[r:{quote(name)}]->() RETURN count(r)")[0]
        for name in types_in_use(database)
    }


def all_labels(database: Database) -> list[str]:
    return database.column("CALL db.labels()")


def labels_in_use(database: Database) -> list[str]:
    """Without those that only our community nodes have, apart from their mark."""
    labels = all_labels(database)
    if COMMUNITY_MARK not in labels:
        return labels
    ours = database.column(f"MATCH (n:{_MARK}) UNWIND labels(n) AS label RETURN DISTINCT label")
    others = "MATCH (n:{}) WHERE NOT n:{} RETURN 1 LIMIT 1"
    return [
        label
        for label in labels
        if label == COMMUNITY_MARK
        or label not in ours
        or database.rows(others.format(quote(label), _MARK))
    ]


def types_in_use(database: Database) -> list[str]:
    """Without those that only join our community nodes to others."""
    types = database.column("CALL db.relationshipTypes()")
    if COMMUNITY_MARK not in database.column("CALL db.labels()"):
        return types

    def count(source: str, name: str, target: str) -> int:
        pattern = f"({source})-[r:{quote(name)}]->({target})"
        return int(database.column(f"MATCH {pattern} RETURN count(r)")[0])

    mark = f":{_MARK}"
    ours = database.column(f"MATCH ({mark})-[r]-() RETURN DISTINCT type(r)")
    return [
        name
        for name in types
        if name not in ours
        or count("", name, "") > max(count(mark, name, ""), count("", name, mark))
    ]


def properties_ever_used(database: Database) -> list[str]:
    return database.column("CALL db.propertyKeys()")


def has_node_without(database: Database, selection: Selection, labels: Sequence[str]) -> bool:
    """Whether some selected node has none of these labels."""
    lacks = is_selected(Selection(exclude_labels=tuple(labels)), "n")
    statement = f"MATCH (n) WHERE {is_selected(selection, 'n')} AND {lacks} RETURN 1 LIMIT 1"
    return bool(database.rows(statement))


def has_via_neighbour_without(
    database: Database, selection: Selection, labels: Sequence[str]
) -> bool:
    """Whether some node that gives a member its `via` value has none of these labels."""
    lacks = is_selected(Selection(exclude_labels=tuple(labels)), "n")
    match = f"MATCH (m)-[{via_types(selection)}]-(n) WHERE {is_member(selection, 'm')}"
    return bool(database.rows(f"{match} AND {lacks} RETURN 1 LIMIT 1"))


def unique_constraints(database: Database) -> set[KeyIndex]:
    rows = database.rows(
        "SHOW CONSTRAINTS YIELD type, entityType, labelsOrTypes, properties "
        "WHERE entityType = 'NODE' "
        "AND (type CONTAINS 'UNIQUENESS' OR type = 'NODE_KEY') "
        "RETURN labelsOrTypes[0], properties"
    )
    return {KeyIndex(label, tuple(names)) for label, names in rows}


def tally(
    database: Database, key: KeyNames, *selections: Selection, unique: bool = False
) -> PropertyTally | None:
    """Count a property, or several together, on the nodes that are in all `selections`.

    None if Neo4j lacks the memory to tell the values apart. `unique` spares it that work, where a
    constraint has done it.
    """
    condition = " AND ".join(is_selected(selection, "n") for selection in selections)
    stored = [f"n.{quote(name)}" for name in names_in(key)]
    is_value = " AND ".join(
        f"{each} IS NOT NULL AND {each} IS :: ANY<STRING | INTEGER | FLOAT>" for each in stored
    )
    texts = ", ".join(f"toString({each})" for each in stored)
    value = "true" if unique else f"[{texts}]" if len(stored) > 1 else texts
    text_counts = ", ".join(
        f"count(CASE WHEN is_value AND {each} IS :: STRING THEN 1 END)" for each in stored
    )
    statement = (
        f"MATCH (n) WHERE {condition} WITH n, {is_value} AS is_value, "
        f"CASE WHEN {stored[0]} IS :: INTEGER THEN {stored[0]} END AS whole "
        "RETURN count(*), count(CASE WHEN is_value THEN 1 END), "
        f"count({'' if unique else 'DISTINCT '}CASE WHEN is_value THEN {value} END), "
        f"min(whole), max(whole), {text_counts}"
    )
    try:
        [(nodes, values, distinct, lowest, highest, *as_text)] = database.rows(statement)
    except ServerError as error:
        if "Memory" in str(getattr(error.__cause__, "code", "")):
            return None
        raise
    if unique and any(0 < count < values for count in as_text):  # it allows both 7 and "7"
        return tally(database, key, *selections)
    return PropertyTally(nodes, values, distinct, 0 if lowest is None else highest - lowest + 1)


def count_lowest_integers(database: Database, name: str, end: int) -> dict[int, int]:
    """How many nodes have each integer below `end` in a property, in rising order."""
    rows = database.rows(
        f"MATCH (n) WHERE NOT n:{_MARK} WITH n.{quote(name)} AS value "
        "WHERE value IS :: INTEGER AND value < $end "
        "RETURN value, count(*) ORDER BY value LIMIT $end",
        end=end,
    )
    return {row[0]: row[1] for row in rows}


def sample_nodes(
    database: Database, selection: Selection, share: float, labels: Sequence[str]
) -> list[SampledNode]:
    """About this share of the selected nodes, and some of each label however rare it is."""
    selected = is_selected(selection, "n")
    drawn = f"id(n) % {_PRIME} * {_GOLDEN_STEP} % {_PRIME} < $bound"
    ids = database.column(
        f"MATCH (n) WHERE {selected} AND {drawn} RETURN id(n)", bound=share * _PRIME
    )
    for label in labels if share < 1 else ():
        ids += database.column(
            f"MATCH (n:{quote(label)}) WHERE {selected} RETURN id(n) LIMIT {_FEWEST_OF_A_LABEL}"
        )
    ids = sorted(set(ids))
    pairs = f"[name IN keys(n) | [name, {portable('n[name]')}]]"
    return [
        SampledNode(node_labels, dict(properties))
        for start in range(0, len(ids), _PAGE)
        for node_labels, properties in database.rows(
            f"{NODES_BY_ID} RETURN labels(n), {pairs}", ids=ids[start : start + _PAGE]
        )
    ]
