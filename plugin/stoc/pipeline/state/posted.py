"""The journal of the changes that came over HTTP, of which there may be no other copy."""

import json
from collections.abc import Callable, Iterator
from datetime import datetime

from stoc_core.errors import InputError
from stoc_core.graph.change_table import ChangeTable
from stoc_core.graph.where.periods import moment_at
from stoc_streaming.checkpoint.journal import Journal
from stoc_streaming.decoder import Decoder
from stoc_streaming.topics import Offsets

Posted = tuple[ChangeTable, Offsets, datetime | None]
"""Changes, how far the topics had been applied when they came, and their `as_of`."""


def record_of(body: bytes, after: Offsets, as_of: datetime | None) -> bytes:
    offsets = [[*part, at] for part, at in after.items()]
    head = {"offsets": offsets, "as_of": as_of.timestamp()} if as_of else offsets
    return b"%s\n%s" % (json.dumps(head).encode(), body)


def _read_head(line: bytes) -> tuple[Offsets, datetime | None]:
    offsets, as_of = json.loads(line), None
    if isinstance(offsets, dict):
        offsets, as_of = offsets["offsets"], moment_at(offsets["as_of"])
    return {(topic, part): at for topic, part, at in offsets}, as_of


def read_posted(
    journal: Journal, first_segment: int, decoder: Decoder, warn: Callable[[str], None]
) -> Iterator[Posted]:
    """The requests from number `journal.count` on. That ends up behind the last of them."""
    for number, record in journal.read(first_segment):
        if (lost := number - journal.count) > 0:
            warn(f"{journal.folder} is damaged, and has lost the changes of {lost:,} of the posts.")
        journal.count = number + 1
        head, _, body = record.partition(b"\n")
        try:
            changes = decoder.decode(body)
        except InputError as error:  # under another weight property, say
            warn(f"Skipped post {number:,} in {journal.folder}, which is no longer valid: {error}")
        else:
            yield changes, *_read_head(head)
    for path in journal.torn:
        warn(f"{path} ends within a post, which is skipped. A crash does this before the answer.")
