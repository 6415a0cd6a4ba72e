"""What becomes of changes until a solver runs again, and when it does."""

from random import Random

import pytest

from stoc_core.engine.engine import Engine
from stoc_core.graph.selection import Selection
from stoc_core.methods.registry import parse_options
from tests.changes import DeleteNode, PutEdge, PutNode, apply
from tests.core.churn import ATTRIBUTES, Churn, engine_of, labels_of
from tests.model import Model, two_cliques

pytestmark = pytest.mark.usefixtures("toy_method")

SIDES = {"side": "categorical", "age": "numeric"}
CLIQUES = [*two_cliques({"side": "a", "age": 20}, {"side": "b", "age": 60})]


@pytest.fixture
def engine(toy_method):
    model = Model([*CLIQUES, PutEdge("a1", "a2", "WEAK")])
    return engine_of(model.graph(), method="by-value", attributes=SIDES)


def shares_of(engine, key, kind="memberships"):
    labeling = engine.labelings["main"]
    row = getattr(labeling.findings, kind).of(engine.graph.find([key]))
    return dict(zip(labeling.communities.ids[row.indices].tolist(), row.data, strict=True))


def test_a_new_node_gets_the_mean_of_its_neighbours(engine):
    a, b = labels_of(engine)["a1"], labels_of(engine)["b1"]
    assert shares_of(engine, "a0") == pytest.approx({a: 0.95, b: 0.05})
    apply(
        engine,
        [
            PutNode("new", (), {"side": "a"}),
            PutEdge("new", "a1", "WEAK", 10),
            PutEdge("b1", "new", None, 3),
            PutEdge("next", "new"),
        ],
    )
    for key in "new", "next":
        assert labels_of(engine)[key] == b
        assert shares_of(engine, key) == pytest.approx({a: 0.25, b: 0.75})
        assert shares_of(engine, key, "overlaps") == {b: 1}


def test_without_links_values_decide_until_links_come(engine):
    apply(
        engine,
        [
            PutNode("old", (), {"age": 55}),
            PutNode("left", (), {"side": "a"}),
            PutEdge("old", "kin"),
        ],
    )
    labels = labels_of(engine)
    assert labels["old"] == labels["kin"] == labels["b1"] != labels["left"] == labels["a1"]
    apply(engine, [PutEdge("left", "b1")])
    assert labels_of(engine)["left"] == labels["b1"]


def test_strangers_found_communities_of_their_own(engine):
    apply(engine, [PutEdge("x", "y"), PutNode("z", (), {"side": "unheard of"})])
    labels = labels_of(engine)
    assert labels["x"] == labels["y"]
    assert len({labels[key] for key in ("a0", "b0", "x", "z")}) == 4
    apply(engine, [PutNode("z", (), {})])
    assert labels_of(engine) == labels


def test_a_node_that_is_stated_again_is_no_change(engine):
    apply(engine, [PutNode("a1", (), {"side": "a", "age": 20, "unused": 1})])
    assert engine.lag == 0
    apply(engine, [PutNode("a1", (), {"side": "a", "age": 21})])
    assert engine.lag == 0.1


def test_only_the_labeling_that_lags_runs_again():
    options = {
        "main": parse_options({"method": "by-value", "attributes": SIDES}),
        "rings": parse_options({"method": "components"}),
    }
    engine = Engine(Model(CLIQUES).graph(), options)
    before = labels_of(engine)
    apply(engine, [PutNode("a1", (), {"side": "b"})])
    assert labels_of(engine) == before
    assert engine.is_stale
    assert engine.graph.keys.texts(engine.renew()["main"]) == ["a1"]
    assert labels_of(engine) == before | {"a1": before["b1"]}
    assert [each.fresh_runs for each in engine.labelings.values()] == [2, 1]
    assert not engine.is_stale


@pytest.mark.parametrize("seed", range(4))
def test_every_member_has_a_place_through_any_changes(seed):
    churn = Churn(Random(seed), 25)
    model = Model(churn.start(1) if seed else (), Selection(members=("Kept",) * (seed % 2)))
    engine = engine_of(model.graph(), method="by-value", attributes=ATTRIBUTES, hops=1)
    for turn in range(24):
        batch = churn.batch(model, 6) if turn != 20 else list(map(DeleteNode, churn.keys))
        model.apply(batch)
        apply(engine, batch)
        if turn % 8 == 3:
            engine.renew()
        labels, labeling = labels_of(engine), engine.labelings["main"]
        members = filter(lambda key: model.selection.takes_member(model.labels[key]), model.labels)
        assert {key for key, label in labels.items() if label >= 0} == set(members)
        if labels and labeling.findings.memberships:
            rows = labeling.findings.memberships.of(engine.graph.members())
            assert rows.data.sum() == pytest.approx(len(labels))
