import pytest

from stoc.ingest.numbering import ChangesLostError, Numbering
from stoc_cypher.capture import Position
from tests.changes import Captured, DeleteNode, table_of


def position(stream, number):
    return Position(stream, number, True, "topic", None, [], [], [])


def record(stream, first, end, database="neo4j"):
    return Captured(database, stream, first, end, [DeleteNode(str(n)) for n in range(first, end)])


def unseen(numbering, messages):
    changes = numbering.unseen(table_of(messages))
    return [int(changes.change(row).node) for row in range(len(changes))]


def following(*answers):
    numbering = Numbering("Neo4j", iter(answers).__next__)
    numbering.start_over()
    return numbering


def test_what_the_snapshot_covers_and_repeats_are_skipped():
    numbering = following(position("a", 5))
    records = [record("a", 0, 4), record("a", 4, 7), record("a", 4, 7), record("a", 7, 7)]
    assert unseen(numbering, [*records, record("z", 0, 3, "other"), DeleteNode("-1")]) == [
        4,
        5,
        6,
        -1,
    ]
    assert numbering.has_reached(position("a", 7))
    assert not numbering.has_reached(position("a", 8))
    assert not numbering.has_reached(position("b", 0))


@pytest.mark.parametrize(
    "late", [record("a", 8, 9), record("a", 8, 8)], ids=["change", "heartbeat"]
)
def test_a_hole_is_a_loss(late):
    with pytest.raises(ChangesLostError, match="3 changes"):
        unseen(following(position("a", 5)), [late])


def test_the_first_heartbeat_after_a_restart_is_a_loss():
    with pytest.raises(ChangesLostError, match="restarted"):
        unseen(following(position("a", 5), position("b", 0)), [record("b", 0, 0)])


@pytest.mark.parametrize("sign", [record("b", 3, 4), record("b", 5, 5)], ids=["change", "dropped"])
def test_a_new_leader_is_a_loss_though_the_old_one_is_asked(sign):
    numbering = following(position("a", 0), position("a", 0))
    idle_follower = record("b", 3, 3)
    assert unseen(numbering, [idle_follower, record("a", 0, 1), idle_follower]) == [0]
    with pytest.raises(ChangesLostError, match="another leader"):
        unseen(numbering, [sign])


def test_leaders_may_take_turns():
    numbering = following(*(position(stream, 2) for stream in "aabbaa"))
    for old, new in ("ab", "ba"):
        assert unseen(numbering, [record(new, 2, 2), record(old, 2, 3)]) == [2]
        with pytest.raises(ChangesLostError):
            unseen(numbering, [record(new, 2, 3)])
        numbering.start_over()
    assert unseen(numbering, [record("b", 9, 9), record("a", 2, 4)]) == [2, 3]


def test_a_plugin_that_is_installed_later_is_noticed():
    with pytest.raises(ChangesLostError):
        unseen(following(None, position("a", 0), position("a", 0)), [record("a", 0, 0)])


def test_a_restart_goes_back_to_its_number_unless_the_plugin_has_begun_anew():
    saved = following(position("a", 5)).save()
    numbering = following(position("a", 9))
    assert numbering.go_back(saved)
    assert unseen(numbering, [record("a", 0, 5), record("a", 5, 9)]) == [5, 6, 7, 8]
    assert not following(position("b", 9)).go_back(saved)
    assert not following(None).go_back(saved)
    assert not following(position("a", 9)).go_back(following(None).save())


def test_a_plugin_whose_changes_cannot_come_is_an_obstacle():
    stuck = position("a", 9)._replace(problem="No Kafka.", backlog=4)
    numbering = following(position("a", 5), position("a", 9), stuck, position("b", 0), None)
    assert numbering.obstacle() is None
    assert numbering.obstacle().endswith("holds 4 changes. No Kafka.")
    assert "restarted" in numbering.obstacle()
    assert "no longer captures" in numbering.obstacle()
    assert following(None).obstacle() is None
