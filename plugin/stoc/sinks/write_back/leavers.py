"""Nodes that are members no more, and so have to lose their labels."""

from itertools import compress
from typing import NamedTuple

import numpy as np

from stoc_core.engine.engine import Update
from stoc_core.graph.graph import Graph
from stoc_core.graph.part import Part
from stoc_core.storage.arrays import NONE, Ints, Longs, grown


class Leavers(NamedTuple):
    """Nodes that are members no more, and may still hold these labels in a property."""

    property: str
    keys: list[str]
    elements: Longs
    held: Longs

    def take(self, rows: Longs) -> "Leavers":
        keys = [self.keys[row] for row in rows]
        return Leavers(self.property, keys, self.elements[rows], self.held[rows])


class Departed(NamedTuple):
    """The slots that members have left, and who they were."""

    nodes: Ints
    keys: list[str]
    elements: Longs


class Roster:
    """By slot, who was a member after the last batch."""

    def __init__(self, graph: Graph) -> None:
        self.elements = graph.elements.copy()
        """The node in Neo4j that the ledgers speak of."""
        self._was_member = graph.is_member.copy()

    def follow(self, graph: Graph, update: Update) -> Departed:
        """A tuning swaps the engine's graph for a copy, with the same slots."""
        died, restated = update.delta.died, update.delta.restated
        self.elements = elements = grown(self.elements, graph.capacity, NONE)
        self._was_member = was_member = grown(self._was_member, graph.capacity)
        living = restated[was_member[restated] & graph.alive[restated]]
        # Within one batch a node may leave the graph, and another come in under its key.
        is_replaced = (elements[living] != NONE) & (elements[living] != graph.elements[living])
        left = living[is_replaced | ~graph.is_member[living]]
        keys = list(compress(update.dead_keys, was_member[died]))
        keys += graph.keys.texts(left)
        nodes = np.append(died[was_member[died]], left)
        departed = Departed(nodes, keys, elements[nodes])
        elements[restated] = graph.elements[restated]
        was_member[restated] = graph.is_member[restated]
        return departed


def missing_from(later: Graph, graph: Graph) -> Departed:
    """The members of a graph that are none in a later read of its source."""
    members = graph.members()
    gone = members[member_slots(later, graph.elements[members]) == NONE]
    return Departed(gone, graph.keys.texts(gone), graph.elements[gone])


def failing_members(graph: Graph, part: Part) -> Ints:
    """The nodes that would be members of this part, did they meet their conditions."""
    nodes = graph.nodes() if graph.is_filtered else np.empty(0, np.int32)
    nodes = nodes[~graph.passes(nodes) & graph.may_be_members(nodes)]
    for names in filter(None, (part.node_labels, part.members)):
        has_one = np.array([not set(names).isdisjoint(each) for each in graph.label_sets])
        nodes = nodes[has_one[graph.labels[nodes]]]
    return nodes


def member_slots(graph: Graph, elements: Longs) -> Ints:
    """The slot of each element that is a member, or NONE."""
    slots = graph.find_elements(elements)
    found = np.flatnonzero(slots != NONE)
    slots[found[~graph.is_member[slots[found]]]] = NONE
    return slots
