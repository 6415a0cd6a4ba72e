"""Sends the journals' events to Kafka from a thread of its own, for which nothing waits."""

import threading
import time
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from pathlib import Path

from stoc import answers
from stoc.operation.logs import event, log
from stoc.operation.masking import Mask
from stoc_core.errors import StocError
from stoc_streaming.clients import explain
from stoc_streaming.events.journal import EventJournal, Place
from stoc_streaming.events.messages import messages_of
from stoc_streaming.events.position import Position
from stoc_streaming.events.topic import EventTopic
from stoc_streaming.events.tracker import Tracker
from stoc_streaming.settings import EventSettings

SURVEY_SECONDS = 10.0
"""Between two looks at whether the topic is still the same."""
_AT_ONCE = 2000
_LONGEST_PAUSE = 5.0
_LAST_SENDS_SECONDS = 3.0
_SLICE_SECONDS, _LEASE_PAUSE = 0.02, 0.2


class _ClosedError(Exception):
    pass


class Publisher:
    """Whenever it cannot be sure what consumers know, it has a reset made, and sends all labels.

    `tenure` changes when another service may have stood in for this one. While it is None, another
    may be at work, and nothing is sent.
    """

    def __init__(
        self,
        settings: EventSettings,
        path: Path,
        trackers: Sequence[Tracker],
        tenure: Callable[[], int | None],
        predecessor: "Publisher | None",
    ) -> None:
        self._settings, self._path, self._tenure = settings, path, tenure
        self._journals = [tracker.journal for tracker in trackers]
        self._position = self._first_position(trackers)
        self.wanted_resets: list[EventJournal] = []
        """The pipeline's thread makes them, and then takes them off this list."""
        self.problem: str | None = None
        self._published = 0
        self._news, self._closed = threading.Event(), threading.Event()
        self._saving = threading.Lock()
        self._save()
        earlier = predecessor._thread if predecessor else None
        self._thread: threading.Thread = threading.Thread(
            target=self._run, args=[earlier], name="stoc-events", daemon=True
        )
        self._thread.start()

    @property
    def pending(self) -> int:
        places = (self._place_in(each) or each.latest_reset() for each in self._journals)
        return sum(len(rows) for place in places for _, rows in place.remaining(with_resets=True))

    def status(self) -> answers.EventStatus:
        return answers.EventStatus(
            topic=self._settings.topic,
            pending=self.pending,
            published=self._published,
            problem=self.problem,
        )

    def wake(self) -> None:
        self._news.set()

    def drain(self) -> None:
        """Wait a little for what is pending. The next start sends the rest."""
        deadline = time.monotonic() + _LAST_SENDS_SECONDS
        while self.pending and not self.problem and time.monotonic() < deadline:
            time.sleep(_SLICE_SECONDS)

    def close(self) -> None:
        """A send under way may go on, but the position is no longer ours to write."""
        with self._saving:
            self._closed.set()
        self.wake()

    def _first_position(self, trackers: Sequence[Tracker]) -> Position:
        """A topic that has not had a journal's events gets its labels, and not its past."""
        topic = self._settings.topic
        position = Position.read(self._path, topic) or Position(topic, _now_millis())
        for tracker in trackers:
            if (name := tracker.journal.name) not in position.acknowledged:
                if not tracker.is_at_reset:
                    tracker.announce_reset()
                number = tracker.journal.latest_reset().number
                position.acknowledged[name] = position.sent[name] = number
        return position

    def _run(self, earlier: threading.Thread | None) -> None:
        if earlier:  # or its last records could overtake our first
            earlier.join()
        pause = 0.1
        while not self._closed.is_set():
            try:
                with closing(EventTopic(self._settings)) as topic:
                    self._follow(topic)
            except _ClosedError:
                return
            except Exception as error:  # whatever it is, the thread must not end
                pause = min(2 * pause, _LONGEST_PAUSE) if self.problem else 0.1
                self._note_failure(error)
                self._closed.wait(pause)

    def _follow(self, topic: EventTopic) -> None:
        """Returns when the topic has to be looked at anew."""
        while (tenure := self._tenure()) is None:
            self._closed.wait(_LEASE_PAUSE)
            self._go_on()
        next_survey = time.monotonic() + SURVEY_SECONDS
        self._examine(topic)
        while self._tenure() == tenure:
            self._news.clear()
            self._go_on()
            has_sent = [self._send_some(topic, journal) for journal in self._journals]
            if self.problem:
                log.info("Events are published again", extra=event("events_going_on"))
                self.problem = None
            if not any(has_sent):
                self._news.wait(max(next_survey - time.monotonic(), 0))
            if time.monotonic() >= next_survey:
                if self._position.has_lost_records(topic.survey()):
                    return
                next_survey = time.monotonic() + SURVEY_SECONDS

    def _examine(self, topic: EventTopic) -> None:
        position, survey = self._position, topic.survey()
        if position.has_lost_records(survey):
            self._reset(self._journals, "the topic has lost records, or has other partitions")
        elif position.has_other_records(survey) or topic.topics.has_later(survey, position.millis):
            self._reset(self._journals, "another service may have written to the topic")
        position.accept(survey)
        position.millis = max(position.millis, _now_millis())
        self._save()

    def _send_some(self, topic: EventTopic, journal: EventJournal) -> bool:
        position, name = self._position, journal.name
        place = self._place_in(journal) or self._start_anew(journal)
        rows, after = place.read(_AT_ONCE, with_resets=True)
        if after == place:
            return False
        records = topic.records_of(messages_of(journal, rows))
        position.sent[name] = max(position.sent[name], after.number)
        position.most_end += len(records)
        position.millis = max(position.millis, _now_millis())
        self._save()
        position.millis = topic.send(records, position.millis)
        position.acknowledged[name] = after.number
        position.least_end += len(records)
        self._published += len(records)
        self._save()
        return True

    def _place_in(self, journal: EventJournal) -> Place | None:
        """None if the journal lacks events that are still to be sent, or that were."""
        acknowledged, sent = (self._position.acknowledged, self._position.sent)
        first, last = acknowledged[journal.name], sent[journal.name]
        is_known = first == last or journal.after_number(last)
        return journal.after_number(first) if is_known else None

    def _start_anew(self, journal: EventJournal) -> Place:
        position, cause = self._position, "the journal no longer has all that the topic lacks"
        if journal.latest_reset().number < position.sent[journal.name]:
            self._reset([journal], cause)
        else:
            _log_reset(cause)
        place = journal.latest_reset()
        position.acknowledged[journal.name] = position.sent[journal.name] = place.number
        return place

    def _reset(self, journals: Sequence[EventJournal], cause: str) -> None:
        _log_reset(cause)
        self.wanted_resets += journals
        while self.wanted_resets:
            self._closed.wait(_SLICE_SECONDS)
            self._go_on()

    def _go_on(self) -> None:
        if self._closed.is_set():
            raise _ClosedError

    def _save(self) -> None:
        """If the disk refuses, the next start finds records that it does not know of."""
        with self._saving, suppress(OSError):
            self._go_on()
            self._position.write(self._path)

    def _note_failure(self, error: Exception) -> None:
        cause = error if isinstance(error, StocError) else explain(error, self._settings)
        problem = Mask(self._settings)(f"Events wait in the state folder for now. {cause}")
        if problem != self.problem:
            log.error("%s", problem, extra=event("events_held_up"))
        self.problem = problem


def _log_reset(cause: str) -> None:
    log.warning("Publishing all labels again, since %s", cause, extra=event("events_reset"))


def _now_millis() -> int:
    return time.time_ns() // 10**6
