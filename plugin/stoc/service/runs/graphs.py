"""The graph of a run: a copy of the service's or, for other weights, a new read of Neo4j."""

from dataclasses import replace

import numpy as np

from stoc.service.runs.copying import FixedCopy
from stoc.service.runs.orders import RunOrder
from stoc.service.runs.weights import with_weights
from stoc.sources.contract import Held
from stoc_core.engine.engine import Engine
from stoc_core.errors import InputError
from stoc_core.graph.graph import Graph
from stoc_core.graph.selection import Selection
from stoc_core.methods.blend.weights import is_weighted
from stoc_core.runtime.progress import Progress
from stoc_core.runtime.settings import did_you_mean
from stoc_core.storage.arrays import NONE
from stoc_cypher.database import Database
from stoc_cypher.inspection.contents import properties_ever_used
from stoc_cypher.snapshot import read_snapshot
from stoc_cypher.snapshot.held import read_held


def must_read(order: RunOrder, selection: Selection, database: Database | None) -> bool:
    """Whether the service's links will not do. Raises if the weights cannot be had at all.

    It holds one weight for each edge, 1 where there is none, and no edge whose weight is 0.
    """
    name = order.settings.relationship_weight_property
    held = selection.edge_fields.weight_properties
    if not database:
        if name and [name] != held:
            raise InputError(
                f"relationshipWeightProperty is {name!r}, which was not read from the files. "
                "Name it as the weight under [graph]."
            )
        return False
    if not name:
        return order.follows_gds and not set(held).isdisjoint(properties_ever_used(database))
    if name not in (in_use := list(properties_ever_used(database))):
        raise InputError(f"No relationship has the property {name!r}. {did_you_mean(name, in_use)}")
    return order.follows_gds or name != selection.weight


def graph_for(
    order: RunOrder, engine: Engine, database: Database | None, reads: bool, progress: Progress
) -> tuple[Graph, Held]:
    """Also the seeds by slot, if the graph does not store them."""
    seeds = order.seed_property
    if database and reads:
        graph, held = _read(order, engine, database, progress), Held()
    else:
        graph, held = _copied(order, engine)
    if seeds and database and not held and not graph.selection.takes_property(seeds):
        held = read_held(database, graph.elements, [seeds], progress)
        is_first_write = seeds == order.settings.write_property
        if order.follows_gds and not is_first_write and (held[seeds] == NONE).all():
            others = [name for name in properties_ever_used(database) if name != seeds]
            raise InputError(f"No node has the property {seeds!r}. {did_you_mean(seeds, others)}")
    return graph, held


def _copied(order: RunOrder, engine: Engine) -> tuple[Graph, Held]:
    weight, seeds, held = order.settings.relationship_weight_property, order.seed_property, {}
    with engine.lock.reading():
        names = None if order.uses_attributes else _needed_properties(order, engine.graph)
        copy = FixedCopy(engine.graph, names, weighted=bool(weight) or not order.follows_gds)
    copy.reserve()
    with engine.lock.reading():
        copy.take(engine.graph)
        if seeds and (output := engine.outputs.get(seeds)):
            held[seeds] = output.labels(np.arange(engine.graph.keys.slots, dtype=np.int32))
    graph = copy.finish()
    if weight and not is_weighted(graph):
        graph.warnings.append(f"No relationship has a {weight!r} other than 1.")
    if order.follows_gds:
        graph.selection, nodes = order.whole(graph.selection), graph.nodes()
        graph.enrol(nodes, graph.passes(nodes))
    return graph, held


def _read(order: RunOrder, engine: Engine, database: Database, progress: Progress) -> Graph:
    with engine.lock.reading():
        selection, as_of = order.whole(engine.graph.selection), engine.graph.as_of
        needed = _needed_properties(order, engine.graph)
    changes: dict[str, object] = {"weight": ""}
    if not order.uses_attributes:
        kept = (*selection.key_parts, *(name for name in needed if name not in selection.via))
        changes |= {"attributes": selection.via, "extra_attributes": {}, "keep_properties": kept}
        changes |= {"caption": "", "search_properties": ()}
    selection = selection.model_copy(update=changes)
    name = order.settings.relationship_weight_property
    wanted = [name] if name else []
    tables = read_snapshot(
        database, selection, (), progress, again=True, edge_properties=wanted
    ).tables
    tables = with_weights(tables, name, order.options) if name else tables
    return Graph(replace(tables, as_of=as_of), selection)


def _needed_properties(order: RunOrder, graph: Graph) -> list[str]:
    """Those of the options that the service stores. Only here are all names known, for a hint."""
    selection, stored = graph.selection, graph.properties.names
    needed = [
        name
        for name in order.options.needed_properties
        if selection.takes_property(name) or name in selection.via
    ]
    for name in needed if graph.node_count else ():
        if name not in stored:
            raise InputError(f"No node has the property {name!r}. {did_you_mean(name, stored)}")
    return needed
