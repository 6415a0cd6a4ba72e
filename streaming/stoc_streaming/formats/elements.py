"""The parts of an event that every format reads alike."""

from collections.abc import Mapping
from typing import Any

import msgspec

from stoc_core.graph.changes import read_weight
from stoc_streaming.formats.parsing import brief


class State(msgspec.Struct):
    """A node or relationship before or after a change, with its values as they were sent."""

    labels: tuple[str, ...] | None = None
    properties: dict[str, Any] | None = None


def edge_weight(
    edge: str, properties: Mapping[str, object], weight_property: str, faults: list[str]
) -> float:
    """A bad weight is 0 and adds to `faults`. Neo4j holds it, so the old one must not stay."""
    given = properties.get(weight_property) if weight_property else None
    weight = read_weight(given)
    if weight is None:
        faults.append(
            f"The relationship {brief(edge)} has the weight {brief(given)}, and counts as no tie. "
            f"Set its {weight_property!r} to a finite number of at least 0, or remove it."
        )
    return weight or 0.0
