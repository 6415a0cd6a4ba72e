"""Many property names cost what their values cost, and change no result."""

import tracemalloc
from itertools import combinations
from random import Random

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import stoc
from stoc_core.attributes import features
from stoc_core.distance.metric import measure
from stoc_core.explain.community import describe
from stoc_core.graph.columns import Column, Columns
from stoc_core.graph.literals import read_literal
from stoc_core.graph.properties import Properties
from stoc_core.graph.values import Values
from stoc_core.saving.codec import from_tree, to_tree
from stoc_core.saving.graphs import restore_graph, save_graph
from stoc_core.saving.records import SavedGraph
from stoc_streaming.checkpoint.archive import Checkpoint, read_archive, write_archive
from tests.effort import examples

randoms = st.integers(0, 2**32).map(Random)
VALUES = [1.5, 7, "tea", "007", "2020-01-02", ["go", 3], [2], [0.5, 1], {"x": 1, "y": 2}, {}, None]


def literals(record):
    return {name: read_literal(value) for name, value in record.items() if value is not None}


def contents(values):
    return [values.literal(row) for row in range(len(values))]


@pytest.mark.slow
@given(randoms)
def test_properties_equal_dictionaries_while_they_turn_rare_and_common(random):
    properties, records, names = Properties(), [], list("abcdefghijklmnopqrstuvwxyz")
    for _ in range(12):
        records += [{} for _ in range(random.choice([0, 0, 40] if records else [40]))]
        properties.reserve(len(records))
        nodes = random.sample(range(len(records)), random.choice([1, 3, 20, len(records)]))
        share, rows = random.choice([0, 0.02, 0.1, 0.9]), np.array(nodes, np.int32)
        new = [
            {name: random.choice(VALUES) for name in names if random.random() < share}
            for _ in nodes
        ]
        if random.random() < 0.7:
            properties.replace(rows, Columns.from_records(new, lambda _: True))
        else:
            new = [
                records[node] | {"a": each.get("a")} for node, each in zip(nodes, new, strict=True)
            ]
            properties.assign("a", rows, Values.from_objects(each["a"] for each in new))
        for node, record in zip(nodes, new, strict=True):
            records[node] = record

        held = [name for record in records for name in literals(record)]
        assert properties.names == sorted(set(held))
        assert [*map(properties.holders, names)] == [*map(held.count, names)]
        asked = np.array(random.choices(range(len(records)), k=20), np.int32)
        assert properties.of_node(asked[0]) == literals(records[asked[0]])
        columns = Columns(len(asked), properties.columns(asked))
        for name in random.sample(names, 3):
            expected = Values.from_objects(records[node].get(name) for node in asked)
            assert contents(properties.take(name, asked)) == contents(expected)
            assert contents(columns.get(name, Values.missing(20))) == contents(expected)
            np.testing.assert_equal(
                properties.numbers([name], asked)[0], features.numbers_of(expected)
            )


@given(randoms)
def test_joined_columns_hold_the_rows_of_their_parts(random):
    def part():
        share = random.choice([0, 0.02, 1])
        return [
            {name: random.choice(VALUES) for name in "abc" if random.random() < share}
            for _ in range(random.choice([0, 2, 90]))
        ]

    parts = [part() for _ in range(3)]
    records = [record for each in parts for record in each]
    joined = Columns.join([Columns.from_records(each, "ab".__contains__) for each in parts])

    assert set(joined) == set().union(*records) - {"c"}
    for name, values in joined.items():
        expected = [read_literal(record.get(name)) for record in records]
        assert contents(values) == expected
        assert contents(Column.compact(values).expanded(len(records))) == expected
        assert contents(joined.take(np.arange(len(records))[::-1])[name]) == expected[::-1]


