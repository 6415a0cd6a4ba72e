"""Explanations do not make much of attributes that are noise."""

from random import Random

import stoc
from tests.changes import PutNode
from tests.model import Model, clique, linked


def test_noise_gives_no_likeness_and_no_runner_up_under_blend():
    random, groups = Random(0), [[f"{letter}{n}" for n in range(12)] for letter in "abcd"]
    keys = [key for group in groups for key in group]
    edges = [edge for group in groups for edge in clique(group)]
    nodes = [PutNode(key, (), {"coin": f"side {n % 2}"}) for n, key in enumerate(keys)]
    result = stoc.cluster(Model([*edges, *nodes]).graph(random))
    found = result.explain("a0")
    assert (found["firmness"], found["likeness"], found["runnerUp"]) == (1, None, None)


def test_a_weak_trait_is_listed_but_gives_no_name():
    model = linked((f"{letter}{n}", f"{letter}{n + 1}") for letter in "ab" for n in range(99))
    for n in range(100):
        model.properties[f"a{n}"] = {"plays": "chess" if n < 15 else "go"}
        model.properties[f"b{n}"] = {"plays": "go"}
    result = stoc.cluster(model.graph(), method="components")
    found = result.describe(result.community("a0"))
    assert [trait["value"] for trait in found["traits"]] == ["chess"]
    assert found["name"].startswith("around ")


def test_likeness_tells_though_all_word_sets_are_far_apart():
    random, groups = Random(0), [[f"{letter}{n}" for n in range(15)] for letter in "abcd"]

    def words(topic):
        own = [f"{topic}{random.randrange(30)}" for _ in range(12)]
        return own + [f"w{random.randrange(2000)}" for _ in range(40)]

    nodes = [PutNode(key, (), {"words": words(key[0])}) for group in groups for key in group]
    edges = [edge for group in groups for edge in clique(group)]
    result = stoc.cluster(Model([*edges, *nodes]).graph(), attributes={"words": "set"})
    assert result.distance("a0", "a1") > 0.9
    assert result.explain("a0")["likeness"] > 0.8
