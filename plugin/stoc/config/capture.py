"""What the plugin must capture for a configuration."""

from collections.abc import Collection
from typing import NamedTuple

from stoc.config import Config

PREFIX = "dbms.stoc."
"""Of the plugin's settings."""
USUAL_CAPTIONS = ("name", "title")
"""Captured without being named."""


class Need(NamedTuple):
    named: Collection[str]
    takes_all: bool
    """Whether any other name may come into use."""


def shown_by(config: Config) -> list[str]:
    """What it should capture too, so that captions follow changes. No label depends on these."""
    usual = USUAL_CAPTIONS if config.graph.caption is None else ()
    return config.graph.showing(usual).shown_properties


def needs_of(config: Config) -> dict[str, Need]:
    """By the name of the filter."""
    graph = config.graph
    own = config.named_properties.difference(graph.via)
    # A `via` attribute may share its name with a property that is in use for something else.
    own |= {*graph.key_properties, *graph.declared_properties, *graph.via_properties}
    own.update(graph.edge_fields.weight_properties, graph.edge_fields.tested_properties)
    types = dict.fromkeys([*graph.relationship_types, *graph.via_types])
    return {
        # The other end of a `via` relationship may have any label.
        "labels": Need(graph.node_labels, not graph.node_labels or bool(graph.via)),
        "types": Need(types, not graph.relationship_types),
        "properties": Need(sorted(own - {""}), graph.attributes is None),
    }
