"""After any changes, each partition of a view is clustered as if it were a graph of its own."""

from collections import Counter
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stoc_core.engine.engine import Engine
from stoc_core.engine.labeling import WarmStart
from stoc_core.graph.selection import Selection
from stoc_core.methods.registry import parse_options
from stoc_core.saving.derived import save_methods
from stoc_core.saving.graphs import restore_graph, save_graph
from stoc_core.storage.arrays import NONE
from tests.changes import PutEdge, PutNode, apply
from tests.core.churn import ATTRIBUTES, Churn, engine_of, tuned_of
from tests.core.reference import Reference
from tests.effort import examples
from tests.model import BATCH_METHODS, Model, partition

randoms = st.integers(0, 2**32).map(Random)
parts = st.fixed_dictionaries(
    {
        "partition_by": st.sampled_from(["tenant", "tenant", None]),
        "node_labels": st.sampled_from([(), (), ("Kept", "Other")]),
        "relationship_types": st.sampled_from([(), (), ("A", "B")]),
        "members": st.sampled_from([(), ("Kept",), ("Kept",)]),
    }
)
TENANTS = "north", "south", 7


class TenantChurn(Churn):
    def node(self, key=None):
        node, random = super().node(key), self.random
        labels = random.choice([("Kept",), ("Kept",), ("Other",), ("Other",), ("Third",)])
        is_bare = random.random() < (0.1 if labels == ("Kept",) else 0.7)
        tenant = {} if is_bare else {"tenant": random.choice([*TENANTS, "north", "north"])}
        return PutNode(node.key, labels, node.properties | tenant)


def graphs_of(model, partition_by, node_labels, relationship_types, members):
    """By the partition's name, as the manual says."""

    def has(key, labels):
        return not labels or bool(set(labels) & set(model.labels[key]))

    nodes = [key for key in model.labels if has(key, node_labels)]
    edges = [
        edge
        for edge in model.edges
        if {edge.source, edge.target} <= set(nodes)
        and (not relationship_types or edge.type in relationship_types)
    ]
    value = {key: model.properties[key].get(partition_by) if partition_by else "" for key in nodes}
    shared = {key for key in nodes if value[key] is None and not has(key, members)}
    graphs = {}
    for name in set(value.values()) - {None}:
        own = {key for key in nodes if value[key] == name}
        ends = [{edge.source, edge.target} for edge in edges]
        near = own.union(*(pair & shared for pair in ends if pair & own))
        graph = graphs[str(name)] = Model(selection=Selection(members=members))
        graph.edges = [
            edge
            for edge, pair in zip(edges, ends, strict=True)
            if pair <= own | shared and pair & near
        ]
        for key in own.union(*((edge.source, edge.target) for edge in graph.edges)):
            graph.labels[key], graph.properties[key] = model.labels[key], model.properties[key]
    return graphs


def named(view, nodes):
    """As (partition, key)."""
    partitions, keys = view.partitions, view.keys.texts(nodes.copy())
    names = partitions.names(partitions.of[nodes]) if partitions else [""] * len(keys)
    return list(zip(names, keys, strict=True))


def assert_same_view(view, graphs):
    arrays, rows = view.links.arrays, view.links.rows()
    types = [list(view.types)[code] for code in arrays.types[rows]]
    ends = (named(view, arrays.ends[rows, side]) for side in (0, 1))
    assert Counter(zip(*ends, types, arrays.weights[rows], strict=True)) == Counter(
        ((name, edge.source), (name, edge.target), edge.type, edge.weight)
        for name, graph in graphs.items()
        for edge in graph.edges
    )
    nodes = [(name, key) for name, graph in graphs.items() for key in graph.labels]
    assert sorted(named(view, view.nodes())) == sorted(nodes)
    assert (view.node_count, view.member_count) == (len(nodes), len(view.members()))
    assert not view.partitions or view.partitions.count == len(graphs)


