from collections import Counter

import numpy as np
import pyarrow as pa
import pytest

from stoc import InputError
from stoc.cli.spark import _request
from stoc.config import Config
from stoc.spark.graph import LinkDetails, Links, Rows
from stoc.spark.options import Request
from stoc_core.attributes.features import Features
from stoc_core.attributes.inference import infer_attributes
from stoc_core.storage.runs import strings_of_runs
from tests.stoc.spark.graphs import on_one_machine, shuffled, untidy_graph
from tests.stoc.spark.sessions import gathered, prepared_locally

NODES = pa.table({"id": ["a", "b", "c"], ":LABEL": ["Person"] * 3, "age": [1, 2, 3]})
EDGES = pa.table({"source": ["a", "b"], "target": ["b", "c"], "type": ["KNOWS"] * 2})


def entries_of(job, graph):
    layout, rows = graph.layout, Rows.join(gathered(job, graph.rows, Rows))
    keys, entries = strings_of_runs(rows.keys).to_pylist(), []
    both = zip(*(gathered(job, graph.links, kind) for kind in (Links, LinkDetails)), strict=True)
    for block, (links, details) in enumerate(both):
        nodes = np.repeat(layout.listed(block), np.diff(links.offsets))
        for node, other, kind, *rest in zip(nodes, links.neighbours, *details, strict=True):
            entries.append((keys[node], keys[other], layout.type_names[kind], *rest))
    return keys, entries


@pytest.mark.parametrize(
    "selection",
    [
        {},
        {"node_labels": ["Person", "Phone"], "members": ["Person"]},
        {"relationship_types": ["USES"], "weight": ""},
        {"weight": {"KNOWS": "weight"}},
    ],
)
def test_blocks_hold_the_graph_that_one_machine_reads(selection):
    nodes, edges = untidy_graph()
    graph = on_one_machine(nodes, edges, **selection)
    links, names, expected = graph.links.arrays, list(graph.types), []
    for row in graph.links.rows():
        ends, kind = links.ends[row], (names[links.types[row]], links.weights[row])
        source, target = graph.keys.texts(ends)
        expected.append((source, target, *kind, True, graph.is_member[ends[1]]))
        expected.append((target, source, *kind, False, graph.is_member[ends[0]]))

    job, blocks, _ = prepared_locally(nodes, edges, method="wcc", hub_degree=3, **selection)
    keys, entries = entries_of(job, blocks)
    assert keys == graph.keys.texts(np.argsort(graph.keys.hashes[graph.nodes()]))
    assert Counter(entries) == Counter(expected)
    assert len(blocks.layout.hubs)
    assert (blocks.layout.member_count, blocks.layout.edge_count) == (
        graph.member_count,
        graph.edge_count,
    )


def test_neither_rows_nor_blocks_show_in_the_order_of_lists():
    nodes, edges = untidy_graph()
    one = prepared_locally(nodes, edges, method="wcc", partitions=1)
    other = prepared_locally(shuffled(nodes), shuffled(edges), method="wcc", partitions=6)
    assert entries_of(*one[:2]) == entries_of(*other[:2])


def test_no_block_holds_more_than_its_share_of_a_star():
    star = pa.table({"source": np.zeros(20_000, int), "target": np.arange(20_000) + 1})
    job, graph, _ = prepared_locally(None, star, method="wcc", partitions=8)
    assert (
        max(len(each.neighbours) for each in gathered(job, graph.links, Links)) < 1.1 * 40_000 / 8
    )


