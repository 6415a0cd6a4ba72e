"""Applications that follow a service: by its moves, by its stream, and through Kafka."""

import json
from collections import defaultdict
from contextlib import closing, contextmanager

from kafka import KafkaConsumer, TopicPartition

from tests.stoc.service.harness import eventually
from tests.stoc.service.planted import NESTED, write_planted

RINGS = {"method": "components", "min_size": 2}


def config_in(folder, **labelings):
    """Three linked groups. `ring` makes one community of them."""
    labelings = {"ring": RINGS} | labelings
    return {
        "state_dir": folder / "state",
        "files": write_planted(folder, 3),
        "labelings": labelings,
    }


def nested_config_in(folder):
    return config_in(folder, segment=NESTED)


def edge(source, target):
    return {"op": "edge", "source": source, "target": target}


def deletion(key):
    return {"op": "delete-node", "id": key}


def random_changes(random, count=6, nodes=40):
    def change():
        a, b = map(str, random.sample(range(nodes), 2))
        return random.choices(
            [edge(a, b), edge(a, b) | {"op": "delete-edge"}, deletion(a)], [3, 1, 2]
        )

    return [change()[0] for _ in range(count)]


def brief(moves):
    return {(move["node"], move["fromId"], move["toId"]) for move in moves}


def assign(labels, move):
    """Each move must start where the one before it has ended."""
    assert labels.pop(move["node"], None) == move["fromId"] != move["toId"], move
    if move["toId"] is not None:
        labels[move["node"]] = move["toId"]


class Poller:
    """`ask` takes `since` and `limit`."""

    def __init__(self, ask, field="cursor"):
        self.ask, self._field = ask, field
        self.since, self.labels, self.expiries = 0, {}, 0

    def catch_up(self, limit=10_000):
        while True:
            answer = self.ask(since=self.since, limit=limit)
            if not answer["complete"]:
                self.labels, self.expiries = {}, self.expiries + 1
            for move in answer["moves"]:
                assign(self.labels, move)
            self.since = answer[self._field]
            if not answer["more"]:
                return self.labels


@contextmanager
def streaming(service, headers=None, **parameters):
    """Gives the blocks of the stream, each as a dict of its fields."""

    def blocks():
        fields = {}
        for line in response.iter_lines():
            if line:
                name, _, value = line.partition(": ")
                fields[name] = json.loads(value) if name == "data" else value
            else:
                yield fields
                fields = {}

    with service.http.stream("GET", "/v1/events", params=parameters, headers=headers) as response:
        assert response.status_code == 200, response.read()
        assert response.headers["content-type"].startswith("text/event-stream")
        yield blocks()


class Subscriber:
    """Replays a topic as the manual says, and also the plain way, which ignores the numbers."""

    def __init__(self, servers, topic):
        self._servers, self._topic = list(servers), topic
        self.events, self.records, self.repeats = [], [], 0
        self._offsets, self._last = {}, defaultdict(int)
        self._labels, self._plain = defaultdict(dict), defaultdict(dict)
        self._misfits = {}
        """Moves that start elsewhere than the last has ended. A reset must follow."""

    def kinds(self, labeling="ring"):
        return [each["kind"] for each in self.events if each["labeling"] == labeling]

    def labels(self, labeling="ring", level=0):
        labels, plain = (
            {
                k: v
                for at, some in each.items()
                if at[:2] == (labeling, level)
                for k, v in some.items()
            }
            for each in (self._labels, self._plain)
        )
        assert not self._misfits
        assert labels == plain
        return labels

    def catch_up(self, service):
        """Once the service has published all, read to the topic's end."""

        def is_published():
            events = service.status()["events"]
            return not (events["pending"] or events["problem"])

        eventually(is_published, 0.05)
        consumer = KafkaConsumer(bootstrap_servers=self._servers, fetch_max_wait_ms=20)
        with closing(consumer):
            numbers = consumer.partitions_for_topic(self._topic)
            consumer.assign(partitions := [TopicPartition(self._topic, n) for n in numbers])
            ends = consumer.end_offsets(partitions)
            for partition in partitions:
                consumer.seek(partition, self._offsets.setdefault(partition, 0))
            while any(self._offsets[partition] < end for partition, end in ends.items()):
                for partition, records in consumer.poll(200).items():
                    for record in records:
                        self._take(record)
                    self._offsets[partition] = records[-1].offset + 1
        return self

    def _take(self, record):
        event = json.loads(record.value)
        at = event["labeling"], event["level"], record.partition
        self.records.append(record)
        if event["kind"] == "reset":
            self._plain[at] = {}
        elif "node" in event:
            self._plain[at][event["node"]] = event["toId"]
            if event["toId"] is None:
                del self._plain[at][event["node"]]
        if event["number"] <= self._last[at]:
            self.repeats += 1
            return
        self._last[at] = event["number"]
        self.events.append(event)
        if event["kind"] == "reset":
            self._labels[at] = {}
            self._misfits.pop(at, None)
        elif "node" in event:
            try:
                assign(self._labels[at], event)
            except AssertionError:
                self._misfits[at] = event
