"""A first run starts from the groups of `seed_property`, and keeps their ids."""

from collections import Counter
from random import Random

import pytest

import stoc
from tests.core.methods.blend.graphs import clique_messages, of_tenants, planted, recovery
from tests.model import Model, clique, linked

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def seeded(*seeds):
    return planted(len(seeds), 12, 5, 0.2, lambda group, random: {"old": seeds[group]})


def ids_of(result, groups):
    assert recovery(result.labels) == 1
    return [result.community(f"{group}.0") for group in range(groups)]


def test_ids_are_kept_and_wrong_seeds_are_mended():
    model = seeded(700, 3, 2**40, None)
    model.properties["0.1"]["old"], model.properties["1.1"]["old"] = 3, None
    result = stoc.cluster(model.graph(), seed_property="old", levels=1)
    assert ids_of(result, 4) == [700, 3, 2**40, 2**40 + 1]
    assert not result.summary()["learned"]["attributes"]
    assert not result.summary()["warnings"]


@pytest.mark.parametrize("turn", range(2))
def test_seeds_choose_among_equally_good_answers(turn):
    groups = [[f"{group}.{n}" for n in "abcde"] for group in range(30)]
    seeds = [(group + turn) % 30 // 2 for group in range(30)]
    ring = Model(
        each for keys, seed in zip(groups, seeds, strict=True) for each in clique(keys, old=seed)
    )
    ring.edges += linked((f"{group}.a", f"{(group + 1) % 30}.b") for group in range(30)).edges
    result = stoc.cluster(ring.graph(), seed_property="old")
    assert [result.community(keys[0]) for keys in groups] == seeds


@pytest.mark.parametrize("seed", [lambda random: 5, lambda random: random.randrange(4)])
def test_seeds_that_tell_nothing_do_no_harm(seed):
    model = planted(6, 20, 5, 0.2, lambda group, random: {"old": seed(random)})
    assert recovery(stoc.cluster(model.graph(), seed_property="old").labels) == 1


def test_other_values_lend_no_id():
    model = seeded(9, "gold", 1.5, 2**60, -1, -7, [1, 2])
    results = [stoc.cluster(model.graph(Random(n)), seed_property="old") for n in range(2)]
    assert ids_of(results[0], 7) == ids_of(results[1], 7)
    assert sorted(ids_of(results[0], 7)) == list(range(9, 16))
    unusable, unnumbered = results[0].summary()["warnings"]
    assert unusable.endswith("start without a seed: 24.")
    assert unnumbered.endswith("2^52: 3.")


def test_max_size_divides_only_the_seed_that_passes_it():
    result = stoc.cluster(seeded(4, 4, 8).graph(), seed_property="old", max_size=12)
    assert sorted(ids_of(result, 3)) == [4, 8, 9]


def test_the_larger_of_two_tenants_keeps_a_shared_seed():
    def model(size):
        return Model(clique([f"0.{n}" for n in range(size)], old=5))

    graph = of_tenants(a=model(4), b=model(6)).graph()
    result = stoc.cluster(graph, seed_property="old", partition_by="tenant")
    assert Counter(result.labels.values()) == {5: 6, 6: 4}


def test_no_refit_revives_a_retired_seed():
    live = stoc.Live(seeded(10, 20, 30).graph(), seed_property="old")
    live.apply({"op": "delete-node", "id": f"1.{n}"} for n in range(12))
    keys = [f"new{n}" for n in range(30)]
    nodes = [{"op": "node", "id": key, "properties": {"old": 20}} for key in keys]
    live.apply(nodes + clique_messages(keys))
    assert live.summary()["freshRuns"] > 1
    assert (live.community("0.0"), live.community("2.0")) == (10, 30)
    assert live.community("new0") > 30


@pytest.mark.parametrize(("name", "cure"), [("olt", "'old'"), ("community", "keep_properties")])
def test_a_property_that_the_graph_lacks_is_refused(name, cure):
    with pytest.raises(stoc.InputError, match=cure):
        stoc.cluster(seeded(1, 2).graph(), seed_property=name)
