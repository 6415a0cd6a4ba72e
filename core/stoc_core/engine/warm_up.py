"""Compiles the kernels of changes and queries ahead of time, by using them on a toy graph."""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa

from stoc_core.distance.search import Growth, Scan
from stoc_core.engine.engine import Engine
from stoc_core.engine.near.walk import distinct_degrees
from stoc_core.engine.place.placement import place
from stoc_core.engine.place.proposal import Link, Proposal
from stoc_core.explain.node import explain
from stoc_core.graph.batch import Batch
from stoc_core.graph.change_table import ChangeTable
from stoc_core.graph.changes import DELETE_NODE, PUT_EDGE, PUT_NODE, Change
from stoc_core.graph.edits import Edits, NodeCodes
from stoc_core.graph.graph import Delta, Graph
from stoc_core.graph.part import LISTS
from stoc_core.graph.samples import compile_sampling
from stoc_core.graph.search.matching import warm_up_search
from stoc_core.graph.selection import Selection
from stoc_core.graph.tables import EdgeTable, NodeTable, Tables
from stoc_core.graph.values import Values
from stoc_core.methods.options import LabelingOptions

_LABELS = ("Toy",)


def warm_up(options: Mapping[str, LabelingOptions]) -> None:
    """Without this, the first change would compile them while it holds up all queries."""
    nothing = np.empty(0, np.int32)
    nodes = NodeTable(pa.array([], pa.string()), [], nothing, {})
    edges = EdgeTable(nothing, nothing, [], nothing, np.empty(0))
    part = dict.fromkeys(LISTS, ()) | {"node_labels": _LABELS}  # so that there is a view
    options = {name: each.model_copy(update=part) for name, each in options.items()}
    engine = Engine(Graph(Tables(nodes, edges), Selection(exclude_properties=())), options)
    tenant = {each.partition_by: "x" for each in options.values() if each.partition_by}
    one = Change(PUT_NODE, "a", labels=_LABELS, properties={"tags": ["x", "y"]} | tenant)
    other = Change(PUT_NODE, "b", labels=_LABELS, properties=tenant)
    _apply(engine, one, other, Change(PUT_EDGE, "a", "b", id=1))
    engine.renew(retune=True)
    delta = _apply(engine, Change(DELETE_NODE, "b"))
    engine.graph.links.adjacency_before(delta.linked, delta.unlinked)
    engine.graph.has_elements(np.zeros(1, np.int64))
    warm_up_search()
    compile_sampling(engine.graph)
    distinct_degrees(engine.graph, nothing, 1)
    values = {str(name): Values.one_by_one([value]) for name, value in one.properties.items()}
    for name, labeling in engine.labelings.items():
        place(engine, name, 0, Proposal([Link(0, nothing, None, 1.0, None)], values, None), 1)
        Growth(labeling.space, 0, 1.0, as_paper=True).step(labeling.space, 1)
        Scan(labeling.space, 0, as_paper=True).step(labeling.space, 1)
        explain(labeling.explain_context(0), 0)


def _apply(engine: Engine, *changes: Change) -> Delta:
    graph = engine.graph
    edits = Edits.by_key(ChangeTable.of(changes), NodeCodes(graph.keys))
    return engine.apply(Batch(edits, graph.selection, graph.types)).delta
