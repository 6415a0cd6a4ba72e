"""Names say what a community is, differ among siblings, and last."""

from random import Random

import pytest

import stoc
from stoc_core.explain.names import naming
from stoc_core.explain.names.proposal import LONGEST_NAME
from tests.changes import PutEdge, PutNode
from tests.core.explain.shops import shop
from tests.model import Model
from tests.stoc.service.harness import running_service
from tests.stoc.service.planted import write_csv


def chains(**groups):
    """A community for each letter, whose members have the listed properties."""
    changes = []
    for letter, members in groups.items():
        changes += [PutNode(f"{letter}{at}", (), own) for at, own in enumerate(members)]
        changes += [PutEdge(f"{letter}{at}", f"{letter}{at - 1}") for at in range(1, len(members))]
    return Model(changes)


def live(model, **options):
    return stoc.Live(model.graph(), method="components", **options)


def names(result):
    return [each["name"] for each in result.describe_all()["communities"]]


def living_in(**counts):
    return [{"city": city} for city, count in counts.items() for _ in range(count)]


def move(result, city, *keys):
    result.apply([{"op": "node", "id": key, "properties": {"city": city}} for key in keys])


def test_several_words_beat_a_code_and_a_range_that_cover_all():
    north = living_in(Oslo=20, Bergen=16, Molde=12, Bodo=8, Alta=4)
    model = chains(
        a=[own | {"zone": "N", "latitude": 60 + at % 9} for at, own in enumerate(north)],
        b=[{"city": "Rome", "zone": "S", "latitude": 40 + at % 3} for at in range(50)],
    )
    assert names(live(model)) == ["Oslo, Bergen, Molde", "Rome"]


def test_segments_are_named_after_what_they_buy():
    found = names(stoc.cluster(shop(Random(0), loyalty=0.95).graph()))
    kinds = [{term.split()[0] for term in name.split(", ")} for name in found]
    assert set(map(tuple, kinds)) == {("Beer",), ("Cheese",), ("Tea",)}


def test_a_community_that_a_few_hold_together_is_named_after_them():
    changes = []
    for hub, vector in ("Scrooge", [1, 0]), ("Fezziwig", [0, 1]):
        changes.append(PutNode(hub[0] + "0", (), {"name": hub, "embedding": vector}))
        for at in range(1, 12):
            own = {"name": f"item{hub[0]}{at}", "embedding": [vector[0], vector[1] + at / 100]}
            changes += [PutNode(f"{hub[0]}{at}", (), own), PutEdge(hub[0] + "0", f"{hub[0]}{at}")]
    result = live(Model(changes), attributes={"embedding": "vector"})
    assert sorted(names(result)) == ["Fezziwig", "Scrooge"]
    central = result.describe(result.community("S0"))["centralMembers"][0]
    assert central == {"node": "S0", "caption": "Scrooge", "weight": 11}


def test_members_count_only_as_far_as_their_names_fit():
    hubs = {
        f"h{at}": f"{word} Memorial International Airport"
        for at, word in enumerate(("Ada", "Bo", "Cy"))
    }
    model = chains(a=living_in(Lima=10) + [{}] * 14, b=living_in(Rome=60))
    for hub, name in hubs.items():
        model.apply([PutNode(hub, (), {"name": name})])
        model.apply([PutEdge(hub, f"a{at}") for at in range(12)])
    assert names(live(model, attributes={"city": "categorical"})) == ["Rome", "Lima"]


def test_a_category_that_only_they_have_beats_the_names_of_a_few_members():
    named = [{"city": "Lima", "name": name} for name in ("Ada", "Bo", "Cy", "Di")]
    model = chains(a=named, b=living_in(Rome=60))
    assert names(live(model, attributes={"city": "categorical"})) == ["Rome", "Lima"]


def namesakes():
    twins = {letter: [{"name": "John Smith"}] for letter in "wxyz"}
    towns = {letter: living_in(Oslo=size) for letter, size in zip("abc", (9, 12, 9), strict=True)}
    return chains(**towns, d=living_in(Rome=60), **twins)


