"""What a carrier is linked to, and the members that it holds together."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from stoc.queries.browsing import answers
from stoc.queries.facts import label_column
from stoc.queries.reading import Read, are_still_there, in_slices
from stoc_core.engine.labeling import Labeling
from stoc_core.methods.components.method import connects
from stoc_core.storage.arrays import Ints, places_in_runs

_MOST_SECOND_LINKS = 200_000


def nodes_table(labeling: Labeling, level: int, nodes: Ints) -> pa.Table:
    """What a later turn needs to know of these nodes."""
    graph = labeling.space.graph
    return pa.table(
        {
            "slot": nodes,
            "hash": graph.keys.hashes[nodes],
            "links": graph.links.arrays.degrees[nodes],
            "is_member": graph.is_member[nodes],
            "connects": connects(graph, nodes, labeling.max_degree),
            "node": graph.keys.strings(nodes),
            "caption": graph.caption_strings(nodes),
            "community_id": label_column(labeling, nodes, level),
        }
    )


def surroundings_of(
    read: Read[Labeling], level: int, carrier: pa.Table, limit: int
) -> answers.Surroundings:
    """Takes the carrier's `nodes_table`, outside a turn."""
    neighbours = _linked_to(read, level, carrier)
    neighbours = neighbours.filter(pc.field("slot") != carrier["slot"][0])
    between = neighbours.filter(~pc.field("is_member") & pc.field("connects"))
    between = between.sort_by([("links", "ascending"), ("hash", "ascending")])
    affordable = between.filter(np.cumsum(between["links"].to_numpy()) <= _MOST_SECOND_LINKS)
    reached = pa.concat_tables([neighbours, _linked_to(read, level, affordable)])
    members = _distinct(reached.filter(pc.field("is_member")))

    ids, counts = np.unique(members["community_id"].drop_null().to_numpy(), return_counts=True)
    rows = np.argsort(-counts, kind="stable")[:limit]
    return answers.Surroundings(
        node=carrier["node"][0].as_py(),
        links=carrier["links"][0].as_py(),
        ignored=not carrier["connects"][0].as_py(),
        neighbours=_first(neighbours, limit),
        neighbour_count=len(neighbours),
        members=_first(members, limit),
        member_count=len(members),
        communities=[
            answers.Holding(community_id=community, member_count=count)
            for community, count in zip(ids[rows].tolist(), counts[rows].tolist(), strict=True)
        ],
        community_count=len(ids),
        complete=len(affordable) == len(between),
    )


def _linked_to(read: Read[Labeling], level: int, nodes: pa.Table) -> pa.Table:
    """Their distinct neighbours. A hub's list takes several turns."""
    slots, hashes, degrees = (nodes[name].to_numpy() for name in ("slot", "hash", "links"))
    owners, places = np.repeat(np.arange(len(slots)), degrees), places_in_runs(degrees)

    def some_of_them(labeling: Labeling, some: slice) -> pa.Table:
        graph, sources, at = labeling.space.graph, slots[owners[some]], places[some]
        links = graph.links.adjacency
        valid = are_still_there(graph, sources, hashes[owners[some]]) & (
            at < links.degrees[sources]
        )
        found = links.neighbours[links.starts[sources[valid]] + at[valid]]
        return nodes_table(labeling, level, np.unique(found))

    return _distinct(pa.concat_tables(in_slices(read, len(owners), some_of_them)))


def _distinct(nodes: pa.Table) -> pa.Table:
    return nodes.take(np.unique(nodes["slot"].to_numpy(), return_index=True)[1])


def _first(nodes: pa.Table, limit: int) -> list[answers.Neighbour]:
    order = [("shown", "ascending"), ("node", "ascending")]
    nodes = nodes.append_column("shown", pc.coalesce(nodes["caption"], nodes["node"]))
    if len(nodes) > limit:
        nodes = nodes.take(pc.select_k_unstable(nodes, limit, order))
    return [answers.Neighbour.model_validate(row) for row in nodes.sort_by(order).to_pylist()]
