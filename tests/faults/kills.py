"""The ways to kill something. Each leaves all running again, and checks what it alone promises."""

import time
from functools import partial

_COMMIT = "stoc_streaming.checkpoint.commit"
STEPS = {
    "a batch is applied": "stoc_core.engine.engine:Engine.apply",
    "its labels are in the journal": "stoc_streaming.checkpoint.journal:Journal.append",
    "its events are in the journal": "stoc_streaming.events.journal:EventJournal.append",
    "events are sent": "stoc_streaming.events.topic:EventTopic.send",
    "the events' position is saved": "stoc_streaming.events.position:Position.write",
    "its position is noted": "stoc.sources.feeds.age:Age.note_applied",
    "labels are written back": "stoc_cypher.writer:LabelWriter.write",
    "labels are taken from leavers": "stoc_cypher.writer:LabelWriter.clear",
    "a draft is written": f"{_COMMIT}:write_draft",
    "the draft is synced": f"{_COMMIT}:sync_draft",
    "the draft is renamed": f"{_COMMIT}:rename_draft",
    "the folder is synced": f"{_COMMIT}:sync_folder",
    "old checkpoints are dropped": f"{_COMMIT}:drop_checkpoints",
    "the journals are trimmed": f"{_COMMIT}:trim_journals",
}


def service_after(step, trial):
    trial.victim.die_after(step, spared=trial.random.randrange(1 if _COMMIT in step else 8))
    trial.run_until_killed()
    _resume(trial)


def service_at_random(trial):
    """Its checkpoint is old, so Neo4j's labels are far ahead of it."""
    trial.victim.stop_checkpoints()
    trial.run_for(trial.random.randint(10, 80))
    time.sleep(trial.random.uniform(0, 0.05))
    trial.victim.kill()
    _resume(trial)


def service_while_starting(trial):
    trial.victim.kill()
    trial.launch()
    time.sleep(trial.random.uniform(0.5, 1) * trial.start_seconds)
    trial.victim.kill()
    _resume(trial)


def kafka(trial):
    rereads = trial.service.status()["rereads"]
    _kill_kafka(trial)
    trial.kafka.start()
    assert trial.assert_nothing_lost()["rereads"] == rereads


def neo4j(trial):
    rereads = trial.service.status()["rereads"]
    _kill_neo4j(trial)
    trial.server.neo4j.start()
    trial.status_once(lambda status: status["rereads"] > rereads)


def neo4j_with_a_backlog(trial):
    """The changes that the plugin holds for Kafka die with it."""
    rereads = trial.service.status()["rereads"]
    _kill_kafka(trial)
    trial.server.neo4j.stop()
    trial.server.neo4j.launch()
    trial.kafka.start()
    trial.server.neo4j.wait_ready()
    status = trial.status_once(lambda status: status["rereads"] > rereads)
    assert "Neo4j was restarted" in str(status["warnings"])


def service_and_neo4j(trial):
    trial.victim.kill()
    trial.crowd.wait_for(20)
    trial.server.neo4j.stop()
    trial.server.neo4j.start()
    status = trial.start()
    assert (status["resumed"], status["rereads"]) == (False, 1)


def service_after_its_page_is_journalled(trial):
    service_after("stoc.sources.feeds.direct.journal:PageJournal.append", trial)


def service_once_the_ring_has_moved_on(trial):
    """Only the journal still has what came after the checkpoint."""
    trial.victim.stop_checkpoints()
    trial.run_for(20)
    _fill_ring(trial, trial.service.wait)
    trial.victim.kill()
    trial.crowd.wait_for(10)
    _resume(trial)


def service_for_longer_than_the_ring_holds(trial):
    trial.victim.kill()
    trial.crowd.wait_for(10)
    _fill_ring(trial)
    status = trial.start()
    assert (status["resumed"], status["rereads"]) == (False, 1)


def ring_overtakes_the_service(trial):
    rereads = trial.service.status()["rereads"]
    with trial.victim.frozen():
        trial.crowd.wait_for(10)
        _fill_ring(trial)
    status = trial.status_once(lambda status: status["rereads"] > rereads)
    assert "buffer_size" in str(status["warnings"])


def neo4j_at_rest(trial):
    """The service has heard of every transaction, so it need not read again."""
    with trial.crowd.holding_still():
        rereads = trial.service.wait()["rereads"]
        # A poll that begins after the last write brings word of it.
        waited = time.monotonic()
        trial.status_once(lambda status: status["feedAgeSeconds"] < time.monotonic() - waited - 1.5)
        _kill_neo4j(trial)
        trial.server.neo4j.start()
    trial.run_for(20)
    assert trial.assert_nothing_lost()["rereads"] == rereads


def neo4j_under_load(trial):
    """Whether a commit was still unread is up to chance."""
    _kill_neo4j(trial)
    trial.server.neo4j.start()


def _fill_ring(trial, let_read=lambda: None):
    """It has a tenth of the heap."""
    for turn in range(1, 46):
        trial.neo4j.run("MERGE (n:Person {id: 'filler'}) SET n.text = $t", t=f"{turn:400000}")
        if turn % 15 == 0:
            let_read()
    trial.neo4j.run("MATCH (n:Person {id: 'filler'}) DELETE n")


def _resume(trial):
    status = trial.start()
    assert (status["resumed"], status["rereads"]) == (True, 0), status["warnings"]


def _kill_kafka(trial):
    trial.kafka.stop()
    trial.run_for(100)
    assert "Kafka" in trial.status_once(lambda status: not status["ready"])["problem"]


def _kill_neo4j(trial):
    trial.server.neo4j.stop()
    trial.status_once(lambda status: "Cannot reach Neo4j" in str(status["problem"]))


AT_EACH_STEP = {
    f"service, after {name}": partial(service_after, step) for name, step in STEPS.items()
}
