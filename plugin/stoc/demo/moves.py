"""Chooses, from the data, edits that should take a node to another community."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import permutations
from typing import NamedTuple

from stoc import answers
from stoc.demo.editing import Relationship
from stoc.demo.editors import Edit
from stoc.demo.graph import DemoGraph


class Move(NamedTuple):
    edit: Edit
    model: str | None
    """The node whose community it should join. With none, it should be alone in a labeling."""


def propose_moves(
    graph: DemoGraph, communities: Sequence[answers.Description], attributes: Collection[str]
) -> Iterator[Move]:
    """The most promising first. `communities` are the largest ones, by falling size."""
    for target, home in permutations(communities, 2):
        # A copy of the member with the most links inside is the surest to join them.
        model = _centre(target)
        mover = min(
            home.members,
            key=lambda key: (key == _centre(home), graph.labels_of(key) != graph.labels_of(model)),
        )
        yield Move(_imitation(graph, mover, model, attributes), model)
    if len(communities) == 1:
        [only] = communities
        for key in sorted(only.members, key=lambda key: key == _centre(only)):
            node = graph.node(key)
            yield Move(Edit(node, node, _distinct(graph.links_of(key)), []), None)


def _centre(community: answers.Description) -> str:
    central = community.central_members
    return central[0].node if central else community.members[0]


def _imitation(graph: DemoGraph, mover: str, model: str, attributes: Collection[str]) -> Edit:
    """Gives `mover` the attributes and links of `model`. It keeps its name and the like."""
    old = graph.node(mover)
    properties = {name: value for name, value in old.properties.items() if name not in attributes}
    properties |= {n: value for n, value in graph.node(model).properties.items() if n in attributes}

    def copied(end: str) -> str:
        return mover if end == model else end

    wanted = [
        link._replace(source=copied(link.source), target=copied(link.target))
        for link in graph.links_of(model)
        if mover not in (link.source, link.target) and link.source != link.target
    ]
    wanted.append(Relationship(mover, model, wanted[0].type if wanted else graph.types[0]))
    removed = _distinct(graph.links_of(mover))
    return Edit(old, old._replace(properties=properties), removed, _distinct(wanted))


def _distinct(links: Iterable[Relationship]) -> list[Relationship]:
    """One of each bundle of parallel edges, the heaviest, since a change speaks of them all."""
    by_weight = sorted(links, key=lambda link: link.weight)
    return list({(link.source, link.target, link.type): link for link in by_weight}.values())
