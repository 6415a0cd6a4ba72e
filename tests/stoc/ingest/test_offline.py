"""From a table of changes to the graph, with no database to ask."""

from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stoc.ingest.offline import batch_of
from stoc_core.graph.change_table import ChangeTable
from stoc_core.graph.changes import Element
from stoc_core.graph.selection import Selection
from stoc_streaming.decoder import Decoder
from tests.changes import NodeState, PutEdge, PutNode, apply, table_of
from tests.effort import examples
from tests.model import Model
from tests.stoc.ingest.test_formats import History, Paper, contents
from tests.streaming.formats import FORMATS, Node, encode, updated

EVENT_FORMATS = [name for name in FORMATS if name != "plain"]


def decoded(steps, name, **options):
    decoder = Decoder("weight")
    return ChangeTable.join([decoder.sift(*each)[0] for each in encode(steps, name, **options)])


@pytest.mark.slow
@examples(8)
@given(
    st.integers(0, 10**6),
    st.sampled_from(EVENT_FORMATS),
    st.sampled_from([None, "id", {"Person": "id", "Guest": "id"}]),
    st.sampled_from([(), ("Person",)]),
)
def test_a_batch_equals_its_changes_one_by_one(seed, name, key, node_labels):
    history = History(Random(seed), Paper(), renames=True)
    history.extend(50)
    changes, selection = decoded(history.steps, name), Selection(key=key, node_labels=node_labels)
    at_once, singly = (Model(selection=selection).graph() for _ in range(2))
    at_once.settle(at_once.apply(batch_of(changes, at_once)))
    for row in range(len(changes)):
        singly.settle(singly.apply(batch_of(changes[row : row + 1], singly)))
    assert contents(at_once) == contents(singly)


@pytest.mark.parametrize("key", [None, "id"])
@pytest.mark.parametrize("name", ["plugin", "compact-full-change-json", "row-full", "streams"])
def test_a_node_from_a_file_keeps_its_edges_when_an_event_updates_it(name, key):
    graph = Model([PutEdge("ada", "bo")], Selection(key=key)).graph()
    ada = Node(1, ("Person",), {"id": "ada"})
    graph.settle(graph.apply(batch_of(decoded([updated(ada, ada.having(age=36))], name), graph)))
    nodes, edges = contents(graph)
    assert (nodes["ada"][1]["age"].numbers, edges) == ((36,), [("ada", "bo", 1)])


@pytest.mark.parametrize(
    ("value", "keys"),
    [
        (" 007", [" 007"]),
        (7.0, ["7"]),
        (2.5, ["2.5"]),
        (2**70, [str(2**70)]),
        *((value, []) for value in (True, None, [1], float("nan"))),
    ],
)
def test_a_key_reads_as_it_does_in_neo4j(value, keys):
    graph = Model(selection=Selection(key="id")).graph()
    apply(graph, [NodeState(Element(1), (), {"id": value})])
    assert graph.keys.texts(graph.nodes()) == keys


def test_rare_names_cost_a_batch_only_their_values():
    changes = [PutNode(str(n), (), {"all": n, f"own{n % 100}": "x"}) for n in range(300)]
    graph = Model().graph()
    batch = batch_of(table_of(changes), graph)
    assert sum(len(column.values) for column in batch.properties.stored.values()) == 600
    graph.apply(batch)
    assert contents(graph) == contents(Model(changes).graph())


def test_many_values_of_mixed_names_stay_with_their_nodes():
    changes = [PutNode(str(n), (), {"ab"[n % 2]: n, "tags": [f"t{n}"]}) for n in range(500)]
    apply(graph := Model().graph(), changes)
    assert contents(graph) == contents(Model(changes).graph())


def test_a_batch_gives_a_copy_of_the_graph_the_same_slots():
    graph = Model([PutEdge("a", "b")]).graph()
    copy, batch = graph.copy(), batch_of(table_of([PutEdge("c", "a"), PutEdge("b", "d")]), graph)
    assert graph.apply(batch).linked.tolist() == copy.apply(batch).linked.tolist()
    assert contents(graph) == contents(copy)
    assert graph.edge_count == 3
