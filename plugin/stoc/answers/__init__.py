"""The shapes of answers. As JSON their names are camelCase, and follow GDS where it has one."""

from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field
from pydantic.alias_generators import to_camel
from pydantic.dataclasses import dataclass


class Answer(BaseModel):
    model_config = ConfigDict(
        alias_generator=to_camel, validate_by_name=True, serialize_by_alias=True
    )


_entry = dataclass(slots=True, config=Answer.model_config)
"""For the entries of long lists, where models would keep the garbage collector busy."""


class Listing(Answer):
    """Lets the plugin turn the nodes of a list into Neo4j's. Only given with `by=element`."""

    elements: list[int] | None = Field(
        default=None, exclude_if=lambda value: value is None, description="Neo4j's numeric ids."
    )
    key_properties: list[str] | None = Field(
        default=None,
        exclude_if=lambda value: value is None,
        description="Where a node holds its key. Ids are reused, so check it.",
    )
    composite_keys: list[list[str]] | None = Field(
        default=None,
        exclude_if=lambda value: not value,
        description="The same for keys that are made of several properties.",
    )


class Community(Answer):
    community_id: int | None = Field(description="Null if the group is smaller than `min_size`.")
    size: int
    version: int | None = Field(description="Changes only when the members do.")
    content_version: int | None = Field(
        description="Also rises when a member's properties or an inner edge change."
    )
    parent_id: int | None = Field(description="The community that holds it, one level coarser.")
    seed: str | None = Field(
        description="The member that all others are within `tau` of. Null for other methods."
    )


@_entry
class Share:
    community_id: int
    share: Annotated[float, Field(description="A fuzzy membership, or 1 where clusters overlap.")]


class Membership(Community):
    node: str
    memberships: list[Share] | None = Field(
        default=None,
        exclude_if=lambda value: value is None,
        description="Its label, then the others by share. Only if the method can give several.",
    )


class Members(Listing, Community):
    members: list[str] = Field(description="Sorted by key.")


_Caption = Annotated[
    str | None, Field(exclude_if=lambda value: value is None, description="Unless it is the key.")
]
_Estimates = Annotated[
    list[str], Field(description="The fields whose figures come from a sample. Others are exact.")
]


@_entry
class Trait:
    attribute: Annotated[str, Field(description="Or a carrier's label.")]
    value: Annotated[
        str, Field(description="A category, an item, a range in words, or a carrier's caption.")
    ]
    share_inside: float
    share_overall: float
    node: Annotated[
        str | None, Field(exclude_if=lambda value: value is None, description="A carrier's key.")
    ] = None


@_entry
class CentralMember:
    node: str
    weight: Annotated[float, Field(description="Of its links into the community.")]
    caption: _Caption = None


@_entry
class Border:
    community_id: int
    weight: Annotated[float, Field(description="Of the links between the two communities.")]


@_entry
class Carrier:
    node: str
    member_count: Annotated[
        int, Field(description="The community's members within two links of it.")
    ]
    caption: _Caption = None


@_entry
class IgnoredCarrier:
    node: str
    member_count: Annotated[int, Field(description="The community's members that lead to it.")]
    links: Annotated[int, Field(description="All its edges.")]
    caption: _Caption = None


class ListCounts(Answer):
    """How long the lists would be if they were not cut. `top` makes them longer."""

    trait_count: int
    carrier_count: int
    ignored_carrier_count: int


class Described(ListCounts, Community):
    name: str
    cohesion: float = Field(description="The share of the members' link weight that stays inside.")
    internal_weight: float
    external_weight: float
    sample_size: int = Field(description="The members that were examined.")
    estimates: _Estimates
    traits: list[Trait] = Field(description="What sets it apart, strongest first.")
    central_members: list[CentralMember]
    neighbours: list[Border]
    neighbour_count: int
    carriers: list[Carrier] = Field(description="Those that hold it together.")
    ignored_carriers: list[IgnoredCarrier] = Field(description="Its members', above `max_degree`.")


class Description(Members, Described):
    pass


class Named(Answer):
    community_id: int
    name: str


