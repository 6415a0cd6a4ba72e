"""Whether the plugin's filters let through all that a configuration uses."""

from collections.abc import Collection, Iterator

from stoc.config import Config
from stoc.config.capture import PREFIX, needs_of
from stoc_cypher.capture import Position
from stoc_cypher.database import Database
from stoc_cypher.inspection import contents
from stoc_cypher.inspection.server import CaptureReport


def filter_gaps(
    config: Config, report: CaptureReport | Position, database: Database
) -> Iterator[tuple[str, bool]]:
    """What each filter leaves out, and whether the database has any of that."""
    graph, needs = config.graph, needs_of(config)
    labels = report.labels
    if gap := _gap("labels", labels, graph.node_labels, not graph.node_labels):
        yield gap, contents.has_node_without(database, graph, labels)
    if labels and graph.via and contents.has_via_neighbour_without(database, graph, labels):
        yield f"{PREFIX}capture.labels leaves out nodes that give via attributes their values", True

    if gap := _gap("types", report.types, *needs["types"]):
        in_use = contents.types_in_use(database)
        wanted = {name for name in in_use if graph.takes_edge(name) or name in graph.via_types}
        yield gap, bool(wanted.difference(report.types))

    if gap := _gap("properties", report.properties, *needs["properties"]):
        known, named = contents.properties_ever_used(database), needs["properties"].named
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
