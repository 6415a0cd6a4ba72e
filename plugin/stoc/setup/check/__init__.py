"""`stoc check`: try each link of a configuration, and change nothing."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import TypeVar

from stoc.config import Config, FileSettings
from stoc.setup.check import capture, deployment, graph, installation, kafka, service
from stoc.setup.check.configuration import check_configuration
from stoc.setup.check.events import check_events
from stoc.setup.check.feed import check_feed
from stoc.setup.check.findings import Finding, attempt, failed, ok, skipped
from stoc.setup.check.overwriting import check_overwriting
from stoc.setup.plugin import Plugin, find_plugin
from stoc_core.errors import StocError
from stoc_cypher.inspection.rights import TrialDatabase
from stoc_cypher.inspection.server import is_about_database

Line = tuple[str, Finding]
T = TypeVar("T")

_NO_DATABASE = "Needs the database."


def check_links(config: Config, path: Path | None = None) -> Iterator[Line]:
    """Each link's name and finding, as soon as it is known. `config` was read from `path`."""
    yield from _check_with_files(config, config.files) if config.files else _check_neo4j(config)
    if config.events:
        yield "Events", attempt(partial(check_events, config.events))
    if finding := check_configuration(config, path):
        yield "Configuration", finding


def _check_neo4j(config: Config) -> Iterator[Line]:
    assert config.neo4j is not None
    database = plugin = None
    with ExitStack() as cleanup:
        bolt = ok(f"{config.neo4j.uri} accepts user {config.neo4j.user!r}.")
        try:
            database = cleanup.enter_context(TrialDatabase(config.neo4j))
            plugin = find_plugin(database)
            reached = deployment.check_database(database)
        except StocError as error:
            reached = failed(str(error))
            if is_about_database(error):
                reached = failed(
                    f"Neo4j has no database {config.neo4j.database!r} online. Check "
                    "neo4j.database, and what SHOW DATABASES and debug.log say of it."
                )
            elif not database:
                hint = "" if config.neo4j.password else " NEO4J_PASSWORD is not set."
                bolt, reached = failed(f"{error}{hint}"), skipped("Needs Bolt.")
        yield "Bolt", bolt
        yield "Database", reached
        yield from _check_with_neo4j(config, database, plugin)


def _check_with_files(config: Config, files: FileSettings) -> Iterator[Line]:
    yield "Files", attempt(partial(graph.check_files, config, files))
    yield from kafka.check_kafka(config, None)
    yield "Service", service.check_service(config.http)


def _check_with_neo4j(
    config: Config, database: TrialDatabase | None, plugin: Plugin | None
) -> Iterator[Line]:
    of_database: dict[str, Callable[[TrialDatabase], Finding]] = {
        "Neo4j version": installation.check_release,
        "Selection": partial(graph.check_selection, config),
        "Key": partial(graph.check_key, config),
        "Key index": partial(graph.check_key_index, config),
        "Overwriting": partial(check_overwriting, config),
        "Write rights": partial(graph.check_rights, config),
    }
    yield from _each(of_database, database)
    of_plugin: dict[str, Callable[[Plugin], Finding]] = {
        "Plugin": installation.check_plugin,
        "Allowlist": installation.check_allowlist,
        "Capture": partial(capture.check_capture, config),
    }
    yield from _each(of_plugin, plugin)
    report = plugin.report if plugin else None
    yield from _each({"Filters": partial(capture.check_filters, config, report)}, database)
    yield from _each({"Feed": partial(check_feed, config)}, database)
    if config.kafka and not (report and report.sends_to_kafka):
        yield from _each({"CDC": deployment.check_cdc}, database)
    yield from kafka.check_kafka(config, report)
    yield "Neo4j to Kafka", kafka.check_sending(config, report)
    yield "Service", (answer := service.check_service(config.http))
    way = partial(service.check_way_from_neo4j, config.http, answer, report)
    yield from _each({"Neo4j to service": way}, database)


def _each(checks: Mapping[str, Callable[[T], Finding]], subject: T | None) -> Iterator[Line]:
    for link, check in checks.items():
        yield link, skipped(_NO_DATABASE) if subject is None else attempt(partial(check, subject))
