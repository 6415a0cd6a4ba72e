"""Events in a real Kafka."""

import json
import shutil
from contextlib import closing
from random import Random

import pytest
from kafka import KafkaAdminClient

from stoc import InputError
from stoc.demo.servers.server import free_port
from stoc.operation import limits
from stoc.setup.check import check_links
from stoc.sinks.events import EventSink, publisher
from stoc_streaming.events.topic import EventTopic
from tests.stoc.operation.helpers import scrape
from tests.stoc.pipeline.state.helpers import after_crash, labels_of, warnings_of
from tests.stoc.service.harness import config_of, eventually, running_service, write_config
from tests.stoc.service.planted import PLANTED_LABELING
from tests.stoc.sinks.events.helpers import (
    Subscriber,
    deletion,
    edge,
    nested_config_in,
    random_changes,
)

FIRST_RUN = ["reset", *["label"] * 24]


@pytest.fixture
def events(kafka_server, topic):
    return {"bootstrap_servers": list(kafka_server.bootstrap_servers), "topic": topic}


@pytest.fixture
def subscriber(kafka_server, topic):
    return Subscriber(kafka_server.bootstrap_servers, topic)


@pytest.fixture
def admin(kafka_server):
    with closing(KafkaAdminClient(bootstrap_servers=kafka_server.bootstrap_servers)) as client:
        yield client


@pytest.fixture
def nowhere(events):
    """The same topic at a port where no broker listens."""
    return events | {"bootstrap_servers": [f"127.0.0.1:{free_port()}"]}


def assert_replays(subscriber, service):
    subscriber.catch_up(service)
    for name, options in service.config.labelings.items():
        for level, output in enumerate(options.outputs(name)):
            assert subscriber.labels(name, level) == labels_of(service, output)


def finding_of(config):
    return dict(check_links(config_of(config)))["Events"]


def test_publishes_all_labels_once_and_then_what_changes(config, events, subscriber, tmp_path):
    config |= {"events": events, "http": {"port": free_port()}}
    path = write_config(tmp_path / "stoc.toml", config)
    assert finding_of(config).verdict == "warning"
    with running_service(path) as service:
        service.post("changes", [edge("a", "b"), deletion("0")])
    with running_service(path) as service:
        service.post("changes", edge("a", "1"))
        assert_replays(subscriber, service)
        assert subscriber.kinds() == [*FIRST_RUN, "birth", *["move"] * 3, "merge", "move", "move"]
        write_config(path, config | {"labelings": {"ring": PLANTED_LABELING}})
        service.post("reload")
        assert_replays(subscriber, service)
        metrics = scrape(service)
    assert (subscriber.kinds().count("reset"), subscriber.kinds().count("split")) == (1, 3)
    assert metrics["stoc_events_published_total"] > 16
    assert (metrics["stoc_events_pending"], metrics["stoc_events_up"]) == (0, 1)
    keys = [json.loads(record.key) for record in subscriber.records]
    assert (keys[0], keys[25]) == (["ring", 0], ["ring", 0, 1])
    assert sorted(keys[26:29]) == [["ring", 0, key] for key in "0ab"]
    assert finding_of(config).verdict == "ok"


@pytest.mark.thorough
def test_an_outage_stalls_nothing_and_loses_nothing(config, events, nowhere, subscriber):
    with running_service(config | {"events": nowhere}) as service:
        service.post("changes", edge("a", "0"), timeout=4)
        problem = eventually(lambda: service.status()["events"]["problem"], 0.2)
        assert "does not answer" in problem
        assert "under [events]" in warnings_of(service)
        assert (service.status()["ready"], service.status()["events"]["pending"]) == (True, 26)
        config = after_crash(service, config)
    with running_service(config | {"events": events}) as service:
        assert_replays(subscriber, service)
    assert subscriber.kinds() == [*FIRST_RUN, "move"]


@pytest.mark.thorough
def test_an_outage_that_outlasts_the_journal_ends_in_a_reset(
    config, events, nowhere, subscriber, monkeypatch
):
    monkeypatch.setattr(limits, "KEPT_EVENTS", 5)
    with running_service(config | {"events": events}) as service:
        assert_replays(subscriber, service)
    with running_service(config | {"events": nowhere}) as service:
        for turn in range(3):
            service.post("changes", [deletion(str(6 * turn + n)) for n in range(6)])
    with running_service(config | {"events": events}) as service:
        assert_replays(subscriber, service)
    assert subscriber.kinds() == [*FIRST_RUN, "reset", *["label"] * 6]