def test_blocks_encode_every_kind_as_one_machine_does_though_only_a_sample_decides():
    nodes, edges = untidy_graph(count=600)
    words = np.random.default_rng(0).choice(
        ["the", "old", "red", "fox", "of", "a", "hill", "ran", "to", "sea"], (600, 12)
    )
    nodes = nodes.append_column("story", [[" ".join(each) + "." for each in words]])
    job, blocks, _ = prepared_locally(nodes, edges, sample_size=100, members=["Person"])
    layout, graph = blocks.layout, on_one_machine(nodes, edges, members=["Person"])
    inferred = infer_attributes(graph, None).attributes
    assert 60 < len(blocks.sample.numbers) < 140
    kinds = {name: each.kind for name, each in layout.attributes.items()}
    assert kinds == {name: each.kind for name, each in inferred.items()}
    assert set(kinds.values()) == {"numeric", "categorical", "set", "text", "vector", "point"}
    assert layout.attributes["age"] == inferred["age"]

    whole = Features(graph, layout.attributes)
    for rows in gathered(job, blocks.rows, Rows):
        part, slots = layout.features_of(rows), graph.keys.find(rows.keys)
        members = np.flatnonzero(graph.is_member[slots]).astype(np.int32)
        np.testing.assert_array_equal(part.dense[members], whole.dense[slots[members]])
        np.testing.assert_array_equal(part.vectors[members], whole.vectors[slots[members]])
        for name in "tags", "story":
            np.testing.assert_equal(part.tokens(name, members), whole.tokens(name, slots[members]))


def unsampled_row():
    nodes = pa.table({"id": np.arange(2000)})
    sample = prepared_locally(nodes, None, sample_size=100)[1].sample
    return min({*range(2000)} - {*map(int, strings_of_runs(sample.keys).to_pylist())})


def test_a_cell_that_would_change_how_its_column_is_read_stops_the_run():
    prices = ["1.250", "2.500"] * 1000
    prices[unsampled_row()] = "1.234,5"
    with pytest.raises(InputError, match="'price' is not spelled alike in all rows"):
        prepared_locally(pa.table({"id": np.arange(2000), "price": prices}), None, sample_size=100)


def with_unsampled(usual, first, last):
    """Cells outside the sample, in the first block and in the last."""
    nodes = pa.table({"id": np.arange(2000)})
    job, graph, _ = prepared_locally(nodes, None, sample_size=100)
    rows = Rows.join(gathered(job, graph.rows, Rows))
    keys = np.array(strings_of_runs(rows.keys).to_pylist(), int)
    keys = keys[~np.isin(rows.numbers, graph.sample.numbers)]
    cells = np.resize(np.array(usual, object), 2000)
    cells[keys[: len(first)]], cells[keys[-len(last) :]] = first, last
    return nodes.append_column("odd", pa.array(cells))


@pytest.mark.parametrize(
    ("usual", "first", "last"),
    [
        (["12", "7"], ["1,5", "1.234"], ["2.345"]),
        (["12", "7"], ["1,5"], ["2.5"]),
        (["01/01/2020", "01/01/2021"], ["13/01/2020", "02/03/2020"], ["01/13/2020", "02/03/2020"]),
        (["DE", "FR"], ["NA"], ["NA", "Spain"]),
    ],
)
def test_blocks_that_read_a_column_differently_stop_the_run(usual, first, last):
    with pytest.raises(InputError, match="the column 'odd'"):
        prepared_locally(with_unsampled(usual, first, last), None, sample_size=100)


def test_cells_outside_the_sample_are_pointed_out_once():
    nodes = with_unsampled(["12", "7"], ["1,5", "NULL"], ["2,25", "N/A"])
    job, *_ = prepared_locally(nodes, None, sample_size=100)
    assert job.warnings == [
        "nodes: the column 'odd' has cells like '1,5', which is read as 1.5.",
        "nodes: the column 'odd' has cells like 'N/A', which are read as missing.",
    ]


def test_a_weight_that_is_read_as_missing_is_pointed_out_once():
    edges = pa.table({"source": [*"abc"], "target": [*"bca"], "weight": ["NULL", "2", "null"]})
    job, *_ = prepared_locally(NODES, edges, method="wcc")
    assert job.warnings == [
        "edges: the column 'weight' has cells like 'NULL', which are read as missing."
    ]


def test_a_memory_limit_is_said_not_to_apply(capsys):
    _request(Config(memory_limit="1GB", files={"edges": "edges.csv"}), {})
    assert "memory_limit does not apply" in capsys.readouterr().err


