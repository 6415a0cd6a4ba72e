"""Whether the graph is as the configuration says, and can take labels."""

from stoc.config import Config, FileSettings
from stoc.setup.check.findings import Finding, failed, ok, warning
from stoc.sources.files import read_graph_files
from stoc_core.graph.graph import Graph
from stoc_core.graph.part import WHOLE
from stoc_core.graph.selection import Selection
from stoc_core.graph.views.checking import check_part
from stoc_cypher.database import Database
from stoc_cypher.indexes import KeyIndex, index_states
from stoc_cypher.inspection import contents
from stoc_cypher.inspection.rights import TrialDatabase
from stoc_cypher.inspection.schema_edges import missing_links
from stoc_cypher.snapshot.names import check_conditions, check_names, check_part_names


def check_files(config: Config, files: FileSettings) -> Finding:
    tables = read_graph_files(files, config.graph)
    parts = [each for each in config.labelings.values() if each.within(config.graph) != WHOLE]
    graph = None
    if config.graph.where or parts:
        graph = Graph(tables, config.graph)
        for part in parts:
            check_part(graph, part)
    if warnings := (graph or tables).warnings:
        return warning(" ".join(warnings))
    found = f"{len(tables.nodes.keys):,} nodes and {len(tables.edges.sources):,} edges."
    if graph and config.graph.where:
        found += f" The conditions leave {graph.node_count:,} and {graph.edge_count:,}."
    return ok(found)


def check_selection(config: Config, database: Database) -> Finding:
    for options in config.labelings.values():
        if (part := options.within(config.graph)) != WHOLE:
            check_part_names(database, config.graph, part)
    if cautions := [
        *check_names(database, config.graph),
        *check_conditions(database, config.graph),
    ]:
        return warning(f"{' '.join(cautions)} Check the spelling under [graph].")
    if advice := missing_links(database, config.graph):
        return warning(" ".join(advice))
    return ok("The database has every name under [graph].")


def check_key(config: Config, database: Database) -> Finding:
    graph = config.graph
    if not graph.key:
        return ok("Nodes are known by their element ids.")
    constraints = contents.unique_constraints(database)
    keyless = 0
    for names, part in _key_entries(graph):
        labels = part.node_labels or graph.node_labels
        is_unique = (
            len(labels) == 1 and KeyIndex(labels[0], names).as_among(constraints) in constraints
        )
        tally = contents.tally(database, names, graph, part, unique=is_unique)
        name = " with ".join(map(repr, names))
        if tally is None:
            return warning(
                f"Neo4j lacks the memory to compare all values of {name}. "
                "A uniqueness constraint would spare it that."
            )
        if tally.distinct < tally.values:
            return warning(
                f"Several nodes share a value of {name}. Only the one with the lowest element id "
                f"is used, which leaves out {tally.values - tally.distinct:,} now. Choose a unique "
                "property as graph.key, or one for each label, or select fewer labels."
            )
        keyless += tally.nodes - tally.values
    if keyless:
        return warning(
            f"Selected nodes without a key get no community ({keyless:,} now). "
            "Give them one, or change graph.key."
        )
    return ok("Present and unique.")


def _key_entries(graph: Selection) -> list[tuple[tuple[str, ...], Selection]]:
    """Each key's properties, and the nodes that it is for. In a table the first entry wins."""
    labels = tuple(graph.key_table)
    return [
        (names, Selection(node_labels=(label,), exclude_labels=labels[:position]))
        for position, (label, names) in enumerate(graph.key_table.items())
    ] or [(graph.key_names, Selection())]


def check_key_index(config: Config, database: Database) -> Finding:
    states = index_states(database)
    needed = [index.as_among(states) for index in _needed_indexes(config.graph, database)]
    if not needed:
        return ok("None is needed.")
    if broken := [index for index in needed if states.get(index) == "FAILED"]:
        return failed(f"The index on {broken[0]} has failed. Drop it; run: {broken[0].creation()}")
    if missing := [index for index in needed if index not in states]:
        cause = f"There is none on {', '.join(map(str, missing))}"
        statements = "; ".join(index.creation() for index in missing)
        if database.settings.create_indexes:
            cure = "The service creates it when it first needs it, if it may; or run"
            return warning(f"{cause}. {cure}: {statements}")
        return failed(f"{cause}, and neo4j.create_indexes is off. Run: {statements}")
    if filling := [index for index in needed if states[index] != "ONLINE"]:
        return warning(f"The index on {filling[0]} is still being built. The service will wait.")
    return ok(f"Online on {', '.join(map(str, needed))}.")


def _needed_indexes(graph: Selection, database: Database) -> list[KeyIndex]:
    if not graph.key_names:
        return [KeyIndex(*entry) for entry in graph.key_table.items()]
    labels = graph.node_labels or contents.labels_in_use(database)
    return [
        KeyIndex(label, graph.key_names) for label in labels if label not in graph.left_out_labels
    ]


def check_rights(config: Config, database: TrialDatabase) -> Finding:
    caution = database.try_writing(config.graph, config.labelings)
    for shape in filter(None, (options.node_shape for options in config.labelings.values())):
        database.try_community_nodes(shape)
    return warning(caution) if caution else ok("A trial write went through, and was rolled back.")
