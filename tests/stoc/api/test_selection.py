"""Changes to a graph that leaves some of its source's nodes out."""

import pandas as pd
import pytest

import stoc


@pytest.fixture
def live():
    nodes = pd.DataFrame({"id": [*"abp"], ":LABEL": ["Account", "Pending", "Phone"]})
    edges = pd.DataFrame({"source": [*"ab"], "target": [*"pp"]})
    graph = stoc.from_pandas(nodes, edges, node_labels=["Account", "Phone"])
    return stoc.Live(graph, "components")


def test_only_a_selected_label_brings_a_node_in(live):
    update = {"op": "node", "id": "b", "properties": {"age": 3}}
    assert live.apply([update | {"id": "a"}]) == {}
    with pytest.warns(UserWarning, match="outside the selection"):
        assert live.apply([update]) == {}
    assert live.apply([update | {"labels": ["Account"]}, update]) == {"b": 1}
    assert live.apply([update | {"labels": ["Pending"]}, update]) == {"b": None}


def test_an_edge_ahead_of_its_node_gets_a_warning(live):
    edge = {"op": "edge", "source": "z", "target": "p"}
    node = {"op": "node", "id": "z", "labels": ["Account"]}
    assert live.apply([node, edge]) == {"z": 0}
    assert live.summary()["warnings"] == []
    with pytest.warns(
        UserWarning, match="send the node with its labels, and then its edges"
    ) as seen:
        assert live.apply([edge | {"source": "y"}, node | {"id": "y"}]) == {"y": 1}
    assert live.summary()["warnings"] == [str(seen[0].message)]
