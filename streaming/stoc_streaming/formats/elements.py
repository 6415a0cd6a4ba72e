"""The parts of an event that every format reads alike."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import msgspec

from stoc_core.graph.changes import PUT_EDGE, Change, Element, read_weight
from stoc_core.graph.edge_fields import EdgeFields
from stoc_streaming.formats.parsing import brief


class State(msgspec.Struct):
    """A node or relationship before or after a change, with its values as they were sent."""

    labels: tuple[str, ...] | None = None
    properties: dict[str, Any] | None = None


class EdgeState(NamedTuple):
    name: str
    """Its id, as the event gives it."""
    number: int
    source: Element
    target: Element
    type: str
    properties: Mapping[str, object]


def put_edge(edge: EdgeState, fields: EdgeFields, faults: list[str]) -> Change:
    """A bad weight is 0 and adds to `faults`. Neo4j holds it, so the old one must not stay."""
    weight_property = fields.weight_of(edge.type)
    given = edge.properties.get(weight_property) if weight_property else None
    weight = read_weight(given)
    if weight is None:
        faults.append(
            f"The relationship {brief(edge.name)} has the weight {brief(given)}, and counts as no "
            f"tie. Set its {weight_property!r} to a finite number of at least 0, or remove it."
        )
    tested = fields.tested(edge.type, edge.properties)
    return Change(
        PUT_EDGE, edge.source, edge.target, edge.type, weight or 0.0, edge.number, properties=tested
    )
