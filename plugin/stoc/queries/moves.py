"""Who has moved, from the journal of one level. Changes never wait for the reading of it."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from stoc.answers.moves import Move, Moves
from stoc.queries.facts import check_counts
from stoc.queries.naming import BY_ELEMENT
from stoc_core.graph.keys import encode_keys
from stoc_core.runtime.threads import blocks_of
from stoc_core.storage.arrays import NONE
from stoc_core.storage.runs import strings_of_runs
from stoc_streaming.events.journal import Place
from stoc_streaming.events.messages import id_or_none, time_text
from stoc_streaming.events.segment import LABEL, MOVE, Segment
from stoc_streaming.events.tables import Rows
from stoc_streaming.events.tracker import Tracker

_AT_ONCE = 5000


class MoveQueries:
    """Any thread may ask."""

    def __init__(self, tracker: Tracker) -> None:
        self._engine, self.journal, self.output = tracker.engine, tracker.journal, tracker.output

    def moves(self, since: int | str | None, limit: int | None, node: str | None = None) -> Moves:
        """The first after `since`, or else the latest. Only those of the `node`, if given."""
        check_counts(limit=limit)
        if since is None:
            end = self.journal.end()
            return self._answer(self._latest(end, limit, node), end, complete=True)
        if not (found := self.place_after(since)):
            cursor = str(since)
            return Moves(cursor=cursor, version=int(since), complete=True, more=False, moves=[])
        place, complete = found
        moves: list[Move] = []
        for segment, rows in place.remaining():
            for block in _blocks(segment, rows, node):
                moves += self._listed(segment.read(block.start, block.stop))
                if limit is not None and len(moves) > limit:
                    return self._cut_short(moves[:limit], found[0], complete)
            place = Place(segment, rows.stop)
            if not segment.successor:  # or a busy stream would keep us reading
                break
        return self._answer(moves, place.onward(), complete=complete)

    def place_after(self, since: int | str) -> tuple[Place, bool] | None:
        """Where to go on, and whether that leaves nothing out.

        None for a version that queries show already, but which the journal has yet to hear of.
        """
        journal = self.journal
        number, is_cursor = journal.parse(since)
        if not is_cursor and journal.version < number <= self._shown_version():
            return None
        if is_cursor:
            place = journal.after_number(number)
        else:
            place = journal.after_version(number) if number else journal.beginning()
        return (place, True) if place else (journal.latest_reset(), False)

    def key_of(self, element: str) -> str:
        engine = self._engine
        with engine.lock.reading():
            if (node := BY_ELEMENT.slot(engine.graph, element))[0] == NONE:
                raise BY_ELEMENT.unknown(element)
            return engine.graph.keys.texts(node)[0]

    def with_elements(self, answer: Moves) -> Moves:
        """For the plugin. A node that the graph no longer has gets NONE."""
        keys, engine = [move.key for move in answer.moves], self._engine
        listing: dict[str, Any] = BY_ELEMENT.listing(engine.graph, np.empty(0, np.int32))
        for block in blocks_of(len(keys), _AT_ONCE):
            encoded = encode_keys(keys[block])
            with engine.lock.reading():
                nodes = engine.graph.keys.find(encoded)
                elements = np.where(nodes == NONE, NONE, engine.graph.elements[nodes])
            listing["elements"] += elements.tolist()
        return answer.model_copy(update=listing)

    def _shown_version(self) -> int:
        return self._engine.labelings[self.journal.labeling].version

    def _latest(self, end: Place, limit: int | None, node: str | None) -> list[Move]:
        newest_first: list[Move] = []
        for segment in reversed(self.journal.segments):
            if segment.reset.number > end.segment.reset.number:
                continue
            rows = range(segment.first_event, end.row if segment is end.segment else len(segment))
            for block in reversed([*_blocks(segment, rows, node)]):
                if limit is not None and len(newest_first) >= limit:
                    break
                newest_first += self._listed(segment.read(block.start, block.stop))[::-1]
        return newest_first[:limit][::-1]

    def _cut_short(self, moves: list[Move], start: Place, complete: bool) -> Moves:
        place = start
        if moves:
            number, segment = self.journal.parse(moves[-1].cursor)[0], start.segment
            while not (row := segment.row_after(number, segment.number_at)):
                assert segment.successor is not None
                segment = segment.successor
            place = Place(segment, row)
        return self._answer(moves, place, complete=complete, more=True)

    def _answer(
        self, moves: list[Move], place: Place, *, complete: bool, more: bool = False
    ) -> Moves:
        cursor, version = self.journal.cursor(place.number), place.version
        return Moves(cursor=cursor, version=version, complete=complete, more=more, moves=moves)

    def _listed(self, rows: Rows) -> list[Move]:
        fields, keys = rows.take(np.flatnonzero(np.isin(rows.fields["kind"], (MOVE, LABEL))))
        columns = (fields[name].tolist() for name in ("other", "id", "version", "time", "number"))
        cursor = self.journal.cursor
        return [
            Move(key, key, id_or_none(old), id_or_none(new), version, time_text(time), cursor(n))
            for key, old, new, version, time, n in zip(
                strings_of_runs(keys).to_pylist(), *columns, strict=True
            )
        ]


def _blocks(segment: Segment, rows: range, node: str | None) -> Iterator[range]:
    """Those of these rows that have to be read."""
    if node is None:
        return (rows[block] for block in blocks_of(len(rows), _AT_ONCE))
    return (range(row, row + 1) for row in segment.rows_of(encode_keys([node])) if row in rows)
