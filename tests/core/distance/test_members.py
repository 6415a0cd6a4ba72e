"""Searches, tuning and SToC where carriers lie between the members."""

from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stoc_core.distance import nearest_members as nearest_members
from stoc_core.distance import space
from stoc_core.errors import InputError
from stoc_core.graph.selection import Selection
from tests.changes import DeleteNode, PutEdge, PutNode, apply
from tests.core.churn import ATTRIBUTES, Churn, engine_of, labels_of, seeds_of, tuned_of
from tests.core.distance.searching import around, similar
from tests.core.reference import Reference
from tests.effort import examples
from tests.model import Model, partition

CUSTOMERS = Selection(members=["Customer"])


def shop(segments, size, *, orders, bestseller=False):
    """Customers `c<segment>-<n>` buy four of their segment's six products, at once or by orders."""
    random, model = Random(0), Model(selection=CUSTOMERS)

    def link(one, other):
        for key in one, other:
            labels = {"c": "Customer", "o": "Order", "p": "Product"}
            model.apply([PutNode(key, (labels[key[0]],), {})])
        model.edges.append(PutEdge(one, other, ""))

    for segment in range(segments):
        for number in range(size):
            buyer = f"c{segment}-{number}"
            if orders:
                link(buyer, buyer := f"o{segment}-{number}")
            for product in random.sample(range(6), 4):
                link(buyer, f"p{segment}-{product}")
            if bestseller:
                link(buyer, "p-all")
    return model


def segments_of(segments, size):
    return {frozenset(f"c{each}-{number}" for number in range(size)) for each in range(segments)}


def keys_found(engine, search, key, *arguments):
    found = search(engine.labelings["main"].space, engine.graph.find([key])[0], *arguments)
    return set(engine.graph.keys.texts(found.nodes))


@pytest.mark.parametrize("orders", [False, True])
@pytest.mark.parametrize("segments", [4, 150])
def test_tuning_finds_hops_that_reach_other_members(segments, orders):
    engine = engine_of(shop(segments, 12, orders=orders).graph())
    assert partition(labels_of(engine)) == segments_of(segments, 12)


def test_tuning_goes_on_while_no_peers_are_close():
    """With one segment, the share of close pairs leaps from none to all."""
    engine = engine_of(shop(1, 60, orders=True).graph(), sketch_size=256, tau=0.05)
    assert tuned_of(engine)["hops"] > 2
    assert partition(labels_of(engine)) == segments_of(1, 60)


def test_what_carriers_hold_changes_nothing():
    model = shop(3, 10, orders=True)
    for position, key in enumerate(model.labels):
        model.properties[key] = {"age": position % 7} if key[0] == "c" else {}
    plain = engine_of(model.graph())
    for position, key in enumerate(model.labels):
        if key[0] != "c":
            model.properties[key] = {"age": 1000 + position, "colour": "red"}
    noisy = engine_of(model.graph())
    assert (tuned_of(noisy), labels_of(noisy)) == (tuned_of(plain), labels_of(plain))
    assert noisy.labelings["main"].space.features.coverage() == {"age": (30, 0)}


@examples(20)
@given(st.integers(0, 2**32).map(Random), st.sampled_from(["stoc", "sc"]))
def test_queries_equal_the_reference(random, mode):
    model = Model(Churn(random, 25).start(1.5), Selection(members=["Kept"]))
    engine = engine_of(model.graph(), mode=mode, tau=0.7, hops=3, attributes=ATTRIBUTES)
    reference = Reference(model, **tuned_of(engine))
    for key in sorted(reference.members)[:5]:
        assert keys_found(engine, around, key, 0.7, None) == reference.query(key, reference.members)
        assert keys_found(engine, similar, key, 100) == reference.members - {key}


def test_any_number_of_carriers_may_lie_between_members():
    ends = [PutNode(key, ("Customer",), {}) for key in ("0", "300")]
    chain = [PutEdge(str(index), str(index + 1)) for index in range(300)]
    engine = engine_of(Model(ends + chain, CUSTOMERS).graph(), tau=1, hops=1)
    assert keys_found(engine, around, "0", 1, None) == {"0", "300"}

    apply(engine, [DeleteNode("150")])
    assert keys_found(engine, around, "0", 1, None) == {"0"}
    assert len(partition(labels_of(engine))) == 2


@pytest.mark.parametrize(("search", "arguments"), [(around, (1, None)), (similar, (3,))])
def test_a_carrier_is_refused(search, arguments):
    engine = engine_of(shop(1, 3, orders=True).graph())
    with pytest.raises(InputError, match=r"'o0-1' only carries links.*label Customer"):
        keys_found(engine, search, "o0-1", *arguments)


@pytest.mark.parametrize("orders", [False, True])
def test_a_bestseller_hides_no_other_product(orders):
    """There are more segments than the bestseller has nearest members."""
    segments = 2 * nearest_members.NEAREST_MEMBERS
    model = shop(segments, 15, orders=orders, bestseller=True)
    for key in model.labels:
        model.properties[key] = {"segment": key.partition("-")[0]}
    options = {"tau": 0.9, "hops": 3, "attributes": {"segment": "categorical"}}
    engine = engine_of(model.graph(), **options)
    assert partition(labels_of(engine)) == segments_of(segments, 15)


def test_a_shop_with_a_bestseller_is_repaired_without_a_fresh_run():
    random, model = Random(1), shop(30, 60, orders=True, bestseller=True)
    engine = engine_of(model.graph(), tau=0.8, hops=2, mode="toc")
    assert partition(labels_of(engine)) == segments_of(30, 60)
    keys = list(model.labels)
    for _ in range(10):
        buyer, gone, recast = random.sample(keys, 3)
        label = "Order" if recast[0] == "c" else "Customer"
        batch = [PutEdge(buyer, "p3-3"), DeleteNode(gone), PutNode(recast, (label,), {})]
        model.apply(batch)
        apply(engine, batch)
    assert seeds_of(engine) == seeds_of(engine_of(model.graph(random), **tuned_of(engine)))
    assert engine.labelings["main"].fresh_runs == 1


@pytest.mark.parametrize("lists", [3, 45])
def test_a_long_repair_of_nearest_members_gives_way_to_a_rebuild(monkeypatch, lists):
    """Withdrawing the lost member exceeds the smaller limit, and spreading a new the larger."""
    model = shop(1, 30, orders=True, bestseller=True)
    engine = engine_of(model.graph(), tau=1, hops=1)
    monkeypatch.setattr(nearest_members, "_LINKS_TO_A_LIST", space.SMALL_REPAIR // lists)
    old = engine.labelings["main"].space
    before, count = old.nearest_members.lists.copy(), engine.graph.node_count
    extra = [PutEdge("o0-1" if n == 0 else f"box{n - 1}", f"box{n}") for n in range(20)]
    batch = [DeleteNode("c0-0"), *extra]
    model.apply(batch)
    apply(engine, batch)

    assert engine.labelings["main"].space is not old
    assert (old.nearest_members.lists[:count] == before[:count]).all()  # what queries saw meanwhile
    assert old.members.sum() == 30
    assert seeds_of(engine) == seeds_of(engine_of(model.graph(), **tuned_of(engine)))
