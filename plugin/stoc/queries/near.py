"""Who belongs with some nodes, and where a new one would go. Both take only short turns."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from stoc.answers import near as answers
from stoc.queries.facts import Fields, check_counts
from stoc.queries.proposals import MOST_NODES, GivenLink, read_labels, read_links, read_values
from stoc.queries.queries import Queries
from stoc_core.engine.labeling import Labeling
from stoc_core.engine.near.ranking import near
from stoc_core.engine.place.placement import Encoded, place
from stoc_core.engine.place.proposal import Link, Proposal, admit
from stoc_core.engine.place.rings import Ring
from stoc_core.errors import InputError
from stoc_core.graph.changes import id_number
from stoc_core.graph.graph import Graph
from stoc_core.graph.keys import encode_keys
from stoc_core.graph.property_graph import PropertyGraph
from stoc_core.graph.views.partitioned import PartitionedView
from stoc_core.storage.arrays import NONE, Floats, Ints, unique

_FEW_ATTRIBUTES = 4
"""More are encoded between two turns, where they hold up no change."""


class NearQueries(Queries):
    @classmethod
    def beside(cls, queries: Queries) -> Self:
        """To the same level of the same labeling."""
        return cls(queries._engine, queries._name, queries._naming, queries.level)

    def near(self, names: Sequence[str], top: int) -> answers.Near:
        check_counts(top=top)
        names = list(dict.fromkeys(names))
        if len(names) > MOST_NODES:
            raise InputError(f"There are {len(names):,} nodes. Give at most {MOST_NODES:,}.")
        with self._reading() as labeling:
            graph, nodes, scores = labeling.space.graph, np.empty(0, np.int32), np.empty(0)
            if len(seeds := self._seeds(labeling, names)):
                nodes, scores = near(labeling, self.level, seeds, top)
            keys, listing = graph.keys.texts(nodes), self._naming.listing(graph, nodes)
        return answers.Near(nodes=_scored(keys, scores), **listing)

    def place(
        self, links: object, properties: object, labels: object, top: int
    ) -> answers.Placement:
        check_counts(top=top)
        given = read_links(links, self._engine.graph.selection.edge_fields)
        values, read = read_values(properties), read_labels(labels)
        encoded = None
        if len(self._engine.labelings[self._name].space.features.attributes) > _FEW_ATTRIBUTES:
            with self._reading() as labeling:
                graph = self._engine.graph
                admission = admit(
                    graph, labeling, Proposal(self._links(graph, given), values, read)
                )
            encoded = None if isinstance(admission, str) else Encoded.of(labeling, admission)
        with self._reading():
            graph = self._engine.graph
            proposal = Proposal(self._links(graph, given), values, read)
            found = place(self._engine, self._name, self.level, proposal, top, encoded)
            keys = graph.keys.texts(found.nearest.nodes)
            listing = self._naming.listing(graph, found.nearest.nodes)
            ring = self._ring(*found.ring) if found.ring else None
            slots = np.array([proposal.links[at].node for at in found.ignored], np.int32)
            known = iter(graph.keys.texts(slots[slots != NONE]))
        return answers.Placement(
            community_id=_or_none(found.community),
            size=found.size,
            parent_id=_or_none(found.parent),
            nearest=_scored(keys, found.nearest.scores),
            ring=answers.Ring(**ring) if ring else None,
            ignored_links=[
                answers.IgnoredLink(
                    node=given[at].name if slot == NONE else next(known), reason=why
                )
                for (at, why), slot in zip(found.ignored.items(), slots.tolist(), strict=True)
            ],
            warnings=found.warnings,
            **listing,
        )

    def _seeds(self, labeling: Labeling, names: Sequence[str]) -> Ints:
        """Members and carriers. In a partitioned view, those that stand for them."""
        graph = labeling.space.graph
        nodes = _slots(graph, names, by_element=self._naming.by_element)
        groups = labeling.communities.group_of
        for name, node in zip(names, nodes.tolist(), strict=True):
            is_member = node != NONE and graph.is_member[node] and groups[node] != NONE
            if not is_member and (node == NONE or not graph.is_carrier(node)):
                self._member(labeling, name)  # raises, with the cause
        if isinstance(graph, PartitionedView) and len(nodes):
            nodes = graph.stand_ins(nodes, _partition_of(graph, nodes))
        return unique(nodes.compress(nodes != NONE))

    def _links(self, graph: Graph, given: Sequence[GivenLink]) -> list[Link]:
        nodes = _slots(graph, [link.name for link in given], by_element=False)
        by_element = [self._naming.by_element and not link.is_key for link in given]
        if any(by_element):
            elements = _slots(graph, [link.name for link in given], by_element=True)
            nodes = np.where(by_element, elements, nodes)
        links = []
        for link, node, is_element in zip(given, nodes.tolist(), by_element, strict=True):
            may_be_via = link.type in graph.selection.via_types or node == NONE
            behind = _behind_via(graph, link.name, is_element) if may_be_via else nodes[:0]
            links.append(Link(node, behind, link.type, link.weight, link.properties))
        return links

    def _ring(self, name: str, ring: Ring) -> Fields:
        labeling = self._engine.labelings[name]
        graph, level = labeling.space.graph, labeling.communities
        keys = graph.keys.texts(ring.members)
        members = ring.members[sorted(range(len(keys)), key=keys.__getitem__)]
        ids, sizes = level.ids_of(ring.groups).tolist(), level.sizes[ring.groups].tolist()
        return {
            "labeling": name,
            "community_id": _or_none(ring.community),
            "size": ring.size,
            "joins": [
                {"community_id": community, "size": size}
                for community, size in zip(ids, sizes, strict=True)
                if community != NONE
            ],
            "members": sorted(keys),
            "ignored_carriers": sorted(graph.keys.texts(ring.ignored)),
            "outgrown_carriers": sorted(graph.keys.texts(ring.outgrown)),
        } | self._naming.listing(graph, members)


def _slots(graph: PropertyGraph, names: Sequence[str], *, by_element: bool) -> Ints:
    if by_element:
        return graph.find_elements(np.array([*map(id_number, names)], np.int64))
    return graph.find(names)


def _behind_via(graph: Graph, name: str, by_element: bool) -> Ints:
    if not graph.via:
        return np.empty(0, np.int32)
    nodes = _slots(graph.via.behind, [name], by_element=by_element)
    if nodes[0] == NONE and not by_element:
        nodes = graph.via.holders.find(encode_keys([name]))[1]
    return nodes.compress(nodes != NONE)


def _partition_of(graph: PartitionedView, nodes: Ints) -> int:
    """A shared carrier is taken in the partition of the other nodes."""
    deciding = nodes if graph.are_shared(nodes).all() else nodes[~graph.are_shared(nodes)]
    codes = unique(*(graph.partitions_at(node, 2) for node in deciding.tolist()))
    if len(codes) > 1 and graph.are_shared(deciding).all():
        raise InputError(
            "These nodes carry links for several partitions. Add a member of the one that you mean."
        )
    if len(codes) > 1:
        raise InputError(
            "The nodes lie in different partitions, which are never compared. "
            "Ask about those of each partition apart."
        )
    return int(codes[0]) if len(codes) else NONE


def _scored(keys: list[str], scores: Floats) -> list[answers.Scored]:
    pairs = zip(keys, scores.tolist(), strict=True)
    return [answers.Scored(node=key, score=score) for key, score in pairs]


def _or_none(community: int) -> int | None:
    return None if community == NONE else community
