"""Whether the plugin sends all that a configuration uses, and how far its changes have come."""

from collections.abc import Callable, Collection, Iterator

from stoc.config import Config
from stoc.config.capture import PREFIX, needs_of
from stoc.ingest.numbering import Numbering
from stoc_core.errors import InputError, ServerError, UnreachableError
from stoc_core.graph.selection import Selection
from stoc_core.saving.codec import to_tree
from stoc_core.saving.records import PluginPosition
from stoc_cypher.capture import Position, read_position
from stoc_cypher.database import Database
from stoc_cypher.inspection import contents
from stoc_cypher.inspection.captions import find_shown
from stoc_cypher.inspection.server import CaptureReport

_INSTALL = "Run stoc plugin install --config, and restart Neo4j."
_WIDEN = (
    "Widen that setting, or lift it as in `stoc plugin install --set capture.labels=`, and "
    "restart Neo4j."
)


class PluginNumbering(Numbering):
    """Of the plugin in this database, if it has one that sends changes to Kafka."""

    def __init__(self, config: Config, database: Database, warn: Callable[[str], None]) -> None:
        super().__init__(database.settings.database, self._position)
        self._config, self._neo4j, self._warn = config, database, warn

    def resume(self, saved: PluginPosition) -> bool:
        """Go back there, unless the plugin has begun anew since."""
        now = self.start_over()
        if is_back := self.go_back(to_tree(saved)):
            self.check(now)
        return is_back

    def check(self, position: Position | None) -> None:
        if not position:
            return
        if self._config.kafka and position.topic not in self._config.kafka.topics:
            raise InputError(
                f"The plugin sends to the topic {position.topic!r}, which is not among the topics "
                f"under [kafka]. {_INSTALL}"
            )
        _check_filters(self._config, position, self._neo4j, self._warn)

    def _position(self) -> Position | None:
        position = read_position(self._neo4j)
        return position if position and position.sends_to_kafka else None


def checked_stream(config: Config, database: Database, warn: Callable[[str], None]) -> str | None:
    """The plugin's stream, once its filters are found to let through what we use."""
    if position := read_position(database):
        _check_filters(config, position, database, warn)
    return position.stream if position else None


def cure_of_filters(config: Config) -> str:
    """Only for Kafka do the filters follow from the configuration."""
    return _INSTALL if config.kafka else _WIDEN


def _check_filters(
    config: Config, position: Position, database: Database, warn: Callable[[str], None]
) -> None:
    """A capture that leaves out what we use would give wrong labels, and no sign of it."""
    for gap, matters in filter_gaps(config, position, database):
        if matters:
            raise InputError(f"{gap}. {cure_of_filters(config)}")
        warn(f"{gap}. {cure_of_filters(config)}")
    if warning := caption_gap(config, position, database):
        warn(warning)


def captured_properties(database: Database, selection: Selection) -> Collection[str]:
    """Empty unless the plugin limits them, and captions may be among those that it leaves out."""
    if selection.attributes is None:
        return ()
    try:
        position = read_position(database)
    except UnreachableError:
        raise
    except ServerError:  # this user may not ask
        return ()
    return position.properties if position and position.capturing else ()


def caption_gap(config: Config, report: CaptureReport | Position, database: Database) -> str | None:
    """A warning if the capture leaves out captions or codes. No label depends on those."""
    if not report.properties:
        return None
    shown = {*config.graph.shown_properties, *find_shown(database, config.graph)}
    if not (left_out := shown.difference(report.properties)):
        return None
    return (
        f"{PREFIX}capture.properties leaves out {_listed(left_out)}, by which nodes are shown and "
        "searched. Communities do not depend on that, but a renamed node keeps its old caption and "
        f"a new one shows its key, until Neo4j is read again. {cure_of_filters(config)}"
    )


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
