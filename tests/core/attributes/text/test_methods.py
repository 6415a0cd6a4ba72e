"""Texts group nodes under every method, name the groups, and follow changes."""

from functools import partial
from random import Random

import pytest

import stoc
from tests.changes import DeleteNode, PutEdge, PutNode, apply
from tests.core.attributes.text.library import SUBJECTS, blurb, books, title
from tests.core.churn import engine_of, seeds_of, tuned_of
from tests.core.methods.blend.graphs import recovery


def test_short_titles_place_the_nodes_that_have_no_link():
    graph = books(300, linked=0.5).graph()
    assert recovery(stoc.cluster(graph, attributes={}).labels) < 0.5
    assert recovery(stoc.cluster(graph).labels) > 0.95


@pytest.mark.parametrize("method", ["sa-cluster", "clamp", "bcmag"])
def test_the_papers_methods_take_text(method):
    graph = books(linked=0.3, write=blurb).graph()
    assert recovery(stoc.cluster(graph, method=method, communities=3).labels) > 0.8


def test_hascop_weighs_a_text():
    result = stoc.cluster(books(write=blurb).graph(), method="hascop")
    assert result.summary()["learned"]["attributes"]["about"]["weight"] > 0


@pytest.mark.parametrize("method", ["blend", "sa-cluster", "clamp", "bcmag", "hascop"])
def test_texts_that_share_no_word_do_no_harm(method):
    model = books(30, write=lambda random, _: f"w{random.random()}"[3:] + "x")
    options = {"method": method} | ({} if method == "hascop" else {"communities": 3})
    with_text = stoc.cluster(model.graph(), attributes={"about": "text"}, **options)
    assert with_text.labels == stoc.cluster(model.graph(), attributes={}, **options).labels


@pytest.mark.parametrize("language", SUBJECTS)
def test_traits_and_names_are_the_distinctive_words(language):
    model = books(write=partial(title, language=language))
    result = stoc.cluster(model.graph(), communities=3)
    for subject, words in enumerate(SUBJECTS[language]):
        key = f"{subject}.{subject}"
        described = result.describe(result.community(key))
        values = [trait["value"] for trait in described["traits"]]
        assert set(values[:3]) <= set(words.split())
        assert len(values) == len(set(values))
        assert set(described["name"].split(", ")) <= set(values[:3])
        own = [trait["value"] for trait in result.explain(key)["traits"]]
        assert own
        assert own[0] in model.properties[key]["about"].lower()


def test_common_words_do_not_mark_those_who_have_a_text():
    model = books(write=blurb)
    for key in model.properties:
        if key[0] != "0":
            model.properties[key] = {}
    result = stoc.cluster(model.graph(), attribute_weight=0, communities=3)
    assert result.describe(result.community("0.0"))["traits"] == []


@pytest.mark.parametrize("options", [{"mode": "sc"}, {"tau": 0.8, "hops": 2}], ids=str)
def test_changes_give_what_a_fresh_run_gives(options):
    random, model = Random(0), books(60)
    for properties in model.properties.values():
        properties["tags"] = random.sample("abc", 2)  # a set shares its store with the texts
    engine = engine_of(model.graph(), **{"tau": 0.6} | options)
    tuned, keys = tuned_of(engine), list(model.properties)
    assert tuned["attributes"]["about"]["common_words"]["the"] > 0.3
    for _ in range(25):
        key, language = random.choice(keys), random.choice(list(SUBJECTS))
        text = random.choice([title(random, 0, language), blurb(random, 1), ["the", "Moon"], None])
        batch = [
            PutNode(key, (), {"about": text, "tags": ["a"]}),
            random.choice([DeleteNode(random.choice(keys)), PutEdge(key, random.choice(keys))]),
        ]
        model.apply(batch)
        apply(engine, batch)
        assert seeds_of(engine) == seeds_of(engine_of(model.graph(random), **tuned))
    assert 1 < len(set(seeds_of(engine).values())) < len(model.properties)
    assert engine.labelings["main"].fresh_runs == 1


def test_a_new_or_rewritten_text_moves_its_node():
    live = stoc.Live(books().graph())
    for subject in range(3):
        text = SUBJECTS["english"][subject].upper()
        live.apply([{"op": "node", "id": "new", "properties": {"about": text}}])
        assert live.community("new") == live.community(f"{subject}.{subject}")


def test_a_neighbours_texts_are_read_together(tmp_path):
    (tmp_path / "nodes.csv").write_text(
        "id,:LABEL,about\na,Reader,\nb,Reader,\n1,Book,Red Moon\n2,Book,Blue Sun\n"
        "3,Book,blue moon; red sun\n"
    )
    (tmp_path / "edges.csv").write_text("source,target,type\na,1,READ\na,2,READ\nb,3,READ\n")
    attributes = {"reads": {"via": "READ", "property": "about", "kind": "text"}}
    files = tmp_path / "nodes.csv", tmp_path / "edges.csv"
    graph = stoc.read_files(*files, node_labels=["Reader"], attributes=attributes)
    assert stoc.cluster(graph, mode="sc").distance("a", "b") == 0
