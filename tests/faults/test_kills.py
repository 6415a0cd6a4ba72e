"""`kill -9` of the service, Kafka and Neo4j, while four clients write at random."""

from collections import Counter

import pytest

from tests.faults import kills
from tests.faults.trial import LONG_RUN

_OF_THE_SERVICE = {
    **kills.AT_EACH_STEP,
    "service, at a random moment": kills.service_at_random,
    "service, while it starts": kills.service_while_starting,
    "service, then Neo4j": kills.service_and_neo4j,
}
ROUND = {
    **_OF_THE_SERVICE,
    "Kafka": kills.kafka,
    "Neo4j": kills.neo4j,
    "Kafka, then Neo4j with a backlog": kills.neo4j_with_a_backlog,
}
DIRECT_ROUND = {
    **_OF_THE_SERVICE,
    "service, after a page is in the journal": kills.service_after_its_page_is_journalled,
    "service, once the ring has moved on": kills.service_once_the_ring_has_moved_on,
    "service, for longer than the ring holds": kills.service_for_longer_than_the_ring_holds,
    "nothing, but the ring overtakes the service": kills.ring_overtakes_the_service,
    "Neo4j, at rest": kills.neo4j_at_rest,
    "Neo4j, under load": kills.neo4j_under_load,
}


def suffer(trial, name):
    print(f"Killing: {name}")
    trial.run_for(20)
    resets, expiries = trial.event_losses
    (ROUND | DIRECT_ROUND)[name](trial)
    trial.assert_nothing_lost()
    assert trial.event_losses[1] == expiries
    assert trial.event_losses[0] == resets or name not in kills.AT_EACH_STEP


def test_the_service_is_killed_within_its_commit(trial):
    for step in ("labels are written back", "events are sent", "the draft is renamed"):
        suffer(trial, f"service, after {step}")


@pytest.mark.thorough
def test_events_outlast_kills_between_their_steps(trial):
    for step in ("its labels are in the journal", *(s for s in kills.STEPS if "events" in s)):
        suffer(trial, f"service, after {step}")
    suffer(trial, "Kafka")


@pytest.mark.thorough
def test_each_process_is_killed_at_a_random_moment(trial):
    suffer(trial, "service, at a random moment")
    suffer(trial, "Kafka, then Neo4j with a backlog")


def test_the_direct_feed_reads_again_only_after_a_loss(direct_trial):
    resets = direct_trial.event_losses[0]
    suffer(direct_trial, "nothing, but the ring overtakes the service")
    assert direct_trial.event_losses[0] > resets
    suffer(direct_trial, "Neo4j, at rest")


@pytest.mark.thorough
@pytest.mark.parametrize("name", DIRECT_ROUND)
def test_each_kill_on_the_direct_feed(direct_trial, name):
    suffer(direct_trial, name)


@pytest.mark.skipif(not LONG_RUN, reason="Set STOC_TEST_KILLS for the long run.")
@pytest.mark.timeout(0)
@pytest.mark.parametrize("feed", ["kafka", "direct"])
def test_many_kills(running_trial, feed, capsys):
    """On each feed, half of them for each kind of key."""
    trial, choices = running_trial.following(feed), ROUND if feed == "kafka" else DIRECT_ROUND
    names, commits = [], trial.crowd.commits
    while len(names) < LONG_RUN // 2:
        names += trial.random.sample(list(choices), len(choices))
    for name in (names := names[: LONG_RUN // 2]):
        suffer(trial, name)
    with capsys.disabled():
        print(
            f"\n{len(names)} faults under {trial.crowd.commits - commits:,} commits. "
            "After each, graph and labels were right."
        )
        for name, count in sorted(Counter(names).items()):
            print(f"{count:4}  {name}")
