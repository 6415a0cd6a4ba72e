"""Writes down what happens between checkpoints: posts, names, new ids, and the labels shown."""

from collections.abc import Callable, Sequence
from datetime import datetime

from stoc.operation.health import Health
from stoc.operation.metrics import Metrics
from stoc.pipeline.state.posted import record_of
from stoc_core.engine.engine import Engine, Relabelled, Update
from stoc_core.errors import UnreachableError
from stoc_core.saving.codec import to_json
from stoc_core.saving.published import Published, save_step
from stoc_core.saving.records import LabelStep, Renaming
from stoc_core.saving.tunings import save_tunings
from stoc_streaming.checkpoint.folder import StateFolder
from stoc_streaming.topics import Offsets

IDS_AHEAD = 10_000
"""So many ids are reserved with one write to the disk. A crash leaves the rest of them unused."""

_CONSEQUENCES = {
    "changes": "Posted changes are refused",
    "names": "Names are refused",
    "labels": "A crash could lose the history since the last checkpoint",
    "events": "Events are kept in memory, and a restart could make cursors expire",
    "ids": "After a crash, ids could be given out again",
}


class Recorder:
    """Belongs to the thread that changes the engine. A bad disk refuses only posts and names."""

    def __init__(self, folder: StateFolder, health: Health, metrics: Metrics) -> None:
        self._folder, self._health, self._metrics = folder, health, metrics
        self._engine: Engine
        self._is_following = False
        self._versions: dict[str, int] = {}
        self._as_of: float | None = None
        self._failing: set[str] = set()

    def follow(self, engine: Engine, before: Published | None) -> None:
        """Call before anyone sees this engine, with what was shown until now."""
        self._engine, engine.reserve_ids = engine, self._reserve_ids
        self._is_following = True
        self._as_of = engine.graph.moment if engine.graph.as_of else None
        self._reserve_ids(self._next_ids())
        self._note(before.step_to(engine) if before else LabelStep({}, []))

    def replace(self, engine: Engine) -> None:
        """Follow this one from now on, unless the start is still catching up."""
        if self._is_following:
            self.follow(engine, Published.of(self._engine))

    def note_posted(self, bodies: Sequence[bytes], after: Offsets, as_of: datetime | None) -> None:
        """Returns once they are on the disk."""
        records = [record_of(body, after, as_of) for body in bodies]
        journal = self._folder.changes
        if records and (fault := self._write("changes", lambda: journal.append(records))):
            raise UnreachableError(f"{fault} Mend that, and send them again.")

    def note_renaming(self, renaming: Renaming) -> None:
        """Returns once it is on the disk."""
        if fault := self._write("names", lambda: self._folder.names.append([to_json(renaming)])):
            raise UnreachableError(f"{fault} Mend that, and give the name again.")

    def note_update(self, update: Update) -> None:
        self._note(save_step(self._engine, update.relabelled, update.departed_keys, self._versions))

    def note_run(self, relabelled: Relabelled, *, is_tuned: bool) -> None:
        step = save_step(self._engine, relabelled, (), self._versions)
        step.is_run, step.labelings = True, save_tunings(self._engine) if is_tuned else None
        self._note(step)

    def write_events(self, write: Callable[[], None]) -> None:
        self._write("events", write)

    def release_ids(self) -> None:
        """At a clean stop, so that the next start leaves no gap."""
        self._write("ids", lambda: self._folder.ceilings.write(self._next_ids()))

    def _next_ids(self) -> dict[str, int]:
        return {name: level.next_id for name, level in self._engine.outputs.items()}

    def _reserve_ids(self, next_ids: dict[str, int]) -> None:
        ceilings = self._folder.ceilings
        if any(next_id > ceilings.by_output.get(name, -1) for name, next_id in next_ids.items()):
            raised = {name: next_id + IDS_AHEAD for name, next_id in next_ids.items()}
            self._write("ids", lambda: ceilings.write(raised))

    def _note(self, step: LabelStep) -> None:
        outputs, journal = self._engine.outputs, self._folder.labels
        self._versions = {name: level.history.version for name, level in outputs.items()}
        if as_of := self._engine.graph.as_of:
            step.as_of = as_of.timestamp()
        is_news = step.levels or step.gone or step.is_run or step.as_of != self._as_of
        self._as_of = step.as_of
        if is_news and self._write("labels", lambda: journal.append([to_json(step)])):
            journal.count += 1  # the gap tells a reader that later steps do not follow on
            self._note_gap(journal.segment)

    def _note_gap(self, segment: int) -> None:
        """Beside the ceilings, since those need no room."""
        ceilings = self._folder.ceilings
        if ceilings.gap != segment:
            ceilings.gap = segment
            self._write("ids", lambda: ceilings.write({}))

    def _write(self, file: str, write: Callable[[], None]) -> str | None:
        """What went wrong, if anything. It is a warning once, and again after it was mended."""
        try:
            self._folder.lock()
            write()
        except OSError as error:
            fault = f"{_CONSEQUENCES[file]}. Cannot write to {self._folder.path}: {error.strerror}."
            self._metrics.state_write_failures.labels(file).inc()
            if file not in self._failing:
                self._failing.add(file)
                self._health.warn(fault, "state_write_failed", file=file)
            return fault
        self._failing.discard(file)
        return None
