"""Which feed announces the changes of a configuration's graph."""

from collections.abc import Callable
from contextlib import ExitStack, closing
from functools import partial
from typing import Literal, NamedTuple

from stoc.config import Config
from stoc.operation.health import Health
from stoc.operation.metrics import Metrics
from stoc.sources.feeds.availability import Unavailable, why_no_direct_feed
from stoc.sources.feeds.contract import Feed, NoFeed
from stoc.sources.feeds.direct.feed import DirectFeed
from stoc.sources.feeds.direct.journal import PageJournal
from stoc.sources.feeds.kafka import KafkaFeed
from stoc.sources.feeds.plugin import PluginNumbering, checked_stream
from stoc.sources.feeds.refresh import RefreshFeed
from stoc.sources.feeds.rejections import Rejections
from stoc_core.errors import InputError
from stoc_cypher.capture import Ring
from stoc_cypher.database import Database
from stoc_streaming.checkpoint.folder import StateFolder
from stoc_streaming.consumer import ChangeConsumer
from stoc_streaming.dead_letters import DeadLetters
from stoc_streaming.decoder import Decoder
from stoc_streaming.settings import KafkaSettings


class FeedChoice(NamedTuple):
    name: Literal["kafka", "direct", "refresh", "none"]
    obstacle: Unavailable | None = None
    """Why it is not the direct feed, where that would have come first."""


def choose_feed(config: Config, database: Database | None) -> FeedChoice:
    if config.kafka:
        return FeedChoice("kafka")
    if not database:
        return FeedChoice("none")
    if obstacle := why_no_direct_feed(database, config.http.token):
        return FeedChoice("refresh" if database.settings.refresh_seconds else "none", obstacle)
    return FeedChoice("direct")


def open_feed(
    config: Config,
    database: Database | None,
    folder: StateFolder,
    decoder: Decoder,
    health: Health,
    metrics: Metrics,
    cleanup: ExitStack,
    wait: Callable[[float], None],
    earlier: Feed | None = None,
) -> Feed:
    """Call it before the read, so that no commit is missed.

    A feed with nothing to listen to passes its time in `wait`. `earlier` is the one that a reload
    replaces.
    """
    keep, counter = cleanup.enter_context, metrics.dead_letters

    def open_letters(settings: KafkaSettings) -> DeadLetters:
        letters = DeadLetters(settings, config.state_dir, lambda where: counter.labels(where).inc())
        return keep(closing(letters))

    if settings := config.kafka:
        consumer = keep(closing(ChangeConsumer(settings, decoder, from_start=not database)))
        numbering = PluginNumbering(config, database, health.warn) if database else None
        return KafkaFeed(consumer, open_letters(settings), numbering, health)
    if not database:
        return NoFeed(wait)
    if obstacle := choose_feed(config, database).obstacle:
        _report(obstacle, health, earlier)
        return RefreshFeed(database.settings.refresh_seconds, wait)
    feed = DirectFeed(
        Ring(database, config.http.token),
        partial(checked_stream, config, database, health.warn),
        decoder,
        PageJournal(folder, health, metrics),
        Rejections(open_letters(KafkaSettings()), health),
        health,
    )
    return keep(closing(feed))


def _report(obstacle: Unavailable, health: Health, earlier: Feed | None) -> None:
    """Whoever has installed the plugin expects it to be followed, and is told if it is not."""
    text = f"The service cannot follow the plugin. {obstacle.text}"
    if obstacle.kind == "denied" and isinstance(earlier, DirectFeed):
        raise InputError(text)
    if obstacle.kind != "absent":
        health.warn(text, "no_direct_feed")
