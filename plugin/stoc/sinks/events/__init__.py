"""Events out: every move goes into a journal, which queries, streams and Kafka are served from."""

import shutil
import time
from collections.abc import Callable
from pathlib import Path

from stoc.operation import limits
from stoc.sinks.contract import Sink
from stoc.sinks.events.publisher import Publisher
from stoc.sources.contract import Held
from stoc_core.engine.engine import Engine, Relabelled, Update
from stoc_core.saving.records import UnconfirmedWrite
from stoc_streaming.events.journal import NAME_PATTERN, EventJournal, Write
from stoc_streaming.events.tracker import trackers_of
from stoc_streaming.settings import EventSettings

_RETRY_SECONDS = 5.0
"""Between two tries to write what the disk has refused."""


class EventSink(Sink):
    """Its work is done in `note`, so a caller who is answered finds the moves in the journal."""

    written = 0

    def __init__(self, engine: Engine, folder: Path, write: Write) -> None:
        self._folder = folder
        self._journals = [
            EventJournal(name, level, limits.KEPT_EVENTS, folder, write)
            for name, labeling in engine.labelings.items()
            for level in range(len(labeling.levels))
        ]
        for journal in self._journals:
            journal.load()
        for path in set(folder.glob(f"{NAME_PATTERN}/")) - {
            folder / each.name for each in self._journals
        }:
            shutil.rmtree(path, ignore_errors=True)
        self.trackers = trackers_of(engine, self._journals)
        self.publisher: Publisher | None = None
        self._next_save = 0.0

    @property
    def pending(self) -> int:
        return 0

    @property
    def last_numbers(self) -> list[int]:
        return [journal.last_number for journal in self._journals]

    @property
    def warnings(self) -> list[str]:
        return [problem] if self.publisher and (problem := self.publisher.problem) else []

    def publish(
        self,
        settings: EventSettings,
        tenure: Callable[[], int | None],
        predecessor: Publisher | None,
        *,
        after_loss: bool,
    ) -> Publisher:
        if after_loss:
            self._announce_resets()
        path, trackers = self._folder / "published.json", list(self.trackers.values())
        self.publisher = Publisher(settings, path, trackers, tenure, predecessor)
        return self.publisher

    def note(self, relabelled: Relabelled, update: Update | None = None) -> None:
        for output, tracker in self.trackers.items():
            tracker.note(relabelled[output], update)
        if self.publisher:
            self.publisher.wake()

    def step(self) -> None:
        if is_time_to_save := time.monotonic() >= self._next_save:
            self._next_save = time.monotonic() + _RETRY_SECONDS
        wanted = self.publisher.wanted_resets if self.publisher else []
        for tracker in self.trackers.values():
            if is_time_to_save:
                tracker.journal.save()
            if tracker.journal in wanted:
                tracker.announce_reset()
                wanted.remove(tracker.journal)

    def bookmark(self) -> Callable[[], bool]:
        return lambda: True

    def unconfirmed(self) -> list[UnconfirmedWrite]:
        return []

    def successor(self, engine: Engine, held: Held) -> Sink:
        self.trackers = trackers_of(engine, self._journals)
        if self.publisher:
            self._announce_resets()
            self.publisher.wake()
        return self

    def stop(self) -> None:
        for journal in self._journals:
            journal.save()
        if self.publisher:
            self.publisher.drain()

    def _announce_resets(self) -> None:
        for tracker in self.trackers.values():
            if not tracker.is_at_reset:
                tracker.announce_reset()
