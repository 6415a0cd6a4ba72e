from collections import Counter
from random import Random

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from stoc_core.communities.ids import PublishedPartition
from stoc_core.engine.labeling import WarmStart
from stoc_core.storage.arrays import NONE
from tests.changes import DeleteNode, apply
from tests.core.churn import engine_of, labels_of
from tests.model import Model, clique, two_cliques

SLOTS = 40


class Published:
    """Takes whole partitions, written as a character for each node's group; `.` for none."""

    def __init__(self, min_size=1):
        self.communities = PublishedPartition(min_size)
        self.communities.reserve(SLOTS)

    def show(self, text):
        groups = np.array([NONE if mark == "." else int(mark, 36) for mark in text], np.int32)
        nodes = np.arange(len(text), dtype=np.int32)
        plan = self.communities.plan(nodes, groups, np.arange(SLOTS))
        self.version = self.communities.history.version + 1
        self.changed = sorted(self.communities.commit(plan, self.version).tolist())
        return self.communities.labels(nodes).tolist()


def test_a_fresh_run_numbers_by_falling_size():
    assert Published().show("abbccc") == [2, 1, 1, 0, 0, 0]


def test_an_id_follows_its_members_to_another_group():
    published = Published()
    published.show("aaabb")
    assert published.show("bbbaa") == [0, 0, 0, 1, 1]
    assert published.changed == []


def test_the_larger_part_keeps_the_id_and_a_retired_id_stays_retired():
    published = Published()
    published.show("aaaaa")
    assert published.show("aabbb") == [1, 1, 0, 0, 0]
    assert published.changed == [0, 1]
    assert published.show("aaaaa") == [0] * 5
    assert published.communities.groups_with_ids([1]) == NONE
    assert published.show("aabbb") == [2, 2, 0, 0, 0]


def test_crossing_min_size_relabels_the_members_that_stayed():
    published = Published(min_size=3)
    assert published.show("aaabb") == [0, 0, 0, NONE, NONE]
    assert published.show("aabbb") == [NONE, NONE, 1, 1, 1]
    assert published.changed == [0, 1, 2, 3, 4]


@given(st.integers(0, 2**32).map(Random), st.integers(1, 3))
def test_any_history_keeps_the_books(random, min_size):
    published, text, before = Published(min_size), "." * 30, [NONE] * 30
    for _ in range(15):
        share = random.choice([0.05, 0.3, 1])
        text = "".join(random.choice("abcdefgh.") if random.random() < share else m for m in text)
        labels, communities = published.show(text), published.communities

        sizes = Counter(text.replace(".", ""))
        shown = {mark: labels[text.index(mark)] for mark in sizes if sizes[mark] >= min_size}
        assert labels == [shown.get(mark, NONE) for mark in text]
        assert len(set(shown.values()) - {NONE}) == len(shown) == communities.count
        assert published.changed == [node for node in range(30) if labels[node] != before[node]]
        for mark, label in shown.items():
            members = communities.members(communities.groups_with_ids([label]))
            assert sorted(members) == [node for node in range(30) if text[node] == mark]
        assert communities.largest(2).tolist() == communities.largest(None)[:2].tolist()
        before = labels


def test_ids_last_through_growth_a_deleted_seed_and_a_retuning():
    engine = engine_of(Model(two_cliques()).graph(), tau=0.5, hops=1, sketch_size=16)
    before = labels_of(engine)
    graph = engine.graph
    [seed] = graph.keys.texts(engine.labelings["main"].communities.group_of[graph.find(["b1"])])

    apply(engine, [*clique(["a0", "a1", "a2", "a3", "a4", "a5", "a6"]), DeleteNode(seed)])
    engine.renew(retune=True)

    after = labels_of(engine)
    assert after == {key: before[f"{key[0]}1"] for key in after}


def test_ids_on_the_nodes_are_adopted():
    graph = Model([*two_cliques(), *clique(["c0", "c1"])]).graph()
    held = np.array([70, 70, 70, 8, NONE] + [8, 8, -2, 99, NONE] + [NONE] * 2)
    labels = labels_of(engine_of(graph, WarmStart([held]), tau=0.5, hops=1))
    assert (labels["a4"], labels["b4"], labels["c0"]) == (70, 8, 100)