class Communities(Answer):
    version: int = Field(description="The labeling's. Pass it as `since` next time.")
    complete: bool = Field(
        description="False if `since` is too old or from another run. All are then listed."
    )
    community_count: int
    changed_count: int = Field(description="How many there are to list, whatever the limit.")
    communities: list[Described] = Field(description="Largest first.")
    retired: list[int] = Field(description="The ids that ended after `since`.")


class Fit(Answer):
    link_share: float = Field(description="Of the node's link weight, what leads there.")
    likeness: float | None = Field(description="By attributes, from 0 to 1; 0.5 is chance.")


class RunnerUp(Fit):
    community_id: int
    score: float = Field(description="The firmness that the node would have there.")


class Account(Answer):
    """What the method went by."""

    reason: str = Field(description="Why the node is in its community, in words.")
    obstacle: str | None = Field(description="If the runner-up scores higher: why it is not there.")
    own: dict[str, float] = Field(description="The method's own figures for the community.")
    runner_up: dict[str, float] | None = Field(description="The same for the runner-up.")


class Explanation(ListCounts, Fit, Membership):
    name: str = Field(description="Of the community.")
    firmness: float = Field(description="From 0 to 1, by what the method optimises.")
    links: int = Field(description="Edges into the community. One to a carrier counts in part.")
    total_links: int
    traits: list[Trait] = Field(description="What the node shares with the community.")
    carriers: list[Carrier] = Field(description="Those that it shares with other members.")
    ignored_carriers: list[IgnoredCarrier] = Field(description="Its own, above `max_degree`.")
    runner_up: RunnerUp | None
    account: Account
    estimates: _Estimates


class Event(Answer):
    kind: str = Field(description="birth, split, merge or death; or outgrown or restored.")
    community_id: int | None = Field(
        description="The new community, or the retired one. Of a crossing, the ring if any."
    )
    size: int
    other_id: int | None = Field(description="What it split from, or merged into.")
    other_size: int | None = Field(description="After the event; 0 if that one ended too.")
    version: int
    time: datetime
    carrier: str | None = Field(
        default=None, exclude_if=lambda value: value is None, description="What has crossed."
    )
    partition: str | None = Field(
        default=None, exclude_if=lambda value: value is None, description="The carrier's."
    )


class History(Answer):
    version: int = Field(description="The labeling's. Pass it as `since` next time.")
    complete: bool = Field(description="False if events are forgotten, or `since` is unknown.")
    event_count: int = Field(description="How many there are to list, whatever the limit.")
    events: list[Event] = Field(description="Oldest first.")
    crossings: list[Event] | None = Field(
        default=None,
        exclude_if=lambda value: value is None,
        description="Under `max_degree`, unless `kind` is given: the outgrown and the restored.",
    )
    crossing_count: int | None = Field(default=None, exclude_if=lambda value: value is None)


@_entry
class Nearby:
    node: str
    distance: float


class Similar(Listing):
    node: str
    nodes: list[Nearby] = Field(description="Nearest first.")


class Circle(Similar):
    tau: float
    size: int = Field(description="How many nodes the circle has, whatever the limit.")


class Distance(Answer):
    distance: float
    semantic: float | None = Field(description="Null if the nodes share no attribute in use.")
    topological: float | None = Field(description="Null in the mode `sc`.")


class Coverage(Answer):
    """How many nodes have which kind of value for an attribute."""

    kind: str = Field(description="numeric, categorical, set, text, vector or point.")
    usable: int
    unusable: int
    missing: int


class Influence(Answer):
    agreement: float | None = Field(
        default=None, description="Under `blend`: with the structure, from 0 (chance) to 1."
    )
    weight: float = Field(
        description="An attribute's share of all attributes' say, or the factor on a type's edges."
    )


class Learned(Answer):
    resolution: float | str | None = Field(
        default=None, description="Under `blend`: a number, or `auto`."
    )
    attribute_weight: float | None = Field(
        default=None, description="Under `blend`: how much attributes count against links."
    )
    attributes: dict[str, Influence]
    relationship_types: dict[str, Influence]
    figures: dict[str, int | float] = Field(
        default_factory=dict, description="What else the last run found or chose."
    )


