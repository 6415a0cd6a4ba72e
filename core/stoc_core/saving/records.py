"""Every record in a state folder of format 1. docs/maintainers/state-format.md describes them.

The names of the fields are on users' disks. A field may be added with a default, or renamed with
`field(name=...)`; anything else needs a new format. NONE stands for no id and no element.
"""

from typing import Any, TypedDict

from msgspec import UNSET, Struct, UnsetType, field
from numpy.typing import NDArray

from stoc_core.storage.arrays import Bytes, Floats, Ints, Longs
from stoc_core.storage.runs import Runs

Dump = dict[str, Any]
"""Settings as JSON values. The class that dumped them checks them when it reads them back."""


class SavedRuns(Struct):
    offsets: Longs
    items: NDArray[Any]

    def runs(self) -> Runs:
        return Runs(self.offsets, self.items)


class SavedValues(Struct):
    forms: Bytes
    numbers: SavedRuns
    texts: SavedRuns


class SavedRareProperties(Struct):
    """Their values, name after name."""

    names: list[str]
    offsets: Longs
    """Where the values of each name start."""
    rows: Ints
    """Each value's node."""
    values: SavedValues


class SavedNodes(Struct):
    keys: SavedRuns
    elements: Longs
    label_sets: list[tuple[str, ...]]
    labels: Ints
    properties: dict[str, SavedValues | None]
    """None for the rare. It stops release 0.1, which would otherwise lose them unnoticed."""
    rare_properties: SavedRareProperties | UnsetType = UNSET


class SavedEdges(Struct):
    sources: Ints
    targets: Ints
    type_names: list[str]
    types: Ints
    weights: Floats
    ids: Longs
    spans: Floats | UnsetType = UNSET
    """For each edge, when it enters and when it leaves its window, if any has one."""


class SavedGraph(Struct):
    nodes: SavedNodes
    edges: SavedEdges
    via: "SavedGraph | None"
    warnings: list[str]
    as_of: float | UnsetType = UNSET
    """With windows: where they end, in seconds since 1970."""


class SavedTuning(Struct):
    options: Dump
    tuned: Dump
    node_count: int
    member_count: int
    edge_count: int
    ignored: dict[str, str]
    notes: list[str]
    fresh_runs: int


class SavedCrossings(Struct):
    """Apart from the other events, since release 0.1 would take them for deaths."""

    events: dict[str, NDArray[Any]]
    carriers: list[tuple[str, str | None]]
    """For each event, a key and a partition."""


class SavedHistory(Struct):
    version: int
    first_version: int
    forgotten_version: int
    breaks: list[tuple[int, int]]
    events: dict[str, NDArray[Any]]
    """By column. Empty if there are none."""
    crossings: SavedCrossings | UnsetType = UNSET
    outgrown: list[tuple[str, str | None]] | UnsetType = UNSET
    """The carriers above `max_degree`, if known. Only in a whole history."""


class CommunityVersions(Struct):
    ids: Longs
    versions: Longs


class SavedContents(Struct):
    """For each of some communities, the digest of its content, and its content version."""

    ids: Longs
    digests: Longs
    versions: Longs


SavedName = tuple[int, str, list[tuple[str, str, float, list[float]]], float, int]
"""An id, its computed name, the terms of that, their strength, and the hash of its partition."""


class SavedLevel(Struct):
    ids: Longs
    """For each row of the graph's nodes."""
    next_id: int
    communities: CommunityVersions
    history: SavedHistory
    names: list[tuple[int, str]] | UnsetType = UNSET
    """Ids, with the names that users have given."""
    contents: SavedContents | UnsetType = UNSET
    computed_names: list[SavedName] | UnsetType = UNSET


class SourceIdentity(TypedDict, total=False):
    neo4j: str
    """The store's id."""
    files: dict[str, str | None]
    """By role, a digest of the contents."""


class Fingerprint(Struct):
    """What the graph was made from."""

    source: SourceIdentity
    selection: Dump
    excluded: list[str]
    written: list[str]
    """The excluded properties that we wrote ourselves."""
    topics: list[str]
    shown: list[str] | UnsetType = UNSET
    """The properties that were stored only for captions and search. Release 0.1 kept none."""


class PartitionPosition(Struct):
    topic: str
    partition: int
    topic_id: str | None
    offset: int


class PluginPosition(Struct):
    stream: str | None
    next: int
    is_asked: bool


class FeedPosition(Struct):
    partitions: list[PartitionPosition]
    plugin: PluginPosition | None
    has_read_streams: bool


class RingPosition(Struct):
    """In the plugin's ring."""

    stream: str
    next: int
    transaction: str | None
    """One after which Neo4j held just the graph that the changes before `next` give."""


SavedPosition = FeedPosition | RingPosition


class Refetch(Struct):
    """Edges and nodes to fetch again when a message names them, since it may be out of date."""

    deleted_sources: list[str]
    deleted_targets: list[str]
    contested: list[str]
    element_prefix: str | UnsetType | None = UNSET
    """Of the nodes' element ids. If it has changed, all has to be fetched again."""
    had_cdc: bool | UnsetType = UNSET


class UnconfirmedWrite(Struct):
    """Labels that these nodes may still hold in Neo4j."""

    property: str
    keys: SavedRuns
    elements: Longs
    ids: Longs


class JournalCounts(Struct):
    """The number of the next record in each."""

    changes: int
    labels: int


class SavedState(Struct):
    """The lasting part of a checkpoint."""

    time: float
    fingerprint: Fingerprint
    graph: SavedGraph
    labelings: dict[str, SavedTuning]
    levels: dict[str, SavedLevel]
    feed: FeedPosition | None
    refetch: Refetch | None = field(name="doubts")
    unconfirmed_writes: list[UnconfirmedWrite] = field(name="sightings")
    journals: JournalCounts
    ring: RingPosition | UnsetType = UNSET
    """In place of `feed`. Release 0.1 skips it, and so reads Neo4j again."""
    hashes_long_ids: bool | UnsetType = UNSET
    """Whether an element id with a number of 19 digits was hashed. Unset, as in 0.1, it was."""


class Renaming(Struct):
    """A record in the journal of names."""

    property: str
    community: int
    name: str | None
    """None gives the computed name back."""


class LevelStep(Struct):
    """The relabelled nodes of one level, and the new part of its history."""

    keys: list[str]
    elements: Longs
    ids: Longs
    next_id: int
    history: SavedHistory
    contents: SavedContents | UnsetType = UNSET
    """Of the communities whose content has changed."""


class LabelStep(Struct, omit_defaults=True):
    """A record in the journal of labels."""

    levels: dict[str, LevelStep]
    gone: list[str]
    """The keys of deleted members."""
    is_run: bool = False
    """Whether it comes from a run in the background, and not from a batch of changes."""
    labelings: dict[str, SavedTuning] | None = None
    """Set if that run has tuned."""
    as_of: float | None = None
    """The batch's, if there are windows."""
