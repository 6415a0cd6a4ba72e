import igraph
import networkx as nx
import pytest

from tests.stoc.sources.files.graph_files.helpers import (
    assert_properties,
    edges_of,
    keys_of,
    nodes_of,
    pairs_of,
    warned,
)


def graphml(keys, body, start='<graphml xmlns="http://graphml.graphdrawing.org/xmlns">'):
    return f'{start}{keys}<graph edgedefault="undirected">{body}</graph></graphml>'


def key(name, kind="string", owner="node", inside=""):
    return f'<key id="{name}" for="{owner}" attr.name="{name}" attr.type="{kind}">{inside}</key>'


def node(name, /, **data):
    cells = "".join(f'<data key="{each}">{value}</data>' for each, value in data.items())
    return f'<node id="{name}">{cells}</node>'


PAIR = node("a") + node("b") + '<edge source="b" target="a"/>'


def test_what_networkx_writes_keeps_its_values_and_parallel_edges(read):
    graph = nx.MultiDiGraph()
    graph.add_node("007", age=3, big=2**60, ok=True, town="A & B")
    graph.add_node("7", age=1.5, ok=False)
    graph.add_edges_from([("7", "007", {"weight": 2}), ("7", "007", {"type": "KNOWS"})])
    graph.add_edge("007", "7")
    tables = read("\n".join(nx.generate_graphml(graph)))
    assert edges_of(tables) == [("007", "7", "", 1), ("7", "007", "", 2), ("7", "007", "KNOWS", 1)]
    assert_properties(
        tables, age=[3, 1.5], big=[2**60, None], ok=[True, False], town=["A & B", None]
    )


def test_igraphs_names_are_the_keys_and_its_gaps_are_missing(read, tmp_path):
    graph = igraph.Graph([(0, 1)], vertex_attrs={"name": ["ada", "bo"], "age": [3, float("nan")]})
    graph.write_graphml(str(tmp_path / "saved"))
    saved = (tmp_path / "saved").read_bytes()
    assert pairs_of(read(saved)) == [("ada", "bo", 1)]
    assert_properties(read(saved), age=[3, None])
    assert pairs_of(read(saved, key="id")) == [("n0", "n1", 1)]


def test_other_writers_ids_are_kept_beside_names(read):
    assert keys_of(read(graphml(key("name"), node("n0", name="ada")))) == ["n0"]


def test_defaults_apply_and_directions_may_be_mixed(read):
    keys = key("town", inside="<default>Bonn</default>") + key("note", inside="<default/>")
    keys += key("weight", "double", "edge", "<default>3</default>")
    edges = '<edge source="b" target="a" directed="true"/>'
    edges += '<edge source="a" target="b"><data key="weight">0.5</data></edge>'
    tables = read(graphml(keys, node("a") + node("b", town="Oslo") + edges))
    assert_properties(tables, town=["Bonn", "Oslo"])
    assert pairs_of(tables) == [("b", "a", 3), ("a", "b", 0.5)]


def test_gephis_layout_and_statistics_are_compared_only_if_declared(read):
    names = ["x", "y", "size", "r", "g", "b", "modularity_class", "degree", "age"]
    nodes = "".join(node(each, **dict.fromkeys(names, 1)) for each in "ab")
    content = graphml("".join(key(name, "float") for name in names), nodes)
    tables = read(content)
    assert list(tables.nodes.properties) == ["age"]
    assert warned(tables, "describe a drawing, and are not compared: 'x', 'y', 'size', 'r'")
    assert warned(tables, "earlier analysis, and are not compared: 'modularity_class', 'degree'")
    assert set(read(content, extra_attributes={"size": "auto"}).nodes.properties) == {"age", "size"}


@pytest.mark.parametrize(("colour", "kept"), [("red", {"size", "color"}), ("#ff0000", {"size"})])
def test_size_and_colour_are_data_in_a_graph_without_a_layout(read, colour, kept):
    content = graphml(key("size") + key("color"), node("a", size="XL", color=colour))
    assert set(read(content).nodes.properties) == kept


def test_yeds_labels_name_the_nodes_and_its_groups_are_opened(read):
    def shape(name, label):
        drawn = f'<y:Geometry x="1" y="2"/><y:NodeLabel>{label}</y:NodeLabel><y:Shape type="oval"/>'
        return node(name, d0=f"<y:ShapeNode>{drawn}</y:ShapeNode>")

    start = '<graphml xmlns:y="http://www.yworks.com/xml/graphml">'
    inner = shape("n1::n0", "Bo\n  Lee") + shape("n1::n1", "Cy")
    inner += '<edge source="n1::n0" target="n1::n1"/>'
    body = f'{shape("n0", "Ada")}<node id="n1"><graph>{inner}</graph></node>'
    body += '<edge source="n0" target="n1::n1"/>'
    tables = read(graphml('<key id="d0" for="node" yfiles.type="nodegraphics"/>', body, start))
    assert keys_of(tables) == ["Ada", "Bo Lee", "Cy"]
    assert pairs_of(tables) == [("Bo Lee", "Cy", 1), ("Ada", "Cy", 1)]
    assert_properties(tables)


