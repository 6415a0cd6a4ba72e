from itertools import combinations
from random import Random

import numpy as np
import pytest

from stoc_core.distance.tuning import MOST_HOPS, sample_pairs, sketch_size_for
from stoc_core.errors import InputError
from stoc_core.graph.selection import Selection
from tests.changes import DeleteEdge, PutEdge, PutNode, apply
from tests.core.churn import Churn, engine_of, labels_of, tuned_of
from tests.core.reference import Reference
from tests.model import Model, linked, partition, two_cliques


def inferred(columns, selection=None, **options):
    count = len(next(iter(columns.values())))
    nodes = [
        PutNode(str(row), (), {name: column[row] for name, column in columns.items()})
        for row in range(count)
    ]
    engine = engine_of(Model(nodes, selection).graph(), **options)
    return tuned_of(engine)["attributes"], engine.labelings["main"].tuning.ignored


@pytest.mark.parametrize(
    ("column", "expected"),
    [
        ([3, "1.5", None, "n/a"], {"kind": "numeric", "range": [1.5, 3]}),
        (["1970-01-01", "1970-01-02"], {"kind": "numeric", "range": [0, 86400]}),
        (["Oslo", "Oslo", "Rome"], {"kind": "categorical"}),
        ([True, False, True], {"kind": "categorical"}),
        (["01234", "90210", "90210"], {"kind": "categorical"}),
        ([["a"], ["a"], ["b"]], {"kind": "categorical"}),
        ([["a", "b"], "a", "c"], {"kind": "set"}),
        ([[1, 2], [2, 3]], {"kind": "set"}),
        ([[0.5, 2], [2, 3]], {"kind": "vector", "dimensions": 2}),
        ([[0, 0, 1], [1, 0, 1]], {"kind": "vector", "dimensions": 3}),
        ([{"x": 0, "y": 0}, {"x": 3, "y": 4}], {"kind": "point", "scale": 5, "geographic": False}),
    ],
)
def test_kinds_are_inferred(column, expected):
    assert inferred({"value": column})[0] == {"value": {"weight": 1} | expected}


def test_keys_identifiers_and_our_own_output_are_not_inferred():
    small = [row % 3 for row in range(60)]
    columns = dict.fromkeys(["paid", "code", "community", "ownerId", "OWNER_ID", "uuid"], small)
    columns |= {"title": [f"t{row}" for row in range(60)], "row": list(range(60))}

    attributes, ignored = inferred(columns, Selection(key="code"))

    assert list(attributes) == ["paid"]
    assert set(ignored) == {"ownerId", "OWNER_ID", "uuid", "title", "row"}
    assert list(inferred(columns, attributes={"title": "auto"})[0]) == ["title"]


def test_whole_numbers_that_refer_to_a_record_are_not_inferred():
    columns = dict.fromkeys(["shipVia", "created_by", "nearby", "turkey"], (1, 2, 3, 1))
    columns |= {"dueBy": ["2020-01-01", "2020-03-01"] * 2, "paidVia": ["card", "cash"] * 2}
    assert set(inferred(columns)[1]) == {"shipVia", "created_by"}


def test_an_attribute_that_was_not_read_is_refused():
    with pytest.raises(InputError, match="'b' was not read"):
        inferred({"a": [1], "b": [1]}, Selection(attributes={"a": "auto"}), attributes={"b": "set"})


@pytest.mark.parametrize("alpha", [0.1, 0.4, 0.8])
def test_tau_and_hops_meet_the_attraction_ratios(alpha):
    churn = Churn(Random(4), 60)
    churn.reach, churn.hub_share = 8, 0
    model = Model(churn.start(2.5))
    tuned = tuned_of(engine_of(model.graph(), alpha_s=alpha, alpha_t=alpha))
    pairs = list(combinations(model.properties, 2))

    reference = Reference(model, **tuned)
    semantic = np.array([d for pair in pairs if (d := reference.semantic(*pair)) is not None])
    assert (
        (semantic < tuned["tau"] - 1e-6).mean() < alpha <= (semantic < tuned["tau"] + 1e-6).mean()
    )

    def miss(hops):
        topological = Reference(model, **tuned | {"hops": hops}).topological
        return abs(np.mean([topological(*pair) <= tuned["tau"] for pair in pairs]) - alpha)

    assert tuned["hops"] == min(range(1, MOST_HOPS + 1), key=miss)


