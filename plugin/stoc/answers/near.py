"""The answers of `near` and `place`."""

from pydantic import Field

from stoc.answers import Answer, Listing


class Scored(Answer):
    node: str
    score: float = Field(description="From 0 to 1. It compares only within one answer.")


class Near(Listing):
    nodes: list[Scored] = Field(description="Best first, without the nodes that were given.")


class Joined(Answer):
    community_id: int
    size: int = Field(description="As it is now.")


class Ring(Listing):
    labeling: str
    community_id: int | None = Field(description="Null if it would be new, or below `min_size`.")
    size: int = Field(description="With the node.")
    joins: list[Joined] = Field(description="The rings that it is made of. Several would merge.")
    members: list[str] = Field(description="The others, sorted by key. At most 1,000.")
    ignored_carriers: list[str] = Field(description="The node's that would be above `max_degree`.")
    outgrown_carriers: list[str] = Field(description="Those of them that it would take there.")


class IgnoredLink(Answer):
    node: str
    reason: str


class Placement(Listing):
    community_id: int | None = Field(description="Null if it would join no community with an id.")
    size: int = Field(description="With the node: 1 if it would be alone, 0 if it is no member.")
    parent_id: int | None = Field(description="The community that holds it, one level coarser.")
    nearest: list[Scored] = Field(description="What `near` would list for it.")
    ring: Ring | None = Field(description="Null unless a `components` labeling would take it.")
    ignored_links: list[IgnoredLink]
    warnings: list[str]