def test_apocs_labels_types_and_lists(read):
    keys = '<key id="tags" for="node" attr.name="tags" attr.type="long" attr.list="long"/>'
    body = '<node id="n0" labels=":Person:Admin"><data key="tags">[1,2]</data></node>'
    body += '<node id="n1"/><edge id="e0" source="n0" target="n1" label="KNOWS"/>'
    tables = read(graphml(keys, body))
    assert nodes_of(tables) == {"n0": ("Admin", "Person"), "n1": ()}
    assert edges_of(tables) == [("n0", "n1", "KNOWS", 1)]
    assert_properties(tables, tags=[[1, 2], None])


def test_cytoscapes_bookkeeping_plays_no_part(read):
    keys = "".join(map(key, ["SUID", "name", "selected"])) + key("interaction", owner="edge")
    body = node(61, SUID=61, name="ada", selected="true") + node(62, SUID=62, name="bo")
    body += '<edge source="61" target="62"><data key="interaction">pp</data></edge>'
    tables = read(graphml(keys, body))
    assert edges_of(tables) == [("ada", "bo", "pp", 1)]
    assert_properties(tables)


@pytest.mark.parametrize(
    ("name", "values", "labels"),
    [("bipartite", (1, 0), ("Mode2", "Mode1")), ("type", ("Person", "Club"), ("Person", "Club"))],
)
def test_the_sides_of_a_two_mode_network_become_labels(read, name, values, labels):
    nodes = node("a", **{name: values[0]}) + node("b", **{name: values[1]})
    crossing = '<edge source="a" target="b"/>'
    tables = read(graphml(key(name), nodes + crossing))
    assert nodes_of(tables) == {"a": labels[:1], "b": labels[1:]}
    assert_properties(tables)
    within = node("c", **{name: values[0]}) + '<edge source="a" target="c"/>'
    assert name in read(graphml(key(name), nodes + crossing + within)).nodes.properties


def test_a_key_that_is_given_is_obeyed_or_refused(read, refusal):
    body = node("a", mail="x@", town="Bonn") + node("b", mail="y@", town="Bonn")
    content = graphml(key("mail") + key("town"), body + '<edge source="a" target="b"/>')
    assert (
        pairs_of(read(content, key="mail")) == pairs_of(read(content, key=2)) == [("x@", "y@", 1)]
    )
    assert "'town' cannot be the key, since several nodes have 'Bonn'" in refusal(
        content, key="town"
    )
    assert "no node has the property 'male'" in refusal(content, key="male")


@pytest.mark.parametrize("encoding", ["ISO-8859-1", "UTF-16", "GBK"])
def test_the_declared_encoding_is_used(read, encoding):
    content = f'<?xml version="1.0" encoding="{encoding}"?><!-- saved -->' + graphml("", node("é"))
    assert keys_of(read(content.encode(encoding))) == ["é"]


def test_a_document_type_is_not_fetched(read, save):
    rules = save("rules.dtd", '<!ATTLIST edge target CDATA "c"> this would not parse')
    tables = read(f'<!DOCTYPE graphml SYSTEM "{rules.as_uri()}">' + graphml("", PAIR))
    assert pairs_of(tables) == [("b", "a", 1)]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("entity", ['"text"', 'SYSTEM "{}"'])
def test_entities_are_refused(refusal, save, entity, encoding):
    entity = entity.format(save("other.txt", "private").as_uri())
    content = f"<!DOCTYPE graphml [<!ENTITY e {entity}>]>" + graphml(key("k"), node("a", k="&e;"))
    assert "never resolved" in refusal(content.encode(encoding))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (graphml("", PAIR)[:-12], "the XML is not valid (unclosed token: line 1"),
        (graphml("", PAIR + node("a")), "nodes 1 and 3: the id 'a' is not unique"),
        (graphml("", PAIR + '<edge source="a"/>'), "edge 2: the"),
        (graphml("", node("a", age=3)), "no key age"),
        (graphml("", "<hyperedge/>"), "it has hyperedges"),
        (graphml("<graph/>", PAIR), "it holds 2 graphs"),
    ],
)
def test_faults_are_named(refusal, content, words):
    assert words in refusal(content)
