"""How changes will reach the service, and how old the graph of a running one is."""

from stoc.answers import Status
from stoc.config import Config
from stoc.setup.check.findings import Finding, failed, ok, warning
from stoc.setup.service_client import get
from stoc.sources.feeds.choice import FeedChoice, choose_feed
from stoc_cypher.database import Database


def check_feed(config: Config, database: Database) -> Finding:
    choice = choose_feed(config, database)
    verdict, text = _judged(choice, config, database)
    text = f"{choice.name}: {text}"
    status = get(config.http, "/v1/status", Status)
    if status is None or status.feed_age_seconds is None:
        return Finding(verdict, text)
    age = f"The service's graph is {status.feed_age_seconds:,.1f} s old"
    if status.feed == choice.name or verdict == "failed":
        return Finding(verdict, f"{text} {age}.")
    return warning(f"{text} {age}, and its feed is still {status.feed}. Run `stoc reload`.")


def _judged(choice: FeedChoice, config: Config, database: Database) -> Finding:
    if config.kafka:
        return ok(f"changes come from {', '.join(config.kafka.topics)}.")
    if not (obstacle := choice.obstacle):
        return ok("changes come straight from the plugin.")
    if choice.name == "refresh":
        text = f"the graph is read again every {database.settings.refresh_seconds:g} s."
        return ok(text) if obstacle.kind == "absent" else warning(f"{text} {obstacle.text}")
    text = f"labels will not follow changes. {obstacle.text} Or set neo4j.refresh_seconds."
    return failed(text) if obstacle.kind == "denied" else warning(text)