class LabelingStatus(Answer):
    method: str
    community_count: int
    community_counts: list[int] = Field(description="For each level, coarsest first.")
    partition_count: int | None = Field(description="Null without `partition_by`.")
    tuned: dict[str, Any] = Field(
        description="Options with which a fresh run gives the same groups."
    )
    learned: Learned | None = Field(description="Null if the method learns nothing.")
    drift: float = Field(description="The relative change of nodes or edges since tuning.")
    fresh_runs: int = Field(description="Runs over the whole graph, the first one included.")
    attributes: dict[str, Coverage]
    ignored_properties: dict[str, str] = Field(description="Why each is not an attribute.")
    notes: list[str]


class Summary(LabelingStatus):
    node_count: int
    member_count: int = Field(description="The nodes that get a community: all but the carriers.")
    relationship_count: int
    as_of: datetime | None = Field(description="Where windows end; null if there are none.")
    unlabelled_count: int
    modularity: float
    wcss: float
    community_distribution: dict[str, int | float]
    size_counts: dict[int, int]
    warnings: list[str]


class EventStatus(Answer):
    topic: str
    pending: int = Field(description="Events that Kafka has yet to acknowledge.")
    published: int = Field(description="Since the start, or the last reload.")
    problem: str | None = Field(description="What keeps them from Kafka. Labels go on meanwhile.")


class Status(Answer):
    version: str
    ready: bool
    problem: str | None = Field(description="What keeps the service from being current.")
    source: str
    feed: str = Field(description="How changes come: `direct`, `kafka`, `refresh` or `none`.")
    feed_age_seconds: float | None = Field(
        description="The time since the graph was known to lack no change."
    )
    node_count: int
    relationship_count: int
    as_of: datetime | None = Field(description="Where windows end; null if there are none.")
    lag: int = Field(description="Kafka offsets that are known and not yet applied.")
    changes_applied: int
    messages_rejected: int
    rereads: int = Field(description="How often a loss of changes made it read Neo4j again.")
    renames: int = Field(description="How often a community was given a name, or lost it.")
    pending_writes: int = Field(description="Labels and details yet to be compared with Neo4j.")
    node_properties_written: int
    retuning: bool
    resumed: bool = Field(description="Whether the graph came from a checkpoint at the start.")
    checkpoint_time: datetime | None = Field(description="Of the newest; null while there is none.")
    warnings: list[str] = Field(description="Those of the last load, then the latest others.")
    labelings: dict[str, LabelingStatus]
    events: EventStatus | None = Field(default=None, description="Null without `[events]`.")


class Reload(Answer):
    changed: list[str] = Field(description="The names of the settings that have another value.")
    status: Status


class Configuration(Answer):
    file: str | None = Field(description="The one that the service was started from.")
    edited: list[str] = Field(description="The settings in which it now differs from the service.")
    fault: str | None = Field(description="Why it cannot be read now.")
    digests: dict[str, str] = Field(description="Of each running setting but the secret ones.")


DifferenceKind = Literal[
    "missingNodes",
    "extraNodes",
    "nodeLabels",
    "properties",
    "viaAttributes",
    "missingRelationships",
    "extraRelationships",
    "weights",
    "communityLabels",
]


class Example(Answer):
    node: str
    target: str | None = Field(description="Where a relationship from `node` ends.")


class Difference(Answer):
    kind: DifferenceKind = Field(description="What is missing or extra is so in the service.")
    name: str | None = Field(description="The property, or the relationships' type.")
    count: int
    examples: list[Example]


class Verification(Answer):
    node_count: int = Field(description="As read from Neo4j, like `relationshipCount`.")
    relationship_count: int
    differences: list[Difference]
    difference_count: int
    remaining_count: int = Field(description="After the repair, if there was one.")
    unsettled_node_count: int = Field(description="Nodes that changed too often to be compared.")


class Applied(Answer):
    changes_applied: int


class Failure(Answer):
    error: str
