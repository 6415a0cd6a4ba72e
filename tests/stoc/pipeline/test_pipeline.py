"""The order of a commit, as a sink sees it."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from stoc.sinks.contract import Sink
from stoc_core.errors import ServerError
from stoc_core.saving.codec import from_json
from stoc_core.saving.records import LabelStep
from stoc_streaming.checkpoint.folder import StateFolder
from tests.stoc.operation.helpers import assert_refused, new_nodes
from tests.stoc.service.harness import PATIENCE, eventually, running_service
from tests.stoc.service.planted import write_planted


class KeySink(Sink):
    """Takes the keys of relabelled nodes, one at each step."""

    def __init__(self, engine, folder):
        self._engine, self._folder = engine, folder
        self.keys, self.on_disk, self.written = [], [], 0
        self.fault, self.is_slow = None, False

    @property
    def pending(self):
        return len(self.keys) - self.written

    def note(self, relabelled, update=None):
        self.keys += self._engine.graph.keys.texts(relabelled["community"])
        steps = [from_json(record.body, LabelStep) for record in self._folder.labels.read()]
        recorded = {key for step in steps for key in step.levels["community"].keys}
        self.on_disk.append((len([*self._folder.changes.read()]), recorded))

    def step(self):
        if self.fault and self.pending:
            raise ServerError(self.fault)
        self.written += bool(self.pending) and not self.is_slow

    def bookmark(self):
        due = len(self.keys)
        return lambda: self.written >= due

    def unconfirmed(self):
        return []


@contextmanager
def service_with_sink(folder):
    labelings = {"community": {"method": "components", "min_size": 1}}
    config = {"state_dir": folder / "state", "files": write_planted(folder, 2)}
    with running_service(config | {"labelings": labelings}) as service:
        sink = KeySink(service.engine, StateFolder(config["state_dir"]))
        service.pipeline.sinks.append(sink)
        yield service, sink


def test_a_sink_hears_only_of_what_is_on_the_disk(tmp_path):
    with service_with_sink(tmp_path) as (service, sink):
        service.post("changes", new_nodes(2))
        assert sink.on_disk == [(1, {"new 0", "new 1"})]


def test_a_post_is_answered_only_once_its_labels_are_written(tmp_path):
    with service_with_sink(tmp_path) as (service, sink):
        sink.is_slow = True
        post = service.http.post("/v1/changes", json=new_nodes(3), params={"timeout": 0.2})
        assert_refused(post, 504, "The work goes on")
        eventually(lambda: service.status()["pendingWrites"] == 3)
        sink.is_slow = False
        service.post("changes", new_nodes(2, "later"))
        assert sink.written == 5


def test_a_failed_write_shows_and_is_tried_again(tmp_path):
    with service_with_sink(tmp_path) as (service, sink), ThreadPoolExecutor(1) as client:
        sink.fault = "The sink is away."
        post = client.submit(service.post, "changes", new_nodes(1))
        eventually(lambda: service.status()["problem"] == sink.fault)
        assert not post.done()
        sink.fault = None
        post.result(PATIENCE)
        assert (sink.written, service.status()["ready"]) == (1, True)
