"""What the service refuses. Each limit lies far above real use; docs/operation.md lists them."""

MIB = 2**20

LARGEST_BODY = 64 * MIB
MOST_BODY_BYTES = 4 * LARGEST_BODY
"""Of all requests under way."""

MOST_REQUESTS = 1000
"""That wait for the thread that changes the graph."""
MOST_QUEUED_CHANGES = 1_000_000
"""Once this many posted changes wait, no more are taken."""
MOST_MISSED_CHANGES = 500_000
"""Kept for a tuning in the background to catch up on. Further changes wait for its end."""
LARGEST_BULK = 128 * MIB
"""Of the records that are gathered from a deep backlog, to be applied at once."""
LARGEST_FEED_JOURNAL = 256 * MIB
"""Of the direct feed's changes since a checkpoint. More bring the next one forward."""

KEPT_EVENTS = 500_000
"""At least, for each level of a labeling. A cursor from before them may expire."""
MOST_STREAMS = 500
"""Of server-sent events, at once."""

MOST_RUNS = 2
"""At once. Each holds a copy of the graph."""
LARGEST_LIMIT = 1_000_000
"""The rows of one query."""
MOST_STREAMED_NODES = 10_000_000
