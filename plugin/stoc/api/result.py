"""Clustering a graph once, and what comes of it."""

import warnings
from collections.abc import Iterable, Mapping
from contextlib import nullcontext
from datetime import datetime
from functools import cached_property
from itertools import pairwise
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from stoc import answers
from stoc.api import tables
from stoc.api.links import Keyed
from stoc.api.names import Names, Node, names_of
from stoc.api.readers.stored import FileGraph, Neo4jGraph
from stoc.config import DEFAULT_LABELING
from stoc.operation.terminal import progress_bars
from stoc.queries import Distances, Queries, label_column
from stoc.queries.near import NearQueries
from stoc.queries.renaming import check_community, checked_name
from stoc.queries.search import Searching
from stoc.queries.summary import learned_by, overview
from stoc.report.pages import notebook_view, write_report
from stoc.sinks.results import write_result
from stoc.sinks.write_back import write_once
from stoc.sources.attribute_names import check_attribute_names
from stoc_core.distance.options import DistanceOptions
from stoc_core.distance.tuning import tune
from stoc_core.engine.engine import Engine
from stoc_core.engine.labeling import Labeling
from stoc_core.errors import InputError, UnknownNodeError
from stoc_core.graph.graph import Graph
from stoc_core.graph.views.collection import Views
from stoc_core.methods.registry import DEFAULT_METHOD, parse_options
from stoc_core.storage.arrays import NONE, Ints
from stoc_cypher.database import Database
from stoc_cypher.foreign import refuse_overwriting

if TYPE_CHECKING:
    from pandas import DataFrame


class Neighbour(NamedTuple):
    node: Node
    distance: float


class Scored(NamedTuple):
    node: Node
    score: float