def ring_edges(node_count, size):
    nodes = np.arange(node_count)
    return pd.DataFrame({"source": nodes, "target": nodes // size * size + (nodes + 1) % size})


def traced(work):
    """The result, the bytes that it holds, and the most that were held on the way."""
    tracemalloc.start()
    try:
        return work(), *tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()


NODES, NAMES = 10_000, 100
FULL_COLUMNS = 8 * NODES * NAMES
"""The least that the names would take, if each had a number for each node."""
RARE = {node: {f"p{node % NAMES}": node / 7} for node in range(2 * NAMES)}


def from_changes(records):
    live = stoc.Live(stoc.from_pandas(edges=ring_edges(NODES, 10)), "components")
    live.apply([{"op": "node", "id": node, "properties": each} for node, each in records.items()])
    return live


@pytest.mark.slow
def test_rare_names_in_changes_cost_what_their_values_cost():
    def work(records):
        live = from_changes(records)
        live.retune()
        live.describe_all(3)
        return live, live.graph, live.summary()

    work(RARE)  # compiles
    _, few_held, few_peak = traced(lambda: work({node: {"p": node / 7} for node in RARE}))
    (live, _, _), held, peak = traced(lambda: work(RARE))

    assert len(live.tuned["attributes"]) == NAMES
    assert held - few_held < FULL_COLUMNS / 10
    assert peak - few_peak < FULL_COLUMNS / 10


@pytest.mark.thorough
@pytest.mark.slow
@pytest.mark.parametrize("source", ["pandas", "csv"])
def test_rare_names_in_a_first_load_cost_what_their_values_cost(source, tmp_path):
    nodes = pd.DataFrame.from_dict(RARE, "index").reindex(range(NODES)).reset_index(names="id")
    edges = ring_edges(NODES + 10, 10)  # with nodes that are not listed
    paths = tmp_path / "nodes.csv", tmp_path / "edges.csv"
    for table, path in zip((nodes, edges), paths, strict=True):
        table.to_csv(path, index=False)

    def read():
        with pytest.warns(UserWarning, match="does not list"):
            return stoc.from_pandas(nodes, edges) if source == "pandas" else stoc.read_files(*paths)

    read()  # compiles
    graph, held, peak = traced(read)

    assert graph.properties.of_node(graph.find(["107"])[0]) == literals(RARE[107])
    assert held < FULL_COLUMNS / 2
    assert peak < FULL_COLUMNS


def test_checkpoints_and_parts_of_a_graph_keep_rare_properties_small(tmp_path):
    records = {
        node: {f"p{node % NAMES}": VALUES[node % 9], "age": node} if node % 37 == 0 else {"age": 1}
        for node in range(NODES)
    }
    graph, path = from_changes(records).graph, tmp_path / "checkpoint.npz"
    write_archive(path, Checkpoint(to_tree(save_graph(graph)), {}, "build"))

    def copies():
        saved = from_tree(read_archive(path, "build").lasting, SavedGraph)
        return restore_graph(saved, graph.selection), graph.copy()

    copies()  # compiles
    found, _, peak = traced(copies)

    assert path.stat().st_size < FULL_COLUMNS / 5
    assert peak < FULL_COLUMNS
    for copy in found:
        for node in range(0, NODES, 37):
            assert copy.properties.of_node(copy.find([str(node)])[0]) == literals(records[node])


KINDS = {
    "numeric": lambda random: random.randrange(5) / 3,
    "categorical": lambda random: random.choice(["tea", "ale"]),
    "set": lambda random: random.sample(["go", "ski", "art"], random.randint(1, 3)),
    "text": lambda random: " ".join(random.sample(["old", "red", "wine", "from", "spain"], 3)),
    "vector": lambda random: [random.gauss(1, 1) for _ in range(3)],
    "point": lambda random: {"x": random.random(), "y": random.random()},
}
SIZE, GROUPS = 8, 24


def sparse_node(random, node):
    """Each of the first groups has a few attributes of its own, of each kind."""
    properties = {"age": random.random()}
    for kind, draw in KINDS.items():
        if node < 4 * SIZE and random.random() < 0.8:
            properties[f"{kind}{node // SIZE}"] = draw(random) if random.random() < 0.9 else {}
    return {"op": "node", "id": node, "properties": properties}


@pytest.mark.slow
@pytest.mark.parametrize("method", ["stoc", "blend"])
@examples(2)
@given(seed=st.integers(0, 2**32))
def test_rare_attributes_give_the_results_of_full_columns(method, seed):
    attributes = {"age": "numeric"} | {
        f"{kind}{group}": {"kind": kind, "weight": 1 + group}
        for kind in KINDS
        for group in range(4)
    }
    edges = ring_edges(SIZE * GROUPS, SIZE)

    def run(are_listed):
        random = Random(seed)
        start = stoc.Live(stoc.from_pandas(edges=edges), "components")
        start.apply([sparse_node(random, node) for node in range(SIZE * GROUPS)])
        live = stoc.Live(start.graph, method, attributes=attributes)
        live.apply([sparse_node(random, node) for node in range(0, 4 * SIZE, 3)])
        live.apply([{"op": "delete-node", "id": 1}, {"op": "node", "id": 2, "properties": {}}])
        space = live._labeling.space
        assert bool(space.features.rare.names) == are_listed
        nodes = space.graph.nodes()[: 5 * SIZE]
        ones, others = np.array([*combinations(nodes, 2)], np.int32).T.copy()
        traits = [each["traits"] for each in live.describe_all()["communities"]]
        exact = live.labels, traits, live.explain(0)["traits"], space.features.coverage()
        distances = measure(space.metric, ones, others).ravel()
        return exact, [*distances, live.summary()["wcss"], *space.features.has_any(nodes) * 1]

    exact, numbers = run(are_listed=True)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(features, "FEW_RARE", len(attributes))
        expected, expected_numbers = run(are_listed=False)

    assert exact == expected
    assert numbers == pytest.approx(expected_numbers, abs=1e-12, nan_ok=True)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["numbers", "categories"])
def test_many_columns_give_the_best_traits_of_each_alone(kind):
    random, groups = np.random.default_rng(0), np.arange(240) // 30
    cells = 2 * random.normal(size=(8, 24))[groups] + random.normal(size=(240, 24))
    nodes = pd.DataFrame(cells).add_prefix("p")
    if kind == "categories":
        nodes = nodes.map(lambda number: f"level {number // 2}")
    nodes["p0"] = pd.to_datetime(cells[:, 0] * 1e6, unit="s")
    nodes = nodes.mask(random.random(cells.shape) < 0.1)

    def traits(names):
        graph = stoc.from_pandas(nodes[names].reset_index(names="id"), ring_edges(240, 30))
        context = stoc.cluster(graph, "components")._labeling.explain_context(0)
        firsts = graph.find([str(node) for node in range(0, 240, 30)])
        return [describe(context, context.communities.group_of[[at]]).traits[0] for at in firsts]

    def rank(trait):
        return -round(trait.score, 9), trait.attribute

    alone = [traits([name]) for name in nodes]
    for group, found in enumerate(traits(list(nodes))):
        offered = [trait for each in alone for trait in each[group]]
        assert len(offered) > 10
        assert found[:10] == sorted(offered, key=rank)[:10]
