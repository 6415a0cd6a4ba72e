"""Which feed announces the changes of a configuration's graph."""

from contextlib import ExitStack, closing

from stoc.config import Config
from stoc.operation.health import Health
from stoc.operation.metrics import Metrics
from stoc.sources.feeds.contract import Feed
from stoc.sources.feeds.kafka import KafkaFeed
from stoc.sources.feeds.plugin import PluginNumbering
from stoc_cypher.database import Database
from stoc_streaming.consumer import ChangeConsumer
from stoc_streaming.dead_letters import DeadLetters
from stoc_streaming.decoder import Decoder


def open_feed(
    config: Config,
    database: Database | None,
    decoder: Decoder,
    health: Health,
    metrics: Metrics,
    cleanup: ExitStack,
) -> Feed | None:
    """None if nothing announces them. Call it before the read, so that no commit is missed."""
    if not (settings := config.kafka):
        return None
    keep, counter = cleanup.enter_context, metrics.dead_letters
    consumer = keep(closing(ChangeConsumer(settings, decoder, from_start=not database)))
    letters = DeadLetters(settings, config.state_dir, lambda where: counter.labels(where).inc())
    numbering = PluginNumbering(config, database, health.warn) if database else None
    return KafkaFeed(consumer, keep(closing(letters)), numbering, health)
