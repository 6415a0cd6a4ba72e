"""Which feed a new configuration gets, and the addresses that the plugin already knows."""

import math
import os
from contextlib import suppress
from dataclasses import replace
from urllib.parse import urlsplit

from pydantic import SecretStr

from stoc.setup.init.survey import SourceSurvey
from stoc.setup.plugin import Plugin, find_plugin
from stoc.sources.feeds.availability import why_no_direct_feed
from stoc_core.errors import InputError
from stoc_cypher.database import Database
from stoc_streaming.settings import KafkaSettings

_ELEMENTS_A_MINUTE = 3_000_000
"""Of pause between two reads. They then keep Neo4j busy for about a tenth of the time."""


def with_feed(survey: SourceSurvey, database: Database) -> SourceSurvey:
    """Kafka if the plugin sends there, else the plugin itself, and else a schedule."""
    survey = _with_addresses(survey, find_plugin(database), database.settings.database)
    if survey.kafka:
        return survey
    token = os.environ.get("STOC_TOKEN")
    obstacle = why_no_direct_feed(database, SecretStr(token) if token else None)
    if obstacle is None:
        return survey
    if obstacle.kind != "absent":
        survey = replace(survey, warnings=[*survey.warnings, obstacle.text])
    size = survey.node_count + sum(survey.types.values())
    return replace(survey, refresh_seconds=60 * max(math.ceil(size / _ELEMENTS_A_MINUTE), 1))


def _with_addresses(survey: SourceSurvey, plugin: Plugin, database: str) -> SourceSurvey:
    """Take Kafka and the service's port from a plugin that serves this database."""
    if not plugin.report and plugin.setting("database").lower() != database.lower():
        return survey
    kafka, port, notes = None, None, dict(survey.notes)
    if servers := plugin.setting("kafka.bootstrap_servers"):
        table = {"bootstrap_servers": servers, "topics": plugin.setting("kafka.topic")}
        try:
            kafka = KafkaSettings.parse(table, "The plugin's settings do not fit")
            notes["kafka"] = "As the plugin has them. Add TLS or SASL here if Kafka asks for them."
        except InputError as error:
            notes["kafka"] = str(error)
    with suppress(ValueError):  # `stoc check` tells of an address that is not one
        url = urlsplit(plugin.setting("service.url"))
        port = url.port
        notes["http"] = f"The plugin looks for the service at {url.netloc.rpartition('@')[2]}."
    return replace(survey, kafka=kafka, http_port=port, notes=notes)
