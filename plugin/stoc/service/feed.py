"""Where the service stands in the stream of changes."""

from typing import NamedTuple

from stoc.intake.numbering import Numbering
from stoc_cypher.capture import Position
from stoc_streaming.consumer import ChangeConsumer
from stoc_streaming.topics import Offsets


class Bookmark(NamedTuple):
    """A place that lies behind all that was committed, or announced, at some moment."""

    offsets: Offsets
    position: Position | None
    """The plugin's, since its latest changes may not be in the topic yet."""


class Feed(NamedTuple):
    consumer: ChangeConsumer
    numbering: Numbering | None

    def bookmark(self) -> Bookmark:
        position = self.numbering.target() if self.numbering else None
        return Bookmark(self.consumer.end_offsets(), position)

    def has_passed(self, bookmark: Bookmark) -> bool:
        if (
            self.numbering
            and bookmark.position
            and not self.numbering.has_reached(bookmark.position)
        ):
            return False
        reached = self.consumer.positions()
        return all(reached.get(part, -1) >= end for part, end in bookmark.offsets.items())