class Result:
    """The communities of a graph.

    Nodes are named as the graph's source named them, and can also be asked for by their key.
    Explanations, which are JSON, always give keys.
    """

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._names = names_of(engine.graph)

    def __repr__(self) -> str:
        return (
            f"<{type(self).__name__}: {self._labeling.communities.count:,} communities "
            f"of {self._labeling.space.graph.member_count:,} nodes>"
        )

    def _repr_html_(self) -> str:
        return notebook_view(self._engine, DEFAULT_LABELING, self.summary())

    @cached_property
    def labels(self) -> dict[Node, int | None]:
        """Each member's community id; None in groups below `min_size`, or without a partition."""
        return self._labels_of(self._engine.listed())

    @cached_property
    def memberships(self) -> dict[Node, dict[int, float]]:
        """Each member's share in each of its communities, by id: its label first, then by share.

        Shares are fuzzy memberships. They are 1 where communities overlap, or a node has only one.
        """
        nodes = self._engine.listed()
        shares = self._labeling.memberships(nodes).mappings()
        return dict(zip(self._named(nodes), shares, strict=True))

    @property
    def learned(self) -> dict[str, Any] | None:
        """The weights of `attributes` and `relationshipTypes`, and the method's own `figures`."""
        learned = learned_by(self._labeling)
        return learned.model_dump() if learned else None

    @property
    def as_of(self) -> datetime | None:
        """Where the windows of `where` end, in UTC. None if there are none."""
        return self._engine.graph.as_of

    @property
    def level_count(self) -> int:
        """Level 0 is the coarsest, and each further one is nested in the one before."""
        return len(self._labeling.levels)

    def labels_at(self, level: int) -> dict[Node, int | None]:
        """As `labels`, which are those of level 0."""
        return self._labels_of(self._engine.listed(), self._at(level).level)

    @property
    def tuned(self) -> dict[str, Any]:
        """Options with which `cluster` gives the same groups, and tunes nothing."""
        return self._labeling.space.tuned.as_options()

    def summary(self, *, level: int = 0) -> dict[str, Any]:
        """Counts, quality, attributes and tuned values, as `stoc cluster --json` prints them."""
        return overview(self._labeling, self._at(level).level)

    def community(self, node: Node, *, level: int = 0) -> int | None:
        """The node's community id."""
        return self._at(level).community(self._names.key(node)).community_id

    def memberships_of(self, node: Node) -> dict[int, float]:
        """One entry of `memberships`."""
        return self._queries.memberships(self._names.key(node))

    def seed(self, node: Node) -> Node:
        """The seed of the node's community, which every member is within `tau` of."""
        seed = self._queries.community(self._names.key(node)).seed
        if not self._labeling.options.has_seeds:
            raise InputError(
                f"The method {self._labeling.options.method!r} has no seeds. "
                "Use method='stoc', or ask describe for the most central members."
            )
        return None if seed is None else self._names.node(seed)

    def members(self, node: Node, limit: int | None = None, *, level: int = 0) -> list[Node]:
        """The node's community, itself included, sorted by key."""
        return self._names.nodes(self._at(level).members(self._names.key(node), limit).members)

    def communities(self, limit: int | None = None, *, level: int = 0) -> dict[int, int]:
        """Each community's size by its id, largest first."""
        return self._at(level).sizes(limit)

    def explain(self, node: Node, *, level: int = 0, top: int | None = None) -> dict[str, Any]:
        """The node's links into its community, what they share, its firmness and the runner-up."""
        return self._at(level).explain(self._names.key(node), top).model_dump()

    def describe(
        self, community_id: int, limit: int | None = None, *, level: int = 0, top: int | None = None
    ) -> dict[str, Any]:
        """A community's name, cohesion, traits and neighbours, and up to `limit` members."""
        return self._at(level).describe(_checked_id(community_id), limit, top=top).model_dump()

    def rename(self, community_id: int, name: str | None, *, level: int = 0) -> str:
        """Give a community a name that follows its id. None or "" gives the computed one back.

        Returns the name that it has now.

        >>> import networkx as nx, stoc
        >>> result = stoc.cluster(stoc.from_networkx(nx.star_graph(3)))
        >>> result.rename(0, "Star"), result.explain(1)["name"], result.rename(0, None)
        ('Star', 'Star', 'around 0')
        """
        queries, community = self._at(level), _checked_id(community_id)
        check_community(self._engine, queries.output, community)
        self._engine.rename(queries.output, community, checked_name(name))
        return queries.name(community).name

    def describe_all(
        self,
        limit: int | None = None,
        *,
        since: int | None = None,
        content: bool = False,
        level: int = 0,
    ) -> dict[str, Any]:
        """The `communities`, described, largest first; with `since`, the changed and `retired`.

        With `content`, one has also changed if a member's properties or an inner edge have.
        """
        return self._at(level).communities(limit, since=since, content=content).model_dump()

    def around(
        self, node: Node, tau: float | None = None, limit: int | None = None
    ) -> list[Neighbour]:
        """The node's own circle, whatever its community: itself, then the nearest."""
        return _neighbours(self._queries.around(self._names.key(node), tau, limit), self._names)

    def similar(self, node: Node, top: int = 10) -> list[Neighbour]:
        """The nodes most like it, linked to it or not."""
        return _neighbours(self._queries.similar(self._names.key(node), top), self._names)

    def near(self, nodes: Node | Iterable[Node], top: int = 10, *, level: int = 0) -> list[Scored]:
        """The members that belong with these members or carriers, best first.

        >>> import networkx as nx, stoc
        >>> result = stoc.cluster(stoc.from_networkx(nx.barbell_graph(4, 0)))
        >>> [node for node, score in result.near([0, 1], top=3)]
        [3, 2, 4]
        """
        keys = Keyed(self._engine.graph, self._names).seeds(nodes)
        found = NearQueries(self._engine, level=level).near(keys, top)
        return [Scored(self._names.node(each.node), each.score) for each in found.nodes]

    def place(
        self,
        links: Any = (),
        properties: Mapping[str, Any] | None = None,
        *,
        labels: str | Iterable[str] | None = None,
        top: int = 10,
        level: int = 0,
    ) -> dict[str, Any]:
        """The `communityId`, `nearest` members and `ring` that a new node would have.

        A link is a node, a tuple of a node with a type, a weight or both, or a dict with `node`.

        >>> import networkx as nx, stoc
        >>> result = stoc.cluster(stoc.from_networkx(nx.barbell_graph(4, 0)))
        >>> result.place(links=[0, 1, 7])["communityId"] == result.community(0)
        True
        """
        keyed = Keyed(self._engine.graph, self._names).links(links)
        found = NearQueries(self._engine, level=level).place(keyed, properties, labels, top)
        for warning in found.warnings:
            warnings.warn(warning, stacklevel=2)
        answer = found.model_dump()
        for each in answer["nearest"]:
            each["node"] = self._names.node(each["node"])
        if ring := answer["ring"]:
            for field in "members", "ignoredCarriers", "outgrownCarriers":
                ring[field] = self._names.nodes(ring[field])
        return answer

    def distance(self, a: Node, b: Node) -> float:
        """From 0 for alike in attributes and neighbourhood, to 1."""
        return self._queries.distance(*map(self._names.key, (a, b))).distance

    def captions(self, nodes: Iterable[Node] | None = None) -> dict[Node, str]:
        """What to call these nodes, or all: each one's caption, or else its key.

        >>> import networkx as nx, stoc
        >>> graph = nx.path_graph(2)
        >>> graph.nodes[1]["name"] = "Zoë"
        >>> stoc.cluster(stoc.from_networkx(graph)).captions()
        {0: '0', 1: 'Zoë'}
        """
        graph = self._engine.graph
        keys = None if nodes is None else [*map(self._names.key, nodes)]
        slots = graph.passing_nodes() if keys is None else graph.find(keys)
        if keys and (slots == NONE).any():
            raise UnknownNodeError(keys[int(slots.argmin())])
        return dict(zip(self._named(slots), graph.captions(slots), strict=True))

    def search(
        self, text: str, limit: int | None = 10, *, offset: int = 0, level: int = 0
    ) -> dict[str, Any]:
        """The `nodes` that have every word of the text, best first, and why each `matches`."""
        return Searching(self._engine, level=level).search(text, limit, offset).model_dump()

    def to_sets(self, *, level: int = 0) -> list[set[Node]]:
        """The partition as NetworkX takes it, largest first. Groups below `min_size` come last.

        >>> import networkx as nx, stoc
        >>> caves = nx.connected_caveman_graph(4, 5)
        >>> communities = stoc.cluster(stoc.from_networkx(caves)).to_sets()
        >>> round(nx.community.modularity(caves, communities), 2)
        0.65
        """
        communities = self._labeling.levels[self._at(level).level]
        members = self._labeling.space.graph.members()
        groups = communities.group_of[members]
        order = np.lexsort((groups, communities.ids_of(groups), -communities.sizes[groups]))
        nodes = self._named(members[order])
        starts = np.flatnonzero(np.diff(groups[order], prepend=NONE, append=NONE)).tolist()
        return [set(nodes[start:end]) for start, end in pairwise(starts)]

    def to_pandas(self) -> "DataFrame":
        """The columns of `to_csv`, indexed by `id`, with the members in the order of the source.

        >>> import networkx as nx, stoc
        >>> graph = stoc.from_networkx(nx.Graph({"ada": ["bo"], "cy": []}))
        >>> stoc.cluster(graph, "components", min_size=2).to_pandas().reset_index()
            id  community
        0  ada          0
        1   cy       <NA>
        2   bo          0
        """
        return tables.member_frame(self._engine, self._names)

    def communities_to_pandas(self, limit: int | None = None, *, level: int = 0) -> "DataFrame":
        """A row for each community of `describe_all`, indexed by its id."""
        return tables.community_frame(self._at(level).communities(limit).communities)

    def to_csv(self, path: str | PathLike[str]) -> None:
        """Write what `stoc cluster --out` does, in the format that the name ends in."""
        self.to_file(path)

    def to_file(self, path: str | PathLike[str], *, format: str | None = None) -> None:
        """Write the labels as a table, or with the whole graph as `.graphml` or `.gexf`.

        With `format="graphrag"`, write the `communities.parquet` of Microsoft's GraphRAG.
        """
        graph = self._engine.graph
        files = graph.files if isinstance(graph, FileGraph) else None
        for warning in write_result(Path(path), self._engine, format, files):
            warnings.warn(warning, stacklevel=2)

    def to_html(self, path: str | PathLike[str], title: str = "Communities") -> None:
        """Write the page that `stoc cluster --report` does."""
        write_report(Path(path), self._engine, {DEFAULT_LABELING: self.summary()}, title)

    def to_neo4j(
        self, name: str = DEFAULT_LABELING, *, overwrite: bool = False, progress: bool | None = None
    ) -> int:
        """Set this property in the graph's database, and those of levels and `write_memberships`.

        Return how many changed. Values that cannot be labels are refused unless `overwrite` is set.
        """
        graph, options = self._engine.graph, self._labeling.options
        if not isinstance(graph, Neo4jGraph):
            raise InputError("This graph did not come from Neo4j. Read it with stoc.from_neo4j.")
        overwrite = overwrite or options.overwrite
        in_use = {
            *graph.selection.key_properties,
            *(() if overwrite else self._labeling.space.attributes),
        }
        for output in (written := options.properties(name)):
            if output in in_use:
                raise InputError(
                    f"{output!r} is a key or an attribute of this run. Choose another name, or "
                    f"pass exclude_properties={written} to from_neo4j if it holds earlier labels."
                )
        with Database(graph.settings) as database, progress_bars(progress) as report:
            if not overwrite:
                cure = "Choose another name, or pass overwrite=True."
                refuse_overwriting(database, graph.selection, {name: options}, cure)
            writing = graph.selection, options.outputs(name), "a Python program"
            return write_once(
                database, self._engine, *writing, report, warnings.warn, overwrite=overwrite
            )

    @property
    def _labeling(self) -> Labeling:
        return self._engine.labelings[DEFAULT_LABELING]

    @property
    def _queries(self) -> Queries:
        return Queries(self._engine)

    def _at(self, level: int) -> Queries:
        return Queries(self._engine, level=level)

    def _named(self, nodes: Ints) -> list[Node]:
        return self._names.nodes(self._engine.graph.keys.texts(nodes))

    def _labels_of(self, nodes: Ints, level: int = 0) -> dict[Node, int | None]:
        labels = label_column(self._labeling, nodes, level).to_pylist()
        return dict(zip(self._named(nodes), labels, strict=True))


