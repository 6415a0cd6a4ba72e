"""Which pages follow on from a position, live and in the journal. A cluster is only on records."""

from types import SimpleNamespace

import pytest

from stoc.operation.health import Health
from stoc.operation.metrics import Metrics
from stoc.sources.feeds.direct.journal import PageJournal
from stoc.sources.feeds.direct.position import behind, loss_before
from stoc_core.saving.records import RingPosition
from stoc_cypher.capture import Position, RingPage, read_position
from stoc_streaming.checkpoint.folder import StateFolder

AT = RingPosition("a", 5, "t5")


def page(stream, first, end, transaction=None, origin="t0"):
    return RingPage(stream, first, end, end, 1, transaction, origin, b"{\n%d}" % first)


@pytest.mark.parametrize(
    ("late", "cause"),
    [
        (page("a", 6, 6), "no longer holds"),
        (page("a", 3, 3), "no longer holds"),
        (page("a", 6, 6, origin=None), "another member has led"),
        (page("b", 0, 2, origin="t6"), "restarted"),
        (page("b", 7, 7, origin="t5"), "no longer holds"),
        (page("b", 0, 2, origin=None), "another leader"),
    ],
)
def test_a_loss(late, cause):
    assert cause in loss_before(late, AT)


def test_a_restart_loses_nothing_if_no_transaction_lies_between():
    restarted = page("b", 0, 0, origin="t5")
    assert loss_before(restarted, AT) is None
    assert loss_before(restarted, behind(page("a", 5, 5), AT)) is None
    # Neo4j may have been restored to that transaction, and then lacks this change.
    assert loss_before(restarted, behind(page("a", 5, 6), AT))
    assert loss_before(page("b", 0, 0, origin=None), RingPosition("a", 5, None))


@pytest.fixture
def folder(tmp_path):
    folder = StateFolder(tmp_path)
    yield folder
    folder.close()


def journal_of(folder):
    return PageJournal(folder, health := Health(lambda: None), Metrics(lambda: None)), health


def test_the_journal_gives_only_what_follows_on(folder):
    journal, _ = journal_of(folder)
    wanted = [page("a", 4, 7), page("a", 6, 9, "t9"), page("b", 0, 1, origin="t9")]
    journal.append([page("a", 0, 4), wanted[0], page("a", 8, 9), page("a", 5, 7)])
    assert not folder.feed.segments(), "A start that may yet be refused stores nothing."
    folder.feed.begin(1)
    journal.append(wanted[1:])
    folder.feed.begin(2)
    journal.append([page("c", 0, 1, origin="t11")])
    assert list(journal.after(AT)) == wanted


def test_a_journal_that_cannot_be_written_warns_once(folder):
    journal, health = journal_of(folder)
    folder.feed.folder.touch()
    folder.feed.begin(1)
    journal.append([page("a", 5, 6)])
    journal.append([page("a", 6, 7)])
    [warning] = health.warnings
    assert "may have to read Neo4j again" in warning


def test_a_follower_sends_the_question_on_to_the_leader():
    class Row(tuple):
        def keys(self):
            return [*Position._fields[:-1], "bootstrapServers", "leader"]

    def rows(call):
        leads = "leader: true" in call
        return [Row(["b" if leads else "a", 0, True, "t", None, [], [], [], 0, "k:1", leads])]

    assert read_position(SimpleNamespace(rows=rows)).stream == "b"
