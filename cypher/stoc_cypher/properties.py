"""Property values, from Neo4j's types to those that the graph reads."""

from collections.abc import Sequence
from typing import Any
from uuid import UUID

import numpy as np
from neo4j.spatial import Point
from neo4j.vector import Vector

from stoc_core.graph.values import Values
from stoc_cypher.syntax import quote

_TEMPORAL = "ANY<DATE | LOCAL DATETIME | ZONED DATETIME | LOCAL TIME | ZONED TIME | DURATION>"


def portable(value: str) -> str:
    """Cypher for `value`, with temporal values as ISO text.

    The driver decodes those slowly, and loses a whole batch to one that Python cannot hold, such
    as the year 999999999 that some use for "never".
    """
    return (
        f"CASE WHEN {value} IS :: {_TEMPORAL} THEN toString({value}) "
        # A stored list of dates does not pass for a LIST<DATE>, so its first item is tested.
        f"WHEN {value} IS :: LIST<ANY> THEN "
        f"CASE WHEN {value}[0] IS :: {_TEMPORAL} THEN toStringList({value}) ELSE {value} END "
        f"ELSE {value} END"
    )


def portable_column(column: str) -> str:
    """`portable` for each item of a list. Testing the whole list first is several times quicker."""
    items = ["STRING", "INTEGER", "FLOAT", "BOOLEAN", "LIST<STRING>", "LIST<FLOAT>"]
    is_plain = " OR ".join(f"{column} IS :: LIST<{item}>" for item in items)
    return f"CASE WHEN {is_plain} THEN {column} ELSE [v IN {column} | {portable('v')}] END"


def to_collect(entity: str, name: str) -> str:
    """A `portable` property, with the empty text for null, which `collect` would skip."""
    return f"coalesce({portable(f'{entity}.{quote(name)}')}, '')"


def collected_values(column: Sequence[Any]) -> Values:
    """What `to_collect` gave."""
    return values_of([None if value == "" else value for value in column])


def listing(entity: str, names: Sequence[str]) -> str:
    """Cypher for a list of these `portable` properties."""
    return f"[{', '.join(portable(f'{entity}.{quote(name)}') for name in names)}]"


def listed_values(names: Sequence[str], values: Sequence[Any]) -> dict[str, Any]:
    """What a `listing` gave, by name."""
    pairs = zip(names, values, strict=True)
    return {name: plain_value(value) for name, value in pairs if value is not None}


def plain_value(value: Any) -> Any:
    """What the driver made of a `portable` value, as `read_literal` takes it."""
    if isinstance(value, list):
        # A stored list has items of one type.
        return (
            list(map(plain_value, value)) if value and isinstance(value[0], Point | UUID) else value
        )
    if isinstance(value, Point):
        return {"srid": value.srid, **dict(zip("xyz", value, strict=False))}
    if isinstance(value, Vector):
        return value.to_native()
    if isinstance(value, bytes | bytearray):
        return np.frombuffer(value, np.int8).tolist()
    return str(value) if isinstance(value, UUID) else value


def values_of(column: Sequence[Any]) -> Values:
    """One property of many nodes."""
    return Values.from_objects(column, plain_value)