def test_siblings_differ_however_they_are_asked_for():
    together = names(live(namesakes()))
    assert len(set(together)) == 8
    assert together[:2] == ["Rome", "Oslo"]
    assert together[2].startswith("Oslo, around ")
    one_by_one = stoc.Live(namesakes().graph(Random(1)), method="components")
    alone = [one_by_one.describe(each)["name"] for each in reversed(one_by_one.communities())]
    assert alone[::-1] == together
    assert one_by_one.explain("b3")["name"] == "Oslo"


def test_in_a_large_graph_too(monkeypatch):
    monkeypatch.setattr(naming, "SMALL_GRAPH", 10)
    result = live(namesakes())
    last = result.explain("c0")["name"]
    assert len(set(found := names(result))) == 8
    assert last in found
    assert found[:4] == names(live(namesakes()))[:4]


def test_partitions_do_not_take_names_from_each_other():
    groups = {"a": ("x", "Oslo"), "b": ("x", "Rome"), "c": ("y", "Oslo"), "d": ("y", "Rome")}
    model = chains(**{k: [{"tenant": t, "city": city}] * 8 for k, (t, city) in groups.items()})
    assert sorted(names(live(model, partition_by="tenant"))) == ["Oslo", "Oslo", "Rome", "Rome"]


def test_a_given_name_wins_and_is_not_repeated():
    result = live(chains(a=living_in(Oslo=20), b=living_in(Rome=10)))
    result.rename(1, "Oslo")
    first, second = names(result)
    assert (first.startswith("Oslo, "), second) == (True, "Oslo")
    assert result.rename(1, None) == "Rome"


@pytest.mark.parametrize("text", ["word " * 80, "x" * 400, "two\nlines"])
def test_names_fit_a_cell(text):
    tags = [f"{letter} {text}" for letter in "pqr"]
    long_keys = {f"{text}{letter}": [{}] for letter in "fg"}
    model = chains(
        a=[{"tags": tags}] * 9, b=[{"tags": tags}] * 8, c=[{"tags": ["go"]}] * 40, **long_keys
    )
    found = names(live(model, attributes={"tags": "set"}))
    assert len(set(found)) == 5
    assert all(len(name) <= LONGEST_NAME and "\n" not in name for name in found)


def test_a_name_lasts_through_close_calls_but_not_once_it_is_wrong():
    result = live(chains(a=living_in(Oslo=21, Bergen=19), b=living_in(Rome=60)))
    assert names(result)[1] == "Oslo, Bergen"
    move(result, "Bergen", "a0", "a1", "a2")
    assert result.describe(1)["traits"][0]["value"] == "Bergen"
    assert names(result)[1] == "Oslo, Bergen"
    move(result, "Bergen", *(f"a{at}" for at in range(20)))
    assert names(result)[1] == "Bergen"


def test_and_through_a_restart(tmp_path):
    members = [(f"a{at}", "Oslo" if at < 21 else "Bergen") for at in range(40)]
    members += [(f"b{at}", "Rome") for at in range(60)]
    stars = [(key, key[0] + "0") for key, _ in members if key[1:] != "0"]
    files = {
        "nodes": write_csv(tmp_path / "nodes.csv", [("id", "city"), *members]),
        "edges": write_csv(tmp_path / "edges.csv", [("source", "target"), *stars]),
    }
    labelings = {"community": {"method": "components"}}
    tables = {"state_dir": tmp_path / "state", "files": files, "labelings": labelings}
    moves = [{"op": "node", "id": f"a{at}", "properties": {"city": "Bergen"}} for at in range(3)]
    with running_service(tables) as service:
        assert service.get("explain", node="a0")["name"] == "Oslo, Bergen"
        service.post("changes", moves)
    with running_service(tables) as service:
        found = service.get("communities/1", top=1)
        assert ([each["value"] for each in found["traits"]], found["traitCount"]) == (["Bergen"], 2)
        assert found["name"] == "Oslo, Bergen"
