"""Whether the plugin's filters let through all that a configuration uses."""

from collections.abc import Collection, Iterator

from stoc.config import Config
from stoc.jar.settings import PREFIX
from stoc_cypher.capture import Position
from stoc_cypher.database import Database
from stoc_cypher.inspection import contents
from stoc_cypher.inspection.server import CaptureReport


def filter_gaps(
    config: Config, report: CaptureReport | Position, database: Database
) -> Iterator[tuple[str, bool]]:
    """What each filter leaves out, and whether the database has any of that."""
    graph = config.graph
    if gap := _gap("labels", report.labels, graph.node_labels, not graph.node_labels):
        yield gap, contents.has_node_without(database, graph, report.labels)

    types = graph.relationship_types
    if gap := _gap("types", report.types, types, not types):
        in_use = filter(graph.takes_edge, contents.types_in_use(database))
        yield gap, bool(set(in_use).difference(report.types))

    named = config.named_properties
    if gap := _gap("properties", report.properties, named, graph.attributes is None):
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
