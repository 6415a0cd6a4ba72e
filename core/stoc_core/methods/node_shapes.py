"""The option `write_nodes`: what a community's node in Neo4j and its relationships look like."""

from collections.abc import Mapping
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from stoc_core.runtime.settings import Settings, did_you_mean

GRAPH_BUILDER, GRAPHITI = "graph-builder", "graphiti"


class NodeShape(Settings):
    label: str = Field(default="Community", min_length=1)
    member_type: str = Field(default="IN_COMMUNITY", min_length=1)
    parent_type: str = Field(default="PARENT_COMMUNITY", min_length=1)


SHAPES = {
    GRAPH_BUILDER: NodeShape(label="__Community__"),
    GRAPHITI: NodeShape(member_type="HAS_MEMBER", parent_type="HAS_MEMBER"),
}


def _tool_or_table(given: object) -> object:
    if isinstance(given, Mapping):
        return NodeShape.parse(given, "the table")
    if isinstance(given, str) and given not in SHAPES:
        raise ValueError(f"unknown shape {given!r}. {did_you_mean(given, list(SHAPES))}")
    if given is True or not isinstance(given, str | NodeShape | bool | None):
        raise ValueError(
            f'give "{GRAPH_BUILDER}", "{GRAPHITI}", or a table such as {{ label = "Segment" }}'
        )
    return given or None


WriteNodes = Annotated[
    Literal["graph-builder", "graphiti"] | NodeShape | None, BeforeValidator(_tool_or_table)
]