@pytest.mark.thorough
def test_a_stand_by_takes_over_and_hands_back(tmp_path, events, subscriber, admin, topic):
    admin.create_topics({topic: {"num_partitions": 3}})
    config, random = nested_config_in(tmp_path) | {"events": events}, Random(3)
    for folder in ("first", "stand-by", "first"):
        with running_service(config | {"state_dir": tmp_path / folder}) as service:
            service.post("changes", random_changes(random))
            assert_replays(subscriber, service)
    assert subscriber.kinds().count("reset") == 3 * 3
    assert {record.partition for record in subscriber.records} == {0, 1, 2}


def test_nothing_is_sent_without_the_lease(config, events, subscriber, monkeypatch):
    tenure, answers = None, []

    def ask():
        answers.append(answer := tenure)
        return answer

    def assert_held_back(service, count):
        asked = len(answers)
        eventually(lambda: answers[asked:].count(None) > 2)
        assert service.status()["events"]["pending"] == count

    def publish(sink, settings, _, *given, publish=EventSink.publish, **named):
        return publish(sink, settings, ask, *given, **named)

    monkeypatch.setattr(EventSink, "publish", publish)
    monkeypatch.setattr(publisher, "_LEASE_PAUSE", 0.02)
    with running_service(config | {"events": events}) as service:
        assert_held_back(service, len(FIRST_RUN))
        tenure = 1
        assert_replays(subscriber, service)
        tenure = None
        service.post("changes", edge("a", "0"))
        assert_held_back(service, 1)
        tenure = 2
        assert_replays(subscriber, service)
    assert subscriber.kinds() == [*FIRST_RUN, "move"]


@pytest.mark.thorough
def test_a_send_that_is_not_acknowledged_is_repeated(config, events, subscriber, monkeypatch):
    def send_and_hang_up(*given, send=EventTopic.send):
        send(*given)
        monkeypatch.setattr(EventTopic, "send", send)
        raise TimeoutError

    with running_service(config | {"events": events}) as service:
        assert_replays(subscriber, service)
        monkeypatch.setattr(EventTopic, "send", send_and_hang_up)
        service.post("changes", edge("a", "0"))
        assert_replays(subscriber, service)
    assert (subscriber.kinds(), subscriber.repeats) == ([*FIRST_RUN, "move"], 1)


@pytest.mark.thorough
def test_published_events_that_the_folder_has_lost_are_made_up_for(
    config, events, subscriber, tmp_path
):
    config["events"] = events
    with running_service(config) as service:
        assert_replays(subscriber, service)
        backup = after_crash(service, config)
        service.post("changes", deletion("0"))
        assert_replays(subscriber, service)
    for position in ("the backup's", "the latest"):
        restored = config | {"state_dir": shutil.copytree(backup["state_dir"], tmp_path / position)}
        if position == "the latest":
            shutil.copy(
                tmp_path / "the backup's/events/published.json", restored["state_dir"] / "events"
            )
        with running_service(restored) as service:
            assert "0" in labels_of(service, "ring")
            # Nothing is pending until it has looked at the topic.
            eventually(lambda service=service: service.status()["events"]["published"])
            assert_replays(subscriber, service)
    assert subscriber.kinds().count("reset") == 3


@pytest.mark.thorough
def test_a_topic_that_is_named_later_or_made_anew_gets_all_labels(
    config, events, subscriber, admin, topic, monkeypatch
):
    monkeypatch.setattr(publisher, "SURVEY_SECONDS", 0.2)
    with running_service(config) as service:
        service.post("changes", [deletion("0"), edge("a", "1")])
    with running_service(config | {"events": events}) as service:
        assert subscriber.catch_up(service).kinds() == FIRST_RUN
        admin.delete_topics([topic])
        eventually(lambda: service.status()["events"]["published"] == 50, 0.1)
        assert_replays(Subscriber(events["bootstrap_servers"], topic), service)


def test_takes_the_brokers_and_the_login_of_kafka_only_together(config):
    login = {"security_protocol": "SASL_SSL", "sasl_username": "ada", "sasl_password": "secret"}
    config["kafka"] = {"bootstrap_servers": "changes.invalid:9092", **login}
    shared = config_of(config | {"events": {"sasl_username": "bo"}}).events
    assert (shared.bootstrap_servers, shared.topic) == (("changes.invalid:9092",), "stoc.events")
    assert (shared.sasl_username, shared.sasl_password.get_secret_value()) == ("bo", "secret")
    own = config_of(config | {"events": {"bootstrapServers": "events.invalid:9092"}}).events
    assert (own.security_protocol, own.sasl_password.get_secret_value()) == ("PLAINTEXT", "")
    for table, words in [
        ({"topic": "stoc.changes"}, r"\[kafka\] uses the topic"),
        ({"topic": "no spaces"}, "not a topic name"),
        ({"topics": ["a"]}, "Did you mean 'topic'"),
    ]:
        with pytest.raises(InputError, match=words):
            config_of(config | {"events": table})