def groups_of(engine, name="main"):
    labeling = engine.labelings[name]
    members = engine.listed()
    members = members[labeling.space.graph.is_member[members]]
    labels = labeling.communities.labels(members).tolist()
    assert NONE not in labels
    assert (labeling.communities.group_of != NONE).sum() == len(members)
    return partition(dict(zip(engine.graph.keys.texts(members), labels, strict=True)))


def churned(random, options, batches=10):
    """Yields a model and an engine with these labelings, at first and after each batch."""
    churn = TenantChurn(random, random.choice([4, 15, 40]))
    model = Model(churn.start(random.choice([0, 1, 2, 4])))
    engine = Engine(model.graph(), {name: parse_options(each) for name, each in options.items()})
    yield model, engine
    for _ in range(batches):
        batch = churn.batch(model, random.choice([1, 1, 3, 12, 40]))
        model.apply(batch)
        apply(engine, batch)
        yield model, engine


@pytest.mark.slow
@examples(25)
@given(randoms, parts, st.sampled_from(["stoc", "toc", "sc"]), st.sampled_from([0.4, 0.8, 1.0]))
def test_stoc_equals_the_paper_on_each_partition(random, part, mode, tau):
    options = {"method": "stoc", "mode": mode, "tau": tau, "hops": 2, "attributes": ATTRIBUTES}
    for model, engine in churned(random, {"main": options | part}):
        graphs = graphs_of(model, **part)
        assert_same_view(engine.labelings["main"].space.graph, graphs)
        seeds = (Reference(graph, **tuned_of(engine)).seeds() for graph in graphs.values())
        assert groups_of(engine) == set().union(*map(partition, seeds))


@examples(12)
@given(randoms, parts, parts, st.sampled_from([None, 2, 4]))
def test_rings_of_two_parts_equal_fresh_runs_on_each_partition(random, one, other, max_degree):
    options, both = {"method": "components", "max_degree": max_degree}, {"a": one, "b": other}
    for model, engine in churned(random, {name: options | part for name, part in both.items()}):
        for name, part in both.items():
            graphs = graphs_of(model, **part)
            assert_same_view(engine.labelings[name].space.graph, graphs)
            fresh = (engine_of(graph.graph(), **options) for graph in graphs.values())
            assert groups_of(engine, name) == set().union(*map(groups_of, fresh))
    again = Engine(model.graph(random), engine.options)
    assert again.warnings == engine.warnings


@pytest.mark.parametrize("method", BATCH_METHODS)
@examples(2)
@given(randoms)
def test_no_method_crosses_a_partition(method, random):
    options = {"method": method, "partition_by": "tenant", "members": ["Kept"]}
    options |= {"communities": 2} if "communities" in parse_options(options).model_dump() else {}
    for model, engine in churned(random, {"main": options}):
        labeling, tenants = engine.labelings["main"], {}
        members = labeling.space.graph.members()
        shares = labeling.memberships(members).mappings()
        for key, ids in zip(engine.graph.keys.texts(members), shares, strict=True):
            assert ids
            for community in ids:
                tenants.setdefault(community, set()).add(model.properties[key]["tenant"])
        assert all(len(each) == 1 for each in tenants.values())

    saved = save_methods(engine)["main"]
    start = WarmStart((), frozen=(labeling.space.tuned, labeling.tuning), saved_method=saved)
    graph = restore_graph(save_graph(engine.graph), engine.graph.selection)
    assert groups_of(Engine(graph, engine.options, {"main": start})) == groups_of(engine)


def test_copies_give_their_slots_back():
    model = Model([PutNode("phone", ("Phone",), {})])
    engine = engine_of(model.graph(), method="components", partition_by="t", members=["Account"])
    for turn in range(200):
        account = PutNode("account", ("Account",), {"t": f"tenant {turn}"})
        apply(engine, [account, PutEdge("account", "phone")])
    partitions = engine.labelings["main"].space.graph.partitions
    assert engine.graph.keys.slots <= 4
    assert (partitions.count, partitions.codes().max() < 2) == (1, True)