def test_a_property_that_the_sample_misses_is_named():
    rare = pa.array(np.ones(2000), mask=np.arange(2000) != unsampled_row())
    job, *_ = prepared_locally(
        pa.table({"id": np.arange(2000), "rare": rare}), None, sample_size=100
    )
    assert job.warnings == [
        "These properties are too rare to be in the sample, and are not used: rare. "
        "Raise sample_size to use them."
    ]


def test_what_is_skipped_or_added_is_counted():
    edges = pa.table({"source": ["a", "b", "x"], "target": ["b", "c", "y"], "weight": [-1, 1, 1]})
    job, *_ = prepared_locally(NODES, edges, method="wcc", relationship_types=["", "NOPE"])
    assert [each[:28] for each in job.warnings[-3:]] == [
        "edges: no edge has the type ",
        "Edges whose weight is not a ",
        "Edges name nodes that are no",
    ]
    assert "'a' to 'b' (1 in all)" in job.warnings[-2]
    assert "'x' (2 in all)" in job.warnings[-1]


def test_keys_that_were_not_utf8_are_pointed_out():
    edges = pa.table({"source": ["M\ufffdller"], "target": ["b"]})
    job, *_ = prepared_locally(None, edges, method="wcc")
    assert "'M\\ufffdller' have lost characters" in job.warnings[0]


@pytest.mark.parametrize("weight", ["amount", {"KNOWS": "amount"}])
def test_how_a_weight_is_read_does_not_depend_on_the_rows_beside_it(weight):
    def read(*cells):
        edges = EDGES.append_column("amount", pa.array(cells))
        job, graph, _ = prepared_locally(NODES, edges, method="wcc", weight=weight)
        return {entry[3] for entry in entries_of(job, graph)[1]}

    assert read(" 1.234", None) == {1.234, 1}
    with pytest.raises(InputError, match="'1,5' in the column 'amount' is no plain number"):
        read("1.234", "1,5")


@pytest.mark.parametrize(
    ("nodes", "edges", "options", "message"),
    [
        (pa.concat_tables([NODES, NODES[:1]]), EDGES, {}, "the id 'a' is not unique"),
        (pa.table({"id": ["a", None]}), None, {}, "nodes: the id is empty"),
        (pa.table({"id": [2.0**60]}), None, {}, "may have lost digits"),
        (pa.table({"age": [1]}), None, {}, "there is no column 'id'"),
        (NODES, EDGES.drop(["target"]), {}, "there is no column 'target'"),
        (NODES, pa.table({"source": ["a"], "target": [""]}), {}, "the target is empty"),
        (NODES, pa.table({"source": ["a"], "target": ["NULL"]}), {}, "may stand for a missing"),
        (NODES, pa.table({"source": [1], "target": [2]}), {}, "No edge names a listed node"),
        (NODES, EDGES, {"members": ["Persn"]}, "Did you mean 'Person'"),
        (NODES, EDGES, {"attributes": {"agee": "numeric"}}, "Did you mean 'age'"),
        (NODES, EDGES, {"weight": "amount"}, "there is no column 'amount'"),
        (NODES, EDGES, {"weight": {"KNOWS": "amount"}}, "no column 'amount' holds the weight"),
        (None, None, {}, "There is nothing to read"),
    ],
)
def test_bad_input_is_named(nodes, edges, options, message):
    with pytest.raises(InputError, match=message):
        prepared_locally(nodes, edges, method="components", **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "hascop"}, "the method 'hascop'. Choose from: blend, stoc, components"),
        ({"partition_by": "tenant"}, "the option partition_by"),
        ({"where": {"Person": {"active": True}}}, "the option where"),
        ({"method": "clamp", "max_rounds": 5}, "the option max_rounds.*max_iterations"),
        ({"centre_budget": 5}, "the option centre_budget"),
        ({"writeSize": True}, "the option write_size"),
        ({"key": ["tenant", "name"]}, "a key of several columns"),
        ({"attributes": {"city": {"via": "LIVES_IN"}}}, "via, in the attribute 'city'"),
    ],
)
def test_what_spark_cannot_honour_is_refused_by_name(options, message):
    with pytest.raises(InputError, match=f"Spark cannot honour {message}"):
        Request.parse({"method": "components"} | options)
