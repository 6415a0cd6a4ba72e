import networkx as nx
import pytest

from tests.stoc.sources.files.graph_files.helpers import (
    assert_properties,
    edges_of,
    pairs_of,
    warned,
)

GEPHI = """<?xml version="1.0" encoding="UTF-8"?>
<gexf xmlns="{namespace}" xmlns:viz="{namespace}/viz">
<graph defaultedgetype="undirected" mode="{mode}">
  <attributes class="node">
    <attribute id="0" title="town" type="string"><default>Bonn</default></attribute>
    <attribute id="1" title="tags" type="liststring"/>
    <attribute id="modularity_class" title="Modularity Class" type="integer"/>
  </attributes>
  <attributes class="node" mode="{mode}"><attribute id="2" title="age" type="short"/></attributes>
  <attributes class="edge"><attribute id="weight" title="Weight" type="double"/></attributes>
  <nodes>
    <node id="0" label="Ada">
      <attvalues>
        <attvalue for="1" value="{tags}"/><attvalue for="modularity_class" value="4"/>{ages}
      </attvalues>
      <viz:position x="1" y="2"/><viz:color hex="#ff0000"/><viz:size value="3"/>
    </node>
    <node id="1" label="Bo"><attvalues><attvalue for="0" value="Oslo"/></attvalues></node>
  </nodes>
  <edges>
    <edge id="0" source="1" target="0" weight="2.5" kind="knows" type="directed"/>
    <edge id="0" source="1" target="0" kind="pays"><attvalues>{weights}</attvalues></edge>
  </edges>
</graph></gexf>"""


def gexf(**parts):
    usual = {"namespace": "http://gexf.net/1.3", "mode": "static", "tags": "go", "weights": ""}
    return GEPHI.format(**usual | {"ages": '<attvalue for="2" value="3"/>'} | parts)


@pytest.mark.parametrize(
    ("namespace", "tags"),
    [
        ("http://www.gexf.net/1.1draft", "go|tea, green"),
        ("http://www.gexf.net/1.2draft", "go;tea, green"),
        ("http://gexf.net/1.3", "[go, 'tea, green']"),
        ("http://www.gephi.org/gexf", "go|tea, green"),
    ],
)
def test_what_gephi_writes(read, namespace, tags):
    tables = read(gexf(namespace=namespace, tags=tags))
    assert edges_of(tables) == [("1", "0", "knows", 2.5), ("1", "0", "pays", 1)]
    assert_properties(
        tables,
        label=["Ada", "Bo"],
        town=["Bonn", "Oslo"],
        tags=[["go", "tea, green"], None],
        age=[3, None],
    )


def test_labels_can_be_the_keys(read):
    assert pairs_of(read(gexf(), key="label")) == [("Bo", "Ada", 2.5), ("Bo", "Ada", 1)]


def test_values_over_time(read):
    ages = '<attvalue for="2" value="3" end="2020"/><attvalue for="2" value="4" start="2020"/>'
    weights = '<attvalue for="weight" value="1" timestamp="1"/><attvalue for="weight" value="5"/>'
    tables = read(gexf(mode="dynamic", ages=ages, weights=weights), attributes={"age": "auto"})
    assert_properties(tables, age=[4, None], label=["Ada", "Bo"])
    assert pairs_of(tables)[1] == ("1", "0", 3)
    assert warned(tables, "times play no part")


def test_what_networkx_writes(read):
    graph = nx.MultiGraph([("a", "b", {"weight": 2}), ("a", "b")])
    graph.add_node("c", ok=True)
    tables = read("\n".join(nx.generate_gexf(graph)))
    assert pairs_of(tables) == [("a", "b", 2), ("a", "b", 1)]
    assert_properties(tables, ok=[None, None, True])
    assert not tables.warnings


def test_an_attribute_that_is_not_declared(refusal):
    assert "No attribute defined for=9" in refusal(gexf(ages='<attvalue for="9" value="3"/>'))
