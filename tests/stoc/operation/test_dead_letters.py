"""Bad records are kept with their place and reason, and the stream goes on."""

import base64
import json
from contextlib import closing

import pytest
from kafka import KafkaConsumer, KafkaProducer, TopicPartition

from stoc_core.errors import InputError
from stoc_streaming import dead_letters
from stoc_streaming.backlog import LARGEST_RECORD, Rejected
from stoc_streaming.dead_letters import FILE_NAME, LONGEST_EXCERPT, DeadLetters
from stoc_streaming.settings import KafkaSettings
from tests.stoc.operation.helpers import new_nodes, scrape
from tests.stoc.service.harness import PATIENCE, eventually, running_service

FIRST, SECOND, LAST = new_nodes(3)
RECORDS = [FIRST, b"{broken", b"\xff\xfe", [{"op": "egde"}, SECOND, 7], LAST]


def letters_in(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


def follow(service, stream, outcome):
    stream.send(RECORDS)
    status = service.wait()
    assert (status["ready"], status["changesApplied"], status["messagesRejected"]) == (True, 3, 4)
    eventually(lambda: scrape(service)["stoc_dead_letters_total", outcome] == 3)


def assert_tell_all(letters, topic):
    places = [(each["topic"], each["partition"], each["offset"]) for each in letters]
    assert places == [(topic, 0, 1), (topic, 0, 2), (topic, 0, 3)]
    for letter, words in zip(letters, ["JSON", "UTF-8", "Message 3 of 3"], strict=True):
        assert words in letter["reason"]
    assert letters[0]["value"] == "{broken"
    assert base64.b64decode(letters[1]["valueBase64"]) == b"\xff\xfe"


def test_they_go_to_a_file(config, stream):
    with running_service(config | {"kafka": stream.table}) as service:
        follow(service, stream, "file")
    assert_tell_all(letters_in(config["state_dir"] / FILE_NAME), stream.name)


def test_they_go_to_a_topic(config, stream):
    dead = f"{stream.name}.dead"
    with running_service(config | {"kafka": stream.table | {"dead_letter_topic": dead}}) as service:
        follow(service, stream, "topic")
    with closing(KafkaConsumer(bootstrap_servers=stream.table["bootstrap_servers"])) as consumer:
        consumer.assign([TopicPartition(dead, 0)])
        consumer.seek_to_beginning()
        assert_tell_all([json.loads(next(consumer).value) for _ in range(3)], stream.name)
    assert not (config["state_dir"] / FILE_NAME).exists()


def test_the_file_stands_in_for_a_topic_that_cannot_be_made(config, stream):
    stream.create(1)
    clashing = stream.name.replace(".", "_")  # Kafka takes the two for one name
    kafka = stream.table | {"dead_letter_topic": clashing}
    with running_service(config | {"kafka": kafka}) as service:
        follow(service, stream, "file")
        assert "Dead letters go to the file" in service.status()["warnings"][-1]
    assert_tell_all(letters_in(config["state_dir"] / FILE_NAME), stream.name)


def test_the_stream_goes_on_when_they_cannot_be_written(config, stream):
    (config["state_dir"] / FILE_NAME).mkdir(parents=True)  # where the file should be
    with running_service(config | {"kafka": stream.table}) as service:
        follow(service, stream, "lost")
        assert "Dead letters are lost" in service.status()["warnings"][-1]


def test_a_record_that_unpacks_too_large_is_set_aside(config, stream):
    servers = stream.table["bootstrap_servers"]
    room = {"max_request_size": 2 * LARGEST_RECORD, "compression_type": "gzip"}
    with (
        running_service(config | {"kafka": stream.table}) as service,
        closing(KafkaProducer(bootstrap_servers=servers, **room)) as producer,
    ):
        for size in (LARGEST_RECORD + 1, 2**21):
            producer.send(stream.name, json.dumps(FIRST).encode().ljust(size)).get(PATIENCE)
        assert service.wait()["changesApplied"] == 1
    [letter] = letters_in(config["state_dir"] / FILE_NAME)
    assert "several records" in letter["reason"]
    assert (len(letter["value"]), letter["truncated"]) == (LONGEST_EXCERPT, True)


def test_the_file_is_bounded_and_outlives_a_torn_line(tmp_path, monkeypatch):
    monkeypatch.setattr(dead_letters, "LARGEST_FILE", 1000)
    letters = DeadLetters(KafkaSettings(), tmp_path, lambda _: None)
    letters.put([Rejected("t", 0, offset, "bad", None, b"x") for offset in range(100)])
    older, newer = sorted(tmp_path.iterdir())
    assert max(older.stat().st_size, newer.stat().st_size) <= 1000
    offsets = [letter["offset"] for letter in letters_in(older) + letters_in(newer)]
    assert offsets == list(range(offsets[0], 100))

    newer.write_text('{"time": ')
    letters.put([Rejected("t", 0, 100, "bad", None, b"x")])
    assert json.loads(newer.read_text().splitlines()[1])["offset"] == 100


def test_the_service_never_reads_its_own():
    with pytest.raises(InputError, match="its own dead letters"):
        KafkaSettings.parse({"dead_letter_topic": "stoc.changes"}, "kafka")
