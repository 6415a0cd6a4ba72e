"""`Live.moves`."""

from functools import partial
from random import Random

import networkx as nx
import pytest

import stoc
from stoc_core.communities import history
from stoc_streaming.events.messages import messages_of
from tests.effort import thorough
from tests.stoc.service.planted import NESTED, PLANTED_LABELING, write_planted
from tests.stoc.sinks.events.helpers import Poller, brief, deletion, edge, random_changes


def rings(edges=((0, 1), (1, 2), (3, 4))):
    return stoc.Live(stoc.from_networkx(nx.Graph(list(edges))), "components", min_size=2)


def labelled(live, level=0):
    return {node: id for node, id in live.labels_at(level).items() if id is not None}


def test_moves_are_arrivals_departures_and_changes_of_community():
    live = rings()
    start = live.version
    assert live.moves()["moves"] == live.moves(since=start)["moves"] == []
    live.apply([edge(2, 3), edge(4, 5), deletion(0)])
    answer = live.moves(since=start)
    assert brief(answer["moves"]) == {(0, 0, None), (3, 1, 0), (4, 1, 0), (5, None, 0)}
    assert {(move["key"], move["version"]) for move in answer["moves"]} == {
        (key, live.version) for key in "0345"
    }
    assert (answer["complete"], answer["more"], answer["version"]) == (True, False, live.version)
    assert live.moves()["moves"] == answer["moves"]
    assert live.moves(2)["moves"] == answer["moves"][2:]
    assert live.moves(since=answer["cursor"])["moves"] == []
    assert brief(live.moves(node=0)["moves"]) == {(0, 0, None)}
    assert brief(live.moves(node=0, since=0)["moves"]) == {(0, None, 0), (0, 0, None)}


def test_a_cursor_resumes_within_a_batch_and_a_version_loses_nothing():
    live = rings()
    start = live.version
    live.apply([edge(2, 3), edge(4, 5)])
    all_three, first = live.moves(since=start)["moves"], live.moves(2, since=start)
    assert (first["moves"], first["more"], first["version"]) == (all_three[:2], True, start)
    assert live.moves(since=first["cursor"])["moves"] == all_three[2:]
    assert live.moves(since=all_three[0]["cursor"])["moves"] == all_three[1:]
    assert live.moves(0, since=start)["more"]


@pytest.mark.parametrize(
    "options",
    [PLANTED_LABELING, thorough(NESTED), {"method": "components", "min_size": 3}],
    ids=str,
)
def test_replaying_gives_the_labels_of_every_level(options, tmp_path, monkeypatch):
    monkeypatch.setattr("stoc.api.live._KEPT_EVENTS", 60)
    live, random = stoc.Live(stoc.read_files(**write_planted(tmp_path, 3)), **options), Random(1)
    levels = [partial(live.moves, level=level) for level in range(live.level_count)]
    pollers = [(Poller(ask), Poller(ask, "version")) for ask in levels]
    idle = Poller(live.moves)
    idle.catch_up()
    for turn in range(80):
        live.retune() if turn == 40 else live.apply(random_changes(random))
        for level, (by_cursor, by_version) in enumerate(pollers):
            assert by_cursor.catch_up(3) == by_version.catch_up() == labelled(live, level)
    assert not any(poller.expiries for pair in pollers for poller in pair)
    assert (idle.catch_up(5), idle.expiries) == (labelled(live), 1)


def test_the_order_of_rows_does_not_matter():
    edges, answers = [(n, n + 1) for n in range(9) if n != 4], []
    for live in (rings(edges), rings(edges[::-1])):
        live.apply([edge(4, 5)])
        answers.append([(m["node"], m["fromId"], m["toId"]) for m in live.moves(since=0)["moves"]])
    assert answers[0] == answers[1]
    assert len(answers[0]) == 15


def test_a_batch_keeps_its_events_though_the_history_cannot(monkeypatch):
    monkeypatch.setattr(history, "MOST_EVENTS", 4)
    live = rings([(n, n + 1) for n in range(100, 130)])
    journal = live._trackers["community"].journal
    place = journal.end()
    live.apply([edge(2 * n, 2 * n + 1) for n in range(10)])
    kinds = [each["kind"] for each in messages_of(journal, place.read(100)[0])]
    assert kinds == ["birth"] * 10 + ["move"] * 20


def test_says_what_is_wrong_with_since(tmp_path):
    live = stoc.Live(stoc.read_files(**write_planted(tmp_path, 3)), **NESTED)
    for since in ("yesterday", -1, 1.5, ""):
        with pytest.raises(stoc.InputError, match="Give the cursor or the version"):
            live.moves(since=since)
    with pytest.raises(stoc.InputError, match="not one of level 1"):
        live.moves(since=live.moves()["cursor"], level=1)
    for since in (1, live.version + 1, rings().moves()["cursor"]):
        answer = live.moves(since=since)
        assert (answer["complete"], len(answer["moves"])) == (False, 24)
