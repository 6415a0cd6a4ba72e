"""What is trusted, and what is left to be read from Neo4j."""

from stoc.ingest.deleted_edges import DeletedEdges
from stoc.ingest.mentions import Mentions
from stoc.ingest.translation import Translation
from stoc.ingest.triage import Triage
from stoc_core.graph.changes import Element
from stoc_core.graph.selection import Selection
from tests.changes import (
    DeleteEdge,
    DeleteNode,
    EdgeGone,
    EdgeState,
    NodeState,
    NodeUnread,
    PutEdge,
    PutNode,
    apply,
    table_of,
)
from tests.model import Model

ADA, BO, CY, DEE = map(Element, range(4))


def sort(messages, *, ordered=True, deleted=None):
    """Against a graph in which ada and bo share the edge 7."""
    graph = Model(selection=Selection(key="id")).graph()
    nodes = [PutNode("ada", (), {}, ADA.number), PutNode("bo", (), {}, BO.number)]
    graph.settle(apply(graph, [*nodes, PutEdge("ada", "bo", "R", id=7)]))
    table = table_of(messages)
    translation = Translation(table, Mentions(table, graph, can_read=True), ordered=ordered)
    return translation, Triage(translation.edits, graph, ordered, deleted or DeletedEdges(9))


def test_events_about_known_and_new_nodes_need_no_read():
    new = NodeState(CY, (), {"id": "cy"}, created=True)
    translation, triage = sort([new, EdgeState(8, CY, ADA, "R", 1), EdgeGone(7, ADA, BO)])
    assert triage.trusted.rows.tolist() == [0, 1, 2]
    assert not any([translation.unread, translation.to_fetch, triage.absent, triage.pairs])


def test_an_unknown_element_is_read_with_its_edges_and_a_known_one_without():
    messages = [NodeState(CY, (), {"id": "cy"}), EdgeState(8, ADA, DEE, "R", 1), NodeUnread(BO)]
    translation, triage = sort(messages)
    assert (translation.unread, translation.to_fetch, len(triage.trusted)) == ({2, 3}, {1: "bo"}, 0)


def test_a_key_that_a_second_element_claims_is_contested():
    translation, _ = sort([NodeState(CY, (), {"id": "ada"}, created=True)])
    assert translation.contested == ["ada"]


def test_plain_messages_out_of_order_only_say_what_to_read():
    messages = [PutNode("ada", None, {}), PutEdge("ada", "bo", "R"), PutEdge("ada", "cy", "R")]
    _, triage = sort([*messages, DeleteNode("bo")], ordered=False)
    assert (triage.to_fetch, triage.absent, triage.pairs) == (
        {"ada"},
        {"bo", "cy"},
        {("ada", "bo")},
    )
    assert triage.trusted.rows.tolist() == [3]


def test_an_edge_is_read_after_a_delete_between_its_ends_also_after_a_restart():
    deleted, put = DeletedEdges(2), PutEdge("ada", "bo", "R")
    messages = [put, DeleteEdge(None, None, id=7), PutEdge("bo", "ada", "R"), put]
    _, triage = sort(messages, deleted=deleted)
    assert (triage.trusted.rows.tolist(), triage.pairs) == ([0, 1, 2], {("ada", "bo")})
    deleted = DeletedEdges.restore(2, *deleted.save())
    assert sort([put], deleted=deleted)[1].pairs == {("ada", "bo")}

    sort([DeleteEdge("a", "b"), DeleteEdge("c", "d"), DeleteEdge("a", "b")], deleted=deleted)
    assert deleted.save() == (["a", "c"], ["b", "d"])
    assert sort([put], deleted=deleted)[1].pairs == set()
