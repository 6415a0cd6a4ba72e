"""What must hold after every batch, whatever the changes."""

from collections import Counter
from itertools import pairwise
from random import Random

import igraph
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stoc_core.engine.engine import Engine
from stoc_core.graph.selection import Selection
from stoc_core.leiden.objective import (
    INNER,
    MEMBERS,
    NODES,
    PROFILE,
    PROFILED,
    VOLUME,
)
from stoc_core.saving.derived import save_methods
from stoc_core.saving.graphs import restore_graph, save_graph
from tests.changes import DeleteNode, PutNode, apply
from tests.core.churn import ATTRIBUTES, Churn, engine_of, labels_of
from tests.core.methods.blend.graphs import planted
from tests.effort import examples
from tests.model import Model

OPTIONS = [
    {},
    {"resolution": "auto", "attribute_weight": 1},
    {"attribute_weight": 2, "levels": 2, "max_size": 9},
    {"attribute_weight": 4, "connected": True, "levels": 1},
    {"attribute_weight": 1, "communities": 4},
    {"communities": 3, "max_size": 6, "connected": True},
]


def check_totals(engine):
    """The totals that repairs keep, against sums over the edges."""
    graph, method = engine.labelings["main"].space.graph, engine.labelings["main"].method
    nodes = graph.nodes()
    profiles = method._nodes._profiles[nodes] * graph.is_member[nodes, None]
    adjacency = method._nodes.adjacency(nodes)
    parents = graph.partitions.of if graph.partitions else np.zeros(graph.capacity)
    for level in method._levels:
        groups = level.groups
        expected = np.zeros_like(groups.totals)
        for position, node in enumerate(nodes):
            row = expected[groups.of[node]]
            row[NODES] += 1
            row[MEMBERS] += graph.is_member[node]
            row[PROFILED] += profiles[position].any()
            row[PROFILE:] += profiles[position]
            for entry in range(*adjacency.offsets[position : position + 2]):
                other = adjacency.neighbours[entry]
                if parents[other] == parents[node]:
                    row[VOLUME] += adjacency.weights[entry]
                if groups.of[other] == groups.of[node]:
                    row[INNER] += adjacency.weights[entry] / 2
        np.testing.assert_array_equal(groups.totals, expected)
        parents = groups.of


def check_together(labeling, options):
    """Returns each node's component under the edges of `together`."""
    graph, rows = labeling.space.graph, labeling.space.graph.links.rows()
    code = graph.types.get(options.get("together"))
    ends = graph.links.arrays.ends[rows[graph.links.arrays.types[rows] == code]]
    bundles = np.array(igraph.Graph(graph.capacity, ends).connected_components().membership, int)
    fits = np.bincount(bundles, graph.is_member)[bundles] <= options.get("max_size", np.inf)
    for level in labeling.method._levels:
        ones, others = level.groups.of[ends[fits[ends[:, 0]]]].T
        assert (ones == others).all()
    is_warned = any("max_size comes before together" in each for each in labeling.warnings)
    assert is_warned == (not fits.all())
    return bundles


def check_promises(engine, options):
    graph, labeling = engine.labelings["main"].space.graph, engine.labelings["main"]
    members = graph.members()
    labels = [level.labels(members).tolist() for level in labeling.levels]
    assert len(labels) == options.get("levels", 0) + 1
    for level, of_level in zip(labeling.levels, labels, strict=True):
        assert min(of_level, default=0) >= 0
        assert level.sizes.sum() == len(members)
        assert max(Counter(of_level).values(), default=0) <= options.get("max_size", np.inf)
    for coarse, fine in pairwise(labels):
        assert len(set(zip(coarse, fine, strict=True))) == len(set(fine))
    tenants = graph.partitions.of if graph.partitions else np.zeros(graph.capacity)
    assert len(set(zip(labels[0], tenants[members], strict=True))) == len(set(labels[0]))
    bundles = check_together(labeling, options)
    if "communities" in options and "max_size" not in options:
        for tenant in set(tenants[members]):
            own = members[tenants[members] == tenant]
            wanted = min(options["communities"], len(set(bundles[own])))
            count = len(set(labeling.communities.labels(own)))
            assert count >= wanted if options.get("connected") else count == wanted
    if options.get("connected"):
        ends = graph.links.arrays.ends[graph.links.rows()]
        for level in labeling.method._levels:
            groups = level.groups.of
            inner = ends[groups[ends[:, 0]] == groups[ends[:, 1]]]
            pieces = np.array(igraph.Graph(graph.capacity, inner).connected_components().membership)
            assert len(set(pieces[graph.nodes()])) == len(set(groups[graph.nodes()]))


