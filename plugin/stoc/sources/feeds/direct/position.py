"""Whether a page of the ring follows on from a position, and where it leads."""

from stoc_core.saving.records import RingPosition
from stoc_cypher.capture import RingPage


def loss_before(page: RingPage, at: RingPosition) -> str | None:
    """Why changes may be missing between the position and the page, if they may."""
    if page.stream == at.stream:
        missing = page.first - at.next
    elif page.origin is None:
        return "the cluster has another leader, or its leader was restarted"
    elif page.origin != at.transaction:
        return "Neo4j was restarted, and had commits of which the service never heard"
    else:
        missing = page.first
    if missing <= 0 and (page.stream != at.stream or page.end >= at.next):
        return None
    if page.origin is None:
        return "the plugin no longer holds some changes, or another member has led meanwhile"
    return (
        "the plugin no longer holds some changes. If that happens often, raise "
        "dbms.stoc.capture.buffer_size"
    )


def behind(page: RingPage, at: RingPosition | None = None) -> RingPosition:
    """The position after a page that follows on from `at`."""
    earlier = at.transaction if at and page.end == page.first else None
    return RingPosition(page.stream, page.end, page.transaction or earlier)