def cluster(
    graph: Graph, method: str = DEFAULT_METHOD, *, progress: bool | None = None, **options: Any
) -> Result:
    """Find the communities of a graph.

    Args:
        graph: From `read_files`, `from_neo4j`, `from_pandas`, `from_networkx` or `from_scipy`.
        method: The method's name.
        progress: Whether to show progress bars; by default, on a terminal.
        options: The method's options, such as `alpha_s`, `tau` or `min_size`.

    >>> import networkx as nx, stoc
    >>> graph = stoc.from_networkx(nx.karate_club_graph())
    >>> result = stoc.cluster(graph, communities=2)
    >>> result
    <Result: 2 communities of 34 nodes>
    >>> result.describe(result.community(33))["traits"][0]["value"]
    'Officer'
    """
    return Result(run(graph, {"method": method, **options}, progress))


def around(
    graph: Graph,
    node: Node,
    *,
    limit: int | None = None,
    progress: bool | None = None,
    **options: Any,
) -> list[Neighbour]:
    """One node's circle, without clustering the graph. Takes the options of the distance.

    It is the circle that `cluster` would give, so `method="stoc"` asks for the paper's distance.

    >>> import networkx as nx, stoc
    >>> stoc.around(stoc.from_networkx(nx.path_graph("abcd")), "a", tau=0.5, hops=1)
    [Neighbour(node='a', distance=0.0), Neighbour(node='b', distance=0.333...)]
    """
    has_method = "method" in options
    parsed = parse_options(options) if has_method else DistanceOptions.parse(options, "Options")
    _check(graph, parsed, stacklevel=3)
    with progress_bars(progress) as report:
        part = Views(graph.copy() if parsed.partition_by else graph).of(parsed)
        space, _ = tune(part, parsed, report)
    names = names_of(graph)
    distances = Distances(lambda: nullcontext(space), parsed.follows_paper)
    return _neighbours(distances.circle(names.key(node), None, limit), names)