def test_the_search_for_hops_goes_on_through_a_tie_at_zero():
    random = Random(0)
    graph = linked((random.randrange(3000), node) for node in [*range(3000)] * 2).graph()
    assert 4 < tuned_of(engine_of(graph, tau=0.1))["hops"] < MOST_HOPS


@pytest.mark.parametrize("count", [2, 91, 92, 93, 500, 9000])
def test_sampled_pairs_are_distinct(count):
    graph = Model(PutNode(str(node), (), {}) for node in range(count)).graph()
    pairs = {frozenset(pair) for pair in zip(*sample_pairs(graph, 0), strict=True)}
    assert {len(pair) for pair in pairs} == {2}
    assert len(pairs) == min(4096, count * (count - 1) / 2)


@pytest.mark.parametrize("properties", [{}, {"city": "Oslo"}])
def test_tau_falls_back_with_a_note(properties):
    engine = engine_of(Model(two_cliques(properties, properties)).graph())
    assert tuned_of(engine)["tau"] == 0.5
    assert "tau is 0.5" in engine.labelings["main"].tuning.notes[0]
    assert sorted(map(len, partition(labels_of(engine)))) == [5, 5]


def test_the_sketch_size_is_the_papers():
    assert sketch_size_for(1_000_000, 0.9) == 18
    assert sketch_size_for(1000, 0.1) == 691


def test_row_order_changes_neither_tuning_nor_ids():
    model = Model(Churn(Random(2), 400).start(2))
    first = engine_of(model.graph())
    for seed in range(4):
        again = engine_of(model.graph(Random(seed)))
        assert (tuned_of(again), labels_of(again)) == (tuned_of(first), labels_of(first))
    assert labels_of(engine_of(model.graph(), seed=1)) != labels_of(first)


def test_weight_zero_is_leaving_out_and_rescaling_changes_nothing():
    model = Model(Churn(Random(5), 200).start(2))
    attributes = {"age": "numeric", "city": "categorical"}
    expected = labels_of(engine_of(model.graph(), attributes=attributes))
    for properties in model.properties.values():
        if "age" in properties:
            properties["age"] = properties["age"] * 1000.1 - 7
    attributes["tags"] = {"kind": "set", "weight": 0}
    assert labels_of(engine_of(model.graph(), attributes=attributes)) == expected


def test_tuned_values_are_frozen_until_the_graph_doubles():
    engine = engine_of(Model(two_cliques({"age": 20}, {"age": 40})).graph(), hops=1)
    tuned = tuned_of(engine)
    apply(engine, [PutNode(f"new{index}", (), {"age": 90 + index}) for index in range(9)])
    assert (tuned_of(engine), engine.is_outgrown) == (tuned, False)

    apply(engine, [PutNode("last", (), {"age": 99})])
    assert engine.is_outgrown
    engine.renew(retune=True)
    assert tuned_of(engine)["attributes"]["age"]["range"] == [20, 99]
    assert not engine.is_outgrown


@pytest.mark.slow
@pytest.mark.parametrize("variant", [{}, {"exact": True}, {"mode": "sc"}], ids=str)
@pytest.mark.parametrize("count", [0, 1, 315])
def test_nodes_without_edges_are_communities_of_one(variant, count):
    engine = engine_of(Model(PutNode(str(n), (), {}) for n in range(count)).graph(), **variant)
    assert sorted(labels_of(engine).values()) == list(range(count))
    apply(engine, [PutEdge("a", "b")])
    apply(engine, [DeleteEdge("a", "b")])
    assert len(set(labels_of(engine).values())) == count + 2
