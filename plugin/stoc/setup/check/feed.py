"""How changes will reach the service, and how old the graph of a running one is."""

from stoc.answers import Status
from stoc.config import Config
from stoc.setup.check.findings import Finding, failed, ok, warning
from stoc.setup.service_client import get
from stoc.sources.feeds.availability import why_no_direct_feed
from stoc_cypher.database import Database


def check_feed(config: Config, database: Database) -> Finding:
    name, (verdict, text) = _chosen(config, database)
    text = f"{name}: {text}"
    status = get(config.http, "/v1/status", Status)
    if status is None or status.feed_age_seconds is None:
        return Finding(verdict, text)
    age = f"The service's graph is {status.feed_age_seconds:,.1f} s old"
    if status.feed == name or verdict == "failed":
        return Finding(verdict, f"{text} {age}.")
    return warning(f"{text} {age}, and its feed is still {status.feed}. Run `stoc reload`.")


def _chosen(config: Config, database: Database) -> tuple[str, Finding]:
    if config.kafka:
        return "kafka", ok(f"changes come from {', '.join(config.kafka.topics)}.")
    if (obstacle := why_no_direct_feed(database, config.http.token)) is None:
        return "direct", ok("changes come straight from the plugin.")
    if seconds := database.settings.refresh_seconds:
        text = f"the graph is read again every {seconds:g} s."
        is_meant = obstacle.kind == "absent"
        return "refresh", ok(text) if is_meant else warning(f"{text} {obstacle.text}")
    text = f"labels will not follow changes. {obstacle.text} Or set neo4j.refresh_seconds."
    return "none", failed(text) if obstacle.kind == "denied" else warning(text)
