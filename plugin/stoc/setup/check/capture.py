"""Whether the plugin captures all that the configuration uses."""

from stoc.config import Config
from stoc.config.capture import PREFIX
from stoc.setup.check.findings import Finding, failed, ok, skipped, warning
from stoc.setup.plugin import Plugin
from stoc.sources.feeds.plugin import caption_gap, cure_of_filters, filter_gaps
from stoc_cypher.database import Database
from stoc_cypher.inspection.server import CaptureReport

NO_CAPTURE = "Needs the plugin's capture."


def check_capture(config: Config, plugin: Plugin) -> Finding:
    assert config.neo4j is not None
    if plugin.refusal:
        return failed(plugin.refusal)
    if plugin.report is None:
        return skipped("Needs the plugin's procedures.")
    if plugin.report.capturing:
        return ok(f"On, for the database {config.neo4j.database!r}.")
    if plugin.report.problem:
        return failed(plugin.report.problem)
    return warning(
        f"Off. Unless changes come another way, remove {PREFIX}capture.enabled=false, or install "
        "this version of the plugin, and restart Neo4j."
    )


def check_filters(config: Config, report: CaptureReport | None, database: Database) -> Finding:
    """A gap is a failure if the database has something in it, and else a warning."""
    if report is None or not report.capturing:
        return skipped(NO_CAPTURE)
    gaps = dict(filter_gaps(config, report, database))
    if not gaps and (captions := caption_gap(config, report, database)):
        return warning(captions)
    if not gaps:
        return ok("They let through all that the configuration uses.")
    text = f"{'; '.join(gaps)}. The service would miss such changes. {cure_of_filters(config)}"
    return failed(text) if any(gaps.values()) else warning(text)
