"""What other threads ask of the one that changes the graph."""

from collections.abc import Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field

from stoc.service.feed import Bookmark
from stoc_streaming.events import Message


@dataclass(eq=False)
class Request:
    """Done once its own changes, or else all that was committed when it came, are labelled."""

    changes: Sequence[Message] = ()
    retune: bool = False
    done: Future[None] = field(default_factory=Future)
    abandoned: bool = False
    """The caller has stopped waiting."""
    bookmark: Bookmark | None = None
    write_round: int | None = None
    """Set once the changes are applied: the round of writes that covers them."""
