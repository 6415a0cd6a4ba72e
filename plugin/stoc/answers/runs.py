"""The answers of one-off runs."""

from typing import Any

from pydantic import Field

from stoc.answers import Answer, Learned, Listing, Share


class Run(Listing):
    node_count: int
    member_count: int
    relationship_count: int
    community_count: int
    community_counts: list[int]
    community_distribution: dict[str, int | float]
    component_count: int = Field(description="`communityCount`, as GDS's WCC names it.")
    component_distribution: dict[str, int | float]
    modularity: float
    modularities: list[float] = Field(description="Of each level, finest first.")
    ran_levels: int
    did_converge: bool | None = Field(
        default=None, description="Of `leiden` and `louvain`: false if `maxLevels` ended the run."
    )
    wcss: float
    pre_processing_millis: int
    compute_millis: int
    post_processing_millis: int
    configuration: dict[str, Any] = Field(description="Repeats the run, with its tuned values.")
    learned: Learned | None = None
    warnings: list[str]
    node_properties_written: int | None = None
    write_millis: int | None = None
    nodes: list[str] | None = Field(default=None, description="In the mode `stream`.")
    community_ids: list[int] | None = None
    intermediate_community_ids: list[list[int | None]] | None = Field(
        default=None, description="With levels: each node's id at each, finest first."
    )
    memberships: list[list[Share]] | None = Field(
        default=None, description="If the method can give a node several: each's, in hundredths."
    )


class Estimate(Answer):
    """The memory that a run would add to the service's."""

    node_count: int
    relationship_count: int
    bytes_min: int
    bytes_max: int = Field(description="With room to stream the result.")
    required_memory: str
    tree_view: str
    map_view: dict[str, Any]
    heap_percentage_min: float
    heap_percentage_max: float = Field(
        description="Of the service's free memory. As in GDS, 1 is all, and it is rounded up."
    )
    warnings: list[str]
