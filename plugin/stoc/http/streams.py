"""Server-sent events. A stream holds only its cursor: no thread, and no queue that could grow."""

import asyncio
import time
from contextlib import suppress
from typing import NamedTuple

import msgspec
from anyio import CapacityLimiter, to_thread
from starlette.responses import Response
from starlette.types import Message, Receive, Scope, Send

from stoc.operation import limits
from stoc.operation.health import STOPPING
from stoc.queries.moves import MoveQueries
from stoc.service.service import Service
from stoc_core.errors import UnreachableError
from stoc_streaming.events.messages import messages_of

KEEP_ALIVE_SECONDS = 15.0
PATIENCE_SECONDS = 60.0
"""For which a client may take nothing, before its stream is ended."""
_TICK_SECONDS = 0.05
_AT_ONCE = 1000
_MOST_SHARED_PAGES = 32


class Page(NamedTuple):
    text: bytes
    cursor: str
    is_last: bool


class Streams:
    """All of one service. Belongs to the event loop."""

    def __init__(self, service: Service) -> None:
        self.service = service
        self.count = 0
        self.news = asyncio.Event()
        """Is set, and replaced, when there may be something new for a stream."""
        self._watcher: asyncio.Task[None] | None = None
        self._one_thread: CapacityLimiter | None = None
        self._last_pages: dict[tuple[str, str], Page] = {}
        service.metrics.event_streams.set_function(lambda: self.count)

    @property
    def is_stopping(self) -> bool:
        return self.service.instance.health.is_stopping

    def open(self, queries: MoveQueries, since: str | None) -> "EventStream":
        journal = queries.journal
        if self.is_stopping:
            raise UnreachableError(STOPPING)
        if self.count >= limits.MOST_STREAMS:
            raise UnreachableError(f"{self.count:,} streams are open. Close some, or use Kafka.")
        cursor = journal.cursor(journal.end().number) if since is None else since
        journal.parse(cursor)
        return EventStream(self, queries, cursor)

    def watch(self) -> None:
        if not self._watcher or self._watcher.done():
            self._watcher = asyncio.create_task(self._watch(self._state()))

    async def page(self, queries: MoveQueries, cursor: str) -> Page:
        """Streams that are up to date share a page. One thread leaves the others to queries."""
        self._one_thread = self._one_thread or CapacityLimiter(1)
        async with self._one_thread:
            pages, key = self._last_pages, (queries.journal.name, cursor)
            page = pages.get(key) or await to_thread.run_sync(_page, queries, cursor)
        if page.is_last and len(pages) < _MOST_SHARED_PAGES:
            pages[key] = page
        return page

    async def _watch(self, seen: object) -> None:
        """One task looks for all streams, so the pipeline's thread does nothing for them."""
        while self.count:
            await asyncio.sleep(_TICK_SECONDS)
            if (state := self._state()) != seen:
                seen, self._last_pages = state, {}
                self.news.set()
                self.news = asyncio.Event()
        self._last_pages = {}

    def _state(self) -> object:
        events = self.service.instance.events
        return id(events), events and events.last_numbers, self.is_stopping


class EventStream(Response):
    media_type = "text/event-stream"

    def __init__(self, streams: Streams, queries: MoveQueries, cursor: str) -> None:
        self.status_code, self.background = 200, None
        self.init_headers({"Cache-Control": "no-store", "X-Accel-Buffering": "no"})
        self._streams, self._cursor = streams, cursor
        self._output, self._journal_name = queries.output, queries.journal.name
        self._token = streams.service.config.http.token

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        self._streams.count += 1
        self._streams.watch()
        tasks = asyncio.create_task(self._stream(send)), asyncio.create_task(_leaving(receive))
        try:
            for task in (await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED))[0]:
                with suppress(OSError):  # the client has left, or takes nothing
                    task.result()
        finally:
            self._streams.count -= 1
            for task in tasks:
                task.cancel()

    async def _stream(self, send: Send) -> None:
        await send({"type": "http.response.start", "status": 200, "headers": self.raw_headers})
        # With an id from the start, a client that reconnects before any event misses none.
        await self._send(send, f"retry: 1000\nid: {self._cursor}\n\n".encode())
        quiet_until = time.monotonic() + KEEP_ALIVE_SECONDS
        while True:
            news = self._streams.news
            if not (page := await self._next_page()):
                return await self._send(send, b"")
            if page.text or time.monotonic() >= quiet_until:
                await self._send(send, page.text or b": keep-alive\n\n")
                quiet_until = time.monotonic() + KEEP_ALIVE_SECONDS
            self._cursor = page.cursor
            if page.is_last:
                with suppress(TimeoutError):
                    await asyncio.wait_for(news.wait(), quiet_until - time.monotonic())

    async def _next_page(self) -> Page | None:
        """None at a stop, and once a reload has taken the level away or changed the token."""
        service = self._streams.service
        if self._streams.is_stopping or service.config.http.token != self._token:
            return None
        queries = service.instance.move_queries(self._output)
        if not queries or queries.journal.name != self._journal_name:
            return None
        return await self._streams.page(queries, self._cursor)

    async def _send(self, send: Send, text: bytes) -> None:
        """No text ends the stream."""
        message: Message = {"type": "http.response.body", "body": text, "more_body": bool(text)}
        sending = asyncio.ensure_future(send(message))
        deadline = time.monotonic() + PATIENCE_SECONDS
        try:
            while not (await asyncio.wait([sending], timeout=10 * _TICK_SECONDS))[0]:
                if self._streams.is_stopping or time.monotonic() >= deadline:
                    raise TimeoutError
            sending.result()
        finally:
            sending.cancel()


async def _leaving(receive: Receive) -> None:
    while (await receive())["type"] != "http.disconnect":
        pass


def _page(queries: MoveQueries, cursor: str) -> Page:
    if not (found := queries.place_after(cursor)):
        return Page(b"", cursor, is_last=True)
    journal, (rows, after) = queries.journal, found[0].read(_AT_ONCE)
    text = b"".join(
        b"event: %b\nid: %b\ndata: %b\n\n"
        % (
            each["kind"].encode(),
            journal.cursor(each["number"]).encode(),
            msgspec.json.encode(each),
        )
        for each in messages_of(journal, rows)
    )
    return Page(text, journal.cursor(after.number), after.is_end)
