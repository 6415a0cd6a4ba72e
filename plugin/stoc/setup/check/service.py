"""Whether the service answers, from here and from Neo4j."""

import json
from contextlib import suppress
from urllib.parse import urlsplit

from stoc.config import HttpSettings
from stoc.config.capture import PREFIX
from stoc.setup.check.findings import Finding, failed, ok, skipped, warning
from stoc.setup.service_client import ANSWER_SECONDS, NO_ANSWER, ask
from stoc_core.errors import ServerError
from stoc_cypher.database import Database
from stoc_cypher.inspection.server import CaptureReport, call_service

_NOT_RUNNING = "The service is not running"


def check_service(http: HttpSettings) -> Finding:
    """A stopped service is only a warning, since a check usually comes before the first start."""
    if http.port == 0:
        return skipped("With port 0 under [http], its address is not known.")
    where = f"{http.local_host}, port {http.port}"
    try:
        code, body = ask(http, "GET", "/v1/status", ANSWER_SECONDS)
    except ConnectionRefusedError:
        return warning(f"{_NOT_RUNNING} on {where}. Start it with `stoc serve`.")
    except NO_ANSWER as error:
        return failed(f"No HTTP answer from {where}: {error}. Check host and port under [http].")
    if code == 401:
        return failed(
            f"The service on {where} refuses the token. "
            "Set STOC_TOKEN, or token under [http], to the one that it was started with."
        )
    with suppress(ValueError, KeyError, TypeError):
        status = json.loads(body)
        if not status["ready"]:
            return warning(f"It answers, but is not ready. {status['problem']}")
        return ok(f"Ready on {where}, with {status['nodeCount']:,} nodes.")
    return failed(
        f"What answers on {where} is not the service (HTTP {code}). "
        "Stop it, or change port under [http]."
    )


def check_way_from_neo4j(
    http: HttpSettings, service: Finding, report: CaptureReport | None, database: Database
) -> Finding:
    if report is None:
        return skipped("Needs the plugin's procedures.")
    try:
        call_service(database, ANSWER_SECONDS)
    except ServerError as error:
        if not service.text.startswith(_NOT_RUNNING):
            return failed(str(error).removeprefix(report.problem or "").strip())
        if _port_of(report.service_url) == http.port:
            return skipped(f"Needs the service. The plugin will call {report.service_url}.")
        return warning(
            f"The plugin calls {report.service_url}, and the service will use port {http.port}. "
            f"Unless one leads to the other, change {PREFIX}service.url."
        )
    return ok(f"The plugin reaches {report.service_url}, and is let in.")


def _port_of(url: str) -> int | None:
    try:
        return urlsplit(url).port
    except ValueError:
        return None