@pytest.mark.slow
@pytest.mark.parametrize("options", OPTIONS, ids=str)
@examples(6)
@given(seed=st.integers(0, 2**32), size=st.sampled_from([3, 12, 40]), carriers=st.booleans())
def test_promises_hold_after_every_batch(options, seed, size, carriers):
    random = Random(seed)
    churn = Churn(random, size)
    selection = Selection(members=("Kept",) if carriers else ())
    model = Model(churn.start(random.choice([0, 1, 3])) * random.choice([0, 1, 1, 1]), selection)
    engine = engine_of(model.graph(), method="blend", attributes=ATTRIBUTES, **options)
    check_promises(engine, options)
    for _ in range(12):
        batch = churn.batch(model, random.choice([1, 3, 20]))
        model.apply(batch)
        apply(engine, batch)
        if random.random() < 0.15:
            engine.renew()
        check_totals(engine)
        check_promises(engine, options)


class SteeredChurn(Churn):
    """Nodes change their tenant, or have none. Some edges have the type of `together`."""

    def __init__(self, random, size):
        super().__init__(random, size)
        self.tenants = random.choice([["a"] * 6 + ["b", None], [*"abcd", None], ["a", "b"]])
        self.same_share = random.choice([0.1, 0.4])

    def node(self, key=None):
        node = super().node(key)
        tenants = self.tenants
        usual = tenants[self.keys.index(node.key) * len(tenants) // len(self.keys)]
        if tenant := usual if self.random.random() < 0.8 else self.random.choice(tenants):
            node.properties["tenant"] = tenant
        return node

    def edge(self):
        edge = super().edge()
        if self.random.random() < self.same_share:
            edge.type = "SAME"
        return edge


TENANTS, TOGETHER = {"partition_by": "tenant"}, {"together": "SAME"}
STEERED = st.tuples(
    st.sampled_from([*OPTIONS, {"communities": 2, "connected": True}]),
    st.sampled_from([TENANTS, TOGETHER, TENANTS | TOGETHER]),
).map(lambda parts: parts[0] | parts[1])


@pytest.mark.slow
@examples(30)
@given(STEERED, st.integers(0, 2**32), st.sampled_from([4, 12, 40]), st.booleans())
def test_promises_hold_within_partitions_and_with_together(options, seed, size, carriers):
    random = Random(seed)
    churn = SteeredChurn(random, size)
    selection = Selection(members=("Kept",) if carriers else ())
    model = Model(churn.start(random.choice([0, 1, 3])) * random.choice([0, 1, 1, 1]), selection)
    engine = engine_of(model.graph(), method="blend", attributes=ATTRIBUTES, **options)
    shuffled = engine_of(model.graph(random), method="blend", attributes=ATTRIBUTES, **options)
    assert labels_of(shuffled) == labels_of(engine)
    check_promises(engine, options)
    for _ in range(8):
        batch = churn.batch(model, random.choice([1, 3, 20]))
        model.apply(batch)
        apply(engine, batch)
        if (lot := random.random()) < 0.1:
            engine.renew()
        elif lot < 0.2:
            engine = restarted(engine)
        check_totals(engine)
        check_promises(engine, options)


def restarted(engine):
    graph = restore_graph(save_graph(engine.graph), engine.graph.selection)
    start = engine.labelings["main"].warm_start_for(graph)
    start = start._replace(saved_method=save_methods(engine)["main"])
    restored = Engine(graph, engine.options, {"main": start})
    assert labels_of(restored) == labels_of(engine)
    return restored


@pytest.mark.parametrize("options", OPTIONS, ids=str)
def test_a_run_that_follows_no_changes_gives_the_same_labels(options):
    graph = Model(Churn(Random(0), 60).start(2), Selection(members=("Kept",))).graph()
    live = engine_of(graph, method="blend", attributes=ATTRIBUTES, **options)
    fixed = Engine(graph, live.options, follows=False)
    np.testing.assert_equal(fixed.labelings["main"].labels(), live.labelings["main"].labels())


def test_a_graph_that_has_lost_all_its_nodes_is_restored():
    graph = planted(4, 20, 3, 0.2, lambda group, random: {"age": group + random.random()}).graph()
    engine = engine_of(graph, method="blend")
    apply(engine, [DeleteNode(key) for key in labels_of(engine)])

    engine = restarted(engine)
    apply(engine, [PutNode("new", (), {"age": 1.5})])

    assert list(labels_of(engine)) == ["new"]
