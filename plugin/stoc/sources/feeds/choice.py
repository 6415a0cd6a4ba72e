"""Which feed announces the changes of a configuration's graph."""

from contextlib import ExitStack, closing
from functools import partial

from stoc.config import Config
from stoc.operation.health import Health
from stoc.operation.metrics import Metrics
from stoc.sources.feeds.availability import why_no_direct_feed
from stoc.sources.feeds.contract import Feed
from stoc.sources.feeds.direct.feed import DirectFeed
from stoc.sources.feeds.direct.journal import PageJournal
from stoc.sources.feeds.kafka import KafkaFeed
from stoc.sources.feeds.plugin import PluginNumbering, checked_stream
from stoc.sources.feeds.rejections import Rejections
from stoc_core.errors import InputError
from stoc_cypher.capture import Ring
from stoc_cypher.database import Database
from stoc_streaming.checkpoint.folder import StateFolder
from stoc_streaming.consumer import ChangeConsumer
from stoc_streaming.dead_letters import DeadLetters
from stoc_streaming.decoder import Decoder
from stoc_streaming.settings import KafkaSettings


def open_feed(
    config: Config,
    database: Database | None,
    folder: StateFolder,
    decoder: Decoder,
    health: Health,
    metrics: Metrics,
    cleanup: ExitStack,
    earlier: Feed | None = None,
) -> Feed | None:
    """None if nothing announces them. Call it before the read, so that no commit is missed.

    `earlier` is the one that a reload replaces.
    """
    keep, counter = cleanup.enter_context, metrics.dead_letters

    def open_letters(settings: KafkaSettings) -> DeadLetters:
        letters = DeadLetters(settings, config.state_dir, lambda where: counter.labels(where).inc())
        return keep(closing(letters))

    if settings := config.kafka:
        consumer = keep(closing(ChangeConsumer(settings, decoder, from_start=not database)))
        numbering = PluginNumbering(config, database, health.warn) if database else None
        return KafkaFeed(consumer, open_letters(settings), numbering, health)
    if not (database and _can_read_directly(config, database, health, earlier)):
        return None
    feed = DirectFeed(
        Ring(database, config.http.token),
        partial(checked_stream, config, database, health.warn),
        decoder,
        PageJournal(folder, health, metrics),
        Rejections(open_letters(KafkaSettings()), health),
        health,
    )
    return keep(closing(feed))


def _can_read_directly(
    config: Config, database: Database, health: Health, earlier: Feed | None
) -> bool:
    """Whoever has installed the plugin expects it to be followed, and is told if it is not."""
    if not (obstacle := why_no_direct_feed(database, config.http.token)):
        return True
    text = f"The service cannot follow the plugin. {obstacle.text}"
    if obstacle.kind == "denied" and isinstance(earlier, DirectFeed):
        raise InputError(text)
    if obstacle.kind != "absent":
        health.warn(text, "no_direct_feed")
    return False
