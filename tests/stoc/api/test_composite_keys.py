"""Keys of several properties, from frames and networks, and under posted changes."""

import networkx as nx
import pandas as pd
import pytest

import stoc

KEY = ["team", "name"]
NODES = pd.DataFrame(
    {"team": [7, 7, 8, 8], "name": ["Ada", "AC/DC", "Ada", "Bo"], "age": [30, 31, 60, 61]}
)
EDGES = pd.DataFrame({"team": [7, 8], "source": ["Ada", "Ada"], "target": ["AC/DC", "Bo"]})
TUPLES = pd.DataFrame({"source": [(7, "Ada"), (8, "Ada")], "target": [(7, "AC/DC"), (8, "Bo")]})


@pytest.mark.parametrize("nodes", [NODES, NODES.set_index(KEY), None], ids=range(3))
@pytest.mark.parametrize("edges", [EDGES, TUPLES], ids=["columns", "tuples"])
def test_frames(nodes, edges):
    result = stoc.cluster(stoc.from_pandas(nodes, edges, key=KEY), "components")
    assert result.members((7, "AC/DC")) == result.members("7/Ada") == [r"7/AC\/DC", "7/Ada"]
    assert result.members(("8", "Ada")) == ["8/Ada", "8/Bo"]
    assert set(result.tuned["attributes"]) <= {"age"}


def test_a_network_keeps_its_own_nodes():
    network = nx.Graph([(0, 1), (2, 3)])
    nx.set_node_attributes(network, NODES.to_dict("index"))
    result = stoc.cluster(stoc.from_networkx(network, key=KEY), "components")
    assert result.members((8, "Bo")) == result.members("8/Ada") == result.members(2) == [2, 3]


def test_with_a_key_for_each_label_a_tuple_may_name_the_label(tmp_path):
    nodes = "id,:LABEL,team,name\n1,Person,7,Ada\n2,Firm,7,Ada\n3,City,,Oslo\n"
    (tmp_path / "nodes.csv").write_text(nodes)

    def members(node, **table):
        graph = stoc.read_files(tmp_path / "nodes.csv", key={"Person": KEY, "City": "name"} | table)
        return stoc.cluster(graph, "components").members(node)

    assert members((7, "Ada"), Firm="name") == ["Person:7/Ada"]
    assert members(("City", "Oslo"), Firm=KEY) == ["City:Oslo"]
    assert members(("Firm", 7, "Ada"), Firm=KEY) == ["Firm:7/Ada"]
    with pytest.raises(KeyError):
        members((7, "Ada"), Firm=KEY)


def test_a_part_partitions_even_where_only_the_key_gives_it():
    live = stoc.Live(stoc.from_pandas(edges=EDGES, key=KEY), "components", partition_by="team")
    live.apply(
        [
            {"op": "node", "id": (7, "Ada"), "properties": {"age": 3}},
            {"op": "edge", "source": (7, "Ada"), "target": (7, "Cy")},
            {"op": "edge", "source": "7/Ada", "target": (8, "Bo")},
        ]
    )
    assert live.members((7, "Cy")) == [r"7/AC\/DC", "7/Ada", "7/Cy"]
    assert live.members((8, "Bo")) == ["8/Ada", "8/Bo"]