def run(
    graph: Graph, options: dict[str, Any], progress: bool | None, *, follows: bool = False
) -> Engine:
    parsed = parse_options(options)
    _check(graph, parsed, stacklevel=4)
    with progress_bars(progress) as report:
        own = graph.copy() if follows or parsed.partition_by else graph
        engine = Engine(own, {DEFAULT_LABELING: parsed}, progress=report, follows=follows)
    for warning in engine.labelings[DEFAULT_LABELING].warnings:
        warnings.warn(warning, stacklevel=3)
    return engine


def _check(graph: Graph, options: DistanceOptions, stacklevel: int) -> None:
    if not isinstance(graph, Graph):
        raise InputError(
            f"This {type(graph).__name__} is no graph of stoc's. Read it with stoc.from_networkx, "
            "from_pandas, from_scipy, from_neo4j or read_files."
        )
    for warning in check_attribute_names(graph, [options]):
        warnings.warn(warning, stacklevel=stacklevel)


def _checked_id(community_id: object) -> int:
    if not isinstance(community_id, Integral):
        raise InputError(f"{community_id!r} is no community id. community(node) gives one.")
    return int(community_id)


def _neighbours(answer: answers.Similar, names: Names) -> list[Neighbour]:
    return [Neighbour(names.node(nearby.node), nearby.distance) for nearby in answer.nodes]
