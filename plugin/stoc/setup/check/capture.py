"""Whether the plugin captures all that the configuration uses."""

from collections.abc import Collection, Iterator

from stoc.config import Config
from stoc.jar.settings import BOOTSTRAP_SERVERS, PREFIX
from stoc.setup.check.findings import Finding, failed, ok, skipped, warning
from stoc.setup.check.installation import INSTALL
from stoc.setup.plugin import Plugin
from stoc_cypher.database import Database
from stoc_cypher.inspection import contents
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
        f"Off, since {BOOTSTRAP_SERVERS} is unset. Unless changes come another way, "
        f"fill in [kafka], run {INSTALL}."
    )


def check_filters(config: Config, report: CaptureReport | None, database: Database) -> Finding:
    """A gap is a failure if the database has something in it, and else a warning."""
    if report is None or not report.capturing:
        return skipped(NO_CAPTURE)
    gaps = dict(_gaps(config, report, database))
    if not gaps:
        return ok("They let through all that the configuration uses.")
    text = f"{'; '.join(gaps)}. The service would miss such changes. Run {INSTALL}."
    return failed(text) if any(gaps.values()) else warning(text)


def _gaps(config: Config, report: CaptureReport, database: Database) -> Iterator[tuple[str, bool]]:
    """What each filter leaves out, and whether the database has any of that."""
    graph = config.graph
    if gap := _gap("labels", report.labels, graph.node_labels, not graph.node_labels):
        yield gap, contents.has_node_without(database, graph, report.labels)

    types = graph.relationship_types
    if gap := _gap("types", report.types, types, not types):
        in_use = filter(graph.takes_edge, contents.types_in_use(database))
        yield gap, bool(set(in_use).difference(report.types))

    named = {*graph.key_properties, graph.weight, *(graph.attributes or ()), *config.labelings}
    for options in config.labelings.values():
        named.update(options.attributes or ())
    if gap := _gap("properties", report.properties, named - {""}, graph.attributes is None):
        known = contents.properties_ever_used(database)
        wanted = {name for name in known if name in named or graph.takes_property(name)}
        yield gap, bool(wanted.difference(report.properties))


def _gap(kind: str, captured: Collection[str], named: Collection[str], takes_all: bool) -> str:
    setting = f"{PREFIX}capture.{kind}"
    if not captured:
        return ""
    if takes_all:
        return f"{setting} has only {_listed(captured)}, but the configuration takes all {kind}"
    left_out = set(named).difference(captured)
    return f"{setting} leaves out {_listed(left_out)}" if left_out else ""


def _listed(names: Collection[str]) -> str:
    return ", ".join(map(repr, sorted(names)))
