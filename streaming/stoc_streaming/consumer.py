"""Changes from Kafka, with word of any that were lost."""

import time
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from itertools import chain
from typing import Any, NamedTuple

from kafka import KafkaConsumer, errors

from stoc_core.errors import ServerError
from stoc_core.storage.arrays import NONE
from stoc_streaming.backlog import Backlog, Fetched, Rejected
from stoc_streaming.clients import PASSING_FAULTS, TIMEOUT, explain, open_client
from stoc_streaming.decoder import Decoder
from stoc_streaming.settings import KafkaSettings
from stoc_streaming.topics import Offsets, Survey, Topics

__all__ = ["ChangeConsumer", "Fetched", "Rejected"]

_CHECK_SECONDS = 1.0
"""How often to ask about the topics. A fetch does not tell of new partitions or a new topic."""
_SLICE_SECONDS = 0.05
"""How long to wait for records before looking at anything else. A record ends the wait at once."""


_FETCH_BYTES = 4 * 2**20
"""From one partition at once. Each fetch of a backlog costs a wait of some milliseconds."""


class _Opened(NamedTuple):
    client: Any
    start: Survey


class ChangeConsumer:
    """Reads all partitions of the topics, in no consumer group. For use by one thread.

    It starts at their end, or at their earliest records if `from_start`. Whatever else needs a
    server's answer runs on other threads, so that an outage never holds up `poll`.
    """

    def __init__(
        self,
        settings: KafkaSettings,
        decoder: Decoder,
        *,
        from_start: bool = False,
        timeout: float = TIMEOUT,
    ) -> None:
        self._settings = settings
        self.decoder = decoder
        self._from_start = from_start
        self._timeout = timeout
        self._problem: str | None = None
        self._workers = ThreadPoolExecutor(3, thread_name_prefix="stoc-kafka")
        self._topics = Topics(settings, timeout)
        try:
            self._adopt(self._open())
        except BaseException:
            self._topics.close()
            raise
        self._checking: Future[Survey] | None = None
        self._opening: Future[_Opened] | None = None
        self._next_open = 0.0
        self._failure: ServerError | None = None

    @property
    def problem(self) -> str | None:
        """Why no changes can be read just now, with the cure."""
        return self._problem or self._backlog.problem

    @property
    def ordered(self) -> bool:
        """Whether all changes share one order."""
        return len(self._positions) == 1

    def poll(self, timeout: float, limit: int) -> Fetched:
        """The changes in up to `limit` records, as soon as there are any or a position moves.

        Raises only a ServerError that waiting will not cure, and then does so at every call.
        """
        if self._failure:
            raise ServerError(*self._failure.args)
        deadline = time.monotonic() + timeout
        while True:
            self.check_topics()
            seconds = min(max(deadline - time.monotonic(), 0), _SLICE_SECONDS)
            batch = self._start_anew(seconds) if self._lost else self._fetch(seconds, limit)
            if batch or time.monotonic() >= deadline:
                return batch or Fetched()

    def positions(self) -> Offsets:
        """The next offset to be returned. NONE from when a gap is noticed until `poll` tells."""
        if self._lost:
            return dict.fromkeys(self._positions | self._ends, NONE)
        return dict(self._positions)

    def place(self) -> Survey:
        """`positions`, with the topics in which they count."""
        return Survey(self._topic_ids, self.positions())

    def seek(self, place: Survey) -> bool:
        """Before the first `poll`, go back to an earlier `place`, unless records are lost since."""
        first = self._topics.survey(self._timeout, earliest=True)
        ends = self.end_offsets()
        if self._lost or not first.topic_ids == place.topic_ids == self._topic_ids:
            return False
        if not all(first.offsets[part] <= place.offsets[part] <= ends[part] for part in ends):
            return False
        for partition in self._positions:  # the client takes only its own type of key
            self._client.seek(partition, place.offsets[partition])
            self._positions[partition] = place.offsets[partition]
        return True

    def skip_to_end(self) -> None:
        """Pass over all that the topics hold now."""
        ends = self.end_offsets()
        if self._lost:  # `poll` starts anew, and tells of it
            return
        self._backlog = Backlog(self.decoder, self._workers)
        for partition in self._positions:
            self._client.seek(partition, ends[partition])
            self._positions[partition] = ends[partition]

    def end_offsets(self) -> Offsets:
        """Where `positions` will be once all that is committed now has been returned.

        Offsets from before a gap cannot be compared with positions after it.
        """
        asked = self._workers.submit(self._topics.survey, self._timeout)
        try:
            survey = asked.result(self._timeout + _SLICE_SECONDS * 4)
        except (TimeoutError, ServerError) as error:
            asked.cancel()
            failure = error if isinstance(error, ServerError) else explain(error, self._settings)
            self._problem = str(failure)
            raise failure from None
        self._notice(survey)
        self._lost |= any(survey.offsets.get(part, 0) < at for part, at in self._positions.items())
        return dict(survey.offsets)

    def lag(self, since: Offsets | None = None) -> int:
        """How many offsets are known to lie ahead of us, or of earlier `positions`."""
        behind = {part: at for part, at in (since or {}).items() if at != NONE}
        return sum(
            max(self._known_end(part) - behind.get(part, at), 0)
            for part, at in self._positions.items()
        )

    def close(self) -> None:
        self._client.close()
        self._workers.shutdown(wait=False, cancel_futures=True)
        self._topics.close()
        if self._opening:
            self._opening.add_done_callback(_close_unwanted)
            self._opening = None

    def _open(self) -> _Opened:
        start = self._topics.survey(self._timeout, earliest=self._from_start)
        client = open_client(
            KafkaConsumer,
            self._settings,
            self._timeout,
            enable_auto_commit=False,
            auto_offset_reset="none",
            isolation_level="read_committed",
            allow_auto_create_topics=False,
            metrics_enabled=False,
            max_partition_fetch_bytes=_FETCH_BYTES,
            # The client sleeps this long if records arrive just as it starts to wait for them.
            retry_backoff_ms=5,
        )
        client.assign(list(start.offsets))
        for partition, offset in start.offsets.items():
            client.seek(partition, offset)
        return _Opened(client, start)

    def _adopt(self, opened: _Opened) -> None:
        self._client = opened.client
        self._topic_ids = opened.start.topic_ids
        self._positions = dict(opened.start.offsets)
        self._ends = dict(opened.start.offsets)
        self._backlog = Backlog(self.decoder, self._workers)
        self._lost: bool = False
        self._next_check = time.monotonic() + _CHECK_SECONDS
        self._problem = None

    def check_topics(self) -> None:
        """Keeps `lag` and `problem` current while `poll` is not called. Never waits."""
        if self._checking and self._checking.done():
            checked, self._checking = self._checking, None
            self._next_check = time.monotonic() + _CHECK_SECONDS
            try:
                self._notice(checked.result())
            except ServerError as error:
                self._problem = str(error)
        elif not self._checking and not self._lost and time.monotonic() >= self._next_check:
            self._checking = self._workers.submit(self._topics.survey, _CHECK_SECONDS)

    def _notice(self, survey: Survey) -> None:
        self._problem = None
        self._ends = survey.offsets
        self._lost |= survey.topic_ids != self._topic_ids

    def _start_anew(self, seconds: float) -> Fetched | None:
        """Takes a new client, since the old one may hold records and epochs of a deleted topic."""
        if not self._opening and time.monotonic() < self._next_open:
            time.sleep(seconds)
            return None
        self._opening = self._opening or self._workers.submit(self._open)
        if not wait([self._opening], seconds).done:
            return None
        opening, self._opening = self._opening, None
        try:
            opened = opening.result()
        except ServerError as error:
            self._problem = str(error)
            self._next_open = time.monotonic() + _CHECK_SECONDS
            return None
        self._client.close()
        self._adopt(opened)
        self._checking = None
        return Fetched(gap=True)

    def _fetch(self, seconds: float, limit: int) -> Fetched | None:
        if self._backlog:
            self._backlog.wait(seconds)
        elif not self._fill_backlog(seconds, limit):
            return None
        batch = self._backlog.decode()
        before, self._positions = self._positions, self._positions | self._backlog.positions()
        return None if self._backlog and self._positions == before else batch

    def _fill_backlog(self, seconds: float, limit: int) -> bool:
        try:
            fetched = self._take(seconds, limit)
            moved = self._moved_positions()
        except (errors.OffsetOutOfRangeError, errors.LogTruncationError):
            self._lost = True
            return False
        except PASSING_FAULTS:
            time.sleep(seconds)
            return False
        except errors.KafkaError as error:
            # After a batch that it cannot unpack, the client would spin for ever.
            self._failure = _explain_fetch(error, self._settings)
            self._problem = str(self._failure)
            raise self._failure from None
        self._backlog.fill(fetched, moved)
        return bool(fetched or moved)

    def _take(self, seconds: float, limit: int) -> list[Any]:
        """If more records wait, the next fetch is under way while these are decoded."""
        fetched = self._client.poll(seconds * 1000, limit)
        records = list(chain.from_iterable(fetched.values()))
        is_behind = any(own[-1].offset + 1 < self._known_end(part) for part, own in fetched.items())
        if is_behind and len(records) < limit:
            with suppress(*PASSING_FAULTS):  # a poll that has waited sends no further fetch
                records += chain.from_iterable(self._client.poll(0, limit - len(records)).values())
        return records

    def _moved_positions(self) -> Offsets:
        """Only the client knows of the transaction markers and aborted records that it passed."""
        return {
            partition: now
            for partition, before in self._positions.items()
            if self._known_end(partition) > before
            and (now := self._client.position(partition, timeout_ms=0) or 0) > before
        }

    def _known_end(self, partition: tuple[str, int]) -> int:
        return max(self._client.highwater(partition) or 0, self._ends.get(partition, 0))


def _close_unwanted(opening: Future[_Opened]) -> None:
    if not opening.cancelled() and not opening.exception():
        opening.result().client.close()


def _explain_fetch(error: Exception, settings: KafkaSettings) -> ServerError:
    if not isinstance(error, errors.UnsupportedCodecError):
        return explain(error, settings)
    codec = next((name for name in ("lz4", "snappy", "zstd") if name in str(error)), None)
    cure = f"Run: pip install 'kafka-python[{codec}]'" if codec else "Send them with gzip."
    return ServerError(
        f"Records in {', '.join(settings.topics)} are compressed with "
        f"{codec or 'an unknown codec'}, which is not installed. {cure}"
    )
