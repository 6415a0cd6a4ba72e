"""The plugin's settings, as they follow from the service's configuration."""

import re
from collections.abc import Iterable, Mapping

from stoc.config import Config, HttpSettings
from stoc.config.capture import PREFIX, needs_of, shown_by
from stoc_core.errors import InputError
from stoc_core.runtime.settings import did_you_mean

BOOTSTRAP_SERVERS = f"{PREFIX}kafka.bootstrap_servers"
KAFKA_CONFIG_FILE = f"{PREFIX}kafka.config_file"
FILTERS = tuple(f"{PREFIX}capture.{kind}" for kind in ("labels", "types", "properties"))
NAMES = (
    "service.url",
    "service.token",
    "database",
    "kafka.bootstrap_servers",
    "kafka.topic",
    "kafka.config_file",
    "capture.enabled",
    "capture.labels",
    "capture.types",
    "capture.properties",
    "capture.buffer_size",
)
"""Those that the jar declares. Neo4j does not start with any other."""


def plugin_settings(config: Config | None, given: Mapping[str, str]) -> dict[str, str]:
    """Values by full name, of which `given` may leave out the prefix. Empty means unset."""
    chosen = {name.removeprefix(PREFIX): value for name, value in given.items()}
    for name in chosen:
        if name not in NAMES:
            raise InputError(f"The plugin has no setting {name!r}. {did_you_mean(name, [*NAMES])}")
    if config:
        chosen = _filters_of(config) | addresses_of(config, chosen)
    return {PREFIX + name: chosen[name] for name in NAMES if name in chosen}


def addresses_of(config: Config, given: Mapping[str, str]) -> dict[str, str]:
    """What the plugin needs to reach the service and Kafka, with `given` over it."""
    if config.neo4j is None:
        raise InputError("The configuration reads files, so it needs no plugin. Give it [neo4j].")
    chosen = {name.removeprefix(PREFIX): value for name, value in given.items()}
    if "service.url" not in chosen:
        chosen["service.url"] = _service_url(config.http)
    kafka, token = config.kafka, config.http.token
    return {
        "service.token": token.get_secret_value() if token else "",
        "database": config.neo4j.database,
        "kafka.bootstrap_servers": ",".join(kafka.bootstrap_servers) if kafka else "",
        "kafka.topic": kafka.topics[0] if kafka else "",
    } | chosen


def _filters_of(config: Config) -> dict[str, str]:
    """Others may read a topic, so it gets only what is used. The ring is for administrators."""
    needs = needs_of(config) if config.kafka else {}
    if need := needs.get("properties"):
        needs["properties"] = need._replace(named=sorted({*need.named, *shown_by(config)}))
    return {
        f"capture.{kind}": "" if takes_all else _listed(named)
        for kind, (named, takes_all) in needs.items()
    }


def _service_url(http: HttpSettings) -> str:
    if http.port == 0:
        raise InputError("Neo4j cannot find a service on port 0. Set a fixed port under [http].")
    host = http.local_host
    return f"http://{f'[{host}]' if ':' in host else host}:{http.port}"


def _listed(names: Iterable[str]) -> str:
    """With commas between, and odd names in backticks, as in Cypher."""
    return ",".join(
        name if re.fullmatch(r"\w+", name) else f"`{name.replace('`', '``')}`" for name in names
    )
